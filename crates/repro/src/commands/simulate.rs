//! `repro simulate`.

use super::{all_states, phase_plane};
use crate::failure::{Failure, Outcome};
use crate::input::{ModelArgs, SolverArgs, number};
use crate::output::terminal::aligned;
use crate::output::{Answer, OutArgs, named, settings, state_json};
use crate::plot::views;
use claims::Layout;
use claims::internal::{rounded, trajectory_table};
use dde_core::internal::spaced;
use dde_core::{Model, SolveError, Summary};
use serde_json::{Value, json};
use std::time::Instant;

/// The most numbers that one run may be asked for.
const MOST_VALUES: usize = 50_000_000;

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
    let (model, solver) = (args.model.load()?, args.solver.solver().start(args.from));
    let mut times = args.times(model.state_names().len())?;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let (mut states, mut taken) = (vec![vec![f64::NAN; times.len()]; model.state_names().len()], 0);
    let mut store = |place: usize, state: &[f64]| {
        states.iter_mut().zip(state).for_each(|(values, &x)| values[place] = x)
    };

    let started = Instant::now();
    let result = solver.observe(&model, args.to, |step| {
        while let Some(&place) = order.get(taken).filter(|&&place| times[place] < step.end()) {
            store(place, &step.at(times[place]));
            taken += 1;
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
    let mut warnings = Vec::from_iter(
        result.iter().flat_map(|summary| &summary.warnings).map(ToString::to_string),
    );
    if let Some(&place) = order.get(taken).filter(|_| args.at.is_empty()) {
        times[place] = end;
    }
    order[taken..]
        .iter()
        .filter(|&&place| times[place] == end)
        .for_each(|&place| store(place, last));
    if result.is_ok() && args.at.iter().any(|&t| t > end) {
        warnings.push(format!("an event stops the run at t = {end}, so later times are left out"));
    }
    let reached = |values: &[f64]| {
        Vec::from_iter(values.iter().zip(&times).filter(|pair| *pair.1 <= end).map(|pair| *pair.0))
    };
    let (times, states) =
        (reached(&times), Vec::from_iter(states.iter().map(|values| reached(values))));

    let table = trajectory_table(&model, &times, &states);
    let mut answer =
        Answer { settings: settings(&model, Some(&solver)), warnings, ..Answer::default() };
    if json {
        answer.json =
            json!({ "t": times, "states": named(model.state_names(), states), "events": [] });
        match &result {
            Ok(summary) => describe(&mut answer.json, &model, summary, seconds),
            Err(error) => answer.json["error"] = json!(error.to_string()),
        }
    } else {
        let is_chosen = args.points.is_some() || !args.at.is_empty();
        answer.text =
            aligned(&table, if is_chosen && args.out.out.is_none() { usize::MAX } else { 21 })
                + &result.as_ref().map_or(String::new(), footer);
    }
    if args.out.out.is_some() {
        answer.plots = views::of_table(
            model.name(),
            &table,
            &Layout::time_series(phase_plane(&model)),
            &all_states(&model),
        );
    }
    Answer { table, ..answer }.deliver(json, &args.out)?;
    Ok(result.map(drop)?)
}

fn describe(json: &mut Value, model: &Model, summary: &Summary, seconds: f64) {
    let (events, stats) = (summary.events.iter(), summary.stats);
    json["events"] = events.map(|event| json!({ "t": event.time, "event": event.event + 1, "state": state_json(model, &event.state) })).collect();
    json["stopped"] = json!(summary.stopped);
    json["stats"] = json!({
        "steps": stats.steps,
        "rejected": stats.rejected,
        "implicit_steps": stats.implicit_steps,
        "rhs_evals": stats.rhs_evals,
        "jacobians": stats.jacobians,
        "seconds": seconds,
    });
}

fn footer(summary: &Summary) -> String {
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
    String::from_iter(events.chain(more))
        + &format!("{stop}{} steps{implicit}, {} evaluations\n", stats.steps, stats.rhs_evals)
}
