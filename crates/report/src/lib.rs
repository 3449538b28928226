//! Results as plots, pages and files, and papers held against their stored references.
//!
//! ```no_run
//! use analysis::Silent;
//! use report::{RunOptions, Selection};
//!
//! let mut options = RunOptions::new(Selection::of(["zhou2022"]));
//! options.out = Some("out".into());
//! let run = report::run(&options, &Silent)?;
//! println!("{} is {}", run.claims[0].id, run.claims[0].verdict);
//! # Ok::<(), report::ReportError>(())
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
    ClaimRecord, Comparison, Computed, ConclusionRecord, FindingRecord, Run, RunOptions, run,
};
pub use save::save;
pub use template::{NewFiles, new_manuscript};
