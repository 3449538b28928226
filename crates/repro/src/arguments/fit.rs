//! The arguments of `repro fit`. Doc comments on fields are `--help` texts.

use super::parse::{named_texts, names, number, ranges};
use super::shared::{ModelArgs, OutputArgs, SolverArgs};
use crate::failure::CommandResult;
use analysis::FitOptions;
use stability::Vary;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("log", |log| log.help(
    "Fit the logarithms of the measurements, for errors that are proportional to the values"
)))]
pub(crate) struct Fit {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// The CSV file of the measurements. Its first column is the time, and the others are named
    /// after states or definitions. A column such as x_sd holds the standard deviations of x
    pub(crate) data: PathBuf,
    /// The unknowns and their bounds: parameters, a state x for its constant history or starting
    /// value, or x(0) for its starting value alone
    #[arg(long, value_name = "k=LO:HI", value_parser = ranges, required = true)]
    estimate: Vec<std::vec::Vec<Vary>>,
    /// Fit only these states or definitions, each to the column of its name or of the given title
    #[arg(long, value_name = "x,y=TITLE")]
    columns: Vec<String>,
    /// The standard deviations of the measurements, as numbers or as percentages of the values
    /// [default: from the data, or else one estimate for all columns]
    #[arg(long, value_name = "x=0.1,y=5%")]
    errors: Vec<String>,
    /// The start time
    #[arg(long, value_name = "T0", value_parser = number, default_value = "0", allow_hyphen_values = true)]
    from: f64,
    /// The number of starting points, of which the first is the model's own values [default: 8 for
    /// each unknown and at least 24, and more if they disagree]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    /// The seed of the starting points
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The confidence level of the intervals
    #[arg(long, value_parser = number, default_value = "0.95")]
    level: f64,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    pub(crate) out: OutputArgs,
    /// Also save the fitted model as a model file
    #[arg(long, value_name = "FILE.toml")]
    pub(crate) out_model: Option<PathBuf>,
}

impl Fit {
    pub(crate) fn options(&self) -> CommandResult<FitOptions> {
        let mut options = FitOptions::new(self.estimate.concat());
        for column in names(&self.columns) {
            let (name, title) = column.split_once('=').unwrap_or((&column, &column));
            options.columns.push((name.trim().into(), title.trim().into()));
        }
        for (name, text) in named_texts("--errors", &self.errors)? {
            options.errors.push((name, text.parse()?));
        }
        options.logarithmic = self.solver.log;
        options.solver = self.solver.solver().logarithmic(false);
        (options.from, options.level) = (self.from, self.level);
        (options.starts, options.seed) = (self.starts, self.seed);
        Ok(options)
    }
}
