//! `repro lyapunov`.

use crate::failure::Outcome;
use crate::input::{ModelArgs, SolverArgs, number};
use crate::output::anatomy::Anatomy;
use crate::output::terminal::aligned;
use crate::output::{Answer, OutArgs, progress, settings};
use crate::plot::{Ink, Mark, Plot};
use claims::Table;
use serde_json::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The time at which the run ends; its first tenth is dropped
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: f64,
    /// How many exponents
    #[arg(long, value_name = "N", default_value_t = 1)]
    count: usize,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    out: OutArgs,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let (model, mut warnings) = args.model.load()?;
    let solver = args.solver.solver();
    progress::stage("integrating the tangents");
    let found = dynamics::lyapunov_exponents(&model, &solver, args.to, args.count)?;
    warnings.extend(found.warnings.iter().map(ToString::to_string));
    let table = Table::new()
        .with_numbers("exponent", found.exponents.clone())
        .with_numbers("standard_error", found.standard_errors.clone());
    let ranked = || (1..).map(f64::from).zip(found.exponents.iter().copied());
    let bars = ranked()
        .zip(&found.standard_errors)
        .flat_map(|((k, x), error)| [(k, x - error), (k, x + error), (f64::NAN, f64::NAN)]);
    let plot = Plot::new("Lyapunov exponents", "rank", "exponent").with(
        "",
        Mark::Rings,
        Ink::Series(0),
        ranked(),
    );
    let answer = Answer {
        json: json!({ "exponents": found.exponents, "standard_errors": found.standard_errors }),
        text: aligned(&table, usize::MAX),
        plots: vec![Plot {
            zero_lines: [false, true],
            ..plot.with("standard error", Mark::Line, Ink::Black, bars)
        }],
        settings: settings(&model, Some(&solver)),
        warnings,
        table,
    };
    Anatomy::new(&model, &[])?.added_to(answer).deliver(json, &args.out)
}
