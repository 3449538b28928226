//! What a simulation does in the long run.

use crate::ComputeError;
use crate::setup::Setup;
use analysis::text::rounded;
use dde_core::{Extrema, Failure, Feature, SolveError, Warning};
use dynamics::{Orbit, lyapunov_exponents, time_scale};
use stability::StabilityError;

/// A run lasts for so many time scales at first.
pub(crate) const FIRST_HORIZON: f64 = 100.0;
/// A run is not made longer once it has taken this many steps.
const MOST_STEPS: u64 = 200_000;
/// A run has settled when it swings by less than this, relative to the size of each state.
pub(crate) const SETTLED: f64 = 1e-7;
/// This close to a stable equilibrium, a fading run is left to the linearization.
const NEARBY: f64 = 5e-3;

/// A run that is taken as it looks lasts so many times the usual first horizon. Heights within this
/// fraction of its swing look alike, and up to so many are told apart.
const LONG_LOOK: f64 = 20.0;
const LAST_DOUBLINGS: u32 = 3;
const LOOKS_ALIKE: f64 = 0.02;
const MOST_HEIGHTS: usize = 4;

/// What a simulation was seen to do.
#[derive(Debug)]
pub(crate) enum Observation {
    Converges(Vec<f64>),
    /// To a steady state that is not constant in space, with the least values.
    Pattern(Vec<f64>),
    /// With its peaks in a period.
    Periodic(Box<Orbit>, usize),
    /// The leading Lyapunov exponent and its standard error.
    Chaotic(f64, f64),
    /// The evidence.
    Growing(String),
    /// Taken as it looks: with so many heights of peaks in turn, or with no order in them.
    Apparent(Option<usize>),
    /// Bounded as far as it was run, and none of the above; with the least values.
    Irregular(Vec<f64>),
}

/// Runs to ever later times, each time looking at the second half.
struct Watch {
    /// With the states that only count left at their start, as their growth is not the model's.
    setup: Setup,
    end: f64,
    scales: Vec<f64>,
}

impl Watch {
    /// The run so far, in logarithmic form if a population sinks too low for the plain one.
    fn look(&self) -> Result<Extrema, SolveError> {
        let (solver, model) =
            (self.setup.solver.clone().max_steps(20 * MOST_STEPS), &self.setup.model);
        let run = solver.extrema(model, 0.5 * self.end, self.end);
        let sank = |run: &Extrema| {
            run.summary
                .warnings
                .iter()
                .any(|warning| matches!(warning, Warning::BelowTolerance { .. }))
        };
        match run.as_ref().map_or(true, sank) && model.positive_states().contains(&true) {
            true => solver.logarithmic(true).extrema(model, 0.5 * self.end, self.end).or(run),
            false => run,
        }
    }

    /// What the second half of one run shows in a plot, with no check that it is right. While it
    /// grows, it is made twice as long up to so many times.
    fn appearance(&self, end: f64, doublings: u32) -> Result<Observation, ComputeError> {
        let Setup { model, solver, .. } = &self.setup;
        let run = solver.extrema(model, 0.5 * end, end)?;
        let swings = |i: &usize| run.max[*i] - run.min[*i] > LOOKS_ALIKE * self.scales[*i];
        let Some(last) = (0..run.max.len()).rfind(swings) else {
            return Ok(Observation::Converges(run.summary.state));
        };
        let heights: Vec<f64> = run.peaks[last].iter().map(|peak| peak.value).collect();
        if heights.len() < 2 * MOST_HEIGHTS {
            return Ok(Observation::Irregular(run.min));
        }
        let unseen = LOOKS_ALIKE * (run.max[last] - run.min[last]);
        let has_risen = heights[heights.len() - 1] > heights[0] + unseen;
        if has_risen && heights.windows(2).all(|pair| pair[1] > pair[0]) {
            return match doublings.checked_sub(1) {
                Some(fewer) => self.appearance(2.0 * end, fewer),
                None => Ok(Observation::Growing("Each peak exceeds the one before.".into())),
            };
        }
        let repeats = |period: &usize| {
            heights.iter().zip(&heights[*period..]).all(|(a, b)| (a - b).abs() < unseen)
        };
        Ok(Observation::Apparent((1..=MOST_HEIGHTS).find(repeats)))
    }

    fn largest(&self, of: impl Fn(usize) -> f64) -> f64 {
        (0..self.scales.len()).map(|i| of(i) / self.scales[i]).fold(0.0, f64::max)
    }

    /// Goes on while the swing keeps shrinking or growing. `Err` holds a run that does neither.
    fn trend(&mut self) -> Result<Result<Observation, Extrema>, ComputeError> {
        let (mut swings, mut sizes) = (Vec::<f64>::new(), Vec::<(f64, f64)>::new());
        loop {
            let run = match self.look() {
                Err(SolveError::Stopped { reason: Failure::BlowUp, time, .. }) => {
                    return Ok(Ok(Observation::Growing(format!(
                        "The solution blows up at t = {}.",
                        rounded(time, 6)
                    ))));
                }
                run => run?,
            };
            let mut warnings = run.summary.warnings.iter();
            if let Some(damped) = warnings.find(|warning| matches!(warning, Warning::Damped { .. }))
            {
                return Err(ComputeError::NoAnswer(damped.to_string()));
            }
            let swing = self.largest(|i| run.max[i] - run.min[i]);
            sizes.push((self.end, self.largest(|i| run.max[i].max(-run.min[i]))));
            // A population that is merely very small may yet come back.
            let is_recovering = run
                .summary
                .state
                .iter()
                .zip(&run.min)
                .any(|(&last, &least)| least >= 0.0 && last > 1.01 * least);
            if swing < SETTLED && !is_recovering && self.is_attracting(&run.summary.state) {
                return Ok(Ok(Observation::Converges(run.summary.state)));
            }
            let is_fading = swing < NEARBY && swings.last().is_some_and(|&last| last > 5.0 * swing);
            if is_fading && let Some(state) = self.captor(&run) {
                return Ok(Ok(Observation::Converges(state)));
            }
            if let Some(evidence) = self.growth(&run, &sizes) {
                return Ok(Ok(Observation::Growing(evidence)));
            }
            // A slow exponential trend starts small too, but doubles with the run.
            let is_steady = matches!(swings[..], [.., first, last] if {
                let (before, now) = ((last / first).ln().abs(), (swing / last).ln().abs());
                now < 0.1 && now < 1.3 * before + 1e-4
            });
            if is_steady || run.summary.stats.steps > MOST_STEPS || swings.len() > 16 {
                return Ok(Err(run));
            }
            swings.push(swing);
            self.end *= 2.0;
        }
    }

    /// The stable interior equilibrium that the run stays close to. Knowing it spares the long wait
    /// for a weakly damped oscillation to die.
    fn captor(&self, run: &Extrema) -> Option<Vec<f64>> {
        let state = stability::equilibrium_near(&self.setup.model, &run.summary.state).ok()?;
        let is_close =
            |i: usize| (run.max[i] - state[i]).max(state[i] - run.min[i]) < NEARBY * state[i].abs();
        let count =
            stability::Linearization::new(&self.setup.model, &state).ok()?.count_roots().ok()?;
        ((0..state.len()).all(is_close) && count.is_stable()).then_some(state)
    }

    /// Whether a state at which a run has come to rest can hold it. There must be an equilibrium, as a
    /// slow drift also looks like rest. An unstable one holds only a run that starts on it, or on an
    /// invariant boundary, and a population that has merely underflowed is not on one.
    fn is_attracting(&self, state: &[f64]) -> bool {
        let model = &self.setup.model;
        let rest = match stability::equilibrium_near(model, state) {
            Err(StabilityError::NoEquilibrium(_)) => return model.has(Feature::Switching),
            Err(_) => return true,
            Ok(rest) => rest,
        };
        let count =
            stability::Linearization::new(model, &rest).and_then(|linear| linear.count_roots());
        let is_close = self.largest(|i| (state[i] - rest[i]).abs()) < NEARBY;
        // On a switch, or in a continuum of equilibria, the linearization decides nothing.
        let Some(count) = count.ok().filter(|count| is_close || count.on_axis > 0) else {
            return is_close || model.has(Feature::Switching);
        };
        let start = model.start_state(0.0);
        let has_vanished = (0..state.len()).any(|i| {
            (start[i] > 0.0 || state[i] > 0.0) && state[i].abs() < SETTLED * self.scales[i]
        });
        let is_on_boundary = (0..state.len()).any(|i| start[i] == 0.0 && state[i] == 0.0);
        // A run that came from afar and stays is on the stable manifold, as by a symmetry.
        let has_come_from_afar = self.largest(|i| (state[i] - start[i]).abs()) > NEARBY;
        count.unstable == 0
            || !has_vanished && (is_on_boundary || start == state || has_come_from_afar)
    }

    /// Growth counts once the state is thirty times its usual size, has grown over each of
    /// the last doublings of the run, and its peaks rise without exception.
    fn growth(&self, run: &Extrema, sizes: &[(f64, f64)]) -> Option<String> {
        let [.., (_, first), (_, second), (_, last)] = sizes[..] else { return None };
        let lead = (0..self.scales.len())
            .find(|&i| run.max[i].max(-run.min[i]) / self.scales[i] == last)?;
        let rises = run.peaks[lead].windows(2).all(|pair| pair[1].value > pair[0].value);
        let is_clear = last > 30.0 && last > 1.3 * second && second > 1.3 * first && rises;
        let reached =
            |k: usize| format!("{} by t = {}", rounded(sizes[k].1, 3), rounded(sizes[k].0, 4));
        is_clear.then(|| {
            let steps: Vec<String> = (sizes.len() - 3..sizes.len()).map(reached).collect();
            let growth =
                format!("As a multiple of its usual size, the state reaches {}.", steps.join(", "));
            format!("Each peak exceeds the one before. {growth}")
        })
    }
}

impl Observation {
    /// The same without a name for what a bounded run does, which spares the search for one.
    pub(crate) fn of_bounds(setup: &Setup, horizon: Option<f64>) -> Result<Self, ComputeError> {
        Ok(watch(setup, horizon)?.trend()?.unwrap_or_else(|run| Self::Irregular(run.min)))
    }

    /// The same with a name for a run whose peaks plainly repeat.
    pub(crate) fn without_orbits(
        setup: &Setup,
        horizon: Option<f64>,
    ) -> Result<Self, ComputeError> {
        let mut watch = watch(setup, horizon)?;
        let run = match watch.trend()? {
            Ok(observation) => return Ok(observation),
            Err(run) => run,
        };
        Ok(match watch.appearance(watch.end, 0)? {
            repeating @ Self::Apparent(Some(1)) => repeating,
            _ => Self::Irregular(run.min),
        })
    }

    pub(crate) fn new(setup: &Setup, horizon: Option<f64>) -> Result<Self, ComputeError> {
        if setup.model.domain().is_some() {
            return crate::in_space::observe(setup, horizon);
        }
        let (model, mut watch) = (&setup.model, watch(setup, horizon)?);
        if setup.takes_runs_as_they_look {
            return watch.appearance(horizon.unwrap_or(LONG_LOOK * watch.end), LAST_DOUBLINGS);
        }
        let run = match watch.trend()? {
            Ok(observation) => return Ok(observation),
            Err(run) => run,
        };
        // Under periodic coefficients there may be a stable solution that the run has not found.
        let is_on = |orbit: &Orbit| {
            let (own, state) =
                (orbit.at(run.summary.time.rem_euclid(orbit.period())), &run.summary.state);
            !orbit.is_forced()
                || orbit.is_stable() && watch.largest(|i| (own[i] - state[i]).abs()) < NEARBY
        };
        if let Some(orbit) = Orbit::from_simulation(model).ok().filter(is_on) {
            let peaks = peaks(&orbit, &model.sizes().states);
            return Ok(Self::Periodic(Box::new(orbit), peaks));
        }
        let found = lyapunov_exponents(
            model,
            &setup.solver.clone().rtol(1e-7),
            (4.0 * watch.end).max(2000.0 * time_scale(model)),
            1,
        )?;
        let (exponent, error) = (found.exponents[0], found.standard_errors[0]);
        Ok(if exponent > 5.0 * error && found.warnings.is_empty() {
            Self::Chaotic(exponent, error)
        } else {
            Self::Irregular(run.min)
        })
    }
}

fn watch(setup: &Setup, horizon: Option<f64>) -> Result<Watch, ComputeError> {
    let model = setup.model.without_counting()?;
    let mut scales = model.scales_at(&model.start_state(0.0));
    for (scale, guess) in scales.iter_mut().zip(setup.guess().unwrap_or_default()) {
        *scale = if guess.is_finite() { scale.max(guess.abs()) } else { *scale };
    }
    let end = horizon.unwrap_or_else(|| FIRST_HORIZON * time_scale(&model));
    // The half of the run that is looked at must come after the last change of the equations.
    let end = model.last_change_after(0.5 * end).map_or(end, |last| 2.0 * (last + end));
    Ok(Watch { setup: Setup { model, ..setup.clone() }, end, scales })
}

/// The peaks in one period that rise above the middle of the range, of the last state that has a range.
fn peaks(orbit: &Orbit, sizes: &[f64]) -> usize {
    let (least, most, samples) = (orbit.min(), orbit.max(), 2000);
    let oscillates = |&i: &usize| most[i] - least[i] > 1e-7 * most[i].abs().max(sizes[i]);
    let last = (0..most.len()).rfind(oscillates).unwrap_or(0);
    let middle = 0.5 * (most[last] + least[last]);
    let is_high: Vec<bool> = (0..=samples)
        .map(|k| orbit.at(orbit.period() * f64::from(k) / f64::from(samples))[last] > middle)
        .collect();
    is_high.windows(2).filter(|pair| !pair[0] && pair[1]).count()
}
