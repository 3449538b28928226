//! Changes a model's history and starting values to expressions.

use crate::error::{Fault, FileError};
use crate::formula;
use dde_core::{Model, ModelError};
use dde_math::Formula;

/// This model with the history of the state `name` as an expression in `t`, any coordinate
/// and the parameters.
pub fn with_history(model: &Model, name: &str, expression: &str) -> Result<Model, FileError> {
    changed(model, name, expression, Model::with_state_history, Model::with_history_formula)
}

/// This model with the state `name` jumping at the start to an expression in the parameters.
pub fn with_initial(model: &Model, name: &str, expression: &str) -> Result<Model, FileError> {
    changed(model, name, expression, Model::with_initial, Model::with_initial_formula)
}

fn changed(
    model: &Model,
    name: &str,
    expression: &str,
    with_number: fn(&Model, &str, f64) -> Result<Model, ModelError>,
    with_formula: fn(&Model, &str, &Formula) -> Result<Model, ModelError>,
) -> Result<Model, FileError> {
    let refusal = |fault| FileError::new(name, expression, fault);
    let changed = match formula::number(expression) {
        Ok(value) => with_number(model, name, value),
        Err(fault) => {
            let coordinate = model.domain().map(|domain| domain.coordinate);
            let formula = formula::in_time(expression, model.parameter_names(), coordinate)
                .map_err(refusal)?;
            if formula.is_constant() {
                return Err(refusal(fault));
            }
            with_formula(model, name, &formula)
        }
    };
    changed.map_err(|error| refusal(Fault::new(0..expression.len(), error.to_string())))
}
