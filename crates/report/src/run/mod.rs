//! Regenerates papers' figures, compares them with their references, and judges the claims.

mod records;

pub use records::{ClaimRecord, Comparison, Computed};

use crate::error::{ReportError, Result};
use crate::files::{TableWriter, write_text};
use crate::pages;
use crate::plot::{self, Plot};
use crate::references::{
    CLAIMS_SHEET, Checked, Entry, Reproduction, Selection, Sheet, overview, reproduce,
};
use analysis::text::printable;
use analysis::{Observer, Table};
use claims::Verdict;
use rayon::prelude::*;
use serde::Serialize;
use std::fmt;
use std::path::{Path, PathBuf};

/// With more claims than this, the text leaves out the confirmed ones and the reasons.
const SHORT_LIST: usize = 40;

/// The options of [`run`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The papers.
    pub selection: Selection,
    /// Whether to compare with the stored references.
    pub compare: bool,
    /// The verdicts that count as failures.
    pub deny: Vec<Verdict>,
    /// The folder for `index.html`, `summary.md`, `claims.parquet` and the figures.
    pub out: Option<PathBuf>,
    /// A file for the results as JUnit XML.
    pub junit: Option<PathBuf>,
    /// A further file for the Markdown summary.
    pub markdown: Option<PathBuf>,
}

impl RunOptions {
    /// Compares with the references, denies no verdict, and writes nothing.
    pub fn new(selection: Selection) -> Self {
        Self { selection, compare: true, deny: Vec::new(), out: None, junit: None, markdown: None }
    }
}

/// Papers, recomputed.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The claims with their verdicts.
    pub claims: Vec<ClaimRecord>,
    /// Each figure against its reference.
    pub figures: Vec<Comparison>,
    /// Each paper's claims against their reference.
    pub tables: Vec<Comparison>,
    /// Reasons to doubt the results.
    pub warnings: Vec<String>,
    #[serde(skip)]
    papers: Vec<Checked>,
    #[serde(skip)]
    options: RunOptions,
}

/// Regenerates papers' figures, compares them with their references, and judges the claims. A
/// mismatch or a denied verdict is no error: see [`Run::failure`].
pub fn run(options: &RunOptions, observer: &dyn Observer) -> Result<Run> {
    let entries = options.selection.load()?;
    if options
        .out
        .as_ref()
        .is_some_and(|out| entries.iter().any(|entry| holds_references(out, entry)))
    {
        return Err(ReportError::input(
            "--out would overwrite the stored references; use `repro bless` for that",
        ));
    }
    let reproductions = reproduce(entries, observer).into_par_iter();
    let papers: Vec<Checked> =
        reproductions.map(|results| check(results, options)).collect::<Result<_>>()?;
    let mut claims = Vec::new();
    for paper in &papers {
        let verdicts = paper.results.verdicts();
        claims.extend(
            verdicts.map(|(claim, judgement)| ClaimRecord::new(paper.id(), claim, judgement)),
        );
    }
    let comparisons = papers.iter().flat_map(Comparison::all);
    let (tables, figures) = comparisons.partition(|comparison| comparison.id == CLAIMS_SHEET);
    let warnings = warnings(&papers);
    warnings.iter().for_each(|warning| observer.warn(warning));
    let run = Run { claims, figures, tables, warnings, papers, options: options.clone() };
    run.write()?;
    Ok(run)
}

fn holds_references(out: &Path, entry: &Entry) -> bool {
    let written = out.join(entry.paper.id()).canonicalize();
    written.is_ok_and(|written| entry.folder.canonicalize().is_ok_and(|stored| stored == written))
}

/// Draws a paper's figures, and compares its results with its references.
fn check(results: Reproduction, options: &RunOptions) -> Result<Checked> {
    let folder = options.out.as_ref().map(|out| out.join(results.entry.paper.id()));
    let drawings = results.figures.par_iter().map(|sheet| draw(sheet, folder.as_deref()));
    let drawings = drawings.collect::<Result<_>>()?;
    let mismatch = |sheet: &Sheet| match options.compare {
        true => sheet.mismatch(&results.entry),
        false => sheet.table.as_ref().err().cloned(),
    };
    let mismatches = results.sheets().map(mismatch).collect();
    Ok(Checked { results, mismatches, compared: options.compare, drawings })
}

fn plots(sheet: &Sheet) -> Vec<Plot> {
    let of_panel = |panel: &claims::Panel| {
        let table = panel.detail.as_ref().unwrap_or(&panel.table);
        plot::of_table(&panel.title, table, &panel.layout, &panel.states)
    };
    sheet.panels.iter().flat_map(of_panel).collect()
}

/// A figure as SVG; empty if it was not computed. With a folder, it is also written there.
fn draw(sheet: &Sheet, folder: Option<&Path>) -> Result<String> {
    let Ok(table) = &sheet.table else { return Ok(String::new()) };
    let svg = plot::render(&plots(sheet))?;
    if let Some(folder) = folder {
        TableWriter::write_whole(
            &folder.join(format!("{}.parquet", sheet.id)),
            table,
            &sheet.settings,
        )?;
        write_text(&folder.join(format!("{}.svg", sheet.id)), &svg)?;
    }
    Ok(svg)
}

/// A panel that is declared sensitive is expected to be unreliable, and says so in the report.
fn warnings(papers: &[Checked]) -> Vec<String> {
    let cautions = papers.iter().flat_map(|paper| paper.results.entry.paper.cautions());
    let mut warnings: Vec<String> = cautions.map(String::from).collect();
    for paper in papers {
        for sheet in &paper.results.figures {
            let panels = sheet.panels.iter().filter(|panel| !panel.sensitive);
            for warning in panels.flat_map(|panel| &panel.warnings) {
                warnings.push(format!("{} {}: {warning}", paper.id(), sheet.id));
            }
        }
    }
    warnings
}

impl Run {
    /// A row for each claim.
    pub fn table(&self) -> Table {
        records::claims_table(&self.claims)
    }

    /// The report as a self-contained page.
    pub fn html(&self) -> String {
        pages::papers::page(&self.papers)
    }

    /// Each result that does not match its reference, with the difference.
    pub fn mismatches(&self) -> Vec<String> {
        self.papers.iter().flat_map(Checked::mismatch_lines).collect()
    }

    /// Each claim that has a denied verdict.
    pub fn denials(&self) -> Vec<String> {
        let describe = |claim: &ClaimRecord| {
            let ClaimRecord { paper, id, verdict, published, found, .. } = claim;
            format!("{paper} {id}: {verdict}: printed {published}, computed {found}")
        };
        self.claims
            .iter()
            .filter(|claim| self.options.deny.contains(&claim.verdict))
            .map(describe)
            .collect()
    }

    /// Why the run fails as a check, in a few words; `None` if it passes.
    pub fn failure(&self) -> Option<String> {
        match (self.mismatches().len(), self.denials().len()) {
            (0, 0) => None,
            (0, claims) => Some(format!("{claims} claim(s) have a denied verdict")),
            (results, _) => Some(format!("{results} result(s) do not match a stored reference")),
        }
    }

    fn write(&self) -> Result<()> {
        let RunOptions { out, junit, markdown, deny, .. } = &self.options;
        let summary = pages::markdown::summary(&self.papers);
        if let Some(out) = out {
            TableWriter::write_whole(&out.join("claims.parquet"), &self.table(), &())?;
            write_text(&out.join("index.html"), &self.html())?;
            write_text(&out.join("summary.md"), &summary)?;
        }
        if let Some(path) = markdown {
            write_text(path, &summary)?;
        }
        if let Some(path) = junit {
            write_text(path, &pages::junit::document(&self.papers, deny))?;
        }
        Ok(())
    }
}

impl fmt::Display for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_short = self.claims.len() <= SHORT_LIST;
        let rows =
            || self.claims.iter().filter(|claim| is_short || claim.verdict != Verdict::Confirmed);
        let table = Table::new()
            .with_text("paper", rows().map(|claim| &claim.paper))
            .with_text("claim", rows().map(|claim| &claim.id))
            .with_text("printed", rows().map(|claim| &claim.published))
            .with_text("computed", rows().map(|claim| &claim.found))
            .with_text("verdict", rows().map(|claim| claim.verdict))
            .with_text("basis", rows().map(|claim| claim.basis));
        write!(out, "{table}")?;
        if is_short {
            let needs_reason = |claim: &&ClaimRecord| {
                claim.verdict == Verdict::Inconclusive || claim.found == "counterexample"
            };
            for claim in rows().filter(needs_reason) {
                writeln!(out, "{}", printable(&format!("{}: {}", claim.id, claim.detail)))?;
            }
        } else {
            writeln!(out, "(confirmed claims and the evidence are in the report)")?;
        }
        write!(out, "\n{}", overview(&self.papers))?;
        match &self.options.out {
            Some(folder) => writeln!(out, "\nReport: {}", folder.join("index.html").display()),
            None => Ok(()),
        }
    }
}
