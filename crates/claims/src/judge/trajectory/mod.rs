//! Judges `trajectory` claims: the state of a simulation at one time or where an expression first
//! reaches zero, its extremes up to then, or its derivative with respect to a parameter.
//!
//! The simulation is run at two fixed relative tolerances, which replace the setup's. Both runs
//! must give the same verdict and nearly the same state, which a chaotic run does not. Their
//! difference also estimates the error, and a discrepancy within that error refutes nothing.

mod scan;

use super::predicate::Predicate;
use super::valuation::Valuation;
use super::{Judgement, Verdict};
use crate::Obstacle;
use crate::setup::Setup;
use analysis::{Silent, SimulateOptions};
use dde_core::{Solver, Warning};
use dde_math::Formula;
use scan::Scan;

/// Relative tolerances of the coarse and the fine run.
const TOLERANCES: [f64; 2] = [1e-10, 1e-12];
/// Relative tolerances of the two runs with diffusion, where the grid limits the accuracy anyway.
const TOLERANCES_IN_SPACE: [f64; 2] = [1e-8, 1e-10];
/// Fraction of each state's scale within which the two runs must agree.
const STATE_AGREEMENT: f64 = 1e-4;

/// Assumed bound on the error of the fine run, as a multiple of the difference between the runs.
const ERROR_MARGIN: f64 = 10.0;

/// The fraction of its scale by which a state may be wrong, even if both runs agree. It keeps a
/// value such as −1e-18 from refuting that a state is never negative.
const ABSOLUTE_ERROR: f64 = 1e-13;

/// The time and position at which a claim reads a simulation.
#[derive(Clone, Debug)]
pub(crate) struct TrajectoryQuery {
    pub(crate) time: f64,
    /// The time from which zeros and extremes are sought.
    pub(crate) from: f64,
    /// Two formulas at whose first equality the run stops, at the latest at `time`.
    pub(crate) until: Option<Box<[Formula; 2]>>,
    /// The point in space, for a model with diffusion.
    pub(crate) position: Option<f64>,
    /// A parameter's name, if each state and definition in the claim stands for its derivative with
    /// respect to that parameter.
    pub(crate) sensitivity: Option<String>,
}

/// The prefixes of the names of extremes. Each has the sign that turns the extreme into a maximum,
/// and whether its time is meant.
const EXTREMES: [(&str, f64, bool); 4] = [
    ("max_", 1.0, false),
    ("min_", -1.0, false),
    ("time_of_max_", 1.0, true),
    ("time_of_min_", -1.0, true),
];

/// Returns whether `name` has the form of an extreme, such as `max_x`, or of its time.
pub(super) fn is_extreme(name: &str) -> bool {
    EXTREMES.iter().any(|extreme| name.starts_with(extreme.0))
}

/// Returns the extreme called `name` of a state or a named quantity over `window`, or its time.
fn extreme(setup: &Setup, scan: &Scan<'_>, window: [f64; 2], name: &str) -> Result<f64, Obstacle> {
    let names = setup.names().split_off(setup.model.parameter_names().len());
    let resolve = |&(prefix, sign, is_time): &(&str, f64, bool)| {
        let subject = name.strip_prefix(prefix)?;
        Some((names.iter().position(|known| known == subject)?, sign, is_time))
    };
    let unknown = || {
        Obstacle::other(format!(
            "`{name}` names no state or definition of the model file; a definition in the paper \
                 file has no extremes"
        ))
    };
    let (index, sign, is_time) = EXTREMES.iter().find_map(resolve).ok_or_else(unknown)?;
    let (time, value) = scan.maximum(window, &|_, values| sign * values[index])?;
    Ok(if is_time { time } else { sign * value })
}

/// The values that a claim can cite from one run.
struct Readings {
    state: Vec<f64>,
    quantities: Vec<f64>,
    time: f64,
    /// The extremes that the claim cites, and their times.
    extremes: Vec<f64>,
}

impl Readings {
    fn valuation(&self, setup: &Setup) -> Valuation {
        let extremes = Vec::from_iter(self.extremes.iter().map(|&value| (value, 0.0)));
        let valuation = Valuation::along_run(setup, &self.state, &self.quantities);
        let enclosures = valuation.enclosures.clone();
        Valuation {
            enclosures,
            ..valuation.with_measured(&[(self.time, 0.0)]).with_cited(&extremes)
        }
    }

    /// Returns whether `predicate` fails for all values within the errors of these. Each value has
    /// its own error, which its difference from the `coarse` one gives.
    fn refutes(&self, coarse: &Self, setup: &Setup, predicate: &Predicate) -> bool {
        let (fine, coarse) = (self.valuation(setup), coarse.valuation(setup));
        let scales =
            Vec::from_iter(setup.model.state_names().iter().zip(&setup.model.scales().states));
        let floor = |name: &str| {
            let subject = ["max_", "min_"].iter().find_map(|prefix| name.strip_prefix(prefix));
            let state =
                scales.iter().find(|state| state.0 == name || Some(&state.0[..]) == subject);
            // A printed number may be tiny, and is then meant to its own digits.
            state
                .filter(|_| predicate.numbers().is_empty())
                .map_or(0.0, |state| ABSOLUTE_ERROR * state.1)
        };
        let (names, first_cited) = (setup.names(), fine.floats.len() - predicate.cited.len());
        let widened = |i: usize| {
            let name = names.get(i).or_else(|| predicate.cited.get(i.checked_sub(first_cited)?));
            let error = ERROR_MARGIN * (fine.floats[i] - coarse.floats[i]).abs()
                + name.map_or(0.0, |name| floor(name));
            if error > 0.0 { fine.error_bounds[i].inflated(error) } else { fine.error_bounds[i] }
        };
        let enclosures = Ok((0..fine.floats.len()).map(widened).collect());
        predicate.judge(&Valuation { enclosures, ..fine }).certificate.is_ok()
    }
}

/// The values of one run at the claim's time and position.
struct RunValues {
    state: Vec<f64>,
    /// The values of the model's named quantities.
    quantities: Vec<f64>,
    /// Each warning, and whether it is only a remark on a run that is correct for the model as
    /// written. A remark does not invalidate a confirmation.
    warnings: Vec<(String, bool)>,
}

impl TrajectoryQuery {
    /// Simulates at both tolerances, and judges `predicate` on the fine run.
    pub(super) fn judge(
        &self,
        setup: &Setup,
        predicate: &Predicate,
    ) -> Result<Judgement, Obstacle> {
        let judge = |rtol: f64| {
            let solver = setup.solver.clone().rtol(rtol).max_work(crate::budget::TRAJECTORY);
            let (time, extremes) = self.search(setup, &solver, &predicate.cited)?;
            let RunValues { mut state, quantities, warnings } =
                Self { time, ..self.clone() }.simulate(setup, solver, &predicate.variables())?;
            state.resize(setup.model.state_names().len(), 0.0);
            let readings = Readings { state, quantities, time, extremes };
            let mut judgement =
                predicate.judge(&readings.valuation(setup)).with_state(&readings.state);
            for (warning, is_remark) in warnings {
                if !is_remark || judgement.verdict != Verdict::Confirmed {
                    judgement = judgement
                        .inconclusive(format!("The simulation gives a warning: {warning}."));
                }
            }
            Ok::<_, Obstacle>((judgement, readings))
        };
        let [loose, tight] = if self.position.is_some() { TOLERANCES_IN_SPACE } else { TOLERANCES };
        let (coarse, coarse_readings) = judge(loose)?;
        let (fine, readings) = judge(tight)?;
        let (state, coarse_state) = (&readings.state, &coarse_readings.state);
        if fine.verdict == Verdict::Refuted && !readings.refutes(&coarse_readings, setup, predicate)
        {
            return Ok(fine.inconclusive("The error of the run is as large as the discrepancy."));
        }
        let scales = setup.model.scales_at(state);
        let agree = (0..state.len())
            .all(|i| (coarse_state[i] - state[i]).abs() < STATE_AGREEMENT * scales[i]);
        Ok(match coarse.verdict == fine.verdict && agree {
            true => fine,
            false => fine.inconclusive("The result changes with the tolerance."),
        })
    }

    /// Returns the time at which the claim reads the run, and the extremes `cited` up to then.
    fn search(
        &self,
        setup: &Setup,
        solver: &Solver,
        cited: &[String],
    ) -> Result<(f64, Vec<f64>), Obstacle> {
        if self.until.is_none() && cited.is_empty() {
            return Ok((self.time, Vec::new()));
        }
        if self.position.is_some() || self.sensitivity.is_some() {
            let refusal = "`until` and extremes cover neither diffusion nor `sensitivity`";
            return Err(Obstacle::other(refusal.into()));
        }
        let scan = Scan::new(&setup.model, solver, self.time);
        let time = match self.until.as_deref() {
            None => self.time,
            Some([left, right]) => scan.first_zero(self.from, &|t, values| {
                let values = [setup.model.parameters(), values, &[t, t]].concat();
                left.evaluate(&values) - right.evaluate(&values)
            })?,
        };
        let extremes = cited.iter().map(|name| extreme(setup, &scan, [self.from, time], name));
        Ok((time, extremes.collect::<Result<_, _>>()?))
    }

    /// Runs one simulation with `solver`. Fails if the run fails or an event stops it early.
    /// `variables` are the indices of the variables that the claim uses.
    fn simulate(
        &self,
        setup: &Setup,
        solver: Solver,
        variables: &[usize],
    ) -> Result<RunValues, Obstacle> {
        let model = &setup.model;
        let stopped =
            || Obstacle::other(format!("an event stops the run before t = {}", self.time));
        let new_warnings = |warnings: Vec<String>| {
            let fresh = warnings.into_iter().filter(|warning| !model.cautions().contains(warning));
            fresh.map(|warning| (warning, false)).collect()
        };
        let mut options = SimulateOptions::new(self.time);
        options.at = vec![self.time];
        options.solver = solver;
        if let Some(position) = self.position {
            options.columns = model.quantity_names();
            let field = analysis::field(model, &options, &Silent)?;
            field.error.clone().map_or(Ok(()), Err)?;
            let mut state =
                field.at(position).columns().into_iter().next().ok_or_else(stopped)?.to_vec();
            let quantities = state.split_off(model.declared_states().len());
            return Ok(RunValues { state, quantities, warnings: new_warnings(field.warnings) });
        }
        if let Some(parameter) = &self.sensitivity {
            options.sensitivity = vec![parameter.clone()];
            let first = model.parameter_names().len() + model.state_names().len();
            let used =
                (first..).zip(model.quantity_names()).filter(|own| variables.contains(&own.0));
            options.columns = used.map(|own| own.1).collect();
            let run = analysis::simulate(model, &options, &Silent)?;
            run.error.map_or(Ok(()), Err)?;
            let slopes = run.sensitivities.iter().flat_map(|named| named.values()).next();
            let slopes = slopes.filter(|series| series.values.ncols() > 0).ok_or_else(stopped)?;
            let slope = |name: &String| slopes.get(name).map_or(f64::NAN, |values| values[0]);
            let state = model.declared_states().iter().map(slope).collect();
            let quantities = model.quantity_names().iter().map(slope).collect();
            return Ok(RunValues { state, quantities, warnings: new_warnings(run.warnings) });
        }
        let samples = options.solver.quantities(model.quantity_names()).sample(
            model,
            self.time,
            &options.at,
        )?;
        let summary = samples.summary;
        if summary.time < self.time {
            return Err(Obstacle::StoppedByEvent { time: summary.time });
        }
        let described = |warning: &Warning| {
            (warning.to_string(), matches!(warning, Warning::EventAtStart { .. }))
        };
        Ok(RunValues {
            warnings: summary.warnings.iter().map(described).collect(),
            state: summary.state,
            quantities: samples.quantities.concat(),
        })
    }
}
