//! The command line: arguments in, text out. The work is done by `analysis` and `report`.

mod arguments;
mod commands;
mod failure;
mod sweep;
mod terminal;

use arguments::Cli;
use clap::Parser;
use failure::Failure;
use std::ffi::OsString;
use terminal::Terminal;

/// Runs the command with these arguments, the first being its own name. Returns the exit status.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(help_or_error) => {
            help_or_error.print().ok();
            return u8::try_from(help_or_error.exit_code()).unwrap_or(u8::MAX);
        }
    };
    let terminal = Terminal::new(cli.json);
    let outcome = limit_threads(cli.threads).and_then(|()| commands::run(&cli.command, &terminal));
    terminal.finish();
    match outcome {
        Ok(()) => 0,
        Err(failure) => {
            terminal.complain(&failure.message());
            failure.status()
        }
    }
}

fn limit_threads(threads: Option<u16>) -> Result<(), Failure> {
    let Some(threads) = threads else { return Ok(()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
    pool.build_global().map_err(|error| Failure::Failed(error.to_string()))
}
