//! Bounds on the values of expressions while their variables range over sets.
//!
//! This is interval arithmetic that keeps signs: `1 - exp(-x)` has the lower bound 0 for `x ≥ 0`,
//! and not 0 less a rounding error. So it can prove that an expression is never negative.

use super::{Id, Node, Program};
use crate::{Arithmetic, Bounds, Function, Interval, Lookup};

const ONE: Bounds = Bounds { low: 1.0, high: 1.0 };

impl Program {
    /// Bounds on every operation of [`code`](Self::code), wherever it is defined. `given` supplies
    /// those of the variables, and may supply any other by its place. A variable without them
    /// is any number.
    pub fn bounds(&self, given: impl FnMut(usize, Node) -> Option<Bounds>) -> Vec<Bounds> {
        self.bounds_on_branches(given, None)
    }

    /// The same as [`bounds`](Self::bounds), for the outputs alone.
    pub fn output_bounds(&self, mut given: impl FnMut(Node) -> Option<Bounds>) -> Vec<Bounds> {
        let all = self.bounds(|_, node| given(node));
        self.outputs.iter().map(|id| all[id.index()]).collect()
    }

    /// The same as [`bounds`](Self::bounds). If the value of each operation at some `point` is
    /// given, every switch stays on the branch that it takes there.
    pub(super) fn bounds_on_branches(
        &self,
        mut given: impl FnMut(usize, Node) -> Option<Bounds>,
        point: Option<&[f64]>,
    ) -> Vec<Bounds> {
        let mut known: Vec<Bounds> = Vec::with_capacity(self.code.len());
        for (place, &node) in self.code.iter().enumerate() {
            let bounds = given(place, node).unwrap_or_else(|| match (node, point) {
                (Node::Select { test, negative, otherwise }, Some(point)) => {
                    known[if point[test.index()] < 0.0 { negative } else { otherwise }.index()]
                }
                (Node::Apply(Function::Floor, _), Some(point)) => Bounds::point(point[place]),
                _ => self.operation_bounds(node, &known),
            });
            known.push(bounds);
        }
        known
    }

    fn operation_bounds(&self, node: Node, known: &[Bounds]) -> Bounds {
        let get = |id: Id| known[id.index()];
        match node {
            Node::Constant { bits, exact } => match f64::from_bits(bits) {
                infinite if infinite.is_infinite() => Bounds::point(infinite),
                value => Interval::constant(value, exact).into(),
            },
            Node::Time
            | Node::Position
            | Node::Dummy
            | Node::State(_)
            | Node::Parameter(_)
            | Node::Read { .. } => Bounds::ALL,
            Node::Integral { integrand, from, to } => get(integrand) * sum(get(to), -get(from)),
            Node::Neg(a) => -get(a),
            Node::Add(a, b) => sum(get(a), get(b)).meet(self.sample_bounds(a, b)),
            Node::Sub(a, b) => sum(get(a), -get(b)).meet(self.remainder_bounds(a, b, known)),
            Node::Mul(a, b) if a == b => whole_power(get(a), 2),
            Node::Mul(a, b) => product(get(a), get(b)),
            Node::Div(a, b) => product(get(a), reciprocal(get(b))),
            Node::WholePower(a, exponent) => whole_power(get(a), exponent),
            Node::Power(a, b) => power(get(a), get(b)),
            Node::Apply(function, a) => apply(function, get(a)),
            Node::Look(lookup, samples, a) => {
                let Bounds { low, high } = get(a);
                match lookup == Lookup::Position || low == high {
                    true => {
                        let [low, high] = [low, high].map(|x| self.samples[samples].get(lookup, x));
                        Bounds::new(low, high)
                    }
                    false => Bounds::ALL,
                }
            }
            Node::Select { test, negative, otherwise } => {
                self.switch_bounds([test, negative, otherwise], known)
            }
        }
    }

    fn switch_bounds(&self, [test, negative, otherwise]: [Id; 3], known: &[Bounds]) -> Bounds {
        let [sign, a, b] = [test, negative, otherwise].map(|id| known[id.index()]);
        let node = |id: Id| self.code[id.index()];
        // A difference with zero has been simplified, so that `max(x, 0)` has the test `x`.
        let is_difference = |x: Id, y: Id| {
            node(test) == Node::Sub(x, y)
                || test == x && known[y.index()] == Bounds::ZERO
                || node(test) == Node::Neg(y) && known[x.index()] == Bounds::ZERO
        };
        if sign.high < 0.0 {
            a
        } else if sign.low >= 0.0 {
            b
        } else if otherwise == test && node(negative) == Node::Neg(test) {
            sign.magnitudes()
        } else if is_difference(negative, otherwise) {
            Bounds::new(a.low.min(b.low), a.high.min(b.high))
        } else if is_difference(otherwise, negative) {
            Bounds::new(a.low.max(b.low), a.high.max(b.high))
        } else {
            a.join(b)
        }
    }

    /// Bounds on `a + b` if that sum interpolates between samples.
    fn sample_bounds(&self, a: Id, b: Id) -> Bounds {
        let node = |id: Id| self.code[id.index()];
        match (node(a), node(b)) {
            (Node::Look(Lookup::Value, samples, piece), Node::Mul(slope, _))
                if node(slope) == Node::Look(Lookup::Slope, samples, piece) =>
            {
                let [least, greatest] = self.samples[samples].extremes();
                Bounds::new(least, greatest)
            }
            _ => Bounds::ALL,
        }
    }

    /// Bounds on `a - b` if that difference is `mod(a, m)`, and `a` spans several periods.
    fn remainder_bounds(&self, a: Id, b: Id, known: &[Bounds]) -> Bounds {
        let node = |id: Id| self.code[id.index()];
        let (modulus, whole) = match node(b) {
            Node::Mul(modulus, whole) => (Some(modulus), whole),
            _ => (None, b),
        };
        let Node::Apply(Function::Floor, quotient) = node(whole) else { return Bounds::ALL };
        match modulus {
            _ if known[whole.index()].low == known[whole.index()].high => Bounds::ALL,
            Some(m) if node(quotient) == Node::Div(a, m) => known[m.index()].join(Bounds::ZERO),
            None if quotient == a => ONE.join(Bounds::ZERO),
            _ => Bounds::ALL,
        }
    }
}

/// A sum that is rounded outward only where it is inexact.
fn sum(a: Bounds, b: Bounds) -> Bounds {
    let rounded = a + b;
    let exact = |x: f64, y: f64| Interval::point(x) + Interval::point(y);
    // An infinite end gives an invalid interval, whose NaN the comparison passes over.
    let (low, high) = (exact(a.low, b.low).low(), exact(a.high, b.high).high());
    Bounds::new(rounded.low.max(low), rounded.high.min(high))
}

/// A product in which an end of size 1 is not rounded, so that `1 + a*sin(t)` keeps its sign.
fn product(a: Bounds, b: Bounds) -> Bounds {
    let is_fraction = |x: Bounds| x.is_within(Bounds::UNIT);
    let limit = |x: Bounds| x.join(-x);
    match a * b {
        rounded if is_fraction(a) && is_fraction(b) => rounded.meet(limit(a)).meet(limit(b)),
        rounded if is_fraction(a) => rounded.meet(limit(b)),
        rounded if is_fraction(b) => rounded.meet(limit(a)),
        rounded => rounded,
    }
}

fn reciprocal(x: Bounds) -> Bounds {
    if x.magnitudes().low >= 1.0 { x.reciprocal().meet(Bounds::UNIT) } else { x.reciprocal() }
}

fn whole_power(x: Bounds, exponent: i32) -> Bounds {
    match x.whole_power(exponent) {
        _ if x == Bounds::ZERO && exponent > 0 => x,
        power if exponent > 0 && x.low >= 0.0 => keep_fraction(x, power.meet(Bounds::POSITIVE)),
        power if exponent > 0 => keep_fraction(x, power),
        power => power,
    }
}

/// A positive power of a number in `[-1, 1]` lies there too.
fn keep_fraction(base: Bounds, power: Bounds) -> Bounds {
    if base.is_within(Bounds::UNIT) { power.meet(Bounds::UNIT) } else { power }
}

fn power(x: Bounds, exponent: Bounds) -> Bounds {
    let p = exponent.low;
    if p == exponent.high && p.fract() == 0.0 && p.abs() <= 1024.0 {
        whole_power(x, p as i32)
    } else if x == Bounds::ZERO && p > 0.0 {
        x
    } else if p > 0.0 {
        keep_fraction(x, x.power(exponent))
    } else {
        x.power(exponent)
    }
}

fn apply(function: Function, x: Bounds) -> Bounds {
    use Function::{Asin, Asinh, Atan, Atanh, Erf, Exp, Ln, Sin, Sinh, Sqrt, Tan, Tanh};
    let values = x.apply(function);
    // A rising function with f(from) = to stays on the side of `to` that x is of `from`.
    let through = |from: f64, to: f64| {
        let low = if x.low >= from { to } else { f64::NEG_INFINITY };
        let high = if x.high <= from { to } else { f64::INFINITY };
        values.meet(Bounds::new(low, high))
    };
    match function {
        Sin | Tan if x == Bounds::ZERO => x,
        Tanh => through(0.0, 0.0).meet(Bounds::UNIT),
        Asin | Asinh | Atan | Atanh | Erf | Sinh | Sqrt => through(0.0, 0.0),
        Exp => through(0.0, 1.0),
        Ln => through(1.0, 0.0),
        _ => values,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Real, Symbol, scrambled_fraction};

    type Expression = fn(Symbol) -> Symbol;

    fn one() -> Symbol {
        Symbol::number(1.0)
    }

    const NEVER_NEGATIVE: [Expression; 7] = [
        |x| one() - (-x).exp(),
        |x| x.sin() + 1.0,
        |x| (x + 1.0).ln() * x.tanh(),
        |x| one() - one() / (x.powi(2) + 1.0),
        |x| Symbol::select(x - 3.0, Symbol::number(0.0), x - 3.0),
        |x| Symbol::select(x.cos(), -x.cos(), x.cos()),
        |x| x - Symbol::number(0.3) * (x / 0.3).apply(Function::Floor),
    ];

    fn program(expression: Expression) -> Program {
        let (graph, root) = Symbol::record(|| expression(Symbol::new(Node::Time)).0);
        graph.program(&[root])
    }

    fn over(program: &Program, x: Bounds) -> Bounds {
        program.output_bounds(|node| (node == Node::Time).then_some(x))[0]
    }

    #[test]
    fn signs_survive_the_rounding() {
        for (number, expression) in NEVER_NEGATIVE.into_iter().enumerate() {
            assert_eq!(over(&program(expression), Bounds::POSITIVE).low, 0.0, "{number}");
        }
        assert!(over(&program(|x| x.sin() + 0.999_999), Bounds::POSITIVE).low < 0.0);
    }

    #[test]
    fn every_value_lies_within_the_bounds() {
        for (number, expression) in (0..).zip(NEVER_NEGATIVE) {
            let program = program(expression);
            for trial in 0..500 {
                let [start, width, place] =
                    [0, 1, 2].map(|k| scrambled_fraction(&[number, trial, k]));
                let (start, width) = (8.0 * start - 0.9, width.powi(3));
                let bounds = over(&program, Bounds::new(start, start + width));
                let value = program.at_rest(start + place * width, &[], &[])[0];
                assert!(bounds.low - 1e-15 <= value && value <= bounds.high + 1e-15, "{number}");
            }
        }
    }
}
