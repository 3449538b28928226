//! Derivatives of expressions, as expressions.

use super::{Graph, Id, Node, Symbol};
use crate::{Arithmetic, Dual, Function};
use std::collections::HashMap;

/// How fast each variable of some expressions changes.
#[derive(Clone, Debug)]
pub struct Motion {
    /// The speed of the time.
    pub time: Id,
    /// That of each present state.
    pub states: Vec<Id>,
    /// That of each parameter.
    pub parameters: Vec<Id>,
    /// The place of the states that hold the speeds of the past; `None` if the past stays.
    pub past: Option<usize>,
}

/// The derivative would need the second derivative of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NeedsCurvature;

impl Graph {
    /// The derivatives of `roots` along a motion.
    pub fn tangents(&mut self, roots: &[Id], motion: &Motion) -> Result<Vec<Id>, NeedsCurvature> {
        let zero = self.number(0.0);
        let mut slopes: HashMap<Id, Id> = HashMap::new();
        for id in self.needed(roots, |_| false) {
            let node = self.node(id);
            let mut is_still = true;
            node.operands(|operand| is_still &= slopes[&operand] == zero);
            let slope = match node {
                Node::Time => motion.time,
                Node::State(state) => motion.states[state],
                Node::Parameter(index) => motion.parameters[index],
                Node::Read { state, rate, lag } => {
                    self.read_tangent(state, rate, [lag, slopes[&lag]], motion)?
                }
                _ if is_still => zero,
                Node::Integral { integrand, from, to } => {
                    let mut sum = match slopes[&integrand] {
                        still if still == zero => zero,
                        integrand => self.add(Node::Integral { integrand, from, to }),
                    };
                    for (limit, join) in [(to, Node::Add as fn(Id, Id) -> Node), (from, Node::Sub)]
                    {
                        let edge = self.substituted(&[integrand], limit)[0];
                        let gain = self.add(Node::Mul(edge, slopes[&limit]));
                        sum = self.add(join(sum, gain));
                    }
                    sum
                }
                _ => {
                    let dual = |id: Id| Dual::new(Symbol(id), Symbol(slopes[&id]));
                    Symbol::extend(self, || chain_rule(node, dual).0)
                }
            };
            slopes.insert(id, slope);
        }
        Ok(roots.iter().map(|root| slopes[root]).collect())
    }

    fn read_tangent(
        &mut self,
        state: usize,
        rate: bool,
        [lag, lag_speed]: [Id; 2],
        motion: &Motion,
    ) -> Result<Id, NeedsCurvature> {
        let own = match motion.past {
            Some(first) => self.add(Node::Read { state: first + state, rate, lag }),
            None => self.number(0.0),
        };
        let speed = self.add(Node::Sub(motion.time, lag_speed));
        if self.exact(speed) == Some(0.0) {
            return Ok(own);
        }
        if rate {
            return Err(NeedsCurvature);
        }
        let slope = self.add(Node::Read { state, rate: true, lag });
        let moved = self.add(Node::Mul(slope, speed));
        Ok(self.add(Node::Add(own, moved)))
    }
}

fn chain_rule(node: Node, dual: impl Fn(Id) -> Dual<Symbol>) -> Symbol {
    let result = match node {
        Node::Neg(a) => -dual(a),
        Node::Add(a, b) => dual(a) + dual(b),
        Node::Sub(a, b) => dual(a) - dual(b),
        Node::Mul(a, b) => dual(a) * dual(b),
        Node::Div(a, b) => dual(a) / dual(b),
        Node::WholePower(a, exponent) => dual(a).whole_power(exponent),
        Node::Power(a, b) => {
            let (base, exponent) = (dual(a), dual(b));
            let power = base.power(Dual::fixed(exponent.value));
            // The power of zero stays zero as the exponent moves, though its logarithm is infinite.
            let logarithm = (base.value + f64::MIN_POSITIVE).apply(Function::Ln);
            return power.slope + power.value * logarithm * exponent.slope;
        }
        Node::Apply(function, a) => dual(a).apply(function),
        Node::Select { test, negative, otherwise } => {
            Dual::select(dual(test), dual(negative), dual(otherwise))
        }
        _ => Dual::literal(0.0),
    };
    result.slope
}
