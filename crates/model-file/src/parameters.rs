//! Reads `[parameters]`: numbers, and expressions in other parameters.

use crate::document::Value;
use crate::error::{Fault, FileError};
use crate::formula;
use dde_core::Model;
use dde_math::Formula;

/// A model's parameters as they were written.
pub(crate) struct Parameters<'a> {
    sources: &'a [Value<'a>],
    pub(crate) names: Vec<String>,
    formulas: Vec<Formula>,
    pub(crate) values: Vec<f64>,
    /// The places of those that name others, each after the ones it names.
    tied: Vec<usize>,
}

impl<'a> Parameters<'a> {
    /// `defined` reads a value that calls on the model's definitions, if it does.
    pub(crate) fn read(
        sources: &'a [Value<'a>],
        defined: impl Fn(&Value<'_>) -> Option<Result<Formula, FileError>>,
    ) -> Result<Self, FileError> {
        let names: Vec<String> = sources.iter().map(Value::name).collect();
        let formulas = sources.iter().map(|source| {
            source.in_parameters(&names).or_else(|error| defined(source).unwrap_or(Err(error)))
        });
        let formulas: Vec<Formula> = formulas.collect::<Result<_, _>>()?;
        let (mut values, mut tied) = (vec![f64::NAN; names.len()], Vec::new());
        let mut open: Vec<usize> = (0..names.len()).collect();
        while let Some(&first) = open.first() {
            let is_ready =
                |&index: &usize| formulas[index].variables().all(|i| !values[i].is_nan());
            let (ready, waiting): (Vec<usize>, Vec<usize>) = open.into_iter().partition(is_ready);
            if ready.is_empty() {
                let circle: Vec<&str> = waiting.iter().map(|&index| &*names[index]).collect();
                let message = format!("the value of {} depends on itself", circle.join(", "));
                return Err(sources[first].advise(message, "give it a number"));
            }
            for index in ready {
                values[index] = formulas[index].evaluate(&values);
                if !values[index].is_finite() {
                    return Err(sources[index].error("this does not come out as a finite number"));
                }
                tied.extend(formulas[index].variables().next().map(|_| index));
            }
            open = waiting;
        }
        Ok(Self { sources, names, formulas, values, tied })
    }

    /// These parameters, and those that follow them through ties.
    pub(crate) fn with_followers(&self, mut places: Vec<usize>) -> Vec<usize> {
        for &index in &self.tied {
            if self.formulas[index].variables().any(|named| places.contains(&named)) {
                places.push(index);
            }
        }
        places
    }

    /// Each as an expression in numbers alone, the tied ones by their values.
    pub(crate) fn untied(&self) -> Vec<Formula> {
        let mut formulas = self.formulas.clone();
        for &index in &self.tied {
            formulas[index] = Formula::constant(self.values[index]);
        }
        formulas
    }

    pub(crate) fn tie(&self, model: Model) -> Result<Model, FileError> {
        self.tied.iter().try_fold(model, |model, &index| {
            let tied = model.with_formula(&self.names[index], &self.formulas[index]);
            tied.map_err(|error| self.sources[index].error(error.to_string()))
        })
    }
}

/// This model with the parameter `name` tied to an expression in other parameters, such as
/// `"2*tau1"`. It follows them, also while they vary, until it is set or varied itself.
pub fn tie(model: &Model, name: &str, expression: &str) -> Result<Model, FileError> {
    let refusal = |fault| FileError::new(name, expression, fault);
    let formula = formula::in_parameters(expression, model.parameter_names()).map_err(refusal)?;
    let tied = model.with_formula(name, &formula);
    tied.map_err(|error| refusal(Fault::new(0..expression.len(), error.to_string())))
}
