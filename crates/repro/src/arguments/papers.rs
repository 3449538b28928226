//! The arguments of the commands on papers.

use claims::Verdict;
use report::{RunOptions, Selection};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Papers {
    /// Bundled ids, or paths of paper.toml files or their folders
    #[arg(value_name = "PAPER", required_unless_present = "all")]
    papers: Vec<String>,
    /// All bundled papers
    #[arg(long)]
    all: bool,
    /// Keep each paper's references in DIR/<id> [default: reproductions/ beside the paper]
    #[arg(long, value_name = "DIR")]
    references: Option<PathBuf>,
}

impl Papers {
    pub(crate) fn selection(&self) -> Selection {
        let mut selection = Selection::of(&self.papers);
        selection.all = self.all;
        selection.references.clone_from(&self.references);
        selection
    }
}

#[derive(clap::Args)]
pub(crate) struct Run {
    #[command(flatten)]
    papers: Papers,
    /// The folder for index.html, summary.md, claims.parquet and the figures
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    #[command(flatten)]
    figures: super::shared::Formats,
    /// Fail if a claim gets one of these verdicts
    #[arg(long, value_name = "VERDICT", value_delimiter = ',', value_parser = ["refuted", "close", "inconclusive"])]
    deny: Vec<String>,
    /// Judge the claims and draw the figures, without comparing with stored references
    #[arg(long, conflicts_with = "references")]
    no_references: bool,
    /// Judge only the claims with these ids, without figures or references
    #[arg(long, value_name = "ID", value_delimiter = ',', conflicts_with = "references")]
    claim: Vec<String>,
    /// Also print the conclusions, and every claim with its evidence
    #[arg(long, short)]
    verbose: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Also write the Markdown summary here
    #[arg(long, value_name = "FILE", alias = "summary")]
    markdown: Option<PathBuf>,
}

impl Run {
    pub(crate) fn options(&self) -> RunOptions {
        let deniable = [Verdict::Refuted, Verdict::Close, Verdict::Inconclusive].into_iter();
        let mut options = RunOptions::new(self.papers.selection());
        options.compare = !self.no_references;
        options.deny =
            deniable.filter(|verdict| self.deny.contains(&verdict.to_string())).collect();
        options.out = Some(self.out.clone());
        options.formats.clone_from(&self.figures.formats);
        options.claims.clone_from(&self.claim);
        options.verbose = self.verbose;
        options.junit.clone_from(&self.junit);
        options.markdown.clone_from(&self.markdown);
        options
    }
}
