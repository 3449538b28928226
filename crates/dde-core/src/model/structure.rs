//! The recorded form of a model, whatever it was written in.

use super::anatomy::Ledger;
use super::{Blueprint, Event, Kernels, QuadratureNode};
use dde_math::{Function, Graph, Id, Node, Program};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::OnceLock;

/// What holds a node on one branch during a step: the test of a `Select`, or a `floor` itself.
fn switch_of(graph: &Graph, id: Id) -> Option<Id> {
    match graph.node(id) {
        Node::Select { test, .. } => Some(test),
        Node::Apply(Function::Floor, _) => Some(id),
        _ => None,
    }
}

/// A delayed value that the equations use.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    /// The state that is read.
    pub state: usize,
    /// Whether it is the derivative that is read.
    pub rate: bool,
    /// The expression for the lag.
    pub lag: Id,
    /// Whether the lag changes with the time or the state.
    pub variable: bool,
    /// Its place in the quadrature of an integral, if it has one.
    pub quadrature: Option<QuadratureNode>,
    /// Whether it is a derivative that feeds back on itself, so that jumps are never smoothed.
    pub(crate) is_neutral: bool,
    pub(crate) node: Id,
}

/// What a compiled right-hand side expects in its frame, after the time and the states.
#[derive(Default)]
pub(crate) struct Slots {
    /// Read nodes.
    pub(crate) reads: Vec<Id>,
    /// The tests of switches.
    pub(crate) switches: Vec<Id>,
    /// Expressions in the parameters alone.
    pub(crate) constants: Vec<Id>,
    /// The integrals, which follow the constants.
    pub(crate) integrals: Vec<Id>,
}

/// A blueprint with everything derived from it that does not depend on parameter values.
#[derive(Clone)]
pub struct Structure {
    /// The expressions.
    pub blueprint: Blueprint,
    /// The delayed values, by slot.
    pub reads: Vec<Read>,
    /// The derivative of each state.
    pub rates: Program,
    /// The equations of an equilibrium.
    pub equilibrium: Program,
    /// The weights of each law in turn.
    pub weights: Program,
    /// The lag of each read.
    pub lags: Program,
    /// The test of each switch, or the `floor` that it is.
    pub switches: Vec<Id>,
    /// The values of those.
    pub tests: Program,
    /// For each read that is a node of a quadrature, in order, the width of its panel.
    pub widths: Program,
    /// The rate at which each memory fades.
    pub decays: Program,
    /// With space, the length of the interval and then the diffusion of each state.
    pub diffusion: Program,
    pub(crate) integrals: Vec<Id>,
    /// Whether some states are logarithms, whose exponentials may leave the range of `f64`.
    pub(crate) has_logarithms: bool,
    pub(super) ledger: OnceLock<Ledger>,
    quantities: OnceLock<Program>,
    pub(crate) constants: Program,
    pub(crate) history: Vec<Program>,
    pub(crate) kernels: Kernels,
    read_slots: HashMap<Node, usize>,
    switch_slots: HashMap<Id, usize>,
}

impl Structure {
    /// Adds to `slots` whatever else the equations and events need, and calls `compile` with
    /// the right-hand side as a function of the frame.
    pub(crate) fn new(
        mut blueprint: Blueprint,
        mut slots: Slots,
        compile: impl FnOnce(Program, Layout) -> Kernels,
    ) -> Self {
        let spread = blueprint.space.clone().map_or(Vec::new(), |space| {
            [vec![blueprint.graph.add(Node::Sub(space.ends[1], space.ends[0]))], space.diffusion]
                .concat()
        });
        let graph = &blueprint.graph;
        slots.complete(&blueprint);
        let nodes = blueprint.windows.iter().flat_map(|window| &window.nodes);
        let nodes: HashMap<Id, QuadratureNode> = nodes.map(|node| (node.lag, *node)).collect();
        let can_be_neutral = blueprint.tangents.as_ref().is_none_or(|tangents| tangents.is_neutral);
        let reads: Vec<Read> = (slots.reads.iter())
            .filter_map(|&node| match graph.node(node) {
                Node::Read { state, rate, lag } => Some(Read {
                    state,
                    rate,
                    lag,
                    variable: !graph.is_fixed(lag),
                    quadrature: nodes.get(&lag).copied(),
                    is_neutral: rate && can_be_neutral,
                    node,
                }),
                _ => None,
            })
            .collect();
        let layout = Layout::new(
            blueprint.states.len(),
            reads.len(),
            slots.switches.len(),
            slots.constants.len() + slots.integrals.len(),
        );
        let widths: Vec<Id> =
            reads.iter().filter_map(|read| Some(read.quadrature?.width)).collect();
        let decays: Vec<Id> = blueprint.memories.iter().map(|memory| memory.decay).collect();
        let kernels = compile(slots.frame_program(&blueprint, layout), layout);
        // Reversed, so that a read or switch that has several slots maps to its first.
        let read_slots = slots.reads.iter().enumerate().rev().map(|(i, &id)| (graph.node(id), i));
        let switch_slots = slots.switches.iter().enumerate().rev().map(|(i, &id)| (id, i));
        let mut structure = Self {
            read_slots: read_slots.collect(),
            switch_slots: switch_slots.collect(),
            constants: Program::new(graph, &slots.constants, |_| None),
            history: blueprint.history.iter().map(|&id| history_program(graph, id)).collect(),
            widths: graph.program(&widths),
            decays: graph.program(&decays),
            diffusion: graph.program(&spread),
            integrals: slots.integrals,
            has_logarithms: false,
            switches: slots.switches,
            rates: Program::default(),
            equilibrium: Program::default(),
            weights: Program::default(),
            lags: Program::default(),
            tests: Program::default(),
            ledger: OnceLock::new(),
            quantities: OnceLock::new(),
            blueprint,
            reads,
            kernels,
        };
        structure.rates = structure.program(&structure.blueprint.rates);
        structure.tests = structure.program(&structure.switches);
        structure.equilibrium = structure.program(&structure.blueprint.equilibrium_equations());
        let weights = structure.blueprint.laws.iter().flat_map(|law| &law.weights);
        structure.weights = structure.program(&Vec::from_iter(weights.map(|weight| weight.1)));
        structure.lags = structure.program(&Vec::from_iter(structure.reads.iter().map(|r| r.lag)));
        structure
    }

    /// The structure of equations that have no code of their own.
    pub(crate) fn of_blueprint(blueprint: Blueprint, logarithmic: bool) -> Self {
        let compile = |code, layout| Kernels::of_program(code, layout, logarithmic);
        Self { has_logarithms: logarithmic, ..Self::new(blueprint, Slots::default(), compile) }
    }

    /// The same equations, from a blueprint that differs only in its history.
    pub(super) fn with_history_of(&self, blueprint: Blueprint) -> Self {
        let history =
            blueprint.history.iter().map(|&id| history_program(&blueprint.graph, id)).collect();
        Self { history, blueprint, ledger: OnceLock::new(), ..self.clone() }
    }

    /// Whether the equations read the past through the quadrature of an integral.
    pub fn has_windows(&self) -> bool {
        !self.widths.outputs().is_empty()
    }

    /// The code for some expressions of this model.
    pub fn program(&self, outputs: &[Id]) -> Program {
        let graph = &self.blueprint.graph;
        Program::new(graph, outputs, |id| match graph.node(id) {
            read @ Node::Read { .. } => self.read_slots.get(&read).copied(),
            Node::Integral { .. } => self.integrals.iter().position(|&other| other == id),
            _ => self.switch_slots.get(&switch_of(graph, id)?).copied(),
        })
    }

    /// The code for the named quantities.
    pub(super) fn quantities(&self) -> &Program {
        let ids = || Vec::from_iter(self.blueprint.quantities.iter().map(|(_, id)| *id));
        self.quantities.get_or_init(|| self.program(&ids()))
    }

    /// The delayed value in a slot as text, such as `x(t - tau)`.
    pub fn read_text(&self, slot: usize) -> String {
        let Read { state, lag, .. } = self.reads[slot];
        format!("{}(t - {})", self.blueprint.states[state], self.blueprint.printer().factor(lag))
    }

    /// Each distinct lag as text, in the order of their nodes, and in brackets if it is a sum.
    pub fn lag_texts(&self) -> Vec<String> {
        let lags: BTreeSet<Id> = self.reads.iter().map(|read| read.lag).collect();
        lags.into_iter().map(|lag| self.blueprint.printer().factor(lag)).collect()
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout::new(
            self.blueprint.states.len(),
            self.reads.len(),
            self.switches.len(),
            self.constants.outputs().len() + self.integrals.len(),
        )
    }

    /// The length of a frame.
    pub(crate) fn frame_width(&self) -> usize {
        self.layout().end
    }
}

/// A history's code. Its outputs are the value, then the test of each switch by slot.
fn history_program(graph: &Graph, value: Id) -> Program {
    let switches =
        graph.needed(&[value], |_| false).into_iter().filter_map(|id| switch_of(graph, id));
    let mut outputs = vec![value];
    outputs.extend(switches.filter(|&test| graph.uses_time(test)));
    Program::new(graph, &outputs, |id| {
        let test = switch_of(graph, id)?;
        outputs[1..].iter().position(|&other| other == test)
    })
}

/// Where each part of a frame starts. The time is at 0 and the states start at 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) reads: usize,
    pub(crate) modes: usize,
    pub(crate) constants: usize,
    /// Where the constants and the integrals after them end.
    pub(crate) end: usize,
}

impl Layout {
    fn new(states: usize, reads: usize, switches: usize, constants: usize) -> Self {
        let modes = 1 + states + reads;
        Self {
            reads: 1 + states,
            modes,
            constants: modes + switches,
            end: modes + switches + constants,
        }
    }
}

impl Slots {
    fn complete(&mut self, blueprint: &Blueprint) {
        let graph = &blueprint.graph;
        let mut roots =
            [&blueprint.rates[..], &self.reads, &self.switches, &blueprint.watched].concat();
        roots.extend(blueprint.events.iter().flat_map(Event::expressions));
        roots.extend(blueprint.laws.iter().map(|law| law.balance));
        let mut reads: HashSet<Id> = self.reads.iter().copied().collect();
        let mut switches: HashSet<Id> = self.switches.iter().copied().collect();
        for id in graph.needed(&roots, |id| graph.is_integral(id)) {
            self.integrals.extend(graph.is_integral(id).then_some(id));
            if matches!(graph.node(id), Node::Read { .. }) && reads.insert(id) {
                self.reads.push(id);
            }
            let test = switch_of(graph, id).filter(|&test| !graph.is_fixed(test));
            self.switches.extend(test.filter(|&test| switches.insert(test)));
        }
        let is_constant = |id| matches!(graph.node(id), Node::Constant { .. });
        let is_input = |id| graph.is_fixed(id) || reads.contains(&id) || graph.is_integral(id);
        let known: HashSet<Id> = self.constants.iter().copied().collect();
        let hoisted = graph.needed(&blueprint.rates, is_input).into_iter();
        (self.constants).extend(
            hoisted.filter(|&id| graph.is_fixed(id) && !is_constant(id) && !known.contains(&id)),
        );
    }

    /// The rates as a function of the frame, whose entries appear as [`Node::State`]s.
    fn frame_program(&self, blueprint: &Blueprint, layout: Layout) -> Program {
        let graph = &blueprint.graph;
        let inputs: HashMap<Id, usize> = (self.reads.iter().copied().zip(layout.reads..))
            .chain(self.constants.iter().chain(&self.integrals).copied().zip(layout.constants..))
            .collect();
        let modes: HashMap<Id, usize> = self.switches.iter().copied().zip(layout.modes..).collect();
        let (mut framed, mut places) = (graph.emptied(), HashMap::new());
        for id in graph.needed(&blueprint.rates, |id| inputs.contains_key(&id)) {
            let node = match graph.node(id) {
                _ if let Some(&slot) = inputs.get(&id) => Node::State(slot),
                Node::Apply(Function::Floor, _) if let Some(&slot) = modes.get(&id) => {
                    Node::State(slot)
                }
                Node::Time => Node::State(0),
                Node::State(index) => Node::State(1 + index),
                Node::Select { test, negative, otherwise }
                    if let Some(&slot) = modes.get(&test) =>
                {
                    let test = framed.add(Node::State(slot));
                    Node::Select {
                        test,
                        negative: places[&negative],
                        otherwise: places[&otherwise],
                    }
                }
                node => node.map(|operand| places[&operand]),
            };
            places.insert(id, framed.add(node));
        }
        let outputs: Vec<Id> = blueprint.rates.iter().map(|id| places[id]).collect();
        Program::new(&framed, &outputs, |_| None)
    }
}
