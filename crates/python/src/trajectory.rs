//! Converts a single trajectory. Its text and its JSON take longer than a short run, so they are made
//! only when Python asks for them.

use crate::result_data::{PendingViews, ResultData};
use analysis::Simulation;
use numpy::ndarray::{Array2, ArrayD, Axis, stack};
use report::ReportError;
use std::mem::{replace, take};

/// The number of values from which a run's arrays are moved to NumPy, and not copied. Its text and
/// its JSON are then made at once.
const LARGE: usize = 100_000;

/// Returns the arrays and the names of `run`.
pub(crate) fn data(run: Simulation) -> Result<ResultData, ReportError> {
    let (states, columns) = (&run.trajectory.states, &run.columns);
    let sensitivities = Vec::from_iter(run.sensitivities.iter().flat_map(|named| named.iter()));
    let names = [
        states.names.clone(),
        columns.names.clone(),
        sensitivities.iter().map(|own| own.0.into()).collect(),
        sensitivities.first().map_or(Vec::new(), |own| own.1.names.clone()),
    ];
    let views = Vec::from_iter(sensitivities.iter().map(|own| own.1.values.view()));
    let derivatives = stack(Axis(0), &views).ok().map(|all| ("sensitivities", all.into_dyn()));
    let failure = run.error.as_ref().map(ToString::to_string);
    let mut data = if states.values.len() + columns.values.len() >= LARGE {
        with_views(run)?
    } else {
        let arrays = named([
            run.trajectory.t.clone().into_dyn(),
            states.values.clone().into_dyn(),
            columns.values.clone().into_dyn(),
        ]);
        let pending = Some(PendingViews(Box::new(move || with_views(run.clone()))));
        ResultData { arrays, pending, ..ResultData::default() }
    };
    data.arrays.extend(derivatives);
    Ok(ResultData { names: Some(names), failure, ..data })
}

/// Returns the text, the JSON and the arrays of `run`. The arrays are empty lists in the JSON.
fn with_views(run: Simulation) -> Result<ResultData, ReportError> {
    let mut run = run.with_populations();
    let text = run.to_string();
    let take_values =
        |values: &mut Array2<f64>| replace(values, Array2::zeros((values.nrows(), 0))).into_dyn();
    let arrays = named([
        take(&mut run.trajectory.t).into_dyn(),
        take_values(&mut run.trajectory.states.values),
        take_values(&mut run.columns.values),
    ]);
    Ok(ResultData { text, arrays, ..ResultData::new(&run)? })
}

fn named(arrays: [ArrayD<f64>; 3]) -> Vec<(&'static str, ArrayD<f64>)> {
    ["t", "states", "columns"].into_iter().zip(arrays).collect()
}
