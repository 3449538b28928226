//! Whether the equations are smooth about a constant state.
//!
//! Derivatives at the point itself cannot tell. In `((x - x(t - τ))^2)^0.5` the inner derivative
//! is zero there, and hides the kink.

use super::Steady;
use dde_core::Real;
use dde_math::{Dual, Function, Inputs, Interval, Node, Program};

/// A root, power or inverse function of the states.
struct Edge<T> {
    /// Positive inside its domain, and zero where it has no derivative of some order.
    margin: T,
    exponent: T,
}

/// The edges of the operations that the outputs use at a constant state. `branch` tells from a
/// switch's test whether it is negative, or gives `None` if it may be either.
fn edges<T: Real>(
    program: &Program,
    at: &Steady<'_, T>,
    branch: impl Fn(T) -> Option<bool>,
) -> Vec<Edge<T>> {
    let code = program.code();
    let has_edge = |node: &Node| {
        use Function::{Acos, Acosh, Asin, Sqrt};
        matches!(node, Node::Power(..) | Node::Apply(Sqrt | Asin | Acos | Acosh, _))
    };
    if !code.iter().any(has_edge) {
        return Vec::new();
    }
    let values = program.all_at_rest(T::number(0.0), &at.parameters, &at.state);
    let mut moves = vec![false; code.len()];
    for (place, node) in code.iter().enumerate() {
        let mut is_moved = matches!(node, Node::State(_) | Node::Read { .. });
        node.operands(|operand| is_moved |= moves[operand.index()]);
        moves[place] = is_moved;
    }
    let mut is_used = vec![false; code.len()];
    program.outputs().iter().for_each(|output| is_used[output.index()] = true);
    let (mut found, half) = (Vec::new(), T::number(0.5));
    for (place, &node) in code.iter().enumerate().rev() {
        if !(is_used[place] && moves[place]) {
            continue;
        }
        match node {
            Node::Select { test, negative, otherwise } => {
                let is_negative = branch(values[test.index()]);
                is_used[test.index()] = true;
                is_used[negative.index()] |= is_negative != Some(false);
                is_used[otherwise.index()] |= is_negative != Some(true);
            }
            _ => node.operands(|operand| is_used[operand.index()] = true),
        }
        let value = |id: dde_math::Id| values[id.index()];
        found.extend(match node {
            Node::Power(base, exponent) => {
                Some(Edge { margin: value(base), exponent: value(exponent) })
            }
            Node::Apply(Function::Sqrt, a) => Some(Edge { margin: value(a), exponent: half }),
            Node::Apply(Function::Acosh, a) => {
                Some(Edge { margin: value(a) - 1.0, exponent: half })
            }
            Node::Apply(Function::Asin | Function::Acos, a) => {
                Some(Edge { margin: -value(a).powi(2) + 1.0, exponent: half })
            }
            _ => None,
        });
    }
    found
}

impl Steady<'_, Interval> {
    /// Whether the right-hand side and its delays are defined and smooth on a neighbourhood of the
    /// box, with the present and each delayed value varying on their own.
    pub fn is_smooth_nearby(&self) -> bool {
        let widen = |x: &Interval| x.inflated(1e-15 * x.magnitude() + 1e-150);
        let wider = Steady { state: self.state.iter().map(widen).collect(), ..self.clone() };
        let program = &self.structure.rates;
        let rates = program.at_rest(Interval::point(0.0), &wider.parameters, &wider.state);
        let is_inside = |edge: &Edge<Interval>| {
            let is_whole = edge.exponent.width() == 0.0 && edge.exponent.low().fract() == 0.0;
            is_whole || edge.margin.sign() == Some(1)
        };
        let edges = edges(program, &wider, |test| test.sign().map(|sign| sign < 0));
        // A delay that moves with the state must not turn negative nearby.
        let is_defined =
            |(read, lag): (&dde_core::internal::Read, Interval)| !read.variable || lag.low() >= 0.0;
        rates.iter().all(|rate| rate.is_valid())
            && edges.iter().all(is_inside)
            && self.structure.reads.iter().zip(wider.lags()).all(is_defined)
    }
}

impl Steady<'_, f64> {
    /// Whether the derivative jumps or grows without bound at the edge of a root or a power.
    pub(crate) fn has_kink(&self) -> bool {
        const RELATIVE_SHIFTS: [f64; 2] = [1e-6, 1e-9];
        let program = &self.structure.rates;
        let edges = edges(program, self, |test| Some(test < 0.0));
        if !edges.iter().any(|edge| edge.exponent < 1.0 && edge.margin.abs() < 1e-14) {
            return false;
        }
        // The inputs move all together, and then each alone.
        let inputs = (0..self.state.len() + self.structure.reads.len()).map(Some);
        let mut directions =
            [None].into_iter().chain(inputs).flat_map(|only| [(only, 1.0), (only, -1.0)]);
        directions.any(|(only, side)| {
            let here = self.slopes_beside(only, 0.0);
            let [far, near] = RELATIVE_SHIFTS.map(|shift| self.slopes_beside(only, side * shift));
            (0..here.len()).any(|i| {
                let jump = (near[i] - here[i]).abs();
                jump > 1e-6 * here[i].abs() && jump > 0.5 * (far[i] - here[i]).abs()
            })
        })
    }

    /// The derivative along one direction, in which the present and each delayed value move
    /// differently or `only` one of them moves, at a point `shift` along it.
    fn slopes_beside(&self, only: Option<usize>, shift: f64) -> Vec<f64> {
        /// A state that is zero has no size to be shifted by, and no rounding to stand out from.
        const FROM_ZERO: f64 = 1e-20;
        let moved = |state: usize, input: usize| {
            let x = self.state[state];
            let speed =
                (1.0 + (0.618 * input as f64).fract()) * if x == 0.0 { FROM_ZERO } else { x };
            let speed = if only.is_none_or(|only| only == input) { speed } else { 0.0 };
            Dual::new(x + shift * speed, speed)
        };
        let count = self.state.len();
        let state: Vec<_> = (0..count).map(|i| moved(i, i)).collect();
        let parameters: Vec<_> = self.parameters.iter().map(|&p| Dual::fixed(p)).collect();
        let read = |slot: usize, i: usize, _| moved(i, count + slot);
        let mut inputs =
            Inputs { time: Dual::fixed(0.0), state: &state, parameters: &parameters, read };
        self.structure.rates.run(&mut inputs, &mut Vec::new()).map(|rate| rate.slope).collect()
    }
}
