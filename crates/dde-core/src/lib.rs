//! Models and integrators for delay differential equations (DDEs), such as
//!
//! ```text
//! x′(t) = f(t, x(t), x(t − τ₁), …, x(t − τₘ); p)    for t > t₀,
//! x(t)  = φ(t)                                      for t ≤ t₀.
//! ```
//!
//! The delays τₖ may be constant, or depend on the time or the state. The right-hand side `f` may
//! also contain delayed derivatives (neutral terms), integrals over the past (distributed delays)
//! and switches. Events may reset the states and the parameters `p`.
//!
//! The equations are written once, generic over the number type [`Real`]. They are evaluated on
//! `f64` for single runs, and on SIMD vectors for parameter sweeps. They are also recorded as an
//! expression graph, which gives Taylor series, exact derivatives and interval enclosures. The
//! crate `model-file` reads the same kind of model from text.
//!
//! # Main types
//!
//! | To | Use |
//! |---|---|
//! | Write equations | [`Equations`], with [`Declaration`], [`Context`] and [`Event`] |
//! | Set parameters and the history φ | [`Model`], [`History`] |
//! | Look up a model by name | [`register!`], [`registered_model`] |
//! | Integrate | [`Solver`], [`Method`] |
//! | Read the result | [`Solution`], [`Samples`], [`Extrema`], [`Step`], [`Summary`] |
//! | Handle problems | [`ModelError`], [`SolveError`], [`Warning`] |
//!
//! # Example
//!
//! Hutchinson's equation `x′(t) = x(t) (1 − x(t − τ))`, with τ = 1 and the constant history 1.2:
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
//!     // The right-hand side. `at.delayed(0, tau)` is state 0 at the time t − τ.
//!     fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
//!         let ([x], [tau]) = (at.states(), at.parameters());
//!         out[0] = x * (T::number(1.0) - at.delayed(0, tau));
//!     }
//! }
//!
//! let model = Model::new(Hutchinson)?;
//! let solution = Solver::new().rtol(1e-10).solve(&model, 20.0)?;
//!
//! // The method of steps gives x(t) = 1.2 exp(−0.2 t) up to t = 1, and from that x(2).
//! let exact = 1.2 * f64::exp(0.8 - 6.0 * (1.0 - f64::exp(-0.2)));
//! assert!((solution.at(2.0).unwrap()[0] - exact).abs() < 1e-8);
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

/// Items shared between the crates of this workspace. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::model::{
        AnalysisForm, ConservationKind, ConservationLaw, DelayedTerm, EventRule, Expressions,
        GammaKernel, IntegrationForm, ModelSource, ParameterRange, QuadratureNode, Sampled,
        SensitivityRequest, Space, StateScales, Structure, Support, Task, WrittenModel,
        capability_tables,
    };
    pub use crate::routine::{Compiler, Evaluator};
    pub use crate::solve::{Integration, QuantitySampler, is_same_time, radau_nodes};
    pub use inventory;
}
