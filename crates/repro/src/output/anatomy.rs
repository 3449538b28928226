//! What was read from the equations: populations, conserved quantities and counting states.

use crate::failure::Outcome;
use crate::output::Answer;
use claims::internal::rounded;
use dde_core::{Conserved, Model};
use serde_json::{Value, json};
use stability::Vary;
use stability::internal::populations_over;

/// Longer lists of names are cut short in text.
const MOST_NAMES: usize = 12;

pub(crate) struct Anatomy {
    populations: Vec<String>,
    is_declared: bool,
    conserved: Vec<Conserved>,
    counters: Vec<String>,
}

fn marked(model: &Model, marks: &[bool]) -> Vec<String> {
    let names = model.state_names().iter().zip(marks);
    names.filter(|(_, is_marked)| **is_marked).map(|(name, _)| name.clone()).collect()
}

fn listed(names: &[String]) -> String {
    let shown = names[..names.len().min(MOST_NAMES)].join(", ");
    if names.len() > MOST_NAMES { shown + ", …" } else { shown }
}

impl Anatomy {
    /// What holds while the parameters of `ranges` vary.
    pub(crate) fn new(model: &Model, ranges: &[&Vary]) -> Outcome<Self> {
        let mut positive = if ranges.is_empty() {
            model.positive_states()
        } else {
            vec![true; model.state_names().len()]
        };
        let mut varied = Vec::new();
        for vary in ranges {
            varied.push(vary.index(model)?);
            positive
                .iter_mut()
                .zip(populations_over(model, vary)?)
                .for_each(|(all, here)| *all &= here);
        }
        let model = model.holding(&varied)?;
        Ok(Self {
            populations: marked(&model, &positive),
            is_declared: model.declares_populations(),
            conserved: model.conserved()?,
            counters: marked(&model, &model.counting_states()),
        })
    }

    /// The populations alone, for a simulation, which holds nothing.
    pub(crate) fn of_run(model: &Model) -> Self {
        let populations = marked(model, &model.positive_states());
        Self {
            populations,
            is_declared: model.declares_populations(),
            conserved: Vec::new(),
            counters: Vec::new(),
        }
    }

    pub(crate) fn text(&self) -> String {
        let mut text = match (self.populations.is_empty(), self.is_declared) {
            (true, true) => String::new(),
            (false, true) => {
                format!("Populations, as the model declares: {}.\n", listed(&self.populations))
            }
            (true, false) => {
                "No state is taken as a population; `positive` in the model file names some.\n"
                    .into()
            }
            (false, false) => format!(
                "Taken as populations, never negative: {}; `positive` in the model file changes that.\n",
                listed(&self.populations)
            ),
        };
        for Conserved { quantity, value, .. } in &self.conserved {
            text += &format!(
                "Conserved, and held as in the history: {quantity} = {}.\n",
                rounded(*value, 10)
            );
        }
        if !self.counters.is_empty() {
            text += &format!("Left out, as they only count: {}.\n", listed(&self.counters));
        }
        text
    }

    pub(crate) fn populations_json(&self) -> Value {
        json!(self.populations)
    }

    /// An answer that also says all this.
    pub(crate) fn added_to(&self, mut answer: Answer) -> Answer {
        let conserved = self
            .conserved
            .iter()
            .map(|held| json!({ "quantity": held.quantity, "value": held.value }));
        answer.json["populations"] = self.populations_json();
        answer.json["conserved"] = conserved.collect();
        answer.json["counters"] = json!(self.counters);
        answer.text += &self.text();
        answer
    }
}

/// An equilibrium, or the extremes of an orbit, with NaN for the states that only count.
pub(crate) fn without_counters(model: &Model, state: &[f64]) -> Vec<f64> {
    state
        .iter()
        .zip(model.counting_states())
        .map(|(&x, counts)| if counts { f64::NAN } else { x })
        .collect()
}
