//! Forward sensitivities of a simulation: the derivatives ∂x/∂p of the states and of the output
//! columns with respect to parameters.
//!
//! `Model::with_sensitivities` extends the model by its variational equations. With n states, the
//! extended model has ∂xᵢ/∂pₖ at the index k·n + i, for k from 1. It is integrated separately from
//! the plain run, and the two solutions x are compared to detect unreliable results.
//!
//! A population (a state that is never negative) that comes very close to zero is integrated as
//! y = ln x, which keeps its relative accuracy. Its sensitivity is then ∂x/∂p = x·∂y/∂p.

use super::SimulateOptions;
use super::recording::Recording;
use crate::diagnostics::Diagnostics;
use crate::error::Result;
use crate::input::sensitivity_parameters;
use crate::observer::Silent;
use crate::text::rounded;
use crate::trajectory::Series;
use crate::values::Named;
use dde_core::internal::SensitivityRequest;
use dde_core::{Feature, Model, Warning};
use ndarray::Array2;
use std::cell::LazyCell;

/// The largest relative difference between the extended and the plain run that gives no warning,
/// unless `rtol` is loose.
const RUN_TOLERANCE: f64 = 1e-3;
/// A population below this fraction of its maximum is lost in the absolute tolerance of the
/// extended run, unless its logarithm is integrated.
const DEEP_MINIMUM: f64 = 1e-6;

/// Returns those of `columns` that sensitivities to the parameters with these `indices` cover, and
/// warns of the others.
pub(super) fn covered_columns(
    model: &Model,
    indices: &[usize],
    columns: &[String],
    diagnostics: &mut Diagnostics<'_>,
) -> Vec<String> {
    let refusal = |columns: &[String]| {
        let logarithms = vec![false; model.state_names().len()];
        let (parameters, quantities) = (indices.to_vec(), columns.to_vec());
        model.with_sensitivities(&SensitivityRequest { parameters, quantities, logarithms }).err()
    };
    if columns.is_empty() || refusal(columns).is_none() || refusal(&[]).is_some() {
        return columns.to_vec();
    }
    let is_covered = |name: &&String| {
        let cause = refusal(std::slice::from_ref(name));
        let left_out = |cause| format!("the sensitivities of `{name}` are left out: {cause}");
        diagnostics.warn_all(cause.as_ref().map(left_out));
        cause.is_none()
    };
    columns.iter().filter(is_covered).cloned().collect()
}

/// Computes the sensitivities of the `plain` run at its output times, with one series for each
/// requested parameter. A series has the declared states, and then `columns`. Its values are NaN at
/// times that the extended run did not reach.
pub(crate) fn of_run(
    model: &Model,
    options: &SimulateOptions,
    columns: &[String],
    plain: &Recording,
    diagnostics: &mut Diagnostics<'_>,
) -> Result<Named<Series>> {
    let (names, indices) = sensitivity_parameters(model, &options.sensitivity)?;
    let n = model.state_names().len();
    // If the plain run needed logarithms, so does the extended run.
    let needs_logarithms = plain.run.as_ref().is_ok_and(|run| !run.logarithms_taken.is_empty())
        || options.solver.settings().3;
    let (has_logarithm, history) =
        (LazyCell::new(|| model.logarithms_at_start()), model.history_at(options.from));
    // The plain run never takes the logarithm of a state that an event sets, so with events the
    // depth of each minimum is checked as well.
    let is_deep = |i: usize| {
        let [least, greatest] = plain.extremes[i];
        0.0 < least && least < DEEP_MINIMUM * greatest
    };
    let needs_logarithms = needs_logarithms
        || model.has(Feature::Events) && (0..n).any(|i| is_deep(i) && has_logarithm[i]);
    let stays_positive = |i: usize| {
        !model.has(Feature::Events)
            || plain.extremes[i][0] > 0.0
            || plain.run.iter().flat_map(|run| &run.logarithms_taken).any(|taken| taken.0 == i)
    };
    let mut logarithms: Vec<bool> = (0..n)
        .map(|i| needs_logarithms && has_logarithm[i] && history[i] > 0.0 && stays_positive(i))
        .collect();

    let solver = options.solver.clone().logarithmic(false);
    let extended_options = SimulateOptions { solver, sensitivity: Vec::new(), ..options.clone() };
    let run = |logarithms: &[bool]| {
        let extended = model.with_sensitivities(&SensitivityRequest {
            parameters: indices.clone(),
            quantities: columns.to_vec(),
            logarithms: logarithms.to_vec(),
        })?;
        let derivatives = extended.quantity_names();
        Recording::new(&extended, &extended_options, &derivatives, diagnostics.observer)
    };
    let mut found = run(&logarithms)?;
    // A sudden inflow into a nearly empty state is a singularity of its logarithm, so a failed run
    // is repeated without logarithms.
    if found.run.is_err() && plain.run.is_ok() && logarithms.contains(&true) {
        logarithms.fill(false);
        found = run(&logarithms)?;
    }
    for &(state, _) in
        plain.run.iter().flat_map(|run| &run.logarithms_taken).filter(|taken| !logarithms[taken.0])
    {
        if model.can_amplify(state) {
            diagnostics.warn(format!(
                "`{}` comes very close to zero, but its logarithm cannot be integrated over the \
                 whole run, so its sensitivities after that point are unreliable",
                model.state_names()[state]
            ));
        }
    }
    if let (Err(error), Ok(_)) = (&found.run, &plain.run) {
        diagnostics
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
    let first_disagreement = |i: usize| {
        let relative = RUN_TOLERANCE.max(100.0 * options.solver.settings().0);
        let magnitude = plain.values.row(i).fold(0.0, |most: f64, x| most.max(x.abs()));
        (0..plain.times.len()).find(|&time| {
            let difference = (state(i, time) - plain.values[(i, time)]).abs() / relative;
            // Values far below the state's scale are only as accurate as the absolute tolerance.
            difference > magnitude && difference > RUN_TOLERANCE * model.scales().states[i]
        })
    };
    if let Some(time) = (0..n).filter_map(first_disagreement).min() {
        let time = rounded(plain.times[time], 6);
        diagnostics.warn(format!(
            "at t = {time} the solution depends on the steps taken by the solver, as in chaos or \
             at a jump, so its sensitivities there are unreliable"
        ));
    }

    let shown = model.declared_states();
    let derivative = |block: usize, i: usize, time: usize| match i.checked_sub(shown.len()) {
        Some(column) => value((1 + names.len()) * n + (block - 1) * columns.len() + column, time),
        None => value(block * n + i, time) * if logarithms[i] { state(i, time) } else { 1.0 },
    };
    let shape = (shown.len() + columns.len(), plain.times.len());
    let series = |block: usize| Series {
        names: [shown, columns].concat(),
        values: Array2::from_shape_fn(shape, |(i, time)| derivative(block, i, time)),
    };
    let all: Vec<Series> = (1..=names.len()).map(series).collect();

    let derivatives_exist = || {
        indices
            .iter()
            .zip(&all)
            .all(|(&index, own)| matches_one_sided_differences(model, options, index, own))
    };
    for warning in found.run.iter().flat_map(|run| &run.warnings) {
        match warning {
            Warning::CoincidentJumps { .. } if derivatives_exist() => {}
            Warning::CoincidentJumps { .. } | Warning::Quadrature => diagnostics.warn(warning),
            // The plain run has reported the other warnings, with the model's own state names.
            _ => {}
        }
    }
    Ok(Named::new(&names, all))
}

/// Returns `true` if the one-sided difference quotients in the parameter with this index agree with
/// its sensitivities `found`, so that the derivative exists.
///
/// One output time in 20 may disagree, as it may lie on a jump. A side that cannot be integrated is
/// ignored, but at least one side must agree.
fn matches_one_sided_differences(
    model: &Model,
    options: &SimulateOptions,
    index: usize,
    found: &Series,
) -> bool {
    const RELATIVE_STEP: f64 = 1e-6;
    const TOLERANCE: f64 = 1e-2;
    let value = model.parameters()[index];
    let step = RELATIVE_STEP * if value == 0.0 { 1.0 } else { value.abs() };
    let options = SimulateOptions { solver: options.solver.clone().rtol(1e-12), ..options.clone() };
    let run = |side: f64| {
        Recording::new(&model.with_index(index, value + side * step), &options, &[], &Silent).ok()
    };
    let Some(middle) = run(0.0) else { return false };
    let agrees = |side: f64| {
        let moved = run(side).filter(|moved| moved.values.dim() == middle.values.dim())?;
        let times = found.values.ncols().min(middle.times.len());
        let misses = |time: &usize| {
            (0..model.declared_states().len()).any(|i| {
                let largest = |row: ndarray::ArrayView1<'_, f64>| {
                    row.fold(0.0, |most: f64, x| most.max(x.abs()))
                };
                let slope = (moved.values[(i, *time)] - middle.values[(i, *time)]) / (side * step);
                let rounding_error = 1e-10 * largest(middle.values.row(i)) / step;
                (slope - found.values[(i, *time)]).abs()
                    > TOLERANCE * largest(found.values.row(i)) + rounding_error
            })
        };
        Some((0..times).filter(misses).count() <= times / 20)
    };
    // Some parameters, such as a delay of zero, can be changed in only one direction.
    let sides = [-1.0, 1.0].map(agrees);
    sides.contains(&Some(true)) && !sides.contains(&Some(false))
}
