//! One step of the noise alone, `dx = g dW` in Itô's sense, for one state.
//!
//! With the step `h`, the Wiener increment `ΔW`, the iterated integral `I = (ΔW² − h)/2` and
//! `g′ = ∂g/∂x`, the step is Milstein's. For a population (a state that is never negative) with
//! proportional noise it is Milstein's step for `ln x`, which keeps `x` positive:
//!
//! ```text
//! general:         x + g (ΔW + g′ I)
//! proportional:    x exp(r (ΔW − r h/2 + (g′ − r) I)),    r = g/x
//! ```
//!
//! Noise such as `√x` can take a population to zero, and cutting Milstein's step off there would
//! raise the mean. Near zero the new state is therefore drawn by Andersen's quadratic-exponential
//! rule, from a non-negative distribution with the mean `x` and the variance `g²h`.
//!
//! Only the derivative of `g` by its own present state enters. So the strong order is 1 if `g`
//! depends on no other state and on no delayed term, and otherwise ½.
//!
//! # References
//!
//! - P. E. Kloeden and E. Platen, *Numerical Solution of Stochastic Differential Equations*,
//!   Springer, 1992.
//! - L. Andersen, "Simple and efficient simulation of the Heston stochastic volatility model", J.
//!   Comput. Finance 11(3) (2008), 1–42.

use dde_math::{Arithmetic, Function, Row, exp_each, widest};
use std::hint::select_unpredictable;

/// The ratio of the noise's standard deviation over a step to the state, below which Milstein's
/// step stays positive in practice.
const FAR_FROM_ZERO: f64 = 0.125;

/// The way in which the noise coefficient `g` of a state behaves as the state `x` tends to zero.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NoiseKind {
    /// The state has no noise.
    None,
    /// The state is not a population, or `g` is not known to vanish at zero.
    General,
    /// `g` vanishes with a bounded derivative, as `σx` does, so the population cannot reach zero.
    Proportional,
    /// `g` vanishes with an unbounded derivative, as `√x` does, so the population can reach zero.
    Absorbing,
}

impl NoiseKind {
    /// Sets `out` to the state `x` after a step of the noise alone, of duration `length` and with the
    /// Wiener `increment`. `coefficient` is `g`, and `derivative` is `∂g/∂x`.
    pub(super) fn apply<const N: usize>(
        self,
        out: &mut Row<N>,
        x: &Row<N>,
        [coefficient, derivative]: [&Row<N>; 2],
        increment: &Row<N>,
        length: f64,
    ) {
        let iterated_integral = |i: usize| (increment[i] * increment[i] - length) * 0.5;
        widest(
            #[inline(always)]
            || match self {
                Self::None => *out = *x,
                Self::General | Self::Absorbing => {
                    out.set(|i| {
                        x[i] + coefficient[i]
                            * (increment[i] + derivative[i] * iterated_integral(i))
                    });
                }
                Self::Proportional => {
                    let [mut exponent, mut factor] = [Row::<N>::ZERO; 2];
                    exponent.set(|i| {
                        let relative = coefficient[i] / x[i];
                        let drift = (derivative[i] - relative) * iterated_integral(i);
                        let exponent =
                            relative * (increment[i] - relative * (0.5 * length) + drift);
                        select_unpredictable(x[i] == 0.0, 0.0, exponent)
                    });
                    exp_each(&mut factor, &exponent);
                    out.set(|i| x[i] * factor[i]);
                }
            },
        );
        if self == Self::Absorbing {
            absorb(&mut out.0, [&x.0, &coefficient.0, &increment.0], length.sqrt());
        }
    }
}

/// Corrects the results of Milstein's step, which `out` holds, for the runs that are near zero. The
/// slices are the states before the step, the noise coefficients and the Wiener increments.
fn absorb(out: &mut [f64], [states, coefficients, increments]: [&[f64]; 3], sqrt_length: f64) {
    for (i, out) in out.iter_mut().enumerate() {
        let (x, deviation) = (states[i], coefficients[i] * sqrt_length);
        *out = match x {
            0.0 => x,
            // Below zero a square root is undefined, and the state gets no noise.
            ..0.0 if deviation.is_nan() => x,
            ..0.0 => *out,
            _ if deviation.abs() < FAR_FROM_ZERO * x => out.max(0.0),
            _ => moment_matched(x, deviation, increments[i] / sqrt_length),
        };
    }
}

/// Maps the standard normal variate `normal` to a non-negative variate with the given `mean` and
/// the standard deviation `|deviation|`, by Andersen's quadratic-exponential rule. The sign of
/// `deviation` says whether the result rises or falls with `normal`.
fn moment_matched(mean: f64, deviation: f64, normal: f64) -> f64 {
    /// The squared coefficient of variation ψ up to which the quadratic rule is used.
    const QUADRATIC_UP_TO: f64 = 1.5;
    let (psi, normal) = ((deviation / mean).powi(2), normal * deviation.signum());
    if psi <= QUADRATIC_UP_TO {
        let inverse = 2.0 / psi;
        let b_squared = inverse - 1.0 + (inverse * (inverse - 1.0)).sqrt();
        return mean / (1.0 + b_squared) * (b_squared.sqrt() + normal).powi(2);
    }
    // The exponential rule: the result is exponentially distributed with the probability
    // `survival`, and otherwise zero.
    let survival = 2.0 / (psi + 1.0);
    let upper_tail = 0.5 * (normal / std::f64::consts::SQRT_2).apply(Function::Erfc);
    if upper_tail >= survival { 0.0 } else { mean / survival * (survival / upper_tail).ln() }
}
