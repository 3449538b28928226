//! The derivatives of a run by some parameters.

use super::SimulateOptions;
use super::recording::Recording;
use crate::error::{AnalysisError, Result};
use crate::observer::Journal;
use crate::text::rounded;
use crate::trajectory::Series;
use crate::values::Named;
use dde_core::Model;
use ndarray::Array2;

/// The run that carries the derivatives should be within this of the plain one, relatively.
const AGREEMENT: f64 = 1e-3;

/// The names as the model spells them, and their places.
pub(crate) fn parameters(model: &Model, names: &[String]) -> Result<(Vec<String>, Vec<usize>)> {
    let names: Vec<String> = names.iter().map(|name| model_file::canonical_name(name)).collect();
    if let Some(k) = (0..names.len()).find(|&k| names[..k].contains(&names[k])) {
        return Err(AnalysisError::Input(format!(
            "the sensitivity to `{}` is asked for twice",
            names[k]
        )));
    }
    let places = names
        .iter()
        .map(|name| model.parameter_index(name))
        .collect::<std::result::Result<_, _>>()?;
    Ok((names, places))
}

/// The derivatives of the `plain` run of a model, at its times.
pub(super) fn of_run(
    model: &Model,
    options: &SimulateOptions,
    plain: &Recording,
    journal: &mut Journal<'_>,
) -> Result<Named<Series>> {
    let (names, places) = parameters(model, &options.sensitivity)?;
    let n = model.state_names().len();
    // Where a population needs its logarithm, so does its derivative.
    let sinks = plain.run.as_ref().is_ok_and(|run| !run.logarithms_taken.is_empty())
        || options.solver.settings().3;
    let (can, before) = (model.logarithms_at_start(), model.history_at(options.from));
    let logarithms: Vec<bool> = (0..n).map(|i| sinks && can[i] && before[i] > 0.0).collect();
    for &(state, _) in
        plain.run.iter().flat_map(|run| &run.logarithms_taken).filter(|taken| !logarithms[taken.0])
    {
        journal.warn(format!(
            "`{}` starts at zero and sinks deep, and its sensitivities after that are unreliable",
            model.state_names()[state]
        ));
    }

    let solver = options.solver.clone().logarithmic(false);
    let extended = model.with_sensitivities(&places, &logarithms)?;
    let found = Recording::new(
        &extended,
        &SimulateOptions { solver, ..options.clone() },
        &[],
        journal.observer,
    )?;
    if let (Err(error), Ok(_)) = (&found.run, &plain.run) {
        journal
            .warn(format!("the sensitivities are not finite or not defined throughout: {error}"));
    }
    let value = |row: usize, time: usize| match found.times.get(time) {
        Some(t) if (t - plain.times[time]).abs() <= 1e-6 * (options.to - options.from) => {
            found.values[(row, time)]
        }
        _ => f64::NAN,
    };
    let state =
        |i: usize, time: usize| if logarithms[i] { value(i, time).exp() } else { value(i, time) };
    let strays = |i: usize| {
        // What has decayed far below the state's usual size is only as exact as the absolute tolerance.
        let least = AGREEMENT * model.sizes().states[i];
        let size = plain.values.row(i).fold(least, |most: f64, x| most.max(x.abs()));
        let tolerance = AGREEMENT.max(100.0 * options.solver.settings().0) * size;
        (0..plain.times.len())
            .find(|&time| (state(i, time) - plain.values[(i, time)]).abs() > tolerance)
    };
    if let Some(time) = (0..n).filter_map(strays).min() {
        let time = rounded(plain.times[time], 6);
        journal.warn(format!(
            "at t = {time} the solution depends on the steps taken, as in \
            chaos or at a jump, so its sensitivities there are unreliable"
        ));
    }

    let shown = model.declared_states();
    let series = |copy: usize| Series {
        names: shown.to_vec(),
        values: Array2::from_shape_fn((shown.len(), plain.times.len()), |(i, time)| {
            value(copy * n + i, time) * if logarithms[i] { state(i, time) } else { 1.0 }
        }),
    };
    Ok(Named::new(&names, (1..=names.len()).map(series)))
}
