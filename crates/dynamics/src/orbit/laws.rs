//! Holds conserved quantities at their values on a periodic orbit.
//!
//! Orbits come in a family, one for each value of such a quantity. The mean of the law's balance
//! over a period picks one. To keep the system square, each law also brings an unknown constant
//! inflow into one state, which a periodic solution must have at zero.

use super::newton::{Cycle, Seed};
use super::profile::DEGREE;
use dde_core::{Model, Real};
use dde_math::{Dual, Inputs};
use num_complex::Complex64;

/// The mean balance of one law, linearized. Changes are in units of the states' scales.
#[derive(Clone, Default)]
pub(super) struct Constraint {
    /// The state that takes the inflow.
    pub(super) pivot: usize,
    pub(super) residual: f64,
    /// The derivatives by `ln T` and by the parameter.
    pub(super) forcings: [f64; 2],
    /// The derivative by each value of a solution, as its node, its state and its weight.
    weights: Vec<(isize, usize, f64)>,
}

/// Removes the multiplier at 1 of each of so many laws. Returns how far from 1 they were.
pub(super) fn remove_unit_multipliers(multipliers: &mut Vec<Complex64>, laws: usize) -> f64 {
    let mut miss = 0.0_f64;
    for _ in 0..laws {
        let distances = multipliers.iter().map(|multiplier| (multiplier - 1.0).norm()).enumerate();
        let Some((nearest, distance)) = distances.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        // At a fold it meets another, and rounding can split the two into a complex pair.
        let partner = multipliers.remove(nearest).conj();
        multipliers.iter_mut().filter(|other| **other == partner).for_each(|other| other.im = 0.0);
        miss = miss.max(distance);
    }
    miss
}

impl Constraint {
    /// One for each of the model's laws.
    pub(super) fn all(
        model: &Model,
        parameter: Option<usize>,
        cycle: &Cycle,
        scales: &[f64],
    ) -> Vec<Self> {
        let (structure, profile) = (model.structure(), &cycle.profile);
        let of_law = |law: &dde_core::internal::Law| {
            let program = structure.program(&[law.balance]);
            let mut constraint = Self { pivot: law.pivot, ..Self::default() };
            for node in 0..profile.nodes() {
                let (phase, weight) = (profile.phase(node), profile.weight(node));
                let mut stencils = vec![None; structure.reads.len()];
                let mut balance = |seed: Seed| {
                    let mut parameters: Vec<_> =
                        model.parameters().iter().map(|&p| Dual::fixed(p)).collect();
                    if let Some(index) = parameter {
                        parameters[index] = Dual::seeded(cycle.value, seed == Seed::Parameter);
                    }
                    let values = profile.values[node * profile.states..][..profile.states].iter();
                    let state: Vec<_> = values
                        .enumerate()
                        .map(|(i, &x)| Dual::seeded(x, seed == Seed::State(i)))
                        .collect();
                    let period = Dual::seeded(1.0, seed == Seed::Period) * cycle.period;
                    let read = |slot: usize, i: usize, lag: Dual<f64>| {
                        let back = lag / period;
                        let at = *stencils[slot].insert(profile.stencil(phase - back.value));
                        let [value, slope] =
                            [at.value, at.slope].map(|w| profile.combine(at.first, &w, i));
                        Dual::new(value, f64::from(seed == Seed::Read(slot)) - slope * back.slope)
                    };
                    let mut inputs = Inputs {
                        time: Dual::number(0.0),
                        state: &state,
                        parameters: &parameters,
                        read,
                    };
                    program
                        .run(&mut inputs, &mut Vec::new())
                        .fold(Dual::fixed(0.0), |_, x| x * weight)
                };
                let by_period = balance(Seed::Period);
                constraint.residual += by_period.value;
                constraint.forcings[0] += by_period.slope;
                constraint.forcings[1] += balance(Seed::Parameter).slope;
                for state in 0..profile.states {
                    let slope = balance(Seed::State(state)).slope;
                    constraint.weights.push((node as isize, state, slope * scales[state]));
                }
                let by_reads = Vec::from_iter(
                    (0..structure.reads.len()).map(|slot| balance(Seed::Read(slot))),
                );
                for ((read, at), by_read) in structure.reads.iter().zip(stencils).zip(by_reads) {
                    let Some(at) = at else { continue };
                    let slope = by_read.slope * scales[read.state];
                    let nodes = (0..=DEGREE)
                        .map(|j| (at.first + j as isize, read.state, slope * at.value[j]));
                    constraint.weights.extend(nodes);
                }
            }
            constraint.normalized()
        };
        structure.form.laws.iter().map(of_law).collect()
    }

    fn normalized(mut self) -> Self {
        self.weights.retain(|weight| weight.2 != 0.0);
        let size: f64 = self.weights.iter().map(|weight| weight.2.abs()).sum();
        let weights = self.weights.iter_mut().map(|weight| &mut weight.2);
        weights.chain(&mut self.forcings).chain([&mut self.residual]).for_each(|x| *x /= size);
        self
    }

    /// How many nodes before the first it reads.
    pub(super) fn reach(&self) -> usize {
        self.weights.iter().map(|weight| weight.0.min(0).unsigned_abs()).max().unwrap_or(0)
    }

    /// Its change along a solution of `states` states that begins `history` nodes before the first.
    pub(super) fn along(&self, solution: &[f64], history: usize, states: usize) -> f64 {
        let term = |&(node, state, weight): &(isize, usize, f64)| {
            weight * solution[history.saturating_add_signed(node) * states + state]
        };
        self.weights.iter().map(term).sum()
    }
}
