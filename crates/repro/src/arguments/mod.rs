//! The command line, as clap definitions. The doc comments on commands and fields in this module
//! and its submodules are the `--help` texts.

pub(crate) mod analyses;
mod fit;
pub(crate) mod papers;
mod parse;
mod shared;
mod simulate;

pub(crate) use fit::Fit;
pub(crate) use shared::OutputArgs;
pub(crate) use simulate::Simulate;

use clap::{Parser, Subcommand};
use std::path::PathBuf;

/// Simulate and analyse delay differential equations, and check what papers claim about them
#[derive(Parser)]
#[command(
    name = "repro",
    bin_name = "repro",
    version,
    after_help = "To start, `repro new DIR` writes an example model to edit.\n\
        `repro COMMAND --help` describes a command.\n\n\
        Exit status: 0 done, 1 a check or a computation failed, 2 bad input."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print the result as one JSON object instead of text
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
}

// The first paragraph of each comment is shown in the list of commands, and the rest by `--help`.
#[derive(Subcommand)]
pub(crate) enum Command {
    /// List the bundled papers and models
    List,
    /// Recompute papers' figures, check their claims, and compare with the stored results
    ///
    /// Each claim of a paper file gets a verdict: confirmed, close, refuted or inconclusive. The
    /// figures and verdicts are also compared with the references that `repro bless` stored. The
    /// exit status is 1 if a reference is missing or differs, or if a verdict is listed in --deny.
    ///
    /// Example: repro run zhou2022
    Run(papers::Run),
    /// Store papers' current results as the references that `run` compares with
    ///
    /// The data of each figure and the table of verdicts are saved as Parquet files, which replace
    /// any earlier references.
    ///
    /// Example: repro bless mine
    Bless(papers::PaperArgs),
    /// Create a folder with a model.toml and a paper.toml to edit
    ///
    /// Without --from, the files are a commented example. With it, the paper file has claims on
    /// that model's equilibria, and on its thresholds and Hopf points in the range of --vary. Their
    /// published values are left to fill in.
    ///
    /// Example: repro new review --from model.toml --vary tau=0:3
    New {
        /// The folder for the two files; it is created if necessary
        dir: PathBuf,
        /// Draft the paper file for this model file or bundled model
        #[arg(long, value_name = "MODEL")]
        from: Option<String>,
        /// The parameter and the range in which to draft thresholds and Hopf points
        #[arg(long, value_name = "p=LO:HI", requires = "from", value_parser = parse::range)]
        vary: Option<stability::Vary>,
    },
    /// Print the model file that is equivalent to an SBML file, an XPPAUT file or a model file
    ///
    /// The numbers from CSV files, and the changes that the flags make, are written into it.
    ///
    /// Example: repro convert model.ode > model.toml
    Convert(shared::ModelArgs),
    /// Do a full bifurcation analysis in one parameter, and write an HTML report
    ///
    /// The report has the equilibria and their stability, the Hopf points with the derivation of
    /// their normal forms, the branches of periodic orbits, and the characteristic roots and a
    /// simulation on each side of a stability switch.
    ///
    /// Example: repro analyze model.toml --vary tau=0:3
    Analyze(analyses::Analyze),
    /// Solve the equations in time, starting from the model's history
    ///
    /// A model with diffusion is solved on a spatial grid, and a model with noise gives one or more
    /// sample paths.
    ///
    /// Example: repro simulate model.toml --to 100 --out solution.csv
    Simulate(Simulate),
    /// Estimate parameters, delays and starting values from measurements, by least squares
    ///
    /// The search starts from many points within the bounds. Each estimate has a standard error and
    /// a profile-likelihood interval.
    ///
    /// Example: repro fit model.toml data.csv --estimate r=0.1:5,tau=0.1:3 --out fit.png
    Fit(Fit),
    /// Find the equilibria (steady states) and their stability
    ///
    /// The column `unstable` counts the characteristic roots with positive real part.
    ///
    /// Example: repro equilibria model.toml --set tau=1.5
    Equilibria(analyses::Equilibria),
    /// List the rightmost characteristic roots (eigenvalues) at an equilibrium
    ///
    /// Example: repro roots model.toml --count 5
    Roots(analyses::Roots),
    /// Find the Hopf bifurcations in a range of one parameter, with their normal forms
    ///
    /// Each point has its critical value, its frequency and its first Lyapunov coefficient l1,
    /// which is negative if the bifurcation is supercritical.
    ///
    /// Example: repro hopf model.toml --vary tau=0:3
    Hopf(analyses::Hopf),
    /// Compute a bifurcation diagram by simulating at many values of one parameter
    ///
    /// The minima and maxima of each simulation are recorded after a transient. This shows
    /// attractors only; use `branch` for unstable periodic orbits.
    ///
    /// Example: repro sweep model.toml --vary tau=0:3 --out diagram.png
    Sweep(analyses::Sweep),
    /// Compute a periodic orbit and its Floquet multipliers
    ///
    /// The orbit is computed by collocation at the model's parameter values. By default a
    /// simulation supplies the first guess, so the orbit must be stable.
    ///
    /// Example: repro orbit model.toml --set tau=2
    Orbit(analyses::Orbit),
    /// Continue the branches of periodic orbits that start at Hopf points
    ///
    /// Both stable and unstable orbits are followed, and their folds, period doublings and torus
    /// bifurcations are located.
    ///
    /// Example: repro branch model.toml --vary tau=0:2.5 --out branch.svg
    Branch(analyses::Branch),
    /// Compute a stability chart in two parameters, with its bifurcation curves
    ///
    /// The chart has the number of unstable characteristic roots of an equilibrium on a grid, the
    /// Hopf and fold curves, and their codimension-two points.
    ///
    /// Example: repro chart model.toml --vary tau=0:3 --vary r=0.5:2 --out chart.svg
    Chart(analyses::Chart),
    /// Estimate the largest Lyapunov exponents, with standard errors
    ///
    /// Example: repro lyapunov model.toml --to 5000 --count 2
    Lyapunov(analyses::Lyapunov),
}
