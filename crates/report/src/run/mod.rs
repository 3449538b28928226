//! Regenerates papers' figures, compares them with their references, and judges the claims.

mod findings;
mod records;
mod text;

pub use findings::{ConclusionRecord, FindingRecord};
pub use records::{ClaimRecord, Comparison, Computed};

use crate::error::{ReportError, Result};
use crate::files::{FileKind, TableWriter, write_pictures, write_text};
use crate::pages;
use crate::plot::{self, Plot, Plotted};
use crate::references::{CLAIMS_SHEET, Checked, Entry, Reproduction, Selection, Sheet, reproduce};
use analysis::{Observer, Table};
use claims::Verdict;
use rayon::prelude::*;
use serde::Serialize;
use std::path::{Path, PathBuf};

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
    /// The formats in which the figures are written beside SVG, and beside those that a paper names.
    pub formats: Vec<FileKind>,
    /// A file for the results as JUnit XML.
    pub junit: Option<PathBuf>,
    /// A further file for the Markdown summary.
    pub markdown: Option<PathBuf>,
    /// If there are any, the ids of the only claims to judge. Nothing is then drawn or compared.
    pub claims: Vec<String>,
    /// Whether the text also gives the conclusions, and every claim with its evidence.
    pub verbose: bool,
}

impl RunOptions {
    /// Compares with the references, denies no verdict, and writes nothing.
    pub fn new(selection: Selection) -> Self {
        Self {
            selection,
            compare: true,
            deny: Vec::new(),
            out: None,
            formats: Vec::new(),
            junit: None,
            markdown: None,
            claims: Vec::new(),
            verbose: false,
        }
    }
}

/// Papers, recomputed.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Run {
    /// What is wrong, by cause.
    pub findings: Vec<FindingRecord>,
    /// What of the papers' conclusions still holds.
    pub conclusions: Vec<ConclusionRecord>,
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
    let entries = with_only(options.selection.load()?, &options.claims)?;
    let options =
        &RunOptions { compare: options.compare && options.claims.is_empty(), ..options.clone() };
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
    let findings = papers.iter().flat_map(FindingRecord::all).collect();
    let conclusions = papers.iter().flat_map(ConclusionRecord::all).collect();
    let run = Run {
        findings,
        conclusions,
        claims,
        figures,
        tables,
        warnings,
        papers,
        options: options.clone(),
    };
    run.write()?;
    Ok(run)
}

/// The papers that have claims with these ids, with those claims alone; without ids, all of them.
fn with_only(entries: Vec<Entry>, ids: &[String]) -> Result<Vec<Entry>> {
    if ids.is_empty() {
        return Ok(entries);
    }
    let known = || entries.iter().flat_map(|entry| entry.paper.claims()).map(claims::Claim::id);
    if let Some(id) = ids.iter().find(|id| known().all(|own| own != *id)) {
        let advice =
            dde_math::closest_name(id, known()).map(|close| format!("; did you mean `{close}`?"));
        return Err(ReportError::input(format!(
            "no claim has the id `{id}`{}",
            advice.unwrap_or_default()
        )));
    }
    let is_wanted = |id: &str| ids.iter().any(|wanted| wanted == id);
    let narrowed = entries
        .into_iter()
        .map(|entry| Entry { paper: entry.paper.with_only_claims(is_wanted), ..entry });
    Ok(narrowed.filter(|entry| !entry.paper.claims().is_empty()).collect())
}

fn holds_references(out: &Path, entry: &Entry) -> bool {
    let written = out.join(entry.paper.id()).canonicalize();
    written.is_ok_and(|written| entry.folder.canonicalize().is_ok_and(|stored| stored == written))
}

/// Writes a paper's figures, reviews its verdicts, and compares its results with its references.
fn check(results: Reproduction, options: &RunOptions) -> Result<Checked> {
    let paper = &results.entry.paper;
    let plots: Vec<Vec<Plot>> = results.figures.iter().map(plots).collect();
    if let Some(out) = &options.out {
        let mut formats = options.formats.clone();
        formats.extend(paper.formats().iter().filter_map(|name| FileKind::picture(name).ok()));
        let folder = out.join(paper.id());
        let figures = results.figures.par_iter().zip(&plots);
        figures.try_for_each(|(sheet, plots)| write_figure(sheet, plots, &folder, &formats))?;
    }
    let review = paper.review(&results.judgements)?;
    let mismatch = |sheet: &Sheet| match options.compare {
        true => sheet.mismatch(&results.entry),
        false => sheet.table.as_ref().err().cloned(),
    };
    let mismatches = results.sheets().map(mismatch).collect();
    Ok(Checked { results, mismatches, compared: options.compare, plots, review })
}

fn plots(sheet: &Sheet) -> Vec<Plot> {
    let of_panel = |(panel, letter): (&claims::Panel, char)| {
        let table = panel.detail.as_ref().unwrap_or(&panel.table);
        let mut plots = match &panel.chart {
            Some(chart) => chart.plots(),
            None => plot::of_table(&panel.title, table, &panel.layout, &panel.states),
        };
        for plot in &mut plots {
            plot.take_logarithms(&panel.log_axes);
            plot.panel = (sheet.panels.len() > 1).then_some(letter);
            if panel.chart.is_some() && !panel.title.is_empty() {
                plot.title = format!("{}: number of unstable roots", panel.title);
            }
        }
        plots
    };
    sheet.panels.iter().zip('a'..).flat_map(of_panel).collect()
}

fn write_figure(sheet: &Sheet, plots: &[Plot], folder: &Path, formats: &[FileKind]) -> Result<()> {
    let Ok(table) = &sheet.table else { return Ok(()) };
    TableWriter::write_whole(
        &folder.join(format!("{}.parquet", sheet.id)),
        table,
        &sheet.settings,
    )?;
    write_pictures(folder, &sheet.id, plots, formats)
}

/// A panel that is declared sensitive is expected to be unreliable, and says so in the report.
fn warnings(papers: &[Checked]) -> Vec<String> {
    let cautions = papers.iter().flat_map(|paper| paper.results.entry.paper.cautions());
    let mut warnings: Vec<String> = cautions.map(String::from).collect();
    for paper in papers {
        for (finding, diagnosis) in &paper.review.findings {
            let name = format!("{} finding {}", paper.id(), finding.id());
            if !diagnosis.stands {
                warnings
                    .push(format!("{name} is left out, as all its printed claims are confirmed"));
            } else if diagnosis.slip_fails {
                warnings.push(format!("{name}: its cause is not verified. {}", diagnosis.evidence));
            }
        }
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
    pub fn html(&self) -> Result<String> {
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
            write_text(&out.join("index.html"), &self.html()?)?;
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
