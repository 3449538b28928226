//! `repro orbit`.

use super::{all_states, phase_plane};
use crate::failure::{Failure, Outcome};
use crate::input::{EquilibriumArgs, ModelArgs, range};
use crate::output::anatomy::{Anatomy, without_counters};
use crate::output::terminal::{aligned, complex_text};
use crate::output::{Answer, OutArgs, complex_json, progress, settings, steady_json};
use crate::plot::views;
use claims::internal::{orbit_table, rounded};
use claims::{Layout, Table};
use dde_core::Model;
use dynamics::{Continuation, Orbit};
use serde_json::{Value, json};
use stability::Vary;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Start from the Hopf points in this range and not from a simulation; this finds unstable orbits too
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Option<Vary>,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    #[command(flatten)]
    out: OutArgs,
}

pub(super) fn stability_word(orbit: &Orbit) -> &'static str {
    match (orbit.is_stable(), orbit.unstable_multipliers()) {
        (true, _) => "stable",
        (false, 0) => "marginal",
        (false, _) => "unstable",
    }
}

pub(super) fn orbit_json(model: &Model, orbit: &Orbit) -> Value {
    json!({
        "period": orbit.period(),
        "min": steady_json(model, &orbit.min()),
        "max": steady_json(model, &orbit.max()),
        "multipliers": Vec::from_iter(orbit.multipliers().into_iter().map(complex_json)),
        "stable": orbit.is_stable(),
        "unstable": orbit.unstable_multipliers(),
        "error": orbit.error(),
        "multiplier_error": orbit.multiplier_error(),
    })
}

fn from_hopf_points(
    args: &Args,
    model: &Model,
    vary: &Vary,
    warnings: &mut Vec<String>,
) -> Outcome<Vec<Orbit>> {
    let (value, mut orbits) = (model.parameter(vary.name())?, Vec::new());
    if !(vary.low()..=vary.high()).contains(&value) {
        return Err(Failure::input(format!(
            "{} = {value} lies outside the range; give the value with --set",
            vary.name()
        )));
    }
    for equilibria in args.equilibrium.branches(model, vary, warnings)?.0 {
        for (_, branch) in super::branch::follow(
            &Continuation::new(),
            model,
            vary,
            equilibria.hopf_points(),
            warnings,
        )? {
            orbits.extend(branch.orbits_at(value)?);
        }
    }
    Ok(orbits)
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    progress::stage("looking for a periodic orbit");
    let orbits = match &args.vary {
        Some(vary) => from_hopf_points(args, &model, vary, &mut warnings)?,
        None if args.equilibrium.guess(&model)?.is_some() => {
            return Err(Failure::input("--near needs --vary; a simulation starts from --history"));
        }
        None => vec![Orbit::from_simulation(&model)?],
    };
    let Some((orbit, others)) = orbits.split_first() else {
        crate::output::terminal::warn(&warnings);
        return Err(Failure::failed("no branch from a Hopf point in the range reaches this value"));
    };
    warnings.extend(
        orbits
            .iter()
            .filter(|orbit| orbit.error() > 1e-6)
            .map(|orbit| format!("the finest mesh leaves an error of {:.1e}", orbit.error())),
    );
    let describe = |orbit: &Orbit| {
        let extremes = Table::new()
            .with_text("state", model.state_names())
            .with_numbers("min", without_counters(&model, &orbit.min()))
            .with_numbers("max", without_counters(&model, &orbit.max()));
        let multipliers: Vec<String> =
            orbit.multipliers().into_iter().map(|z| complex_text(z, 7)).collect();
        let (period, error) = (rounded(orbit.period(), 11), orbit.error());
        format!(
            "Period {period}, {}, relative error below {error:.0e}\n{}Multipliers: {}\n",
            stability_word(orbit),
            aligned(&extremes, usize::MAX),
            multipliers.join(", ")
        )
    };
    let (mut answer, table) = (orbit_json(&model, orbit), orbit_table(&model, orbit, 501));
    answer["others"] = others.iter().map(|other| orbit_json(&model, other)).collect();
    let mut plots = views::of_table(
        "One period",
        &table,
        &Layout::time_series(phase_plane(&model)),
        &all_states(&model),
    );
    plots.push(views::multipliers(&orbit.multipliers()));
    let text = Vec::from_iter(orbits.iter().map(describe)).join("\n");
    let answer =
        Answer { json: answer, text, table, plots, settings: settings(&model, None), warnings };
    Anatomy::new(&model, &Vec::from_iter(&args.vary))?.added_to(answer).deliver(json, &args.out)
}
