//! Groups of arguments that several commands share. Doc comments on fields are `--help` texts.

use super::parse::{named_formulas, named_numbers, named_texts, names, number, ranges};
use crate::failure::{CommandResult, Failure};
use analysis::{METHODS, Search};
use clap::builder::PossibleValuesParser;
use dde_core::{Method, Model, Solver};
use report::plot::View;
use report::{FileKind, ReportError};
use stability::Vary;
use std::path::PathBuf;

/// The model, and the flags that modify it.
#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// The path of a model file, an SBML or XPPAUT file, or a folder with a model.toml, or the name
    /// of a bundled model (see `repro list`)
    pub(crate) model: String,
    /// Set parameter values. An expression in other parameters, as in tau2=2*tau1, keeps holding
    /// while those vary
    #[arg(long, value_name = "a=1,b=2")]
    set: Vec<String>,
    /// Set the history of states (their values up to the start time), as numbers or expressions in
    /// t and the parameters
    #[arg(long, value_name = "x=1,y=0.1")]
    history: Vec<String>,
    /// Set values at the start time that differ from the history, so that the solution starts with
    /// a jump
    #[arg(long, value_name = "x=1")]
    initial: Vec<String>,
    /// Ignore the model's noise terms
    #[arg(long)]
    no_noise: bool,
    /// Ignore the model's diffusion, so that every state is constant in space
    #[arg(long)]
    no_diffusion: bool,
}

impl ModelArgs {
    /// Loads the model and applies the flags to it.
    pub(crate) fn load(&self) -> CommandResult<Model> {
        let mut model = analysis::load_model(&self.model)?;
        // Sizes come first, as they determine which other parameters there are.
        for (name, text) in named_texts("--set", &self.set)? {
            if let Some(size) = number(&text).ok().filter(|_| model.is_resized_by(&name)) {
                model = model.with(&name, size)?;
            }
        }
        // Plain numbers are applied next. Setting a tied parameter to a number unties it, which
        // may be needed to keep a new tie from forming a cycle.
        let mut settings = named_formulas("--set", &self.set, model.parameter_names())?;
        settings.sort_by_key(|(_, formula)| formula.variables().next().is_some());
        for (name, formula) in settings {
            model = model.with_formula(&name, &formula)?;
        }
        for (name, text) in named_texts("--history", &self.history)? {
            let changed = model_file::with_history(&model, &name, &text);
            model = changed.map_err(|error| flag_error("--history", &error))?;
        }
        for (name, text) in named_texts("--initial", &self.initial)? {
            let changed = model_file::with_initial(&model, &name, &text);
            model = changed.map_err(|error| flag_error("--initial", &error))?;
        }
        if self.no_noise {
            model = model.without_noise();
        }
        Ok(if self.no_diffusion { model.without_space()? } else { model })
    }
}

/// Converts an error in the expression that was given to `flag` into an input error that names the
/// flag.
fn flag_error(flag: &str, error: &model_file::FileError) -> Failure {
    let help = error.help().map(|help| format!("; {help}")).unwrap_or_default();
    Failure::input(format!("in {flag} {}: {}{help}", error.file(), error.message()))
}

/// The flags that select equilibria.
#[derive(clap::Args)]
pub(crate) struct SearchArgs {
    /// Use the equilibrium near this guess. With --vary, the guess is for the start of the range,
    /// or failing that for the model's own parameter values [default: search for equilibria]
    #[arg(long, value_name = "x=1,y=2")]
    near: Vec<String>,
    /// Search for equilibria with this state in this range [default: a range far wider than the
    /// state's typical scale, without negative values for a state that cannot be negative]
    #[arg(long, value_name = "x=LO:HI", value_parser = ranges, conflicts_with = "near")]
    region: Vec<std::vec::Vec<Vary>>,
}

impl SearchArgs {
    pub(super) fn search(&self) -> CommandResult<Search> {
        let mut search = Search::default();
        search.near = named_numbers("--near", &self.near)?;
        search.region = self.region.concat();
        Ok(search)
    }
}

/// The settings of the integrator.
#[derive(clap::Args)]
pub(crate) struct SolverArgs {
    /// The relative error tolerance of each step
    #[arg(long, value_parser = number, default_value = "1e-8", allow_hyphen_values = true)]
    rtol: f64,
    /// The absolute error tolerance of each step [default: rtol/1000 times each state's initial
    /// scale; a non-negative state that falls below that is integrated as its logarithm]
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    atol: Option<f64>,
    /// The integration method. auto uses the Taylor series method where that is faster, explicit
    /// Runge-Kutta (Verner) otherwise, and implicit Radau IIA while the problem is stiff
    #[arg(long, default_value = "auto", value_parser = method_names())]
    method: String,
    /// Integrate the logarithms of positive states, which keeps their relative accuracy however
    /// small they become
    #[arg(long)]
    pub(super) log: bool,
    /// The maximum step size, for example to keep a brief pulse from being stepped over
    #[arg(long, value_parser = number, value_name = "H")]
    max_step: Option<f64>,
}

fn method_names() -> PossibleValuesParser {
    PossibleValuesParser::new(METHODS.iter().map(|(name, _)| name))
}

impl SolverArgs {
    pub(super) fn solver(&self) -> Solver {
        let named = METHODS.iter().find(|(name, _)| *name == self.method);
        let solver = Solver::new()
            .rtol(self.rtol)
            .method(named.map_or(Method::Automatic, |&(_, method)| method))
            .logarithmic(self.log)
            .max_step(self.max_step.unwrap_or(f64::INFINITY));
        match self.atol {
            Some(atol) => solver.atol(atol),
            None => solver,
        }
    }
}

/// The optional output file, and the axes of its plots.
#[derive(clap::Args)]
pub(crate) struct OutputArgs {
    /// Also save the result: its table as .parquet or .csv, or its plots as .svg, .png or .pdf
    #[arg(long, value_name = "FILE", value_parser = table_or_picture)]
    pub(crate) out: Option<PathBuf>,
    /// In the plots, use logarithmic axes for these states or parameters, or for t
    #[arg(long, value_name = "x,y", requires = "out")]
    log_axes: Vec<String>,
}

impl OutputArgs {
    pub(crate) fn view(&self) -> View {
        let mut view = View::default();
        view.log_axes = names(&self.log_axes);
        view
    }
}

/// The choice of the phase portrait.
#[derive(clap::Args)]
pub(crate) struct PhaseArgs {
    /// In the plots, draw the phase portrait of these two or three states
    #[arg(long, value_name = "x,y,z", requires = "out")]
    phase: Vec<String>,
}

impl PhaseArgs {
    pub(crate) fn view(&self, out: &OutputArgs) -> View {
        let mut view = out.view();
        view.phase = names(&self.phase);
        view
    }
}

/// The picture formats of a report's figures.
#[derive(clap::Args)]
pub(crate) struct FormatArgs {
    /// Also write each figure in these formats, in addition to SVG
    #[arg(long, value_name = "png,pdf", value_delimiter = ',', value_parser = FileKind::picture)]
    pub(crate) formats: Vec<FileKind>,
}

/// Parses the value of `--out`, so that an unusable extension is rejected before any computation.
fn table_or_picture(text: &str) -> Result<PathBuf, ReportError> {
    FileKind::of_table_or_picture(text.as_ref()).map(|_| text.into())
}

/// Changes the argument `--out` to accept a `.tex` file as well.
pub(super) fn with_latex(out: clap::Arg) -> clap::Arg {
    let any_kind = |text: &str| FileKind::of(text.as_ref()).map(|_| PathBuf::from(text));
    out.value_parser(any_kind).help(
        "Also save the result: its table as .parquet or .csv, its plots as .svg, .png or .pdf, \
        or the derivation of the Hopf points as .tex",
    )
}
