//! The command line: reproduces papers on delay equations, and analyses models.

mod cli;
mod commands;
mod failure;
mod input;
mod output;
mod plot;
mod references;
mod report;

// The linker would drop crates that only register models.
use {
    models_chen2018 as _, models_li2013 as _, models_liang2024 as _, models_suebcharoen2017 as _,
    models_zhou2022 as _,
};

use clap::Parser;
use cli::{Cli, Command};
use failure::{Failure, Outcome};
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = Cli::parse();
    output::progress::start();
    let outcome = run(arguments);
    output::progress::finish();
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn run(Cli { command, json, threads }: Cli) -> Outcome {
    if let Some(threads) = threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().map_err(Failure::failed)?;
    }
    match command {
        Command::List => commands::list::run(json),
        Command::Run(args) => commands::run::run(&args, json),
        Command::Bless(args) => commands::bless::run(&args, json),
        Command::New(args) => commands::new::run(&args, json),
        Command::Simulate(args) => commands::simulate::run(&args, json),
        Command::Equilibria(args) => commands::equilibria::run(&args, json),
        Command::Roots(args) => commands::roots::run(&args, json),
        Command::Hopf(args) => commands::hopf::run(&args, json),
        Command::Sweep(args) => commands::sweep::run(&args, json),
        Command::Orbit(args) => commands::orbit::run(&args, json),
        Command::Branch(args) => commands::branch::run(&args, json),
        Command::Chart(args) => commands::chart::run(&args, json),
        Command::Lyapunov(args) => commands::lyapunov::run(&args, json),
        Command::Analyze(args) => commands::analyze::run(&args, json),
    }
}
