//! `repro chart`.

use crate::failure::{Failure, Outcome};
use crate::input::{EquilibriumArgs, ModelArgs, range};
use crate::output::anatomy::Anatomy;
use crate::output::terminal::state_text;
use crate::output::{Answer, OutArgs, progress, settings, steady_json};
use crate::plot::{Ink, Mark, Plot};
use claims::Table;
use claims::internal::rounded;
use dde_core::Model;
use dynamics::{Chart, CurveKind, LandmarkKind};
use serde_json::{Value, json};
use stability::Vary;
use std::collections::BTreeMap;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A parameter and its range; give it twice, for the two axes
    #[arg(long, value_name = "p=LO:HI", value_parser = range, required = true)]
    vary: Vec<Vary>,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// The points on each side of the grid that is shaded
    #[arg(long, value_name = "N", default_value_t = 101)]
    points: usize,
    #[command(flatten)]
    out: OutArgs,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let [first, second] = &args.vary[..] else {
        return Err(Failure::input("give --vary exactly twice"));
    };
    let (model, mut warnings) = args.model.load()?;
    let model = model.holding(&[first.index(&model)?, second.index(&model)?])?;
    let ranges = [first, second];
    // A guess is for the start of both ranges; a search is made at the model's own values.
    let has_guess = args.equilibrium.guess(&model)?.is_some();
    let anchor = |vary: &Vary| {
        let own = model.parameters()[vary.index(&model)?];
        let is_inside = vary.low() < own && own < vary.high();
        Ok::<_, Failure>(if has_guess {
            vary.low()
        } else if is_inside {
            own
        } else {
            vary.low() + 0.513 * (vary.high() - vary.low())
        })
    };
    let at = [anchor(first)?, anchor(second)?];
    let state = args
        .equilibrium
        .one(&model.with(first.name(), at[0])?.with(second.name(), at[1])?, &mut warnings)?;
    progress::stage("charting");
    let chart = Chart::new(&model, ranges, at, &state, args.points)?;
    warnings.extend(chart.gaps.iter().take(10).cloned());
    warnings.extend(
        chart
            .curves
            .iter()
            .filter(|curve| !curve.complete)
            .map(|curve| format!("a {} curve could not be followed to its end", curve.kind)),
    );

    let place = |[p, q]: [f64; 2]| {
        format!("{} = {}, {} = {}", first.name(), rounded(p, 8), second.name(), rounded(q, 8))
    };
    let mut text =
        format!("The equilibrium that is {} at {}\n", state_text(&model, &state), place(at));
    for curve in &chart.curves {
        text += &format!(
            "  {} curve from ({}) to ({})\n",
            curve.kind,
            place(curve.points[0].values),
            place(curve.points[curve.points.len() - 1].values)
        );
    }
    text.extend(
        chart
            .landmarks
            .iter()
            .map(|landmark| format!("  {} point at {}\n", landmark.kind, place(landmark.values))),
    );
    let stable = chart.unstable.iter().flatten().filter(|&&count| count == Some(0)).count();
    text +=
        &format!("  no unstable root at {stable} of {} grid points\n", args.points * args.points);
    let answer = Answer {
        json: to_json(&model, ranges, &chart),
        text,
        table: table(ranges, &chart),
        plots: vec![plot(&model, ranges, &chart)],
        settings: settings(&model, None),
        warnings,
    };
    Anatomy::new(&model, &ranges)?.added_to(answer).deliver(json, &args.out)
}

fn to_json(model: &Model, ranges: [&Vary; 2], chart: &Chart) -> Value {
    let curves = chart.curves.iter().map(|curve| {
        let points = curve.points.iter().map(|point| json!({ "values": point.values, "omega": point.omega, "l1": point.l1, "state": steady_json(model, &point.state) }));
        json!({ "kind": curve.kind.to_string(), "complete": curve.complete, "points": Vec::from_iter(points) })
    });
    let landmarks = chart.landmarks.iter().map(|landmark| {
        json!({ "kind": landmark.kind.to_string(), "values": landmark.values, "omegas": landmark.omegas, "state": steady_json(model, &landmark.state) })
    });
    json!({
        "parameters": ranges.map(Vary::name),
        "curves": Vec::from_iter(curves),
        "points": Vec::from_iter(landmarks),
        "grid": { "axes": chart.axes, "unstable": chart.unstable },
    })
}

fn table(ranges: [&Vary; 2], chart: &Chart) -> Table {
    // The kind, the two parameters, and then the curve's number, the frequency and the count.
    let mut rows: Vec<(String, [f64; 2], [f64; 3])> = Vec::new();
    for (number, curve) in (1..).zip(&chart.curves) {
        rows.extend(curve.points.iter().map(|point| {
            (curve.kind.to_string(), point.values, [f64::from(number), point.omega, f64::NAN])
        }));
    }
    rows.extend(
        chart
            .landmarks
            .iter()
            .map(|landmark| (landmark.kind.to_string(), landmark.values, [f64::NAN; 3])),
    );
    for (row, &q) in chart.unstable.iter().zip(&chart.axes[1]) {
        let cells = row.iter().zip(&chart.axes[0]);
        rows.extend(cells.map(|(count, &p)| {
            (
                "grid".into(),
                [p, q],
                [f64::NAN, f64::NAN, count.map_or(f64::NAN, |count| count as f64)],
            )
        }));
    }
    let table = (0..2).fold(Table::new(), |table, k| {
        table.with_numbers(ranges[k].name(), rows.iter().map(|row| row.1[k]))
    });
    let table = table.with_text("kind", rows.iter().map(|row| &row.0));
    ["curve", "omega", "unstable"]
        .into_iter()
        .enumerate()
        .fold(table, |table, (k, name)| table.with_numbers(name, rows.iter().map(|row| row.2[k])))
}

fn plot(model: &Model, ranges: [&Vary; 2], chart: &Chart) -> Plot {
    let mut plot = Plot::new(
        &format!("{}: number of unstable roots", model.name()),
        ranges[0].name(),
        ranges[1].name(),
    );
    plot.ranges = ranges.map(|vary| Some((vary.low(), vary.high())));
    // The edge between the grid points before and at `k`.
    let edge =
        |axis: &[f64], k: usize| 0.5 * (axis[k.saturating_sub(1)] + axis[k.min(axis.len() - 1)]);
    let mut cells: BTreeMap<usize, Vec<(f64, f64)>> = BTreeMap::new();
    for (j, row) in chart.unstable.iter().enumerate() {
        let mut i = 0;
        for run in row.chunk_by(|a, b| a == b) {
            let corners = [(i, j), (i + run.len(), j + 1)]
                .map(|(i, j)| (edge(&chart.axes[0], i), edge(&chart.axes[1], j)));
            run[0].into_iter().for_each(|count| cells.entry(count).or_default().extend(corners));
            i += run.len();
        }
    }
    let (levels, most) = (cells.len(), cells.keys().max().copied().unwrap_or(0).max(1));
    for (rank, (count, corners)) in cells.into_iter().enumerate() {
        let label = if rank < 5 || rank + 1 == levels { count.to_string() } else { String::new() };
        plot = plot.with(&label, Mark::Cells, Ink::Shade(count as f64 / most as f64), corners);
    }
    for curve in &chart.curves {
        let (label, mark) = match curve.kind {
            CurveKind::Hopf => ("Hopf", Mark::Line),
            CurveKind::Fold => ("fold", Mark::Dashes),
            _ => ("zero root", Mark::Dashes),
        };
        plot = plot.with(
            label,
            mark,
            Ink::Black,
            curve.points.iter().map(|point| point.values.into()),
        );
    }
    let kinds = [
        (LandmarkKind::GeneralisedHopf, "generalised Hopf", Mark::Rings, 2),
        (LandmarkKind::DoubleHopf, "double Hopf", Mark::Rings, 0),
        (LandmarkKind::BogdanovTakens, "Bogdanov-Takens", Mark::Crosses, 0),
    ];
    kinds.into_iter().fold(plot, |plot, (kind, label, mark, ink)| {
        plot.with(
            label,
            mark,
            Ink::Series(ink),
            chart
                .landmarks
                .iter()
                .filter(|landmark| landmark.kind == kind)
                .map(|landmark| landmark.values.into()),
        )
    })
}
