//! A model's initial data: the history, and the starting values to which the states may jump.
//!
//! The history of a declared state is the first of these that is set: a constant, a [`History`]
//! function, or the expression that came with the equations. Auxiliary states derive theirs. A
//! chain variable integrates the history against its kernel, and a state that stores a parameter
//! equals that parameter.
//!
//! The starting value is the first of these that is set: a number, the declared expression, or the
//! history at the start time. With diffusion, each expression stands for its mean over space.

use super::error::{ModelError, finite};
use super::forms::{AnalysisForm, ChainVariable, Expressions, IntegrationForm, Sampled};
use super::{History, Model};
use dde_math::{Dual, Formula, Id, Node, Partition, Partitioner, Program, Samples};
use std::sync::Arc;

impl Model {
    /// Returns this model with the constant history `state`, from which it starts without a jump.
    ///
    /// # Errors
    ///
    /// [`ModelError::Length`] unless `state` has one entry for each of the
    /// [`state_names`](Self::state_names), and [`ModelError::NotFinite`] if an entry is infinite or
    /// NaN.
    pub fn with_constant_history(&self, state: &[f64]) -> Result<Self, ModelError> {
        self.check_state(state)?;
        let constant_history = state.iter().copied().map(Some).collect();
        Ok(Self { constant_history, ..self.without_history() })
    }

    /// Returns this model with a history function, from which it starts without a jump.
    pub fn with_history(&self, history: History) -> Self {
        Self { history_function: Some(history), ..self.without_history() }
    }

    /// Returns a copy with every override of the history, and all starting values, removed.
    fn without_history(&self) -> Self {
        Self {
            constant_history: vec![None; self.initial.len()],
            initial: vec![None; self.initial.len()],
            history_function: None,
            declared_initial: false,
            ..self.without_caches()
        }
    }

    /// Returns this model with a constant history for the state `name`, or for each element of the
    /// array `name`. Starting values are kept.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no declared state has this name, and [`ModelError::NotFinite`] if
    /// `value` is infinite or NaN.
    pub fn with_state_history(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        let mut model = self.without_caches();
        for state in self.state_indices(name)? {
            model.constant_history[state] = Some(finite(name, value)?);
        }
        Ok(model)
    }

    /// Returns this model with the history of the state `name` interpolated linearly between
    /// samples. Starting values are kept.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no declared state has this name. [`ModelError::Samples`] unless
    /// there are at least two finite samples, with one value for each of the strictly increasing
    /// `times`. [`ModelError::Equations`] if the model has a [`History`] function.
    pub fn with_sampled_history(
        &self,
        name: &str,
        times: &[f64],
        values: &[f64],
    ) -> Result<Self, ModelError> {
        let states = self.state_indices(name)?;
        let error = |cause: String| ModelError::Samples { name: name.into(), cause };
        let samples = Arc::new(Samples::new(times.into(), values.into()).map_err(error)?);
        self.with_history_from(states, |equations, state| {
            let times = samples.time_range();
            equations.sampled.push(Sampled { name: name.into(), history_of: Some(state), times });
            let time = equations.graph.add(Node::Time);
            equations.graph.interpolated(&samples, time)
        })
    }

    /// Returns this model with the history of the state `name` given by an expression in the time
    /// and the parameters.
    #[doc(hidden)]
    pub fn with_history_formula(&self, name: &str, formula: &Formula) -> Result<Self, ModelError> {
        self.with_history_from(self.state_indices(name)?, |equations, _| {
            formula.record(&mut equations.graph)
        })
    }

    /// Returns this model with the history of each of `states` replaced by the node that `expression` adds
    /// to the graph. Fails if the model has a history function.
    fn with_history_from(
        &self,
        states: Vec<usize>,
        expression: impl Fn(&mut Expressions, usize) -> Id,
    ) -> Result<Self, ModelError> {
        if self.history_function.is_some() {
            return Err(ModelError::Equations(
                "one function gives the history of all states, so a single state cannot take an \
                 expression or samples; set a constant history first"
                    .into(),
            ));
        }
        let mut form = self.code.form.clone();
        for &state in &states {
            form.expressions.sampled.retain(|sampled| sampled.history_of != Some(state));
            form.expressions.history[state] = expression(&mut form.expressions, state);
        }
        let mut model = self.with_code(self.code.with_initial_data_of(form));
        states.into_iter().for_each(|state| model.constant_history[state] = None);
        Ok(model)
    }

    /// Returns this model with the starting value of the state `name` given by an expression in the
    /// parameters.
    #[doc(hidden)]
    pub fn with_initial_formula(&self, name: &str, formula: &Formula) -> Result<Self, ModelError> {
        let states = self.state_indices(name)?;
        let mut form = self.code.form.clone();
        if !self.declared_initial {
            form.expressions.initial.fill(None);
        }
        let value = formula.record(&mut form.expressions.graph);
        states.iter().for_each(|&state| form.expressions.initial[state] = Some(value));
        let mut model = self.with_code(self.code.with_initial_data_of(form));
        model.declared_initial = true;
        states.into_iter().for_each(|state| model.initial[state] = None);
        Ok(model)
    }

    /// Returns this model with a further parameter, which is the value of `state` at the time
    /// `start`. With `is_history` the parameter is the state's constant history too.
    #[doc(hidden)]
    pub fn with_start_as_parameter(
        &self,
        state: usize,
        start: f64,
        is_history: bool,
    ) -> Result<Self, ModelError> {
        let name = &self.declared_states()[state];
        let mut form = self.code.form.clone();
        form.expressions.parameters.push(format!("{name}(0)"));
        let parameter = form.expressions.graph.add(Node::Parameter(self.parameters.len()));
        let formula = Formula::new(&form.graph, parameter);
        let mut model = self.clone();
        model.parameters.push(self.start_state(start)[state]);
        model.formulas.push(None);
        let model = model.with_code(self.code.with_initial_data_of(form));
        match is_history {
            true => model.with_history_formula(name, &formula),
            false => model.with_initial_formula(name, &formula),
        }
    }

    /// Returns this model with the state `name` jumping from its history to `value` at the start.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no declared state has this name, and [`ModelError::NotFinite`] if
    /// `value` is infinite or NaN.
    pub fn with_initial(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        let mut model = self.without_caches();
        for state in self.state_indices(name)? {
            model.initial[state] = Some(finite(name, value)?);
        }
        Ok(model)
    }

    /// Returns the history of every state at the time `t`. With diffusion, each value is the mean
    /// over space.
    pub fn history_at(&self, t: f64) -> Vec<f64> {
        (0..self.initial.len()).map(|i| self.history_with(&self.parameters, i, t)).collect()
    }

    /// Returns the state vector at the time `start`, after any jump from the history.
    #[doc(hidden)]
    pub fn start_state(&self, start: f64) -> Vec<f64> {
        let mut state = self.history_at(start);
        for (i, value) in state.iter_mut().enumerate() {
            let declared = self.code.form.initial[i].filter(|_| self.declared_initial);
            let evaluate =
                |id| self.evaluate_initial(id, &self.code.program(&[id]), &self.parameters, start);
            *value = self.initial[i].or_else(|| declared.map(evaluate)).unwrap_or(*value);
        }
        state
    }

    /// Returns the expressions of the history and of any starting value of `state`, or `None` if a
    /// function gives its history.
    #[doc(hidden)]
    pub fn initial_formulas(&self, state: usize) -> Option<(Formula, Option<Formula>)> {
        let form = &self.code.form;
        let written = |id| Formula::new(&form.graph, id);
        let history = match self.constant_history[state] {
            Some(constant) => Formula::constant(constant),
            None => self.history_function.is_none().then(|| written(form.history[state]))?,
        };
        let declared = form.initial[state].filter(|_| self.declared_initial).map(written);
        Some((history, self.initial[state].map(Formula::constant).or(declared)))
    }

    /// Returns the history of one state at the time `t`.
    #[doc(hidden)]
    pub fn history_of(&self, state: usize, t: f64) -> f64 {
        self.history_with(&self.parameters, state, t)
    }

    /// Returns the history of one state at the time `t`, for the given parameter values.
    pub(super) fn history_with(&self, parameters: &[f64], state: usize, t: f64) -> f64 {
        let code = &self.code;
        if let Some(&(_, index)) = code.form.parameter_states.iter().find(|own| own.0 == state) {
            return parameters[index];
        }
        match (self.chain_variable(state), self.constant_history[state], &self.history_function) {
            (Some(variable), ..) => self.chain_value_from_history(variable, parameters, t),
            (_, Some(constant), _) => constant,
            (_, None, Some(history)) => (history.value)(state, t),
            _ => {
                self.evaluate_initial(code.form.history[state], &code.history[state], parameters, t)
            }
        }
    }

    /// Returns the time derivative of one state's history at `t`. It is NaN for a history function
    /// whose derivative was not given.
    pub(super) fn history_derivative(&self, state: usize, t: f64) -> f64 {
        match &self.history_function {
            _ if self.has_constant_history(state) => 0.0,
            Some(history) => history.rate.as_ref().map_or(f64::NAN, |rate| rate(state, t)),
            None => {
                let parameters: Vec<_> = self.parameters.iter().map(|&p| Dual::fixed(p)).collect();
                self.code.history[state].at_constant_state(Dual::seeded(t, true), &parameters, &[])
                    [0]
                .slope
            }
        }
    }

    /// Evaluates the history or starting value `id`, which `code` computes, at the time `t`. An
    /// expression in the position is averaged over space.
    fn evaluate_initial(&self, id: Id, code: &Program, parameters: &[f64], t: f64) -> f64 {
        match self.code.form.graph.uses_position(id) {
            true => self.mean_in_space(id, parameters, t, |value| value),
            false => code.at_constant_state(t, parameters, &[])[0],
        }
    }

    /// Returns the description of `state` if it is a linear-chain variable.
    fn chain_variable(&self, state: usize) -> Option<&ChainVariable> {
        self.code.form.chain_variables.iter().find(|variable| variable.state == state)
    }

    /// Partitions a range of times at the switches and narrow features of the history. For a
    /// history function the result has all declared jumps before the end of the range.
    #[doc(hidden)]
    pub fn history_partition(&self, range: [f64; 2]) -> Partition {
        let form = &self.code.form;
        if let Some(history) = &self.history_function {
            let mut switches = history.jumps.clone();
            switches.retain(|&time| time < range[1]);
            switches.sort_by(f64::total_cmp);
            switches.dedup_by(|a, b| *a - *b <= 32.0 * f64::EPSILON * a.abs());
            return Partition { edges: switches.clone(), switches, ..Partition::default() };
        }
        let varying = (0..form.states.len()).filter(|&state| !self.has_constant_history(state));
        let roots: Vec<Id> = varying.map(|state| form.history[state]).collect();
        let resolver = Partitioner::new(&form.graph, &roots, Node::Time, false);
        resolver
            .map(|resolver| resolver.at(&self.parameters, 0.0).partition(range))
            .unwrap_or_default()
    }

    /// Returns the integration form with the ties, the constant histories and the starting values
    /// substituted into its expressions. Fails if a state takes its history from a function.
    pub(super) fn form_with_initial_data(&self) -> Result<IntegrationForm, ModelError> {
        let mut form = self.code.form.clone();
        let equations = &mut form.expressions;
        for state in 0..self.declared_states().len() {
            if let Some(constant) = self.constant_history[state] {
                equations.history[state] = equations.graph.number(constant);
            } else if self.history_function.is_some() {
                let cause = "this operation cannot use a history function; give the history as \
                    constants, expressions or samples";
                return Err(ModelError::Equations(cause.into()));
            }
            let declared = equations.initial[state].filter(|_| self.declared_initial);
            equations.initial[state] =
                self.initial[state].map(|x| equations.graph.number(x)).or(declared);
        }
        Ok(self.with_ties_substituted(form))
    }

    /// Returns whether the history of `state` is known to be constant.
    #[doc(hidden)]
    pub fn has_constant_history(&self, state: usize) -> bool {
        let equations = &self.code.form;
        let is_fixed = equations.graph.is_fixed(equations.history[state]);
        // No equation uses the past of a chain variable, and a stored parameter starts constant.
        self.constant_history[state].is_some()
            || self.history_function.is_none() && is_fixed
            || self.chain_variable(state).is_some()
            || equations.parameter_states.iter().any(|own| own.0 == state)
    }

    /// Returns whether the history or the starting value of `state` comes from quadrature: as a mean
    /// over space, or as the integral of a varying history against a kernel.
    pub(super) fn has_approximate_start(&self, state: usize) -> bool {
        let form = &self.code.form;
        let mut expressions = [form.history[state]].into_iter().chain(form.initial[state]);
        expressions.any(|id| form.graph.uses_position(id))
            || self
                .chain_variable(state)
                .is_some_and(|variable| !self.has_constant_signal(variable))
    }

    /// Adds the history of `state` at time 0 to `form`, and returns its node. The node is an
    /// expression in the parameters where the history is one, and a number otherwise.
    fn history_expression(&self, form: &mut AnalysisForm, state: usize) -> Id {
        if let Some(variable) =
            self.chain_variable(state).filter(|variable| self.has_constant_signal(variable))
        {
            let steady_value = form
                .chain_variables
                .iter()
                .find(|own| own.state == state)
                .unwrap_or(variable)
                .steady_value;
            return self.at_constant_history(form, steady_value);
        }
        let equations = &mut form.expressions;
        let is_computed = self.chain_variable(state).is_some()
            || equations.graph.uses_position(equations.history[state]);
        if self.constant_history[state].is_some() || self.history_function.is_some() || is_computed
        {
            return equations.graph.number(self.history_with(&self.parameters, state, 0.0));
        }
        at_time_zero(equations, equations.history[state])
    }

    /// Returns a copy of the expression `id` in which every state, present or delayed, is replaced
    /// by its history at time 0.
    pub(super) fn at_constant_history(&self, form: &mut AnalysisForm, id: Id) -> Id {
        let mut history = vec![id; form.states.len()];
        for state in form.graph.states_in(&[id]) {
            history[state] = self.history_expression(form, state);
        }
        form.expressions.graph.rewrite(&[id], |_, node| match node {
            Node::State(state) | Node::Delayed { state, .. } => Some(history[state]),
            _ => None,
        })[0]
    }

    /// Adds the value of `state` at time 0, after any jump from the history, to `form`, and returns
    /// its node.
    pub(super) fn start_expression(&self, form: &mut AnalysisForm, state: usize) -> Id {
        let equations = &mut form.expressions;
        match (self.initial[state], equations.initial[state]) {
            (Some(value), _) => equations.graph.number(value),
            (None, Some(declared)) if self.declared_initial => {
                match equations.graph.uses_position(declared) {
                    true => equations.graph.number(self.start_state(0.0)[state]),
                    false => at_time_zero(equations, declared),
                }
            }
            _ => self.history_expression(form, state),
        }
    }
}

/// Returns a copy of the expression `id` with the time replaced by zero.
fn at_time_zero(equations: &mut Expressions, id: Id) -> Id {
    equations.graph.rewrite(&[id], |graph, node| (node == Node::Time).then(|| graph.number(0.0)))[0]
}
