//! The structural analysis of a model, as results report it.
//!
//! It lists the populations (states that are never negative), the conserved quantities, the
//! accumulators (states that no equation depends on, such as a count of deaths) and the
//! transformations that were applied to the equations.

use crate::error::Result;
use crate::text::{abridged_list, rounded};
use dde_core::{Model, Transformation};
use serde::Serialize;
use stability::Vary;
use std::fmt;

/// The structural analysis of a model: the properties that an analysis inferred from the equations
/// and relied on.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Anatomy {
    /// The names of the populations, which are the states treated as never negative.
    pub populations: Vec<String>,
    /// The populations that are neither declared nor proved to stay non-negative.
    pub assumed_populations: Vec<String>,
    /// The conserved quantities, each constrained to the value that the history gives it.
    pub conserved: Vec<ConservedQuantity>,
    /// The names of the accumulators, which are excluded from the analysis. An accumulator is a
    /// state that no equation depends on and that has no equilibrium value.
    pub counters: Vec<String>,
    /// The transformations that were applied to the equations as written.
    pub transformations: Vec<TransformationRecord>,
    /// Whether the model declares its populations.
    #[serde(skip)]
    is_declared: bool,
    /// Whether the model has a spatial domain.
    #[serde(skip)]
    has_space: bool,
}

/// A quantity that the equations conserve.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConservedQuantity {
    /// The quantity as an expression, such as `S + I + R`.
    pub quantity: String,
    /// The value that the history gives the quantity.
    pub value: f64,
}

/// One transformation that was applied to the equations as written.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransformationRecord {
    /// The [kind](Transformation::kind) of the transformation, such as `quadrature`.
    pub kind: &'static str,
    /// A sentence that describes the transformation.
    pub description: String,
    /// Whether the text of a result prints the description. Transformations that are routine, or
    /// that the text reports in another way, are not printed.
    #[serde(skip)]
    is_shown: bool,
}

impl TransformationRecord {
    /// Returns a record of each transformation.
    pub(crate) fn from_all(transformations: &[Transformation]) -> Vec<Self> {
        let record = |transformation: &Transformation| Self {
            kind: transformation.kind(),
            description: transformation.to_string(),
            is_shown: matches!(
                transformation,
                Transformation::Simplex(_)
                    | Transformation::ForcingSwitchedOff
                    | Transformation::ZeroDelays(_)
                    | Transformation::ConservationLaw { is_exact: false, .. }
            ),
        };
        transformations.iter().map(record).collect()
    }

    /// Writes the descriptions that belong in the text of a result, one to a line.
    pub(crate) fn write_shown(out: &mut fmt::Formatter<'_>, records: &[Self]) -> fmt::Result {
        let mut shown = records.iter().filter(|record| record.is_shown);
        shown.try_for_each(|record| writeln!(out, "{}", record.description))
    }
}

/// Returns the names of the declared states whose entry in `marks` is `true`.
pub(crate) fn marked_names(model: &Model, marks: &[bool]) -> Vec<String> {
    let names = model.declared_states().iter().zip(marks);
    names.filter(|(_, is_marked)| **is_marked).map(|(name, _)| name.clone()).collect()
}

impl Anatomy {
    /// Returns the structure that the periodic solution of a model with events relies on. That is
    /// only its accumulators, as events need not keep a sign or a conservation law.
    pub(crate) fn with_events(model: &Model) -> Self {
        Self {
            populations: Vec::new(),
            assumed_populations: Vec::new(),
            transformations: Vec::new(),
            conserved: Vec::new(),
            counters: marked_names(model, &model.accumulators_with_events()),
            is_declared: true,
            has_space: false,
        }
    }

    /// Analyses the structure of a model while the parameters vary over `ranges`. A state counts as
    /// a population only if it is one throughout every range.
    pub(crate) fn new(model: &Model, ranges: &[&Vary]) -> Result<Self> {
        let mut positive = match ranges {
            [] => stability::populations(model),
            _ => vec![true; model.state_names().len()],
        };
        let mut varied = Vec::new();
        for vary in ranges {
            varied.push(vary.parameter_range(model)?);
            for (everywhere, here) in positive.iter_mut().zip(vary.positive_states(model)?) {
                *everywhere &= here;
            }
        }
        let assumed = assumed_populations(model, &positive, &varied);
        let model = model.constrained_over(&varied)?;
        let conserved = model.conserved()?.into_iter();
        Ok(Self {
            populations: marked_names(&model, &positive),
            assumed_populations: assumed,
            transformations: TransformationRecord::from_all(&model.transformations()?),
            conserved: conserved
                .map(|law| ConservedQuantity { quantity: law.quantity, value: law.value })
                .collect(),
            counters: marked_names(&model, &model.counting_states()),
            is_declared: model.declares_populations(),
            has_space: model.domain().is_some(),
        })
    }
}

/// Returns the names of the states marked in `positive` that are neither declared nor proved to
/// stay non-negative while the parameters vary over `ranges`.
pub(crate) fn assumed_populations(
    model: &Model,
    positive: &[bool],
    ranges: &[dde_core::internal::ParameterRange],
) -> Vec<String> {
    let unproved = match ranges {
        [_, ..] if !model.declares_populations() => {
            model.proved_non_negative(ranges).iter().map(|proved| !proved).collect()
        }
        _ => model.assumed_states(),
    };
    marked_names(
        model,
        &Vec::from_iter(
            positive.iter().zip(unproved).map(|(&positive, unproved)| positive && unproved),
        ),
    )
}

/// Writes a line that lists the populations and says whether each is declared, proved or assumed.
/// Writes nothing if the model declares that it has none.
pub(crate) fn write_populations(
    out: &mut fmt::Formatter<'_>,
    populations: &[String],
    assumed: &[String],
    is_declared: bool,
) -> fmt::Result {
    let names = abridged_list(populations.iter().cloned());
    match (populations.is_empty(), is_declared) {
        (true, true) => Ok(()),
        (false, true) => writeln!(out, "States declared as populations (never negative): {names}."),
        (true, false) => writeln!(
            out,
            "No state is treated as a population (never negative). To declare populations, set \
             `positive` in the model file."
        ),
        (false, false) => {
            let proved = populations.iter().filter(|name| !assumed.contains(name)).cloned();
            let parts = [
                ("proved", abridged_list(proved)),
                ("assumed", abridged_list(assumed.iter().cloned())),
            ];
            let parts = parts.iter().filter(|part| !part.1.is_empty());
            let parts: Vec<String> = parts.map(|(how, names)| format!("{names} ({how})")).collect();
            writeln!(
                out,
                "States treated as populations (never negative): {}. To override this, set \
                 `positive` in the model file.",
                parts.join(" and ")
            )
        }
    }
}

impl fmt::Display for Anatomy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_populations(out, &self.populations, &self.assumed_populations, self.is_declared)?;
        TransformationRecord::write_shown(out, &self.transformations)?;
        if self.has_space {
            writeln!(
                out,
                "Only equilibria that are constant in space are sought. Their characteristic roots \
                 cover all spatial modes."
            )?;
        }
        for ConservedQuantity { quantity, value } in &self.conserved {
            let value = rounded(*value, 10);
            writeln!(
                out,
                "Conserved quantity, fixed at the value that the history gives it: {quantity} = \
                 {value}."
            )?;
        }
        if !self.counters.is_empty() {
            writeln!(
                out,
                "Excluded from the analysis as accumulators (states that no equation depends on): \
                 {}.",
                abridged_list(self.counters.iter().cloned())
            )?;
        }
        Ok(())
    }
}
