//! Computes papers, and holds the results against their references.

use super::Entry;
use super::compare::{self, Rule};
use crate::output::{parquet, progress, settings};
use claims::{Claim, Figure, Judgement, Panel, Table};
use rayon::prelude::*;
use serde_json::{Value, json};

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
pub(crate) fn reproduce(entries: Vec<Entry>) -> Vec<Reproduction> {
    let bar = progress::counted(
        "figures and claims",
        entries.iter().map(|entry| entry.paper.figures().len() + entry.paper.claims().len()).sum(),
    );
    let compute = |entry: Entry| {
        let paper = &entry.paper;
        let (figures, judgements): (Vec<Sheet>, Vec<Judgement>) = rayon::join(
            || {
                paper
                    .figures()
                    .par_iter()
                    .with_max_len(1)
                    .map(Sheet::of_figure)
                    .inspect(|_| bar.inc(1))
                    .collect()
            },
            || {
                paper
                    .claims()
                    .par_iter()
                    .with_max_len(1)
                    .map(|claim| paper.judge(claim))
                    .inspect(|_| bar.inc(1))
                    .collect()
            },
        );
        Reproduction {
            claims: Sheet::of_claims(paper.claims(), &judgements),
            figures,
            judgements,
            entry,
        }
    };
    let reproductions = entries.into_par_iter().with_max_len(1).map(compute).collect();
    progress::stage("writing the results");
    reproductions
}

impl Reproduction {
    /// The figures, then the claims if there are any.
    pub(crate) fn sheets(&self) -> impl Iterator<Item = &Sheet> {
        self.figures.iter().chain((!self.judgements.is_empty()).then_some(&self.claims))
    }

    pub(crate) fn verdicts(&self) -> impl Iterator<Item = (&Claim, &Judgement)> {
        self.entry.paper.claims().iter().zip(&self.judgements)
    }
}

impl Sheet {
    fn of_figure(figure: &Figure) -> Self {
        let computed = figure.compute().map_err(|error| format!("not computed: {error}"));
        let panels = computed.clone().unwrap_or_default();
        let (mut table, mut rules, mut described) = (Table::new(), Vec::new(), Vec::new());
        for (panel, letter) in panels.iter().zip('a'..) {
            let labelled = Table::new().with_text("panel", vec![letter; panel.table.rows()]);
            table.append(
                &panel
                    .table
                    .columns()
                    .iter()
                    .fold(labelled, |table, (name, column)| table.with(name, column.clone())),
            );
            rules.push((
                letter.to_string(),
                if panel.sensitive { Rule::Distribution } else { Rule::Rows },
            ));
            let mut own = settings(&panel.model, Some(&panel.solver));
            own["title"] = json!(panel.title);
            own["comparison"] = match panel.sensitive {
                true => json!({ "quantiles": compare::SENSITIVE }),
                false => json!({ "relative": compare::RELATIVE, "of_column": compare::OF_COLUMN }),
            };
            described.push((letter.to_string(), own));
        }
        // Each key of the metadata maps the panels' letters to their values.
        let by_panel = |key: &str| {
            (
                key.to_string(),
                Value::Object(
                    described
                        .iter()
                        .map(|(letter, own)| (letter.clone(), own[key].clone()))
                        .collect(),
                ),
            )
        };
        let settings = Value::Object(
            ["title", "model", "parameters", "history", "tolerances", "comparison"]
                .into_iter()
                .map(by_panel)
                .collect(),
        );
        Self { id: figure.id(), table: computed.map(|_| table), settings, panels, rules }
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
            id: "claims".into(),
            table: Ok(table),
            settings,
            panels: Vec::new(),
            rules: vec![("claims".into(), Rule::Separately)],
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
