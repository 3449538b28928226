//! Recognises an integral against a gamma kernel of any shape:
//!
//! ```text
//! ∫[0, ∞) c sᵖ exp(-μs) g(s) ds
//! ```
//!
//! The factors of such a kernel overflow one by one if the shape p + 1 is large or the mean is far
//! from 1, although their product is moderate. So they are combined into one exponential. An analysis
//! also scales its quadrature nodes by 1/μ, and uses the Laplace transform of the kernel.

use crate::model::forms::{GammaKernel, IntegrationForm};
use dde_math::{Function, Graph, Id, Node};

/// The largest whole power of the delay for which a kernel is left as it is written.
const MAX_PLAIN_POWER: f64 = 8.0;
/// The largest logarithm of a number that is left as a factor.
const MAX_PLAIN_LOGARITHM: f64 = 100.0;
/// The limit on the number of factors, since shared subexpressions could make it exponential.
const MAX_FACTORS: usize = 128;

/// An integrand `exp(logarithm + power·ln s - rate·s)` times other factors.
pub(super) struct GammaIntegrand {
    power: Id,
    /// The decay rate μ.
    pub(super) rate: Id,
    /// The terms of the logarithm of the constant factors that may overflow.
    logarithm: Vec<Id>,
    /// The other factors, each with its power.
    others: Vec<(Id, i32)>,
}

/// Returns the factors of `product`, each with its whole power. Products of parameters are split too.
fn leaves(graph: &Graph, product: Id) -> Vec<(Id, i32)> {
    let (mut pending, mut found) = (vec![(product, 1_i32)], Vec::new());
    while let Some((id, power)) = pending.pop() {
        let may_split = found.len() + pending.len() < MAX_FACTORS;
        match graph.node(id) {
            Node::Mul(a, b) if may_split => pending.extend([(b, power), (a, power)]),
            Node::Div(a, b) if may_split => pending.extend([(b, -power), (a, power)]),
            Node::WholePower(a, exponent)
                if let Some(whole) =
                    power.checked_mul(exponent).filter(|own| own.unsigned_abs() < 1 << 20) =>
            {
                pending.push((a, whole));
            }
            _ => found.push((id, power)),
        }
    }
    found
}

/// Adds `count · id` to the graph.
fn times(graph: &mut Graph, count: i32, id: Id) -> Id {
    let count = graph.number(count.into());
    graph.add(Node::Mul(count, id))
}

/// Adds `factor · ln(argument)` to the graph.
fn times_logarithm(graph: &mut Graph, factor: Id, argument: Id) -> Id {
    let logarithm = graph.add(Node::Apply(Function::Ln, argument));
    graph.add(Node::Mul(factor, logarithm))
}

/// Returns the constant c if `id` is c·s.
fn multiple_of_dummy(graph: &mut Graph, id: Id) -> Option<Id> {
    let [slope, offset] = graph.affine_parts(id)?;
    (graph.uses_dummy(id) && graph.is_fixed(slope) && graph.exact_value(offset) == Some(0.0))
        .then_some(slope)
}

impl GammaIntegrand {
    /// Splits the integrand of `integral`, or returns `None` unless it runs from 0 to infinity and has
    /// an exponential factor with a constant rate.
    pub(super) fn of(graph: &mut Graph, integral: Node) -> Option<Self> {
        let Node::Integral { integrand, from, to } = integral else { return None };
        (graph.is_infinite(to) && graph.exact_value(from) == Some(0.0)).then_some(())?;
        let zero = graph.number(0.0);
        let mut found = Self { power: zero, rate: zero, logarithm: Vec::new(), others: Vec::new() };
        for (factor, count) in leaves(graph, integrand) {
            let is_taken = match graph.node(factor) {
                Node::Dummy => {
                    let exponent = graph.number(count.into());
                    found.take_power(graph, factor, exponent)
                }
                Node::Power(base, exponent) if graph.is_fixed(exponent) => {
                    let exponent = times(graph, count, exponent);
                    found.take_power(graph, base, exponent)
                }
                Node::Apply(Function::Exp, argument) if !graph.uses_state(argument) => {
                    for (term, is_negated) in graph.summands(argument) {
                        found.take_exponential(
                            graph,
                            term,
                            if is_negated { -count } else { count },
                        );
                    }
                    true
                }
                _ => false,
            };
            found.others.extend((!is_taken).then_some((factor, count)));
        }
        (found.rate != zero).then_some(found)
    }

    /// Takes the factor `base^exponent` into the kernel if `base` is a multiple of s. Returns whether
    /// it is.
    fn take_power(&mut self, graph: &mut Graph, base: Id, exponent: Id) -> bool {
        let Some(multiple) = multiple_of_dummy(graph, base) else { return false };
        self.power = graph.add(Node::Add(self.power, exponent));
        if graph.exact_value(multiple) != Some(1.0) {
            self.logarithm.push(times_logarithm(graph, exponent, multiple));
        }
        true
    }

    /// Takes the factor `exp(count · term)`, into the kernel if it belongs there.
    fn take_exponential(&mut self, graph: &mut Graph, term: Id, count: i32) {
        if let Some([slope, offset]) =
            graph.affine_parts(term).filter(|parts| parts.iter().all(|&part| graph.is_fixed(part)))
        {
            let slope = times(graph, count, slope);
            self.rate = graph.add(Node::Sub(self.rate, slope));
            self.logarithm.push(times(graph, count, offset));
            return;
        }
        let (fixed, varying): (Vec<_>, Vec<_>) =
            leaves(graph, term).into_iter().partition(|own| graph.is_fixed(own.0));
        let exponent = graph.product(&fixed);
        let exponent = times(graph, count, exponent);
        let is_power = match varying[..] {
            [(only, 1)] if let Node::Apply(Function::Ln, base) = graph.node(only) => {
                self.take_power(graph, base, exponent)
            }
            _ => false,
        };
        if !is_power {
            let argument = times(graph, count, term);
            self.others.push((graph.add(Node::Apply(Function::Exp, argument)), 1));
        }
    }

    /// Takes the constant `factor^count` into the kernel if it may overflow, and returns the power of
    /// `factor` that is left. Such a factor is a very large or small number, a power of what the rate
    /// is made of, or an exponential in the shape, as the gamma function has.
    fn absorb(&mut self, graph: &mut Graph, factor: Id, count: i32) -> i32 {
        let is_made_as = |graph: &Graph, id: Id, whole: Id| {
            let parameters = graph.parameters_in(&[whole]);
            graph.is_fixed(id)
                && graph.parameters_in(&[id]).iter().all(|own| parameters.contains(own))
        };
        let (term, left) = match graph.node(factor) {
            Node::Power(base, exponent)
                if is_made_as(graph, base, self.rate) && graph.is_fixed(exponent) =>
            {
                let exponent = times(graph, count, exponent);
                (times_logarithm(graph, exponent, base), 0)
            }
            Node::Apply(Function::Exp, argument) if is_made_as(graph, argument, self.power) => {
                (times(graph, count, argument), 0)
            }
            Node::Constant { bits, .. }
                if f64::from_bits(bits).ln().abs() > MAX_PLAIN_LOGARITHM =>
            {
                let exponent = graph.number(count.into());
                (times_logarithm(graph, exponent, factor), 0)
            }
            // The square has a logarithm whatever the sign of the factor.
            _ if f64::from(count).abs() > MAX_PLAIN_POWER
                && is_made_as(graph, factor, self.rate) =>
            {
                let (square, half) =
                    (graph.add(Node::WholePower(factor, 2)), graph.number((count / 2).into()));
                (times_logarithm(graph, half, square), count % 2)
            }
            _ => return count,
        };
        self.logarithm.push(term);
        left
    }

    /// Returns the integrand with the kernel as one exponential.
    fn combined(mut self, graph: &mut Graph) -> Id {
        let (constant, dummy) = (graph.sum(&self.logarithm), graph.add(Node::Dummy));
        let (growth, decay) =
            (times_logarithm(graph, self.power, dummy), graph.add(Node::Mul(self.rate, dummy)));
        let rising = graph.add(Node::Add(constant, growth));
        let exponent = graph.add(Node::Sub(rising, decay));
        self.others.insert(0, (graph.add(Node::Apply(Function::Exp, exponent)), 1));
        graph.product(&self.others)
    }

    /// Returns the gamma distribution of the delay `lag` of the integrand. Returns `None` unless `lag`
    /// is s plus a constant, and the other factors depend on s through delays alone.
    pub(super) fn kernel_of(&self, graph: &mut Graph, lag: Id) -> Option<GammaKernel> {
        let others = Vec::from_iter(self.others.iter().map(|own| own.0));
        let outside_delays =
            graph.reachable(&others, |id| matches!(graph.node(id), Node::Delayed { .. }));
        outside_delays.into_iter().all(|id| graph.node(id) != Node::Dummy).then_some(())?;
        let [slope, offset] = graph.affine_parts(lag)?;
        let one = graph.number(1.0);
        (graph.exact_value(slope) == Some(1.0) && graph.is_fixed(offset)).then(|| GammaKernel {
            shape: graph.add(Node::Add(self.power, one)),
            rate: self.rate,
            offset,
        })
    }
}

impl IntegrationForm {
    /// Returns this form with the factors of each gamma kernel combined into one exponential.
    pub(in crate::model) fn with_combined_kernels(mut self) -> Self {
        if self.has_integrals() {
            self.expressions.rewrite(|_| {}, with_combined_kernel);
        }
        self
    }
}

/// Returns the replacement for an integral with a gamma kernel, or for a product that has such an
/// integral and constants that belong to its kernel. Returns `None` for any other node.
fn with_combined_kernel(graph: &mut Graph, node: Node) -> Option<Id> {
    let id = graph.add(node);
    (matches!(node, Node::Integral { .. } | Node::Mul(..) | Node::Div(..))
        && graph.uses_integral(id))
    .then_some(())?;
    let mut factors = leaves(graph, id);
    let position = factors.iter().position(|own| own.1 == 1 && graph.is_integral(own.0))?;
    let integral @ Node::Integral { from, to, .. } = graph.node(factors.remove(position).0) else {
        return None;
    };
    let is_plain = |power: f64| power.fract() == 0.0 && power <= MAX_PLAIN_POWER;
    let mut found = GammaIntegrand::of(graph, integral)
        .filter(|own| !graph.exact_value(own.power).is_some_and(is_plain))?;
    let mut left = Vec::from_iter(
        factors.iter().map(|&(factor, count)| (factor, found.absorb(graph, factor, count))),
    );
    (factors.is_empty() || left != factors).then_some(())?;
    let integrand = found.combined(graph);
    left.push((graph.add(Node::Integral { integrand, from, to }), 1));
    Some(graph.product(&left))
}
