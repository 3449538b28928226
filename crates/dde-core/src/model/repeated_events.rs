//! What the periodic solution of a model with repeated events needs to know about those events.

use super::compiled::IntegrationCode;
use super::forms::{Event, Feature, Trigger};
use super::{Model, ModelError};
use dde_math::Node;

/// The relative error up to which a period is a whole multiple of the interval of an event.
const MULTIPLE_TOLERANCE: f64 = 1e-12;
/// The largest multiple of the longest interval that is tried as a common period.
const MAX_MULTIPLE: u32 = 64;

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// Returns the period with which the events and the equations repeat: the declared one, or for
    /// autonomous equations the least common multiple of the intervals of the repeated events. It is
    /// `None` if there is neither.
    pub fn period_with_events(&self) -> Result<Option<f64>, ModelError> {
        let form = &self.code.form;
        let refuse = |cause: String| Err(ModelError::Equations(cause));
        let mut intervals = Vec::new();
        for (number, event) in (1..).zip(&form.events) {
            match event.trigger {
                Trigger::Repeated { period, last: None, .. } => {
                    intervals.push((number, form.value(period, &self.parameters)));
                }
                Trigger::Repeated { .. } | Trigger::Listed(_) | Trigger::Crossing(_) => {}
            }
        }
        let misfit = |period: f64| {
            intervals.iter().copied().find(|&(_, interval)| {
                let count = period / interval;
                (count - count.round()).abs() > MULTIPLE_TOLERANCE * count
            })
        };
        let is_autonomous = !self.has(Feature::Forced) && !self.has(Feature::TimeDependentDelay);
        let ends = |event: &Event<_>| matches!(event.trigger, Trigger::Repeated { .. });
        match (self.period(), intervals.iter().map(|own| own.1).reduce(f64::max)) {
            (_, None) if is_autonomous && form.events.iter().any(ends) => refuse(
                "the repeated events come to an end, so they have no periodic solution; remove \
                 `until` for their steady state"
                    .into(),
            ),
            (Some(period), _) => match misfit(period) {
                Some((number, interval)) => refuse(format!(
                    "event {number} repeats every {interval}, which does not divide the declared \
                     period, {period}"
                )),
                None => Ok(Some(period)),
            },
            (None, Some(longest)) if is_autonomous => {
                let mut multiples = (1..=MAX_MULTIPLE).map(|count| f64::from(count) * longest);
                Ok(multiples.find(|&period| misfit(period).is_none()))
            }
            (None, _) => Ok(None),
        }
    }

    /// Returns, for each state, whether it only accumulates: no equation or event uses it, apart from
    /// events that add to it, and none resets it.
    pub fn accumulators_with_events(&self) -> Vec<bool> {
        let form = &self.code.form;
        let mut used = form.graph.states_in(&form.rhs);
        for event in &form.events {
            let parameters = event.parameters.iter().map(|set| &set.1);
            let mut roots =
                Vec::from_iter(event.condition().into_iter().chain(parameters).copied());
            for &(state, value) in &event.states {
                let is_own = |id| form.graph.node(id) == Node::State(state);
                match form.graph.node(value) {
                    Node::Add(a, b) | Node::Sub(a, b) if is_own(a) => roots.push(b),
                    Node::Add(a, b) if is_own(b) => roots.push(a),
                    _ => {
                        roots.push(value);
                        used.push(state);
                    }
                }
            }
            used.extend(form.graph.states_in(&roots));
        }
        (0..form.states.len()).map(|state| !used.contains(&state)).collect()
    }

    /// Returns the indices of the parameters that events set directly, in ascending order.
    pub fn parameters_set_by_events(&self) -> Vec<usize> {
        let set = self.code.form.parameters_set_by_events();
        (0..self.parameters.len()).filter(|index| set.contains(index)).collect()
    }

    /// Returns this model with an impulse at each of `times`, whose size is a new parameter ε with
    /// the value zero. The sensitivities to those parameters solve the variational equation.
    ///
    /// The impulse k adds ε (a + b x) to the declared state x with the index i, where `[a, b]` is
    /// `direction(k, i)`.
    pub fn with_impulses(
        &self,
        times: &[f64],
        direction: &dyn Fn(usize, usize) -> [f64; 2],
    ) -> Self {
        let (mut model, mut form) = (self.clone(), self.code.form.clone());
        for (k, &time) in times.iter().enumerate() {
            let equations = &mut form.expressions;
            let size = equations.graph.add(Node::Parameter(equations.parameters.len()));
            equations.parameters.push(format!("ε{k}"));
            model.parameters.push(0.0);
            model.formulas.push(None);
            let graph = &mut equations.graph;
            let mut event = Event::at([graph.number(time)]);
            for state in 0..self.declared_states().len() {
                let [constant, factor] = direction(k, state).map(|value| graph.number(value));
                let old = graph.add(Node::State(state));
                let proportional = graph.add(Node::Mul(factor, old));
                let slope = graph.add(Node::Add(constant, proportional));
                let change = graph.add(Node::Mul(size, slope));
                event = event.set_state(state, graph.add(Node::Add(old, change)));
            }
            equations.events.push(event);
        }
        model.with_code(IntegrationCode::new(form))
    }
}
