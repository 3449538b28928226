//! The number type that records what is done to it.

use super::{Graph, Id, Node};
use crate::number::{Arithmetic, Function};
use crate::samples::{Lookup, Samples};
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

thread_local! {
    // Constants are made from nothing (`T::number`), so the graph cannot travel with the symbols.
    static RECORDING: RefCell<Graph> = RefCell::default();
}

/// A node of the graph that [`Symbol::record`] is building on this thread.
#[derive(Clone, Copy, Debug)]
pub struct Symbol(pub Id);

impl Symbol {
    /// Runs `work`, and returns the graph of all the symbols it made.
    pub fn record<R>(work: impl FnOnce() -> R) -> (Graph, R) {
        let mut graph = Graph::default();
        let result = Self::extend(&mut graph, work);
        (graph, result)
    }

    /// Runs `work`, whose symbols are nodes of `graph`.
    pub fn extend<R>(graph: &mut Graph, work: impl FnOnce() -> R) -> R {
        let outer = RECORDING.replace(std::mem::take(graph));
        let result = work();
        *graph = RECORDING.replace(outer);
        result
    }

    /// The symbol for `node`.
    pub fn new(node: Node) -> Self {
        Self(RECORDING.with_borrow_mut(|graph| graph.add(node)))
    }

    /// The integral of this over [`Node::Dummy`].
    pub fn integral(self, from: Self, to: Self) -> Result<Self, super::BadIntegral> {
        RECORDING.with_borrow_mut(|graph| graph.integral(self.0, [from.0, to.0]).map(Self))
    }

    /// A state, or its derivative if `rate`, at the time `t - lag`.
    pub fn read(state: usize, rate: bool, lag: Self) -> Self {
        Self::new(Node::Read { state, rate, lag: lag.0 })
    }
}

macro_rules! recorded {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Symbol {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::new(Node::$operator(self.0, other.0))
            }
        }
    )*};
}

recorded!(Add add, Sub sub, Mul mul, Div div);
crate::float_operands!(Symbol);

impl Neg for Symbol {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(Node::Neg(self.0))
    }
}

impl Arithmetic for Symbol {
    fn literal(value: f64) -> Self {
        Self(RECORDING.with_borrow_mut(|graph| graph.number(value)))
    }
    fn constant(value: f64, exact: bool) -> Self {
        Self::new(Node::Constant { bits: value.to_bits(), exact })
    }
    fn apply(self, function: Function) -> Self {
        Self::new(Node::Apply(function, self.0))
    }
    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        Self(RECORDING.with_borrow_mut(|graph| graph.look(lookup, samples, self.0)))
    }
    fn power(self, exponent: Self) -> Self {
        Self::new(Node::Power(self.0, exponent.0))
    }
    fn whole_power(self, exponent: i32) -> Self {
        Self::new(Node::WholePower(self.0, exponent))
    }
    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        Self::new(Node::Select { test: test.0, negative: negative.0, otherwise: otherwise.0 })
    }
    fn is_zero(self) -> bool {
        RECORDING.with_borrow(|graph| graph.exact(self.0) == Some(0.0))
    }
}
