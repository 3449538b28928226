//! Models and integrators for delay differential equations.
//!
//! A model's equations are written once, generic over the number type ([`Equations`]). They run
//! on `f64` for trajectories and on SIMD lanes for sweeps. They are also recorded as an expression
//! graph, which gives Taylor series, exact derivatives and interval enclosures.
//!
//! ```
//! use dde_core::{Context, Declaration, Equations, Model, Real, Solver};
//!
//! struct Hutchinson;
//!
//! impl Equations for Hutchinson {
//!     fn declare(&self) -> Declaration {
//!         Declaration::new("hutchinson").positive_state("x", 1.2).parameter("tau", 1.0)
//!     }
//!
//!     fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
//!         let ([x], [tau]) = (at.states(), at.parameters());
//!         out[0] = x * (T::number(1.0) - at.delayed(0, tau));
//!     }
//! }
//!
//! let model = Model::new(Hutchinson)?;
//! let solution = Solver::new().rtol(1e-10).solve(&model, 20.0)?;
//! assert!((solution.at(5.0).unwrap()[0] - 1.02944733).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod integral;
mod model;
mod routine;
mod runge_kutta;
mod solve;
mod taylor;

pub use dde_math::Real;
pub use model::{
    Conserved, Context, Declaration, Direction, Domain, Equations, Event, Feature, History, Model,
    ModelError, Registration, Transformation, registered_model, registered_names,
};
pub use solve::{
    Extrema, Extremum, Failure, Method, Occurrence, Samples, Solution, SolveError, Solver, Stats,
    Step, Summary, Warning,
};

/// What the crates of this workspace share with each other. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::model::{
        AnalysisForm, EventRule, Expressions, IntegrationForm, Law, LawKind, QuadratureNode, Read,
        Sampled, Sizes, Space, Span, Structure, Support, Task, WrittenModel, capability_tables,
    };
    pub use crate::routine::{Compiler, Kernel};
    pub use crate::solve::{Integration, Readout, is_same_time, radau_nodes};
    pub use inventory;
}
