//! Complex arithmetic on the nodes of a graph.

use dde_math::{Function, Graph, Id, Node};

/// A number as two nodes. A real one has exactly zero for its imaginary part, and real operands
/// give the same nodes as in a model.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub(super) re: Id,
    pub(super) im: Id,
}

impl Parts {
    /// The functions that take a complex argument.
    pub(super) const FUNCTIONS: [&str; 6] = ["re", "im", "conj", "abs", "arg", "exp"];

    pub(super) fn is_real(self, graph: &Graph) -> bool {
        graph.exact(self.im) == Some(0.0)
    }

    pub(super) fn sum(self, other: Self, subtracts: bool, graph: &mut Graph) -> Self {
        let node = if subtracts { Node::Sub } else { Node::Add };
        Self { re: graph.add(node(self.re, other.re)), im: graph.add(node(self.im, other.im)) }
    }

    pub(super) fn product(self, other: Self, divides: bool, graph: &mut Graph) -> Self {
        if !divides {
            let pairs = [
                (self.re, other.re),
                (self.im, other.im),
                (self.re, other.im),
                (self.im, other.re),
            ];
            let [a, b, c, d] = pairs.map(|(x, y)| graph.add(Node::Mul(x, y)));
            return Self { re: graph.add(Node::Sub(a, b)), im: graph.add(Node::Add(c, d)) };
        }
        let (top, bottom) = match other.is_real(graph) {
            true => (self, other.re),
            false => {
                (self.product(other.conjugate(graph), false, graph), other.squared_modulus(graph))
            }
        };
        let im = if top.is_real(graph) { top.im } else { graph.add(Node::Div(top.im, bottom)) };
        Self { re: graph.add(Node::Div(top.re, bottom)), im }
    }

    fn conjugate(self, graph: &mut Graph) -> Self {
        Self { im: graph.add(Node::Neg(self.im)), ..self }
    }

    fn squared_modulus(self, graph: &mut Graph) -> Id {
        let squares = [self.re, self.im].map(|part| graph.add(Node::WholePower(part, 2)));
        graph.sum(&squares)
    }

    /// A root also for a real number, as a choice by its sign has no enclosure around zero.
    fn modulus(self, graph: &mut Graph) -> Id {
        let square = self.squared_modulus(graph);
        graph.add(Node::Apply(Function::Sqrt, square))
    }

    /// From −π to π.
    fn argument(self, graph: &mut Graph) -> Id {
        let modulus = self.modulus(graph);
        let cosine = graph.add(Node::Div(self.re, modulus));
        let angle = graph.add(Node::Apply(Function::Acos, cosine));
        let negative = graph.add(Node::Neg(angle));
        graph.add(Node::Select { test: self.im, negative, otherwise: angle })
    }

    fn exponential(self, graph: &mut Graph) -> Self {
        let size = graph.add(Node::Apply(Function::Exp, self.re));
        if self.is_real(graph) {
            return Self { re: size, ..self };
        }
        let [re, im] = [Function::Cos, Function::Sin].map(|function| {
            let part = graph.add(Node::Apply(function, self.im));
            graph.add(Node::Mul(size, part))
        });
        Self { re, im }
    }

    /// One of the [`FUNCTIONS`](Self::FUNCTIONS) of this number.
    pub(super) fn apply(self, function: &str, graph: &mut Graph) -> Self {
        let re = match function {
            "conj" => return self.conjugate(graph),
            "exp" => return self.exponential(graph),
            "abs" => self.modulus(graph),
            "arg" => self.argument(graph),
            "im" => self.im,
            _ => self.re,
        };
        Self { re, im: graph.number(0.0) }
    }
}
