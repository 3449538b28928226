//! A model's equations and the working of its Hopf points, as a LaTeX document.

use crate::math::{self, Equation, Math, latex_text};
use analysis::working::Working;
use analysis::{Crossing, Provenance};
use stability::Vary;

const PREAMBLE: &str =
    "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n";
const DIGITS: usize = 9;
/// The table of points is cut into parts of so many rows, each of which fits a page.
const TABLE_ROWS: usize = 35;

pub(crate) fn document(provenance: &Provenance, vary: &Vary, points: &[Crossing]) -> String {
    let model = provenance.equations();
    let mut text = format!("{PREAMBLE}\n\\section*{{{}}}\n", latex_text(model.name()));
    text += &aligned(&math::equations(model));
    let values = math::parameters(model, vary.name());
    let values =
        values.iter().map(|value| format!("${} = {}$", value.left.latex(), value.right.latex()));
    if values.len() > 0 {
        text += &format!("with {}.\n", values.collect::<Vec<_>>().join(",\n"));
    }

    let parameter = Math::name(vary.name()).latex();
    let [low, high] = [vary.low(), vary.high()].map(number);
    text += &format!("\n\\section*{{Hopf points for ${low} \\le {parameter} \\le {high}$}}\n");
    if points.is_empty() {
        text += "None was found.\n";
    }
    text.extend(points.chunks(TABLE_ROWS).map(|rows| table(&parameter, rows)));
    for point in points {
        let Some(working) = &point.working else { continue };
        text +=
            &format!("\n\\section*{{The working at ${parameter} = {}$}}\n", number(point.value));
        text += &steps(point, working);
    }
    text + "\n\\end{document}\n"
}

fn number(value: f64) -> String {
    math::number(value, DIGITS).latex()
}

fn aligned(equations: &[Equation]) -> String {
    let rows: Vec<String> = equations.iter().map(Equation::latex).collect();
    format!("\\begin{{align*}}\n  {}\n\\end{{align*}}\n", rows.join(" \\\\\n  "))
}

fn table(parameter: &str, points: &[Crossing]) -> String {
    let row = |point: &Crossing| {
        let [value, omega, l1] =
            [point.value, point.omega, point.l1.unwrap_or(f64::NAN)].map(number);
        format!(
            "  {} & ${value}$ & ${omega}$ & ${l1}$ & {} \\\\\n",
            point.equilibrium, point.criticality
        )
    };
    format!(
        "\\begin{{center}}\n\\begin{{tabular}}{{crrrl}}\n  \\hline\n  \
         Equilibrium & ${parameter}$ & $\\omega$ & $l_1$ & \\\\\n  \\hline\n{}  \\hline\n\
         \\end{{tabular}}\n\\end{{center}}\n",
        String::from_iter(points.iter().map(row))
    )
}

fn steps(point: &Crossing, working: &Working) -> String {
    let mut text =
        format!("\\paragraph{{Equilibrium and frequency.}}\n{}", aligned(&math::of_point(point)));
    for step in working.steps() {
        let equations: Vec<Equation> = step.entries.iter().map(math::of_entry).collect();
        text += &format!("\\paragraph{{{}.}}\n{}\n", step.title, latex_text(&step.explanation));
        text += &aligned(&equations);
    }
    text.extend(working.omitted.iter().map(|sentence| format!("{}\n", latex_text(sentence))));
    text
}
