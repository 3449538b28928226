//! Dispatches each command to its function in `analysis` or `report`, and prints and saves the
//! result.

use crate::arguments::{Command, Fit, OutputArgs, Simulate, analyses, papers};
use crate::failure::{CommandResult, Failure};
use crate::terminal::Terminal;
use analysis::text::printable;
use analysis::{AnalysisError, RunKind};
use report::plot::{Plotted, View};
use report::{AnalysisPage, FileKind};

/// Runs `command`, with all output going through `terminal`.
pub(crate) fn run(command: &Command, terminal: &Terminal) -> CommandResult {
    // Loads the model, runs an analysis on it, prints the result, and saves it if asked to.
    macro_rules! run_analysis {
        ($analysis:path, $args:ident) => {
            run_analysis!($analysis, $args, $args.out.view())
        };
        ($analysis:path, $args:ident, $view:expr) => {{
            let result = $analysis(&$args.model.load()?, &$args.options()?, terminal)?;
            // The result is printed first, so that it is not lost if the file cannot be written.
            terminal.show(&result)?;
            save(&result, &$args.out, &$view)
        }};
    }
    match command {
        Command::List => terminal.show(&report::list()?),
        Command::Run(args) => run_papers(args, terminal),
        Command::Bless(args) => terminal.show(&report::bless(&args.selection(), terminal)?),
        Command::New { dir, from: None, .. } => terminal.show(&report::new_manuscript(dir)?),
        Command::New { dir, from: Some(model), vary } => {
            let files = report::draft_manuscript(dir, model, vary.as_ref())?;
            files.warnings.iter().for_each(|warning| analysis::Observer::warn(terminal, warning));
            terminal.show(&files)
        }
        Command::Convert(args) => terminal.show(&analysis::convert(&args.load()?, terminal)?),
        Command::Analyze(args) => analyze(args, terminal),
        Command::Simulate(args) => simulate(args, terminal),
        Command::Fit(args) => fit(args, terminal),
        Command::Equilibria(args) => run_analysis!(analysis::equilibria, args),
        Command::Roots(args) => run_analysis!(analysis::roots, args),
        Command::Hopf(args) => run_analysis!(analysis::hopf, args),
        Command::Sweep(args) => crate::sweep::run(args, terminal),
        Command::Orbit(args) => run_analysis!(analysis::orbit, args, args.portrait.view(&args.out)),
        Command::Branch(args) => run_analysis!(analysis::branch, args),
        Command::Chart(args) => run_analysis!(analysis::chart, args),
        Command::Lyapunov(args) => run_analysis!(analysis::lyapunov, args),
    }
}

/// Saves `result` to the file of `--out`, if one was given.
fn save(
    result: &(impl analysis::Outcome + Plotted),
    out: &OutputArgs,
    view: &View,
) -> CommandResult {
    match &out.out {
        Some(path) => Ok(view.save(result, path)?),
        None => Ok(()),
    }
}

/// Runs `repro run`. Mismatches and denied verdicts go to standard error, and make the command
/// fail.
fn run_papers(args: &papers::Run, terminal: &Terminal) -> CommandResult {
    let run = report::run(&args.options(), terminal)?;
    terminal.show(&run)?;
    for line in run.mismatches().iter().chain(&run.denials()) {
        terminal.print_error(&printable(line));
    }
    run.failure().map_or(Ok(()), |failure| Err(Failure::Failed(failure)))
}

/// Runs `repro analyze`, which writes a report to a folder, or only the derivations if `--out` is a
/// `.tex` file.
fn analyze(args: &analyses::Analyze, terminal: &Terminal) -> CommandResult {
    let mut analysis = analysis::analyze(&args.model.load()?, &args.options()?, terminal)?;
    if FileKind::of(&args.out) == Ok(FileKind::Latex) {
        terminal.show(&analysis)?;
        return Ok(report::save(&analysis, &args.out)?);
    }
    let page = AnalysisPage::new(&analysis)?.write(&args.out, &args.figures.formats)?;
    analysis.report = Some(page.display().to_string());
    terminal.show(&analysis)
}

/// Runs `repro fit`. The file of `--out-model` is checked before the work begins.
fn fit(args: &Fit, terminal: &Terminal) -> CommandResult {
    let model = args.model.load()?;
    let data = model_file::Measurements::load(&args.data).map_err(AnalysisError::from)?;
    if let Some(path) = &args.out_model {
        let original = std::path::Path::new(&args.model.model);
        let inputs = [original.into(), original.join("model.toml"), args.data.clone()];
        let is_same = |input: &std::path::PathBuf| {
            input
                .canonicalize()
                .is_ok_and(|input| path.canonicalize().is_ok_and(|own| own == input))
        };
        if inputs.iter().any(is_same) {
            return Err(Failure::input("--out-model would replace an input; choose another file"));
        }
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            return Err(Failure::input("the file of --out-model must end in .toml"));
        }
        model_file::to_text(&model).map_err(AnalysisError::from)?;
    }
    let fit = analysis::fit(&model, &data, &args.options()?, terminal)?;
    terminal.show(&fit)?;
    if let Some(path) = &args.out_model {
        report::save_model(fit.model(), path)?;
    }
    save(&fit, &args.out, &args.out.view())
}

/// Runs `repro simulate`. If the integration fails part-way, the solution up to that time is
/// printed and saved before the error is returned.
fn simulate(args: &Simulate, terminal: &Terminal) -> CommandResult {
    let model = args.model.load()?;
    let options = args.options(&model)?;
    let has_chosen_times = options.points.is_some() || !options.at.is_empty();
    let shows_every_row = has_chosen_times && args.out.out.is_none() && !terminal.json;
    macro_rules! print_and_save {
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
        print_and_save!(overlay);
        return overlay.failure().map_or(Ok(()), |failure| Err(Failure::Failed(failure)));
    }
    let error = match options.kind(&model)? {
        RunKind::Field => {
            let field = analysis::field(&model, &options, terminal)?;
            print_and_save!(field);
            field.error
        }
        RunKind::Ensemble => {
            let ensemble = analysis::ensemble(&model, &options, terminal)?;
            print_and_save!(ensemble);
            None
        }
        _ => {
            let run = analysis::simulate(&model, &options, terminal)?;
            print_and_save!(run);
            run.error
        }
    };
    error.map_or(Ok(()), |error| Err(AnalysisError::from(error).into()))
}
