//! Evaluates a model's equations and their first derivatives at a constant state.
//!
//! At a constant state every delayed value equals the present one, and every delayed derivative is
//! zero. Derivatives are exact, by forward-mode automatic differentiation. Two kinds are provided:
//! the Jacobian of the equilibrium equations, in which a state changes at all times together, and
//! the linearisation, which has one matrix for each delay.

use super::terms::MatrixEntry;
use super::{ConservationRow, LinearTerms, TermKind};
use dde_core::internal::{ConservationKind, DelayedTerm, Structure};
use dde_core::{Model, Real};
use dde_math::{Dual, Interval, Residue, SliceSource, Variable};
use std::f64::consts::PI;

/// A model's equations at a constant state, which need not be an equilibrium.
#[derive(Clone)]
pub struct ConstantState<'a, T> {
    /// The analysis form of the equations, with the programs that evaluate it.
    pub structure: &'a Structure,
    /// The parameter values.
    pub parameters: Vec<T>,
    /// The value of each state.
    pub state: Vec<T>,
    /// With diffusion, the mode number `k` of the perturbations `cos(kπx/L)` that the linearisation
    /// describes; otherwise 0.
    pub mode: usize,
}

impl<'a> ConstantState<'a, f64> {
    /// Creates the equations of `model` at `state`, in spatial mode 0.
    pub fn new(model: &'a Model, state: &[f64]) -> Self {
        Self {
            structure: model.structure(),
            parameters: model.parameters().to_vec(),
            state: state.to_vec(),
            mode: 0,
        }
    }

    /// Returns whether the state is an equilibrium to within `radii`. Each equation must either
    /// have zero in its enclosure over the box with those radii, or have summands that cancel. This
    /// rejects poles, to which Newton's method can also converge.
    pub(crate) fn is_equilibrium(&self, radii: &[f64]) -> bool {
        /// The largest residual, relative to the magnitudes of its summands, that counts as zero.
        const CANCELLATION: f64 = 1e-7;
        let residual = self.residual();
        if residual.iter().all(|&value| value == 0.0) {
            return true;
        }
        let mut around = self.map(Interval::point);
        around.state.iter_mut().zip(radii).for_each(|(x, &radius)| *x = x.inflated(radius));
        let form = &self.structure.form;
        let cancels = |row: usize| {
            let terms = form.graph.summands(form.equilibrium_equations()[row]);
            let terms = form.graph.program(&Vec::from_iter(terms.iter().map(|term| term.0)));
            let size: f64 = terms
                .at_constant_state(0.0, &self.parameters, &self.state)
                .iter()
                .map(|x| x.abs())
                .sum();
            residual[row].abs() <= CANCELLATION * size && size.is_finite()
        };
        around.residual().iter().enumerate().all(|(row, range)| range.contains(0.0) || cancels(row))
    }

    /// Returns this point with each parameter and state widened to an interval that covers its
    /// rounding error.
    pub(crate) fn with_rounding(&self) -> ConstantState<'a, Interval> {
        let widened =
            |x: f64, ulps: f64| match dde_math::is_exact_decimal(x) && (x == 0.0 || ulps < 8.0) {
                true => Interval::point(x),
                false => Interval::point(x).inflated(ulps * f64::EPSILON * x.abs()),
            };
        ConstantState {
            parameters: self.parameters.iter().map(|&x| widened(x, 1.0)).collect(),
            state: self.state.iter().map(|&x| widened(x, 8.0)).collect(),
            structure: self.structure,
            mode: self.mode,
        }
    }

    /// Returns this point in exact modular arithmetic, with the parameter at the index `parameter`
    /// replaced by an unknown, for testing identities. Different values of `number` give
    /// independent unknowns.
    pub fn with_unknown(&self, parameter: usize, number: usize) -> ConstantState<'a, Residue> {
        let mut exact = self.map(Residue::number);
        exact.parameters[parameter] = Residue::unknown('p', number, Residue::ZERO);
        exact
    }

    /// Returns whether the equilibrium equations and the matrices of the linearisation are
    /// independent of the parameter with this index, so that it can occur only in delays.
    pub fn has_coefficients_free_of(&self, parameter: usize) -> bool {
        let [first, second] = [0, 1].map(|number| {
            let exact = self.with_unknown(parameter, number);
            (
                exact.residual(),
                Vec::from_iter(exact.terms().delays.into_iter().map(|delay| delay.1)),
            )
        });
        first == second
    }
}

impl<'a, T: Real> ConstantState<'a, T> {
    /// Returns the residual of the equilibrium equations. These are the right-hand side, except
    /// that each conservation law replaces the equation that it makes redundant.
    pub fn residual(&self) -> Vec<T> {
        self.structure.equilibrium.at_constant_state(T::number(0.0), &self.parameters, &self.state)
    }

    /// Returns the delay of each delayed term, by slot.
    pub fn delays(&self) -> Vec<T> {
        self.structure.lags.at_constant_state(T::number(0.0), &self.parameters, &self.state)
    }

    /// Converts the parameters and the state to another number type.
    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> ConstantState<'a, U> {
        let all = |values: &[T]| values.iter().map(|&x| convert(x)).collect();
        ConstantState {
            structure: self.structure,
            parameters: all(&self.parameters),
            state: all(&self.state),
            mode: self.mode,
        }
    }

    /// Returns this point in dual numbers, for a directional derivative. The states change with
    /// `velocity`, and the parameter at the index `parameter` with `speed`.
    pub fn with_velocity(
        &self,
        velocity: &[T],
        parameter: usize,
        speed: T,
    ) -> ConstantState<'a, Dual<T>> {
        let mut moving = self.map(Dual::fixed);
        moving.state.iter_mut().zip(velocity).for_each(|(x, &slope)| x.slope = slope);
        moving.parameters[parameter].slope = speed;
        moving
    }

    /// Returns the columns of the Jacobian of the equilibrium equations: one for each state, and
    /// then one for each parameter index in `parameters`.
    pub fn jacobian_columns(&self, parameters: &[usize]) -> Vec<Vec<T>> {
        dde_math::interrupt::checkpoint();
        let (mut dual, n, mut registers) = (self.map(Dual::fixed), self.state.len(), Vec::new());
        let equations = &self.structure.equilibrium;
        let _ = equations.run(&mut dual.inputs(), &mut registers);
        let mut columns = vec![vec![T::number(0.0); equations.outputs().len()]; n];
        for (k, column) in columns.iter_mut().enumerate() {
            dual.state[k] = Dual::seeded(self.state[k], true);
            let store = |row: usize, output: Dual<T>| column[row] = output.slope;
            equations.rerun_dependents(
                Variable::StateAtAllTimes(k),
                &mut dual.inputs(),
                &mut registers,
                store,
            );
            dual.state[k] = Dual::fixed(self.state[k]);
        }
        for &index in parameters {
            dual.parameters[index] = Dual::seeded(self.parameters[index], true);
            let residual = equations.run(&mut dual.inputs(), &mut registers);
            columns.push(residual.map(|output| output.slope).collect());
            dual.parameters[index] = Dual::fixed(self.parameters[index]);
        }
        columns
    }

    /// Returns the inputs for running a program at this constant state.
    fn inputs(&self) -> SliceSource<'_, T, impl FnMut(usize, usize, T) -> T> {
        let delayed = |slot: usize, _, _| self.delayed_value(slot);
        SliceSource {
            time: T::number(0.0),
            state: &self.state,
            parameters: &self.parameters,
            delayed,
        }
    }

    /// Returns the value of the delayed term in `slot`: its state, or zero for a delayed
    /// derivative.
    fn delayed_value(&self, slot: usize) -> T {
        let term = self.structure.delayed_terms[slot];
        if term.is_derivative { T::number(0.0) } else { self.state[term.state] }
    }

    /// Returns the decay rate `d (π/L)²` that diffusion gives each state in mode 1. The result is
    /// empty without diffusion.
    pub fn damping(&self) -> Vec<T> {
        let values =
            self.structure.diffusion.at_constant_state(T::number(0.0), &self.parameters, &[]);
        let Some((&length, diffusion)) = values.split_first() else { return Vec::new() };
        diffusion
            .iter()
            .map(|&coefficient| coefficient * (T::number(PI) / length).powi(2))
            .collect()
    }

    /// Returns the spatial mode, or `None` without diffusion.
    pub fn spatial_mode(&self) -> Option<usize> {
        self.structure.form.space.as_ref().map(|_| self.mode)
    }

    /// Returns the kind of each delayed term, by slot. The result is empty if all are discrete
    /// delays.
    fn term_kinds(&self) -> Vec<TermKind<T>> {
        let delayed = &self.structure.delayed_terms;
        if !delayed.iter().any(|term| term.is_derivative || term.quadrature.is_some()) {
            return Vec::new();
        }
        let mut widths = self
            .structure
            .panel_widths
            .at_constant_state(T::number(0.0), &self.parameters, &self.state)
            .into_iter();
        let kind = |term: &DelayedTerm| match term
            .quadrature
            .and_then(|node| Some((node, widths.next()?)))
        {
            _ if term.is_derivative => TermKind::Neutral,
            Some((node, width)) => TermKind::Quadrature(node, width),
            None => TermKind::Discrete,
        };
        delayed.iter().map(kind).collect()
    }

    /// Returns the linearisation in the spatial mode of this point. A state-dependent delay enters
    /// as a constant, because its variation multiplies the derivative of the solution, which is
    /// zero.
    pub fn terms(&self) -> LinearTerms<T> {
        let (fixed, delayed, n) =
            (self.map(Dual::fixed), &self.structure.delayed_terms, self.state.len());
        let (mut current, mut registers) = (fixed.state.clone(), Vec::new());
        let _ = self.structure.rhs.run(&mut fixed.inputs(), &mut registers);
        let mut add_column = |column: usize,
                              slot: Option<usize>,
                              found: &mut Vec<(usize, usize, T)>| {
            current[column] = Dual::seeded(self.state[column], slot.is_none());
            let delayed =
                |other, _, _| Dual::seeded(self.delayed_value(other), slot == Some(other));
            let mut inputs = SliceSource {
                time: Dual::number(0.0),
                state: &current,
                parameters: &fixed.parameters,
                delayed,
            };
            let variable = slot.map_or(Variable::State(column), Variable::Delayed);
            self.structure.rhs.rerun_dependents(
                variable,
                &mut inputs,
                &mut registers,
                |row, output| {
                    found.extend((!output.slope.is_zero()).then_some((row, column, output.slope)));
                },
            );
            current[column] = fixed.state[column];
        };
        let mut delays = vec![(T::number(0.0), Vec::new())];
        (0..n).for_each(|column| add_column(column, None, &mut delays[0].1));
        let slot_delays = self.delays();
        let mut slots: Vec<usize> = (0..delayed.len()).collect();
        let key = |slot: &usize| (delayed[*slot].lag, delayed[*slot].is_derivative);
        slots.sort_by_key(key);
        let slot_kinds = self.term_kinds();
        let mut term_kinds = Vec::from_iter(slot_kinds.first().map(|_| TermKind::Discrete));
        for group in slots.chunk_by(|a, b| key(a) == key(b)) {
            term_kinds.extend(slot_kinds.get(group[0]));
            let mut found = Vec::new();
            group.iter().for_each(|&slot| add_column(delayed[slot].state, Some(slot), &mut found));
            delays.push((slot_delays[group[0]], found));
        }
        let values =
            self.structure.gamma_values.at_constant_state(T::number(0.0), &self.parameters, &[]);
        let gamma_kernels = self
            .structure
            .gamma_kernels
            .iter()
            .copied()
            .zip(values.as_chunks().0.iter().copied())
            .collect();
        let mut terms = LinearTerms {
            states: n,
            delays,
            kinds: term_kinds,
            gamma_kernels,
            conservation_rows: Vec::new(),
        };
        terms.conservation_rows = self.conservation_rows(&terms);
        if self.mode == 0 { terms } else { terms.in_mode(self.mode, &self.damping()) }
    }

    /// Builds the row of each conservation law, from its weights and the linearisation `terms`.
    fn conservation_rows(&self, terms: &LinearTerms<T>) -> Vec<ConservationRow<T>> {
        let values =
            self.structure.weights.at_constant_state(T::number(0.0), &self.parameters, &[]);
        let mut values = values.into_iter();
        let mut rows = Vec::new();
        for law in &self.structure.form.conservation_laws {
            let weights: Vec<(usize, T)> =
                law.weights.iter().map(|w| w.0).zip(&mut values).collect();
            let weighted = |&(row, column, entry): &MatrixEntry<T>| {
                weights
                    .iter()
                    .find(|weight| weight.0 == row)
                    .map(|weight| (column, weight.1 * entry))
            };
            let delayed =
                terms.with_kinds().skip(1).filter(|_| law.kind == ConservationKind::WithIntegrals);
            let integrals = delayed.map(|(delay, kind, entries)| {
                (delay, kind, entries.iter().filter_map(weighted).collect())
            });
            let is_accumulator = law.kind == ConservationKind::Accumulator;
            rows.push(ConservationRow {
                row: law.pivot,
                integrals: integrals.collect(),
                weights,
                is_accumulator,
            });
        }
        rows
    }
}
