//! `repro roots`.

use super::equilibria::{Certified, stability_word};
use crate::failure::Outcome;
use crate::input::{EquilibriumArgs, ModelArgs};
use crate::output::anatomy::Anatomy;
use crate::output::terminal::{aligned, state_text};
use crate::output::{Answer, OutArgs, interval_json, progress, settings, steady_json};
use crate::plot::views;
use claims::Table;
use serde_json::json;
use stability::Linearization;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    equilibrium: EquilibriumArgs,
    /// How many roots with Im ≥ 0 to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    count: usize,
    /// Prove the equilibrium, the number of unstable roots and each simple root with intervals
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    out: OutArgs,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let state = args.equilibrium.one(&model, &mut warnings)?;
    progress::stage("locating the roots");
    let spectrum = Linearization::new(&model, &state)?.rightmost_roots(args.count)?;
    let certified = args.certify.then(|| Certified::new(&model, &state));
    let roots = &spectrum.roots;
    let count = certified
        .as_ref()
        .and_then(|certified| certified.prevailing(Some(spectrum.count), &mut warnings));
    let count = count.unwrap_or(spectrum.count);
    let table = (Table::new().with_numbers("re", roots.iter().map(|root| root.value.re)))
        .with_numbers("im", roots.iter().map(|root| root.value.im))
        .with_numbers("multiplicity", roots.iter().map(|root| root.multiplicity as f64));
    let listed = roots.iter().map(|root| json!({ "re": root.value.re, "im": root.value.im, "multiplicity": root.multiplicity }));
    let mut answer = json!({ "state": steady_json(&model, &state), "unstable": count.unstable, "on_axis": count.on_axis, "roots": Vec::from_iter(listed) });
    let mut text = format!(
        "The equilibrium {} is {}: {} roots lie right of the imaginary axis, and {} on it.\n{}",
        state_text(&model, &state),
        stability_word(count),
        count.unstable,
        count.on_axis,
        aligned(&table, usize::MAX)
    );
    if let Some(certified) = certified {
        text += &certified.describe(&model, &mut answer);
        for (k, root) in roots.iter().enumerate() {
            match certified.proof.as_ref().ok().map(|proof| proof.root_near(root.value)) {
                Some(Ok([re, im])) => {
                    answer["roots"][k]["enclosure"] =
                        json!({ "re": interval_json(re), "im": interval_json(im) });
                    text += &format!("  proved: a root in {re} + {im}i\n");
                }
                Some(Err(why)) => text += &format!("  root {}: {why}\n", k + 1),
                None => {}
            }
        }
    }
    let plots = vec![views::spectrum("Characteristic roots", &spectrum)];
    let answer =
        Answer { json: answer, text, table, plots, settings: settings(&model, None), warnings };
    Anatomy::new(&model, &[])?.added_to(answer).deliver(json, &args.out)
}
