//! Replaces integrals by composite Gauss-Legendre rules, which turns distributed delays into sums
//! of discrete delays.
//!
//! The range from `a` to `b` is divided into panels with [`PANEL_NODES`] nodes each:
//!
//! ```text
//! ∫[a, b] F(s) ds ≈ ℓ Σⱼ wⱼ F(a + ℓ θⱼ),   ℓ = b - a.
//! ```
//!
//! The nodes `θⱼ` and weights `wⱼ` are numbers, while `a` and `ℓ` stay expressions, so the rule
//! follows limits that depend on parameters or states. If `b` is infinite, the rule is truncated where
//! the kernel has decayed. `ℓ` is then 1, or 1/μ for a kernel with the factor exp(-μs), so that the
//! nodes follow the kernel as μ varies. [`crate::integral`] chooses the panels so that they
//! resolve the kernel.
//!
//! An analysis replaces every integral in this way. A run replaces only the constant ones, and
//! evaluates the others by adaptive quadrature.

use super::gamma_kernels::GammaIntegrand;
use crate::integral::{FitPoint, Kernel, KernelError, SeparatedIntegral};
use crate::model::ModelError;
use crate::model::forms::{
    AnalysisForm, IntegrationForm, QuadratureNode, QuadratureRule, Transformation,
};
use dde_math::{Graph, Id, Node, PANEL, PANEL_NODES, spaced};
use std::collections::HashMap;

/// The largest number of parts into which one refinement splits a panel.
const MAX_PARTS: usize = 64;

/// A panel that contributes less than this fraction of its integral, in magnitude, is not split.
const NEGLIGIBLE_FRACTION: f64 = 1e-11;

/// Adds a constant that is marked as inexact, so that it is neither simplified away nor treated as
/// exact by a proof.
fn rounded(graph: &mut Graph, value: f64) -> Id {
    graph.add(Node::Constant { bits: value.to_bits(), exact: false })
}

/// Adds the inverse of the decay rate of `gamma` to the graph.
fn decay_time(graph: &mut Graph, gamma: &GammaIntegrand) -> Id {
    let one = rounded(graph, 1.0);
    graph.add(Node::Div(one, gamma.rate))
}

impl QuadratureRule {
    /// Builds the rule for the integral of `integrand` from `from` to `to`, on panels with the
    /// given `edges`. With a `gamma` kernel, their unit is its decay time.
    fn new(
        graph: &mut Graph,
        integrand: Id,
        [from, to]: [Id; 2],
        edges: Vec<f64>,
        gamma: Option<&GammaIntegrand>,
    ) -> Self {
        let is_infinite = graph.is_infinite(to);
        let mut length = graph.add(Node::Sub(to, from));
        // An exact 1 would be simplified away, and the sum would merge with any around it.
        if is_infinite || graph.exact_value(length) == Some(1.0) {
            length = rounded(graph, 1.0);
        }
        let mut kernels = Vec::new();
        if let Some(gamma) = gamma {
            length = decay_time(graph, gamma);
            kernels.extend(
                graph
                    .integrand_delays(integrand)
                    .into_iter()
                    .map(|lag| gamma.kernel_of(graph, lag)),
            );
        }
        Self {
            kernels,
            has_moving_kernel: false,
            integrand,
            to,
            from,
            length,
            is_infinite,
            edges,
            terms: Vec::new(),
            sum: integrand,
            nodes: Vec::new(),
        }
        .summed(graph)
    }

    /// Returns the rule with its terms, sum and nodes computed from its edges.
    fn summed(mut self, graph: &mut Graph) -> Self {
        let roots = [vec![self.integrand], graph.integrand_delays(self.integrand)].concat();
        let mut terms = Vec::new();
        self.nodes.clear();
        for (number, ends) in (2..).zip(self.edges.windows(2)) {
            let panel_length = ends[1] - ends[0];
            let fraction = rounded(graph, panel_length);
            let width = graph.add(Node::Mul(self.length, fraction));
            let is_last = self.is_infinite && number == self.edges.len();
            let mut firsts = Vec::new();
            for (index, (node, weight)) in PANEL.nodes.into_iter().zip(PANEL.weights).enumerate() {
                let [node, weight] = [ends[0] + panel_length * node, panel_length * weight]
                    .map(|x| rounded(graph, x));
                let offset = graph.add(Node::Mul(self.length, node));
                let variable = graph.add(Node::Add(self.from, offset));
                let values = graph.substitute_dummy(&roots, variable);
                terms.push(graph.add(Node::Mul(weight, values[0])));
                if index == 0 {
                    firsts = values[1..].to_vec();
                }
                let lags = values[1..].iter().zip(&firsts);
                self.nodes.extend(lags.enumerate().map(|(k, (&lag, &panel))| QuadratureNode {
                    kernel: self.kernels.get(k).copied().flatten(),
                    lag,
                    index,
                    panel,
                    width,
                    is_last,
                }));
            }
        }
        // With a sum for each panel, few operations depend on one node, which makes derivatives fast.
        let panels = Vec::from_iter(terms.chunks(PANEL_NODES).map(|panel| graph.sum(panel)));
        self.sum = graph.sum(&panels);
        self.terms = terms;
        self
    }

    /// Returns the nodes of the exact integral and of its approximation by this rule.
    pub(in crate::model) fn with_integral(&self, graph: &mut Graph) -> [Id; 2] {
        let Self { integrand, from, to, length, sum, .. } = *self;
        [Node::Integral { integrand, from, to }, Node::Mul(length, sum)].map(|node| graph.add(node))
    }
}

/// Returns the factors of `product`, each with its power of 1 or -1. Unlike [`Graph::factors`], it
/// also splits products of parameters.
fn all_factors(graph: &Graph, product: Node) -> Vec<(Id, i32)> {
    /// The limit on the number of factors, since shared subexpressions could make it exponential.
    const MAX_FACTORS: usize = 64;
    let halves = |node: Node, power: i32| match node {
        Node::Mul(a, b) => Some([(b, power), (a, power)]),
        Node::Div(a, b) => Some([(b, -power), (a, power)]),
        _ => None,
    };
    let mut pending: Vec<(Id, i32)> = halves(product, 1).into_iter().flatten().collect();
    let mut found = Vec::new();
    while let Some((id, power)) = pending.pop() {
        match halves(graph.node(id), power).filter(|_| found.len() + pending.len() < MAX_FACTORS) {
            Some(parts) => pending.extend(parts),
            None => found.push((id, power)),
        }
    }
    found
}

/// Cancels the length of one of `rules` from a product that both multiplies and divides by it, or
/// returns `None` if there is nothing to cancel. A mean over an interval then keeps its value as
/// the interval shrinks to a point.
fn without_length(graph: &mut Graph, product: Node, rules: &[QuadratureRule]) -> Option<Id> {
    let mut factors = all_factors(graph, product);
    let cancels = |rule: &&QuadratureRule| {
        [1, -1].iter().all(|&power| factors.contains(&(rule.length, power)))
    };
    let length = rules.iter().find(cancels)?.length;
    for power in [1, -1] {
        factors.remove(factors.iter().position(|&factor| factor == (length, power))?);
    }
    Some(graph.product(&factors))
}

/// The parameter vectors for which the panels of a quadrature rule are chosen.
#[derive(Default)]
pub(in crate::model) struct FitPoints {
    /// The vectors at which the panels must resolve the kernel.
    pub(in crate::model) fitted: Vec<Vec<f64>>,
    /// The vectors between those, at which the panels are checked to a looser tolerance.
    pub(in crate::model) between: Vec<Vec<f64>>,
}

impl FitPoints {
    /// Returns the fit to a single parameter vector.
    pub(in crate::model) fn at(parameters: &[f64]) -> Self {
        Self { fitted: vec![parameters.to_vec()], between: Vec::new() }
    }

    /// Returns the edges of panels that resolve `kernel` at the typical `state`. If the kernel
    /// changes with the state, the panels also resolve it at several multiples of `state`, where
    /// that is possible.
    fn panels(&self, kernel: &Kernel, state: &[f64]) -> Result<Vec<f64>, KernelError> {
        const MULTIPLES: [f64; 4] = [1.0, 0.125, 8.0, 64.0];
        let between = Vec::from_iter(self.between.iter().map(|values| (&values[..], state)));
        let fit = |states: &[Vec<f64>]| {
            let each =
                self.fitted.iter().flat_map(|values| states.iter().map(|x| (&values[..], &x[..])));
            kernel.panels(&each.collect::<Vec<FitPoint<'_>>>(), &between)
        };
        let multiple =
            |factor: f64| state.iter().map(|&x| factor * if x == 0.0 { 1.0 } else { x }).collect();
        match kernel.moves() {
            true => fit(&MULTIPLES.map(multiple)).or_else(|_| fit(&[state.to_vec()])),
            false => fit(&[state.to_vec()]),
        }
    }
}

impl IntegrationForm {
    /// Returns the analysis form, with every integral replaced by a quadrature rule, and without
    /// conservation laws. Fails if a kernel cannot be resolved.
    pub(in crate::model) fn for_analysis(
        &self,
        fit: &FitPoints,
    ) -> Result<AnalysisForm, KernelError> {
        let mut form = self.clone();
        let rules = form.replace_integrals(fit, |_, _| true)?;
        Ok(AnalysisForm {
            expressions: form.expressions,
            transformations: form.transformations,
            chain_variables: form.chain_variables,
            quadratures: rules,
            conservation_laws: Vec::new(),
            simplices: Vec::new(),
        })
    }

    /// Returns an analysis form for estimates of scales and time scales, which must not fail. If a
    /// kernel cannot be resolved, every integral gets a single panel. The error is reported later,
    /// by a computation that needs accurate values.
    pub(in crate::model) fn for_estimates(&self, parameters: &[f64]) -> AnalysisForm {
        let fitted = self.for_analysis(&FitPoints::at(parameters));
        fitted.or_else(|_| self.for_analysis(&FitPoints::default())).unwrap_or_else(|_| {
            AnalysisForm {
                expressions: self.expressions.clone(),
                transformations: self.transformations.clone(),
                chain_variables: self.chain_variables.clone(),
                quadratures: Vec::new(),
                conservation_laws: Vec::new(),
                simplices: Vec::new(),
            }
        })
    }

    /// Returns this form with quadrature rules for the integrals that contain neither a state nor
    /// the time. An integral that contains one of the parameters `changing`, which events change,
    /// is kept unless it lies inside another integral.
    pub(crate) fn without_constant_integrals(
        mut self,
        parameters: &[f64],
        changing: &[usize],
    ) -> Result<Self, KernelError> {
        let mut inside = Vec::new();
        for node in self.graph.nodes().filter(|node| matches!(node, Node::Integral { .. })) {
            node.operands(|operand| inside.push(operand));
        }
        let inside = self.graph.reachable(&inside, |id| !self.graph.uses_integral(id));
        self.replace_integrals(&FitPoints::at(parameters), |graph, id| {
            let is_constant = !graph.uses_any_parameter(&[id], changing) || inside.contains(&id);
            !graph.uses_state(id) && !graph.uses_time(id) && is_constant
        })?;
        Ok(self)
    }

    /// Replaces each integral for which `is_chosen` holds by a quadrature rule, and returns the
    /// rules.
    fn replace_integrals(
        &mut self,
        fit: &FitPoints,
        is_chosen: impl Fn(&Graph, Id) -> bool,
    ) -> Result<Vec<QuadratureRule>, KernelError> {
        if !self.has_integrals() {
            return Ok(Vec::new());
        }
        let state = fit.fitted.first().map_or(Vec::new(), |values| self.typical_state(values));
        let (mut rules, mut failure, count) = (Vec::new(), None, self.parameters.len());
        let replace = |graph: &mut Graph, node: Node| {
            let Node::Integral { integrand, from, to } = node else {
                return without_length(graph, node, &rules);
            };
            let id = graph.add(node);
            is_chosen(graph, id).then_some(())?;
            let gamma = GammaIntegrand::of(graph, node).filter(|gamma| {
                let rate = graph.program(&[gamma.rate]);
                let decays = |values: &Vec<f64>| {
                    let rate = rate.at_constant_state(0.0, values, &[])[0];
                    rate.is_normal() && rate > 0.0
                };
                !fit.fitted.is_empty() && fit.fitted.iter().chain(&fit.between).all(decays)
            });
            // The panels are chosen for the integral over s in units of the decay time.
            let scaled = gamma.as_ref().map_or(id, |gamma| {
                let (unit, dummy) = (decay_time(graph, gamma), graph.add(Node::Dummy));
                let variable = graph.add(Node::Mul(unit, dummy));
                let integrand = graph.substitute_dummy(&[integrand], variable)[0];
                graph.add(Node::Integral { integrand, from, to })
            });
            let separated = SeparatedIntegral::new(graph, scaled, count);
            let kernel = Kernel::new(graph, &separated, count);
            let edges =
                fit.panels(&kernel, &state).inspect_err(|&cause| failure = Some(cause)).ok()?;
            let rule = QuadratureRule {
                has_moving_kernel: kernel.moves(),
                ..QuadratureRule::new(graph, integrand, [from, to], edges, gamma.as_ref())
            };
            let integral = graph.add(Node::Mul(rule.length, rule.sum));
            rules.push(rule);
            Some(integral)
        };
        // Only the expressions are rewritten, so the definitions of chain variables stay integrals.
        self.expressions.rewrite(|_| {}, replace);
        let nodes: usize = rules.iter().map(|rule| rule.terms.len()).sum();
        self.transformations.extend((nodes > 0).then_some(Transformation::Quadrature(nodes)));
        failure.map_or(Ok(rules), Err)
    }
}

impl AnalysisForm {
    /// Returns this form with the panels that are wider than `widest` at the constant solution
    /// `state` subdivided, or `None` if no panel needs that. Panels that contribute a negligible
    /// part of their integral are left alone.
    pub(in crate::model) fn with_narrower_panels(
        &self,
        parameters: &[f64],
        state: &[f64],
        widest: f64,
    ) -> Option<Self> {
        let split = |rule: &QuadratureRule| {
            let length =
                self.graph.program(&[rule.length]).at_constant_state(0.0, parameters, state)[0]
                    .abs();
            let parts = |ends: &[f64]| {
                (((ends[1] - ends[0]) * length / widest).ceil() as usize).clamp(1, MAX_PARTS)
            };
            rule.edges.windows(2).any(|ends| parts(ends) > 1).then_some(())?;
            let terms = self.graph.program(&rule.terms).at_constant_state(0.0, parameters, state);
            let mass = |terms: &[f64]| terms.iter().map(|term| term.abs()).sum::<f64>();
            let mut edges = vec![0.0];
            for (ends, own) in rule.edges.windows(2).zip(terms.chunks(PANEL_NODES)) {
                let parts =
                    if mass(own) < NEGLIGIBLE_FRACTION * mass(&terms) { 1 } else { parts(ends) };
                edges.extend((1..=parts).map(|k| spaced(ends[0], ends[1], k, parts + 1)));
            }
            (edges.len() > rule.edges.len() && !rule.nodes.is_empty()).then_some(edges)
        };
        let finer: Vec<Option<Vec<f64>>> = self.quadratures.iter().map(split).collect();
        finer.iter().any(Option::is_some).then_some(())?;

        let mut form = self.clone();
        let (mut rules, mut sums) = (std::mem::take(&mut form.quadratures), HashMap::new());
        for (rule, edges) in rules.iter_mut().zip(finer) {
            let Some(edges) = edges else { continue };
            let old = form.graph.node(rule.sum);
            *rule = QuadratureRule { edges, ..rule.clone() }.summed(&mut form.expressions.graph);
            sums.insert(old, rule.sum);
        }
        form.rewrite(|_, node| sums.get(&node).copied());
        Some(Self { quadratures: rules, ..form })
    }
}

impl IntegrationForm {
    /// Prepares the form for a run in which events change the parameters `changing`.
    ///
    /// Constant integrals become quadrature rules. For the other integrals, the run is made to
    /// track the subexpressions that do not depend on the integration variable, and the delayed
    /// terms at the finite limits, which show where the solution has kinks.
    pub(in crate::model) fn for_run(
        self,
        parameters: &[f64],
        changing: &[usize],
    ) -> Result<Self, ModelError> {
        let mut form = self.without_constant_integrals(parameters, changing)?;
        let roots = form.dynamics();
        let graph = &mut form.expressions.graph;
        form.watched.extend(graph.integral_arguments(&[&roots[..], &form.watched].concat()));
        for id in graph.varying_integrals(&roots) {
            let Node::Integral { integrand, from, to } = graph.node(id) else { continue };
            for limit in [from, to]
                .into_iter()
                .filter(|&limit| !graph.is_infinite(limit))
                .collect::<Vec<_>>()
            {
                let at_limit = graph.substitute_dummy(&[integrand], limit);
                let causes_kink = |id: &Id| match graph.node(*id) {
                    Node::Delayed { lag, is_derivative: false, .. } => graph.is_fixed(lag),
                    _ => false,
                };
                form.watched
                    .extend(graph.reachable(&at_limit, |_| false).into_iter().filter(causes_kink));
            }
        }
        Ok(form)
    }
}
