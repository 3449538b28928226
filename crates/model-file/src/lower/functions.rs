//! The built-in functions and comparisons.

use super::{Lowered, Lowering};
use crate::error::Fault;
use crate::syntax::{Expression, Kind, Relation};
use dde_math::{Function, Id, Node};
use std::ops::Range;

/// Names for functions beyond those of [`Function::NAMED`].
const OTHER_FUNCTIONS: [&str; 18] = [
    "integral",
    "gamma",
    "Gamma",
    "factorial",
    "log",
    "log10",
    "log2",
    "arcsin",
    "arccos",
    "arctan",
    "abs",
    "sign",
    "min",
    "max",
    "if",
    "pow",
    "heaviside",
    "mod",
];
/// Files may use these names for their own parameters, states and definitions.
const UNRESERVED: [&str; 9] =
    ["erf", "erfc", "floor", "heaviside", "mod", "integral", "gamma", "Gamma", "factorial"];

pub(super) fn function_names() -> impl Iterator<Item = &'static str> {
    Function::NAMED.iter().map(|named| named.0).chain(OTHER_FUNCTIONS)
}

/// Whether a file cannot give this name a meaning of its own.
pub(crate) fn is_reserved(name: &str) -> bool {
    let mut taken = function_names().chain(["t", "and", "or"]);
    taken.any(|other| other == name) && !UNRESERVED.contains(&name)
}

impl Lowering<'_> {
    pub(super) fn function(
        &mut self,
        name: &str,
        arguments: &[Expression],
        span: &Range<usize>,
        lag: Id,
    ) -> Lowered {
        if matches!(name, "min" | "max") && arguments.len() > 1 {
            return self.extreme(name, arguments, lag);
        }
        let needed = match name {
            "if" => 3,
            "min" | "max" | "pow" | "mod" => 2,
            _ => 1,
        };
        self.count(name, arguments, needed..=needed, span)?;
        if name == "if" {
            let (then, otherwise) = (self.at(&arguments[1], lag)?, self.at(&arguments[2], lag)?);
            return self.choose(&arguments[0], then, otherwise, lag);
        }
        let x = self.at(&arguments[0], lag)?;
        let y = if needed == 2 { self.at(&arguments[1], lag)? } else { x };
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.number(value));
        let node = match name {
            "abs" => Node::Select { test: x, negative: self.graph.add(Node::Neg(x)), otherwise: x },
            "sign" => {
                let otherwise = self.compare(x, Relation::Greater, zero, one, zero);
                Node::Select { test: x, negative: self.graph.number(-1.0), otherwise }
            }
            "heaviside" => Node::Select { test: x, negative: zero, otherwise: one },
            "mod" => {
                let quotient = self.graph.add(Node::Div(x, y));
                let whole = self.graph.add(Node::Apply(Function::Floor, quotient));
                Node::Sub(x, self.graph.add(Node::Mul(y, whole)))
            }
            "pow" => Node::Power(x, y),
            "gamma" | "Gamma" => return Ok(self.gamma(x)),
            "factorial" => {
                let argument = self.graph.add(Node::Add(x, one));
                return Ok(self.gamma(argument));
            }
            "log10" | "log2" => {
                let base = self.graph.number(if name == "log2" { 2.0 } else { 10.0 });
                let [x, base] = [x, base].map(|id| self.graph.add(Node::Apply(Function::Ln, id)));
                Node::Div(x, base)
            }
            _ => {
                let name = name.replace("arc", "a").replace("log", "ln");
                let function = Function::NAMED.iter().find(|named| named.0 == name);
                Node::Apply(function.ok_or_else(|| self.unknown(&name, span, true))?.1, x)
            }
        };
        Ok(self.graph.add(node))
    }

    /// The `min` or the `max` of two or more arguments.
    fn extreme(&mut self, name: &str, arguments: &[Expression], lag: Id) -> Lowered {
        // In min(x, 0,5) the one comma without a space is a decimal comma, and in min(x,0,5) it may be.
        let is_tight = |pair: &[Expression]| pair[0].span.end + 1 == pair[1].span.start;
        let is_whole = |one: &Expression| matches!(one.kind, Kind::Number { value, .. } if value.fract() == 0.0);
        let ends_whole = |one: &Expression| match &one.kind {
            Kind::Sum(parts) | Kind::Product(parts) => {
                parts.last().is_some_and(|last| is_whole(&last.1))
            }
            _ => is_whole(one),
        };
        let mut pairs = arguments.windows(2).filter(|_| arguments.len() > 2);
        if let Some(pair) =
            pairs.find(|pair| is_tight(pair) && ends_whole(&pair[0]) && is_whole(&pair[1]))
        {
            let comma = pair[0].span.end..pair[1].span.start;
            if !arguments.windows(2).all(is_tight) {
                return Err(self.fail(crate::syntax::decimal_comma(comma)));
            }
            let message = format!("this comma is read as separating two arguments of `{name}`");
            self.caution(
                Fault::new(comma, message).help("put a space after it, or write a decimal point"),
            );
        }
        let first = self.at(&arguments[0], lag)?;
        arguments[1..].iter().try_fold(first, |x, argument| {
            let y = self.at(argument, lag)?;
            let [less, otherwise] = if name == "min" { [x, y] } else { [y, x] };
            Ok(self.compare(x, Relation::Less, y, less, otherwise))
        })
    }

    /// `then` where the condition holds, and `otherwise` elsewhere.
    fn choose(&mut self, condition: &Expression, then: Id, otherwise: Id, lag: Id) -> Lowered {
        self.descend(&condition.span, |this| match &condition.kind {
            Kind::All(parts) => {
                parts.iter().try_rfold(then, |rest, part| this.choose(part, rest, otherwise, lag))
            }
            Kind::Any(parts) => {
                parts.iter().try_rfold(otherwise, |rest, part| this.choose(part, then, rest, lag))
            }
            Kind::Compare(sides, relations) => {
                sides.windows(2).zip(relations).try_rfold(then, |rest, (pair, &relation)| {
                    let (a, b) = (this.at(&pair[0], lag)?, this.at(&pair[1], lag)?);
                    let is_equality = matches!(relation, Relation::Equal | Relation::Unequal);
                    if is_equality && this.passes_with_time([a, b]) {
                        let message = "these are equal only for an instant, which has no effect";
                        let help = "for a dose at set times, add an event with `at` or `every`";
                        this.caution(Fault::new(condition.span.clone(), message).help(help));
                    }
                    Ok(this.compare(a, relation, b, rest, otherwise))
                })
            }
            _ => Err(this.fail(
                Fault::new(condition.span.clone(), "a condition must compare two numbers")
                    .help("write if(a < b, c, d)"),
            )),
        })
    }

    /// Whether the time moves these expressions steadily, and not only by jumps.
    fn passes_with_time(&self, sides: [Id; 2]) -> bool {
        let (mut pending, mut seen) = (sides.to_vec(), std::collections::HashSet::new());
        while let Some(id) = pending.pop() {
            match self.graph.node(id) {
                _ if !seen.insert(id) => {}
                Node::Time => return true,
                Node::Read { .. } | Node::Apply(Function::Floor, _) => {}
                Node::Select { negative, otherwise, .. } => pending.extend([negative, otherwise]),
                node => node.operands(|operand| pending.push(operand)),
            }
        }
        false
    }

    fn compare(&mut self, a: Id, relation: Relation, b: Id, then: Id, otherwise: Id) -> Id {
        match relation {
            Relation::Less => {
                let test = self.graph.add(Node::Sub(a, b));
                self.graph.add(Node::Select { test, negative: then, otherwise })
            }
            Relation::Greater => self.compare(b, Relation::Less, a, then, otherwise),
            Relation::AtMost => self.compare(b, Relation::Less, a, otherwise, then),
            Relation::AtLeast => self.compare(a, Relation::Less, b, otherwise, then),
            Relation::Equal => self.compare(a, Relation::Unequal, b, otherwise, then),
            Relation::Unequal => {
                let not_less = self.compare(a, Relation::Greater, b, then, otherwise);
                self.compare(a, Relation::Less, b, then, not_less)
            }
        }
    }
}
