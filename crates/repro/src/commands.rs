//! Hands each command to its function, and prints the result.

use crate::arguments::{Command, Out, Simulate, analyses, papers};
use crate::failure::{Failure, Outcome};
use crate::terminal::Terminal;
use analysis::text::printable;
use analysis::{AnalysisError, RunKind};
use report::plot::{Plotted, View};
use report::{AnalysisPage, FileKind};

pub(crate) fn run(command: &Command, terminal: &Terminal) -> Outcome {
    // The commands that analyse a model, print the result, and save it if asked to.
    macro_rules! deliver {
        ($analysis:path, $args:ident) => {
            deliver!($analysis, $args, $args.out.view())
        };
        ($analysis:path, $args:ident, $view:expr) => {{
            let result = $analysis(&$args.model.load()?, &$args.options()?, terminal)?;
            // It is printed first, so that a file that cannot be written loses nothing.
            terminal.show(&result)?;
            save(&result, &$args.out, &$view)
        }};
    }
    match command {
        Command::List => terminal.show(&report::list()?),
        Command::Run(args) => run_papers(args, terminal),
        Command::Bless(args) => terminal.show(&report::bless(&args.selection(), terminal)?),
        Command::New { dir } => terminal.show(&report::new_manuscript(dir)?),
        Command::Analyze(args) => analyze(args, terminal),
        Command::Simulate(args) => simulate(args, terminal),
        Command::Equilibria(args) => deliver!(analysis::equilibria, args),
        Command::Roots(args) => deliver!(analysis::roots, args),
        Command::Hopf(args) => deliver!(analysis::hopf, args),
        Command::Sweep(args) => crate::sweep::run(args, terminal),
        Command::Orbit(args) => deliver!(analysis::orbit, args, args.portrait.view(&args.out)),
        Command::Branch(args) => deliver!(analysis::branch, args),
        Command::Chart(args) => deliver!(analysis::chart, args),
        Command::Lyapunov(args) => deliver!(analysis::lyapunov, args),
    }
}

fn save(result: &(impl analysis::Outcome + Plotted), out: &Out, view: &View) -> Outcome {
    match &out.out {
        Some(path) => Ok(view.save(result, path)?),
        None => Ok(()),
    }
}

fn run_papers(args: &papers::Run, terminal: &Terminal) -> Outcome {
    let run = report::run(&args.options(), terminal)?;
    terminal.show(&run)?;
    for line in run.mismatches().iter().chain(&run.denials()) {
        terminal.complain(&printable(line));
    }
    run.failure().map_or(Ok(()), |failure| Err(Failure::Failed(failure)))
}

fn analyze(args: &analyses::Analyze, terminal: &Terminal) -> Outcome {
    let mut analysis = analysis::analyze(&args.model.load()?, &args.options()?, terminal)?;
    if FileKind::of(&args.out) == Ok(FileKind::Latex) {
        terminal.show(&analysis)?;
        return Ok(report::save(&analysis, &args.out)?);
    }
    let page = AnalysisPage::new(&analysis)?.write(&args.out, &args.figures.formats)?;
    analysis.report = Some(page.display().to_string());
    terminal.show(&analysis)
}

/// What was computed before a failure is still given.
fn simulate(args: &Simulate, terminal: &Terminal) -> Outcome {
    let (model, options) = (args.model.load()?, args.options());
    let has_chosen_times = options.points.is_some() || !options.at.is_empty();
    let shows_every_row = has_chosen_times && args.out.out.is_none() && !terminal.json;
    macro_rules! deliver {
        ($result:ident) => {
            match shows_every_row {
                true => terminal.print(&format!("{:#}", $result))?,
                false => terminal.show(&$result)?,
            }
            save(&$result, &args.out, &args.portrait.view(&args.out))?;
        };
    }
    if let Some((parameter, values)) = &args.overlay {
        let overlay = analysis::overlay(&model, parameter, values, &options, terminal)?;
        deliver!(overlay);
        return overlay.failure().map_or(Ok(()), |failure| Err(Failure::Failed(failure)));
    }
    let error = match options.kind(&model)? {
        RunKind::Field => {
            let field = analysis::field(&model, &options, terminal)?;
            deliver!(field);
            field.error
        }
        RunKind::Ensemble => {
            let ensemble = analysis::ensemble(&model, &options, terminal)?;
            deliver!(ensemble);
            None
        }
        _ => {
            let run = analysis::simulate(&model, &options, terminal)?;
            deliver!(run);
            run.error
        }
    };
    error.map_or(Ok(()), |error| Err(AnalysisError::from(error).into()))
}
