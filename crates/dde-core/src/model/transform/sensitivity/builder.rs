//! Differentiates a system of equations, with its initial data and events, with respect to
//! parameters.
//!
//! For each parameter `p`, the sensitivity `s = ∂x/∂p` obeys `s′ = D f`. Here `D` is the total
//! derivative with respect to `p`, which takes in the states, the delayed terms and the delays.
//!
//! A switch or an event takes place at a time `t*` where some function `g` vanishes. Its *shift* is
//!
//! ```text
//! σ = ∂t*/∂p = -D g / (dg/dt).
//! ```
//!
//! If the right-hand side jumps there from `f⁻` to `f⁺`, the integrator adds `(f⁻ - f⁺) σ` to `s`.
//! An event that resets `x` to `R(t, x, p)` is extended to reset `s` first, to
//!
//! ```text
//! Rₜ σ + Rₓ (s + f⁻ σ) + Rₚ - f⁻ σ.
//! ```
//!
//! For these jump conditions in ordinary equations, see S. Galán, W. F. Feehery and P. I. Barton,
//! "Parametric sensitivity functions for hybrid discrete/continuous systems", Appl. Numer. Math. 31
//! (1999) 17–47.

use crate::model::forms::{
    ChainVariable, EventRule, Expressions, IntegrationForm, JumpSensitivities, Trigger,
};
use dde_math::{Function, Graph, Id, Lookup, NeedsSecondDerivative, Node, Velocities};

/// A builder of the sensitivity system. Its methods fail with [`NeedsSecondDerivative`] if a derivative
/// would need the second time derivative of a state.
pub(super) struct SensitivityBuilder {
    expressions: Expressions,
    /// The direction of differentiation `D` for each parameter of the sensitivities.
    directions: Vec<Velocities>,
    /// The direction of the time derivative along solutions.
    flow: Velocities,
    /// The shifts collected so far.
    pub(super) jumps: JumpSensitivities,
}

impl SensitivityBuilder {
    /// Sets up the directions of differentiation for `parameters`.
    pub(super) fn new(mut expressions: Expressions, parameters: &[usize]) -> Self {
        let (n, count) = (expressions.states.len(), expressions.parameters.len());
        let [zero, one] = [0.0, 1.0].map(|value| expressions.graph.number(value));
        let (mut directions, set_by_events) = (Vec::new(), expressions.parameters_set_by_events());
        for (copy, &varied) in (1..).zip(parameters) {
            let mut derivatives: Vec<Id> =
                (0..count).map(|index| if index == varied { one } else { zero }).collect();
            // The derivative of a parameter that events set is itself a parameter that they set.
            for index in (0..count).filter(|index| set_by_events.contains(index)) {
                derivatives[index] =
                    expressions.graph.add(Node::Parameter(expressions.parameters.len()));
                expressions.parameters.push(format!(
                    "∂{}/∂{}",
                    expressions.parameters[index], expressions.parameters[varied]
                ));
            }
            let states = (0..n).map(|i| expressions.graph.add(Node::State(copy * n + i))).collect();
            directions.push(Velocities {
                time: zero,
                states,
                parameters: derivatives,
                first_variation: Some(copy * n),
            });
        }
        let flow = Velocities {
            time: one,
            states: expressions.rhs.clone(),
            parameters: vec![zero; count],
            first_variation: None,
        };
        Self {
            expressions,
            directions,
            flow,
            jumps: JumpSensitivities { original_states: n, ..JumpSensitivities::default() },
        }
    }

    /// Returns the sensitivity system. `chain_variables` describes the original states.
    pub(super) fn finish(
        mut self,
        parameters: &[usize],
        mut chain_variables: Vec<ChainVariable>,
    ) -> Result<IntegrationForm, NeedsSecondDerivative> {
        if !self.jumps.is_neutral {
            self.record_switches_and_lags()?;
        }
        self.record_history_switches()?;
        let mut events = Vec::new();
        for event in
            std::mem::take(&mut self.expressions.events).into_iter().flat_map(one_for_each_time)
        {
            events.push(self.with_derivatives(event)?);
        }
        let Self { mut expressions, directions, jumps, .. } = self;
        let given = Expressions { graph: Graph::default(), ..expressions.clone() };
        let given_variables = chain_variables.clone();
        let (names, quantities): (Vec<String>, Vec<Id>) = expressions.quantities.drain(..).unzip();
        for (copy, (direction, &varied)) in (1..).zip(directions.iter().zip(parameters)) {
            let graph = &mut expressions.graph;
            expressions.rhs.extend(graph.tangents(&given.rhs, direction)?);
            expressions.history.extend(graph.tangents(&given.history, direction)?);
            for initial in &given.initial {
                expressions.initial.push(
                    initial
                        .map(|id| graph.tangents(&[id], direction))
                        .transpose()?
                        .map(|ids| ids[0]),
                );
            }
            for variable in &given_variables {
                let derived =
                    graph.tangents(&[variable.steady_value, variable.definition], direction)?;
                let state = copy * given.states.len() + variable.state;
                chain_variables.push(ChainVariable {
                    state,
                    steady_value: derived[0],
                    definition: derived[1],
                    ..*variable
                });
            }
            let derivative_of = |name: &String| format!("∂{name}/∂{}", given.parameters[varied]);
            let tangents = graph.tangents(&quantities, direction)?;
            expressions.quantities.extend(names.iter().map(derivative_of).zip(tangents));
            expressions.states.extend(given.states.iter().map(derivative_of));
        }
        let lists = jumps.switches.values().chain(jumps.lags.values()).chain(&jumps.events);
        let positive = Some(vec![false; expressions.states.len()]);
        Ok(IntegrationForm {
            watched: lists.flatten().copied().collect(),
            is_derived: true,
            sensitivities: Some(jumps),
            chain_variables,
            ..IntegrationForm::new(Expressions {
                events,
                positive,
                noise: Vec::new(),
                ..expressions
            })
        })
    }

    /// Returns the total derivative of the expression `id` with respect to each parameter.
    fn derivatives(&mut self, id: Id) -> Result<Vec<Id>, NeedsSecondDerivative> {
        self.directions
            .iter()
            .map(|direction| Ok(self.expressions.graph.tangents(&[id], direction)?[0]))
            .collect()
    }

    /// Returns the time derivative of `test`, and for each parameter the shift of the time at which
    /// `test` vanishes.
    fn shifts(&mut self, test: Id) -> Result<(Id, Vec<Id>), NeedsSecondDerivative> {
        // A position among samples has no derivative, but increases with the time that is looked
        // up, which therefore gives the same shifts.
        let test = match self.expressions.graph.node(test) {
            Node::Lookup(Lookup::Position, _, time) => time,
            _ => test,
        };
        let derivatives = self.derivatives(test)?;
        let graph = &mut self.expressions.graph;
        let time_derivative = graph.tangents(&[test], &self.flow)?[0];
        let negated = graph.add(Node::Neg(time_derivative));
        let shift = |derivative: Id| match graph.exact_value(derivative) {
            Some(0.0) => derivative,
            _ => graph.add(Node::Div(derivative, negated)),
        };
        Ok((time_derivative, derivatives.into_iter().map(shift).collect()))
    }

    /// Records the shifts of each switch, and the derivatives of each delay, outside integrands.
    fn record_switches_and_lags(&mut self) -> Result<(), NeedsSecondDerivative> {
        let graph = &self.expressions.graph;
        let mut roots = self.expressions.dynamics();
        roots.extend(graph.integral_arguments(&roots));
        for id in graph.reachable(&roots, |id| graph.is_integral(id) || graph.is_fixed(id)) {
            let (switch, test) = match self.expressions.graph.node(id) {
                Node::Select { test, .. } => (test, test),
                Node::Apply(Function::Floor, argument) => (id, argument),
                Node::Delayed { lag, .. } => {
                    let mut derivatives = self.derivatives(lag)?;
                    derivatives.extend(self.expressions.graph.tangents(&[lag], &self.flow)?);
                    self.jumps.lags.insert(lag, derivatives);
                    continue;
                }
                _ => continue,
            };
            let (_, shifts) = self.shifts(test)?;
            self.jumps.switches.insert(switch, shifts);
        }
        Ok(())
    }

    /// Records, for each switch of the history, the time since it changed branch and its shifts.
    fn record_history_switches(&mut self) -> Result<(), NeedsSecondDerivative> {
        for id in self.expressions.graph.reachable(&self.expressions.history, |_| false) {
            let graph = &mut self.expressions.graph;
            let test = match graph.node(id) {
                Node::Select { test, .. } => test,
                // Interpolated samples are continuous.
                _ if graph.is_sample_index(id) => continue,
                Node::Apply(Function::Floor, argument) => {
                    // A `floor` jumps where its argument equals the nearest integer.
                    let half = graph.number(0.5);
                    let raised = graph.add(Node::Add(argument, half));
                    let nearest = graph.add(Node::Apply(Function::Floor, raised));
                    graph.add(Node::Sub(argument, nearest))
                }
                _ => continue,
            };
            let (time_derivative, shifts) = self.shifts(test)?;
            let since = self.expressions.graph.add(Node::Div(test, time_derivative));
            self.jumps.history.push([vec![since], shifts].concat());
        }
        Ok(())
    }

    /// Returns the shift of an event's time for each parameter. A list of times must have one
    /// entry.
    fn event_shifts(&mut self, trigger: &Trigger<Id>) -> Result<Vec<Id>, NeedsSecondDerivative> {
        match *trigger {
            Trigger::Crossing(condition) => Ok(self.shifts(condition)?.1),
            Trigger::Listed(ref times) => self.derivatives(times[0]),
            Trigger::Repeated { first, period, .. } => {
                let graph = &mut self.expressions.graph;
                let now = graph.add(Node::Time);
                let elapsed = graph.add(Node::Sub(now, first));
                let count = graph.add(Node::Div(elapsed, period));
                Ok(self.shifts(count)?.1)
            }
        }
    }

    /// Returns the event extended by the resets of the sensitivities, and records its shifts. The
    /// resets leave out the term `(f⁻ - f⁺) σ`, which the integrator adds.
    fn with_derivatives(&mut self, given: EventRule) -> Result<EventRule, NeedsSecondDerivative> {
        let shifts = self.event_shifts(&given.trigger)?;
        let mut event = given.clone();
        let graph = &mut self.expressions.graph;
        for (direction, &shift) in self.directions.iter().zip(&shifts) {
            let drifts: Vec<Id> =
                self.flow.states.iter().map(|&rhs| graph.add(Node::Mul(rhs, shift))).collect();
            let states = direction
                .states
                .iter()
                .zip(&drifts)
                .map(|(&own, &drift)| graph.add(Node::Add(own, drift)))
                .collect();
            let with_event = Velocities { time: shift, states, ..direction.clone() };
            for &(state, value) in &given.states {
                let derived = graph.tangents(&[value], &with_event)?[0];
                event.states.push((
                    direction.first_variation.unwrap_or(0) + state,
                    graph.add(Node::Sub(derived, drifts[state])),
                ));
            }
            for &(index, value) in &given.parameters {
                if let Node::Parameter(holder) = graph.node(direction.parameters[index]) {
                    event.parameters.push((holder, graph.tangents(&[value], &with_event)?[0]));
                }
            }
        }
        self.jumps.events.push(shifts);
        Ok(event)
    }
}

/// Splits an event at listed times into one event per time, since each time has its own shift.
fn one_for_each_time(event: EventRule) -> Vec<EventRule> {
    let Trigger::Listed(times) = &event.trigger else { return vec![event] };
    times
        .iter()
        .map(|&time| EventRule { trigger: Trigger::Listed(vec![time]), ..event.clone() })
        .collect()
}
