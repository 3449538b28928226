//! The commands and their arguments.

pub(crate) mod analyses;
mod lists;
pub(crate) mod papers;
mod shared;
mod simulate;

pub(crate) use shared::Out;
pub(crate) use simulate::Simulate;

use clap::{Parser, Subcommand};
use std::path::PathBuf;

/// Reproduce papers on delay differential equations, check their claims, and analyse your own models
#[derive(Parser)]
#[command(
    name = "repro",
    bin_name = "repro",
    version,
    after_help = "Exit status: 0 done, 1 a check or a computation failed, 2 bad input."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print one JSON object instead of a table
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Use this many threads; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List the bundled papers and the registered models
    List,
    /// Regenerate papers' figures, compare them with stored references, and judge the claims
    Run(papers::Run),
    /// Store today's results as papers' references
    Bless(papers::Papers),
    /// Start a folder with a working model.toml and paper.toml
    New {
        /// The folder to write them in
        dir: PathBuf,
    },
    /// Run the whole recipe over a range of one parameter, and write a report
    Analyze(analyses::Analyze),
    /// Integrate a model in time
    Simulate(Simulate),
    /// Find the equilibria and count their unstable roots
    Equilibria(analyses::Equilibria),
    /// List the rightmost characteristic roots at an equilibrium
    Roots(analyses::Roots),
    /// Find the Hopf points in a range, with their normal forms
    Hopf(analyses::Hopf),
    /// Simulate over a range of a parameter, for a bifurcation diagram
    Sweep(analyses::Sweep),
    /// Compute a periodic orbit and its Floquet multipliers
    Orbit(analyses::Orbit),
    /// Continue the periodic orbits from each Hopf point
    Branch(analyses::Branch),
    /// Chart stability in two parameters
    Chart(analyses::Chart),
    /// Estimate the leading Lyapunov exponents
    Lyapunov(analyses::Lyapunov),
}
