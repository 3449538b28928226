//! Matches the columns of measurements with the states and definitions of a model.
//!
//! A title is matched as it is spelt. Failing that, a unit in brackets at its end is dropped, and
//! then letter case and spaces are ignored. A title such as `x_sd` marks the errors of the column
//! `x`.

use super::options::{FitOptions, Uncertainty};
use crate::error::{AnalysisError, Result};
use dde_core::Model;
use model_file::internal::{loose_title, suggestion};
use model_file::{Measurements, canonical_name};

/// The endings of the titles of columns that hold standard deviations.
const ERROR_ENDINGS: [&str; 7] = ["sd", "se", "sem", "std", "sigma", "error", "err"];

/// One measured value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Observation {
    pub(super) time: f64,
    /// The index of the measured quantity in [`Observations::names`].
    pub(super) series: usize,
    pub(super) value: f64,
    /// The standard deviation, in the units of the value.
    pub(super) error: Option<f64>,
}

/// The measured values that a fit uses.
#[derive(Clone, Debug)]
pub(super) struct Observations {
    /// The names of the measured states and definitions.
    pub(super) names: Vec<String>,
    /// The values, in the order of their times. Either all have an error, or none has.
    pub(super) all: Vec<Observation>,
}

fn refuse<T>(cause: String) -> Result<T> {
    Err(AnalysisError::Input(cause))
}

/// Returns `title` without a unit in brackets at its end, such as ` (mg/L)`.
fn without_unit(title: &str) -> &str {
    let title = title.trim();
    let opening = match title.chars().next_back() {
        Some(')') => title.find('('),
        Some(']') => title.rfind('['),
        _ => None,
    };
    opening.map_or(title, |at| title[..at].trim_end())
}

/// Returns the indices of the `candidates` that `title` matches best.
fn matches(title: &str, candidates: &[&str]) -> Vec<usize> {
    let forms: [fn(&str) -> String; 2] = [canonical_name, loose_title];
    let found = forms.into_iter().flat_map(|form| {
        [title, without_unit(title)].map(|title| {
            let title = form(title);
            Vec::from_iter((0..candidates.len()).filter(|&k| form(candidates[k]) == title))
        })
    });
    found.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
}

/// Returns the title of the column whose errors the column `title` would hold.
fn subject_of_errors(title: &str) -> Option<&str> {
    let (subject, ending) = without_unit(title).rsplit_once(['_', ' ', '.'])?;
    ERROR_ENDINGS.contains(&ending.to_lowercase().as_str()).then_some(subject)
}

/// Returns the name in `known` and the index of the title of each column that is fitted.
fn fitted_columns(
    known: &[&str],
    titles: &[&str],
    chosen: &[(String, String)],
) -> Result<Vec<(String, usize)>> {
    let mut found: Vec<(String, usize)> = Vec::new();
    for (name, title) in chosen {
        let name = canonical_name(name);
        if !known.contains(&name.as_str()) {
            let help = suggestion(&name, known);
            return refuse(format!("the model has no state or definition `{name}`; {help}"));
        }
        let mut columns = matches(title, titles);
        if columns.is_empty() {
            columns.extend((0..titles.len()).filter(|&k| !matches(titles[k], &[title]).is_empty()));
        }
        match columns[..] {
            [column] if found.iter().all(|own| own.1 != column) => found.push((name, column)),
            [_] => return refuse(format!("the column `{title}` is chosen twice")),
            [] => {
                let help = suggestion(title, titles);
                return refuse(format!("the data have no column `{title}`; {help}"));
            }
            _ => return refuse(format!("several columns of the data are called `{title}`")),
        }
    }
    for (column, &title) in titles.iter().enumerate().filter(|_| chosen.is_empty()) {
        let has_subject = |subject| !matches(subject, known).is_empty();
        match matches(title, known)[..] {
            [k] if found.iter().all(|own| own.0 != known[k]) => {
                found.push((known[k].into(), column))
            }
            [k] => {
                return refuse(format!(
                    "several columns of the data hold `{}`; give replicates as further rows, or \
                     choose the columns to fit",
                    known[k]
                ));
            }
            [] if subject_of_errors(title).is_some_and(has_subject) => {}
            [] => {
                return refuse(format!(
                    "the column `{title}` of the data is not a state or a definition ({}); rename \
                     it, or choose the columns to fit, as in --columns \"{}={}\"",
                    suggestion(title, known),
                    known[0],
                    titles[0]
                ));
            }
            [a, b, ..] => {
                let (a, b) = (known[a], known[b]);
                return refuse(format!("the column `{title}` may mean `{a}` or `{b}`"));
            }
        }
    }
    Ok(found)
}

impl Observations {
    /// Collects the values of `data` that `options` select, and checks them.
    pub(super) fn new(model: &Model, data: &Measurements, options: &FitOptions) -> Result<Self> {
        let definitions = model.quantity_names();
        let known = model.declared_states().iter().chain(&definitions);
        let (known, titles) =
            (Vec::from_iter(known.map(String::as_str)), Vec::from_iter(data.titles()));
        let (columns, times) = (Vec::from_iter(data.values()), data.times());
        if titles.is_empty() {
            return refuse("the data have no column of measurements beside the time".into());
        }
        let values_of = |column: usize| match columns[column].clone()? {
            values if values.len() == times.len() => Ok(values),
            values => refuse(format!(
                "`{}` has {} values for {} times",
                titles[column],
                values.len(),
                times.len()
            )),
        };
        let (mut names, mut all) = (Vec::<String>::new(), Vec::new());
        for (name, column) in fitted_columns(&known, &titles, &options.columns)? {
            let holds_errors = |&k: &usize| {
                let subject = subject_of_errors(titles[k]).filter(|_| !known.contains(&titles[k]));
                subject.is_some_and(|subject| {
                    let own = |k: usize| without_unit(titles[k]);
                    let columns = matches(subject, &Vec::from_iter((0..titles.len()).map(own)));
                    columns.contains(&column)
                        || subject == titles[column]
                        || columns.is_empty() && canonical_name(subject) == name
                })
            };
            let given = options.errors.iter().find(|own| canonical_name(&own.0) == name);
            let errors = match Vec::from_iter((0..titles.len()).filter(holds_errors))[..] {
                _ if given.is_some() => None,
                [] => None,
                [only] => Some(values_of(only)?),
                [a, b, ..] => {
                    let (a, b) = (titles[a], titles[b]);
                    return refuse(format!("both `{a}` and `{b}` give the errors of `{name}`"));
                }
            };
            let series = names.iter().position(|own| *own == name).unwrap_or(names.len());
            let count = all.len();
            for (row, &value) in values_of(column)?.iter().enumerate().filter(|own| !own.1.is_nan())
            {
                let error = match given.map(|own| own.1) {
                    Some(Uncertainty::Absolute(error)) => Some(error),
                    Some(Uncertainty::Relative(fraction)) => Some(fraction * value.abs()),
                    None => errors.map(|errors| errors[row]),
                };
                let observation = Observation { time: times[row], series, value, error };
                observation.check(&name, options)?;
                all.push(observation);
            }
            names.extend((series == names.len() && all.len() > count).then_some(name));
        }
        all.sort_by(|a, b| a.time.total_cmp(&b.time));
        let observations = Self { names, all };
        observations.check(options)?;
        Ok(observations)
    }

    /// Fails if there is nothing to fit, or errors are given for only some of the columns.
    fn check(&self, options: &FitOptions) -> Result<()> {
        if self.all.last().is_none_or(|last| last.time == options.from) {
            return refuse("the data have no measurement after the start time".into());
        }
        let is_unused = |name: &&String| !self.names.contains(&canonical_name(name));
        if let Some(name) = options.errors.iter().map(|own| &own.0).find(is_unused) {
            return refuse(format!("errors are given for `{name}`, which is not fitted"));
        }
        match [true, false].map(|has| self.all.iter().find(|own| own.error.is_some() == has)) {
            [Some(with), Some(without)] => refuse(format!(
                "`{}` has errors, but `{}` has none; give errors for all columns or for none",
                self.names[with.series], self.names[without.series]
            )),
            _ => Ok(()),
        }
    }

    /// Returns the largest magnitude in each series.
    pub(super) fn largest(&self) -> Vec<f64> {
        let mut largest = vec![0.0_f64; self.names.len()];
        self.all
            .iter()
            .for_each(|own| largest[own.series] = largest[own.series].max(own.value.abs()));
        largest
    }

    /// Returns whether the measurements have given errors.
    pub(super) fn have_errors(&self) -> bool {
        self.all.iter().any(|observation| observation.error.is_some())
    }
}

impl Observation {
    /// Fails if this measurement of the quantity `name` cannot be fitted.
    fn check(&self, name: &str, options: &FitOptions) -> Result<()> {
        let Self { time, value, error, .. } = *self;
        let cause = if !(time.is_finite() && value.is_finite()) {
            "the time and the value must be finite".into()
        } else if time < options.from {
            format!("the run starts later, at t = {}; --from sets the start", options.from)
        } else if options.logarithmic && value <= 0.0 {
            "a fit in logarithms needs positive values; leave the cell empty to omit it".into()
        } else if let Some(error) = error.filter(|&error| !(error > 0.0 && error.is_finite())) {
            let shown = if error.is_nan() { "missing".into() } else { error.to_string() };
            format!("its error is {shown}, and must be positive")
        } else {
            return Ok(());
        };
        refuse(format!("`{name}` is measured as {value} at t = {time}, but {cause}"))
    }
}
