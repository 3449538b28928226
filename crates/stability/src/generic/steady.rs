//! The equations and their first derivatives at a constant state.

use super::{HeldRow, Windowed};
use dde_core::internal::{LawKind, Structure};
use dde_core::{Model, Real};
use dde_math::{Complex, Dual, Inputs, Variable};

/// A model's equations at a constant state.
#[derive(Clone)]
pub struct Steady<'a, T> {
    /// The equations.
    pub structure: &'a Structure,
    /// The parameters.
    pub parameters: Vec<T>,
    /// The state.
    pub state: Vec<T>,
}

/// The linearized equations `x'(t) = Σ entries`, as a sparse list.
#[derive(Clone, Debug)]
pub struct Terms<T> {
    /// The number of states.
    pub states: usize,
    /// Each lag with its entries. The first lag is zero.
    pub delays: Vec<(T, Vec<Entry<T>>)>,
    /// A row for each conserved quantity.
    pub held: Vec<HeldRow<T>>,
}

/// The row, the column and the value of an entry of a matrix.
type Entry<T> = (usize, usize, T);

impl<'a> Steady<'a, f64> {
    /// The model at `state`.
    pub fn new(model: &'a Model, state: &[f64]) -> Self {
        Self {
            structure: model.structure(),
            parameters: model.parameters().to_vec(),
            state: state.to_vec(),
        }
    }
}

impl<'a, T: Real> Steady<'a, T> {
    /// The equations of an equilibrium: the right-hand side, with a law's balance in place of each
    /// rate that follows from the others.
    pub fn rates(&self) -> Vec<T> {
        self.structure.equilibrium.at_rest(T::number(0.0), &self.parameters, &self.state)
    }

    /// The lag of each read.
    pub fn lags(&self) -> Vec<T> {
        self.structure.lags.at_rest(T::number(0.0), &self.parameters, &self.state)
    }

    /// The same point in another number type.
    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> Steady<'a, U> {
        let all = |values: &[T]| values.iter().map(|&x| convert(x)).collect();
        Steady {
            structure: self.structure,
            parameters: all(&self.parameters),
            state: all(&self.state),
        }
    }

    /// The same point, moving with these velocities of the states and of one parameter.
    pub fn moving(&self, velocity: &[T], parameter: usize, speed: T) -> Steady<'a, Dual<T>> {
        let mut moving = self.map(Dual::fixed);
        moving.state.iter_mut().zip(velocity).for_each(|(x, &slope)| x.slope = slope);
        moving.parameters[parameter].slope = speed;
        moving
    }

    /// The derivatives of [`rates`](Self::rates), by each state and then by each of `parameters`.
    pub fn columns(&self, parameters: &[usize]) -> Vec<Vec<T>> {
        dde_math::interrupt::checkpoint();
        let (mut dual, n, mut registers) = (self.map(Dual::fixed), self.state.len(), Vec::new());
        let equations = &self.structure.equilibrium;
        let _ = equations.run(&mut dual.at_rest(), &mut registers);
        let mut columns = vec![vec![T::number(0.0); equations.outputs().len()]; n];
        for (k, column) in columns.iter_mut().enumerate() {
            dual.state[k] = Dual::seeded(self.state[k], true);
            let store = |row: usize, rate: Dual<T>| column[row] = rate.slope;
            equations.vary(Variable::Level(k), &mut dual.at_rest(), &mut registers, store);
            dual.state[k] = Dual::fixed(self.state[k]);
        }
        for &index in parameters {
            dual.parameters[index] = Dual::seeded(self.parameters[index], true);
            let rates = equations.run(&mut dual.at_rest(), &mut registers);
            columns.push(rates.map(|rate| rate.slope).collect());
            dual.parameters[index] = Dual::fixed(self.parameters[index]);
        }
        columns
    }

    fn at_rest(&self) -> Inputs<'_, T, impl FnMut(usize, usize, T) -> T> {
        let (state, parameters) = (&self.state, &self.parameters);
        Inputs { time: T::number(0.0), state, parameters, read: |_, i: usize, _| state[i] }
    }

    /// The linearization. A state-dependent lag enters at its value here, because the solution
    /// that it reads is constant.
    pub fn terms(&self) -> Terms<T> {
        let (fixed, reads, n) = (self.map(Dual::fixed), &self.structure.reads, self.state.len());
        let (mut current, mut registers) = (fixed.state.clone(), Vec::new());
        let _ = self.structure.rates.run(&mut fixed.at_rest(), &mut registers);
        let mut entries =
            |column: usize, slot: Option<usize>, found: &mut Vec<(usize, usize, T)>| {
                current[column] = Dual::seeded(self.state[column], slot.is_none());
                let read = |other, i: usize, _| Dual::seeded(self.state[i], slot == Some(other));
                let mut inputs = Inputs {
                    time: Dual::number(0.0),
                    state: &current,
                    parameters: &fixed.parameters,
                    read,
                };
                let variable = slot.map_or(Variable::State(column), Variable::Read);
                self.structure.rates.vary(variable, &mut inputs, &mut registers, |row, rate| {
                    found.extend((!rate.slope.is_zero()).then_some((row, column, rate.slope)));
                });
                current[column] = fixed.state[column];
            };
        let mut delays = vec![(T::number(0.0), Vec::new())];
        (0..n).for_each(|column| entries(column, None, &mut delays[0].1));
        let lags = self.lags();
        let mut slots: Vec<usize> = (0..reads.len()).collect();
        slots.sort_by_key(|&slot| reads[slot].lag);
        for group in slots.chunk_by(|&a, &b| reads[a].lag == reads[b].lag) {
            let mut found = Vec::new();
            group.iter().for_each(|&slot| entries(reads[slot].state, Some(slot), &mut found));
            delays.push((lags[group[0]], found));
        }
        Terms { states: n, held: self.held_rows(&delays[1..]), delays }
    }

    fn held_rows(&self, delayed: &[(T, Vec<Entry<T>>)]) -> Vec<HeldRow<T>> {
        let values = self.structure.weights.at_rest(T::number(0.0), &self.parameters, &[]);
        let mut values = values.into_iter();
        let mut rows = Vec::new();
        for law in &self.structure.blueprint.laws {
            let weights: Vec<(usize, T)> =
                law.weights.iter().map(|w| w.0).zip(&mut values).collect();
            let weighted = |&(row, column, entry): &Entry<T>| {
                weights
                    .iter()
                    .find(|weight| weight.0 == row)
                    .map(|weight| (column, weight.1 * entry))
            };
            let windows = delayed.iter().filter(|_| law.kind == LawKind::WithMemory);
            let windows =
                windows.map(|(lag, entries)| (*lag, entries.iter().filter_map(weighted).collect()));
            rows.push(HeldRow { row: law.pivot, windows: windows.collect(), weights });
        }
        rows
    }
}

impl<T: Windowed> Terms<T> {
    /// The characteristic matrix without the zero roots of conserved quantities.
    pub fn reduced_matrix(&self, lambda: Complex<T>) -> Vec<Complex<T>> {
        let mut matrix = self.characteristic_matrix(lambda);
        self.put_held_rows(&mut matrix, lambda);
        matrix
    }

    /// Puts the rows of the conserved quantities into a matrix.
    pub fn put_held_rows(&self, matrix: &mut [Complex<T>], lambda: Complex<T>) {
        for held in &self.held {
            let row = &mut matrix[held.row * self.states..][..self.states];
            row.fill(Complex::zero());
            held.terms(lambda)
                .into_iter()
                .for_each(|(column, term)| row[column] = row[column] + term);
        }
    }
}

impl<T: Real> Terms<T> {
    /// The characteristic matrix `Δ(λ) = λI - Σ Aₖ exp(-λτₖ)`, by rows.
    pub fn characteristic_matrix(&self, lambda: Complex<T>) -> Vec<Complex<T>> {
        self.matrix_with(lambda, |lag| (-lambda.scale(lag)).exp())
    }

    /// `diagonal · I - Σ Aₖ factor(τₖ)`, by rows. The factor of the undelayed terms is `factor(0)`.
    pub fn matrix_with(
        &self,
        diagonal: Complex<T>,
        factor: impl Fn(T) -> Complex<T>,
    ) -> Vec<Complex<T>> {
        let n = self.states;
        let mut matrix = vec![Complex::zero(); n * n];
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = diagonal);
        for (lag, entries) in &self.delays {
            let factor = factor(*lag);
            for &(row, column, value) in entries {
                matrix[row * n + column] = matrix[row * n + column] - factor.scale(value);
            }
        }
        matrix
    }

    /// The same terms in another number type.
    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> Terms<U> {
        let entries = |entries: &[(usize, usize, T)]| {
            entries.iter().map(|&(i, j, x)| (i, j, convert(x))).collect()
        };
        Terms {
            states: self.states,
            delays: self.delays.iter().map(|(lag, list)| (convert(*lag), entries(list))).collect(),
            held: self.held.iter().map(|row| row.map(&convert)).collect(),
        }
    }
}
