//! Integrals as sums over the nodes of Gauss's rule.

use crate::integral::{Kernel, Unresolved};
use crate::model::blueprint::rewrite_each;
use crate::model::{Blueprint, Structure};
use dde_math::{Graph, Id, Node, PANEL, PANEL_NODES, spaced};
use std::collections::HashMap;

/// A panel is split into at most this many parts at a time.
const MOST_PARTS: usize = 64;

/// One that holds less than this fraction of its integral is not split.
const FAINT: f64 = 1e-11;

/// An integral and its quadrature.
#[derive(Clone, Debug)]
pub struct Window {
    integrand: Id,
    from: Id,
    /// The unit of the edges: the length of the window, or 1 for an endless one.
    length: Id,
    is_endless: bool,
    edges: Vec<f64>,
    /// What each node adds to the sum.
    terms: Vec<Id>,
    /// The integral over `length`.
    pub(crate) sum: Id,
    pub(crate) nodes: Vec<QuadratureNode>,
}

/// A lag that is a node of a window.
#[derive(Clone, Copy, Debug)]
pub struct QuadratureNode {
    pub(crate) lag: Id,
    /// Its place in its panel.
    pub place: usize,
    /// The lag at the first node of that panel, which tells the panels apart.
    pub panel: Id,
    /// The width of that panel.
    pub width: Id,
    /// Whether the panel is the last before an endless kernel is cut off.
    pub is_last: bool,
}

/// A number that is known only to rounding.
fn rounded(graph: &mut Graph, value: f64) -> Id {
    graph.add(Node::Constant { bits: value.to_bits(), exact: false })
}

impl Window {
    fn new(graph: &mut Graph, integrand: Id, [from, to]: [Id; 2], edges: Vec<f64>) -> Self {
        let is_endless = graph.is_infinite(to);
        let mut length = graph.add(Node::Sub(to, from));
        // An exact 1 would be simplified away, and the sum would merge with any around it.
        if is_endless || graph.exact(length) == Some(1.0) {
            length = rounded(graph, 1.0);
        }
        Self {
            integrand,
            from,
            length,
            is_endless,
            edges,
            terms: Vec::new(),
            sum: integrand,
            nodes: Vec::new(),
        }
        .summed(graph)
    }

    /// The same with the sum and the nodes that its edges give.
    fn summed(mut self, graph: &mut Graph) -> Self {
        let roots = [vec![self.integrand], graph.moving_lags(self.integrand)].concat();
        let mut terms = Vec::new();
        self.nodes.clear();
        for (number, ends) in (2..).zip(self.edges.windows(2)) {
            let span = ends[1] - ends[0];
            let fraction = rounded(graph, span);
            let width = graph.add(Node::Mul(self.length, fraction));
            let is_last = self.is_endless && number == self.edges.len();
            let mut firsts = Vec::new();
            for (place, (node, weight)) in PANEL.nodes.into_iter().zip(PANEL.weights).enumerate() {
                let [node, weight] =
                    [ends[0] + span * node, span * weight].map(|x| rounded(graph, x));
                let offset = graph.add(Node::Mul(self.length, node));
                let variable = graph.add(Node::Add(self.from, offset));
                let values = graph.substituted(&roots, variable);
                terms.push(graph.add(Node::Mul(weight, values[0])));
                if place == 0 {
                    firsts = values[1..].to_vec();
                }
                let lags = values[1..].iter().zip(&firsts);
                self.nodes.extend(lags.map(|(&lag, &panel)| QuadratureNode {
                    lag,
                    place,
                    panel,
                    width,
                    is_last,
                }));
            }
        }
        self.sum = graph.sum(&terms);
        self.terms = terms;
        self
    }

    pub(in crate::model) fn visit(&mut self, visit: &mut dyn FnMut(&mut Id)) {
        let nodes = self
            .nodes
            .iter_mut()
            .flat_map(|node| [&mut node.lag, &mut node.panel, &mut node.width]);
        nodes
            .chain(&mut self.terms)
            .chain([&mut self.integrand, &mut self.from, &mut self.length, &mut self.sum])
            .for_each(visit);
    }
}

/// The factors of a product, those in the parameters included.
fn all_factors(graph: &Graph, product: Node) -> Vec<(Id, i32)> {
    const MOST_FACTORS: usize = 64;
    let halves = |node: Node, power: i32| match node {
        Node::Mul(a, b) => Some([(b, power), (a, power)]),
        Node::Div(a, b) => Some([(b, -power), (a, power)]),
        _ => None,
    };
    let mut pending: Vec<(Id, i32)> = halves(product, 1).into_iter().flatten().collect();
    let mut found = Vec::new();
    while let Some((id, power)) = pending.pop() {
        match halves(graph.node(id), power).filter(|_| found.len() + pending.len() < MOST_FACTORS) {
            Some(parts) => pending.extend(parts),
            None => found.push((id, power)),
        }
    }
    found
}

/// A product without the length of a window that it both multiplies and divides by. A mean over
/// a window then keeps its value as the window shrinks to a point.
fn without_length(graph: &mut Graph, product: Node, windows: &[Window]) -> Option<Id> {
    let mut factors = all_factors(graph, product);
    let cancels =
        |window: &&Window| [1, -1].iter().all(|&power| factors.contains(&(window.length, power)));
    let length = windows.iter().find(cancels)?.length;
    for power in [1, -1] {
        factors.remove(factors.iter().position(|&factor| factor == (length, power))?);
    }
    Some(graph.product(&factors))
}

impl Blueprint {
    /// The same with every integral replaced by a quadrature that serves each of these parameter vectors.
    pub(super) fn with_windows(&self, samples: &[Vec<f64>]) -> Result<Self, Unresolved> {
        let mut blueprint = self.clone();
        blueprint.exact = Some(self.expressions());
        blueprint.windows = blueprint.expand(samples, |_, _| true)?;
        Ok(blueprint)
    }

    /// The same with one panel for each integral, for equations that are only run.
    pub(in crate::model) fn with_rough_windows(self) -> Self {
        if self.has_integrals() { self.with_windows(&[]).unwrap_or(self) } else { self }
    }

    /// The same without the integrals that depend on the parameters alone.
    pub(crate) fn without_constant_integrals(
        mut self,
        parameters: &[f64],
    ) -> Result<Self, Unresolved> {
        self.expand(&[parameters.to_vec()], |graph, id| {
            !graph.uses_state(id) && !graph.uses_time(id)
        })?;
        Ok(self)
    }

    fn expand(
        &mut self,
        samples: &[Vec<f64>],
        is_chosen: fn(&Graph, Id) -> bool,
    ) -> Result<Vec<Window>, Unresolved> {
        let state = samples.first().map_or(Vec::new(), |parameters| self.typical_state(parameters));
        let (mut windows, mut failure) = (Vec::new(), None);
        let replace = |graph: &mut Graph, node: Node| {
            let Node::Integral { integrand, from, to } = node else {
                return without_length(graph, node, &windows);
            };
            let id = graph.add(node);
            is_chosen(graph, id).then_some(())?;
            let edges = Kernel::new(graph, id, self.parameters.len()).panels(samples, &state);
            let window = Window::new(
                graph,
                integrand,
                [from, to],
                edges.inspect_err(|&cause| failure = Some(cause)).ok()?,
            );
            let integral = graph.add(Node::Mul(window.length, window.sum));
            windows.push(window);
            Some(integral)
        };
        let mut expressions = self.expressions();
        rewrite_each(&mut self.graph, |visit| expressions.visit(visit), replace);
        self.set_expressions(expressions);
        failure.map_or(Ok(windows), Err)
    }
}

impl Structure {
    /// The same equations with no panel wider than `widest` at this constant state; `None` if they
    /// have none that is.
    pub fn with_finer_windows(
        &self,
        parameters: &[f64],
        state: &[f64],
        widest: f64,
    ) -> Option<Self> {
        let given = &self.blueprint;
        let split = |window: &Window| {
            let length =
                given.graph.program(&[window.length]).at_rest(0.0, parameters, state)[0].abs();
            let parts = |ends: &[f64]| {
                (((ends[1] - ends[0]) * length / widest).ceil() as usize).clamp(1, MOST_PARTS)
            };
            window.edges.windows(2).any(|ends| parts(ends) > 1).then_some(())?;
            let terms = given.graph.program(&window.terms).at_rest(0.0, parameters, state);
            let mass = |terms: &[f64]| terms.iter().map(|term| term.abs()).sum::<f64>();
            let mut edges = vec![0.0];
            for (ends, own) in window.edges.windows(2).zip(terms.chunks(PANEL_NODES)) {
                let parts = if mass(own) < FAINT * mass(&terms) { 1 } else { parts(ends) };
                edges.extend((1..=parts).map(|k| spaced(ends[0], ends[1], k, parts + 1)));
            }
            (edges.len() > window.edges.len() && !window.nodes.is_empty()).then_some(edges)
        };
        let finer: Vec<Option<Vec<f64>>> = given.windows.iter().map(split).collect();
        finer.iter().any(Option::is_some).then_some(())?;

        let mut blueprint = given.clone();
        let (mut windows, mut sums) = (std::mem::take(&mut blueprint.windows), HashMap::new());
        for (window, edges) in windows.iter_mut().zip(finer) {
            let Some(edges) = edges else { continue };
            let old = blueprint.graph.node(window.sum);
            *window = Window { edges, ..window.clone() }.summed(&mut blueprint.graph);
            sums.insert(old, window.sum);
        }
        blueprint.rewrite(|_, node| sums.get(&node).copied());
        blueprint.windows = windows;
        Some(Self::of_blueprint(blueprint, self.has_logarithms))
    }
}
