//! Where the Taylor method applies, where it wins, and at which order.

use super::grid::common_parts;
use crate::model::Task;
use crate::{Feature, Model};

/// What keeps the method from a model, if anything does.
pub(in crate::solve) fn obstacle(model: &Model) -> Option<String> {
    let code = &model.code;
    if code.form.tangents.is_some() {
        return Some("sensitivities".into());
    }
    let feature = model.refused_feature(Task::Taylor);
    let is_function =
        |state: usize| model.history_function.is_some() && !model.has_constant_history(state);
    let reads_function = code.reads.iter().any(|read| is_function(read.state));
    let history = reads_function.then(|| "a history that is given as a function".into());
    feature.map(|feature| feature.to_string()).or(history)
}

/// Whether it should be taken unasked, given the distinct positive `lags` in rising order.
///
/// It looks at the equations only at the ends of a step, so a brief forcing is left to the methods
/// that look in between. Lags that no grid divides cost it its lead.
pub(in crate::solve) fn is_likely_faster(model: &Model, lags: &[f64]) -> bool {
    let code = &model.code;
    let has_pieces = |state: usize| {
        !model.has_constant_history(state) && code.history[state].outputs().len() > 1
    };
    obstacle(model).is_none()
        && !model.has(Feature::Forced)
        && !code.reads.iter().any(|read| has_pieces(read.state))
        && common_parts(lags).is_some()
}

/// The order that takes the least time, which rises with the digits that are asked for.
pub(in crate::solve) fn order_for(rtol: f64) -> usize {
    /// Each order with the least tolerance that it is taken for.
    const ORDERS: [(usize, f64); 4] = [(8, 2e-4), (10, 8e-8), (12, 8e-10), (14, 8e-12)];
    const HIGHEST: usize = 16;
    ORDERS.iter().find(|(_, least)| rtol >= *least).map_or(HIGHEST, |(order, _)| *order)
}
