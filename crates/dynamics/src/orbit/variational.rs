//! The collocation equations `u′ = T f`, linearized about a profile.
//!
//! Taken piece by piece they are block lower triangular, apart from what a delay reads from
//! earlier periods. Given that history, one sweep solves them in time linear in the mesh. The
//! sweep is the monodromy operator, and both Newton's method and the multipliers are built on it.

use super::laws::Constraint;
use super::newton::{Cycle, Seed};
use super::profile::{DEGREE, ELEMENT, Profile, Stencil, Weights};
use dde_core::{Model, Real};
use dde_math::{Dual, Inputs, Lu};

/// A delay may span this many nodes at most.
const LONGEST_HISTORY: usize = 2_000_000;

/// A delayed value at one collocation point.
struct Coupling {
    first: isize,
    weights: Weights,
    state: usize,
}

/// Everything is in units of the states' scales.
pub(super) struct Variational {
    states: usize,
    /// How many nodes before the first the delays reach.
    history: usize,
    /// For each piece, the factors of its own unknowns.
    blocks: Vec<Lu<f64>>,
    /// For each collocation point, the weight of its piece's first node in the derivative.
    carried: Vec<f64>,
    /// By collocation point and then by read.
    couplings: Vec<Coupling>,
    /// For each coupling, `T ∂f/∂read`.
    columns: Vec<f64>,
    /// `T f - u′` at each collocation point.
    pub(super) residual: Vec<f64>,
    /// Its derivatives by `ln T` and by the parameter.
    pub(super) forcings: [Vec<f64>; 2],
    /// One for each conserved quantity.
    pub(super) constraints: Vec<Constraint>,
}

impl Variational {
    /// `None` if the equations are not finite there, or a delay is negative.
    pub(super) fn new(
        model: &Model,
        parameter: Option<usize>,
        cycle: &Cycle,
        scales: &[f64],
    ) -> Option<Self> {
        let Cycle { profile, period, value } = cycle;
        let (n, structure) = (profile.states, model.structure());
        let mut parameters: Vec<Dual<f64>> =
            model.parameters().iter().map(|&p| Dual::fixed(p)).collect();
        let mut this = Self {
            states: n,
            history: 0,
            blocks: Vec::new(),
            carried: Vec::new(),
            couplings: Vec::new(),
            columns: Vec::new(),
            residual: Vec::new(),
            forcings: Default::default(),
            constraints: Vec::new(),
        };
        let (size, mut registers, mut state) = (n * DEGREE, Vec::new(), Vec::new());
        let mut block = vec![0.0; size * size];
        // The reads of the current point: where they look, their value, and its slope in the phase.
        let mut looked: Vec<Option<(Stencil, f64, f64)>> = Vec::new();
        for piece in 0..profile.pieces() {
            dde_math::interrupt::checkpoint();
            block.fill(0.0);
            for point in 0..DEGREE {
                let here = profile.stencil_in(piece, ELEMENT.nodes[point + 1]);
                let node = (piece * DEGREE + point + 1) % profile.nodes();
                let phase =
                    if point + 1 == DEGREE { profile.mesh[piece + 1] } else { profile.phase(node) };
                looked.clear();
                looked.resize(structure.reads.len(), None);
                let mut is_causal = true;
                let mut differentiate =
                    |seed: Seed,
                     looked: &mut [Option<(Stencil, f64, f64)>],
                     out: &mut dyn FnMut(usize, Dual<f64>)| {
                        let scaled = |i: usize, varies: bool| if varies { scales[i] } else { 0.0 };
                        state.clear();
                        state.extend((0..n).map(|i| {
                            Dual::new(
                                profile.values[node * n + i],
                                scaled(i, seed == Seed::State(i)),
                            )
                        }));
                        parameter.iter().for_each(|&p| {
                            parameters[p] = Dual::seeded(*value, seed == Seed::Parameter)
                        });
                        let period =
                            Dual::new(*period, if seed == Seed::Period { *period } else { 0.0 });
                        let read = |slot: usize, i: usize, lag: Dual<f64>| {
                            let back = lag / period;
                            is_causal &= (0.0..1e6).contains(&back.value);
                            let (_, value, slope) = *looked[slot].get_or_insert_with(|| {
                                let at = profile.stencil(phase - back.value.clamp(0.0, 1e6));
                                (
                                    at,
                                    profile.combine(at.first, &at.value, i),
                                    profile.combine(at.first, &at.slope, i),
                                )
                            });
                            Dual::new(
                                value,
                                scaled(i, seed == Seed::Read(slot)) - slope * back.slope,
                            )
                        };
                        let mut inputs = Inputs {
                            time: Dual::number(0.0),
                            state: &state,
                            parameters: &parameters,
                            read,
                        };
                        structure
                            .rates
                            .run(&mut inputs, &mut registers)
                            .enumerate()
                            .for_each(|(i, rate)| out(i, rate * period / scales[i]));
                    };
                differentiate(Seed::Period, &mut looked, &mut |i, rate| {
                    this.residual
                        .push(rate.value - profile.combine(here.first, &here.slope, i) / scales[i]);
                    this.forcings[0].push(rate.slope);
                });
                if parameter.is_some() {
                    differentiate(Seed::Parameter, &mut looked, &mut |_, rate| {
                        this.forcings[1].push(rate.slope)
                    });
                }
                let rows = &mut block[point * n * size..][..n * size];
                for k in 0..n {
                    (0..DEGREE).for_each(|j| rows[k * size + j * n + k] += here.slope[j + 1]);
                    differentiate(Seed::State(k), &mut looked, &mut |i, rate| {
                        rows[i * size + point * n + k] -= rate.slope
                    });
                }
                for (slot, read) in structure.reads.iter().enumerate() {
                    let at = looked[slot].map_or(here, |looked| looked.0);
                    differentiate(Seed::Read(slot), &mut looked, &mut |i, rate| {
                        this.columns.push(rate.slope);
                        if at.first == here.first {
                            (0..DEGREE).for_each(|j| {
                                rows[i * size + j * n + read.state] -= rate.slope * at.value[j + 1]
                            });
                        }
                    });
                    this.history = this.history.max((-at.first).max(0).unsigned_abs());
                    this.couplings.push(Coupling {
                        first: at.first,
                        weights: at.value,
                        state: read.state,
                    });
                }
                this.carried.push(here.slope[0]);
                is_causal.then_some(())?;
            }
            this.blocks.push(Lu::new(size, |i, j| block[i * size + j])?);
        }
        this.constraints = Constraint::all(model, parameter, cycle, scales);
        this.history =
            this.constraints.iter().map(Constraint::reach).fold(this.history, usize::max);
        (this.history <= LONGEST_HISTORY && this.residual.iter().all(|x| x.is_finite()))
            .then_some(this)
    }

    /// The length of a history: the values at the nodes that the delays reach, up to phase 0.
    pub(super) fn history_length(&self) -> usize {
        (self.history + 1) * self.states
    }

    /// The periodic function `profile`, as a history.
    pub(super) fn history_of(&self, profile: &Profile, scales: &[f64]) -> Vec<f64> {
        let node = |k: usize| {
            (k as isize - self.history as isize).rem_euclid(profile.nodes() as isize) as usize
        };
        let n = self.states;
        (0..self.history_length())
            .map(|k| profile.values[node(k / n) * n + k % n] / scales[k % n])
            .collect()
    }

    /// Extends `solution`, which holds a history, over one period of `v′ = T Df v + force`. It
    /// then ends with the history for the next period.
    pub(super) fn sweep(&self, solution: &mut Vec<f64>, force: impl Fn(usize) -> f64) {
        dde_math::interrupt::checkpoint();
        let (n, size) = (self.states, self.states * DEGREE);
        let reads = self.couplings.len() / self.carried.len();
        let mut side = vec![0.0; size];
        for (piece, block) in self.blocks.iter().enumerate() {
            let known = solution.len();
            // The piece's own unknowns are in its block, so here they count as zero.
            solution.resize(known + size, 0.0);
            for (point, side) in (piece * DEGREE..).zip(side.chunks_exact_mut(n)) {
                for (i, side) in side.iter_mut().enumerate() {
                    *side = force(point * n + i) - self.carried[point] * solution[known - n + i];
                }
                let columns = self.columns[point * reads * n..].chunks_exact(n);
                for (coupling, column) in
                    self.couplings[point * reads..][..reads].iter().zip(columns)
                {
                    let values = &solution
                        [self.history.saturating_add_signed(coupling.first) * n + coupling.state..];
                    let read: f64 = (0..=DEGREE).map(|j| coupling.weights[j] * values[j * n]).sum();
                    side.iter_mut().zip(column).for_each(|(side, entry)| *side += entry * read);
                }
            }
            block.solve(&mut side);
            solution[known..].copy_from_slice(&side);
        }
    }

    /// The change of each conserved quantity along a swept solution.
    pub(super) fn changes(&self, solution: &[f64]) -> Vec<f64> {
        let along = |constraint: &Constraint| constraint.along(solution, self.history, self.states);
        self.constraints.iter().map(along).collect()
    }

    /// The history one period later, without force.
    pub(super) fn monodromy(&self, history: &[f64]) -> Vec<f64> {
        let mut solution = history.to_vec();
        self.sweep(&mut solution, |_| 0.0);
        solution.split_off(solution.len() - history.len())
    }
}
