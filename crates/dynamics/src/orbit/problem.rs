//! The boundary value problem for periodic orbits: the model, its free parameter, and the scales.
//!
//! Newton steps and continuation steps are measured in one inner product of directions
//! `(δu, δ ln T, δp)`, where `δu` is a change of the profile, `T` the period and `p` the free
//! parameter:
//!
//! ```text
//! ⟨a, b⟩ = ∫₀¹ Σᵢ aᵢ(s) bᵢ(s) / scaleᵢ² ds + a_T b_T + a_p b_p / scale_p²
//! ```
//!
//! The module `newton` solves the problem, and `mesh` chooses its meshes.

use super::cycle::Cycle;
use super::krylov::WorkBudget;
use super::profile::Profile;
use dde_core::{Feature, Model};

/// The boundary value problem for periodic solutions of a model, with the scales of its unknowns.
#[derive(Clone, Debug)]
pub(super) struct OrbitProblem {
    /// The equations that are collocated, in which some states may be logarithms.
    pub(super) model: Model,
    /// The index of the free parameter, and its scale, which is the width of its range.
    pub(super) parameter: Option<(usize, f64)>,
    /// The scale of each state.
    pub(super) scales: Vec<f64>,
    /// For each state of `model`, whether it is the logarithm of the original state; empty if none
    /// is.
    pub(super) logarithms: Vec<bool>,
    /// The model in its original states, if `model` has logarithms.
    pub(super) plain: Option<Model>,
    /// The budget for the linear algebra.
    pub(super) work: WorkBudget,
    /// The fewest pieces of a mesh, for when the multipliers need a finer mesh than the profile.
    pub(super) min_pieces: usize,
    pub(super) demand: Demand,
}

/// The Floquet multipliers that are computed with an orbit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Demand {
    /// Several of the leading ones.
    Spectrum,
    /// The leading one, and any near or outside the unit circle.
    Leading,
    /// The same, but only so accurately that each is known to lie inside or outside the circle.
    Count,
}

impl OrbitProblem {
    /// Creates the problem in the model's own states, with no free parameter and no limit on the
    /// work.
    pub(super) fn new(model: Model, scales: Vec<f64>) -> Self {
        Self {
            model,
            parameter: None,
            scales,
            logarithms: Vec::new(),
            plain: None,
            work: WorkBudget::up_to(u64::MAX),
            min_pieces: 0,
            demand: Demand::Spectrum,
        }
    }

    /// Creates the problem in the logarithms of the states that `logarithms` marks, which may be
    /// empty. `scales` are those of the transformed states.
    pub(super) fn in_logarithms(model: &Model, logarithms: Vec<bool>, scales: Vec<f64>) -> Self {
        if logarithms.is_empty() {
            return Self::new(model.clone(), scales);
        }
        let transformed = model.with_logarithms(&logarithms);
        Self { logarithms, plain: Some(model.clone()), ..Self::new(transformed, scales) }
    }

    /// Returns the model in its original states, with the free parameter set to `value`.
    pub(super) fn plain_model_at(&self, value: f64) -> Model {
        let model = self.plain.as_ref().unwrap_or(&self.model);
        self.parameter.map_or_else(|| model.clone(), |(index, _)| model.with_index(index, value))
    }

    /// Returns whether periodic coefficients set the period, and with it the phase.
    pub(super) fn is_forced(&self) -> bool {
        self.model.has(Feature::Periodic)
    }

    /// Returns the collocated model with the free parameter set to `value`.
    pub(super) fn model_at(&self, value: f64) -> Model {
        self.parameter
            .map_or_else(|| self.model.clone(), |(index, _)| self.model.with_index(index, value))
    }

    /// Returns the inner product of two directions on the same mesh.
    pub(super) fn inner(&self, a: &Cycle, b: &Cycle) -> f64 {
        let by_value = self.parameter.map_or(0.0, |(_, scale)| a.value * b.value / (scale * scale));
        a.profile.inner(&b.profile, &self.scales) + a.period * b.period + by_value
    }

    /// Returns `direction` scaled to unit length.
    pub(super) fn normalized(&self, mut direction: Cycle) -> Cycle {
        let length = self.inner(&direction, &direction).sqrt();
        direction
            .profile
            .values
            .iter_mut()
            .chain([&mut direction.period, &mut direction.value])
            .for_each(|x| *x /= length);
        direction
    }

    /// Enlarges each state's scale to at least its largest magnitude in `profile`.
    pub(super) fn enlarge_scales(&mut self, profile: &Profile) {
        for (state, scale) in self.scales.iter_mut().enumerate() {
            *scale = profile.state_values(state).fold(*scale, |most, x| most.max(x.abs()));
        }
    }
}
