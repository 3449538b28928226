//! `repro run`.

use crate::failure::{Failure, Outcome};
use crate::output::files::{TableWriter, write_text};
use crate::output::terminal::{aligned, complain, printable, state_text};
use crate::output::{Answer, interval_json, steady_json};
use crate::plot::{self, views};
use crate::references::{Reproduction, Selection, Sheet, reproduce};
use crate::report::{self, Checked, VERDICTS, basis};
use claims::{Claim, Column, Judgement, Table, Verdict};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
    /// The folder for index.html, summary.md, claims.parquet and the figures
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Fail if a claim gets one of these verdicts
    #[arg(long, value_name = "VERDICT", value_delimiter = ',', value_parser = ["refuted", "close", "inconclusive"])]
    deny: Vec<String>,
    /// Judge the claims and draw the figures, without comparing with stored references
    #[arg(long, conflicts_with = "references")]
    no_references: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Also write the Markdown summary here
    #[arg(long, value_name = "FILE", alias = "summary")]
    markdown: Option<PathBuf>,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let entries = args.selection.load()?;
    let overlaps = |folder: &Path, own: &Path| {
        folder.canonicalize().is_ok_and(|folder| own.canonicalize().is_ok_and(|own| own == folder))
    };
    if entries.iter().any(|entry| overlaps(&args.out.join(entry.paper.id()), &entry.folder)) {
        return Err(Failure::input(
            "--out would overwrite the stored references; use `repro bless` for that",
        ));
    }
    let papers: Vec<Checked> = reproduce(entries)
        .into_par_iter()
        .map(|results| check(results, args))
        .collect::<Outcome<_>>()?;
    let denied: Vec<Verdict> =
        VERDICTS.into_iter().filter(|verdict| args.deny.contains(&verdict.to_string())).collect();
    let verdicts: Vec<(&str, &Claim, &Judgement)> = papers
        .iter()
        .flat_map(|paper| {
            paper.results.verdicts().map(|(claim, judgement)| (paper.id(), claim, judgement))
        })
        .collect();

    let (summary, page) = (report::markdown::summary(&papers), args.out.join("index.html"));
    TableWriter::write_whole(
        &args.out.join("claims.parquet"),
        &claims_table(&verdicts),
        &Value::Null,
    )?;
    write_text(&page, &report::papers::page(&papers))?;
    [Some(&args.out.join("summary.md")), args.markdown.as_ref()]
        .into_iter()
        .flatten()
        .try_for_each(|path| write_text(path, &summary))?;
    args.junit
        .iter()
        .try_for_each(|path| write_text(path, &report::junit::document(&papers, &denied)))?;
    let text = format!(
        "{}\n{}\nReport: {}\n",
        terminal_table(&verdicts),
        aligned(&report::overview(&papers), usize::MAX),
        page.display()
    );
    Answer {
        json: to_json(&papers, &verdicts),
        text,
        warnings: figure_warnings(&papers),
        ..Answer::default()
    }
    .print(json)?;

    let mut failures = Vec::new();
    for paper in &papers {
        failures.extend(
            paper
                .comparisons()
                .filter_map(|(id, mismatch)| Some(format!("{} {id}: {}", paper.id(), mismatch?))),
        );
    }
    let mismatches = failures.len();
    let refused = verdicts.iter().filter(|(.., judgement)| denied.contains(&judgement.verdict));
    failures.extend(refused.map(|(paper, claim, judgement)| {
        format!(
            "{paper} {}: {}: printed {}, computed {}",
            claim.id(),
            judgement.verdict,
            claim.published(),
            judgement.found
        )
    }));
    failures.iter().for_each(|failure| complain(&printable(failure)));
    match (mismatches, failures.len() - mismatches) {
        (0, 0) => Ok(()),
        (0, claims) => Err(Failure::failed(format!("{claims} claim(s) have a denied verdict"))),
        (results, _) => {
            Err(Failure::failed(format!("{results} result(s) do not match a stored reference")))
        }
    }
}

/// Writes a paper's figures, and compares its results with its references.
fn check(results: Reproduction, args: &Args) -> Outcome<Checked> {
    let folder = args.out.join(results.entry.paper.id());
    let draw = |sheet: &Sheet| {
        let Ok(table) = &sheet.table else { return Ok(String::new()) };
        let plots = sheet.panels.iter().flat_map(|panel| {
            views::of_table(
                &panel.title,
                panel.detail.as_ref().unwrap_or(&panel.table),
                &panel.layout,
                &panel.states,
            )
        });
        let svg = plot::render(&Vec::from_iter(plots))?;
        TableWriter::write_whole(
            &folder.join(format!("{}.parquet", sheet.id)),
            table,
            &sheet.settings,
        )?;
        write_text(&folder.join(format!("{}.svg", sheet.id)), &svg).map(|()| svg)
    };
    let drawings = results.figures.par_iter().map(draw).collect::<Outcome<_>>()?;
    let mismatch = |sheet: &Sheet| {
        if args.no_references {
            sheet.table.as_ref().err().cloned()
        } else {
            sheet.mismatch(&results.entry)
        }
    };
    Ok(Checked {
        mismatches: results.sheets().map(mismatch).collect(),
        compared: !args.no_references,
        drawings,
        results,
    })
}

/// A panel that is declared sensitive is expected to be unreliable, and says so in the report.
fn figure_warnings(papers: &[Checked]) -> Vec<String> {
    let cautions = papers.iter().flat_map(|paper| paper.results.entry.paper.cautions());
    let mut warnings: Vec<String> = cautions.map(String::from).collect();
    for (paper, sheet) in papers
        .iter()
        .flat_map(|paper| paper.results.figures.iter().map(move |sheet| (paper.id(), sheet)))
    {
        let own =
            sheet.panels.iter().filter(|panel| !panel.sensitive).flat_map(|panel| &panel.warnings);
        warnings.extend(own.map(|warning| format!("{paper} {}: {warning}", sheet.id)));
    }
    warnings
}

fn terminal_table(verdicts: &[(&str, &Claim, &Judgement)]) -> String {
    let is_long = verdicts.len() > 40;
    let rows = || verdicts.iter().filter(|row| !is_long || row.2.verdict != Verdict::Confirmed);
    let table = (Table::new().with_text("paper", rows().map(|row| row.0)))
        .with_text("claim", rows().map(|row| row.1.id()))
        .with_text("printed", rows().map(|row| row.1.published()))
        .with_text("computed", rows().map(|row| &row.2.found))
        .with_text("verdict", rows().map(|row| row.2.verdict))
        .with_text("basis", rows().map(|row| basis(row.2)));
    let reasons = rows()
        .filter(|row| row.2.verdict == Verdict::Inconclusive || row.2.found == "counterexample")
        .filter(|_| !is_long);
    let reasons: String =
        reasons.map(|row| printable(&format!("{}: {}", row.1.id(), row.2.detail)) + "\n").collect();
    aligned(&table, usize::MAX)
        + &reasons
        + if is_long { "(confirmed claims and the evidence are in the report)\n" } else { "" }
}

fn claims_table(rows: &[(&str, &Claim, &Judgement)]) -> Table {
    let state = |(_, claim, judgement): &(&str, &Claim, &Judgement)| {
        Some(state_text(claim.model(), judgement.state.as_ref()?))
    };
    let end = |end: fn(certify::Interval) -> f64| {
        rows.iter().map(move |row| row.2.enclosure.map_or(f64::NAN, end))
    };
    (Table::new().with_text("paper", rows.iter().map(|row| row.0)))
        .with_text("id", rows.iter().map(|row| row.1.id()))
        .with_text("where", rows.iter().map(|row| row.1.place()))
        .with_text("says", rows.iter().map(|row| row.1.statement()))
        .with_text("published", rows.iter().map(|row| row.1.published()))
        .with_numbers("computed", rows.iter().map(|row| row.2.value.unwrap_or(f64::NAN)))
        .with_text("found", rows.iter().map(|row| &row.2.found))
        .with_text("verdict", rows.iter().map(|row| row.2.verdict))
        .with_text("certified", rows.iter().map(|row| row.2.certificate.is_ok()))
        .with_numbers("enclosure_low", end(certify::Interval::low))
        .with_numbers("enclosure_high", end(certify::Interval::high))
        .with_text("detail", rows.iter().map(|row| &row.2.detail))
        .with("proved", Column::Flags(rows.iter().map(|row| row.2.certificate.is_ok()).collect()))
        .with_text("state", rows.iter().map(|row| state(row).unwrap_or_default()))
}

/// A claim as `--json` gives it. Scripts depend on these names.
#[derive(Serialize)]
struct ClaimRecord<'a> {
    paper: &'a str,
    id: &'a str,
    r#where: &'a str,
    says: &'a str,
    published: &'a str,
    /// A number where the claim is one, and otherwise text.
    computed: Value,
    verdict: String,
    certified: bool,
    not_certified: Option<&'a String>,
    enclosure: Option<Value>,
    detail: &'a str,
    assumptions: &'a [String],
    /// The state that it was judged at.
    state: Option<Value>,
}

fn to_json(papers: &[Checked], verdicts: &[(&str, &Claim, &Judgement)]) -> Value {
    let claims = verdicts.iter().map(|(paper, claim, judgement)| ClaimRecord {
        paper,
        id: claim.id(),
        r#where: claim.place(),
        says: claim.statement(),
        published: claim.published(),
        computed: judgement.value.map_or(json!(judgement.found), Value::from),
        verdict: judgement.verdict.to_string(),
        certified: judgement.certificate.is_ok(),
        not_certified: judgement.certificate.as_ref().err(),
        enclosure: judgement.enclosure.map(interval_json),
        detail: &judgement.detail,
        assumptions: claim.assumptions(),
        state: judgement.state.as_ref().map(|state| steady_json(claim.model(), state)),
    });
    let (mut figures, mut tables) = (Vec::new(), Vec::new());
    for paper in papers {
        for (id, mismatch) in paper.comparisons() {
            let matches = (paper.compared || mismatch.is_some()).then_some(mismatch.is_none());
            let list = if id == "claims" { &mut tables } else { &mut figures };
            list.push(json!({ "paper": paper.id(), "id": id, "matches_reference": matches, "difference": mismatch }));
        }
    }
    json!({ "claims": Vec::from_iter(claims), "figures": figures, "tables": tables })
}
