//! Reads setups: the model, parameters, history, guess and solver of a figure or a claim.
//!
//! The keys of a setup may stand at the top of a paper file, under `[setups.NAME]`, or in a figure,
//! panel, claim or slip. Each level inherits from the one above it, unless it names a new model.

use super::formulas;
use super::keys::positive;
use crate::setup::Setup;
use analysis::METHODS;
use dde_core::{Model, Solver};
use dde_math::{Formula, closest_name};
use model_file::FileError;
use model_file::internal::{FormulaReader, Table, Value, spread};
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;

/// The keys of a setup, which any level of the file may give.
const SETUP_KEYS: [&str; 12] = [
    "setup",
    "model",
    "set",
    "history",
    "near",
    "rtol",
    "atol",
    "method",
    "logarithmic",
    "noise",
    "diffusion",
    "assumptions",
];

/// Returns whether `key` is one of the keys of a setup.
pub(super) fn is_setup_key(key: &str) -> bool {
    SETUP_KEYS.contains(&key)
}

/// Checks that each key of `table` is one of `own` or a key of a setup.
pub(super) fn check_keys(table: &Table<'_>, own: &[&str]) -> Result<(), FileError> {
    table.check_keys(&[own, &SETUP_KEYS].concat())
}

/// The state that is shared while one paper file is read.
pub(super) struct SetupReader<'a> {
    /// The folder that the paths of model files are relative to.
    pub(super) folder: &'a Path,
    /// The top-level definitions, which every claim can cite.
    pub(super) definitions: Vec<Value<'a>>,
    /// The setups under `[setups.NAME]` that have been read so far.
    pub(super) named: Vec<(String, Setup, Table<'a>)>,
    /// The models that have been loaded, by name, so that each file is parsed once.
    models: RefCell<HashMap<String, Model>>,
}

impl<'a> SetupReader<'a> {
    /// Creates a reader that has no named setups yet.
    pub(super) fn new(folder: &'a Path, definitions: Vec<Value<'a>>) -> Self {
        Self { folder, definitions, named: Vec::new(), models: RefCell::default() }
    }

    /// Returns the table of the setup called `name`, after those of the setups that it starts from.
    pub(super) fn named_tables(&self, name: &str) -> Vec<Table<'a>> {
        let (mut tables, mut wanted) = (Vec::new(), Some(name.to_string()));
        // A setup starts only from an earlier one.
        for (name, _, table) in self.named.iter().rev() {
            if wanted.as_ref() == Some(name) {
                wanted =
                    table.get("setup").and_then(|parent| Some(parent.text().ok()?.trim().into()));
                tables.insert(0, table.clone());
            }
        }
        tables
    }

    /// Loads the model that `value` names. A registered name takes precedence over a file.
    fn model(&self, value: &Value<'_>) -> Result<Model, FileError> {
        let name = value.text()?.trim();
        if let Some(model) = self.models.borrow().get(name) {
            return Ok(model.clone());
        }
        let path = self.folder.join(name.replace('\\', "/"));
        let model = match dde_core::registered_model(name) {
            Ok(model) => model,
            Err(_) if path.is_file() => model_file::load(path)?,
            Err(error) => {
                return Err(value.error_with_help(
                    format!("there is no file {}", path.display()),
                    format!("and {error}"),
                ));
            }
        };
        self.models.borrow_mut().insert(name.into(), model.clone());
        Ok(model)
    }

    /// Reads the setup of `table`. Its keys modify the named setup that the key `setup` refers to,
    /// or else the `inherited` one. If the table has a `model`, nothing is inherited.
    pub(super) fn setup(
        &self,
        inherited: Option<&Setup>,
        table: &Table<'_>,
    ) -> Result<Setup, FileError> {
        let named = table.optional("setup", |value| {
            let name = value.text()?.trim();
            self.named.iter().find(|named| named.0 == name).map(|named| &named.1).ok_or_else(|| {
                let close = closest_name(name, self.named.iter().map(|named| named.0.as_str()));
                let help = close
                    .map_or(format!("define it earlier, under [setups.{name}]"), |close| {
                        format!("did you mean `{close}`?")
                    });
                value.error_with_help(format!("no setup is named `{name}`"), help)
            })
        })?;
        let mut setup = match (table.get("model"), named.or(inherited)) {
            (None, Some(parent)) => parent.clone(),
            (value, _) => {
                let value =
                    value.map_or_else(|| table.require("model", "model = \"model.toml\""), Ok)?;
                Setup::new(self.model(&value)?, value.text()?)
            }
        };
        let (settings, states) = (table.section("set")?, setup.model.declared_states().len());
        setup.model = with_settings(&setup.model, &settings)?;
        if setup.near.is_some() && states != setup.model.declared_states().len() {
            table
                .require("near", "a new guess `near`, since `set` changes the number of states")?;
        }
        for value in elements(&table.section("history")?, setup.model.declared_states())? {
            let changed = setup.model.with_state_history(&value.name(), value.number()?);
            setup.model = changed.map_err(|error| value.error(error.to_string()))?;
        }
        let mut setup = without_noise_or_diffusion(setup, table)?;
        match table.get("near") {
            Some(word) if word.text().is_ok() => {
                setup.near = word.choice(&[("every", ())]).map(|()| None)?
            }
            Some(guess) => setup.near = Some(near(&guess.table()?, &setup, &self.definitions)?),
            None => {}
        }
        setup.solver = solver(table, setup.solver)?;
        for item in table.get("assumptions").iter().flat_map(Value::items) {
            setup.assumptions.push(item.text()?.trim().into());
        }
        Ok(setup)
    }
}

/// Returns `model` with the parameter of each setting set to a number, or tied to an expression in
/// other parameters.
pub(super) fn with_settings(model: &Model, settings: &[Value<'_>]) -> Result<Model, FileError> {
    let apply = |model: Model, line: &Value<'_>| {
        spread(line, model.parameter_names())?.iter().try_fold(model, |model, value| {
            let formula = value.in_parameters(model.parameter_names())?;
            model
                .with_formula(&value.name(), &formula)
                .map_err(|error| value.error(error.to_string()))
        })
    };
    // Sizes come first, as they determine which other parameters there are.
    let (sizes, others): (Vec<_>, Vec<_>) =
        settings.iter().partition(|line| model.is_resized_by(&line.name()));
    sizes.into_iter().chain(others).try_fold(model.clone(), apply)
}

/// Returns `lines` with each one that names an array among `names` split into its elements.
fn elements<'a>(lines: &[Value<'a>], names: &[String]) -> Result<Vec<Value<'a>>, FileError> {
    Ok(lines.iter().map(|line| spread(line, names)).collect::<Result<Vec<_>, _>>()?.concat())
}

/// Applies the keys `noise = false` and `diffusion = false` of `table` to the setup.
fn without_noise_or_diffusion(mut setup: Setup, table: &Table<'_>) -> Result<Setup, FileError> {
    for value in ["noise", "diffusion"].into_iter().filter_map(|key| table.get(key)) {
        let key = value.name();
        if value.flag()? {
            return Err(value.error_with_help(
                format!("`{key}` can only be false"),
                "to restore it, name the `model` again",
            ));
        }
        setup.model = match key.as_str() {
            "noise" => setup.model.without_noise(),
            _ => setup.model.without_space().map_err(|error| value.error(error.to_string()))?,
        };
        setup.source = format!("{} without {key}", setup.source).into();
    }
    Ok(setup)
}

/// Reads the table `near`, and returns one formula for each declared state of the model.
fn near(
    table: &Table<'_>,
    setup: &Setup,
    definitions: &[Value<'_>],
) -> Result<Vec<Formula>, FileError> {
    let mut sheet = FormulaReader::new(setup.names(), definitions, &|_| false);
    let mut guesses = vec![None; setup.model.state_names().len()];
    for value in elements(&table.values(), setup.model.declared_states())? {
        let index = setup
            .model
            .state_index(&value.name())
            .map_err(|error| value.error(error.to_string()))?;
        guesses[index] = Some(formulas::number(&mut sheet, &value)?);
    }
    let given = guesses.into_iter().zip(setup.model.declared_states());
    given
        .map(|(guess, name)| {
            guess.ok_or_else(|| {
                table.error_with_help(
                    format!("`near` has no guess for `{name}`"),
                    "give every state",
                )
            })
        })
        .collect()
}

/// Applies the keys `rtol`, `atol`, `method` and `logarithmic` of `table` to the solver.
fn solver(table: &Table<'_>, mut solver: Solver) -> Result<Solver, FileError> {
    if let Some(value) = table.get("rtol") {
        let rtol = Some(value.number()?).filter(|rtol| (1e-15..=0.1).contains(rtol));
        solver =
            solver.rtol(rtol.ok_or_else(|| value.error("`rtol` must lie between 1e-15 and 0.1"))?);
    }
    if let Some(atol) = table.optional("atol", positive)? {
        solver = solver.atol(atol);
    }
    if let Some(method) = table.optional("method", |value| value.choice(METHODS))? {
        solver = solver.method(method);
    }
    if let Some(logarithmic) = table.optional("logarithmic", Value::flag)? {
        solver = solver.logarithmic(logarithmic);
    }
    Ok(solver)
}
