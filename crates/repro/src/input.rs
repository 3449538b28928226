//! Arguments that several commands share.

use crate::failure::{Failure, Outcome};
use crate::output::terminal::state_text;
use claims::internal::{METHODS, main_equilibrium, parse_range, rounded};
use dde_core::internal::Formula;
use dde_core::{Method, Model, Solver};
use model_file::internal::{canonical_name, constant};
use stability::internal::state_scales;
use stability::{Branch, Region, Survey, Vary, equilibrium_near};
use std::path::Path;

pub(crate) fn number(text: &str) -> Result<f64, String> {
    model_file::internal::number(text).map_err(|fault| fault.to_string())
}

pub(crate) fn range(text: &str) -> Result<Vary, String> {
    parse_range(text).map_err(|fault| fault.to_string())
}

/// Reads lists such as `a=1,b=2/3`.
fn assignments(flag: &str, lists: &[String]) -> Outcome<Vec<(String, Formula)>> {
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
            found.push((name, constant(value).map_err(|fault| bad(&fault))?));
        }
    }
    Ok(found)
}

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// A registered name (see `repro list`), or the path of a model file
    model: String,
    /// Override parameters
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
    pub(crate) fn load(&self) -> Outcome<Model> {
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
        for (name, formula) in assignments("--set", &self.set)? {
            model = model.with_formula(&name, &formula)?;
        }
        for (name, formula) in assignments("--history", &self.history)? {
            model = model.with_state_history(&name, formula.evaluate(&[]))?;
        }
        for (name, formula) in assignments("--initial", &self.initial)? {
            model = model.with_initial(&name, formula.evaluate(&[]))?;
        }
        Ok(model)
    }
}

#[derive(clap::Args)]
pub(crate) struct SolverArgs {
    /// The relative tolerance of a step
    #[arg(long, value_parser = number, default_value = "1e-8", allow_hyphen_values = true)]
    rtol: f64,
    /// The absolute tolerance [default: rtol/1000 times each state's size at the start]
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

#[derive(clap::Args)]
pub(crate) struct EquilibriumArgs {
    /// A rough guess at the equilibrium; with --vary, at the start of the range [default: search]
    #[arg(long, value_name = "x=1,y=2")]
    near: Vec<String>,
    /// Search this range of a state [default: far beyond its history and the parameters; not negative for a population]
    #[arg(long, value_name = "x=LO:HI", value_parser = range, value_delimiter = ',', conflicts_with = "near")]
    region: Vec<Vary>,
}

impl EquilibriumArgs {
    /// The guess, in which a state that is left out takes its history.
    pub(crate) fn guess(&self, model: &Model) -> Outcome<Option<Vec<f64>>> {
        let mut guess = model.start_state(0.0);
        for (name, formula) in assignments("--near", &self.near)? {
            guess[model.state_index(&name)?] = formula.evaluate(&[]);
        }
        Ok((!self.near.is_empty()).then_some(guess))
    }

    pub(crate) fn region(&self, model: &Model) -> Outcome<Region> {
        let narrow = |region: Region, side: &Vary| {
            Ok(region.with(model.state_index(side.name())?, side.low(), side.high())?)
        };
        self.region.iter().try_fold(Region::around(model), narrow)
    }

    /// Says where equilibria were looked for.
    pub(crate) fn searched(&self, model: &Model) -> Outcome<String> {
        if let Some(guess) = self.guess(model)? {
            return Ok(format!("Took the equilibrium nearest to {}.", state_text(model, &guess)));
        }
        let side = |(name, (low, high)): (&String, &(f64, f64))| {
            format!("{} ≤ {name} ≤ {}", rounded(*low, 4), rounded(*high, 4))
        };
        let sides: Vec<String> = model
            .state_names()
            .iter()
            .zip(self.region(model)?.bounds())
            .take(12)
            .map(side)
            .collect();
        Ok(format!(
            "Searched the region {}{}.",
            sides.join(", "),
            if model.state_names().len() > 12 { ", …" } else { "" }
        ))
    }

    /// One equilibrium: the one near the guess, the evident one, or the one nearest the history.
    pub(crate) fn one(&self, model: &Model, warnings: &mut Vec<String>) -> Outcome<Vec<f64>> {
        if let Some(guess) = self.guess(model)? {
            let (state, scales) = (equilibrium_near(model, &guess)?, state_scales(model, &guess));
            if (0..state.len()).any(|i| (state[i] - guess[i]).abs() > 0.75 * scales[i]) {
                warnings.push(format!(
                    "the nearest equilibrium, {}, is far from the guess",
                    state_text(model, &state)
                ));
            }
            return Ok(state);
        }
        let region = self.region(model)?;
        let found = region.search(model)?.states;
        let (history, scales) =
            (model.start_state(0.0), state_scales(model, &model.start_state(0.0)));
        let distance = |state: &&Vec<f64>| {
            (0..state.len()).map(|i| ((state[i] - history[i]) / scales[i]).powi(2)).sum::<f64>()
        };
        let nearest = found.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).cloned();
        let state = main_equilibrium(model, &region).ok().or(nearest);
        let state = state.ok_or(Failure::failed(format!(
            "no equilibrium was found. {}",
            self.searched(model)?
        )))?;
        if found.len() > 1 {
            warnings.push(format!(
                "of {} equilibria, this is {}; choose another with --near",
                found.len(),
                state_text(model, &state)
            ));
        }
        Ok(state)
    }

    /// The branch from the guess, or all that a search finds.
    pub(crate) fn branches(
        &self,
        model: &Model,
        vary: &Vary,
        warnings: &mut Vec<String>,
    ) -> Outcome<Vec<Branch>> {
        let start = model.with_index(vary.index(model)?, vary.low());
        let branches = if self.near.is_empty() {
            let survey = Survey::new(model, vary, &self.region(model)?)?;
            for (value, state, error) in &survey.skipped {
                warnings.push(format!(
                    "the equilibrium {} at {} = {} is left out: {error}",
                    state_text(model, state),
                    vary.name(),
                    rounded(*value, 6)
                ));
            }
            if survey.truncated {
                warnings.push("the equilibria are very many or form a continuum, so only some are followed; use --near or --region".into());
            }
            match (&survey.branches[..], survey.skipped.into_iter().next()) {
                ([], Some((.., error))) => return Err(error.into()),
                ([], None) => {
                    return Err(Failure::failed(format!(
                        "no equilibrium was found. {}",
                        self.searched(model)?
                    )));
                }
                _ => survey.branches,
            }
        } else {
            vec![Branch::follow(model, vary, &self.one(&start, warnings)?)?]
        };
        for (number, branch) in (1..).zip(&branches) {
            let unresolved = branch.unresolved().iter().map(|value| {
                format!(
                    "equilibrium {number} changes stability in a degenerate way at {} = {value}",
                    vary.name()
                )
            });
            warnings.extend(unresolved);
            if branch.endings().contains(&stability::Ending::Stuck) {
                warnings.push(format!(
                    "equilibrium {number} could not be followed through the whole range"
                ));
            }
        }
        Ok(branches)
    }
}
