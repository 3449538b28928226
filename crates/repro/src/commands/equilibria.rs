//! `repro equilibria`.

use crate::failure::Outcome;
use crate::input::{EquilibriumArgs, ModelArgs};
use crate::output::terminal::{aligned, state_text};
use crate::output::{Answer, OutArgs, interval_json, named, settings, state_json};
use crate::plot::{Ink, Mark, Plot};
use certify::{EquilibriumProof, Interval};
use claims::Table;
use dde_core::Model;
use serde_json::{Value, json};
use stability::{Linearization, RootCount, StabilityError};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// Prove each equilibrium and its number of unstable roots with intervals
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    out: OutArgs,
}

pub(super) fn stability_word(count: RootCount) -> &'static str {
    match (count.unstable, count.on_axis) {
        (0, 0) => "stable",
        (0, _) => "critical",
        _ => "unstable",
    }
}

/// Tries to prove an equilibrium and its count, adds the outcome to `json`, and describes it.
pub(super) fn certify(
    model: &Model,
    state: &[f64],
    unstable: Option<usize>,
    json: &mut Value,
) -> (Option<EquilibriumProof>, String) {
    let proof = EquilibriumProof::near(model, state);
    let count = proof
        .clone()
        .and_then(|proof| proof.unstable_roots())
        .map_err(|why| why.reason().to_string())
        .and_then(|proved| match unstable {
            Some(found) if found != proved => {
                Err(format!("intervals count {proved} unstable roots, and floating point {found}"))
            }
            _ => Ok(proved),
        });
    (json["certified"], json["not_certified"]) =
        (json!(count.is_ok()), json!(count.as_ref().err()));
    let mut text = String::new();
    if let Ok(proof) = &proof {
        let boxed = |sides: &[Interval]| {
            named(model.state_names(), sides.iter().copied().map(interval_json))
        };
        json["enclosure"] = json!({ "state": boxed(proof.state()), "unique_in": boxed(proof.unique_in()), "unstable": count.as_ref().ok() });
        text = model
            .state_names()
            .iter()
            .zip(proof.state())
            .map(|(name, side)| format!("  proved: {name} in {side}\n"))
            .collect();
    }
    text += &count.map_or_else(
        |why| format!("  not certified: {why}\n"),
        |count| format!("  proved: {count} unstable roots, and none on the imaginary axis\n"),
    );
    (proof.ok(), text)
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = (args.model.load()?, Vec::new());
    let region = args.equilibrium.region(&model)?;
    let states = if args.equilibrium.guess(&model)?.is_some() {
        vec![args.equilibrium.one(&model, &mut warnings)?]
    } else {
        let found = region.search(&model)?;
        warnings.extend(found.truncated.then(|| "the equilibria are very many or form a continuum, so only some are listed; use --near or --region".into()));
        found.states
    };
    let (mut listed, mut counts, mut proofs) = (Vec::new(), Vec::new(), String::new());
    for state in &states {
        let linearization = Linearization::new(&model, state);
        let count =
            match linearization.clone().and_then(|linearization| linearization.count_roots()) {
                Ok(count) => Some(count),
                Err(error @ StabilityError::Input(_)) => return Err(error.into()),
                Err(error) => {
                    warnings.push(format!(
                        "the stability of {} is not computed: {error}",
                        state_text(&model, state)
                    ));
                    None
                }
            };
        let undelayed = linearization.and_then(|linearization| linearization.routh_hurwitz()).ok();
        let mut entry = json!({
            "state": state_json(&model, state),
            "unstable": count.map(|count| count.unstable),
            "on_axis": count.map(|count| count.on_axis),
            "routh_hurwitz": undelayed.map(|test| json!({ "coefficients": test.coefficients, "determinants": test.determinants, "stable": test.stable })),
        });
        if args.certify {
            proofs += &format!(
                "{}\n{}",
                state_text(&model, state),
                certify(&model, state, count.map(|count| count.unstable), &mut entry).1
            );
        }
        listed.push(entry);
        counts.push(count);
    }
    let names = model.state_names();
    let table = (names.iter().enumerate().fold(Table::new(), |table, (i, name)| {
        table.with_numbers(name, states.iter().map(|state| state[i]))
    }))
    .with_numbers(
        "unstable",
        counts.iter().map(|count| count.map_or(f64::NAN, |count| count.unstable as f64)),
    )
    .with_text(
        "stability",
        counts.iter().map(|count| count.map_or("not computed", stability_word)),
    );
    let points = |is_stable: bool| {
        let chosen = states
            .iter()
            .zip(&counts)
            .filter(move |(_, count)| count.is_some_and(|count| count.is_stable()) == is_stable);
        chosen.map(|(state, _)| (state[0], state[state.len() - 1]))
    };
    let plot = Plot::new("Equilibria", &names[0], &names[names.len() - 1]).with(
        "stable",
        Mark::Rings,
        Ink::Series(0),
        points(true),
    );
    let searched = args.equilibrium.searched(&model)?;
    let answer = Answer {
        json: json!({ "equilibria": listed, "searched": searched }),
        text: format!(
            "{}{proofs}{searched}\n",
            if states.is_empty() {
                "No equilibrium was found.\n".into()
            } else {
                aligned(&table, usize::MAX)
            }
        ),
        plots: vec![plot.with("not stable", Mark::Crosses, Ink::Series(1), points(false))],
        settings: settings(&model, None),
        table,
        warnings,
    };
    answer.deliver(json, &args.out)
}
