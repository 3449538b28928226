//! `repro sweep`. Results are written as they come, so memory does not grow with the sweep.

use super::all_states;
use crate::failure::{Failure, Outcome};
use crate::input::{ModelArgs, SolverArgs, number, range};
use crate::output::files::{TableWriter, write_text};
use crate::output::terminal::{aligned, print, warn};
use crate::output::{OutArgs, has_extension, named, progress, settings, state_json};
use crate::plot::{self, views};
use claims::internal::{rounded, sweep_table, sweep_warnings};
use claims::{Layout, Table};
use dde_core::{Extremum, Model};
use dynamics::{Sweep, SweepPoint};
use serde_json::{Value, json};
use stability::Vary;

const MOST_POINTS: usize = 1_000_000_000;
/// A drawing needs all its points in memory.
const MOST_DRAWN: usize = 100_000;
const ROWS_SHOWN: usize = 25;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    /// The number of evenly spaced values
    #[arg(long, value_name = "N", default_value_t = 200)]
    points: usize,
    /// The time at which each run ends [default: 600 times the model's time scale]
    #[arg(long, value_name = "T", value_parser = number)]
    to: Option<f64>,
    /// Take extrema only after this time [default: two thirds of the run]
    #[arg(long, value_name = "T", value_parser = number, alias = "transient")]
    after: Option<f64>,
    /// How many of each state's last peaks and troughs to keep
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(..=1000))]
    peaks: u16,
    /// Compute part i of n. Parts may be numbered 1 to n, or 0 to n-1 (0 is the same as n)
    #[arg(long, value_name = "i/n", value_parser = shard)]
    shard: Option<(usize, usize)>,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    out: OutArgs,
}

/// The part, counted from zero, and the number of parts.
fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(index, count)| {
        Some((index.trim().parse::<usize>().ok()?, count.trim().parse().ok()?))
    });
    let (index, count) = parts
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("write i/n, with n at least 1 and i at most n")?;
    Ok((index.checked_sub(1).unwrap_or(count - 1), count))
}

fn point_json(model: &Model, point: &SweepPoint) -> Value {
    let heights = |turns: &[Vec<Extremum>]| {
        named(
            model.state_names(),
            turns.iter().map(|turns| Vec::from_iter(turns.iter().map(|turn| turn.value))),
        )
    };
    match &point.extrema {
        Ok(run) => json!({
            "value": point.value,
            "min": state_json(model, &run.min),
            "max": state_json(model, &run.max),
            "peaks": heights(&run.peaks),
            "troughs": heights(&run.troughs),
        }),
        Err(error) => json!({ "value": point.value, "error": error.to_string() }),
    }
}

fn extremes_table(model: &Model, vary: &Vary, points: &[SweepPoint]) -> Table {
    let table = Table::new().with_numbers(vary.name(), points.iter().map(|point| point.value));
    let runs = || points.iter().map(|point| point.extrema.as_ref());
    model.state_names().iter().enumerate().fold(table, |table, (i, name)| {
        let table = table.with_numbers(
            &format!("{name}_min"),
            runs().map(|run| run.map_or(f64::NAN, |run| run.min[i])),
        );
        table.with_numbers(
            &format!("{name}_max"),
            runs().map(|run| run.map_or(f64::NAN, |run| run.max[i])),
        )
    })
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let (vary, solver) = (&args.vary, args.solver.solver().extrema_kept(args.peaks.into()));
    let drawing = args.out.out.as_ref().filter(|path| has_extension(path, "svg"));
    let most = if drawing.is_some() { MOST_DRAWN } else { MOST_POINTS };
    if args.points > most {
        return Err(Failure::input(format!(
            "--points is past the limit of {most} for this kind of output"
        )));
    }
    let (part, parts) = args.shard.unwrap_or((0, 1));
    let sweep =
        Sweep::new(&model, vary)?.points(args.points).solver(solver.clone()).shard(part, parts);
    let sweep =
        args.after.into_iter().fold(args.to.into_iter().fold(sweep, Sweep::end), Sweep::transient);
    let (indices, (after, end)) = (sweep.indices()?, sweep.window());
    // Bad settings are refused before any output, and not reported as a failure of every run.
    for value in [vary.low(), vary.high()] {
        if let Err(error @ dde_core::SolveError::Input(_)) =
            solver.clone().max_steps(0).observe(&model.with(vary.name(), value)?, end, |_| {})
        {
            return Err(error.into());
        }
    }

    let (mut whole, mut metadata) =
        (sweep_table(&model, vary, &[], true), settings(&model, Some(&solver)));
    metadata["sweep"] = json!({ "parameter": vary.name(), "low": vary.low(), "high": vary.high(), "points": args.points, "after": after, "to": end });
    let mut file = args
        .out
        .out
        .as_ref()
        .filter(|_| drawing.is_none())
        .map(|path| TableWriter::new(path, &whole, &metadata))
        .transpose()?;
    let emit = |text: &str| if json { print(text).map_err(Failure::failed) } else { Ok(()) };
    emit(&format!(
        "{{\"parameter\":{},\"after\":{},\"to\":{},\"points\":[",
        json!(vary.name()),
        json!(after),
        json!(end)
    ))?;
    let bar = progress::counted("simulating", indices.len());
    let (mut shown, mut failed) = (Vec::new(), 0);
    for batch in sweep.batches()? {
        let table = sweep_table(&model, vary, &batch, true);
        file.iter_mut().try_for_each(|file| file.append(&table))?;
        drawing.inspect(|_| whole.append(&table));
        let separator = |point: &SweepPoint| if point.index == indices.start { "" } else { "," };
        emit(&String::from_iter(
            batch
                .iter()
                .filter(|_| json)
                .map(|point| format!("{}{}", separator(point), point_json(&model, point))),
        ))?;
        warnings.extend(
            sweep_warnings(vary, &batch).into_iter().take(6_usize.saturating_sub(warnings.len())),
        );
        failed += batch.iter().filter(|point| point.extrema.is_err()).count();
        bar.inc(batch.len() as u64);
        let is_shown = |point: &SweepPoint| {
            (point.index - indices.start).is_multiple_of(indices.len().div_ceil(ROWS_SHOWN))
                || point.index + 1 == indices.end
        };
        shown.extend(batch.into_iter().filter(is_shown));
    }
    progress::stage("writing the results");
    warn(&warnings);
    emit(&format!("],\"failed\":{failed},\"warnings\":{}}}\n", json!(warnings)))?;
    if !json {
        let (table, times) = (
            aligned(&extremes_table(&model, vary, &shown), usize::MAX),
            [after, end].map(|t| rounded(t, 6)).join(" to "),
        );
        print(&format!(
            "{table}Extremes for t from {times}; {} of {} runs are shown, and {failed} failed.\n",
            shown.len(),
            indices.len()
        ))
        .map_err(Failure::failed)?;
    }
    file.into_iter().try_for_each(TableWriter::finish)?;
    drawing.iter().try_for_each(|path| {
        write_text(
            path,
            &plot::render(&views::of_table(
                model.name(),
                &whole,
                &Layout::Sweep,
                &all_states(&model),
            ))?,
        )
    })?;
    if failed > 0 && failed == indices.len() {
        Err(Failure::failed("every run failed"))
    } else {
        Ok(())
    }
}
