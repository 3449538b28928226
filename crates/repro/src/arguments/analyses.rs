//! The arguments of the commands that analyse a model.

use super::lists::{number, range, shard};
use super::shared::{Formats, ModelArgs, Out, Portrait, SearchArgs, SolverArgs, with_latex};
use crate::failure::{Failure, Outcome};
use analysis::{
    BranchOptions, ChartOptions, EquilibriaOptions, HopfOptions, LyapunovOptions, OrbitOptions,
    RootsOptions, SweepOptions,
};
use stability::Vary;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Analyze {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// Enclose each Hopf point with intervals, and prove that there is no other crossing
    #[arg(long)]
    certify: bool,
    /// Also give the derivatives of the critical values by these parameters
    #[arg(long, value_name = "p,q", value_delimiter = ',')]
    sensitivity: Vec<String>,
    #[command(flatten)]
    pub(crate) figures: Formats,
    /// The folder for index.html and its files, or a .tex file for the working alone
    #[arg(long, value_name = "DIR", default_value = "out/analysis")]
    pub(crate) out: PathBuf,
}

impl Analyze {
    pub(crate) fn options(&self) -> Outcome<HopfOptions> {
        let mut options = HopfOptions::new(self.vary.clone());
        options.sensitivity.clone_from(&self.sensitivity);
        options.search = self.equilibrium.search()?;
        options.certify = self.certify;
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Equilibria {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// Prove each equilibrium and its number of unstable roots with intervals
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Equilibria {
    pub(crate) fn options(&self) -> Outcome<EquilibriaOptions> {
        let mut options = EquilibriaOptions::default();
        options.search = self.equilibrium.search()?;
        options.certify = self.certify;
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Roots {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// How many roots with Im ≥ 0 to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    count: usize,
    /// Prove the equilibrium, the number of unstable roots and each simple root with intervals
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Roots {
    pub(crate) fn options(&self) -> Outcome<RootsOptions> {
        let mut options = RootsOptions::default();
        options.search = self.equilibrium.search()?;
        options.count = self.count;
        options.certify = self.certify;
        Ok(options)
    }
}

#[derive(clap::Args)]
#[command(mut_arg("out", with_latex))]
pub(crate) struct Hopf {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// Enclose each point with intervals, and prove that there is no other crossing
    #[arg(long)]
    certify: bool,
    /// Also give the derivatives of the critical values by these parameters
    #[arg(long, value_name = "p,q", value_delimiter = ',')]
    sensitivity: Vec<String>,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Hopf {
    pub(crate) fn options(&self) -> Outcome<HopfOptions> {
        let mut options = HopfOptions::new(self.vary.clone());
        options.sensitivity.clone_from(&self.sensitivity);
        options.search = self.equilibrium.search()?;
        options.certify = self.certify;
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Sweep {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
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
    pub(crate) out: Out,
}

impl Sweep {
    pub(crate) fn options(&self) -> SweepOptions {
        let mut options = SweepOptions::new(self.vary.clone());
        options.points = self.points;
        options.to = self.to;
        options.after = self.after;
        options.peaks = self.peaks.into();
        options.shard = self.shard.unwrap_or(options.shard);
        options.solver = self.solver.solver();
        options
    }
}

#[derive(clap::Args)]
pub(crate) struct Orbit {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// Start from the Hopf points in this range and not from a simulation; this finds unstable orbits too
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Option<Vary>,
    #[command(flatten)]
    pub(crate) portrait: Portrait,
    #[command(flatten)]
    equilibrium: SearchArgs,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Orbit {
    pub(crate) fn options(&self) -> Outcome<OrbitOptions> {
        let mut options = OrbitOptions::default();
        options.vary.clone_from(&self.vary);
        options.search = self.equilibrium.search()?;
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Branch {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// The parameter and its range
    #[arg(long, value_name = "p=LO:HI", value_parser = range)]
    vary: Vary,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// The longest step along a branch, as a relative change of the orbit and the parameter
    #[arg(long, value_name = "S", value_parser = number, default_value = "0.06")]
    step: f64,
    /// The most orbits on one branch
    #[arg(long, value_name = "N", default_value_t = 300)]
    max_orbits: usize,
    /// Follow so many generations of branches from period doublings and symmetry breakings. Any N also
    /// adds the waves of a Hopf pair that is double by symmetry, and the orbit that a simulation finds
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "1")]
    switch: Option<usize>,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Branch {
    pub(crate) fn options(&self) -> Outcome<BranchOptions> {
        let mut options = BranchOptions::new(self.vary.clone());
        options.search = self.equilibrium.search()?;
        options.switch = self.switch;
        options.continuation =
            options.continuation.longest_step(self.step).most_orbits(self.max_orbits);
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Chart {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// A parameter and its range; give it twice, for the two axes
    #[arg(long, value_name = "p=LO:HI", value_parser = range, required = true)]
    vary: Vec<Vary>,
    #[command(flatten)]
    equilibrium: SearchArgs,
    /// The points on each side of the grid that is shaded
    #[arg(long, value_name = "N", default_value_t = 101)]
    points: usize,
    /// Add the curves of folds of cycles, period doublings and torus points
    #[arg(long)]
    cycles: bool,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Chart {
    pub(crate) fn options(&self) -> Outcome<ChartOptions> {
        let ranges = self
            .vary
            .clone()
            .try_into()
            .map_err(|_| Failure::input("give --vary exactly twice"))?;
        let mut options = ChartOptions::new(ranges);
        options.search = self.equilibrium.search()?;
        options.points = self.points;
        options.cycles = self.cycles;
        options.log_axes = self.out.view().log_axes;
        Ok(options)
    }
}

#[derive(clap::Args)]
pub(crate) struct Lyapunov {
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    /// The time at which the run ends; its first tenth is dropped
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: f64,
    /// How many exponents
    #[arg(long, value_name = "N", default_value_t = 1)]
    count: usize,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    pub(crate) out: Out,
}

impl Lyapunov {
    pub(crate) fn options(&self) -> Outcome<LyapunovOptions> {
        let mut options = LyapunovOptions::new(self.to);
        options.count = self.count;
        options.solver = self.solver.solver();
        Ok(options)
    }
}
