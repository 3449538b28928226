//! The two replacements for a distributed delay: linear-chain variables and quadrature rules.
//!
//! `transform/linear_chains.rs` and `transform/quadrature.rs` build them, and give the formulas.

use super::expressions::Visitor;
use dde_math::Id;

/// A state added by the linear chain trick: the convolution of a signal's past with a gamma kernel
/// of decay rate μ, which may oscillate with frequency ω.
#[derive(Clone, Debug)]
pub struct ChainVariable {
    /// The index of the variable among the states.
    pub state: usize,
    /// The decay rate μ of the kernel.
    pub decay: Id,
    /// The imaginary part of the characteristic root `-μ + i·frequency` that the variable adds. It
    /// is ω for the real part of a convolution, and -ω for the imaginary part.
    pub frequency: Id,
    /// The value that the variable would have if the signal had always had the value that is now
    /// entering the chain.
    pub(crate) steady_value: Id,
    /// The convolution as an integral over the past.
    pub(crate) definition: Id,
}

impl ChainVariable {
    /// Calls `visit` on each expression of the variable.
    pub(in crate::model) fn visit(&mut self, visit: Visitor<'_>) {
        let Self { decay, frequency, steady_value, definition, .. } = self;
        [decay, frequency, steady_value, definition].into_iter().for_each(visit);
    }
}

/// An integral over the past, and the composite Gauss rule that approximates it by `length * sum`.
#[derive(Clone, Debug)]
pub struct QuadratureRule {
    /// Whether the nodes that the kernel needs depend on the time or the state. The rule is then
    /// fitted to the history at time 0 and, if possible, to some multiples of it.
    pub has_moving_kernel: bool,
    pub(in crate::model) integrand: Id,
    /// The upper limit, which may be infinite.
    pub(in crate::model) to: Id,
    /// The lower limit.
    pub(in crate::model) from: Id,
    /// The unit of `edges`: `to - from`, or if the upper limit is infinite, the decay time of a gamma
    /// kernel or else 1.
    pub(in crate::model) length: Id,
    /// Whether the upper limit is infinite, so that the rule truncates the integral.
    pub(in crate::model) is_infinite: bool,
    /// The ends of the panels, as distances from the lower limit in units of `length`.
    pub(in crate::model) edges: Vec<f64>,
    /// For each delay of the integrand, its distribution if that is a gamma distribution; empty if
    /// none is.
    pub(in crate::model) kernels: Vec<Option<GammaKernel>>,
    /// The weight times the integrand at each node.
    pub(in crate::model) terms: Vec<Id>,
    /// The sum of `terms`, which approximates the integral divided by `length`.
    pub(crate) sum: Id,
    /// The discrete delays that the rule introduces, one for each node and each delay of the
    /// integrand that depends on the integration variable.
    pub(crate) nodes: Vec<QuadratureNode>,
}

impl QuadratureRule {
    /// Calls `visit` on each expression of the rule.
    pub(in crate::model) fn visit(&mut self, visit: Visitor<'_>) {
        let kernels =
            self.kernels.iter_mut().chain(self.nodes.iter_mut().map(|node| &mut node.kernel));
        for GammaKernel { shape, rate, offset } in kernels.flatten() {
            [shape, rate, offset].into_iter().for_each(&mut *visit);
        }
        let nodes = self
            .nodes
            .iter_mut()
            .flat_map(|node| [&mut node.lag, &mut node.panel, &mut node.width]);
        nodes
            .chain(&mut self.terms)
            .chain([
                &mut self.integrand,
                &mut self.from,
                &mut self.to,
                &mut self.length,
                &mut self.sum,
            ])
            .for_each(visit);
    }
}

/// A delay that is `offset` plus a time with a gamma distribution. Its Laplace transform is
/// `exp(-λ·offset) (1 + λ/rate)^-shape`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GammaKernel {
    pub(crate) shape: Id,
    pub(crate) rate: Id,
    pub(crate) offset: Id,
}

/// A discrete delay that arises as a node of a quadrature rule.
#[derive(Clone, Copy, Debug)]
pub struct QuadratureNode {
    /// The expression for the delay.
    pub(crate) lag: Id,
    /// The index of the node within its panel.
    pub index: usize,
    /// The delay at the first node of the same panel, which identifies the panel.
    pub panel: Id,
    /// The width of the panel.
    pub width: Id,
    /// Whether the panel is the last before an integral to infinity is truncated.
    pub is_last: bool,
    /// The distribution of the delay that the nodes stand for, if it is a gamma distribution.
    pub kernel: Option<GammaKernel>,
}
