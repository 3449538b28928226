//! The page of the whole recipe.

use super::html::{self, Link, paragraph};
use super::{hopf, latex};
use crate::error::Result;
use crate::files::{FileKind, TableWriter, write_pictures, write_text};
use crate::markup::escape;
use crate::math;
use crate::plot::{self, Plot, Plotted};
use analysis::text::rounded;
use analysis::{Analysis, ExponentEstimate, Layout, Outcome, Provenance, Snapshot, Table};
use std::path::{Path, PathBuf};

/// An [`Analysis`] as a page, with a table and a drawing for each section.
pub struct AnalysisPage {
    html: String,
    latex: String,
    hopf_points: Table,
    sections: Vec<Section>,
    provenance: Provenance,
}

/// A part of the page that has a figure, and the files of that name.
#[derive(Default)]
struct Section {
    name: &'static str,
    heading: &'static str,
    caption: String,
    remarks: Vec<String>,
    table: Table,
    plots: Vec<Plot>,
}

impl AnalysisPage {
    /// Draws the page.
    pub fn new(analysis: &Analysis) -> Result<Self> {
        let sections = [diagram, switch_functions, spectra, simulations].map(|of| of(analysis));
        let (provenance, vary) = (analysis.provenance(), &analysis.vary);
        let mut parts = vec![("model", "Equations", model(analysis, &provenance))];
        let is_periodic = provenance.equations().period().is_some();
        if !is_periodic {
            parts.push(("equilibria", "Equilibria", hopf::equilibria(analysis)));
            parts.push(("hopf", "Hopf points", hopf::points(analysis)));
        }
        // All sections but the diagram are about equilibria.
        for section in if is_periodic { &sections[..1] } else { &sections[..] } {
            parts.push((section.name, section.heading, section.html()?));
        }
        if !analysis.points.is_empty() {
            parts.push(("working", "The working", hopf::workings(analysis)));
        }
        let mut body: String =
            analysis.warnings.iter().map(|one| paragraph("warning", one)).collect();
        let mut links = Vec::new();
        for (anchor, heading, content) in parts {
            links.push(Link { anchor: anchor.into(), text: heading.into(), is_minor: false });
            body += &html::heading(2, anchor, heading);
            body += &content;
        }
        let (name, parameter) = (provenance.model(), math::label(vary.name()));
        let title = format!("{name}, for {parameter} from {} to {}", vary.low(), vary.high());
        Ok(Self {
            html: html::page(&title, &links, &body),
            latex: latex::document(&provenance, vary, &analysis.points),
            hopf_points: analysis.table(),
            sections: sections.into(),
            provenance,
        })
    }

    /// The page, which is self-contained.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// Writes the page, the working as LaTeX, and each section's table and figure, the latter as SVG
    /// and in the further `formats`. Returns the path of the page.
    pub fn write(&self, folder: &Path, formats: &[FileKind]) -> Result<PathBuf> {
        let tables = self.sections.iter().map(|section| (section.name, &section.table));
        for (name, table) in tables.chain([("hopf", &self.hopf_points)]) {
            if !table.columns().is_empty() {
                TableWriter::write_whole(
                    &folder.join(format!("{name}.parquet")),
                    table,
                    &self.provenance,
                )?;
            }
        }
        for section in self.sections.iter().filter(|section| section.is_drawn()) {
            write_pictures(folder, section.name, &section.plots, formats)?;
        }
        write_text(&folder.join("working.tex"), &self.latex)?;
        let page = folder.join("index.html");
        write_text(&page, &self.html)?;
        Ok(page)
    }
}

impl Section {
    fn is_drawn(&self) -> bool {
        self.table.rows() > 0 && !self.plots.is_empty()
    }

    fn html(&self) -> Result<String> {
        if !self.is_drawn() {
            return Ok(paragraph(
                "note",
                if self.caption.is_empty() { "None." } else { &self.caption },
            ));
        }
        let remarks: String =
            self.remarks.iter().map(|remark| paragraph("", remark.trim())).collect();
        let drawings = plot::render_each(&self.plots)?;
        Ok(remarks
            + &html::figure(&format!("{}-figure", self.name), &drawings, &escape(&self.caption)))
    }
}

/// The equations, the fixed parameters, and what was read from them.
fn model(analysis: &Analysis, provenance: &Provenance) -> String {
    let model = provenance.equations();
    let mut text = paragraph("", model.description());
    text += &html::formulas("equations", &math::equations(model));
    text += &html::formulas("values", &math::parameters(model, analysis.vary.name()));
    text.extend(analysis.anatomy.to_string().lines().map(|line| paragraph("note", line)));
    text
}

fn diagram(analysis: &Analysis) -> Section {
    let checks: Vec<String> = analysis.normal_form_checks.iter().map(ToString::to_string).collect();
    let cycles = analysis
        .branches
        .iter()
        .flat_map(|branch| Vec::from_iter(branch.to_string().lines().map(String::from)));
    Section {
        name: "bifurcation",
        remarks: cycles.collect(),
        heading: "Bifurcation diagram",
        caption: match analysis.provenance().equations().period() {
            Some(_) => format!(
                "The least and greatest values of the periodic solution. {}",
                analysis.searched
            ),
            None => format!(
                "Equilibria, and the least and greatest values on cycles. {}",
                checks.join(" ")
            ),
        },
        table: analysis.diagram.clone(),
        plots: analysis.plots(),
    }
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
                section.table.append(&table.clone().with_constant("equilibrium", number as f64));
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
    let table = table.with_constant("equilibrium", snapshot.equilibrium as f64);
    table.with_constant(analysis.vary.name(), snapshot.value)
}

fn spectra(analysis: &Analysis) -> Section {
    let caption = "The rightmost roots on each side of a switch.".into();
    let mut section =
        Section { name: "spectrum", heading: "Spectra", caption, ..Section::default() };
    for snapshot in &analysis.simulations {
        let roots = Table::new()
            .with_numbers("re", snapshot.roots.iter().map(|root| root.re))
            .with_numbers("im", snapshot.roots.iter().map(|root| root.im))
            .with_modes(snapshot.roots.iter().map(|root| root.mode));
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
        let (table, layout) = match &snapshot.field {
            Some(field) => (field.table(), Layout::SpaceTime),
            None => (snapshot.run.table(), Layout::time_series(&[])),
        };
        let mut plots = plot::of_all_states(&snapshot.title, &table, &layout);
        // The other states look much like the first, and a picture in space is large.
        plots.truncate(1);
        if let Some(ExponentEstimate { exponent, standard_error, .. }) = snapshot.lyapunov {
            let (exponent, error) = (rounded(exponent, 2), rounded(standard_error, 1));
            plots[0].axes[0].label = format!("t (leading Lyapunov exponent {exponent} ± {error})");
        }
        section.table.append(&labelled(table, analysis, snapshot));
        section.plots.extend(plots);
    }
    section
}
