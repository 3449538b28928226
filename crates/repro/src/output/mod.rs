//! What a command shows and writes.

pub(crate) mod anatomy;
mod draft;
pub(crate) mod files;
pub(crate) mod parquet;
pub(crate) mod progress;
pub(crate) mod terminal;

use crate::failure::{Failure, Outcome};
use crate::plot::{self, Plot};
use claims::Table;
use claims::internal::METHODS;
use dde_core::{Model, Solver};
use files::TableWriter;
use serde_json::{Map, Value, json};
use stability::Complex64;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct OutArgs {
    /// Also write a .parquet, .csv or .svg file
    #[arg(long, value_name = "FILE", value_parser = known_extension)]
    pub(crate) out: Option<PathBuf>,
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn known_extension(text: &str) -> Result<PathBuf, &'static str> {
    let is_known = |path: &PathBuf| {
        ["parquet", "csv", "svg"].iter().any(|extension| has_extension(path, extension))
    };
    Some(PathBuf::from(text)).filter(is_known).ok_or("the name must end in .parquet, .csv or .svg")
}

/// The result of a command, in each of its forms.
#[derive(Default)]
pub(crate) struct Answer {
    pub(crate) json: Value,
    pub(crate) text: String,
    pub(crate) table: Table,
    pub(crate) plots: Vec<Plot>,
    /// What it was computed from; see [`settings`].
    pub(crate) settings: Value,
    pub(crate) warnings: Vec<String>,
}

impl Answer {
    /// Prints it first, so that a file that cannot be written loses nothing.
    pub(crate) fn deliver(mut self, json: bool, out: &OutArgs) -> Outcome {
        self.print(json)?;
        match &out.out {
            Some(path) if has_extension(path, "svg") => {
                files::write_text(path, &plot::render(&self.plots)?)
            }
            Some(path) => TableWriter::write_whole(path, &self.table, &self.settings),
            None => Ok(()),
        }
    }

    pub(crate) fn print(&mut self, json: bool) -> Outcome {
        terminal::warn(&self.warnings);
        self.json["warnings"] = json!(self.warnings);
        terminal::print(&if json {
            format!("{}\n", self.json)
        } else {
            std::mem::take(&mut self.text)
        })
        .map_err(Failure::failed)
    }
}

/// A JSON object with a value for each name.
pub(crate) fn named(names: &[String], values: impl IntoIterator<Item = impl Into<Value>>) -> Value {
    Value::Object(
        names.iter().cloned().zip(values.into_iter().map(Into::into)).collect::<Map<_, _>>(),
    )
}

pub(crate) fn state_json(model: &Model, state: &[f64]) -> Value {
    named(model.state_names(), state.iter().copied())
}

/// The same for an equilibrium or an orbit, at which a state that only counts has no value.
pub(crate) fn steady_json(model: &Model, state: &[f64]) -> Value {
    state_json(model, &anatomy::without_counters(model, state))
}

pub(crate) fn complex_json(z: Complex64) -> Value {
    json!({ "re": z.re, "im": z.im })
}

pub(crate) fn interval_json(interval: certify::Interval) -> Value {
    json!([interval.low(), interval.high()])
}

/// The model, its parameters and any tolerances, for the metadata of a Parquet file.
pub(crate) fn settings(model: &Model, solver: Option<&Solver>) -> Value {
    let tolerances = solver.map(Solver::settings).map(|(rtol, atol, method, logarithmic)| {
        let method = METHODS.iter().find(|named| named.1 == method).map(|named| named.0);
        json!({ "rtol": rtol, "atol": atol, "method": method, "logarithmic": logarithmic })
    });
    let parameters = named(model.parameter_names(), model.parameters().iter().copied());
    json!({ "model": model.name(), "parameters": parameters, "history": state_json(model, &model.history_at(0.0)), "tolerances": tolerances })
}
