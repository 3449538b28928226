//! Reads a `[[figures]]` table and its panels, and supplies the defaults of each kind of panel.

use super::keys::{generations, parameter, positive, range, text, two_ranges};
use super::level::{Level, range_to_orbit};
use super::setup::{SetupReader, check_keys};
use crate::Figure;
use crate::figure::{PanelKind, PanelPlan, TimeSeriesPlan};
use crate::setup::Setup;
use analysis::{RunKind, SimulateOptions};
use dde_core::Model;
use model_file::internal::{Table, Value};
use model_file::{FileError, canonical_name};

/// Largest number of grid points or of noisy runs in a panel, which bounds its time and memory.
const MAX_POINTS: usize = 1_000_000;
/// Largest number of panels in a figure, as they are labelled with the letters a to z.
const MAX_PANELS: usize = 26;

/// Reads one figure, whose setup inherits from `base`.
pub(super) fn read<'a>(
    reader: &SetupReader<'a>,
    base: &Level<'a>,
    table: &Table<'a>,
) -> Result<Figure, FileError> {
    let own = ["number", "caption", "panels"];
    let (level, tables) = (base.inner(reader, table, &own)?, table.tables("panels")?);
    let panel = |level: Level<'a>, table: &Table<'a>, outer: &[&str]| {
        let table = level.complete(table, &["vary"]);
        panel(level.setup, &table, outer)
    };
    let panels = match tables.len() {
        // A figure of one panel may give that panel's keys itself.
        0 => vec![panel(level, table, &own)?],
        1..=MAX_PANELS => {
            check_keys(table, &[&own[..], &["vary"]].concat())?;
            tables
                .iter()
                .map(|table| panel(level.inner(reader, table, &[])?, table, &[]))
                .collect::<Result<_, _>>()?
        }
        _ => {
            return Err(table
                .error_with_help(format!("a figure has up to {MAX_PANELS} panels"), "split it"));
        }
    };
    let number = table.require("number", "number = 1")?.whole_number(0..=9999)?;
    Ok(Figure { number, caption: text(table, "caption")?, panels })
}

/// Reads one panel. `outer` lists the figure's keys, which are allowed too if the figure and its
/// only panel share a table.
fn panel(setup: Setup, table: &Table<'_>, outer: &[&str]) -> Result<PanelPlan, FileError> {
    let kinds: [(&str, &[&str]); 6] = [
        (
            "time-series",
            &[
                "to",
                "from",
                "points",
                "phase",
                "columns",
                "overlay",
                "sensitivity",
                "cells",
                "runs",
                "seed",
            ],
        ),
        ("chart", &["vary", "points", "cycles"]),
        ("sweep", &["vary", "to", "from", "points", "peaks"]),
        ("switch-functions", &["vary", "points", "n"]),
        ("branch", &["vary", "points", "switch"]),
        ("orbit", &["vary", "points", "phase"]),
    ];
    let (kind_name, keys) = table
        .require("kind", "kind = \"time-series\"")?
        .choice(&kinds.map(|kind| (kind.0, kind)))?;
    check_keys(
        table,
        &[outer, keys, &["kind", "title", "states", "sensitive", "log_axes"]].concat(),
    )?;
    let model = &setup.model;
    let column = |item: Value<'_>| {
        let name = canonical_name(item.text()?);
        model.quantity_index(&name).map(|_| name).map_err(|error| item.error(error.to_string()))
    };
    let columns = table.get("columns").into_iter().flat_map(|value| value.items()).map(column);
    let definitions: Vec<String> = columns.collect::<Result<_, _>>()?;
    let sensitivity = table.get("sensitivity").into_iter().flat_map(|list| list.items());
    let sensitivity: Vec<String> =
        sensitivity.map(|item| parameter(&item, model)).collect::<Result<_, _>>()?;
    let mut columns = definitions.clone();
    for names in [model.declared_states(), &definitions] {
        for parameter in &sensitivity {
            columns.extend(names.iter().map(|name| format!("d{name}/d{parameter}")));
        }
    }
    let state_count = model.declared_states().len();
    // The columns come after the states, and can be drawn like them.
    let states = |value: &Value<'_>| -> Result<Vec<usize>, FileError> {
        let index = |item: &Value<'_>| {
            let name = canonical_name(item.text()?);
            match columns.iter().position(|column| *column == name) {
                Some(index) => Ok(state_count + index),
                None => model.state_index(&name).map_err(|error| item.error(error.to_string())),
            }
        };
        value.items().iter().map(index).collect()
    };
    let phase = table
        .optional("phase", |value| {
            let is_portrait = |states: &Vec<usize>| (2..=3).contains(&states.len());
            Some(states(value)?)
                .filter(is_portrait)
                .ok_or_else(|| value.error("`phase` names two states or three"))
        })?
        .unwrap_or_default();
    let window = |fraction: f64| {
        let end = positive(&table.require("to", "to = 100, the time at which the run ends")?)?;
        let within = |value: &Value<'_>| {
            Some(value.number()?)
                .filter(|from| (0.0..end).contains(from))
                .ok_or_else(|| value.error("`from` must lie between 0 and `to`"))
        };
        Ok::<_, FileError>((table.optional("from", within)?.unwrap_or(fraction * end), end))
    };
    let count = |key: &str, max: usize| table.optional(key, |value| value.whole_number(0..=max));
    let (kind, points) = match kind_name {
        "time-series" => {
            let overlay = table.optional("overlay", |value| overlay(value, model))?;
            let window = window(0.0)?;
            let mut options = SimulateOptions::new(window.1);
            options.columns = definitions;
            options.sensitivity = sensitivity;
            options.cells = count("cells", 4096)?;
            options.runs = count("runs", MAX_POINTS)?;
            options.seed = count("seed", u32::MAX as usize)?.map(|seed| seed as u64);
            let run_kind = options.kind(model).map_err(|error| {
                table.error_with_help(
                    error.to_string().replace("--no-noise", "noise = false").replace("--", ""),
                    "change the keys, or the model",
                )
            })?;
            if overlay.is_some() && run_kind != RunKind::Plain {
                let help = "leave those out with diffusion = false or noise = false";
                return Err(
                    table.error_with_help("an overlay does not cover diffusion or noise", help)
                );
            }
            let points = if run_kind == RunKind::Field { 201 } else { 1001 };
            (
                PanelKind::TimeSeries(Box::new(TimeSeriesPlan { window, phase, overlay, options })),
                points,
            )
        }
        "chart" => {
            let cycles = table.optional("cycles", Value::flag)?.unwrap_or(false);
            (PanelKind::Chart { vary: Box::new(two_ranges(table, model)?), cycles }, 61)
        }
        "sweep" => (
            PanelKind::Sweep {
                vary: range(table, model)?,
                window: window(2.0 / 3.0)?,
                peaks: count("peaks", 256)?.unwrap_or(0),
            },
            101,
        ),
        "switch-functions" => (
            PanelKind::SwitchFunctions {
                vary: range(table, model)?,
                highest: count("n", 100)?.unwrap_or(1),
            },
            601,
        ),
        "branch" => {
            (PanelKind::Branch { vary: range(table, model)?, switch: generations(table)? }, 61)
        }
        _ => (PanelKind::Orbit { vary: range_to_orbit(table, &setup)?, phase }, 201),
    };
    Ok(PanelPlan {
        title: text(table, "title")?,
        points: table
            .optional("points", |value| value.whole_number(2..=MAX_POINTS))?
            .unwrap_or(points),
        states: table
            .optional("states", states)?
            .unwrap_or_else(|| (0..state_count + columns.len()).collect()),
        sensitive: table.optional("sensitive", Value::flag)?.unwrap_or(false),
        log_axes: log_axes(table, model, &columns)?,
        kind,
        setup,
    })
}

/// Reads the key `overlay`, and returns the parameter's name and its values.
fn overlay(value: &Value<'_>, model: &Model) -> Result<(String, Vec<f64>), FileError> {
    let [list] = &value.table()?.values()[..] else {
        return Err(value
            .error_with_help("`overlay` names one parameter", "write overlay = { tau = [1, 2] }"));
    };
    model.parameter_index(&list.name()).map_err(|error| list.error(error.to_string()))?;
    let values: Vec<f64> = list.items().iter().map(Value::number).collect::<Result<_, _>>()?;
    analysis::check_overlaid(&values).map_err(|error| list.error(error.to_string()))?;
    Ok((list.name(), values))
}

/// Reads the key `log_axes`, whose names are states, parameters, added `columns` or `t`.
fn log_axes(
    table: &Table<'_>,
    model: &Model,
    columns: &[String],
) -> Result<Vec<String>, FileError> {
    let known = [model.declared_states(), model.parameter_names(), columns, &["t".into()]].concat();
    let name = |item: Value<'_>| {
        let name = canonical_name(item.text()?);
        match known.contains(&name) {
            true => Ok(name),
            false => Err(item.error_with_help(
                format!("no axis can show `{name}`"),
                "name states, parameters or t",
            )),
        }
    };
    table.get("log_axes").into_iter().flat_map(|list| list.items()).map(name).collect()
}
