//! The commands. Each one's arguments stand beside its code.

use crate::commands::{
    analyze, bless, branch, chart, equilibria, hopf, lyapunov, new, orbit, roots, run, simulate,
    sweep,
};
use clap::{Parser, Subcommand};

/// Reproduce papers on delay differential equations, check their claims, and analyse your own models
#[derive(Parser)]
#[command(
    name = "repro",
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
    Run(run::Args),
    /// Store today's results as papers' references
    Bless(bless::Args),
    /// Start a folder with a working model.toml and paper.toml
    New(new::Args),
    /// Run the whole recipe over a range of one parameter, and write a report
    Analyze(analyze::Args),
    /// Integrate a model in time
    Simulate(simulate::Args),
    /// Find the equilibria and count their unstable roots
    Equilibria(equilibria::Args),
    /// List the rightmost characteristic roots at an equilibrium
    Roots(roots::Args),
    /// Find the Hopf points in a range, with their normal forms
    Hopf(hopf::Args),
    /// Simulate over a range of a parameter, for a bifurcation diagram
    Sweep(sweep::Args),
    /// Compute a periodic orbit and its Floquet multipliers
    Orbit(orbit::Args),
    /// Continue the periodic orbits from each Hopf point
    Branch(branch::Args),
    /// Chart stability in two parameters
    Chart(chart::Args),
    /// Estimate the leading Lyapunov exponents
    Lyapunov(lyapunov::Args),
}
