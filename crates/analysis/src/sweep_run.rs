//! The result of one simulation of a parameter sweep: its extrema, or the reason why it failed.

use crate::error::Result;
use crate::jobs::{Message, Reader};
use crate::text::rounded;
use crate::values::{Named, State};
use dde_core::{Extremum, Model};
use dynamics::SweepPoint;
use serde::Serialize;

/// One simulation of a parameter sweep.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepRun {
    /// The value of the varied parameter.
    pub value: f64,
    /// The extrema of the solution; `None` if the simulation failed.
    #[serde(flatten)]
    pub extremes: Option<Extremes>,
    /// The reason why the simulation failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The index of the parameter value in the whole sweep, across all shards.
    #[serde(skip)]
    pub(crate) index: usize,
    /// The first warning of each kind, after the name of that kind.
    #[serde(skip)]
    pub(crate) warnings: Vec<(String, String)>,
}

/// The extrema of one simulation after its transient.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Extremes {
    /// The minimum of each state.
    pub min: State,
    /// The maximum of each state.
    pub max: State,
    /// The values of each state's last local maxima.
    pub peaks: Named<Vec<f64>>,
    /// The values of each state's last local minima.
    pub troughs: Named<Vec<f64>>,
}

impl SweepRun {
    pub(crate) fn new(model: &Model, point: &SweepPoint) -> Self {
        let heights = |extrema: &[Vec<Extremum>]| {
            let of_state =
                |extrema: &Vec<Extremum>| extrema.iter().map(|extremum| extremum.value).collect();
            Named::new(model.declared_states(), extrema.iter().map(of_state))
        };
        let extremes = point.extrema.as_ref().ok().map(|run| Extremes {
            min: State::of(model, &run.min),
            max: State::of(model, &run.max),
            peaks: heights(&run.peaks),
            troughs: heights(&run.troughs),
        });
        let error = point.extrema.as_ref().err().map(ToString::to_string);
        Self {
            value: point.value,
            extremes,
            error,
            index: point.index,
            warnings: warnings_of(point),
        }
    }

    /// Appends this run to a worker's reply.
    pub(crate) fn write(&self, reply: &mut Message) {
        let counts = [self.index, usize::from(self.error.is_some()), self.warnings.len()];
        reply.numbers.extend(counts.map(|count| count as f64).into_iter().chain([self.value]));
        reply.texts.extend(self.error.clone());
        reply.texts.extend(self.warnings.iter().flat_map(|own| [own.0.clone(), own.1.clone()]));
        if let Some(Extremes { min, max, peaks, troughs }) = &self.extremes {
            reply.numbers.extend(min.values().chain(max.values()));
            peaks.values().chain(troughs.values()).for_each(|list| reply.push_list(list));
        }
    }

    /// Reads a run of `model` from a worker's reply.
    pub(crate) fn read(model: &Model, reply: &mut Reader<'_>) -> Result<Self> {
        let (index, has_failed, count, value) =
            (reply.count()?, reply.count()? > 0, reply.count()?, reply.number()?);
        let error = has_failed.then(|| reply.text()).transpose()?;
        let warnings =
            (0..count).map(|_| Ok((reply.text()?, reply.text()?))).collect::<Result<_>>()?;
        let names = model.declared_states();
        let lists = |reply: &mut Reader<'_>| {
            let lists: Result<Vec<_>> = names.iter().map(|_| Ok(reply.list()?.to_vec())).collect();
            lists.map(|lists| Named::new(names, lists))
        };
        let extremes = match has_failed {
            true => None,
            false => Some(Extremes {
                min: State::of(model, reply.slice(names.len())?),
                max: State::of(model, reply.slice(names.len())?),
                peaks: lists(reply)?,
                troughs: lists(reply)?,
            }),
        };
        Ok(Self { value, extremes, error, index, warnings })
    }
}

/// Returns the first warning of each kind that a run gave, after the name of that kind.
fn warnings_of(point: &SweepPoint) -> Vec<(String, String)> {
    let mut found: Vec<(String, String)> = Vec::new();
    for warning in point.extrema.iter().flat_map(|extrema| &extrema.summary.warnings) {
        let kind: String =
            format!("{warning:?}").chars().take_while(char::is_ascii_alphanumeric).collect();
        found.extend(found.iter().all(|own| own.0 != kind).then(|| (kind, warning.to_string())));
    }
    found
}

/// Summarises the problems in a list of runs. Returns one message for the failures and one for each
/// kind of warning, each with the first occurrence and the number of runs affected.
pub fn sweep_warnings(parameter: &str, points: &[SweepPoint]) -> Vec<String> {
    let without_extremes = |point: &SweepPoint| SweepRun {
        value: point.value,
        extremes: None,
        error: point.extrema.as_ref().err().map(ToString::to_string),
        index: point.index,
        warnings: warnings_of(point),
    };
    summarized_warnings(parameter, &Vec::from_iter(points.iter().map(without_extremes)))
}

/// Returns what [`sweep_warnings`] does, for `runs`.
pub(crate) fn summarized_warnings(parameter: &str, runs: &[SweepRun]) -> Vec<String> {
    // No kind stands for the failures.
    let mut kinds = vec![None];
    for (kind, _) in runs.iter().flat_map(|run| &run.warnings) {
        kinds.extend((!kinds.contains(&Some(kind))).then_some(Some(kind)));
    }
    let summarize = |kind: Option<&String>| {
        let mut affected = runs.iter().filter_map(|run| match kind {
            None => Some((run.value, run.error.as_ref()?)),
            Some(kind) => Some((run.value, &run.warnings.iter().find(|own| own.0 == *kind)?.1)),
        });
        let (value, first) = affected.next()?;
        let (count, value) = (1 + affected.count(), rounded(value, 6));
        Some(format!("in {count} of {} runs, first at {parameter} = {value}: {first}", runs.len()))
    };
    kinds.into_iter().filter_map(summarize).collect()
}
