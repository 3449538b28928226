//! The language of expressions.

mod lexer;
mod parser;

pub use lexer::canonical_name;
pub(crate) use lexer::{decimal_comma, is_invisible, is_name};
pub(crate) use parser::{parse, second_derivative_help};

use std::ops::Range;

/// The refusal of a fractional derivative.
pub(crate) const FRACTIONAL: &str = "fractional derivatives are not covered";

/// Whether a name, in any case, is one that asks for a fractional derivative.
pub(crate) fn is_fractional(name: &str) -> bool {
    ["fractional", "frac", "caputo", "fracdiff", "order", "orders"]
        .contains(&name.to_lowercase().as_str())
}

/// How two numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>`
    Greater,
    /// `>=`
    AtLeast,
    /// `==`
    Equal,
    /// `!=`
    Unequal,
}

/// An expression and the bytes it was read from.
#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(crate) kind: Kind,
    pub(crate) span: Range<usize>,
}

/// Sums, products and conjunctions are lists, so that long ones do not nest.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Number {
        value: f64,
        exact: bool,
    },
    Name(String),
    /// A function, or a state or definition at another time; its derivative if `primed`.
    Call {
        name: String,
        primed: bool,
        arguments: Vec<Expression>,
    },
    /// An expression in brackets, and the time at which it is taken, as in `(x + y)(t - 1)`.
    Delayed(Box<[Expression; 2]>),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Expression)>),
    /// Factors, each with whether it divides.
    Product(Vec<(bool, Expression)>),
    Power(Box<[Expression; 2]>),
    /// A chain such as `a < b <= c`.
    Compare(Vec<Expression>, Vec<Relation>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// A value that is already in the graph.
    Lowered(dde_math::Id),
    /// Straight lines in time through sampled data.
    Samples(std::sync::Arc<dde_math::Samples>),
}

/// A named expression, or a function.
pub(crate) struct Definition {
    pub(crate) name: String,
    /// None for an expression, which can be delayed and cited.
    pub(crate) arguments: Vec<String>,
    pub(crate) body: Expression,
}

impl Definition {
    /// How it is called.
    pub(crate) fn signature(&self) -> String {
        format!("{}({})", self.name, self.arguments.join(", "))
    }
}
