//! What delay equations do beyond their equilibria: sweeps, periodic orbits and their branches,
//! two-parameter charts, Lyapunov exponents, and ensembles with noise.
//!
//! ```
//! let model = model_file::parse("hutchinson", r#"
//!     equations = { x = "x*(1 - x(t - 1.8))" }
//!     history = { x = 0.5 }
//! "#)?;
//! let orbit = dynamics::Orbit::from_simulation(&model)?;
//! assert!(orbit.is_stable() && orbit.error() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod ensemble;
mod lyapunov;
mod orbit;
mod sweep;

pub use chart::{Chart, ChartCurve, ChartPoint, ChartSettings, CurveKind, Landmark, LandmarkKind};
pub use ensemble::{Ensemble, Moments};
pub use lyapunov::{Lyapunov, lyapunov_exponents};
pub use orbit::{
    BranchEnd, Connection, Continuation, CycleBifurcation, CycleEvent, Family, Offshoot, Orbit,
    OrbitBranch,
};
pub use sweep::{Sweep, SweepPoint};

use dde_core::{Model, ModelError, SolveError};
use stability::StabilityError;

/// Why an analysis gave no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DynamicsError {
    /// Bad input, a kind of equation that is not covered, or a failure at an equilibrium.
    #[error(transparent)]
    Stability(#[from] StabilityError),
    /// A simulation failed.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// There is no periodic orbit to be found from this start.
    #[error("no periodic orbit was found: {0}")]
    NoOrbit(String),
    /// An iteration did not reach its tolerance.
    #[error("{0} did not converge")]
    NotConverged(&'static str),
    /// A run with noise could not go on.
    #[error(
        "run {run} blows up after t = {time}, or its equations give NaN or read the future there"
    )]
    #[non_exhaustive]
    RunFailed {
        /// Its number, from 1.
        run: usize,
        /// The last time that it reached.
        time: f64,
    },
}

impl From<ModelError> for DynamicsError {
    fn from(error: ModelError) -> Self {
        Self::Stability(error.into())
    }
}

fn bad_input(cause: impl Into<String>) -> DynamicsError {
    StabilityError::Input(cause.into()).into()
}

/// A time over which the model does something: its longest delay, or the inverse of its fastest
/// rate at the start if that is longer. Default horizons are multiples of it.
pub fn time_scale(model: &Model) -> f64 {
    stability::internal::time_scale(model)
}
