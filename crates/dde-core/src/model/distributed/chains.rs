//! The linear chain trick.
//!
//! The mean `yₖ` of a signal `g` under the kernel `μᵏ⁺¹ sᵏ exp(-μs) / k!` obeys
//! `yₖ′ = μ (yₖ₋₁ - yₖ)`, with `g` itself in place of `y₋₁`.

use crate::model::Blueprint;
use crate::model::blueprint::rewrite_each;
use dde_math::{Function, Graph, Id, Node, multiply_out};
use std::collections::HashMap;

/// A higher power of the lag is left to quadrature.
const HIGHEST_POWER: i32 = 30;

/// A state that is a weighted mean of a signal's past.
#[derive(Clone, Debug)]
pub struct Memory {
    /// Its place among the states.
    pub state: usize,
    /// The rate `μ` at which its kernel fades.
    pub decay: Id,
    /// The signal as it enters the chain.
    pub(crate) input: Id,
    /// The mean as an integral.
    pub(crate) definition: Id,
}

impl Memory {
    pub(in crate::model) fn visit(&mut self, visit: &mut dyn FnMut(&mut Id)) {
        [&mut self.decay, &mut self.input, &mut self.definition].into_iter().for_each(visit);
    }
}

/// A term `coefficient · sᵖ exp(-decay · s) · signal` of an integrand.
struct Term {
    coefficient: Id,
    power: i32,
    decay: Id,
    signal: Id,
}

/// Whether an expression depends on the variable only through its reads, and on nothing else
/// that moves.
fn is_signal(graph: &mut Graph, id: Id) -> bool {
    let is_read = |id: Id| matches!(graph.node(id), Node::Read { .. });
    let is_allowed = |id: Id| match graph.node(id) {
        Node::Read { rate, lag, .. } => !rate && graph.uses_dummy(lag) && !graph.uses_state(lag),
        Node::Dummy | Node::State(_) => false,
        _ => true,
    };
    graph.uses_state(id)
        && !graph.uses_time(id)
        && graph.needed(&[id], is_read).into_iter().all(is_allowed)
}

/// The terms of an integrand; `None` unless each has the form of a [`Term`].
fn terms(graph: &mut Graph, integrand: Id) -> Option<Vec<Term>> {
    let mut found = Vec::new();
    for (summand, negated) in graph.summands(integrand) {
        let (signal, kernel): (Vec<_>, Vec<_>) =
            graph.factors(summand).into_iter().partition(|factor| is_signal(graph, factor.0));
        let (signal, kernel) = (graph.product(&signal), graph.product(&kernel));
        for term in multiply_out(graph, kernel) {
            let coefficient =
                if negated { graph.add(Node::Neg(term.coefficient)) } else { term.coefficient };
            let start = Term { coefficient, power: 0, decay: graph.number(0.0), signal };
            let term = term
                .factors
                .into_iter()
                .try_fold(start, |term, factor| term.times(graph, factor))?;
            ((0..=HIGHEST_POWER).contains(&term.power) && graph.exact(term.decay) != Some(0.0))
                .then_some(())?;
            found.push(term);
        }
    }
    // The fading of a term without a signal is vouched for only by a chain.
    let has_chain = |term: &Term| {
        found.iter().any(|other| other.decay == term.decay && graph.uses_state(other.signal))
    };
    found.iter().all(has_chain).then_some(())?;
    Some(found)
}

impl Term {
    fn times(mut self, graph: &mut Graph, (factor, power): (Id, i32)) -> Option<Self> {
        let mut outside = (factor, 0);
        match graph.node(factor) {
            _ if !graph.uses_dummy(factor) => outside.1 = power,
            _ if is_signal(graph, factor) => {
                self.signal = graph.product(&[(self.signal, 1), (factor, power)])
            }
            Node::Dummy => self.power += power,
            Node::Apply(Function::Exp, argument) => {
                let [slope, offset] =
                    graph.line(argument).filter(|line| graph.is_fixed(line[0]))?;
                let times = graph.number(power.into());
                let slope = graph.add(Node::Mul(times, slope));
                self.decay = graph.add(Node::Sub(self.decay, slope));
                if graph.exact(offset) != Some(0.0) {
                    outside = (graph.add(Node::Apply(Function::Exp, offset)), power);
                }
            }
            _ => return None,
        }
        self.coefficient = graph.product(&[(self.coefficient, 1), outside]);
        Some(self)
    }
}

fn factorial(graph: &mut Graph, of: i32) -> Id {
    let factors: Vec<(Id, i32)> = (2..=of).map(|factor| (graph.number(factor.into()), 1)).collect();
    graph.product(&factors)
}

impl Blueprint {
    /// Replaces by memories each integral of the rates that has such a form.
    pub(super) fn add_chains(&mut self) {
        let mut replaced: HashMap<Node, Id> = HashMap::new();
        for id in self.graph.needed(&self.rates, |_| false) {
            let node @ Node::Integral { integrand, from, to } = self.graph.node(id) else {
                continue;
            };
            if !(self.graph.is_infinite(to) && self.graph.is_fixed(from)) {
                continue;
            }
            if let Some(terms) = terms(&mut self.graph, integrand) {
                let parts: Vec<Id> =
                    terms.iter().map(|term| self.by_memories(term, [from, to])).collect();
                replaced.insert(node, self.graph.sum(&parts));
            }
        }
        let mut expressions = self.expressions();
        rewrite_each(
            &mut self.graph,
            |visit| expressions.visit(visit),
            |_, node| replaced.get(&node).copied(),
        );
        self.set_expressions(expressions);
    }

    /// The integral of one term. The binomial theorem moves its power of the lag to the lower limit.
    fn by_memories(&mut self, term: &Term, limits: [Id; 2]) -> Id {
        let Term { coefficient, power, decay, signal } = *term;
        let mut parts = Vec::new();
        let starts_now = self.graph.exact(limits[0]) == Some(0.0);
        for stage in if starts_now { power } else { 0 }..=power {
            let mean = if self.graph.uses_state(signal) {
                self.memory(signal, decay, stage, limits)
            } else {
                signal
            };
            let graph = &mut self.graph;
            let (whole, rest) = (factorial(graph, power), factorial(graph, power - stage));
            parts.push(graph.product(&[
                (whole, 1),
                (rest, -1),
                (limits[0], power - stage),
                (decay, -stage - 1),
                (mean, 1),
            ]));
        }
        let graph = &mut self.graph;
        let mut factors = vec![(coefficient, 1), (graph.sum(&parts), 1)];
        if !starts_now {
            let lost = graph.add(Node::Mul(decay, limits[0]));
            factors.push((graph.add(Node::Apply(Function::Exp, lost)), -1));
        }
        graph.product(&factors)
    }

    /// One stage of a chain, which is added with those before it unless it is there.
    fn memory(&mut self, signal: Id, decay: Id, stage: i32, [from, to]: [Id; 2]) -> Id {
        let graph = &mut self.graph;
        let input = graph.substituted(&[signal], from)[0];
        let variable = graph.add(Node::Dummy);
        let age = graph.add(Node::Sub(variable, from));
        let faded = graph.add(Node::Mul(decay, age));
        let exponent = graph.add(Node::Neg(faded));
        let (weight, divisor) =
            (graph.add(Node::Apply(Function::Exp, exponent)), factorial(graph, stage));
        let integrand =
            graph.product(&[(decay, 1), (faded, stage), (weight, 1), (divisor, -1), (signal, 1)]);
        let definition = graph.add(Node::Integral { integrand, from, to });
        if let Some(known) = self.memories.iter().find(|memory| memory.definition == definition) {
            return graph.add(Node::State(known.state));
        }

        let feed =
            if stage == 0 { input } else { self.memory(signal, decay, stage - 1, [from, to]) };
        let (graph, state) = (&mut self.graph, self.states.len());
        let (own, zero) = (graph.add(Node::State(state)), graph.number(0.0));
        let gap = graph.add(Node::Sub(feed, own));
        self.rates.push(graph.add(Node::Mul(decay, gap)));
        if let Some(positive) = &mut self.positive {
            let subtracts = |id: Id| {
                !graph.is_fixed(id) && matches!(graph.node(id), Node::Sub(..) | Node::Neg(_))
            };
            let is_plain = !graph.needed(&[input], |_| false).into_iter().any(subtracts);
            positive
                .push(is_plain && graph.states_in(&[input]).iter().all(|&state| positive[state]));
        }
        self.memories.push(Memory { state, decay, input, definition });
        self.states.push(format!("memory {}", self.memories.len()));
        self.history.push(zero);
        self.initial.push(None);
        self.noise.extend((!self.noise.is_empty()).then_some(zero));
        self.space.iter_mut().for_each(|space| space.diffusion.push(zero));
        own
    }
}
