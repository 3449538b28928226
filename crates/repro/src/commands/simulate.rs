//! `repro simulate`.

use super::phase_plane;
use crate::failure::{Failure, Outcome};
use crate::input::{ModelArgs, SolverArgs, number};
use crate::output::anatomy::Anatomy;
use crate::output::terminal::aligned;
use crate::output::{Answer, OutArgs, named, progress, settings, state_json};
use crate::plot::views;
use claims::Layout;
use claims::internal::{rounded, trajectory_table, with_quantities};
use dde_core::internal::{Readout, spaced};
use dde_core::{Model, SolveError, Summary};
use model_file::internal::canonical_name;
use serde_json::{Value, json};
use std::time::Instant;

/// The most numbers that one run may be asked for.
const MOST_VALUES: usize = 50_000_000;
/// Progress is counted in this many parts of the run, and looked at once in as many steps.
const PARTS: usize = 1000;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The time at which the run ends
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: f64,
    /// The time at which it starts
    #[arg(long, value_name = "T0", value_parser = number, default_value = "0", allow_hyphen_values = true)]
    from: f64,
    /// Give the solution at these times
    #[arg(long, value_name = "t1,t2", value_parser = number, value_delimiter = ',', allow_hyphen_values = true)]
    at: Vec<f64>,
    /// Give it at this many evenly spaced times [default: 1001]
    #[arg(long, value_name = "N", conflicts_with = "at")]
    points: Option<usize>,
    /// Also give these definitions of the model
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    columns: Vec<String>,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    out: OutArgs,
}

impl Args {
    fn times(&self, states: usize) -> Outcome<Vec<f64>> {
        let (from, to, points) = (self.from, self.to, self.points.unwrap_or(1001));
        if points < 2 || points.saturating_mul(states + 1) > MOST_VALUES {
            return Err(Failure::input(format!(
                "--points must be at least 2, and give no more than the limit of {MOST_VALUES} numbers"
            )));
        }
        match self.at.iter().find(|t| from < to && !(from..=to).contains(t)) {
            Some(outside) => Err(Failure::input(format!(
                "--at {outside} lies outside the run, from {from} to {to}"
            ))),
            None if self.at.is_empty() => {
                Ok((0..points).map(|k| spaced(from, to, k, points)).collect())
            }
            None => Ok(self.at.clone()),
        }
    }
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let solver = args.solver.solver().start(args.from);
    let columns: Vec<String> = args.columns.iter().map(|name| canonical_name(name)).collect();
    let mut readout = Readout::new(&model, &columns, args.from)?;
    let width = model.state_names().len() + columns.len();
    let mut times = args.times(width)?;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let (mut values, mut taken) = (vec![vec![f64::NAN; times.len()]; width], 0);
    let mut store = |readout: &Readout, place: usize, t: f64, state: &[f64]| {
        let row = state.iter().copied().chain(readout.at(t, state));
        values.iter_mut().zip(row).for_each(|(column, x)| column[place] = x);
    };
    let (bar, mut steps) = (progress::counted("simulating", PARTS), 0_usize);
    let started = Instant::now();
    let result = solver.observe(&model, args.to, |step| {
        readout.add(step);
        while let Some(&place) = order.get(taken).filter(|&&place| step.outlasts(times[place])) {
            store(&readout, place, times[place], &step.at(times[place]));
            taken += 1;
        }
        steps += 1;
        if steps.is_multiple_of(PARTS) {
            bar.set_position(
                (PARTS as f64 * (step.end() - args.from) / (args.to - args.from)) as u64,
            );
        }
    });
    let seconds = started.elapsed().as_secs_f64();

    // What was computed before a failure or a stop is still given.
    let (end, last) = match &result {
        Ok(Summary { time, state, .. }) | Err(SolveError::Stopped { time, state, .. }) => {
            (*time, state)
        }
        Err(error) => return Err(error.clone().into()),
    };
    warnings.extend(result.iter().flat_map(|summary| &summary.warnings).map(ToString::to_string));
    if let Some(&place) = order.get(taken).filter(|_| args.at.is_empty()) {
        times[place] = end;
    }
    order[taken..]
        .iter()
        .filter(|&&place| times[place] <= end)
        .for_each(|&place| store(&readout, place, end, last));
    if result.is_ok() && args.at.iter().any(|&t| t > end) {
        warnings.push(format!("an event stops the run at t = {end}, so later times are left out"));
    }
    let reached = |values: &[f64]| {
        Vec::from_iter(values.iter().zip(&times).filter(|pair| *pair.1 <= end).map(|pair| *pair.0))
    };
    let mut states = Vec::from_iter(values.iter().map(|values| reached(values)));
    let quantities = states.split_off(model.state_names().len());
    let times = reached(&times);
    let table = with_quantities(trajectory_table(&model, &times, &states), &columns, &quantities);
    let anatomy = Anatomy::of_run(&model);
    let mut answer =
        Answer { settings: settings(&model, Some(&solver)), warnings, ..Answer::default() };
    if json {
        answer.json =
            json!({ "t": times, "states": named(model.state_names(), states), "events": [] });
        answer.json["columns"] = named(&columns, quantities);
        answer.json["populations"] = anatomy.populations_json();
        match &result {
            Ok(summary) => describe(&mut answer.json, &model, summary, seconds),
            Err(error) => answer.json["error"] = json!(error.to_string()),
        }
    } else {
        let is_chosen = args.points.is_some() || !args.at.is_empty();
        answer.text =
            aligned(&table, if is_chosen && args.out.out.is_none() { usize::MAX } else { 21 })
                + &result.as_ref().map_or(String::new(), |summary| footer(&model, summary))
                + &anatomy.text();
    }
    if args.out.out.is_some() {
        answer.plots = views::of_table(
            model.name(),
            &table,
            &Layout::time_series(phase_plane(&model)),
            &Vec::from_iter(0..width),
        );
    }
    Answer { table, ..answer }.deliver(json, &args.out)?;
    Ok(result.map(drop)?)
}

fn describe(json: &mut Value, model: &Model, summary: &Summary, seconds: f64) {
    let (events, stats) = (summary.events.iter(), summary.stats);
    json["events"] = events.map(|event| json!({ "t": event.time, "event": event.event + 1, "state": state_json(model, &event.state) })).collect();
    json["stopped"] = json!(summary.stopped);
    let logarithm =
        |&(state, t): &(usize, f64)| json!({ "state": model.state_names()[state], "from": t });
    json["logarithms"] = summary.logarithms_taken.iter().map(logarithm).collect();
    json["stats"] = json!({
        "steps": stats.steps,
        "rejected": stats.rejected,
        "implicit_steps": stats.implicit_steps,
        "rhs_evals": stats.rhs_evals,
        "jacobians": stats.jacobians,
        "seconds": seconds,
    });
}

fn footer(model: &Model, summary: &Summary) -> String {
    let logarithms = summary.logarithms_taken.iter().take(5).map(|&(state, t)| {
        format!(
            "{} is integrated as its logarithm from t = {}\n",
            model.state_names()[state],
            rounded(t, 6)
        )
    });
    let events = summary
        .events
        .iter()
        .take(20)
        .map(|event| format!("Event {} at t = {}\n", event.event + 1, rounded(event.time, 11)));
    let more =
        (summary.events.len() > 20).then(|| format!("({} events in all)\n", summary.events.len()));
    let stats = summary.stats;
    let implicit = if stats.implicit_steps > 0 {
        format!(" ({} implicit)", stats.implicit_steps)
    } else {
        String::new()
    };
    let stop = if summary.stopped { "An event stopped the run. " } else { "" };
    String::from_iter(events.chain(more).chain(logarithms))
        + &format!("{stop}{} steps{implicit}, {} evaluations\n", stats.steps, stats.rhs_evals)
}
