//! Finds sets of states that are shares of a total, as in the replicator equation.
//!
//! Their sum is constant only if it starts at the total. Off that simplex the equations mean
//! nothing, and may amplify rounding errors until the solution leaves it.

use super::conservation::Values;
use crate::model::Blueprint;
use crate::{Model, Real};
use dde_math::{Arithmetic, Dual, Graph, Id, Node, Program, Residue, Source, scrambled_fraction};

/// Up to this many states every subset is tried, and beyond it only consecutive states.
const MOST_FOR_SUBSETS: usize = 12;
const SAME: f64 = 1e-12;
const TRIALS: u64 = 3;

/// States whose sum stays at a total.
pub(super) struct Simplex {
    pub(super) states: Vec<usize>,
    total: Total,
}

#[derive(Clone, Copy)]
enum Total {
    Number(f64),
    Parameter(usize),
}

impl Total {
    fn value<T: Real>(self, parameters: &[T]) -> T {
        match self {
            Self::Number(value) => T::number(value),
            Self::Parameter(index) => parameters[index],
        }
    }
}

/// The simplices on which the model starts at the time `start`, for the parameters `values`.
pub(super) fn simplices(
    model: &Model,
    blueprint: &Blueprint,
    values: &[f64],
    start: f64,
) -> Vec<Simplex> {
    let count = blueprint.states.len();
    if count < 2 || !blueprint.events.is_empty() {
        return Vec::new();
    }
    let (history, state) = (model.history_at(start), model.start_state(start));
    let totals = [Total::Number(1.0), Total::Number(100.0)].into_iter();
    let totals: Vec<Total> = totals.chain((0..values.len()).map(Total::Parameter)).collect();
    let mut found: Vec<Simplex> = Vec::new();
    for states in subsets(count) {
        let is_on = |point: &[f64], total: f64| {
            let sum: f64 = states.iter().map(|&i| point[i]).sum();
            (sum - total).abs() < SAME * total && states.iter().all(|&i| point[i] >= 0.0)
        };
        let fits = |total: &&Total| {
            let total = total.value(values);
            is_on(&state, total) && is_on(&history, total)
        };
        let Some(&total) = totals.iter().find(fits) else { continue };
        let is_taken = found.iter().flat_map(|other| &other.states).any(|i| states.contains(i));
        let simplex = Simplex { states, total };
        if !is_taken && simplex.needs_holding(model, blueprint, values) {
            found.push(simplex);
        }
    }
    found
}

/// The sets of two or more states that are tried.
fn subsets(count: usize) -> Vec<Vec<usize>> {
    if count > MOST_FOR_SUBSETS {
        let parts = (1..=4).filter(|&parts| count.is_multiple_of(parts));
        let states = Vec::from_iter(0..count);
        return parts.rev().flat_map(|parts| states.chunks(count / parts)).map(Vec::from).collect();
    }
    let mut masks: Vec<u32> = (0..1 << count).filter(|mask: &u32| mask.count_ones() > 1).collect();
    masks.sort_by_key(|mask| mask.count_ones());
    masks.into_iter().map(|mask| (0..count).filter(|i| mask >> i & 1 == 1).collect()).collect()
}

/// A point whose present and past lie on a simplex.
struct OnSimplex<'a, T, F> {
    simplex: &'a Simplex,
    parameters: &'a [T],
    /// The sum of the simplex's states.
    total: T,
    /// An arbitrary value for a state and a moment.
    arbitrary: F,
}

impl<T: Real, F: Fn(usize, T) -> T> OnSimplex<'_, T, F> {
    fn at(&self, state: usize, lag: T) -> T {
        let value = (self.arbitrary)(state, lag);
        if !self.simplex.states.contains(&state) {
            return value;
        }
        let shares = self.simplex.states.iter().map(|&i| (self.arbitrary)(i, lag));
        value * self.total / shares.fold(T::number(0.0), |sum, share| sum + share)
    }

    fn rates(&mut self, program: &Program) -> Vec<T> {
        program.run(self, &mut Vec::new()).collect()
    }
}

impl<T: Real, F: Fn(usize, T) -> T> Source<T> for OnSimplex<'_, T, F> {
    fn time(&self) -> T {
        (self.arbitrary)(usize::MAX, T::number(0.0))
    }

    fn state(&self, index: usize) -> T {
        self.at(index, T::number(0.0))
    }

    fn parameter(&self, index: usize) -> T {
        self.parameters[index]
    }

    fn read(&mut self, _: usize, state: usize, lag: T) -> T {
        self.at(state, lag)
    }
}

impl Simplex {
    fn program(&self, blueprint: &Blueprint) -> Program {
        blueprint.graph.program(&Vec::from_iter(self.states.iter().map(|&i| blueprint.rates[i])))
    }

    /// Whether it is invariant, and the sum neither is conserved anyway nor returns to the total
    /// at one rate everywhere. In those cases the sum is an ordinary part of the model.
    fn needs_holding(&self, model: &Model, blueprint: &Blueprint, values: &[f64]) -> bool {
        let program = self.program(blueprint);
        let parameters: Vec<Dual<f64>> = values.iter().map(|&p| Dual::fixed(p)).collect();
        let total = self.total.value(values);
        let mut responses = Vec::new();
        for trial in 0..TRIALS {
            let arbitrary = |state: usize, lag: Dual<f64>| {
                let is_share = self.states.contains(&state) || state == usize::MAX;
                let size = if is_share { 1.0 } else { model.sizes().states[state] };
                let keys = [trial, state as u64, lag.value.to_bits()];
                Dual::fixed(size * (0.2 + scrambled_fraction(&keys)))
            };
            let total = Dual::new(total, total);
            let mut point = OnSimplex { simplex: self, parameters: &parameters, total, arbitrary };
            let rates = point.rates(&program);
            let size: f64 = rates.iter().map(|rate| rate.value.abs() + rate.slope.abs()).sum();
            let sum = rates.into_iter().fold(Dual::fixed(0.0), |sum, rate| sum + rate);
            if sum.value.abs() > SAME * size || !size.is_finite() {
                return false;
            }
            responses.push(if sum.slope.abs() > SAME * size { sum.slope } else { 0.0 });
        }
        let first = responses[0];
        first > 0.0 || responses.iter().any(|other| (other - first).abs() > 1e-9 * first.abs())
    }

    /// Whether it is invariant exactly, and not just to rounding.
    pub(super) fn is_exact(&self, blueprint: &Blueprint, values: &Values) -> bool {
        let parameters = &values.residues[..];
        let arbitrary = |state: usize, lag: Residue| Residue::unknown('x', state, lag);
        let total = self.total.value(parameters);
        let mut point = OnSimplex { simplex: self, parameters, total, arbitrary };
        let rates = point.rates(&self.program(blueprint));
        rates.into_iter().fold(Residue::ZERO, |sum, rate| sum + rate).is_zero()
    }

    pub(super) fn total(&self, graph: &mut Graph) -> Id {
        match self.total {
            Total::Number(value) => graph.number(value),
            Total::Parameter(index) => graph.add(Node::Parameter(index)),
        }
    }

    /// Takes from each state its share of the sum's rate. That changes nothing on the simplex, and
    /// conserves the sum everywhere.
    pub(super) fn conserve(&self, blueprint: &mut Blueprint) {
        let Blueprint { graph, rates, .. } = blueprint;
        let states: Vec<Id> = self.states.iter().map(|&i| graph.add(Node::State(i))).collect();
        let sum = graph.sum(&states);
        let drift = graph.sum(&Vec::from_iter(self.states.iter().map(|&i| rates[i])));
        let relative = graph.add(Node::Div(drift, sum));
        for (&i, &state) in self.states.iter().zip(&states) {
            let share = graph.add(Node::Mul(state, relative));
            rates[i] = graph.add(Node::Sub(rates[i], share));
        }
    }
}
