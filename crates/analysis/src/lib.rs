//! The work of each `repro` command, as a function with one typed result.
//!
//! A result serialises to the command's JSON, displays as its text, and gives its [`Table`].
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
//! println!("{found}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analyze;
mod anatomy;
mod anchor;
mod branch;
mod chart;
mod choice;
mod cycle;
mod equilibria;
mod error;
mod extremes;
mod hopf;
mod input;
mod lyapunov;
mod observer;
mod orbit;
mod outcome;
mod overlay;
mod proof;
mod roots;
mod search;
mod simulate;
mod sweep;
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
#[doc(hidden)]
pub use anchor::Anchor;
pub use branch::{
    BranchOptions, Branches, CycleBranch, CycleOrigin, CyclePoint, CycleStart, Lineage,
    MOST_GENERATIONS, SaddleConnection, branch,
};
pub use chart::{ChartOptions, Curve, CurvePoint, Grid, SpecialPoint, StabilityChart, chart};
pub use choice::{departure_from_guess, is_on_boundary, main_equilibrium};
pub use cycle::Cycle;
pub use equilibria::{EquilibriaOptions, Equilibrium, EquilibriumList, RouthHurwitz, equilibria};
pub use error::AnalysisError;
pub use extremes::{Extremes, SweepRun};
pub use hopf::{
    BranchCertificate, BranchEnding, Crossing, CrossingCertificate, CrossingEnclosure,
    EquilibriumBranch, HassardForm, HopfOptions, HopfPoints, Place, Stretch, hopf,
};
pub use input::{METHODS, load_model, parse_range};
pub use lyapunov::{Exponents, LyapunovOptions, lyapunov};
pub use observer::{Observer, QUADRATURE_ERROR, Silent, doubts_at};
pub use orbit::{OrbitOptions, Orbits, orbit};
pub use outcome::{Outcome, Provenance};
pub use overlay::{OverlaidRun, Overlay, check_overlaid, overlay};
pub use proof::{Certificate, EquilibriumCertificate, EquilibriumEnclosure};
pub use roots::{Root, RootEnclosure, Roots, RootsOptions, roots};
pub use search::{Search, describe_region};
pub use simulate::{
    Completion, Ensemble, Field, FiredEvent, LogarithmTaken, Profiles, RunKind, SimulateOptions,
    Simulation, Statistics, ensemble, field, simulate,
};
pub use sweep::{Sweep, SweepOptions, SweepPlan, sweep, sweep_warnings};
pub use table::{BranchTable, Column, Layout, Table};
pub use trajectory::{Series, Trajectory};
pub use values::{ComplexNumber, Enclosure, Named, State};
