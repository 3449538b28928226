//! Analyses of delay differential equations: each `repro` command as a function with a typed
//! result.
//!
//! Each function takes a [`Model`](dde_core::Model), options, and an [`Observer`] that receives
//! progress and warnings ([`Silent`] ignores them). Each result implements [`Outcome`]: it
//! serialises to the command's JSON, displays as the command's text, and converts to a [`Table`].
//! Failures are reported as an [`AnalysisError`].
//!
//! | Function | Computes | Result |
//! |---|---|---|
//! | [`simulate()`] | A solution in time | [`Simulation`] |
//! | [`field()`] | A solution of a reaction-diffusion model | [`Field`] |
//! | [`ensemble()`] | Sample paths and statistics of a model with noise | [`Ensemble`] |
//! | [`overlay()`] | Solutions at a few values of a parameter | [`Overlay`] |
//! | [`sweep()`] | Extrema of solutions over a range of a parameter | [`Sweep`] |
//! | [`fit()`] | The parameters that match measurements best | [`Fit`] |
//! | [`equilibria()`] | Equilibria and their stability | [`EquilibriumList`] |
//! | [`roots()`] | The rightmost characteristic roots | [`Roots`] |
//! | [`hopf()`] | Hopf points and their normal forms | [`HopfPoints`] |
//! | [`orbit()`] | Periodic orbits and their Floquet multipliers | [`Orbits`] |
//! | [`branch()`] | Branches of periodic orbits | [`Branches`] |
//! | [`chart()`] | Stability in two parameters | [`StabilityChart`] |
//! | [`lyapunov()`] | The leading Lyapunov exponents | [`Exponents`] |
//! | [`analyze()`] | A whole bifurcation analysis in one parameter | [`Analysis`] |
//!
//! [`load_model`] reads a model, [`Search`] selects the equilibria to analyse, and the module
//! [`working`] holds the step-by-step derivation of a Hopf point.
//!
//! # Example
//!
//! The equilibrium x = 1 of Hutchinson's equation x′(t) = x(t)(1 − x(t − τ)) loses its stability
//! at τ = π/2, where the characteristic roots ±i cross the imaginary axis.
//!
//! ```
//! use analysis::{HopfOptions, Silent};
//! use stability::Vary;
//!
//! let model = model_file::parse("hutchinson", r#"
//!     parameters = { tau = 1 }
//!     equations = { x = "x*(1 - x(t - tau))" }
//!     history = { x = 0.5 }
//! "#)?;
//! let found = analysis::hopf(&model, &HopfOptions::new(Vary::new("tau", 0.0, 3.0)), &Silent)?;
//! assert!((found.points[0].value - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
//! assert!((found.points[0].omega - 1.0).abs() < 1e-10);
//! println!("{found}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analyze;
mod anatomy;
mod branch;
mod chart;
mod convert;
mod crossing;
mod cycle;
mod diagnostics;
mod diagram;
mod equilibria;
mod error;
mod families;
mod fit;
mod hassard;
mod hopf;
mod input;
mod jobs;
mod lyapunov;
mod observer;
mod orbit;
mod outcome;
mod overlay;
mod proof;
mod roots;
mod search;
mod search_warnings;
mod selection;
mod simulate;
mod start;
mod sweep;
mod sweep_run;
mod table;
pub mod text;
mod trajectory;
mod values;
pub mod working;

pub use analyze::{
    Analysis, ExponentEstimate, NormalFormCheck, Snapshot, SwitchFunctions, analyze,
    measured_normal_form,
};
pub use anatomy::{Anatomy, ConservedQuantity, TransformationRecord};
pub use branch::{
    BranchOptions, Branches, CycleBranch, CyclePoint, CycleStart, MOST_GENERATIONS,
    SaddleConnection, branch,
};
pub use chart::{ChartOptions, Curve, CurvePoint, Grid, SpecialPoint, StabilityChart, chart};
pub use convert::{Conversion, convert};
pub use crossing::{Crossing, CrossingCertificate, CrossingEnclosure};
pub use cycle::{Cycle, CycleCertificate, CycleEnclosure};
pub use diagnostics::{ACCEPTABLE_QUADRATURE_ERROR, equilibrium_warnings};
pub use diagram::BranchTable;
pub use equilibria::{EquilibriaOptions, Equilibrium, EquilibriumList, RouthHurwitz, equilibria};
pub use error::AnalysisError;
pub use families::{CycleOrigin, LabelledFamily};
pub use fit::{
    Estimate, Fit, FitOptions, FittedSeries, LocalMinimum, StartCounts, Uncertainty, fit,
};
pub use hassard::HassardForm;
pub use hopf::{
    BranchCertificate, BranchEnding, EquilibriumBranch, HopfOptions, HopfPoints, Place, Stretch,
    ThresholdCertificate, ThresholdEnclosure, Touch, hopf,
};
pub use input::{METHODS, load_model, parse_range};
pub use lyapunov::{Exponents, LyapunovOptions, lyapunov};
pub use observer::{Observer, Silent};
pub use orbit::{OrbitOptions, Orbits, orbit};
pub use outcome::{Outcome, Provenance};
pub use overlay::{OverlaidRun, Overlay, check_overlaid, overlay};
pub use proof::{Certificate, EquilibriumCertificate, EquilibriumEnclosure};
pub use roots::{Root, RootEnclosure, Roots, RootsOptions, roots};
pub use search::{Search, describe_region};
pub use selection::{departure_from_guess, is_on_boundary, main_equilibrium};
pub use simulate::{
    Completion, Ensemble, Field, FiredEvent, LogarithmTaken, Profiles, RunKind, SimulateOptions,
    Simulation, Statistics, ensemble, field, simulate,
};
#[doc(hidden)]
pub use start::ContinuationStart;
pub use sweep::{Sweep, SweepOptions, SweepPlan, sweep};
pub use sweep_run::{Extremes, SweepRun, sweep_warnings};
pub use table::{Column, Layout, Table};
pub use trajectory::{Series, Trajectory};
pub use values::{ComplexNumber, Enclosure, Named, State};

/// Items shared between the crates of this workspace. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::fit::fit_job;
    pub use crate::jobs::{Message, Workers};
    pub use crate::simulate::{ensemble_job, simulate_without_populations};
    pub use crate::sweep::sweep_job;
}
