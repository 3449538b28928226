//! Evaluates the characteristic function `f(λ) = det Δ(λ)`, and bounds the region of its zeros.
//!
//! Here `Δ(λ) = λI - Σ Aₖ gₖ(λ)`, where `gₖ(λ) = exp(-λτₖ)` for a discrete delay. One sparse
//! elimination gives `f`, and running it backwards gives the weights `Wᵢⱼ = ∂ ln f / ∂Δᵢⱼ`. Every
//! logarithmic derivative then follows from Jacobi's formula:
//!
//! ```text
//! f′/f = Σᵢⱼ Wᵢⱼ Δ′ᵢⱼ,    (∂f/∂s)/f = Σᵢⱼ Wᵢⱼ ∂Δᵢⱼ/∂s
//! ```
//!
//! The variable `s` moves along a branch of equilibria, and a root moves with the velocity
//! `-(∂f/∂s)/f′`. The weights also give a first-order estimate of the rounding error.
//!
//! Without neutral terms, the roots with `Re λ ≥ σ` satisfy `|λ| ≤ ‖Σ |Aₖ| exp(-στₖ)‖∞`. The code
//! calls `σ` `left`. An M-matrix test gives a sharper bound on their imaginary parts.

use super::NeutralPart;
use super::balancing::{balancing_scales, drop_acyclic_entries, rescale_row};
use crate::generic::{LinearTerms, MatrixEntry, TermKind};
use dde_math::{Complex, Dual, Pivot, SparseDeterminant};

/// A complex number in double precision.
pub(super) type C64 = Complex<f64>;

/// The distance from the essential spectrum within which no roots are sought, in units of the
/// inverse of the longest neutral delay.
const ESSENTIAL_MARGIN: f64 = 1e-3;

/// The characteristic function `f` and its logarithmic derivatives at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Evaluation {
    pub(crate) lambda: C64,
    /// The mantissa in `f = mantissa · exp(exponent)`, a form that cannot overflow.
    pub(super) mantissa: C64,
    pub(super) exponent: f64,
    /// The logarithmic derivative `f′/f`.
    pub(crate) log_derivative: C64,
    /// The derivative of `ln f` along the branch, at fixed `λ`; zero if no tangent was given.
    pub(crate) branch_derivative: C64,
    /// The sum of the magnitudes of the delayed terms' contributions to `f′/f`.
    pub(super) delay_influence: f64,
    /// An estimate of the relative rounding error of `f`.
    pub(super) relative_error: f64,
}

/// The contributions of the rows of conservation laws to the fields of an `Evaluation`.
struct ConservationPart {
    log_derivative: C64,
    branch_derivative: C64,
    delay_influence: f64,
    /// The contribution to the relative error, in units of the machine epsilon.
    relative_error: f64,
}

/// The characteristic function of a linearisation, with the storage for evaluating it.
pub(crate) struct CharacteristicFunction {
    /// The balanced terms of the linearisation.
    pub(super) terms: LinearTerms<f64>,
    /// The terms from which the function is evaluated, if Laplace transforms replace some of `terms`.
    transformed: Option<LinearTerms<f64>>,
    /// The balanced terms with their derivatives along a branch, if root velocities are needed.
    tangent_terms: Option<LinearTerms<Dual<f64>>>,
    pub(crate) longest_delay: f64,
    /// A positive bound on `|λ|` for the roots with `Re λ ≥ 0`.
    pub(crate) radius: f64,
    /// The real part to the left of which roots cannot be sought, because of the essential spectrum
    /// or the truncated tail of a kernel; otherwise `-∞`.
    pub(super) left_limit: f64,
    /// The number of evaluations so far, which callers use for their budgets.
    pub(crate) evaluations: usize,
    neutral: Option<NeutralPart>,
    /// The terms in dual numbers, for differentiating the factors `gₖ` by `λ`; `None` if all delays
    /// are discrete.
    dual_terms: Option<LinearTerms<Dual<f64>>>,
    determinant: SparseDeterminant,
    /// The factor `gₖ(λ)` of each term and its derivative, at the last point evaluated.
    factors: Vec<[C64; 2]>,
}

impl CharacteristicFunction {
    /// Prepares the characteristic function of `terms`. `tangent_terms` are the same terms with
    /// their derivatives along a branch, if root velocities are needed.
    pub(crate) fn new(
        terms: &LinearTerms<f64>,
        tangent_terms: Option<LinearTerms<Dual<f64>>>,
    ) -> Self {
        let (n, mut terms) = (terms.states, terms.clone());
        // The row of a conservation law combines several rows, so no entry can be dropped then.
        if terms.conservation_rows.is_empty() {
            drop_acyclic_entries(&mut terms);
        }
        let scales = balancing_scales(&terms);
        terms.conservation_rows.iter_mut().for_each(|row| rescale_row(row, &scales));
        terms
            .delays
            .iter_mut()
            .flat_map(|delay| &mut delay.1)
            .for_each(|(i, j, x)| *x *= scales[*j] / scales[*i]);
        let tail_limit = terms.tail_limit();
        let transformed = terms.with_transforms();
        if tangent_terms.is_some() {
            terms.empty_negligible_panels();
        }
        terms.drop_empty();
        let neutral = NeutralPart::of(&terms);
        let left_limit = neutral.as_ref().map_or(tail_limit, |part| {
            let abscissa = part.abscissa();
            tail_limit.max((abscissa + ESSENTIAL_MARGIN / part.longest_delay()).min(0.5 * abscissa))
        });
        let tangent_terms = tangent_terms.map(|tangent| {
            let mut tangent = tangent.with_transforms().unwrap_or(tangent);
            tangent.empty_negligible_panels();
            tangent.drop_empty();
            tangent
                .delays
                .iter_mut()
                .flat_map(|delay| &mut delay.1)
                .for_each(|(i, j, x)| *x = *x * (scales[*j] / scales[*i]));
            tangent.conservation_rows.iter_mut().for_each(|row| rescale_row(row, &scales));
            tangent
        });

        let tangent_entries =
            tangent_terms.iter().flat_map(|tangent| &tangent.delays).flat_map(|delay| &delay.1);
        let evaluated = transformed.as_ref().unwrap_or(&terms);
        let entries =
            evaluated.delays.iter().flat_map(|delay| &delay.1).map(|entry| (entry.0, entry.1));
        let laws =
            terms.conservation_rows.iter().flat_map(|law| (0..n).map(|column| (law.row, column)));
        let pattern = entries.chain(tangent_entries.map(|entry| (entry.0, entry.1))).chain(laws);
        Self {
            determinant: SparseDeterminant::new(n, pattern),
            longest_delay: terms.longest_delay(),
            radius: Some(root_bound(&terms, neutral.as_ref(), 0.0))
                .filter(|&radius| radius > 0.0)
                .unwrap_or(1.0),
            dual_terms: (!evaluated.kinds.is_empty()).then(|| evaluated.map(Dual::fixed)),
            transformed,
            left_limit,
            neutral,
            evaluations: 0,
            factors: Vec::new(),
            terms,
            tangent_terms,
        }
    }

    /// Returns the distance in `λ` over which the function changes appreciably near the imaginary
    /// axis.
    pub(crate) fn length_scale(&self) -> f64 {
        self.radius.min(1.0 / self.longest_delay).min(-5.0 * self.left_limit)
    }

    /// Returns the order of magnitude of the number of roots near the imaginary axis.
    pub(crate) fn estimated_root_count(&self) -> f64 {
        self.radius * self.longest_delay
    }

    /// Evaluates the function at `lambda`. Returns `None` exactly at a root, and where the terms
    /// overflow.
    pub(crate) fn evaluate(&mut self, lambda: C64) -> Option<Evaluation> {
        dde_math::interrupt::checkpoint();
        let (n, terms) = (self.terms.states, self.transformed.as_ref().unwrap_or(&self.terms));
        self.evaluations += 1;
        let decay =
            |delay: f64| if delay == 0.0 { C64::real(1.0) } else { (-lambda.scale(delay)).exp() };
        self.factors.clear();
        match &self.dual_terms {
            Some(dual_terms) => {
                self.factors.extend(dual_terms.factors(dual(lambda, 1.0)).map(value_and_slope))
            }
            None => {
                let with_slope = |delay: f64, factor: C64| [factor, -factor.scale(delay)];
                self.factors.extend(
                    self.terms.delays.iter().map(|delay| with_slope(delay.0, decay(delay.0))),
                );
            }
        }
        let matrix = self.determinant.cleared();
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = lambda);
        for ((_, entries), [factor, _]) in terms.delays.iter().zip(&self.factors) {
            for &(i, j, x) in entries {
                matrix[i * n + j] = matrix[i * n + j] - factor.scale(x);
            }
        }
        self.terms.put_conservation_rows(matrix, lambda);
        let (mantissa, exponent) = self.determinant.eliminate()?;
        // Entry (i, j) of the weights is the derivative of ln f by entry (i, j) of Δ.
        let weights = self.determinant.gradient();
        let laws =
            Self::take_conservation_rows(&self.terms, self.tangent_terms.as_ref(), weights, lambda);
        let (weights, size) = (&*weights, lambda.size());
        let mut log_derivative: C64 = weights.iter().step_by(n + 1).copied().sum();
        let (mut influence, mut error) =
            (0.0, size * weights.iter().step_by(n + 1).map(|w| w.size()).sum::<f64>());
        for ((delay, entries), &[factor, change]) in terms.delays.iter().zip(&self.factors) {
            let trace =
                entries.iter().map(|&(i, j, x)| weights[i * n + j].scale(x)).sum::<C64>() * change;
            let magnitude: f64 =
                entries.iter().map(|&(i, j, x)| weights[i * n + j].size() * x.abs()).sum();
            log_derivative = log_derivative - trace;
            influence += trace.size();
            error += magnitude * factor.size() * (1.0 + size * delay);
        }
        let along_branch = self
            .tangent_terms
            .as_ref()
            .map_or(C64::zero(), |tangent| branch_derivative(tangent, weights, lambda));
        let evaluation = Evaluation {
            lambda,
            mantissa,
            exponent,
            log_derivative: log_derivative + laws.log_derivative,
            branch_derivative: along_branch + laws.branch_derivative,
            delay_influence: influence + laws.delay_influence,
            relative_error: (error + laws.relative_error) * f64::EPSILON,
        };
        (evaluation.log_derivative.size() + evaluation.relative_error)
            .is_finite()
            .then_some(evaluation)
    }

    /// Returns the contributions of the rows of conservation laws to an evaluation at `lambda`. The
    /// `weights` of those rows are then set to zero, so that the rows they replaced add nothing.
    fn take_conservation_rows(
        terms: &LinearTerms<f64>,
        tangent_terms: Option<&LinearTerms<Dual<f64>>>,
        weights: &mut [C64],
        lambda: C64,
    ) -> ConservationPart {
        let n = terms.states;
        let mut part = ConservationPart {
            log_derivative: C64::zero(),
            branch_derivative: C64::zero(),
            delay_influence: 0.0,
            relative_error: 0.0,
        };
        let slope_of = |z| value_and_slope(z)[1];
        for (index, law) in terms.conservation_rows.iter().enumerate() {
            let weights = &mut weights[law.row * n..][..n];
            for (column, term) in law.map(Dual::fixed).terms(dual(lambda, 1.0)) {
                let slope = weights[column] * slope_of(term);
                part.log_derivative = part.log_derivative + slope;
                part.delay_influence += slope.size();
                part.relative_error +=
                    weights[column].size() * (term.re.value.abs() + term.im.value.abs());
            }
            let fixed = dual(lambda, 0.0);
            for (column, term) in tangent_terms
                .iter()
                .flat_map(|tangent| tangent.conservation_rows[index].terms(fixed))
            {
                part.branch_derivative = part.branch_derivative + weights[column] * slope_of(term);
            }
            weights.fill(C64::zero());
        }
        part
    }

    /// Returns a bound on `|Im λ|` for the roots with `Re λ ≥ left`.
    ///
    /// For `|Im λ| ≥ height`, the undelayed part `λ - aᵢᵢ` of each diagonal entry of `Δ` has a
    /// magnitude of at least `√(height² + max(0, left - aᵢᵢ)²)`. If these values, minus bounds on
    /// all other terms, form an M-matrix, then `Δ` is nonsingular. The height is reduced while that
    /// holds.
    pub(super) fn imaginary_bound(&self, left: f64) -> f64 {
        if self.neutral.is_some() {
            return 1.1
                * root_bound(&self.terms, self.neutral.as_ref(), left)
                    .max(0.05 * self.length_scale());
        }
        let n = self.terms.states;
        let (mut diagonal, mut others) = (vec![0.0; n], vec![0.0; n * n]);
        for (delay, entries) in &self.terms.delays {
            let factor = (-left * delay).exp();
            for &(i, j, x) in entries {
                match i == j && *delay == 0.0 {
                    true => diagonal[i] += x,
                    false => others[i * n + j] += x.abs() * factor,
                }
            }
        }
        let mut matrix = vec![0.0; n * n];
        let mut dominates = |height: f64| {
            matrix.iter_mut().zip(&others).for_each(|(entry, other)| *entry = -other);
            (0..n).for_each(|i| matrix[i * (n + 1)] += height.hypot((left - diagonal[i]).max(0.0)));
            has_positive_pivots(n, &mut matrix)
        };
        let least = 0.05 * self.length_scale();
        let mut height =
            others.chunks_exact(n).map(|row| row.iter().sum::<f64>()).fold(least, f64::max);
        for shrink in [1e-3, 0.25, 0.8] {
            while height.is_finite() && height * shrink > least && dominates(height * shrink) {
                height *= shrink;
            }
        }
        1.1 * height
    }
}

/// Returns `lambda` as a dual number with the real derivative `slope`.
fn dual(lambda: C64, slope: f64) -> Complex<Dual<f64>> {
    Complex::new(Dual::new(lambda.re, slope), Dual::fixed(lambda.im))
}

/// Splits a complex dual number into its value and its derivative.
fn value_and_slope(z: Complex<Dual<f64>>) -> [C64; 2] {
    [C64::new(z.re.value, z.im.value), C64::new(z.re.slope, z.im.slope)]
}

/// Returns the derivative of `ln f` along the branch at `lambda`, given the derivative of `ln f` by
/// each entry of `Δ` in `weights`. The rows of conservation laws are not included.
fn branch_derivative(tangent_terms: &LinearTerms<Dual<f64>>, weights: &[C64], lambda: C64) -> C64 {
    let weighted = |(i, j): (usize, usize), x: f64| weights[i * tangent_terms.states + j].scale(x);
    let contribution = |(entries, factor): (&[MatrixEntry<Dual<f64>>], _)| {
        let [factor, change] = value_and_slope(factor);
        let values: C64 = entries.iter().map(|&(i, j, x)| weighted((i, j), x.value)).sum();
        let slopes: C64 = entries.iter().map(|&(i, j, x)| weighted((i, j), x.slope)).sum();
        -(values * change + slopes * factor)
    };
    tangent_terms
        .with_kinds()
        .map(|term| term.2)
        .zip(tangent_terms.factors(dual(lambda, 0.0)))
        .map(contribution)
        .sum()
}

/// Returns a bound on `|λ|` for the roots with `Re λ ≥ left`, from the row sums of the terms.
fn root_bound(terms: &LinearTerms<f64>, neutral: Option<&NeutralPart>, left: f64) -> f64 {
    let mut rows = vec![0.0; terms.states];
    for (delay, _, entries) in
        terms.with_kinds().filter(|term| !matches!(term.1, TermKind::Neutral))
    {
        entries.iter().for_each(|&(i, _, x)| rows[i] += x.abs() * (-left * delay).exp());
    }
    neutral.map_or_else(
        || rows.iter().copied().fold(0.0, f64::max),
        |part| part.root_bound(left, &rows),
    )
}

/// Returns whether Gaussian elimination without row exchanges has only positive pivots, and
/// overwrites the row-major `matrix`. If no off-diagonal entry is positive, this is the test for a
/// nonsingular M-matrix.
pub(super) fn has_positive_pivots(n: usize, matrix: &mut [f64]) -> bool {
    (0..n).all(|k| {
        let (above, below) = matrix.split_at_mut((k + 1) * n);
        let pivot_row = &above[k * n..];
        for row in below.chunks_exact_mut(n).filter(|row| row[k] != 0.0) {
            let factor = row[k] / pivot_row[k];
            row[k..]
                .iter_mut()
                .zip(&pivot_row[k..])
                .for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        pivot_row[k] > 0.0
    })
}
