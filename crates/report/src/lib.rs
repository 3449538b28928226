//! Plots, HTML reports and data files for results on delay differential equations, and the
//! reproduction of whole papers.
//!
//! The crate `analysis` computes results for one model, and `claims` judges the claims of a paper
//! file. This crate presents both. It also runs regression checks: a paper's *references* are its
//! figure data and verdicts, stored as Parquet files, with which later runs are compared.
//!
//! | Task | Items |
//! |---|---|
//! | Recompute and check papers | [`run()`], [`RunOptions`], [`Selection`], [`Run`] |
//! | Store the current results as the references | [`bless()`] |
//! | Save one result as a table, a picture or LaTeX | [`save()`], [`FileKind`], [`TableWriter`] |
//! | Write the HTML report of an analysis | [`AnalysisPage`] |
//! | Describe plots and render them as SVG | [`plot`] |
//! | List the bundled papers and models; start a new paper | [`list`], [`new_manuscript`] |
//!
//! # Example
//!
//! The template paper is about Hutchinson's equation N′ = rN(1 − N(t − τ)/K) with r = 1. Its claim
//! `tau0` gives the critical delay as 1.5708, and the exact value is π/2.
//!
//! ```
//! use analysis::Silent;
//! use claims::Verdict;
//! use report::{Computed, RunOptions, Selection};
//! use std::f64::consts::FRAC_PI_2;
//!
//! let folder = tempfile::tempdir()?;
//! report::new_manuscript(folder.path())?;
//!
//! let mut options = RunOptions::new(Selection::of([folder.path().display().to_string()]));
//! options.claims = vec!["tau0".into()];
//! let run = report::run(&options, &Silent)?;
//!
//! let claim = &run.claims[0];
//! assert_eq!(claim.verdict, Verdict::Confirmed);
//! assert!(matches!(claim.computed, Computed::Number(tau) if (tau - FRAC_PI_2).abs() < 1e-9));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bless;
mod catalogue;
mod error;
mod files;
mod markup;
mod math;
mod pages;
pub mod plot;
mod references;
mod run;
mod save;
mod template;

// The linker would drop crates that only register models.
use {
    models_chen2018 as _, models_li2013 as _, models_liang2024 as _, models_suebcharoen2017 as _,
    models_zhou2022 as _,
};

pub use bless::{Blessing, StoredReference, bless};
pub use catalogue::{Catalogue, ModelDefaults, list};
pub use error::ReportError;
pub use files::{FileKind, TableWriter};
pub use pages::AnalysisPage;
pub use references::Selection;
pub use run::{
    CandidateRecord, ClaimRecord, Comparison, Computed, ConclusionRecord, FindingRecord, Run,
    RunOptions, run,
};
pub use save::{save, save_model};
pub use template::{NewFiles, draft_manuscript, new_manuscript};
