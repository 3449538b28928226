//! What was read from the equations: populations, conserved quantities and counting states.

use crate::error::Result;
use crate::text::{listed, rounded};
use dde_core::Model;
use serde::Serialize;
use stability::Vary;
use std::fmt;

/// What an analysis read from the equations.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Anatomy {
    /// The states that are taken as never negative.
    pub populations: Vec<String>,
    /// The quantities that are held at the history's values.
    pub conserved: Vec<ConservedQuantity>,
    /// The states that only count, and are left out.
    pub counters: Vec<String>,
    #[serde(skip)]
    is_declared: bool,
    #[serde(skip)]
    has_space: bool,
}

/// A quantity that the equations conserve.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConservedQuantity {
    /// Its expression, such as `S + I + R`.
    pub quantity: String,
    /// Its value.
    pub value: f64,
}

/// The names of the marked states.
pub(crate) fn marked(model: &Model, marks: &[bool]) -> Vec<String> {
    let names = model.declared_states().iter().zip(marks);
    names.filter(|(_, is_marked)| **is_marked).map(|(name, _)| name.clone()).collect()
}

impl Anatomy {
    /// What holds while the parameters of `ranges` vary.
    pub(crate) fn new(model: &Model, ranges: &[&Vary]) -> Result<Self> {
        let mut positive = match ranges {
            [] => model.positive_states(),
            _ => vec![true; model.state_names().len()],
        };
        let mut varied = Vec::new();
        for vary in ranges {
            varied.push(vary.span(model)?);
            for (everywhere, here) in positive.iter_mut().zip(vary.positive_states(model)?) {
                *everywhere &= here;
            }
        }
        let model = model.holding_over(&varied)?;
        let conserved = model.conserved()?.into_iter();
        Ok(Self {
            populations: marked(&model, &positive),
            conserved: conserved
                .map(|law| ConservedQuantity { quantity: law.quantity, value: law.value })
                .collect(),
            counters: marked(&model, &model.counting_states()),
            is_declared: model.declares_populations(),
            has_space: model.domain().is_some(),
        })
    }
}

/// Says which states are populations, and how to change that.
pub(crate) fn write_populations(
    out: &mut fmt::Formatter<'_>,
    populations: &[String],
    is_declared: bool,
) -> fmt::Result {
    let names = listed(populations.iter().cloned());
    match (populations.is_empty(), is_declared) {
        (true, true) => Ok(()),
        (false, true) => writeln!(out, "Populations, as the model declares: {names}."),
        (true, false) => writeln!(
            out,
            "No state is taken as a population; `positive` in the model file names some."
        ),
        (false, false) => writeln!(
            out,
            "Taken as populations, never negative: {names}; `positive` in the model file changes that."
        ),
    }
}

impl fmt::Display for Anatomy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_populations(out, &self.populations, self.is_declared)?;
        if self.has_space {
            writeln!(
                out,
                "Only equilibria that are constant in space are sought. Their roots are those of all modes."
            )?;
        }
        for ConservedQuantity { quantity, value } in &self.conserved {
            let value = rounded(*value, 10);
            writeln!(out, "Conserved, and held as in the history: {quantity} = {value}.")?;
        }
        if !self.counters.is_empty() {
            writeln!(
                out,
                "Left out, as they only count: {}.",
                listed(self.counters.iter().cloned())
            )?;
        }
        Ok(())
    }
}
