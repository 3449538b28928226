//! A model's expressions, whatever they were written in.

use super::Event;
use super::anatomy::Law;
use super::distributed::{Memory, Window};
use super::sensitivity::Tangents;
use dde_math::{Graph, Id, Node, Printer};

/// An event in terms of a graph.
pub type EventRule = Event<Id>;

/// A model's expressions.
#[derive(Clone, Debug, Default)]
pub struct Blueprint {
    /// The model's name.
    pub name: String,
    /// A one-line description.
    pub description: String,
    /// The names of the states.
    pub states: Vec<String>,
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// Which states are never negative; `None` leaves it to be inferred.
    pub positive: Option<Vec<bool>>,
    /// The graph that every [`Id`] here refers to.
    pub graph: Graph,
    /// The derivative of each state.
    pub rates: Vec<Id>,
    /// The history of each state.
    pub history: Vec<Id>,
    /// The starting values that differ from the history.
    pub initial: Vec<Option<Id>>,
    /// The events.
    pub events: Vec<EventRule>,
    /// Named expressions.
    pub quantities: Vec<(String, Id)>,
    /// The interval on which the states diffuse.
    pub space: Option<Space>,
    /// The factor of each state's noise; empty if there is none.
    pub noise: Vec<Id>,
    /// The period with which the equations repeat in time.
    pub period: Option<Id>,
    /// Places where the text of the model may not mean what was intended.
    pub cautions: Vec<String>,
    /// The histories and inputs that are given as samples.
    pub sampled: Vec<Sampled>,
    /// The quantities that are held constant. Only the equations for the analyses have any.
    pub laws: Vec<Law>,
    /// If there are laws, the rates in their simplest form. They equal `rates` where the laws hold.
    pub given_rates: Vec<Id>,
    /// The states that stand for endless integrals.
    pub memories: Vec<Memory>,
    /// The other integrals, which have been replaced by their quadrature.
    pub windows: Vec<Window>,
    /// The expressions before that replacement, if there was one.
    pub exact: Option<Expressions>,
    /// The expressions before memories were added too, if there are integrals.
    pub written: Option<Expressions>,
    /// The values of the gamma function with their arguments, so that they can be shown by name.
    pub gammas: Vec<(Id, Id)>,
    /// The size of each state for the default tolerance, if it is not that at the start.
    pub scales: Vec<f64>,
    /// Expressions whose reads and switches a run must follow, though no rate needs them.
    pub watched: Vec<Id>,
    /// How the times of jumps move, if later states are the derivatives of the first ones.
    pub tangents: Option<Tangents>,
}

/// An interval with no flux through its ends.
#[derive(Clone, Debug)]
pub struct Space {
    /// The name of the coordinate.
    pub coordinate: String,
    /// The ends of the interval.
    pub ends: [Id; 2],
    /// The diffusion coefficient of each state.
    pub diffusion: Vec<Id>,
}

/// A history or an input that is given as samples.
#[derive(Clone, Debug)]
pub struct Sampled {
    /// The name of the state or the input.
    pub name: String,
    /// The state, if it is a history.
    pub history_of: Option<usize>,
    /// The first time and the last.
    pub times: [f64; 2],
}

/// The expressions of a blueprint that can hold integrals.
#[derive(Clone, Debug)]
pub struct Expressions {
    pub(crate) rates: Vec<Id>,
    quantities: Vec<(String, Id)>,
    pub(super) events: Vec<EventRule>,
    noise: Vec<Id>,
}

impl Expressions {
    pub(super) fn visit(&mut self, visit: &mut dyn FnMut(&mut Id)) {
        let quantities = self.quantities.iter_mut().map(|quantity| &mut quantity.1);
        self.rates.iter_mut().chain(quantities).chain(&mut self.noise).for_each(&mut *visit);
        for event in &mut self.events {
            *event = event.map(|&(mut id)| {
                visit(&mut id);
                id
            });
        }
    }
}

/// Replaces nodes in all the expressions that `visit` shows.
pub(super) fn rewrite_each(
    graph: &mut Graph,
    mut visit: impl FnMut(&mut dyn FnMut(&mut Id)),
    replace: impl FnMut(&mut Graph, Node) -> Option<Id>,
) {
    let mut roots = Vec::new();
    visit(&mut |id| roots.push(*id));
    let mut copies = graph.rewrite(&roots, replace).into_iter();
    visit(&mut |id| *id = copies.next().unwrap_or(*id));
}

impl Blueprint {
    /// The rates in their simplest form.
    pub fn simplest_rates(&self) -> &[Id] {
        if self.laws.is_empty() { &self.rates } else { &self.given_rates }
    }

    /// The equations of an equilibrium, one for each state: its rate, or the law that determines it.
    pub(super) fn equilibrium_equations(&self) -> Vec<Id> {
        let mut equations = self.simplest_rates().to_vec();
        self.laws.iter().for_each(|law| equations[law.pivot] = law.balance);
        equations
    }

    pub(super) fn printer(&self) -> Printer<'_> {
        let Self { graph, states, parameters, quantities, .. } = self;
        Printer { graph, states, parameters, named: quantities }
    }

    /// The value of an expression in the parameters.
    pub fn value(&self, id: Id, parameters: &[f64]) -> f64 {
        self.graph.program(&[id]).at_rest(0.0, parameters, &[])[0]
    }

    pub(super) fn expressions(&self) -> Expressions {
        Expressions {
            rates: self.rates.clone(),
            quantities: self.quantities.clone(),
            events: self.events.clone(),
            noise: self.noise.clone(),
        }
    }

    pub(super) fn set_expressions(&mut self, expressions: Expressions) {
        Expressions {
            rates: self.rates,
            quantities: self.quantities,
            events: self.events,
            noise: self.noise,
        } = expressions;
    }

    pub(super) fn remove_noise(&mut self) {
        self.noise.clear();
        self.exact.iter_mut().for_each(|exact| exact.noise.clear());
    }

    /// The same with integrals in place of their quadrature.
    pub fn exactly(&self) -> Self {
        let mut blueprint = Self { windows: Vec::new(), ..self.clone() };
        if let Some(exact) = blueprint.exact.take() {
            blueprint.set_expressions(exact);
        }
        blueprint
    }

    /// Replaces nodes in every expression but those that are kept as written.
    pub(super) fn rewrite(&mut self, replace: impl FnMut(&mut Graph, Node) -> Option<Id>) {
        let (mut graph, mut expressions) = (std::mem::take(&mut self.graph), self.expressions());
        let visit_all = |visit: &mut dyn FnMut(&mut Id)| {
            expressions.visit(visit);
            self.exact.iter_mut().for_each(|exact| exact.visit(visit));
            self.memories.iter_mut().for_each(|memory| memory.visit(visit));
            self.windows.iter_mut().for_each(|window| window.visit(visit));
            for law in &mut self.laws {
                visit(&mut law.balance);
                visit(&mut law.level);
                law.weights.iter_mut().for_each(|weight| visit(&mut weight.1));
            }
            if let Some(space) = &mut self.space {
                space.ends.iter_mut().chain(&mut space.diffusion).for_each(&mut *visit);
            }
            let start = self.history.iter_mut().chain(self.initial.iter_mut().flatten());
            start
                .chain(&mut self.given_rates)
                .chain(&mut self.period)
                .chain(&mut self.watched)
                .for_each(visit);
        };
        rewrite_each(&mut graph, visit_all, replace);
        self.graph = graph;
        self.set_expressions(expressions);
    }
}
