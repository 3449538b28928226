//! Tests of a number or a condition on measured values.

use super::{Judgement, Verdict};
use crate::printed::Printed;
use crate::setup::Setup;
use analysis::text::rounded;
use certify::Interval;
use dde_math::Formula;
use model_file::internal::{Comparison, Relation};

/// The relative error that computed values are allowed when they are compared.
const ROUNDING: f64 = 1e-11;

#[derive(Clone, Debug)]
pub(crate) enum Test {
    Equals(Formula, Printed),
    Holds(Vec<Comparison>),
}

/// The values of a claim's names.
pub(super) struct Reading {
    pub(super) floats: Vec<f64>,
    /// The same with their rounding errors, so that equality can be told from a small difference.
    pub(super) blurred: Vec<Interval>,
    /// Proved enclosures, or why there are none.
    pub(super) proved: Result<Vec<Interval>, String>,
}

pub(super) fn blur(value: f64, error: f64) -> Interval {
    let error = error + ROUNDING * value.abs();
    Interval::new(value - error, value + error)
}

impl Reading {
    /// The model's own names at a state.
    pub(super) fn at(setup: &Setup, state: &[f64]) -> Self {
        let blurred: Vec<Interval> = state.iter().map(|&x| blur(x, 0.0)).collect();
        Self {
            floats: setup.values(setup.model.parameters().to_vec(), state),
            blurred: setup.values(setup.model.parameters_as(), &blurred),
            proved: Err("it rests on numerical evidence".into()),
        }
    }

    /// The same at a moment of a run, at which the named quantities have these values.
    pub(super) fn along_run(setup: &Setup, state: &[f64], quantities: &[f64]) -> Self {
        let mut reading =
            Self { proved: Err("it rests on simulation".into()), ..Self::at(setup, state) };
        let first = reading.floats.len() - quantities.len();
        reading.floats[first..].copy_from_slice(quantities);
        reading.blurred.splice(first.., quantities.iter().map(|&value| blur(value, 0.0)));
        reading
    }

    /// Adds measured values with their errors, under their plain and their prefixed names.
    pub(super) fn and(mut self, values: &[(f64, f64)]) -> Self {
        self.floats.extend(values.repeat(2).iter().map(|value| value.0));
        self.blurred.extend(values.repeat(2).iter().map(|&(value, error)| blur(value, error)));
        self
    }
}

fn admits(relation: Relation, sign: i8) -> bool {
    match relation {
        Relation::Less => sign < 0,
        Relation::AtMost => sign <= 0,
        Relation::Greater => sign > 0,
        Relation::AtLeast => sign >= 0,
        Relation::Equal => sign == 0,
        Relation::Unequal => sign != 0,
    }
}

fn difference(comparison: &Comparison, values: &[Interval]) -> Interval {
    comparison.left.evaluate(values) - comparison.right.evaluate(values)
}

/// Whether a comparison holds, sides within rounding of each other being equal; `None` if a side
/// is undefined.
pub(super) fn holds(comparison: &Comparison, reading: &Reading) -> Option<bool> {
    let difference = Some(difference(comparison, &reading.blurred))
        .filter(|difference| difference.is_valid())?;
    Some(admits(comparison.relation, difference.sign().unwrap_or(0)))
}

impl Test {
    pub(super) fn variables(&self) -> Vec<usize> {
        match self {
            Self::Equals(formula, _) => formula.variables().collect(),
            Self::Holds(comparisons) => {
                comparisons.iter().flat_map(Comparison::variables).collect()
            }
        }
    }

    pub(super) fn judge(&self, reading: &Reading) -> Judgement {
        match self {
            Self::Equals(formula, printed) => judge_number(formula, printed, reading),
            Self::Holds(comparisons) => judge_conditions(comparisons, reading),
        }
    }
}

fn undefined() -> Judgement {
    Judgement::new(Verdict::Inconclusive, "undefined")
        .undecided("The expression has no finite value here.")
}

fn judge_number(formula: &Formula, printed: &Printed, reading: &Reading) -> Judgement {
    let value: f64 = formula.evaluate(&reading.floats);
    if !value.is_finite() {
        return undefined();
    }
    let enclosure =
        reading.proved.as_ref().map(|values| formula.evaluate(values)).map_err(Clone::clone);
    let certain = enclosure.clone().and_then(|enclosure| {
        printed.certain_verdict(enclosure).ok_or("the enclosure does not decide the verdict".into())
    });
    let mut judgement = Judgement {
        enclosure: enclosure.ok().filter(|e| e.is_valid()),
        ..Judgement::of_number(printed.verdict(value), value)
    };
    if value != 0.0 && formula.evaluate(&reading.blurred).contains(0.0) {
        judgement.found = "0 within rounding".into();
    }
    judgement.proved(certain)
}

/// The value of the left side, and of the right unless the claim itself gives it.
fn describe(comparison: &Comparison, reading: &Reading) -> String {
    let [left, right] = [&comparison.left, &comparison.right]
        .map(|side| rounded(side.evaluate(&reading.floats), 7));
    let name = if comparison.left_text.len() <= 20 { &comparison.left_text } else { "left side" };
    match difference(comparison, &reading.blurred).sign() {
        None if left == right && comparison.right.variables().next().is_none() => {
            format!("{name} = {left}")
        }
        None if comparison.right.variables().next().is_none() => {
            format!("{name} = {right} within rounding")
        }
        None => format!("both sides are {right}"),
        Some(_) if comparison.right.variables().next().is_none() => format!("{name} = {left}"),
        Some(_) => format!("{name} = {left}, against {right}"),
    }
}

fn judge_conditions(comparisons: &[Comparison], reading: &Reading) -> Judgement {
    let Some(outcomes) = comparisons
        .iter()
        .map(|comparison| holds(comparison, reading))
        .collect::<Option<Vec<bool>>>()
    else {
        return undefined();
    };
    let failing = outcomes.iter().position(|holds| !holds);
    let telling = &comparisons[failing.unwrap_or(0)];
    let shown =
        comparisons[failing.unwrap_or(0)..].iter().take(if failing.is_some() { 1 } else { 2 });
    let found = Vec::from_iter(shown.map(|comparison| describe(comparison, reading))).join(", ");
    let certain = reading.proved.as_ref().map_err(Clone::clone).and_then(|values| {
        let sign = |difference: Interval| {
            difference.sign().or((difference == Interval::point(0.0)).then_some(0))
        };
        let proved = comparisons.iter().map(|comparison| {
            Some(admits(comparison.relation, sign(difference(comparison, values))?))
        });
        match proved.collect::<Vec<_>>() {
            proved if proved.contains(&Some(false)) => Ok(Verdict::Refuted),
            proved if proved.contains(&None) => {
                Err("sign not decided: the enclosure of the difference holds zero".into())
            }
            _ => Ok(Verdict::Confirmed),
        }
    });
    let enclosure = reading
        .proved
        .as_ref()
        .ok()
        .map(|values| telling.left.evaluate(values))
        .filter(|e| e.is_valid());
    Judgement { enclosure, ..Judgement::whether(!outcomes.contains(&false), found) }.proved(certain)
}
