//! Parses a `paper.toml` into a [`Paper`]. The format is described in `docs/paper-files.md`.
//!
//! This module reads the top level and checks that ids are unique. Names and formulas are resolved
//! while parsing, so that a mistake is reported with its position before anything is computed.

mod claim;
mod derivation;
mod figure;
mod finding;
mod fit;
mod formulas;
mod group;
mod keys;
mod kind;
mod level;
mod published;
mod question;
mod setup;
mod table;

use crate::{FORMAT, Paper};
use claim::ClaimSource;
use finding::PaperItems;
use keys::{definitions, identifier, text};
use level::{INHERITED_KEYS, Level};
use model_file::FileError;
use model_file::internal::{Document, Table, Value};
use setup::{SetupReader, check_keys};
use std::path::Path;

/// The keys of the top level, besides those of a setup.
const TOP_KEYS: [&str; 13] = [
    "groups",
    "tables",
    "format",
    "id",
    "title",
    "citation",
    "formats",
    "definitions",
    "setups",
    "figures",
    "claims",
    "findings",
    "conclusions",
];
/// The image formats that the key `formats` may list.
const FORMATS: [&str; 3] = ["svg", "png", "pdf"];
/// Largest total number of figures and claims, which bounds the work that one file can ask for.
const MAX_ITEMS: usize = 10_000;

/// Reads a paper from a TOML document. The paths of model files are relative to `folder`.
pub(crate) fn read_paper(document: &Document, folder: &Path) -> Result<Paper, FileError> {
    document.read(FORMAT, |top| {
        check_keys(&top, &[&TOP_KEYS[..], &INHERITED_KEYS].concat())?;
        let table_tables = top.tables("tables")?;
        let sheets = table_tables.iter().map(|table| table::load_cells(table, folder));
        let sheets: Vec<_> = sheets.collect::<Result<_, _>>()?;
        let id = identifier(&top.require("id", "id = \"my-paper\"")?)?;
        let definitions = definitions(&top)?;
        let mut reader = SetupReader::new(folder, definitions);
        top.require("model", "model = \"model.toml\", or the name of a registered model")?;
        let base = Level::top(&reader, &top)?;
        for value in top.section("setups")? {
            let table = value.table()?;
            check_keys(&table, &INHERITED_KEYS)?;
            reader.named.push((value.name(), reader.setup(Some(&base.setup), &table)?, table));
        }
        let (figure_tables, claim_tables) = (top.tables("figures")?, top.tables("claims")?);
        let check_size = |claims: usize| match figure_tables.len() + claims {
            1..=MAX_ITEMS => Ok(()),
            _ => Err(top.error_with_help(
                format!("a paper has from 1 to {MAX_ITEMS} figures and claims"),
                "they are declared under [[figures]], [[claims]], [[groups]] and [[tables]]",
            )),
        };
        let group_tables = top.tables("groups")?;
        check_size(claim_tables.len() + group_tables.len() + table_tables.len())?;
        let figures = figure_tables.iter().map(|table| figure::read(&reader, &base, table));
        let figures = collect_unique(&figure_tables, figures, |figure| figure.id())?;

        let sources =
            claim_tables.iter().map(|table| ClaimSource::new(&reader, &base, table, None));
        let mut sources: Vec<ClaimSource<'_>> = sources.collect::<Result<_, _>>()?;
        let mut sets = Vec::new();
        for table in &group_tables {
            let (id, claims) = group::read(&reader, &base, table)?;
            sets.extend(
                id.map(|id| (id, Vec::from_iter(sources.len()..sources.len() + claims.len()))),
            );
            sources.extend(claims);
            check_size(sources.len())?;
        }
        let tables = table_tables.iter().zip(&sheets).map(|(table, sheet)| {
            table::read(&reader, &base, (table, sheet.as_ref()), &mut sources, MAX_ITEMS)
        });
        let tables = collect_unique(&table_tables, tables, |table| table.id())?;
        sets.extend(
            tables
                .iter()
                .map(|table| (format!("table-{}", table.number()), table.claims().collect())),
        );
        let claim_tables = Vec::from_iter(sources.iter().map(|source| source.table.clone()));
        let claims = sources.iter().map(ClaimSource::claim);
        let claims = collect_unique(&claim_tables, claims, |claim| claim.id().into())?;

        let items =
            PaperItems { claims: &claims, sources: &sources, sets: &sets, figures: &figures };
        check_repairs(&items, &claim_tables)?;
        let finding_tables = top.tables("findings")?;
        let findings = finding_tables.iter().map(|table| items.finding(&reader, table));
        let findings = collect_unique(&finding_tables, findings, |finding| finding.id().into())?;
        let conclusions =
            top.tables("conclusions")?.into_iter().map(|table| items.conclusion(&table));
        let formats = top.get("formats").into_iter().flat_map(|list| list.items());
        let formats =
            formats.map(|item| item.choice(&FORMATS.map(|name| (name, name))).map(String::from));
        Ok(Paper {
            title: top.optional("title", Value::string)?.unwrap_or_else(|| id.clone()),
            citation: text(&top, "citation")?,
            conclusions: conclusions.collect::<Result<_, _>>()?,
            formats: formats.collect::<Result<_, _>>()?,
            cache: Default::default(),
            id,
            figures,
            tables,
            claims,
            findings,
        })
    })
}

/// Checks that the key `repairs` of each claim names an existing claim that is not itself a repair.
fn check_repairs(items: &PaperItems<'_, '_>, tables: &[Table<'_>]) -> Result<(), FileError> {
    for repaired in tables.iter().filter_map(|table| table.get("repairs")) {
        if items.claims[items.claim(&repaired)?].repairs().is_some() {
            return Err(repaired
                .error_with_help("this is itself a repair", "name the claim as it is printed"));
        }
    }
    Ok(())
}

/// Collects `items`, one for each of `tables`, and fails at the first whose id is a duplicate.
fn collect_unique<T>(
    tables: &[Table<'_>],
    items: impl Iterator<Item = Result<T, FileError>>,
    id: fn(&T) -> String,
) -> Result<Vec<T>, FileError> {
    let mut seen = std::collections::HashSet::new();
    let checked = |(table, item): (&Table<'_>, Result<T, FileError>)| {
        let item = item?;
        match seen.insert(id(&item)) {
            true => Ok(item),
            false => Err(table.error_with_help(
                format!("`{}` is given twice", id(&item)),
                "give each its own id or number",
            )),
        }
    };
    tables.iter().zip(items).map(checked).collect()
}
