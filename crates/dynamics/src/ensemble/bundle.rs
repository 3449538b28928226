//! One step of a bundle of runs.
//!
//! A step is half a step of the drift, a whole one of the noise alone, and the other half of the
//! drift from a prediction of the end. Without noise that is Heun's method. The noise takes
//! Milstein's step, and for a population that it multiplies, does so in the logarithm.

use super::scheme::{Action, ON_GRID, Scheme};
use crate::DynamicsError;
use dde_math::{Arithmetic, Function, Lanes, Packed, Program, Real, Source};

/// Some runs at one grid point.
pub(super) struct Bundle<'a> {
    scheme: &'a Scheme,
    step: f64,
    pub(super) steps: usize,
    /// The states at the last grid points, in a ring.
    past: Vec<Lanes>,
    rows: usize,
    /// The drift at the last grid point.
    slope: Vec<Lanes>,
    /// The state as far as the step has come, and the prediction of its end.
    state: Vec<Lanes>,
    predicted: Vec<Lanes>,
    values: Vec<Lanes>,
    registers: Vec<Lanes>,
}

impl<'a> Bundle<'a> {
    pub(super) fn new(scheme: &'a Scheme, step: f64, rows: usize) -> Self {
        let state: Vec<Lanes> = scheme.first_state.iter().map(|&x| Lanes::literal(x)).collect();
        let (slope, predicted, past) = (state.clone(), state.clone(), state.repeat(rows));
        Self {
            scheme,
            step,
            steps: 0,
            past,
            rows,
            slope,
            state,
            predicted,
            values: Vec::new(),
            registers: Vec::new(),
        }
    }

    fn row(&self, step: usize) -> &[Lanes] {
        &self.past[step % self.rows * self.state.len()..][..self.state.len()]
    }

    /// Leaves in `values` what a program gives at a fraction of the step, for one of the two states.
    fn evaluate(&mut self, program: &Program, fraction: f64, at_prediction: bool) {
        let (mut registers, mut values) =
            (std::mem::take(&mut self.registers), std::mem::take(&mut self.values));
        let state = if at_prediction { &self.predicted } else { &self.state };
        values.clear();
        values.extend(program.run(&mut Stage { bundle: self, fraction, state }, &mut registers));
        (self.registers, self.values) = (registers, values);
    }

    /// The same for the drift, which is averaged by any `rule` over the time.
    fn evaluate_drift(&mut self, rule: &[(f64, f64)], fraction: f64, at_prediction: bool) {
        if rule.is_empty() {
            return self.evaluate(&self.scheme.drift, fraction, at_prediction);
        }
        let mut mean = vec![Lanes::literal(0.0); self.state.len()];
        for &(time, weight) in rule {
            self.evaluate(&self.scheme.drift, (time - self.time()) / self.step, at_prediction);
            mean.iter_mut()
                .zip(&self.values)
                .for_each(|(sum, &value)| *sum = *sum + value * weight);
        }
        self.values = mean;
    }

    /// That of the last grid point.
    fn time(&self) -> f64 {
        self.scheme.start + self.steps as f64 * self.step
    }

    /// Makes `state` that after a fraction of the step, over which the noise has these increments.
    pub(super) fn advance(&mut self, fraction: f64, increments: &[Lanes]) {
        let (scheme, n, length) = (self.scheme, self.state.len(), fraction * self.step);
        let drifted = |i: usize, x: Lanes, slope: Lanes| {
            drift(x, slope * (0.5 * length), scheme.is_guarded[i])
        };
        self.state.copy_from_slice(&self.past[self.steps % self.rows * n..][..n]);
        if fraction == 0.0 {
            return;
        }
        let rule = scheme.breaks.rule(self.time(), self.time() + length);
        self.evaluate_drift(&rule, 0.0, false);
        self.slope.copy_from_slice(&self.values);
        for i in 0..n {
            self.state[i] = drifted(i, self.state[i], self.slope[i]);
        }
        self.evaluate(&scheme.noise, 0.5 * fraction, false);
        for i in 0..n {
            let factor = [self.values[i], self.values[n + i]];
            self.state[i] = scheme.actions[i].apply(self.state[i], factor, increments[i], length);
            self.predicted[i] = drifted(i, self.state[i], self.slope[i]);
        }
        self.evaluate_drift(&rule, fraction, true);
        for i in 0..n {
            self.state[i] = drifted(i, self.state[i], self.values[i]);
        }
    }

    pub(super) fn observe(&mut self, fraction: f64, output: &mut Vec<Lanes>) {
        self.evaluate(&self.scheme.quantities, fraction, false);
        output.extend(self.state.iter().chain(&self.values));
    }

    pub(super) fn check(&self, first_run: usize) -> Result<(), DynamicsError> {
        let sum = self.state.iter().fold(Lanes::literal(0.0), |sum, &x| sum + x * 0.0);
        let time = self.time();
        let failed = sum.0.iter().position(|x| x.is_nan());
        failed.map_or(Ok(()), |lane| {
            Err(DynamicsError::RunFailed { run: first_run + lane + 1, time })
        })
    }

    pub(super) fn accept(&mut self) {
        self.steps += 1;
        let n = self.state.len();
        self.past[self.steps % self.rows * n..][..n].copy_from_slice(&self.state);
    }
}

/// `x + change`. A guarded population that this would wipe out decays at the same rate instead.
#[inline]
fn drift(x: Lanes, change: Lanes, is_guarded: bool) -> Lanes {
    let sum = x + change;
    if !(is_guarded && (-sum).exceeds(-f64::MIN_POSITIVE)) {
        return sum;
    }
    let decayed = |lane: usize| {
        if x.0[lane] > 0.0 { x.0[lane] * (change.0[lane] / x.0[lane]).exp() } else { x.0[lane] }
    };
    Lanes(std::array::from_fn(|lane| if sum.0[lane] <= 0.0 { decayed(lane) } else { sum.0[lane] }))
}

/// Milstein's step stays positive where the noise of a step is below this fraction of the state.
const FAR_FROM_ZERO: f64 = 0.125;

/// A non-negative number with this mean and standard deviation, from a standard normal one, by
/// Andersen's quadratic-exponential rule. Cutting Milstein's step off at zero would raise the mean.
fn moment_matched(mean: f64, deviation: f64, normal: f64) -> f64 {
    /// The quadratic rule holds up to this squared coefficient of variation.
    const QUADRATIC_UP_TO: f64 = 1.5;
    let (variation, normal) = ((deviation / mean).powi(2), normal * deviation.signum());
    if variation <= QUADRATIC_UP_TO {
        let inverse = 2.0 / variation;
        let square = inverse - 1.0 + (inverse * (inverse - 1.0)).sqrt();
        return mean / (1.0 + square) * (square.sqrt() + normal).powi(2);
    }
    // Otherwise it is zero, or with the chance `survival` exponentially distributed.
    let survival = 2.0 / (variation + 1.0);
    let above = 0.5 * (normal / std::f64::consts::SQRT_2).apply(Function::Erfc);
    if above >= survival { 0.0 } else { mean / survival * (survival / above).ln() }
}

impl Action {
    /// The state after the noise alone, given its factor and that factor's derivative.
    #[inline]
    fn apply(self, x: Lanes, [factor, slope]: [Lanes; 2], increment: Lanes, length: f64) -> Lanes {
        let excess = (increment * increment - length) * 0.5;
        let milstein = || x + factor * (increment + slope * excess);
        match self {
            Self::None => x,
            Self::Free => milstein(),
            Self::Absorbing => {
                let (milstein, root) = (milstein(), length.sqrt());
                Lanes(std::array::from_fn(|lane| {
                    let (x, deviation) = (x.0[lane], factor.0[lane] * root);
                    match x {
                        0.0 => x,
                        // Below zero a root has no value, and no noise.
                        ..0.0 if deviation.is_nan() => x,
                        ..0.0 => milstein.0[lane],
                        _ if deviation.abs() < FAR_FROM_ZERO * x => milstein.0[lane].max(0.0),
                        _ => moment_matched(x, deviation, increment.0[lane] / root),
                    }
                }))
            }
            Self::Proportional => {
                let relative = factor / x;
                let exponent = relative
                    * (increment - relative * (0.5 * length) + (slope - relative) * excess);
                Lanes::select(-x.magnitude(), x * exponent.exp(), x)
            }
        }
    }
}

/// The variables at a fraction of the step.
struct Stage<'a> {
    bundle: &'a Bundle<'a>,
    fraction: f64,
    state: &'a [Lanes],
}

impl Stage<'_> {
    /// A state this long ago, on the straight lines between grid points.
    #[inline]
    fn delayed(&self, state: usize, lag: f64) -> Lanes {
        let Bundle { scheme, step, steps, .. } = *self.bundle;
        let exact = steps as f64 + self.fraction - lag / step;
        let place = if (exact - exact.round()).abs() < ON_GRID { exact.round() } else { exact };
        if lag < 0.0 || lag.is_nan() {
            return Lanes::literal(f64::NAN);
        }
        // A step that ends at a jump from the history sees the history there.
        if place < 0.0 || place == 0.0 && self.fraction > 0.0 {
            return Lanes::literal(scheme.model.history_of(state, scheme.start + place * step));
        }
        let before = (place as usize).min(steps);
        let (first, beyond) = (self.bundle.row(before)[state], place - before as f64);
        match before < steps {
            _ if beyond == 0.0 => first,
            true => first + (self.bundle.row(before + 1)[state] - first) * beyond,
            false => first + (self.state[state] - first) * (beyond / self.fraction),
        }
    }
}

impl Source<Lanes> for Stage<'_> {
    fn time(&self) -> Lanes {
        let Bundle { scheme, step, steps, .. } = *self.bundle;
        Lanes::literal(scheme.start + (steps as f64 + self.fraction) * step)
    }

    fn state(&self, index: usize) -> Lanes {
        self.state[index]
    }

    fn parameter(&self, index: usize) -> Lanes {
        Lanes::literal(self.bundle.scheme.model.parameters()[index])
    }

    fn read(&mut self, _: usize, state: usize, lag: Lanes) -> Lanes {
        match lag == Lanes::literal(lag.0[0]) {
            true => self.delayed(state, lag.0[0]),
            false => Lanes(std::array::from_fn(|lane| self.delayed(state, lag.0[lane]).0[lane])),
        }
    }

    // A path has no derivative. Only Milstein's term for a state-dependent delay asks for one.
    fn read_rate(&mut self, _: usize, _: usize, _: Lanes) -> Lanes {
        Lanes::literal(0.0)
    }
}
