//! Reads `paper.toml`.

mod claim;
mod figure;

use crate::setup::Setup;
use crate::{FORMAT, Paper};
use analysis::{METHODS, parse_range};
use dde_core::{Model, Solver};
use dde_math::{Formula, closest_name};
use model_file::FileError;
use model_file::internal::{Document, Statement, Table, Value, statement};
use stability::Vary;
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;

/// The keys that any level may give, and that the levels below it inherit.
const SETUP_KEYS: [&str; 10] = [
    "setup",
    "model",
    "set",
    "history",
    "near",
    "rtol",
    "atol",
    "method",
    "logarithmic",
    "assumptions",
];
const MOST_ITEMS: usize = 10_000;

pub(crate) fn read_paper(document: &Document, folder: &Path) -> Result<Paper, FileError> {
    document.read(FORMAT, |top| {
        allow(&top, &["format", "id", "title", "citation", "setups", "figures", "claims"])?;
        let id = identifier(&top.require("id", "id = \"my-paper\"")?)?;
        let mut reader = Reader { folder, named: Vec::new(), models: RefCell::default() };
        top.require("model", "model = \"model.toml\", or the name of a registered model")?;
        let base = reader.setup(None, &top)?;
        for value in top.section("setups")? {
            let table = value.table()?;
            allow(&table, &[])?;
            reader.named.push((value.name(), reader.setup(Some(&base), &table)?));
        }
        let (figure_tables, claim_tables) = (top.tables("figures")?, top.tables("claims")?);
        if figure_tables.len() + claim_tables.len() > MOST_ITEMS
            || figure_tables.is_empty() && claim_tables.is_empty()
        {
            return Err(top.advise(
                format!("a paper has from 1 to {MOST_ITEMS} figures and claims"),
                "each starts with [[figures]] or [[claims]]",
            ));
        }
        let figures = unique(
            &figure_tables,
            |table| figure::read(&reader, &base, table),
            |figure| figure.id(),
        )?;
        let claims = unique(
            &claim_tables,
            |table| claim::read(&reader, &base, table),
            |claim| claim.id().into(),
        )?;
        let title = top.optional("title", Value::string)?.unwrap_or_else(|| id.clone());
        Ok(Paper {
            id,
            title,
            citation: text(&top, "citation")?,
            figures,
            claims,
            cache: Default::default(),
        })
    })
}

fn unique<T>(
    tables: &[Table<'_>],
    read: impl Fn(&Table<'_>) -> Result<T, FileError>,
    id: fn(&T) -> String,
) -> Result<Vec<T>, FileError> {
    let mut seen = std::collections::HashSet::new();
    let checked = |table: &Table<'_>| {
        let item = read(table)?;
        match seen.insert(id(&item)) {
            true => Ok(item),
            false => Err(table.advise(
                format!("`{}` is given twice", id(&item)),
                "give each its own id or number",
            )),
        }
    };
    tables.iter().map(checked).collect()
}

fn allow(table: &Table<'_>, own: &[&str]) -> Result<(), FileError> {
    table.allow(&[own, &SETUP_KEYS].concat())
}

fn text(table: &Table<'_>, key: &str) -> Result<String, FileError> {
    Ok(table.optional(key, Value::string)?.unwrap_or_default().trim().into())
}

/// An id becomes part of a path, so it holds nothing that could lead elsewhere.
fn identifier(value: &Value<'_>) -> Result<String, FileError> {
    let id = value.text()?.trim();
    let is_plain = id.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
        && id.starts_with(char::is_alphanumeric);
    match is_plain && id.len() <= 100 && !["index.html", "claims.parquet"].contains(&id) {
        true => Ok(id.into()),
        false => Err(value.advise(
            format!("`{}` cannot be an id", id.escape_debug()),
            "use up to 100 letters, digits, `-`, `_` and `.`, starting with a letter or a digit",
        )),
    }
}

fn range(table: &Table<'_>, model: &Model) -> Result<Vary, FileError> {
    let value = table.require("vary", "vary = \"tau=0:10\"")?;
    let vary = parse_range(value.text()?).map_err(|fault| value.locate(fault))?;
    vary.index(model).map_err(|error| value.error(error.to_string()))?;
    Ok(vary)
}

fn positive(value: &Value<'_>) -> Result<f64, FileError> {
    Some(value.number()?)
        .filter(|&number| number > 0.0)
        .ok_or_else(|| value.error(format!("`{}` must be positive", value.name())))
}

struct Reader<'a> {
    folder: &'a Path,
    named: Vec<(String, Setup)>,
    models: RefCell<HashMap<String, Model>>,
}

impl Reader<'_> {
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
                return Err(value.advise(
                    format!("there is no file {}", path.display()),
                    format!("and {error}"),
                ));
            }
        };
        self.models.borrow_mut().insert(name.into(), model.clone());
        Ok(model)
    }

    /// The setup of `table`, on top of the one it names or inherits. A new model starts afresh.
    fn setup(&self, inherited: Option<&Setup>, table: &Table<'_>) -> Result<Setup, FileError> {
        let named = table.optional("setup", |value| {
            let name = value.text()?.trim();
            self.named.iter().find(|named| named.0 == name).map(|named| &named.1).ok_or_else(|| {
                let close = closest_name(name, self.named.iter().map(|named| named.0.as_str()));
                let help = close
                    .map_or(format!("define it earlier, under [setups.{name}]"), |close| {
                        format!("did you mean `{close}`?")
                    });
                value.advise(format!("no setup is named `{name}`"), help)
            })
        })?;
        let mut setup = match (table.get("model"), named.or(inherited)) {
            (None, Some(parent)) => parent.clone(),
            (value, _) => {
                let value =
                    value.map_or_else(|| table.require("model", "model = \"model.toml\""), Ok)?;
                let solver = Solver::new().rtol(1e-10);
                Setup {
                    model: self.model(&value)?,
                    source: value.text()?.into(),
                    near: None,
                    is_drawn: false,
                    solver,
                    assumptions: Vec::new(),
                }
            }
        };
        for value in table.section("set")? {
            setup.model = setup
                .model
                .with_formula(&value.name(), &value.in_parameters(setup.model.parameter_names())?)
                .map_err(|error| value.error(error.to_string()))?;
        }
        for value in table.section("history")? {
            setup.model = setup
                .model
                .with_state_history(&value.name(), value.number()?)
                .map_err(|error| value.error(error.to_string()))?;
        }
        setup.near = table.optional("near", |value| near(&value.table()?, &setup))?.or(setup.near);
        setup.solver = solver(table, setup.solver)?;
        for item in table.get("assumptions").iter().flat_map(Value::items) {
            setup.assumptions.push(item.text()?.trim().into());
        }
        Ok(setup)
    }
}

fn near(table: &Table<'_>, setup: &Setup) -> Result<Vec<Formula>, FileError> {
    let (names, mut guesses) = (setup.names(), vec![None; setup.model.state_names().len()]);
    for value in table.values() {
        let index = setup
            .model
            .state_index(&value.name())
            .map_err(|error| value.error(error.to_string()))?;
        guesses[index] =
            match statement(value.text()?, &names).map_err(|fault| value.locate(fault))? {
                Statement::Value(formula) => Some(formula),
                Statement::Conditions(_) => {
                    return Err(value.error("a guess is a number, not a comparison"));
                }
            };
    }
    let given = guesses.into_iter().zip(setup.model.state_names());
    given
        .map(|(guess, name)| {
            guess.ok_or_else(|| {
                table.advise(format!("`near` has no guess for `{name}`"), "give every state")
            })
        })
        .collect()
}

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
