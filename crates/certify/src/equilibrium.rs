//! Proofs about one equilibrium: its existence, its characteristic roots, and their independence of
//! a delay.
//!
//! **Existence and uniqueness.** An equilibrium is a zero of `F(x)`, the right-hand side at the
//! constant state `x`. Krawczyk's theorem states that for a box `X`, a point `c` in it and any
//! matrix `C`, the inclusion
//!
//! ```text
//! c - C F(c) + (I - C F′(X)) (X - c)  ⊂  interior of X
//! ```
//!
//! implies that `F` has exactly one zero in `X`. The code encloses `F(c)` and the Jacobian `F′(X)`
//! by interval arithmetic and automatic differentiation, so the computed left side contains the
//! exact one. The same test, on the real and imaginary parts of the characteristic function
//! `χ(λ) = det Δ(λ)`, encloses a simple root.
//!
//! **Stability.** By the principle of linearised stability, an equilibrium of smooth equations is
//! asymptotically stable if all roots have `Re λ < 0`, and unstable if one has `Re λ > 0`. The
//! roots are counted over the whole enclosure of the equilibrium, so the count holds for the exact
//! one.
//!
//! **Independence of a delay.** The roots with `Re λ ≥ 0` are bounded and move continuously with a
//! delay `τ`, so their number changes only where a root `iω` lies on the imaginary axis. If `τ`
//! occurs only in delays `mτ` with integer `m`, then `χ(iω)` depends on it only through the phase
//! `θ = ωτ mod 2π`. Excluding zeros for all `θ` in `[0, 2π]` and all `ω` up to the bound on the
//! roots therefore covers every `τ ≥ 0`.
//!
//! Reference: R. Krawczyk, "Newton-Algorithmen zur Bestimmung von Nullstellen mit Fehlerschranken",
//! Computing 4 (1969), 187–201.

use crate::characteristic::{self, root_bound, value_and_derivative};
use crate::exclusion::{CharacteristicFunction, MAX_BOXES, ParameterSlice, exclude_zeros};
use crate::hopf::Intermediates;
use crate::root_count::count_unstable;
use crate::{Interval, NotCertified, constrained_model, interval_state, require_smooth};
use dde_core::Model;
use dde_math::{Complex, Dual, Id, Krawczyk, Node, VerifiedZero, is_within, point_box};
use stability::Complex64;
use stability::internal::{ConstantState, LinearTerms};
use std::f64::consts::TAU;

/// A proof, by Krawczyk's test, that an equilibrium exists and is the only one in a box. Its
/// methods prove further statements about the equilibrium's characteristic roots.
#[derive(Clone, Debug)]
pub struct EquilibriumProof {
    /// The model, constrained by its conservation laws.
    model: Model,
    zero: VerifiedZero,
}

/// Builds the Krawczyk operator for the equilibrium equations of `at` about `centre`, and passes it
/// to `prove`. The `residual` encloses the equations at `centre`. Returns `None` if the Jacobian
/// there is singular or `prove` fails.
pub(crate) fn with_krawczyk<R>(
    at: &ConstantState<'_, Interval>,
    centre: &[f64],
    residual: &[Interval],
    prove: impl FnOnce(&Krawczyk<'_>) -> Option<R>,
) -> Option<R> {
    let jacobian = |state: &[Interval]| {
        ConstantState { state: state.to_vec(), ..at.clone() }.jacobian_columns(&[])
    };
    prove(&Krawczyk::new(centre, residual, &jacobian)?)
}

impl EquilibriumProof {
    /// Proves that an equilibrium exists close to `state`, which should be accurate to about
    /// rounding error.
    ///
    /// # Errors
    ///
    /// Returns [`NotCertified`] if the proofs do not cover the model, if `state` does not fit the
    /// model, if Krawczyk's test fails, as at a fold, or if the equations may not be smooth near
    /// the equilibrium.
    pub fn near(model: &Model, state: &[f64]) -> Result<Self, NotCertified> {
        let model = &constrained_model(model, &[])?;
        let (at, scales) = (interval_state(model, state)?, model.scales_at(state));
        let margins = |fraction: f64| Vec::from_iter(scales.iter().map(|scale| fraction * scale));
        let zero = with_krawczyk(&at, state, &at.residual(), |test| {
            let tight = test.search(&margins(1e-15))?;
            // A second, larger box strengthens the statement of uniqueness.
            let wide = [1e-2, 1e-4, 1e-6, 1e-9]
                .into_iter()
                .find_map(|fraction| test.search(&margins(fraction)));
            let unique_in =
                wide.map(|wide| wide.unique_in).filter(|wide| is_within(&tight.enclosure, wide));
            Some(VerifiedZero {
                unique_in: unique_in.unwrap_or(tight.unique_in),
                enclosure: tight.enclosure,
            })
        });
        let failed = || {
            NotCertified::because(
                "Krawczyk's test fails: the Jacobian at the equilibrium may be singular, or the \
                 equations may not be smooth there",
            )
        };
        Self::new(model, zero.ok_or_else(failed)?)
    }

    /// Completes the proof for a verified zero, by checking that the equations are smooth near it.
    fn new(model: &Model, zero: VerifiedZero) -> Result<Self, NotCertified> {
        let proof = Self { model: model.clone(), zero };
        require_smooth(&proof.enclosed_state(model))?;
        Ok(proof)
    }

    /// Proves that the box with these `sides`, one for each state, contains exactly one
    /// equilibrium.
    ///
    /// # Errors
    ///
    /// Returns [`NotCertified`] if the proofs do not cover the model, if `sides` does not fit the
    /// model, if Krawczyk's test fails on the box, or if the equations may not be smooth near the
    /// equilibrium. The test can fail on a wide box even if the statement is true.
    pub fn in_box(model: &Model, sides: &[Interval]) -> Result<Self, NotCertified> {
        let centre: Vec<f64> = sides.iter().map(|side| side.middle()).collect();
        let model = &constrained_model(model, &[])?;
        let at = interval_state(model, &centre)?;
        let zero = with_krawczyk(&at, &centre, &at.residual(), |test| test.test(sides));
        Self::new(
            model,
            zero.ok_or_else(|| NotCertified::because("Krawczyk's test fails on this box"))?,
        )
    }

    /// Returns an enclosure of each component of the equilibrium.
    pub fn state(&self) -> &[Interval] {
        &self.zero.enclosure
    }

    /// Returns a box that contains this equilibrium and no other.
    pub fn unique_in(&self) -> &[Interval] {
        &self.zero.unique_in
    }

    /// Returns the equations of `model` over the enclosure of the equilibrium.
    fn enclosed_state<'a>(&self, model: &'a Model) -> ConstantState<'a, Interval> {
        let state = self.state().to_vec();
        ConstantState {
            structure: model.structure(),
            parameters: model.parameters_as(),
            state,
            mode: 0,
        }
    }

    /// Encloses the Jacobians at the equilibrium.
    #[doc(hidden)]
    pub fn intermediates(&self) -> Intermediates {
        Intermediates::of_linearization(&self.enclosed_state(&self.model))
    }

    /// Encloses the linearisation at the equilibrium.
    fn terms(&self) -> LinearTerms<Interval> {
        self.enclosed_state(&self.model).terms()
    }

    /// Returns the exact number of characteristic roots with a positive real part, counted with
    /// multiplicity. It also proves that no root lies on the imaginary axis, so a count of zero
    /// means that the equilibrium is asymptotically stable.
    ///
    /// # Errors
    ///
    /// Returns [`NotCertified`] if a root may lie on the imaginary axis, if a delay may be
    /// negative, if the model has more than 12 states, or if the linearisation overflows or has too
    /// many roots near the contour.
    pub fn unstable_roots(&self) -> Result<usize, NotCertified> {
        count_unstable(&self.terms())
    }

    /// Proves that a simple characteristic root lies close to `root`, and returns enclosures of its
    /// real and imaginary parts. If the guess is real, the root is proved to be real.
    ///
    /// # Errors
    ///
    /// Returns [`NotCertified`] if the model has more than 12 states, or if Krawczyk's test fails
    /// because the root is multiple or the guess is too inaccurate.
    pub fn root_near(&self, root: Complex64) -> Result<[Interval; 2], NotCertified> {
        characteristic::require_few_states(self.state().len())?;
        let terms = self.terms().map(Dual::fixed);
        let at = |z: &[Interval]| value_and_derivative(&terms, Complex::new(z[0], z[1]));
        // The Cauchy-Riemann equations give the real Jacobian from χ′.
        let jacobian = |z: &[Interval]| {
            let [_, derivative] = at(z);
            vec![vec![derivative.re, derivative.im], vec![-derivative.im, derivative.re]]
        };
        let (centre, [value, _]) = ([root.re, root.im], at(&point_box(&[root.re, root.im])));
        let zero = Krawczyk::new(&centre, &[value.re, value.im], &jacobian)
            .and_then(|test| test.search(&[1e-15 * root.norm() + 1e-200; 2]));
        let zero = zero.ok_or_else(|| {
            NotCertified::because("Krawczyk's test fails: the root may be multiple")
        })?;
        // A box about a real guess is symmetric, so its unique root equals its own conjugate.
        Ok([
            zero.enclosure[0],
            if root.im == 0.0 { Interval::point(0.0) } else { zero.enclosure[1] },
        ])
    }

    /// Proves that the number of roots with a positive real part is the same for every non-negative
    /// value of the parameter named `delay`, and returns that number.
    ///
    /// # Errors
    ///
    /// Returns [`NotCertified`] if there is no such parameter, if it occurs other than as a delay
    /// (alone or times a positive integer), if a root may reach the imaginary axis at some delay,
    /// or if [`unstable_roots`](Self::unstable_roots) fails.
    pub fn unstable_roots_at_every_delay(&self, delay: &str) -> Result<usize, NotCertified> {
        let index = self.model.parameter_index(delay).map_err(NotCertified::because)?;
        let model = &constrained_model(&self.model, &[index])?;
        let has_same_laws =
            model.structure().form.conservation_laws.len() == self.terms().conservation_rows.len();
        let multiples =
            delay_multiples(model, index).filter(|_| has_same_laws).ok_or_else(|| {
                NotCertified::because(format!(
                    "`{delay}` occurs in a coefficient, or in a delay that is not an integer \
                 multiple of it"
                ))
            })?;
        let (terms, count) = (self.enclosed_state(model).terms(), self.unstable_roots()?);
        let bound = root_bound(&terms)?;
        // The terms with a delay mτ get the factor exp(-imθ) in place of exp(-iωmτ).
        let slice = |theta: Interval| {
            let function = |theta: Dual<Interval>| {
                let (mut delayed, mut phased) = (
                    terms.map(Dual::fixed),
                    LinearTerms {
                        states: terms.states,
                        delays: Vec::new(),
                        kinds: Vec::new(),
                        gamma_kernels: Vec::new(),
                        conservation_rows: Vec::new(),
                    },
                );
                for ((_, entries), multiple) in
                    delayed.delays.iter_mut().zip(&multiples).filter(|pair| *pair.1 > 0.0)
                {
                    phased.delays.push((theta * *multiple, std::mem::take(entries)));
                }
                CharacteristicFunction { delayed, phased: Some(phased) }
            };
            Some(ParameterSlice::new(
                theta,
                &function(Dual::fixed(Interval::point(theta.middle()))),
                function(Dual::seeded(theta, true)),
            ))
        };
        let all_phases = Interval::new(0.0, TAU.next_up());
        let mut budget = MAX_BOXES;
        exclude_zeros(all_phases, Interval::new(0.0, bound), &[], &mut budget, slice).map_err(
            |_| NotCertified::because("roots may cross the imaginary axis at some delay"),
        )?;
        Ok(count)
    }
}

/// Returns, for each delay of the linearisation, the integer `m` such that the delay is `m` times
/// the parameter `index`, or zero if the delay does not contain it. The order is that of the
/// linearisation: the undelayed terms, then the delays by their ids. Returns `None` if the
/// parameter occurs in any other way.
fn delay_multiples(model: &Model, index: usize) -> Option<Vec<f64>> {
    let (structure, graph) = (model.structure(), &model.structure().form.graph);
    let is_delay = |id: Id| graph.node(id) == Node::Parameter(index);
    let uses_delay = |ids: &[Id]| {
        graph
            .reachable(ids, |id| matches!(graph.node(id), Node::Delayed { .. }))
            .into_iter()
            .any(is_delay)
    };
    let mut delays: Vec<Id> = structure.delayed_terms.iter().map(|term| term.lag).collect();
    delays.sort();
    delays.dedup();
    let multiple = |lag: Id| match graph.node(lag) {
        _ if is_delay(lag) => Some(1.0),
        Node::Mul(a, b) | Node::Mul(b, a) if is_delay(a) => {
            graph.exact_value(b).filter(|k| *k > 0.0 && k.fract() == 0.0)
        }
        _ => (!uses_delay(&[lag])).then_some(0.0),
    };
    let mut equations = structure.form.rhs.clone();
    equations.extend(structure.form.conservation_laws.iter().map(|law| law.residual));
    (!uses_delay(&equations))
        .then(|| std::iter::once(Some(0.0)).chain(delays.into_iter().map(multiple)).collect())?
}
