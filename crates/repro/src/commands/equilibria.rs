//! `repro equilibria`.

use crate::failure::Outcome;
use crate::input::{EquilibriumArgs, ModelArgs};
use crate::output::anatomy::{Anatomy, without_counters};
use crate::output::terminal::{aligned, state_text};
use crate::output::{Answer, OutArgs, interval_json, named, progress, settings, steady_json};
use crate::plot::{Ink, Mark, Plot};
use certify::{EquilibriumProof, Interval, NotCertified};
use claims::Table;
use dde_core::{Feature, Model};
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

/// An attempt to prove an equilibrium and its number of unstable roots.
pub(super) struct Certified {
    pub(super) proof: Result<EquilibriumProof, NotCertified>,
    unstable: Result<usize, NotCertified>,
}

impl Certified {
    pub(super) fn new(model: &Model, state: &[f64]) -> Self {
        let proof = EquilibriumProof::near(model, state);
        Self { unstable: proof.clone().and_then(|proof| proof.unstable_roots()), proof }
    }

    /// The proved count if there is one, and otherwise the one that floating point `found`.
    pub(super) fn prevailing(
        &self,
        found: Option<RootCount>,
        warnings: &mut Vec<String>,
    ) -> Option<RootCount> {
        let Ok(unstable) = self.unstable else { return found };
        let mut proved = RootCount::default();
        proved.unstable = unstable;
        if let Some(RootCount { unstable, on_axis, .. }) = found.filter(|&found| found != proved) {
            warnings.push(format!(
                "floating point counts {unstable} unstable roots and {on_axis} on the axis, and gives way to the proof"
            ));
        }
        Some(proved)
    }

    /// Adds the outcome to `json`, and returns it as text.
    pub(super) fn describe(&self, model: &Model, json: &mut Value) -> String {
        json["certified"] = json!(self.unstable.is_ok());
        json["not_certified"] = json!(self.unstable.as_ref().err().map(NotCertified::reason));
        let mut text = String::new();
        if let Ok(proof) = &self.proof {
            let boxed = |sides: &[Interval]| {
                named(model.state_names(), sides.iter().copied().map(interval_json))
            };
            json["enclosure"] = json!({
                "state": boxed(proof.state()),
                "unique_in": boxed(proof.unique_in()),
                "unstable": self.unstable.as_ref().ok(),
            });
            let sides = model.state_names().iter().zip(proof.state()).zip(model.counting_states());
            for ((name, side), _) in sides.filter(|(_, counts)| !counts) {
                text += &format!("  proved: {name} in {side}\n");
            }
        }
        text + &match &self.unstable {
            Ok(count) => {
                format!("  proved: {count} unstable roots, and none on the imaginary axis\n")
            }
            Err(why) => format!("  {why}\n"),
        }
    }
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let model = model.holding(&[])?;
    let (states, searched) = args.equilibrium.all(&model, &mut warnings)?;
    progress::stage("counting the unstable roots");
    let (mut listed, mut counts, mut proofs) = (Vec::new(), Vec::new(), String::new());
    for state in &states {
        let linearization = Linearization::new(&model, state);
        // A delay that depends on the state may be negative at one equilibrium and not at another.
        let is_fatal = |error: &StabilityError| {
            matches!(error, StabilityError::Input(_)) && !model.has(Feature::StateDependentDelay)
        };
        let mut count =
            match linearization.clone().and_then(|linearization| linearization.count_roots()) {
                Ok(count) => Some(count),
                Err(error) if is_fatal(&error) => return Err(error.into()),
                Err(error) => {
                    warnings.push(format!(
                        "the stability of {} is not computed: {error}",
                        state_text(&model, state)
                    ));
                    None
                }
            };
        let certified = args.certify.then(|| Certified::new(&model, state));
        if let Some(certified) = &certified {
            count = certified.prevailing(count, &mut warnings);
        }
        let undelayed = linearization.and_then(|linearization| linearization.routh_hurwitz()).ok();
        let mut entry = json!({
            "state": steady_json(&model, state),
            "unstable": count.map(|count| count.unstable),
            "on_axis": count.map(|count| count.on_axis),
            "routh_hurwitz": undelayed.map(|test| json!({ "coefficients": test.coefficients, "determinants": test.determinants, "stable": test.stable })),
        });
        if let Some(certified) = certified {
            proofs += &format!(
                "{}\n{}",
                state_text(&model, state),
                certified.describe(&model, &mut entry)
            );
        }
        listed.push(entry);
        counts.push(count);
    }
    let names = model.state_names();
    let table = (names.iter().enumerate().fold(Table::new(), |table, (i, name)| {
        table.with_numbers(name, states.iter().map(|state| without_counters(&model, state)[i]))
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
    let answer = Answer {
        json: json!({ "equilibria": listed, "searched": searched.text, "complete": searched.is_complete }),
        text: format!(
            "{}{proofs}{}\n",
            if states.is_empty() {
                "No equilibrium was found.\n".into()
            } else {
                aligned(&table, usize::MAX)
            },
            searched.text
        ),
        plots: vec![plot.with("not stable", Mark::Crosses, Ink::Series(1), points(false))],
        settings: settings(&model, None),
        table,
        warnings,
    };
    Anatomy::new(&model, &[])?.added_to(answer).deliver(json, &args.out)
}
