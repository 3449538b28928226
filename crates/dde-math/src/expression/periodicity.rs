//! Shows that expressions repeat in time, by following a shift of the time through their graph.

use super::{Graph, Id, Node};
use crate::Function;
use std::collections::HashMap;
use std::f64::consts::PI;

/// A shift counts as a whole number of turns within this relative error, as a period may be given
/// by its decimals.
const ROUNDING: f64 = 1e-8;

/// What becomes of an expression `u` one period later.
#[derive(Clone, Copy, PartialEq)]
enum Later {
    /// `u` plus this.
    Shifted(f64),
    /// `-u`.
    Negated,
}

const SAME: Later = Later::Shifted(0.0);

/// The whole number that `x` is, if it is one.
fn whole(x: f64) -> Option<f64> {
    ((x - x.round()).abs() <= ROUNDING * x.abs()).then_some(x.round())
}

/// A shift by the sum of two, which may cancel.
fn shifted(a: f64, b: f64) -> Later {
    if (a + b).abs() <= ROUNDING * a.abs() { SAME } else { Later::Shifted(a + b) }
}

impl Graph {
    /// Whether `roots` are shown to repeat with this period at all times, for any states. The test
    /// is sufficient and not necessary: it knows waves, `floor`, `mod` and their symmetries.
    pub fn repeats_with(&self, roots: &[Id], parameters: &[f64], period: f64) -> bool {
        let value = |id: Id| {
            self.is_fixed(id).then(|| self.program(&[id]).at_rest(0.0, parameters, &[])[0])
        };
        let mut known: HashMap<Id, Later> = HashMap::new();
        for id in self.needed(roots, |id| !self.uses_time(id)) {
            let later = match self.node(id) {
                _ if !self.uses_time(id) => Some(SAME),
                Node::Time => Some(Later::Shifted(period)),
                node => self.one_period_later(node, |id| known.get(&id).copied(), value),
            };
            known.extend(later.map(|later| (id, later)));
        }
        roots.iter().all(|root| known.get(root) == Some(&SAME))
    }

    fn one_period_later(
        &self,
        node: Node,
        later: impl Fn(Id) -> Option<Later>,
        value: impl Fn(Id) -> Option<f64>,
    ) -> Option<Later> {
        use Function::{Asin, Asinh, Atan, Atanh, Cos, Cosh, Erf, Floor, Sin, Sinh, Tan, Tanh};
        use Later::{Negated, Shifted};
        let mut is_unchanged = true;
        node.operands(|operand| is_unchanged &= later(operand) == Some(SAME));
        let by_parity = |power: f64| if power % 2.0 == 0.0 { SAME } else { Negated };
        let scaled = |id: Id, factor: f64| match later(id)? {
            Shifted(shift) => Some(Shifted(shift * factor)),
            Negated => Some(Negated),
        };
        match node {
            _ if is_unchanged => Some(SAME),
            Node::Neg(a) => scaled(a, -1.0),
            Node::Add(a, b) | Node::Sub(a, b) => {
                let sign = if matches!(node, Node::Add(..)) { 1.0 } else { -1.0 };
                match (later(a)?, scaled(b, sign)?) {
                    (Shifted(a), Shifted(b)) => Some(shifted(a, b)),
                    (a, b) => (a == b).then_some(Negated),
                }
            }
            Node::Mul(a, b) | Node::Mul(b, a) if self.is_fixed(a) => match value(a)? {
                0.0 => Some(SAME),
                factor => scaled(b, factor),
            },
            Node::Div(a, b) if self.is_fixed(b) => scaled(a, 1.0 / value(b)?),
            Node::Mul(a, b) | Node::Div(a, b) => {
                let signs = [later(a)?, later(b)?];
                let negations = signs.iter().filter(|&&sign| sign == Negated).count();
                let keeps_size = signs.iter().all(|&sign| sign == SAME || sign == Negated);
                keeps_size.then(|| by_parity(negations as f64))
            }
            Node::WholePower(a, exponent) => {
                (later(a)? == Negated).then(|| by_parity(exponent.into()))
            }
            Node::Power(a, b) if later(a)? == Negated => Some(by_parity(whole(value(b)?)?)),
            Node::Apply(function, a) => match (function, later(a)?) {
                (Sin | Cos, Shifted(shift)) => Some(by_parity(whole(shift / PI)?)),
                (Tan, Shifted(shift)) => whole(shift / PI).map(|_| SAME),
                (Floor, Shifted(shift)) => whole(shift).map(Shifted),
                (Cos | Cosh, Negated) => Some(SAME),
                (Sin | Tan | Sinh | Tanh | Asin | Atan | Asinh | Atanh | Erf, Negated) => {
                    Some(Negated)
                }
                _ => None,
            },
            Node::Select { test, negative, otherwise } => {
                let is_absolute_value = otherwise == test && self.node(negative) == Node::Neg(test);
                match (value(test), later(test)?) {
                    (Some(test), _) => later(if test < 0.0 { negative } else { otherwise }),
                    (_, Negated) if is_absolute_value => Some(SAME),
                    (_, SAME) => later(negative).filter(|&own| Some(own) == later(otherwise)),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
