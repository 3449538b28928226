//! How a model is written in Rust.

use crate::{Event, Real};

/// A system of delay equations, written once for every number type.
///
/// Each method must make the same calls on its [`Context`], in the same order, every time.
/// Mark [`rates`](Self::rates) `#[inline(always)]` to let sweeps use the widest vectors.
pub trait Equations: Send + Sync + 'static {
    /// The names and default values.
    fn declare(&self) -> Declaration;

    /// Writes the derivative of each state to `out`.
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]);

    /// Named expressions, such as closed forms, that claims can cite. They are evaluated at an
    /// equilibrium.
    fn quantities<T: Real>(&self, _at: &mut impl Context<T>) -> Vec<(&'static str, T)> {
        Vec::new()
    }

    /// What happens at zero crossings and at set times during a run.
    fn events<T: Real>(&self, _at: &mut impl Context<T>) -> Vec<Event<T>> {
        Vec::new()
    }

    /// The ends of an interval with no flux through them, and the diffusion coefficient of each
    /// state on it. All may depend on parameters only.
    fn diffusion<T: Real>(&self, _at: &mut impl Context<T>) -> Option<([T; 2], Vec<T>)> {
        None
    }

    /// For each state, the factor of its own `dW` in Itô's sense; empty without noise.
    fn noise<T: Real>(&self, _at: &mut impl Context<T>) -> Vec<T> {
        Vec::new()
    }

    /// The period with which the equations repeat in time. It may depend on parameters only.
    fn period<T: Real>(&self, _at: &mut impl Context<T>) -> Option<T> {
        None
    }
}

pub(crate) trait Sealed {}

/// What equations can read.
#[expect(private_bounds, reason = "only this crate implements it, so it can gain methods")]
pub trait Context<T: Real>: Sealed {
    /// The time.
    fn time(&self) -> T;

    /// A current state, by its place in the declaration.
    fn state(&self, index: usize) -> T;

    /// A parameter, by its place in the declaration.
    fn parameter(&self, index: usize) -> T;

    /// A state at the time `t - lag`. The lag may depend on the time and on states.
    fn delayed(&mut self, state: usize, lag: T) -> T;

    /// The derivative of a state at the time `t - lag`, which makes the equation neutral.
    fn delayed_rate(&mut self, state: usize, lag: T) -> T;

    /// `then` where `a < b`, and `otherwise` elsewhere. The integrator locates each switch.
    fn if_less(&mut self, a: T, b: T, then: T, otherwise: T) -> T;

    /// The greatest whole number that is not larger than `x`. The integrator locates each jump.
    fn floor(&mut self, x: T) -> T;

    /// An expression in the parameters alone, computed once a run and not at every step.
    fn once(&mut self, expression: impl FnOnce() -> T) -> T;

    /// The integral of `integrand(at, s)` over `s`, as in
    /// `at.integral(zero, tau, |at, s| at.delayed(0, s))`. The upper limit may be infinite.
    fn integral(&mut self, from: T, to: T, integrand: impl FnOnce(&mut Self, T) -> T) -> T;

    /// The first `N` states.
    #[inline(always)]
    fn states<const N: usize>(&self) -> [T; N] {
        let mut states = [T::number(0.0); N];
        for index in 0..N {
            states[index] = self.state(index);
        }
        states
    }

    /// The first `N` parameters.
    #[inline(always)]
    fn parameters<const N: usize>(&self) -> [T; N] {
        let mut parameters = [T::number(0.0); N];
        for index in 0..N {
            parameters[index] = self.parameter(index);
        }
        parameters
    }

    /// The absolute value.
    #[inline(always)]
    fn abs(&mut self, x: T) -> T {
        self.if_less(x, T::number(0.0), -x, x)
    }

    /// The error function.
    #[inline(always)]
    fn erf(&self, x: T) -> T {
        x.apply(dde_math::Function::Erf)
    }

    /// The complementary error function `1 - erf(x)`, which keeps its digits for large `x`.
    #[inline(always)]
    fn erfc(&self, x: T) -> T {
        x.apply(dde_math::Function::Erfc)
    }

    /// The smaller of the two.
    #[inline(always)]
    fn min(&mut self, a: T, b: T) -> T {
        self.if_less(a, b, a, b)
    }

    /// The larger of the two.
    #[inline(always)]
    fn max(&mut self, a: T, b: T) -> T {
        self.if_less(a, b, b, a)
    }
}

/// The names of a model, with its default parameters and constant history.
#[derive(Clone, Debug, Default)]
pub struct Declaration {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) states: Vec<(String, f64)>,
    pub(crate) positive: Vec<bool>,
    pub(crate) parameters: Vec<(String, f64)>,
}

impl Declaration {
    /// A model with no states yet.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Sets a one-line description.
    pub fn description(mut self, text: &str) -> Self {
        self.description = text.into();
        self
    }

    /// Adds a state of either sign, with its default history.
    pub fn state(self, name: &str, history: f64) -> Self {
        self.with_state(name, history, false)
    }

    /// Adds a state that is never negative, such as a population, with its default history.
    pub fn positive_state(self, name: &str, history: f64) -> Self {
        self.with_state(name, history, true)
    }

    fn with_state(mut self, name: &str, history: f64, positive: bool) -> Self {
        self.states.push((name.into(), history));
        self.positive.push(positive);
        self
    }

    /// Adds a parameter with its default value.
    pub fn parameter(self, name: &str, value: f64) -> Self {
        self.parameters([(name, value)])
    }

    /// Adds several parameters.
    pub fn parameters<'a>(mut self, named: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        self.parameters.extend(named.into_iter().map(|(name, value)| (name.into(), value)));
        self
    }
}

/// Defines a struct of named parameters, generic over the number type.
///
/// The struct gets `named`, for [`Declaration::parameters`], and `read`, for
/// [`Equations::rates`].
///
/// ```
/// dde_core::parameters! {
///     /// Parameters of the delayed logistic equation.
///     pub struct Logistic {
///         /// The growth rate.
///         r,
///         /// The delay.
///         tau,
///     }
/// }
/// assert_eq!(Logistic { r: 0.5, tau: 2.0 }.named(), [("r", 0.5), ("tau", 2.0)]);
/// ```
#[macro_export]
macro_rules! parameters {
    ($(#[$doc:meta])* $visibility:vis struct $name:ident {
        $($(#[$field_doc:meta])* $field:ident,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        $visibility struct $name<T = f64> {
            $($(#[$field_doc])* pub $field: T,)*
        }

        impl<T: $crate::Real> $name<T> {
            /// Each parameter with its name.
            pub fn named(&self) -> Vec<(&'static str, T)> {
                vec![$((stringify!($field), self.$field),)*]
            }

            /// The parameters of a model that declares these first, in this order.
            #[inline(always)]
            pub fn read(at: &impl $crate::Context<T>) -> Self {
                let [$($field,)*] = at.parameters();
                Self { $($field,)* }
            }
        }
    };
}
