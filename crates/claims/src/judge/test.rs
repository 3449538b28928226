//! Tests of a number or a condition on measured values.

use super::{Judgement, Verdict};
use crate::printed::Printed;
use crate::setup::Setup;
use analysis::ComplexNumber;
use certify::Interval;
use dde_math::Formula;
use model_file::internal::{Comparison, Relation};

/// The relative error that computed values are allowed when they are compared.
const ROUNDING: f64 = 1e-11;

/// A longer side of a comparison is not repeated in the result.
const LONGEST_NAME: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub(crate) check: Check,
    /// The names that are its last variables. They are worked out only for a test that cites them.
    pub(crate) cited: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Check {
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

    /// Adds the cited values with their errors. They have no enclosures.
    pub(super) fn citing(mut self, values: &[(f64, f64)]) -> Self {
        if !values.is_empty() {
            self.proved = Err("the intermediates are not enclosed".into());
        }
        self.floats.extend(values.iter().map(|value| value.0));
        self.blurred.extend(values.iter().map(|&(value, error)| blur(value, error)));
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

/// The difference of the sides, and then that of any imaginary parts.
fn differences(comparison: &Comparison, values: &[Interval]) -> impl Iterator<Item = Interval> {
    comparison.parts().map(|[left, right]| left.evaluate(values) - right.evaluate(values))
}

/// Whether a comparison holds, sides within rounding of each other being equal; `None` if a side
/// is undefined.
fn holds(comparison: &Comparison, reading: &Reading) -> Option<bool> {
    // What is zero within rounding is below any positive bound, as in `abs(x) < 1e-12`.
    let is_below_bound = |small: &Formula, bound: &Formula| {
        let is_bound = bound.is_constant() && bound.evaluate(&reading.floats) > 0.0;
        let floats = [small, bound].map(|side| side.evaluate(&reading.floats));
        is_bound && floats[0] < floats[1] && small.evaluate(&reading.blurred).contains(0.0)
    };
    let Comparison { left, right, relation, .. } = comparison;
    match relation {
        Relation::Less if is_below_bound(left, right) => return Some(true),
        Relation::Greater if is_below_bound(right, left) => return Some(true),
        _ => {}
    }
    differences(comparison, &reading.blurred).try_fold(true, |so_far, difference| {
        difference
            .is_valid()
            .then(|| so_far && admits(comparison.relation, difference.sign().unwrap_or(0)))
    })
}

impl Test {
    pub(crate) fn variables(&self) -> Vec<usize> {
        match &self.check {
            Check::Equals(formula, _) => formula.variables().collect(),
            Check::Holds(comparisons) => {
                comparisons.iter().flat_map(Comparison::variables).collect()
            }
        }
    }

    /// Whether it is about bare numbers alone.
    pub(crate) fn is_given_outright(&self) -> bool {
        match &self.check {
            Check::Equals(formula, _) => formula.is_literal(),
            Check::Holds(comparisons) => {
                comparisons.iter().flat_map(Comparison::parts).flatten().all(Formula::is_literal)
            }
        }
    }

    /// Its printed number, if it is a test of one.
    pub(super) fn printed(&self) -> Option<&Printed> {
        match &self.check {
            Check::Equals(_, printed) => Some(printed),
            Check::Holds(_) => None,
        }
    }

    /// For each comparison that fails in a `reading`, the difference of its sides at other `values`.
    pub(super) fn failed_margins(&self, reading: &Reading, values: &[f64]) -> Vec<f64> {
        match &self.check {
            Check::Equals(formula, printed) => vec![formula.evaluate(values) - printed.value],
            Check::Holds(comparisons) => {
                let failed = comparisons.iter().filter(|one| holds(one, reading) == Some(false));
                let sides = failed.flat_map(Comparison::parts);
                sides.map(|[left, right]| left.evaluate(values) - right.evaluate(values)).collect()
            }
        }
    }

    pub(super) fn is_met(&self, reading: &Reading) -> bool {
        match &self.check {
            Check::Equals(..) => self.judge(reading).verdict == Verdict::Confirmed,
            Check::Holds(comparisons) => {
                comparisons.iter().all(|one| holds(one, reading) == Some(true))
            }
        }
    }

    pub(super) fn judge(&self, reading: &Reading) -> Judgement {
        match &self.check {
            Check::Equals(formula, printed) => judge_number(formula, printed, reading),
            Check::Holds(comparisons) => judge_conditions(comparisons, reading),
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
    let [left, right] = [0, 1].map(|side| {
        let mut parts = comparison.parts().map(|sides| sides[side].evaluate(&reading.floats));
        let re = parts.next().unwrap_or(f64::NAN);
        ComplexNumber { re, im: parts.next().unwrap_or(0.0) }.to_string()
    });
    let text = &comparison.left_text;
    let name = if text.len() <= LONGEST_NAME { text } else { "left side" };
    let differ = differences(comparison, &reading.blurred).any(|one| one.sign().is_some());
    let is_given = comparison.parts().all(|[_, right]| right.is_constant());
    match (differ, is_given) {
        (false, true) if left != right => format!("{name} = {right} within rounding"),
        (_, true) => format!("{name} = {left}"),
        (false, false) => format!("both sides are {right}"),
        (true, false) => format!("{name} = {left}, against {right}"),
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
        let proved = comparisons.iter().flat_map(|comparison| {
            differences(comparison, values).map(|one| Some(admits(comparison.relation, sign(one)?)))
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
        .filter(|e| e.is_valid() && telling.imaginary.is_none());
    Judgement { enclosure, ..Judgement::whether(!outcomes.contains(&false), found) }.proved(certain)
}
