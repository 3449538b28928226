//! Arguments that several commands share.

mod equilibrium;

pub(crate) use equilibrium::EquilibriumArgs;

use crate::failure::{Failure, Outcome};
use crate::output::terminal::warn;
use claims::internal::{METHODS, parse_range};
use dde_core::internal::Formula;
use dde_core::{Method, Model, Solver};
use model_file::internal::{canonical_name, in_parameters};
use stability::Vary;
use std::path::Path;

pub(crate) fn number(text: &str) -> Result<f64, String> {
    model_file::internal::number(text).map_err(|fault| fault.to_string())
}

pub(crate) fn range(text: &str) -> Result<Vary, String> {
    parse_range(text).map_err(|fault| fault.to_string())
}

/// Reads lists such as `a=1,b=2/3`.
fn numbers(flag: &str, lists: &[String]) -> Outcome<Vec<(String, f64)>> {
    let found = assignments(flag, lists, &[])?.into_iter();
    Ok(found.map(|(name, formula)| (name, formula.evaluate(&[]))).collect())
}

/// The same, with expressions in `parameters` as values.
fn assignments(
    flag: &str,
    lists: &[String],
    parameters: &[String],
) -> Outcome<Vec<(String, Formula)>> {
    let mut found: Vec<(String, Formula)> = Vec::new();
    for list in lists {
        let mut depth = 0;
        let is_separator = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        for item in list.split(is_separator).filter(|item| !item.trim().is_empty()) {
            let bad =
                |why: &dyn std::fmt::Display| Failure::input(format!("in {flag} {list}: {why}"));
            let hint = if item.starts_with(|c: char| c.is_ascii_digit()) {
                "; write decimals with a point, not a comma"
            } else {
                ""
            };
            let (name, value) = item
                .split_once('=')
                .ok_or_else(|| bad(&format!("`{item}` is not of the form name=value{hint}")))?;
            let name = canonical_name(name);
            if found.iter().any(|earlier| earlier.0 == name) {
                return Err(bad(&format!("`{name}` is given twice")));
            }
            found.push((name, in_parameters(value, parameters).map_err(|fault| bad(&fault))?));
        }
    }
    Ok(found)
}

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// A registered name (see `repro list`), or the path of a model file
    model: String,
    /// Override parameters, or tie one to others, as in tau2=tau1
    #[arg(long, value_name = "a=1,b=2")]
    set: Vec<String>,
    /// Give states a constant history
    #[arg(long, value_name = "x=1,y=0.1")]
    history: Vec<String>,
    /// Let states jump from their history to these values at the start
    #[arg(long, value_name = "x=1")]
    initial: Vec<String>,
}

impl ModelArgs {
    /// The model, and the warnings so far. They are shown at once, as they may explain a failure.
    pub(crate) fn load(&self) -> Outcome<(Model, Vec<String>)> {
        let path = Path::new(&self.model);
        let mut model = match dde_core::registered_model(&self.model) {
            Ok(model) => model,
            Err(_) if path.is_dir() => model_file::load(path.join("model.toml"))?,
            Err(_) if path.exists() || path.extension().is_some() => model_file::load(path)?,
            Err(error) => {
                return Err(Failure::input(format!(
                    "there is no file `{}`, and {error}",
                    self.model
                )));
            }
        };
        let warnings = model.cautions().to_vec();
        warn(&warnings);
        // Numbers come first, so that one of them can undo a tie that a new one would close a circle with.
        let mut settings = assignments("--set", &self.set, model.parameter_names())?;
        settings.sort_by_key(|(_, formula)| formula.variables().next().is_some());
        for (name, formula) in settings {
            model = model.with_formula(&name, &formula)?;
        }
        for (name, value) in numbers("--history", &self.history)? {
            model = model.with_state_history(&name, value)?;
        }
        for (name, value) in numbers("--initial", &self.initial)? {
            model = model.with_initial(&name, value)?;
        }
        Ok((model, warnings))
    }
}

#[derive(clap::Args)]
pub(crate) struct SolverArgs {
    /// The relative tolerance of a step
    #[arg(long, value_parser = number, default_value = "1e-8", allow_hyphen_values = true)]
    rtol: f64,
    /// The absolute tolerance [default: rtol/1000 times each state's size at the start, and
    /// logarithms for a population that sinks below that]
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    atol: Option<f64>,
    /// The method; auto turns to Radau IIA while the problem is stiff
    #[arg(long, default_value = "auto", value_parser = METHODS.map(|method| method.0))]
    method: String,
    /// Integrate the logarithms of positive states, which keeps them accurate however small they get
    #[arg(long)]
    log: bool,
    /// The longest step, so that a brief smooth pulse is not stepped over
    #[arg(long, value_parser = number, value_name = "H")]
    max_step: Option<f64>,
}

impl SolverArgs {
    pub(crate) fn solver(&self) -> Solver {
        let method = METHODS
            .iter()
            .find(|method| method.0 == self.method)
            .map_or(Method::Automatic, |method| method.1);
        let solver = Solver::new()
            .rtol(self.rtol)
            .method(method)
            .logarithmic(self.log)
            .max_step(self.max_step.unwrap_or(f64::INFINITY));
        self.atol.into_iter().fold(solver, Solver::atol)
    }
}
