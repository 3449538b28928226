//! `repro analyze`: the whole recipe as one report.

use super::all_states;
use super::branch::{Cycles, Scope};
use super::equilibria::stability_word;
use super::hopf::Findings;
use crate::failure::{Failure, Outcome};
use crate::input::{EquilibriumArgs, ModelArgs, range};
use crate::output::anatomy::Anatomy;
use crate::output::files::{TableWriter, write_text};
use crate::output::terminal::{print, warn};
use crate::output::{Answer, progress, settings};
use crate::plot::{self, Plot, views};
use crate::report::html::{self, escape, paragraph};
use claims::internal::{measured_normal_form, rounded, switch_table, trajectory_table};
use claims::{Layout, Table};
use dde_core::internal::spaced;
use dde_core::{Model, Solver};
use dynamics::{Continuation, lyapunov_exponents, time_scale};
use rayon::prelude::*;
use serde_json::{Value, json};
use stability::internal::nudged;
use stability::{Branch, GeometricCriterion, Linearization, Vary};
use std::path::PathBuf;

/// Orbits are followed from this many Hopf points of an equilibrium.
const MOST_CYCLE_BRANCHES: usize = 6;
/// Each is followed for at most so many orbits, and so many multiplications.
const MOST_ORBITS: usize = 120;
const MOST_WORK: u64 = 1_000_000_000;
/// At most this many values get a spectrum and a simulation.
const MOST_SNAPSHOTS: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// Enclose each Hopf point with intervals, and prove that there is no other crossing
    #[arg(long)]
    certify: bool,
    /// The folder for index.html and the Parquet and SVG files
    #[arg(long, value_name = "DIR", default_value = "out/analysis")]
    out: PathBuf,
}

/// A part of the report, and the files of that name.
#[derive(Default)]
struct Section {
    name: &'static str,
    heading: &'static str,
    caption: String,
    table: Table,
    plots: Vec<Plot>,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let vary = &args.vary;
    let model = model.holding(&[vary.index(&model)?])?;
    let (branches, searched) = args.equilibrium.branches(&model, vary, &mut warnings)?;
    let findings = Findings::new(&model, branches, args.certify);
    let anatomy = Anatomy::new(&model, &[vary])?;
    // What follows takes longer, and this much is often all that is wanted.
    let opening = format!("{}{}\n{}", findings.text(false), searched.text, anatomy.text());
    warn(&warnings);
    if !json {
        print(&opening).map_err(Failure::failed)?;
    }

    let continuation = Continuation::new().most_orbits(MOST_ORBITS).most_work(MOST_WORK);
    let cycles = Cycles::new(
        &continuation,
        &model,
        &findings.branches,
        Scope::Overview(MOST_CYCLE_BRANCHES),
        &mut warnings,
    )
    .unwrap_or_else(|failure| {
        warnings.push(format!("periodic orbits are not computed: {failure}"));
        Cycles::default()
    });
    let mut diagram = findings.diagram(vary);
    cycles.add_to(&mut diagram, &findings.branches);
    let table = diagram.finish();
    let diagram = Section {
        name: "bifurcation",
        heading: "Bifurcation diagram",
        caption: format!(
            "Equilibria, and the least and greatest values on cycles. {}",
            normal_form_checks(&findings.branches)
        ),
        plots: views::of_table("", &table, &Layout::Branch, &all_states(&model)),
        table,
    };
    progress::stage("computing spectra and simulations");
    let ([spectra, simulations], snapshots) = snapshots(&model, &findings.branches, &mut warnings);
    let hopf = Section {
        name: "hopf",
        heading: "Hopf points",
        table: findings.table(vary),
        ..Section::default()
    };
    let sections =
        [hopf, diagram, switch_functions(&findings.branches, &mut warnings), spectra, simulations];

    let page = args.out.join("index.html");
    let summary = opening + &cycles.text(vary.name());
    let mut body = warnings.iter().map(|warning| paragraph("warning", warning)).collect::<String>();
    let values =
        model.parameter_names().iter().zip(model.parameters()).filter(|pair| pair.0 != vary.name());
    body += &paragraph(
        "note",
        &Vec::from_iter(values.map(|(name, value)| format!("{name} = {value}"))).join(", "),
    );
    body += &format!("<pre>{}</pre>\n", Vec::from_iter(summary.lines().map(escape)).join("\n"));
    for section in &sections {
        body += &publish(section, args, &settings(&model, None))?;
    }
    write_text(
        &page,
        &html::page(
            &format!(
                "{}, for {} from {} to {}",
                model.name(),
                vary.name(),
                vary.low(),
                vary.high()
            ),
            &body,
        ),
    )?;
    let answer = json!({
        "equilibria": findings.branches_json(),
        "points": findings.points_json(),
        "branches": cycles.json(&model),
        "simulations": snapshots,
        "searched": searched.text,
        "report": page.to_string_lossy(),
    });
    let answer = anatomy.added_to(Answer { json: answer, warnings, ..Answer::default() });
    let text = format!("{}Report: {}\n", cycles.text(vary.name()), page.display());
    Answer { text, ..answer }.print(json)
}

/// Writes a section's files, and returns its HTML.
fn publish(section: &Section, args: &Args, settings: &Value) -> Outcome<String> {
    let (heading, file) = (format!("<h2>{}</h2>\n", section.heading), |extension: &str| {
        args.out.join(format!("{}.{extension}", section.name))
    });
    if !section.table.columns().is_empty() {
        TableWriter::write_whole(&file("parquet"), &section.table, settings)?;
    }
    if section.table.rows() == 0 {
        return Ok(heading
            + &paragraph(
                "note",
                if section.caption.is_empty() { "None." } else { &section.caption },
            ));
    }
    if section.plots.is_empty() {
        return Ok(heading + &html::table(&section.table));
    }
    let svg = plot::render(&section.plots)?;
    write_text(&file("svg"), &svg)?;
    Ok(heading + &html::figure(&svg, &escape(&section.caption)))
}

fn normal_form_checks(branches: &[Branch]) -> String {
    let points = branches
        .iter()
        .flat_map(|branch| branch.hopf_points().iter().map(move |point| (branch, point)));
    let checks = points.take(MOST_CYCLE_BRANCHES).filter_map(|(branch, point)| {
        let (form, [mu2, t2]) = (point.hassard?, measured_normal_form(branch, point).ok()?);
        let [value, mu2, t2, own_mu2, own_t2] = [point.value, mu2, t2, form.mu2, form.t2].map(|x| rounded(x, 4));
        Some(format!("At {value} a small orbit gives μ₂ = {mu2} and T₂ = {t2}, and the normal form {own_mu2} and {own_t2}."))
    });
    Vec::from_iter(checks).join(" ")
}

fn switch_functions(branches: &[Branch], warnings: &mut Vec<String>) -> Section {
    let mut section =
        Section { name: "switch-functions", heading: "Geometric criterion", ..Section::default() };
    section.caption = "There is no crossing frequency.".into();
    for (number, branch) in (1..).zip(branches) {
        let (vary, criterion) = (branch.vary(), GeometricCriterion::along(branch));
        let criterion = match criterion {
            Ok(criterion) if !criterion.curves.is_empty() => criterion,
            Ok(_) => continue,
            Err(error) => {
                section.caption = if section.plots.is_empty() {
                    format!("Not computed: {error}.")
                } else {
                    section.caption
                };
                continue;
            }
        };
        if criterion.switches.len() != branch.hopf_points().len() {
            warnings.push(format!("on equilibrium {number} the geometric criterion finds {} crossings, and root tracking {}", criterion.switches.len(), branch.hopf_points().len()));
        }
        let delays = || criterion.curves.iter().flat_map(|curve| curve.delays.iter().copied());
        let (low, high) =
            (delays().fold(vary.high(), f64::min), delays().fold(vary.low(), f64::max));
        let Ok(table) =
            switch_table(branch, &Vec::from_iter((0..801).map(|k| spaced(low, high, k, 801))), 1)
        else {
            continue;
        };
        section.plots.extend(views::of_table(
            &format!("Equilibrium {number}"),
            &table,
            &Layout::SwitchFunctions,
            &[],
        ));
        section.table.append(
            &table.clone().with_numbers("equilibrium", vec![f64::from(number); table.rows()]),
        );
        section.caption = "Roots cross the axis at the zeros of Sₙ(τ) = τ − τₙ(τ). Where θ wraps, Sₙ jumps, and that is no zero.".into();
    }
    section
}

/// The middle of each stretch next to a switch of stability. Without a switch, one for each branch.
fn snapshot_places(branches: &[Branch]) -> Vec<(usize, f64, Vec<f64>)> {
    let (mut beside_switch, mut elsewhere) = (Vec::new(), Vec::new());
    for (number, branch) in branches.iter().enumerate() {
        let stretches = branch.stretches();
        for (k, stretch) in stretches.iter().enumerate() {
            let mut neighbours = stretches[k.saturating_sub(1)..stretches.len().min(k + 2)].iter();
            let is_beside =
                neighbours.any(|other| other.count.is_stable() != stretch.count.is_stable());
            let value = 0.5 * (stretch.from + stretch.to);
            let has_count = |state: &Vec<f64>| {
                Linearization::new(&branch.model_at(value), state)
                    .and_then(|linear| linear.count_roots())
                    == Ok(stretch.count)
            };
            let place = (is_beside || k == 0)
                .then(|| branch.states_at(value).into_iter().find(has_count))
                .flatten();
            if is_beside { &mut beside_switch } else { &mut elsewhere }
                .extend(place.map(|state| (number + 1, value, state)));
        }
    }
    // Those of the interior equilibria come first.
    let mut places = if beside_switch.is_empty() { elsewhere } else { beside_switch };
    places.sort_by_key(|place| place.2.contains(&0.0));
    places.truncate(MOST_SNAPSHOTS);
    places
}

/// The spectrum and a simulation at one equilibrium.
struct Snapshot {
    parts: [(Table, Vec<Plot>); 2],
    json: Value,
    warnings: Vec<String>,
}

fn snapshot(
    model: &Model,
    vary: &Vary,
    (number, value, state): &(usize, f64, Vec<f64>),
) -> Outcome<Snapshot> {
    let model = model.with(vary.name(), *value)?;
    let spectrum = Linearization::new(&model, state)?.rightmost_roots(10)?;
    let title = format!(
        "Equilibrium {number}, {} = {}: {}",
        vary.name(),
        rounded(*value, 5),
        stability_word(spectrum.count)
    );
    let roots = Table::new()
        .with_numbers("re", spectrum.roots.iter().map(|root| root.value.re))
        .with_numbers("im", spectrum.roots.iter().map(|root| root.value.im));

    let nudged = nudged(&model, state, 0.04)?;
    let (root, natural) =
        (spectrum.roots.first().map(|root| root.value).unwrap_or_default(), time_scale(&nudged));
    let period = Some(std::f64::consts::TAU / root.im)
        .filter(|period| period.is_finite())
        .unwrap_or(2.0 * natural);
    let end = (8.0 / root.re.abs()).clamp(10.0 * period, 40.0 * period);
    let solver = Solver::new().max_steps(100_000);
    let (mut times, mut states) = (Vec::new(), vec![Vec::new(); state.len()]);
    let run = solver.observe(&nudged, end, |step| {
        while let Some(t) = Some(spaced(0.0, end, times.len(), 2001))
            .filter(|&t| t <= step.end() && times.len() < 2001)
        {
            states.iter_mut().zip(step.at(t)).for_each(|(values, x)| values.push(x));
            times.push(t);
        }
    });
    let remarks = run.as_ref().map_or_else(
        |error| vec![error.to_string()],
        |summary| summary.warnings.iter().map(ToString::to_string).collect(),
    );
    // Only where the equilibrium repels can there be something irregular to measure.
    let is_open =
        spectrum.count.unstable > 0 && run.is_ok_and(|summary| summary.stats.steps < 2000);
    let exponent = is_open
        .then(|| {
            lyapunov_exponents(
                &nudged,
                &Solver::new().rtol(1e-6).max_steps(20_000),
                (5.0 * end).max(60.0 * natural),
                1,
            )
            .ok()
        })
        .flatten();
    let exponent = exponent
        .filter(|found| found.warnings.is_empty())
        .map(|found| [found.exponents[0], found.standard_errors[0]]);
    let trajectory = trajectory_table(&model, &times, &states);
    let mut plots =
        views::of_table(&title, &trajectory, &Layout::time_series(None), &all_states(&model));
    if let Some([exponent, error]) = exponent {
        plots[0].labels[0] = format!(
            "t (leading Lyapunov exponent {} ± {})",
            rounded(exponent, 2),
            rounded(error, 1)
        );
    }
    let labelled = |table: Table| {
        let rows = table.rows();
        table
            .with_numbers("equilibrium", vec![*number as f64; rows])
            .with_numbers(vary.name(), vec![*value; rows])
    };
    Ok(Snapshot {
        json: json!({ "equilibrium": number, "value": value, "unstable": spectrum.count.unstable, "lyapunov": exponent.map(|[x, error]| json!({ "exponent": x, "standard_error": error })) }),
        warnings: remarks
            .into_iter()
            .map(|remark| format!("the simulation of {title}: {remark}"))
            .collect(),
        parts: [
            (labelled(roots), vec![views::spectrum(&title, &spectrum)]),
            (labelled(trajectory), plots),
        ],
    })
}

fn snapshots(
    model: &Model,
    branches: &[Branch],
    warnings: &mut Vec<String>,
) -> ([Section; 2], Vec<Value>) {
    let mut sections = [
        ("spectrum", "Spectra", "The rightmost roots on each side of a switch."),
        (
            "simulations",
            "Simulations",
            "Runs that start a few percent away from the equilibrium, on each side of a switch.",
        ),
    ]
    .map(|(name, heading, caption)| Section {
        name,
        heading,
        caption: caption.into(),
        ..Section::default()
    });
    let mut described = Vec::new();
    for taken in snapshot_places(branches)
        .par_iter()
        .map(|place| snapshot(model, branches[0].vary(), place))
        .collect::<Vec<_>>()
    {
        match taken {
            Ok(snapshot) => {
                for (section, (table, plots)) in sections.iter_mut().zip(snapshot.parts) {
                    section.table.append(&table);
                    section.plots.extend(plots);
                }
                described.push(snapshot.json);
                warnings.extend(snapshot.warnings);
            }
            Err(failure) => warnings.push(format!("a spectrum is not computed: {failure}")),
        }
    }
    (sections, described)
}
