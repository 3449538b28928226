//! The linearisation of a model at an equilibrium, and the stability tests on it.
//!
//! ```text
//! x′(t) = Σ Aₖ x(t - τₖ) + Σ Cₖ x′(t - τₖ)
//! ```
//!
//! The `Cₖ` are the neutral terms, and a distributed delay on a finite interval contributes one
//! `Aₖ` for each quadrature node. This module checks that the linearisation exists and removes
//! rounding noise from it. The characteristic roots are computed in `spectrum`.

use crate::generic::{ConstantState, LinearTerms, TermKind};
use crate::spectrum::{self, Modes, NeutralPart, RootCount, Spectrum};
use crate::{StabilityError, polynomial, require_autonomous};
use dde_core::Model;
use dde_math::{Bounds, Complex, Dual, Function, Interval, Lu, Node};
use ndarray::Array2;
use num_complex::Complex64;

/// The maximum number of states for the methods that expand the characteristic polynomial. Its
/// coefficients lose too many digits beyond that.
pub(crate) const MAX_POLYNOMIAL_STATES: usize = 12;

/// The minimum of `1 - gain` for which roots are counted, where the gain is the spectral radius of
/// the neutral terms. At a gain of 1 the essential spectrum reaches the imaginary axis.
const MIN_NEUTRAL_LOSS: f64 = 1e-4;

/// The gain of the neutral terms at which a branch ends. Beyond it, ever more roots cross the
/// imaginary axis before the essential spectrum does.
const MAX_NEUTRAL_GAIN: f64 = 0.999;

/// A model linearised at an equilibrium, `x′(t) = Σ Aₖ x(t - τₖ)` with any neutral terms and
/// diffusion. Its characteristic roots decide the local stability of the equilibrium.
#[derive(Clone, Debug)]
pub struct Linearization {
    pub(crate) terms: LinearTerms<f64>,
    /// The decay rate `d (π/L)²` that diffusion gives each state in mode 1; empty without
    /// diffusion.
    damping: Vec<f64>,
    /// The artificial root that each linear-chain variable adds, which is a pole of the Laplace
    /// transform of its kernel.
    poles: Vec<Complex64>,
}

/// The result of the Routh-Hurwitz test with every delay set to zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RouthHurwitz {
    /// The coefficients of the characteristic polynomial by descending power, starting with 1.
    pub coefficients: Vec<f64>,
    /// The Hurwitz determinants, which are the leading principal minors of the Hurwitz matrix.
    pub determinants: Vec<f64>,
    /// Whether all the determinants are positive by more than rounding, so that every root has a
    /// negative real part.
    pub stable: bool,
}

/// Returns the first delay that is negative or not finite at a constant state, with the text of its
/// delayed term, such as `x(t - tau)`. Returns `None` if all delays are valid.
pub(crate) fn negative_delay(at: &ConstantState<'_, f64>) -> Option<(f64, String)> {
    let delays = at.delays();
    let slot = delays.iter().position(|delay| !(0.0..f64::INFINITY).contains(delay))?;
    Some((delays[slot], at.structure.delayed_term_text(slot)))
}

/// Returns a test function that is negative where continuation must stop: the minimum of all delays
/// and of `MAX_NEUTRAL_GAIN` minus the gain of the neutral terms. A NaN counts as -1.
pub fn admissibility_margin(at: &ConstantState<'_, f64>) -> f64 {
    let is_neutral = at.structure.delayed_terms.iter().any(|term| term.is_derivative);
    let neutral = is_neutral.then(|| NeutralPart::of(&at.terms())).flatten();
    let margins = at
        .delays()
        .into_iter()
        .chain(neutral.map(|part| (MAX_NEUTRAL_GAIN - part.gain(0.0)).max(-1.0)));
    margins.map(|margin| if margin.is_nan() { -1.0 } else { margin }).fold(f64::MAX, f64::min)
}

/// Returns the linearisation at `at` without the entries that are nonzero only through rounding.
/// Such an entry suffers cancellation, and its enclosure over the box `rounded` contains zero.
fn without_rounding_noise(
    at: &ConstantState<'_, f64>,
    rounded: &ConstantState<'_, Interval>,
) -> LinearTerms<f64> {
    // Interval arithmetic is expensive, so the entries are screened first. The derivative of an
    // entry along an irregular relative change of all inputs estimates the size of the terms that
    // cancel in it.
    let mut perturbed = at.map(Dual::fixed);
    for (k, x) in perturbed.state.iter_mut().chain(&mut perturbed.parameters).enumerate() {
        x.slope =
            x.value * (1.0 + (0.618 * k as f64).fract()) * if k % 2 == 0 { 1.0 } else { -0.7 };
    }
    let (mut terms, mut enclosures) = (perturbed.terms(), None);
    for (group, (_, entries)) in terms.delays.iter_mut().enumerate() {
        entries.retain(|&(row, column, x)| {
            let is_suspect =
                x.value.abs() <= 8.0 * f64::EPSILON * x.slope.abs() && x.slope.is_finite();
            let mut excludes_zero = || {
                let enclosed = &enclosures.get_or_insert_with(|| rounded.terms()).delays[group].1;
                enclosed
                    .iter()
                    .any(|entry| (entry.0, entry.1) == (row, column) && !entry.2.contains(0.0))
            };
            !is_suspect || x.value != 0.0 && excludes_zero()
        });
    }
    terms.map(|x| x.value)
}

impl Linearization {
    /// Linearises `model` at the equilibrium `state`. The zero root of each [conserved
    /// quantity](Model::conserved) is left out of the spectrum.
    ///
    /// # Errors
    ///
    /// - [`StabilityError::Unsupported`] if the equations have forcing, events or another feature
    ///   that rules out a stability analysis.
    /// - [`StabilityError::Model`] if `state` does not have one finite value for each state, or the
    ///   model cannot be prepared for analysis.
    /// - [`StabilityError::NotSmooth`] if the equations are not differentiable at `state`.
    /// - [`StabilityError::Input`] if `state` is not an equilibrium, a delay is negative or not
    ///   finite, or the kernel of an integral to infinity does not decay.
    /// - [`StabilityError::Roots`] if the quadrature does not resolve the kernel of an integral.
    pub fn new(model: &Model, state: &[f64]) -> Result<Self, StabilityError> {
        require_autonomous(model)?;
        model.check_state(state)?;
        let model = &model.constrained(&[])?;
        let at = ConstantState::new(model, state);
        let linearization = Self::at(&at)?;
        let radii: Vec<f64> = model.scales_at(state).iter().map(|scale| 1e-7 * scale).collect();
        match at.is_equilibrium(&radii) {
            true => Ok(linearization),
            false => Err(StabilityError::Input(format!(
                "{state:?} is not an equilibrium; refine it with `equilibrium_near`"
            ))),
        }
    }

    /// Linearises at a constant state, with the checks of `new` on smoothness, delays and kernels.
    /// The state is not checked to be an equilibrium.
    pub(crate) fn at(at: &ConstantState<'_, f64>) -> Result<Self, StabilityError> {
        let (structure, rounded) = (at.structure, at.with_rounding());
        let graph = &structure.form.graph;
        let on_switch =
            structure.switches.iter().filter(|&&test| graph.uses_state(test)).any(|&test| {
                let range = |id| {
                    graph.program(&[id]).at_constant_state(
                        Interval::point(0.0),
                        &rounded.parameters,
                        &rounded.state,
                    )[0]
                };
                match graph.node(test) {
                    Node::Apply(Function::Floor, argument) => {
                        Bounds::from(range(argument)).contains_integer()
                    }
                    _ => range(test).contains(0.0),
                }
            });
        let terms = without_rounding_noise(at, &rounded);
        if on_switch
            || at.has_kink()
            || terms.delays.iter().flat_map(|delay| &delay.1).any(|entry| !entry.2.is_finite())
        {
            return Err(StabilityError::NotSmooth(at.state.clone()));
        }
        if let Some((delay, term)) = negative_delay(at) {
            return Err(StabilityError::Input(format!(
                "the delay of {term} is {delay}; a delay must be finite and not negative"
            )));
        }
        let decays = structure.decays.at_constant_state(0.0, &at.parameters, &[]);
        let damping = at.damping();
        if !decays.iter().all(|&decay| decay > 0.0) {
            return Err(spectrum::kernel_does_not_decay());
        }
        if !damping.iter().all(|rate| (0.0..f64::INFINITY).contains(rate)) {
            return Err(StabilityError::Input(
                "a diffusion coefficient is negative here, or the spatial interval is empty".into(),
            ));
        }
        terms.check_kernels()?;
        let frequencies = structure.frequencies.at_constant_state(0.0, &at.parameters, &[]);
        let poles =
            decays.iter().zip(frequencies).map(|(decay, im)| Complex64::new(-decay, im)).collect();
        Ok(Self { terms, damping, poles })
    }

    /// Returns the real part that infinitely many roots of a neutral equation approach, or `None`
    /// without neutral terms.
    ///
    /// With several neutral delays, the result is the largest value that an arbitrarily small
    /// change of the delays can give, or for a system an upper bound on that value.
    pub fn essential_abscissa(&self) -> Option<f64> {
        NeutralPart::of(&self.terms).map(|part| part.abscissa())
    }

    /// Returns the terms of the linearisation, or an error if the essential spectrum reaches the
    /// imaginary axis, so that the unstable roots cannot be counted.
    pub(crate) fn countable_terms(&self) -> Result<&LinearTerms<f64>, StabilityError> {
        match NeutralPart::of(&self.terms).filter(|part| part.gain(0.0) > 1.0 - MIN_NEUTRAL_LOSS) {
            Some(part) => Err(StabilityError::EssentialSpectrum(part.abscissa())),
            None => Ok(&self.terms),
        }
    }

    /// Returns the spatial modes, or `None` without diffusion. Fails as `countable_terms` does.
    fn modes(&self) -> Result<Option<Modes<'_>>, StabilityError> {
        let terms = self.countable_terms()?;
        Ok((!self.damping.is_empty()).then_some(Modes { terms, damping: &self.damping }))
    }

    /// Returns a mode number `k` such that all spatial modes `cos(jπx/L)` with `j > k` are stable.
    /// Mode `k` itself need not be unstable. Without diffusion the result is 0.
    ///
    /// # Errors
    ///
    /// [`StabilityError::EssentialSpectrum`] if the essential spectrum of the neutral terms reaches
    /// the imaginary axis, and [`StabilityError::Roots`] if the high modes cannot be shown to be
    /// stable.
    pub fn last_unstable_mode(&self) -> Result<usize, StabilityError> {
        self.modes()?.map_or(Ok(0), Modes::last_unstable)
    }

    /// Wraps `terms`, after checking that every delay is finite and not negative.
    fn from_terms(terms: LinearTerms<f64>) -> Result<Self, StabilityError> {
        match terms.delays.iter().find(|delay| !(0.0..f64::INFINITY).contains(&delay.0)) {
            Some((invalid, _)) => Err(StabilityError::Input(format!(
                "a delay is {invalid}; a delay must be finite and not negative"
            ))),
            None => Ok(Self { terms, damping: Vec::new(), poles: Vec::new() }),
        }
    }

    /// Creates the linear equation `x′(t) = Σ Aₖ x(t - τₖ)` from the pairs `(τₖ, Aₖ)`.
    ///
    /// # Errors
    ///
    /// [`StabilityError::Input`] if there is no matrix, if the matrices are not finite, square and
    /// of one nonzero size, or if a delay is negative or not finite.
    pub fn from_matrices(matrices: &[(f64, Array2<f64>)]) -> Result<Self, StabilityError> {
        let n = matrices.first().map_or(0, |pair| pair.1.nrows());
        if n == 0
            || matrices
                .iter()
                .any(|(_, matrix)| matrix.dim() != (n, n) || matrix.iter().any(|x| !x.is_finite()))
        {
            return Err(StabilityError::Input(
                "the matrices must be finite, square and of one size".into(),
            ));
        }
        let entries = |matrix: &Array2<f64>| {
            matrix
                .indexed_iter()
                .filter(|entry| *entry.1 != 0.0)
                .map(|((i, j), &x)| (i, j, x))
                .collect()
        };
        let delays = matrices.iter().map(|(delay, matrix)| (*delay, entries(matrix)));
        Self::from_terms(LinearTerms {
            states: n,
            delays: std::iter::once((0.0, Vec::new())).chain(delays).collect(),
            kinds: Vec::new(),
            gamma_kernels: Vec::new(),
            conservation_rows: Vec::new(),
        })
    }

    /// Returns the pairs `(τₖ, Aₖ)` by ascending delay, starting with the delay zero. A distributed
    /// delay on a finite interval has one pair for each quadrature node. Diffusion and neutral
    /// terms are not included.
    pub fn matrices(&self) -> Vec<(f64, Array2<f64>)> {
        let mut delays: Vec<_> =
            self.terms.with_kinds().filter(|term| !matches!(term.1, TermKind::Neutral)).collect();
        delays.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merged = delays.chunk_by(|a, b| a.0 == b.0).map(|same| {
            let mut matrix = Array2::zeros((self.terms.states, self.terms.states));
            same.iter().flat_map(|delay| delay.2).for_each(|&(i, j, x)| matrix[(i, j)] += x);
            (same[0].0, matrix)
        });
        merged.collect()
    }

    /// Returns the `count` rightmost roots with `Im λ ≥ 0`, or all if there are fewer. Newton's
    /// method finds them, and the argument principle confirms that none is missing.
    ///
    /// # Errors
    ///
    /// - [`StabilityError::Input`] if `count` plus the number of linear-chain variables exceeds
    ///   5,000.
    /// - [`StabilityError::EssentialSpectrum`] if the essential spectrum of the neutral terms
    ///   reaches the imaginary axis.
    /// - [`StabilityError::Roots`] if the roots cannot be counted, or if Newton's method does not
    ///   find as many as were counted.
    pub fn rightmost_roots(&self, count: usize) -> Result<Spectrum, StabilityError> {
        let of_mode = |terms: &LinearTerms<f64>| {
            let spectrum = spectrum::rightmost(terms, count.saturating_add(self.poles.len()))?;
            Ok(spectrum.without_poles(&self.poles, count))
        };
        self.modes()?.map_or_else(|| of_mode(&self.terms), |modes| modes.rightmost(count, of_mode))
    }

    /// Counts the roots to the right of the imaginary axis and on it, by the argument principle.
    /// With diffusion, the counts of all spatial modes are summed.
    ///
    /// # Errors
    ///
    /// [`StabilityError::EssentialSpectrum`] if the essential spectrum of the neutral terms reaches
    /// the imaginary axis, and [`StabilityError::Roots`] if the roots near the axis are too many or
    /// are hidden by rounding, or the high modes cannot be shown to be stable.
    pub fn count_roots(&self) -> Result<RootCount, StabilityError> {
        self.modes()?.map_or_else(|| spectrum::count(&self.terms), Modes::count)
    }

    /// Applies the Routh-Hurwitz test to the equation with every delay set to zero.
    ///
    /// # Errors
    ///
    /// [`StabilityError::Input`] for more than 12 states, and for equations with neutral terms,
    /// diffusion, or distributed delays that are replaced by quadrature.
    pub fn routh_hurwitz(&self) -> Result<RouthHurwitz, StabilityError> {
        let n = self.terms.states;
        if n > MAX_POLYNOMIAL_STATES {
            return Err(StabilityError::Input(format!(
                "the Routh-Hurwitz test covers up to {MAX_POLYNOMIAL_STATES} states"
            )));
        }
        if !(self.terms.kinds.is_empty() && self.damping.is_empty()) {
            return Err(StabilityError::Input(
                "the Routh-Hurwitz test covers no neutral terms, diffusion, \
                 or distributed delays that need quadrature"
                    .into(),
            ));
        }
        let matrix = self.terms.matrix_with(Complex::zero(), |_| Complex::real(-1.0));
        let polynomial = polynomial::characteristic(n, &matrix);
        // Each conserved quantity contributes a factor λ, which is divided out.
        let n = n - self.terms.conservation_rows.len();
        let coefficients: Vec<f64> = polynomial.iter().rev().take(n + 1).map(|z| z.re).collect();
        let entry = |i: usize, j: usize| {
            (2 * j + 1).checked_sub(i).and_then(|k| coefficients.get(k)).copied().unwrap_or(0.0)
        };

        let determinants: Vec<f64> =
            (1..=n).map(|k| Lu::new(k, entry).map_or(0.0, |lu| lu.determinant())).collect();
        // For a stable polynomial, each determinant is at most the previous one times the next
        // coefficient. That bound sets the level of rounding.
        let upper_bound = |k: usize| {
            coefficients[k + 1].abs() * k.checked_sub(1).map_or(1.0, |k| determinants[k])
        };
        let stable = (0..n).all(|k| determinants[k] > 1e-13 * upper_bound(k));
        Ok(RouthHurwitz { coefficients, determinants, stable })
    }
}
