//! How a run ended.

use std::fmt;

/// Why a run gave no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The run could not be set up.
    #[error("{0}")]
    Input(String),
    /// The run could not go on.
    #[error("stopped at t = {time}, in the state {state:?}: {reason}")]
    #[non_exhaustive]
    Stopped {
        /// What went wrong.
        reason: Failure,
        /// The last time that was reached.
        time: f64,
        /// The state at that time.
        state: Vec<f64>,
    },
}

/// What stopped a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The state grows without bound.
    #[error("the solution blows up")]
    BlowUp,
    /// The right-hand side, the history or an event gave NaN or infinity.
    #[error("the equations give NaN or infinity here")]
    NotFinite,
    /// No step is short enough to meet the tolerance.
    #[error("the step size underflows, so the solution is singular here or ceases to exist")]
    StepUnderflow,
    /// A delay became negative.
    #[error(
        "a delay has become negative, so the equations read the future and the solution ceases to exist"
    )]
    AdvancedArgument,
    /// Both sides of a switch or of a jump in the past push the solution back onto it.
    #[error(
        "both sides of a discontinuity push the solution back onto it, so it ceases to exist in the classical sense"
    )]
    Sliding,
    /// Infinitely many events are about to fire in a finite time.
    #[error("events accumulate, so the solution does not go on past their limit")]
    EventsAccumulate,
    /// The limit on the number of steps was reached.
    #[error("the limit on the number of steps is reached")]
    TooManySteps,
    /// The past that must be kept exceeds 4 GiB.
    #[error("the past that must be kept exceeds 4 GiB")]
    OutOfMemory,
}

/// A reason to doubt a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// A positive state fell below the absolute tolerance, where it has no correct digits.
    #[non_exhaustive]
    BelowTolerance {
        /// The state's name.
        state: String,
        /// When that first happened.
        time: f64,
        /// The absolute tolerance.
        atol: f64,
    },
    /// A state never rose clear of the absolute tolerance.
    #[non_exhaustive]
    Unresolved {
        /// The state's name.
        state: String,
        /// The absolute tolerance.
        atol: f64,
    },
    /// The delay of a neutral term vanished where its coefficient is about 1 or more. The equation
    /// does not determine the derivative there, or not stably.
    #[non_exhaustive]
    Singular {
        /// The state whose derivative is delayed.
        state: String,
        /// When that first happened.
        time: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BelowTolerance { state, time, atol } => write!(
                out,
                "the positive state `{state}` sinks below atol = {atol:.1e} at t = {time:.6}; if it \
                 recovers, what follows is unreliable: integrate in logarithmic form"
            ),
            Self::Singular { state, time } => write!(
                out,
                "near t = {time:.6} the delay of `{state}'` vanishes while its coefficient is about 1 or \
                 more; the solution may not be unique there, and what follows is unreliable"
            ),
            Self::Unresolved { state, atol } => write!(
                out,
                "the state `{state}` stays below 10 × atol = {atol:.1e}, so it has no reliable digits: lower atol"
            ),
        }
    }
}

/// The work that a run took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// Those of the accepted steps that were implicit.
    pub implicit_steps: u64,
    /// Evaluations of the right-hand side.
    pub rhs_evals: u64,
    /// Evaluations of its Jacobian.
    pub jacobians: u64,
}

/// One firing of an event.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Occurrence {
    /// The event's place among the model's events.
    pub event: usize,
    /// When it fired.
    pub time: f64,
    /// The state just before.
    pub state: Vec<f64>,
}

/// The end of a run, and what happened on the way.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The last time.
    pub time: f64,
    /// The state at that time.
    pub state: Vec<f64>,
    /// Whether an event ended the run.
    pub stopped: bool,
    /// The events that fired.
    pub events: Vec<Occurrence>,
    /// Reasons to doubt the result.
    pub warnings: Vec<Warning>,
    /// The work it took.
    pub stats: Stats,
}
