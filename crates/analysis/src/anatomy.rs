//! What was read from the equations: populations, conserved quantities and counting states.

use crate::error::Result;
use crate::text::{listed, rounded};
use dde_core::{Model, Transformation};
use serde::Serialize;
use stability::Vary;
use std::fmt;

/// What an analysis read from the equations.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Anatomy {
    /// The states that are taken as never negative.
    pub populations: Vec<String>,
    /// Those of them for which that is neither declared nor proved.
    pub assumed_populations: Vec<String>,
    /// The quantities that are held at the history's values.
    pub conserved: Vec<ConservedQuantity>,
    /// The states that only count, and are left out.
    pub counters: Vec<String>,
    /// What was done to the equations as written.
    pub transformations: Vec<TransformationRecord>,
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

/// One change that was made to the equations as written.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransformationRecord {
    /// Its [kind](Transformation::kind).
    pub kind: &'static str,
    /// What it did, in a sentence.
    pub description: String,
    /// Whether the text of a result gives that sentence. It says the rest in other ways, or they are routine.
    #[serde(skip)]
    is_shown: bool,
}

impl TransformationRecord {
    pub(crate) fn of_each(transformations: &[Transformation]) -> Vec<Self> {
        let record = |one: &Transformation| Self {
            kind: one.kind(),
            description: one.to_string(),
            is_shown: matches!(
                one,
                Transformation::Simplex(_)
                    | Transformation::ForcingSwitchedOff
                    | Transformation::ZeroDelays(_)
                    | Transformation::ConservationLaw { is_exact: false, .. }
            ),
        };
        transformations.iter().map(record).collect()
    }

    pub(crate) fn write_each(out: &mut fmt::Formatter<'_>, records: &[Self]) -> fmt::Result {
        let mut shown = records.iter().filter(|record| record.is_shown);
        shown.try_for_each(|record| writeln!(out, "{}", record.description))
    }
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
            [] => stability::populations(model),
            _ => vec![true; model.state_names().len()],
        };
        let mut varied = Vec::new();
        for vary in ranges {
            varied.push(vary.span(model)?);
            for (everywhere, here) in positive.iter_mut().zip(vary.positive_states(model)?) {
                *everywhere &= here;
            }
        }
        let assumed = assumed(model, &positive, &varied);
        let model = model.holding_over(&varied)?;
        let conserved = model.conserved()?.into_iter();
        Ok(Self {
            populations: marked(&model, &positive),
            assumed_populations: assumed,
            transformations: TransformationRecord::of_each(&model.transformations()?),
            conserved: conserved
                .map(|law| ConservedQuantity { quantity: law.quantity, value: law.value })
                .collect(),
            counters: marked(&model, &model.counting_states()),
            is_declared: model.declares_populations(),
            has_space: model.domain().is_some(),
        })
    }
}

/// The names of the marked states that are neither declared nor proved to be populations over these ranges.
pub(crate) fn assumed(
    model: &Model,
    positive: &[bool],
    ranges: &[dde_core::internal::Span],
) -> Vec<String> {
    let unproved = match ranges {
        [_, ..] if !model.declares_populations() => {
            model.proved_non_negative(ranges).iter().map(|proved| !proved).collect()
        }
        _ => model.assumed_states(),
    };
    marked(
        model,
        &Vec::from_iter(positive.iter().zip(unproved).map(|(&is, unproved)| is && unproved)),
    )
}

/// Says which states are populations, and how to change that.
pub(crate) fn write_populations(
    out: &mut fmt::Formatter<'_>,
    populations: &[String],
    assumed: &[String],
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
        (false, false) => {
            let proved = populations.iter().filter(|name| !assumed.contains(name)).cloned();
            let parts = [("proved", listed(proved)), ("assumed", listed(assumed.iter().cloned()))];
            let parts = parts.iter().filter(|part| !part.1.is_empty());
            let parts: Vec<String> = parts.map(|(how, names)| format!("{names} ({how})")).collect();
            writeln!(
                out,
                "Taken as populations, never negative: {}; `positive` in the model file changes that.",
                parts.join(" and ")
            )
        }
    }
}

impl fmt::Display for Anatomy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_populations(out, &self.populations, &self.assumed_populations, self.is_declared)?;
        TransformationRecord::write_each(out, &self.transformations)?;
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
