//! `repro bless`.

use crate::failure::{Failure, Outcome};
use crate::output::Answer;
use crate::output::files::TableWriter;
use crate::output::terminal::aligned;
use crate::references::{Selection, reproduce};
use claims::Table;
use serde_json::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let papers = reproduce(args.selection.load()?);
    let sheets =
        || papers.iter().flat_map(|paper| paper.sheets().map(move |sheet| (&paper.entry, sheet)));
    let mut tables = Vec::new();
    for (entry, sheet) in sheets() {
        let failed = |cause| {
            Failure::failed(format!(
                "{} {}: {cause}. No reference was changed",
                entry.paper.id(),
                sheet.id
            ))
        };
        tables.push(sheet.table.as_ref().map_err(failed)?);
    }
    let mut rows = Vec::new();
    for ((entry, sheet), table) in sheets().zip(tables) {
        let change = match (sheet.stored(entry), sheet.mismatch(entry)) {
            (Ok(None), _) => "new".to_string(),
            (_, Some(difference)) => format!("changed: {difference}"),
            (_, None) => "unchanged within the tolerance".into(),
        };
        TableWriter::write_whole(&entry.path_of(&sheet.id), table, &sheet.settings)?;
        rows.push((entry.paper.id(), &sheet.id, entry.path_of(&sheet.id), change));
    }
    let table = Table::new()
        .with_text("reference", rows.iter().map(|row| row.2.display()))
        .with_text("change", rows.iter().map(|row| &row.3));
    let references = rows.iter().map(|(paper, id, path, change)| json!({ "paper": paper, "id": id, "path": path.to_string_lossy(), "change": change }));
    Answer {
        json: json!({ "references": Vec::from_iter(references) }),
        text: aligned(&table, usize::MAX),
        ..Answer::default()
    }
    .print(json)
}
