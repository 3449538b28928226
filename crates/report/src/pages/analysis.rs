//! The page of the whole recipe.

use super::html::{self, escape, paragraph};
use crate::error::Result;
use crate::files::{TableWriter, write_text};
use crate::plot::{self, Plot, Plotted};
use analysis::text::rounded;
use analysis::{Analysis, ExponentEstimate, Layout, Outcome, Provenance, Snapshot, Table};
use std::path::{Path, PathBuf};

/// An [`Analysis`] as a page, with a table and a drawing for each section.
pub struct AnalysisPage {
    html: String,
    sections: Vec<Section>,
    provenance: Provenance,
}

/// A part of the page, and the files of that name.
#[derive(Default)]
struct Section {
    name: &'static str,
    heading: &'static str,
    caption: String,
    table: Table,
    plots: Vec<Plot>,
    svg: Option<String>,
}

impl AnalysisPage {
    /// Draws the page.
    pub fn new(analysis: &Analysis) -> Result<Self> {
        let mut sections = [hopf_points, diagram, switch_functions, spectra, simulations]
            .map(|section| section(analysis));
        let provenance = analysis.provenance();
        let mut body = introduction(analysis, &provenance);
        for section in &mut sections {
            if section.table.rows() > 0 && !section.plots.is_empty() {
                section.svg = Some(plot::render(&section.plots)?);
            }
            body += &section.html();
        }
        let vary = &analysis.vary;
        let title = format!(
            "{}, for {} from {} to {}",
            provenance.model(),
            vary.name(),
            vary.low(),
            vary.high()
        );
        Ok(Self { html: html::page(&title, &body), sections: sections.into(), provenance })
    }

    /// The page, which is self-contained.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// Writes the page and each section's Parquet and SVG file. Returns the path of the page.
    pub fn write(&self, folder: &Path) -> Result<PathBuf> {
        for Section { name, table, svg, .. } in &self.sections {
            if !table.columns().is_empty() {
                TableWriter::write_whole(
                    &folder.join(format!("{name}.parquet")),
                    table,
                    &self.provenance,
                )?;
            }
            if let Some(svg) = svg {
                write_text(&folder.join(format!("{name}.svg")), svg)?;
            }
        }
        let page = folder.join("index.html");
        write_text(&page, &self.html)?;
        Ok(page)
    }
}

impl Section {
    fn html(&self) -> String {
        let content = match &self.svg {
            Some(svg) => html::figure(svg, &escape(&self.caption)),
            None if self.table.rows() > 0 => html::table(&self.table),
            None if self.caption.is_empty() => paragraph("note", "None."),
            None => paragraph("note", &self.caption),
        };
        format!("<h2>{}</h2>\n{content}", self.heading)
    }
}

/// The warnings, the fixed parameters and the text of the result.
fn introduction(analysis: &Analysis, provenance: &Provenance) -> String {
    let warnings: String =
        analysis.warnings.iter().map(|warning| paragraph("warning", warning)).collect();
    let fixed = provenance.parameters().iter().filter(|(name, _)| *name != analysis.vary.name());
    let values: Vec<String> = fixed.map(|(name, value)| format!("{name} = {value}")).collect();
    let lines: Vec<String> = analysis.to_string().lines().map(escape).collect();
    format!("{warnings}{}<pre>{}</pre>\n", paragraph("note", &values.join(", ")), lines.join("\n"))
}

fn hopf_points(analysis: &Analysis) -> Section {
    Section { name: "hopf", heading: "Hopf points", table: analysis.table(), ..Section::default() }
}

fn diagram(analysis: &Analysis) -> Section {
    let checks: Vec<String> = analysis.normal_form_checks.iter().map(ToString::to_string).collect();
    Section {
        name: "bifurcation",
        heading: "Bifurcation diagram",
        caption: format!(
            "Equilibria, and the least and greatest values on cycles. {}",
            checks.join(" ")
        ),
        table: analysis.diagram.clone(),
        plots: analysis.plots(),
        svg: None,
    }
}

fn with_constant(table: Table, name: &str, value: f64) -> Table {
    let rows = table.rows();
    table.with_numbers(name, vec![value; rows])
}

fn switch_functions(analysis: &Analysis) -> Section {
    let mut section =
        Section { name: "switch-functions", heading: "Geometric criterion", ..Section::default() };
    let mut obstacle = None;
    for functions in &analysis.switch_functions {
        let number = functions.equilibrium;
        match &functions.table {
            Ok(table) => {
                let title = format!("Equilibrium {number}");
                section.plots.extend(plot::of_table(&title, table, &Layout::SwitchFunctions, &[]));
                section.table.append(&with_constant(table.clone(), "equilibrium", number as f64));
            }
            Err(error) => obstacle = Some(error),
        }
    }
    section.caption = match obstacle {
        _ if !section.plots.is_empty() => {
            "Roots cross the axis at the zeros of Sₙ(τ) = τ − τₙ(τ). \
            Where θ wraps, Sₙ jumps, and that is no zero."
                .into()
        }
        Some(error) => format!("Not computed: {error}."),
        None => "There is no crossing frequency.".into(),
    };
    section
}

/// A snapshot's rows, with its equilibrium and its value.
fn labelled(table: Table, analysis: &Analysis, snapshot: &Snapshot) -> Table {
    let table = with_constant(table, "equilibrium", snapshot.equilibrium as f64);
    with_constant(table, analysis.vary.name(), snapshot.value)
}

fn spectra(analysis: &Analysis) -> Section {
    let caption = "The rightmost roots on each side of a switch.".into();
    let mut section =
        Section { name: "spectrum", heading: "Spectra", caption, ..Section::default() };
    for snapshot in &analysis.simulations {
        let roots = Table::new()
            .with_numbers("re", snapshot.roots.iter().map(|root| root.re))
            .with_numbers("im", snapshot.roots.iter().map(|root| root.im));
        section.table.append(&labelled(roots, analysis, snapshot));
        section.plots.push(plot::spectrum(&snapshot.title, &snapshot.roots));
    }
    section
}

fn simulations(analysis: &Analysis) -> Section {
    let caption =
        "Runs that start a few percent away from the equilibrium, on each side of a switch.".into();
    let mut section =
        Section { name: "simulations", heading: "Simulations", caption, ..Section::default() };
    for snapshot in &analysis.simulations {
        let table = snapshot.run.table();
        let mut plots = plot::of_all_states(&snapshot.title, &table, &Layout::time_series(None));
        if let Some(ExponentEstimate { exponent, standard_error, .. }) = snapshot.lyapunov {
            let (exponent, error) = (rounded(exponent, 2), rounded(standard_error, 1));
            plots[0].labels[0] = format!("t (leading Lyapunov exponent {exponent} ± {error})");
        }
        section.table.append(&labelled(table, analysis, snapshot));
        section.plots.extend(plots);
    }
    section
}
