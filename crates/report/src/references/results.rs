//! Computes papers, and holds the results against their references.

use super::compare::{self, Rule};
use super::selection::Entry;
use crate::files::parquet;
use analysis::{Observer, Provenance, Table};
use claims::{Claim, Figure, Judgement, Panel};
use rayon::prelude::*;
use serde_json::{Value, json};

/// The id of the sheet that holds a paper's claims.
pub(crate) const CLAIMS_SHEET: &str = "claims";

/// A computed figure, or the table of a paper's claims.
pub(crate) struct Sheet {
    pub(crate) id: String,
    /// The numbers, or why there are none.
    pub(crate) table: Result<Table, String>,
    pub(crate) settings: Value,
    pub(crate) panels: Vec<Panel>,
    rules: Vec<(String, Rule)>,
}

/// Everything that was computed of one paper.
pub(crate) struct Reproduction {
    pub(crate) entry: Entry,
    pub(crate) figures: Vec<Sheet>,
    pub(crate) judgements: Vec<Judgement>,
    pub(crate) claims: Sheet,
}

/// Computes all figures and claims in parallel.
pub(crate) fn reproduce(entries: Vec<Entry>, observer: &dyn Observer) -> Vec<Reproduction> {
    let parts =
        entries.iter().map(|entry| entry.paper.figures().len() + entry.paper.claims().len());
    observer.counted_stage("figures and claims", parts.sum());
    let papers = entries.into_par_iter().with_max_len(1);
    let reproductions = papers.map(|entry| Reproduction::new(entry, observer)).collect();
    observer.stage("writing the results");
    reproductions
}

/// Does each job on its own, as their lengths differ widely.
fn each_in_parallel<T: Sync, R: Send>(
    jobs: &[T],
    observer: &dyn Observer,
    name: impl Fn(&T) -> String + Sync,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let announced = |job: &T| {
        let name = name(job);
        observer.begin_part(&name);
        let result = work(job);
        observer.end_part(&name);
        observer.advance(1);
        result
    };
    jobs.par_iter().with_max_len(1).map(announced).collect()
}

impl Reproduction {
    fn new(entry: Entry, observer: &dyn Observer) -> Self {
        let paper = &entry.paper;
        let of_figure = |figure: &Figure| format!("{} {}", paper.id(), figure.id());
        let of_claim = |claim: &Claim| format!("{} claim {}", paper.id(), claim.id());
        let (figures, judgements) = rayon::join(
            || each_in_parallel(paper.figures(), observer, of_figure, Sheet::of_figure),
            || each_in_parallel(paper.claims(), observer, of_claim, |claim| paper.judge(claim)),
        );
        Self { claims: Sheet::of_claims(paper.claims(), &judgements), figures, judgements, entry }
    }

    /// The figures, then the claims if there are any.
    pub(crate) fn sheets(&self) -> impl Iterator<Item = &Sheet> {
        self.figures.iter().chain((!self.judgements.is_empty()).then_some(&self.claims))
    }

    pub(crate) fn verdicts(&self) -> impl Iterator<Item = (&Claim, &Judgement)> {
        self.entry.paper.claims().iter().zip(&self.judgements)
    }
}

/// What a panel was computed from, and how it is compared.
fn panel_settings(panel: &Panel) -> Value {
    let mut settings = json!(Provenance::new(&panel.model, Some(&panel.solver)));
    settings["title"] = json!(panel.title);
    settings["comparison"] = match panel.sensitive {
        true => json!({ "quantiles": compare::SENSITIVE }),
        false => json!({ "relative": compare::RELATIVE, "of_column": compare::OF_COLUMN }),
    };
    settings
}

impl Sheet {
    fn of_figure(figure: &Figure) -> Self {
        let (panels, failure) = match figure.compute() {
            Ok(panels) => (panels, None),
            Err(error) => (Vec::new(), Some(format!("not computed: {error}"))),
        };
        let mut table = Table::new();
        let mut rules = Vec::new();
        // Each key of the metadata maps the panels' letters to their values.
        let mut settings = json!({});
        for (panel, letter) in panels.iter().zip(('a'..).map(String::from)) {
            let mut labelled = Table::new().with_text("panel", vec![&letter; panel.table.rows()]);
            for (name, column) in panel.table.columns() {
                labelled = labelled.with(name, column.clone());
            }
            table.append(&labelled);
            let own = panel_settings(panel);
            for key in ["title", "model", "parameters", "history", "tolerances", "comparison"] {
                settings[key][&letter] = own[key].clone();
            }
            rules.push((letter, if panel.sensitive { Rule::Distribution } else { Rule::Rows }));
        }
        Self { id: figure.id(), table: failure.map_or(Ok(table), Err), settings, panels, rules }
    }

    fn of_claims(claims: &[Claim], judgements: &[Judgement]) -> Self {
        let table = (Table::new().with_text("id", claims.iter().map(Claim::id)))
            .with_numbers(
                "computed",
                judgements.iter().map(|judgement| judgement.value.unwrap_or(f64::NAN)),
            )
            .with_text("verdict", judgements.iter().map(|judgement| judgement.verdict));
        let settings =
            json!({ "comparison": { "relative": compare::RELATIVE, "absolute": 1e-12 } });
        Self {
            id: CLAIMS_SHEET.into(),
            table: Ok(table),
            settings,
            panels: Vec::new(),
            rules: vec![(CLAIMS_SHEET.into(), Rule::Separately)],
        }
    }

    /// The stored table; `None` if there is none.
    pub(crate) fn stored(&self, entry: &Entry) -> Result<Option<Table>, String> {
        let bytes = entry.stored(&self.id).map_err(|error| error.to_string());
        let table = bytes.and_then(|bytes| bytes.map(|bytes| parquet::read(&bytes)).transpose());
        table.map_err(|cause| {
            format!("the reference {} is damaged: {cause}", entry.path_of(&self.id).display())
        })
    }

    /// Why it does not match its reference; `None` if it does.
    pub(crate) fn mismatch(&self, entry: &Entry) -> Option<String> {
        match (&self.table, self.stored(entry)) {
            (Err(cause), _) => Some(cause.clone()),
            (_, Err(cause)) => Some(cause),
            (_, Ok(None)) => Some(format!(
                "the reference {} is missing; make it with `repro bless {}`",
                entry.path_of(&self.id).display(),
                entry.argument
            )),
            (Ok(table), Ok(Some(stored))) => compare::difference(table, &stored, &self.rules),
        }
    }
}
