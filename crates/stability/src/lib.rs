//! Local stability analysis of delay differential equations: equilibria, characteristic roots,
//! continuation in one parameter, and Hopf points with their normal forms.
//!
//! The analyses take a [`Model`] with constant, state-dependent or distributed delays, neutral
//! terms or diffusion. With diffusion they concern spatially homogeneous equilibria. Noise is
//! ignored. Equations with forcing or events are refused with [`StabilityError::Unsupported`].
//!
//! # Main types
//!
//! - [`Region::search`] finds the [`Equilibria`] in a box of states, and [`equilibrium_near`]
//!   refines one from a guess.
//! - [`Linearization`] counts and locates the characteristic roots at an equilibrium, as a
//!   [`RootCount`] or a [`Spectrum`].
//! - [`Branch`] continues an equilibrium over a parameter range, a [`Vary`], and finds each
//!   [`HopfPoint`] and each [`ZeroRoot`] (fold or branch point) on it. [`Survey`] does so for all
//!   the equilibria in a region.
//! - [`crossings`] and [`GeometricCriterion`] find critical delays by an independent method, the
//!   geometric stability switch criterion.
//!
//! A *population* in this crate is any state that is never negative; see [`populations`].
//!
//! # Example
//!
//! ```
//! use stability::{Branch, Criticality, Vary};
//!
//! // Wright's equation loses stability at a = π/2.
//! let model = model_file::parse("wright", r#"
//!     parameters = { a = 1 }
//!     equations = { x = "-a*x(t - 1)*(1 + x)" }
//!     history = { x = 0 }
//! "#)?;
//! let branch = Branch::follow(&model, &Vary::new("a", 1.0, 2.0), &[0.0])?;
//! let hopf = &branch.hopf_points()[0];
//! assert!((hopf.value - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
//! assert_eq!(hopf.criticality, Criticality::Supercritical);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod branch;
mod continuation;
mod equilibria;
mod frequencies;
mod generic;
mod geometric;
mod hopf;
mod linear_solve;
mod linearization;
mod manifold;
mod perturbation;
mod polynomial;
mod spectrum;
mod svd;
mod time_scale;
mod vary;

pub use branch::{Branch, BranchPoint, Ending, Sensitivity, Stretch, Survey, Touch, ZeroRoot};
pub use equilibria::{Continuum, Equilibria, Region, equilibrium_near, populations};
pub use frequencies::{Crossing, crossings};
pub use geometric::{FrequencyCurve, GeometricCriterion, Switch};
pub use hopf::{Criticality, Hassard, HopfPoint};
pub use linearization::{Linearization, RouthHurwitz};
pub use num_complex::Complex64;
pub use spectrum::{Root, RootCount, Spectrum};
pub use vary::Vary;

use dde_core::internal::Task;
use dde_core::{Feature, Model, ModelError};

/// The reason why a stability analysis failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StabilityError {
    /// A name or a state vector does not fit the model, or the model cannot be prepared for
    /// analysis.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The analysis does not cover equations with this feature.
    #[error("this analysis does not cover equations with {0}")]
    Unsupported(Feature),
    /// An argument is invalid, or lies outside the scope of the method. The text gives the cause.
    #[error("{0}")]
    Input(String),
    /// No equilibrium was found near this initial guess.
    #[error("no equilibrium was found near {0:?}")]
    NoEquilibrium(Vec<f64>),
    /// The equations have no derivative at this state.
    #[error(
        "the equations are not differentiable, or not often enough, at {0:?}: \
         it lies on a switch, a kink or a singularity"
    )]
    NotSmooth(Vec<f64>),
    /// The characteristic roots could not be counted, or their count disagrees with the roots that
    /// were located. The text gives the cause.
    #[error("the characteristic roots could not be resolved: {0}")]
    Roots(String),
    /// The essential spectrum of a neutral equation reaches up to this real part, which is not
    /// left of the imaginary axis.
    #[error(
        "the essential spectrum of the neutral terms reaches the imaginary axis (up to Re λ = {0:.6}), \
         so the roots are not counted: \
         infinitely many lie on or right of it, or do so after an arbitrarily small change \
         of the delays"
    )]
    EssentialSpectrum(f64),
}

/// Refuses equations whose stability is not decided by equilibria and characteristic roots, such as
/// those with forcing or events.
fn require_autonomous(model: &Model) -> Result<(), StabilityError> {
    internal::require(model, Task::Stability)
}

/// Items shared between the crates of this workspace. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::continuation::{Curve, CurvePoint, TraceEnd, Tracer};
    pub use crate::equilibria::{excluded_equilibria, snap_zeros};
    pub use crate::generic::{
        ConservationRow, ConstantState, ExpMoments, HassardReduction, LinearTerms, MinorIndices,
        NormalForm, TermKind,
    };
    pub use crate::hopf::MAX_PANEL_PHASE;
    pub use crate::linear_solve::solve_linear;
    pub use crate::linearization::admissibility_margin;
    pub use crate::manifold::{Degeneracy, Unfolding, eigenvectors, leading_degree};
    pub use crate::perturbation::{perturbed_model, perturbed_model_in_mode};
    pub use crate::svd::Svd;
    pub use crate::time_scale::time_scale;

    /// Returns the linearisation at `at` without the entries that are nonzero only through
    /// rounding. All entries are kept if the linearisation fails its checks.
    pub fn terms_without_rounding_noise(at: &ConstantState<'_, f64>) -> LinearTerms<f64> {
        crate::Linearization::at(at).map_or_else(|_| at.terms(), |linear| linear.terms)
    }

    /// Checks that `task` covers `model`.
    ///
    /// # Errors
    ///
    /// `StabilityError::Unsupported` with the first feature that the task refuses, or
    /// `StabilityError::Model` if the spatial interval or a diffusion coefficient is invalid.
    pub fn require(
        model: &dde_core::Model,
        task: super::Task,
    ) -> Result<(), crate::StabilityError> {
        model.check_space()?;
        model
            .refused_feature(task)
            .map_or(Ok(()), |feature| Err(crate::StabilityError::Unsupported(feature)))
    }
}
