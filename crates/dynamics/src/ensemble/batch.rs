//! One time step of a block of `N` stochastic runs.
//!
//! The step of length `h` splits the drift `f` symmetrically around a step `S` of the noise alone,
//! which the module `noise` takes with the Wiener increment `ΔW`:
//!
//! ```text
//! a       = xₙ + (h/2) f(tₙ, xₙ)
//! b       = S(a, ΔW)                      with the noise coefficients at tₙ + h/2 and a
//! p       = b + (h/2) f(tₙ, xₙ)           the prediction of the end
//! xₙ₊₁    = b + (h/2) f(tₙ + h, p)
//! ```
//!
//! Without noise this is Heun's method. Delayed values are interpolated linearly between grid
//! points. No run affects another, so a run is the same in a block of any size.

use super::system::StochasticSystem;
use dde_math::{BlockProgram, BlockSource, Row, widest};

/// The fraction of a step within which a time counts as lying on a grid point.
pub(super) const ON_GRID: f64 = 1e-7;

/// A block of runs at one grid point.
pub(super) struct Batch<'a, const N: usize> {
    pub(super) past: Past<'a, N>,
    drift: BlockProgram<'a, N>,
    noise: BlockProgram<'a, N>,
    quantities: BlockProgram<'a, N>,
    /// Half the change that the drift at the current grid point gives in the step in progress.
    first_change: Vec<Row<N>>,
    /// The same for the drift at the end of the step.
    second_change: Vec<Row<N>>,
    /// The state as far as the step in progress has come.
    state: Vec<Row<N>>,
    /// The state after the step of the noise.
    middle: Vec<Row<N>>,
}

/// The states at the grid points that the delays still need.
pub(super) struct Past<'a, const N: usize> {
    system: &'a StochasticSystem,
    /// The length of a step.
    step: f64,
    /// The number of steps taken, which is the index of the current grid point.
    pub(super) steps: usize,
    /// A ring buffer of the states at the last `points` grid points.
    ring: Vec<Row<N>>,
    points: usize,
    /// The position of the current grid point in the ring.
    head: usize,
}

impl<const N: usize> Past<'_, N> {
    /// Returns the stored states at the grid point `age` steps before the current one.
    #[inline(always)]
    fn states(&self, age: usize) -> &[Row<N>] {
        let n = self.system.initial_state.len();
        let point = if age <= self.head { self.head - age } else { self.head + self.points - age };
        &self.ring[point * n..][..n]
    }

    /// Returns the time at a `fraction` of the step from the current grid point.
    #[inline(always)]
    pub(super) fn time(&self, fraction: f64) -> f64 {
        self.system.start + (self.steps as f64 + fraction) * self.step
    }
}

impl<'a, const N: usize> Batch<'a, N> {
    /// Creates a block at the initial state, which stores the states of `points` grid points.
    pub(super) fn new(system: &'a StochasticSystem, step: f64, points: usize) -> Self {
        let state = Vec::from_iter(system.initial_state.iter().map(|&x| Row([x; N])));
        let [drift, noise, quantities] = [&system.drift, &system.noise, &system.quantities]
            .map(|program| BlockProgram::new(program, system.model.parameters()));
        Self {
            past: Past { system, step, steps: 0, ring: state.repeat(points), points, head: 0 },
            drift,
            noise,
            quantities,
            first_change: state.clone(),
            second_change: state.clone(),
            middle: state.clone(),
            state,
        }
    }

    /// Sets `state` to the result of a step from the current grid point over `fraction` of the step
    /// length, in which the Wiener processes change by `increments`. The block stays at its grid
    /// point until `accept` is called. Returns the index of a run whose state is not finite.
    pub(super) fn advance(&mut self, fraction: f64, increments: &[Row<N>]) -> Option<usize> {
        let Self { past, drift, noise, first_change, second_change, state, middle, .. } = self;
        let (system, start, length) = (past.system, past.states(0), fraction * past.step);
        if fraction == 0.0 {
            state.copy_from_slice(start);
            return first_not_finite(state);
        }
        let rule = system.breakpoints.rule(past.time(0.0), past.time(fraction));
        // Sets `change` to half the step times the drift. If the quadrature rule of `(time, weight)`
        // pairs is not empty, the drift is averaged over those times, with the present state fixed.
        let mut half_change = |change: &mut [Row<N>], fraction: f64, state: &[Row<N>]| {
            let nodes =
                rule.iter().map(|&(time, weight)| ((time - past.time(0.0)) / past.step, weight));
            for (k, (fraction, weight)) in
                nodes.chain(rule.is_empty().then_some((fraction, 1.0))).enumerate()
            {
                evaluate(drift, &Inputs { past, fraction, state });
                accumulate(change, drift, 0.5 * length * weight, k == 0);
            }
        };
        half_change(first_change, 0.0, start);
        add_drift(state, start, first_change, &system.stays_positive);
        evaluate(noise, &Inputs { past, fraction: 0.5 * fraction, state });
        for (i, kind) in system.noise_kinds.iter().enumerate() {
            let coefficients = [noise.output(i), noise.output(state.len() + i)];
            kind.apply(&mut middle[i], &state[i], coefficients, &increments[i], length);
        }
        add_drift(state, middle, first_change, &system.stays_positive);
        half_change(second_change, fraction, state);
        add_drift(state, middle, second_change, &system.stays_positive);
        first_not_finite(state)
    }

    /// Appends the states and then the quantities to `output`, after `advance` by the same
    /// `fraction`.
    pub(super) fn append_output(&mut self, fraction: f64, output: &mut Vec<f64>) {
        evaluate(&mut self.quantities, &Inputs { past: &self.past, fraction, state: &self.state });
        let quantities =
            (0..self.past.system.quantities.outputs().len()).map(|k| self.quantities.output(k));
        self.state.iter().chain(quantities).for_each(|row| output.extend_from_slice(&row.0));
    }

    /// Stores `state` as the next grid point, after `advance` by a whole step.
    pub(super) fn accept(&mut self) {
        let (past, n) = (&mut self.past, self.state.len());
        past.steps += 1;
        past.head = if past.head + 1 == past.points { 0 } else { past.head + 1 };
        past.ring[past.head * n..][..n].copy_from_slice(&self.state);
    }
}

#[inline(never)]
fn evaluate<const N: usize>(program: &mut BlockProgram<'_, N>, inputs: &Inputs<'_, N>) {
    widest(
        #[inline(always)]
        || program.run(inputs),
    );
}

/// Adds `factor` times the outputs of `program` to `sums`, which start from zero if `is_first`.
fn accumulate<const N: usize>(
    sums: &mut [Row<N>],
    program: &BlockProgram<'_, N>,
    factor: f64,
    is_first: bool,
) {
    widest(
        #[inline(always)]
        || {
            for (k, sum) in sums.iter_mut().enumerate() {
                let output = program.output(k);
                match is_first {
                    true => sum.set(|i| factor * output[i]),
                    false => (0..N).for_each(|i| sum[i] += factor * output[i]),
                }
            }
        },
    );
}

/// Sets `sums` to `x + change`. For a state that `stays_positive`, a sum that is not positive is
/// replaced by `x·exp(change/x)`, which decays at the same relative rate. An `x` that is not positive
/// then stays as it is.
fn add_drift<const N: usize>(
    sums: &mut [Row<N>],
    x: &[Row<N>],
    change: &[Row<N>],
    stays_positive: &[bool],
) {
    #[cold]
    fn keep_positive(sum: &mut [f64], x: &[f64], change: &[f64]) {
        for (i, sum) in sum.iter_mut().enumerate().filter(|own| *own.1 <= 0.0) {
            *sum = if x[i] > 0.0 { x[i] * (change[i] / x[i]).exp() } else { x[i] };
        }
    }
    widest(
        #[inline(always)]
        || {
            for (((sum, x), change), &stays_positive) in
                sums.iter_mut().zip(x).zip(change).zip(stays_positive)
            {
                sum.set(|i| x[i] + change[i]);
                if stays_positive && sum.iter().fold(false, |any, &sum| any | (sum <= 0.0)) {
                    keep_positive(&mut sum.0, &x.0, &change.0);
                }
            }
        },
    );
}

/// Returns the index of the first run in which one of `states` is not finite.
fn first_not_finite<const N: usize>(states: &[Row<N>]) -> Option<usize> {
    let is_finite = widest(
        #[inline(always)]
        || {
            let mut all = true;
            for row in states {
                (0..N).for_each(|i| all &= row[i].abs() <= f64::MAX);
            }
            all
        },
    );
    if is_finite { None } else { (0..N).find(|&i| states.iter().any(|row| !row[i].is_finite())) }
}

/// The time, states and delayed terms that a program reads at a fraction of the step in progress.
struct Inputs<'a, const N: usize> {
    past: &'a Past<'a, N>,
    fraction: f64,
    state: &'a [Row<N>],
}

/// The place of a delayed value.
enum Delayed<'a, const N: usize> {
    /// The value is the same in all runs.
    Shared(f64),
    /// The value lies at this fraction of the way from the first row to the second.
    Between(&'a Row<N>, &'a Row<N>, f64),
}

impl<const N: usize> Inputs<'_, N> {
    /// Finds the value of `state` at the time `delay` ago, in the history or between grid points. The
    /// value is NaN if `delay` is negative or NaN.
    #[inline(always)]
    fn locate(&self, state: usize, delay: f64) -> Delayed<'_, N> {
        let Past { system, step, steps, .. } = *self.past;
        let exact = steps as f64 + self.fraction - delay / step;
        let nearest = exact.round_ties_even();
        let position = if (exact - nearest).abs() < ON_GRID { nearest } else { exact };
        if delay < 0.0 || delay.is_nan() {
            return Delayed::Shared(f64::NAN);
        }
        // The solution may jump at the start. A step that ends at the delayed image of that jump
        // must see the history's side of it.
        if position < 0.0 || position == 0.0 && self.fraction > 0.0 {
            return Delayed::Shared(system.model.history_of(state, system.start + position * step));
        }
        let before = (position as usize).min(steps);
        let (first, beyond) = (&self.past.states(steps - before)[state], position - before as f64);
        match before < steps {
            _ if beyond == 0.0 => Delayed::Between(first, first, 0.0),
            true => Delayed::Between(first, &self.past.states(steps - before - 1)[state], beyond),
            false => Delayed::Between(first, &self.state[state], beyond / self.fraction),
        }
    }
}

// A path is not differentiable, so the 0 of a block program stands for its derivative. Only
// Milstein's term for a state-dependent delay asks for one.
impl<const N: usize> BlockSource<N> for Inputs<'_, N> {
    #[inline(always)]
    fn time(&self) -> f64 {
        self.past.time(self.fraction)
    }

    #[inline(always)]
    fn state(&self, index: usize) -> &Row<N> {
        &self.state[index]
    }

    #[inline(always)]
    fn delayed(&self, state: usize, delay: f64, out: &mut Row<N>) {
        match self.locate(state, delay) {
            Delayed::Shared(value) => *out = Row([value; N]),
            Delayed::Between(first, second, share) => {
                out.set(|i| first[i] + (second[i] - first[i]) * share)
            }
        }
    }

    #[inline(never)]
    fn delayed_in_run(&self, state: usize, delay: f64, run: usize) -> f64 {
        match self.locate(state, delay) {
            Delayed::Shared(value) => value,
            Delayed::Between(first, second, share) => {
                first[run] + (second[run] - first[run]) * share
            }
        }
    }
}
