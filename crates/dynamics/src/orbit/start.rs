//! From a simulation to a periodic orbit.

use super::newton::{Cycle, Problem};
use super::profile::{Profile, uniform_mesh};
use super::{DEEP, Orbit};
use crate::{DynamicsError, require_smooth, time_scale};
use dde_core::{Model, Solution, Solver};

/// The most peaks that one period may hold.
const MOST_PEAKS: usize = 64;
/// Longer simulations are not tried once one has taken this many steps.
const MOST_STEPS: u64 = 100_000;

/// The size of each state, from its least and greatest value.
pub(super) fn scales_of(ranges: &[(f64, f64)]) -> Vec<f64> {
    let sizes = ranges.iter().map(|range| range.0.abs().max(range.1.abs()));
    let largest = sizes.clone().fold(0.0, f64::max);
    sizes.map(|size| if size > 0.0 { size } else { largest }).collect()
}

pub(super) fn from_simulation(model: &Model) -> Result<Orbit, DynamicsError> {
    require_smooth(model, &[])?;
    let mut is_deep = false;
    let plain = settled_orbit(model, &[], &mut is_deep);
    if (is_deep || matches!(plain, Err(DynamicsError::Solve(_))))
        && let Ok((model, logarithms)) = model.in_logarithms()
        && let Ok(orbit) = settled_orbit(&model, &logarithms, &mut is_deep)
    {
        return Ok(orbit);
    }
    plain
}

/// Also notes whether a population that does not die out falls deep.
fn settled_orbit(
    model: &Model,
    logarithms: &[bool],
    is_deep: &mut bool,
) -> Result<Orbit, DynamicsError> {
    let (solver, start) =
        (Solver::new().rtol(1e-9).extrema_kept(2 * MOST_PEAKS), model.start_state(0.0));
    let mut end = 60.0 * time_scale(model);
    for _ in 0..24 {
        let late = solver.extrema(model, 0.5 * end, end)?;
        let dips = |i: usize| late.min[i] < DEEP * late.max[i] && late.max[i] > 1e-6 * start[i];
        *is_deep =
            model.positive_states().iter().enumerate().any(|(i, &positive)| positive && dips(i));
        let ranges: Vec<(f64, f64)> =
            late.min.iter().copied().zip(late.max.iter().copied()).collect();
        // A state that dies out is measured against where it came from.
        let scales: Vec<f64> = scales_of(&ranges)
            .iter()
            .zip(&start)
            .map(|(scale, x)| scale.max(1e-6 * x.abs()))
            .collect();
        let swing = |state: usize| (ranges[state].1 - ranges[state].0) / scales[state];
        let lead = (0..ranges.len())
            .fold(0, |lead, state| if swing(state) > swing(lead) { state } else { lead });
        if swing(lead) < 1e-6 || swing(lead).is_nan() {
            return Err(DynamicsError::NoOrbit(format!(
                "the simulation settles on the equilibrium {:?}",
                late.summary.state
            )));
        }
        let peaks: Vec<f64> = late.peaks[lead].iter().map(|peak| peak.time).collect();
        let problem = Problem {
            model: model.clone(),
            parameter: None,
            scales: scales.clone(),
            logarithms: logarithms.to_vec(),
        };
        if peaks.len() > 2
            && let Some(orbit) =
                closing_orbit(&problem, &solver.solve(model, end)?, &peaks, swing(lead))
        {
            return Ok(orbit);
        }
        if late.summary.stats.steps > MOST_STEPS {
            break;
        }
        end *= 2.5;
    }
    Err(DynamicsError::NoOrbit(format!(
        "the simulation has not become periodic by t = {end:.4e}; it may be chaotic, quasi-periodic, growing or very slow"
    )))
}

/// The orbit of least period that the end of `solution` is close to and will stay on.
fn closing_orbit(
    problem: &Problem,
    solution: &Solution,
    peaks: &[f64],
    swing: f64,
) -> Option<Orbit> {
    let (last, n) = (peaks[peaks.len() - 1], problem.scales.len());
    let at = |t: f64| solution.at(t).unwrap_or_else(|| vec![f64::NAN; n]);
    let distance = |a: Vec<f64>, b: Vec<f64>| {
        (0..n).map(|i| (a[i] - b[i]).abs() / problem.scales[i]).fold(0.0, f64::max) / swing
    };
    let mut attempts = 0;
    for count in (1..=MOST_PEAKS).take_while(|count| 2 * count < peaks.len()) {
        let period = last - peaks[peaks.len() - 1 - count];
        let phases = || (0..16 * count).map(|k| k as f64 / (16 * count) as f64);
        let misfit = phases()
            .map(|s| distance(at(last - s * period), at(last - (1.0 + s) * period)))
            .fold(0.0, f64::max);
        if misfit > 0.02 || attempts == 3 {
            continue;
        }
        attempts += 1;
        // The drift over one period is spread out, so that the first guess closes.
        let (first, closing) = (at(last - period), at(last));
        let closed = |s: f64| {
            Vec::from_iter(
                at(last - (1.0 - s) * period)
                    .iter()
                    .enumerate()
                    .map(|(i, x)| x - s * (closing[i] - first[i])),
            )
        };
        let mut profile = Profile::sampled(uniform_mesh(16 * count), n, closed);
        for _ in 0..5 {
            profile =
                Profile::sampled(profile.adapted_mesh(&problem.scales, 1e-7, 8 * count), n, closed);
        }
        let Ok(orbit) = Orbit::refined(problem, &Cycle { profile, period, value: 0.0 }) else {
            continue;
        };
        let on_orbit = |s: f64| orbit.cycle.profile.at(s);
        let gap = phases().map(|s| distance(on_orbit(s), closed(s))).fold(0.0, f64::max);
        let repeats = |parts: usize| {
            phases().all(|s| distance(on_orbit(s), on_orbit(s + 1.0 / parts as f64)) < 1e-6)
        };
        // An unstable orbit counts if the simulation stays on it, as in an invariant plane.
        if (orbit.is_stable() && gap < 0.1 || gap < 1e-5) && !(2..=count.max(2)).any(repeats) {
            return Some(orbit);
        }
    }
    None
}
