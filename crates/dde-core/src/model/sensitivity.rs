//! Equations followed by their derivatives by some parameters.
//!
//! Between jumps the derivatives obey the differentiated equations. Where the rates jump from `f⁻`
//! to `f⁺` at a time that moves with a parameter, the run adds `f⁻ - f⁺` times that shift.

use super::distributed::Memory;
use super::{Blueprint, EventRule, Feature, Model, ModelError, Trigger};
use dde_math::{Function, Graph, Id, Motion, NeedsCurvature, Node};
use std::collections::HashMap;

/// With this size, the default absolute tolerance of a logarithm is the relative one.
const LOGARITHM_SCALE: f64 = 1e3;

/// How fast the times of jumps move. Each list has an expression for each parameter.
#[derive(Clone, Debug, Default)]
pub struct Tangents {
    /// The number of states that are no derivatives.
    pub(crate) states: usize,
    /// For each switch, the shift of the time at which it flips.
    pub(crate) switches: HashMap<Id, Vec<Id>>,
    /// For each lag, its derivatives, and last that by the time.
    pub(crate) lags: HashMap<Id, Vec<Id>>,
    /// For each event, the shift of its time.
    pub(crate) events: Vec<Vec<Id>>,
    /// For each switch of the history, the time since it flipped, and then the shifts of that flip.
    pub(crate) history: Vec<Vec<Id>>,
    /// Whether the first states read derivatives themselves.
    pub(crate) is_neutral: bool,
}

impl From<NeedsCurvature> for ModelError {
    fn from(_: NeedsCurvature) -> Self {
        Self::Equations(
            "with neutral terms, sensitivities cover constant delays that the \
            parameter does not move, and no switches or events"
                .into(),
        )
    }
}

impl Model {
    /// The equations followed by the derivatives of all states by each of these parameters in turn.
    /// The states marked in `logarithms` are replaced by their logarithms first.
    #[doc(hidden)]
    pub fn with_sensitivities(
        &self,
        parameters: &[usize],
        logarithms: &[bool],
    ) -> Result<Self, ModelError> {
        self.check_kernels_move_smoothly(parameters)?;
        let mut model = self.unexamined();
        parameters.iter().for_each(|&index| model.untie(index));
        let mut blueprint = model
            .with_start_written_out()?
            .exactly()
            .without_constant_integrals(&self.parameters)?;
        let is_neutral = self.has(Feature::Neutral);
        let moves = [
            Feature::Switching,
            Feature::Events,
            Feature::StateDependentDelay,
            Feature::TimeDependentDelay,
        ];
        if is_neutral && moves.into_iter().any(|feature| self.has(feature)) {
            return Err(NeedsCurvature.into());
        }
        let has_logarithms = logarithms.contains(&true);
        if has_logarithms {
            blueprint.take_logarithms(logarithms);
        }
        let (start, sizes) = (self.start_state(0.0), &self.sizes().states);
        let scale = |i: usize| match logarithms.get(i) {
            Some(true) => LOGARITHM_SCALE,
            _ if !blueprint.scales.is_empty() => blueprint.scales[i],
            _ if start[i] == 0.0 => sizes[i],
            _ => start[i].abs(),
        };
        blueprint.scales = (0..start.len()).map(scale).collect();

        let mut builder = Builder::new(blueprint, self.parameters.clone(), parameters);
        builder.tangents.is_neutral = is_neutral;
        let (blueprint, values) = builder.finish(parameters)?;
        Ok(Self::of_blueprint(blueprint, values, has_logarithms))
    }
}

struct Builder {
    blueprint: Blueprint,
    values: Vec<f64>,
    /// That of each parameter, and that of the time.
    motions: Vec<Motion>,
    flow: Motion,
    tangents: Tangents,
}

impl Builder {
    fn new(mut blueprint: Blueprint, mut values: Vec<f64>, parameters: &[usize]) -> Self {
        let (n, count) = (blueprint.states.len(), values.len());
        let [zero, one] = [0.0, 1.0].map(|value| blueprint.graph.number(value));
        let mut motions = Vec::new();
        for (copy, &varied) in (1..).zip(parameters) {
            let mut speeds: Vec<Id> =
                (0..count).map(|index| if index == varied { one } else { zero }).collect();
            // The derivative of a parameter that events set is one more such parameter.
            for index in (0..count).filter(|&index| {
                blueprint
                    .events
                    .iter()
                    .flat_map(|event| &event.parameters)
                    .any(|set| set.0 == index)
            }) {
                speeds[index] = blueprint.graph.add(Node::Parameter(values.len()));
                blueprint.parameters.push(format!(
                    "∂{}/∂{}",
                    blueprint.parameters[index], blueprint.parameters[varied]
                ));
                values.push(f64::from(index == varied));
            }
            let states = (0..n).map(|i| blueprint.graph.add(Node::State(copy * n + i))).collect();
            motions.push(Motion { time: zero, states, parameters: speeds, past: Some(copy * n) });
        }
        let flow = Motion {
            time: one,
            states: blueprint.rates.clone(),
            parameters: vec![zero; count],
            past: None,
        };
        Self {
            blueprint,
            values,
            motions,
            flow,
            tangents: Tangents { states: n, ..Tangents::default() },
        }
    }

    fn finish(mut self, parameters: &[usize]) -> Result<(Blueprint, Vec<f64>), NeedsCurvature> {
        if !self.tangents.is_neutral {
            self.note_switches_and_lags()?;
        }
        self.note_history()?;
        let mut events = Vec::new();
        for event in
            std::mem::take(&mut self.blueprint.events).into_iter().flat_map(one_for_each_time)
        {
            events.push(self.with_derivatives(event)?);
        }
        let Self { mut blueprint, values, motions, tangents, .. } = self;
        let given = Blueprint { graph: Graph::default(), ..blueprint.clone() };
        for (copy, (motion, &varied)) in (1..).zip(motions.iter().zip(parameters)) {
            let graph = &mut blueprint.graph;
            blueprint.rates.extend(graph.tangents(&given.rates, motion)?);
            blueprint.history.extend(graph.tangents(&given.history, motion)?);
            for initial in &given.initial {
                blueprint.initial.push(
                    initial.map(|id| graph.tangents(&[id], motion)).transpose()?.map(|ids| ids[0]),
                );
            }
            for memory in &given.memories {
                let moved = graph.tangents(&[memory.input, memory.definition], motion)?;
                let state = copy * given.states.len() + memory.state;
                blueprint.memories.push(Memory {
                    state,
                    input: moved[0],
                    definition: moved[1],
                    ..*memory
                });
            }
            let unit = if values[varied] == 0.0 { 1.0 } else { values[varied].abs() };
            blueprint.scales.extend(given.scales.iter().map(|scale| scale / unit));
            blueprint.states.extend(
                given.states.iter().map(|name| format!("∂{name}/∂{}", given.parameters[varied])),
            );
        }
        let lists =
            tangents.switches.values().chain(tangents.lags.values()).chain(&tangents.events);
        blueprint.watched.extend(lists.flatten());
        blueprint.positive = Some(vec![false; blueprint.states.len()]);
        let blueprint = Blueprint {
            events,
            tangents: Some(tangents),
            noise: Vec::new(),
            written: None,
            ..blueprint
        };
        Ok((blueprint, values))
    }

    /// The derivative of an expression by each parameter.
    fn derivatives(&mut self, id: Id) -> Result<Vec<Id>, NeedsCurvature> {
        self.motions
            .iter()
            .map(|motion| Ok(self.blueprint.graph.tangents(&[id], motion)?[0]))
            .collect()
    }

    /// The speed of an expression in time, and then how the time of its zero shifts.
    fn shifts(&mut self, test: Id) -> Result<(Id, Vec<Id>), NeedsCurvature> {
        let derivatives = self.derivatives(test)?;
        let graph = &mut self.blueprint.graph;
        let speed = graph.tangents(&[test], &self.flow)?[0];
        let against = graph.add(Node::Neg(speed));
        Ok((
            speed,
            derivatives
                .into_iter()
                .map(|derivative| graph.add(Node::Div(derivative, against)))
                .collect(),
        ))
    }

    fn note_switches_and_lags(&mut self) -> Result<(), NeedsCurvature> {
        let graph = &self.blueprint.graph;
        let events = self.blueprint.events.iter().flat_map(EventRule::expressions);
        let roots: Vec<Id> = self.blueprint.rates.iter().chain(events).copied().collect();
        for id in graph.needed(&roots, |id| graph.is_integral(id) || graph.is_fixed(id)) {
            let (switch, test) = match self.blueprint.graph.node(id) {
                Node::Select { test, .. } => (test, test),
                Node::Apply(Function::Floor, argument) => (id, argument),
                Node::Read { lag, .. } => {
                    let mut derivatives = self.derivatives(lag)?;
                    derivatives.extend(self.blueprint.graph.tangents(&[lag], &self.flow)?);
                    self.tangents.lags.insert(lag, derivatives);
                    continue;
                }
                _ => continue,
            };
            let (_, shifts) = self.shifts(test)?;
            self.tangents.switches.insert(switch, shifts);
        }
        Ok(())
    }

    fn note_history(&mut self) -> Result<(), NeedsCurvature> {
        for id in self.blueprint.graph.needed(&self.blueprint.history, |_| false) {
            let graph = &mut self.blueprint.graph;
            let test = match graph.node(id) {
                Node::Select { test, .. } => test,
                Node::Apply(Function::Floor, argument) => {
                    let half = graph.number(0.5);
                    let raised = graph.add(Node::Add(argument, half));
                    let nearest = graph.add(Node::Apply(Function::Floor, raised));
                    graph.add(Node::Sub(argument, nearest))
                }
                _ => continue,
            };
            let (speed, shifts) = self.shifts(test)?;
            let since = self.blueprint.graph.add(Node::Div(test, speed));
            self.tangents.history.push([vec![since], shifts].concat());
        }
        Ok(())
    }

    /// How the time of an event shifts.
    fn event_shifts(&mut self, trigger: &Trigger<Id>) -> Result<Vec<Id>, NeedsCurvature> {
        match *trigger {
            Trigger::Crossing(condition) => Ok(self.shifts(condition)?.1),
            Trigger::Listed(ref times) => self.derivatives(times[0]),
            Trigger::Repeated { first, period, .. } => {
                let graph = &mut self.blueprint.graph;
                let now = graph.add(Node::Time);
                let elapsed = graph.add(Node::Sub(now, first));
                let count = graph.add(Node::Div(elapsed, period));
                Ok(self.shifts(count)?.1)
            }
        }
    }

    /// An event that also resets the derivatives, as they are before the jump of the rates is added.
    fn with_derivatives(&mut self, given: EventRule) -> Result<EventRule, NeedsCurvature> {
        let shifts = self.event_shifts(&given.trigger)?;
        let mut event = given.clone();
        let graph = &mut self.blueprint.graph;
        for (motion, &shift) in self.motions.iter().zip(&shifts) {
            let drifts: Vec<Id> =
                self.flow.states.iter().map(|&rate| graph.add(Node::Mul(rate, shift))).collect();
            let states = motion
                .states
                .iter()
                .zip(&drifts)
                .map(|(&own, &drift)| graph.add(Node::Add(own, drift)))
                .collect();
            let with_event = Motion { time: shift, states, ..motion.clone() };
            for &(state, value) in &given.states {
                let moved = graph.tangents(&[value], &with_event)?[0];
                event.states.push((
                    motion.past.unwrap_or(0) + state,
                    graph.add(Node::Sub(moved, drifts[state])),
                ));
            }
            for &(index, value) in &given.parameters {
                if let Node::Parameter(holder) = graph.node(motion.parameters[index]) {
                    event.parameters.push((holder, graph.tangents(&[value], &with_event)?[0]));
                }
            }
        }
        self.tangents.events.push(shifts);
        Ok(event)
    }
}

/// An event at listed times as one event for each, since each may move in its own way.
fn one_for_each_time(event: EventRule) -> Vec<EventRule> {
    let Trigger::Listed(times) = &event.trigger else { return vec![event] };
    times
        .iter()
        .map(|&time| EventRule { trigger: Trigger::Listed(vec![time]), ..event.clone() })
        .collect()
}
