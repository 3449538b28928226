//! Arguments that several commands share.

use super::lists::{assignments, number, numbers, range, texts};
use crate::failure::{Failure, Outcome};
use analysis::{METHODS, Search};
use clap::builder::PossibleValuesParser;
use dde_core::{Method, Model, Solver};
use report::plot::View;
use report::{FileKind, ReportError};
use stability::Vary;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// A registered name (see `repro list`), or the path of a model file
    model: String,
    /// Override parameters, or tie one to others, as in tau2=tau1
    #[arg(long, value_name = "a=1,b=2")]
    set: Vec<String>,
    /// Give states a history, which may use t and the parameters
    #[arg(long, value_name = "x=1,y=0.1")]
    history: Vec<String>,
    /// Let states jump from their history to these values at the start
    #[arg(long, value_name = "x=1")]
    initial: Vec<String>,
    /// Leave out the model's noise
    #[arg(long)]
    no_noise: bool,
    /// Leave out its diffusion, so that every state is constant in space
    #[arg(long)]
    no_diffusion: bool,
}

impl ModelArgs {
    pub(crate) fn load(&self) -> Outcome<Model> {
        let mut model = analysis::load_model(&self.model)?;
        // Numbers come first, so that one of them can undo a tie that a new one would close a circle with.
        let mut settings = assignments("--set", &self.set, model.parameter_names())?;
        settings.sort_by_key(|(_, formula)| formula.variables().next().is_some());
        for (name, formula) in settings {
            model = model.with_formula(&name, &formula)?;
        }
        for (name, text) in texts("--history", &self.history)? {
            let changed = model_file::with_history(&model, &name, &text);
            model = changed.map_err(|error| refusal("--history", &error))?;
        }
        for (name, text) in texts("--initial", &self.initial)? {
            let changed = model_file::with_initial(&model, &name, &text);
            model = changed.map_err(|error| refusal("--initial", &error))?;
        }
        if self.no_noise {
            model = model.without_noise();
        }
        Ok(if self.no_diffusion { model.without_space()? } else { model })
    }
}

fn refusal(flag: &str, error: &model_file::FileError) -> Failure {
    let help = error.help().map(|help| format!("; {help}")).unwrap_or_default();
    Failure::input(format!("in {flag} {}: {}{help}", error.file(), error.message()))
}

#[derive(clap::Args)]
pub(crate) struct SearchArgs {
    /// A rough guess at the equilibrium; with --vary, at the start of the range, or else at the
    /// model's own values [default: search]
    #[arg(long, value_name = "x=1,y=2")]
    near: Vec<String>,
    /// Search this range of a state [default: far beyond the sizes that the equations suggest;
    /// not negative for a population]
    #[arg(long, value_name = "x=LO:HI", value_parser = range, value_delimiter = ',', conflicts_with = "near")]
    region: Vec<Vary>,
}

impl SearchArgs {
    pub(super) fn search(&self) -> Outcome<Search> {
        let mut search = Search::default();
        search.near = numbers("--near", &self.near)?;
        search.region.clone_from(&self.region);
        Ok(search)
    }
}

#[derive(clap::Args)]
pub(crate) struct SolverArgs {
    /// The relative tolerance of a step
    #[arg(long, value_parser = number, default_value = "1e-8", allow_hyphen_values = true)]
    rtol: f64,
    /// The absolute tolerance [default: rtol/1000 times each state's size at the start, and
    /// logarithms for a population that sinks below that]
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    atol: Option<f64>,
    /// The method; auto takes taylor where it wins, and Radau IIA while the problem is stiff
    #[arg(long, default_value = "auto", value_parser = method_names())]
    method: String,
    /// Integrate the logarithms of positive states, which keeps them accurate however small they get
    #[arg(long)]
    log: bool,
    /// The longest step, so that a brief smooth pulse is not stepped over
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

#[derive(clap::Args)]
pub(crate) struct Out {
    /// Also write a .parquet, .csv, .svg, .png or .pdf file
    #[arg(long, value_name = "FILE", value_parser = table_or_picture)]
    pub(crate) out: Option<PathBuf>,
    /// In a picture, make the axes of these states, parameters or t logarithmic
    #[arg(long, value_name = "x,y", value_delimiter = ',', requires = "out")]
    log_axes: Vec<String>,
}

impl Out {
    pub(crate) fn view(&self) -> View {
        let mut view = View::default();
        view.log_axes.clone_from(&self.log_axes);
        view
    }
}

#[derive(clap::Args)]
pub(crate) struct Portrait {
    /// In a picture, draw these two or three states against each other
    #[arg(long, value_name = "x,y,z", value_delimiter = ',', requires = "out")]
    phase: Vec<String>,
}

impl Portrait {
    pub(crate) fn view(&self, out: &Out) -> View {
        let mut view = out.view();
        view.phase.clone_from(&self.phase);
        view
    }
}

#[derive(clap::Args)]
pub(crate) struct Formats {
    /// Write each figure in these formats beside SVG
    #[arg(long, value_name = "png,pdf", value_delimiter = ',', value_parser = FileKind::picture)]
    pub(crate) formats: Vec<FileKind>,
}

fn table_or_picture(text: &str) -> Result<PathBuf, ReportError> {
    FileKind::of_table_or_picture(text.as_ref()).map(|_| text.into())
}

/// Lets `--out` name a .tex file too.
pub(super) fn with_latex(out: clap::Arg) -> clap::Arg {
    let any_kind = |text: &str| FileKind::of(text.as_ref()).map(|_| PathBuf::from(text));
    out.value_parser(any_kind)
        .help("Also write a .parquet, .csv, .svg, .png or .pdf file, or the working as a .tex file")
}
