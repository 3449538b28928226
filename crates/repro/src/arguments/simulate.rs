//! The arguments of `repro simulate`.

use super::lists::{number, values};
use super::shared::{ModelArgs, Out, Portrait, SolverArgs};
use analysis::SimulateOptions;

#[derive(clap::Args)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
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
    /// Run at each of these values of a parameter, and draw the runs over each other
    #[arg(long, value_name = "p=a,b,c", value_parser = values)]
    pub(crate) overlay: Option<(String, Vec<f64>)>,
    /// Also give the derivatives of the states by these parameters
    #[arg(long, value_name = "p,q", value_delimiter = ',')]
    sensitivity: Vec<String>,
    /// With [space], the cells of the grid [default: as many as the tolerance takes, up to 256]
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// With [noise], the number of runs [default: 1]
    #[arg(long, value_name = "N")]
    runs: Option<usize>,
    /// The seed of the noise [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The step of runs with noise [default: chosen by trials]
    #[arg(long, value_name = "H", value_parser = number)]
    step: Option<f64>,
    /// How many of those runs to give in full [default: 5]
    #[arg(long, value_name = "N")]
    paths: Option<usize>,
    #[command(flatten)]
    pub(crate) portrait: Portrait,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Simulate {
    pub(crate) fn options(&self) -> SimulateOptions {
        let mut options = SimulateOptions::new(self.to);
        options.from = self.from;
        options.at.clone_from(&self.at);
        options.points = self.points;
        options.columns.clone_from(&self.columns);
        options.sensitivity.clone_from(&self.sensitivity);
        options.cells = self.cells;
        options.runs = self.runs;
        options.seed = self.seed;
        options.step = self.step;
        options.paths = self.paths;
        options.solver = self.solver.solver();
        options
    }
}
