//! Expressions as text, for messages.

use super::{Graph, Id, Node};

/// Deeper parts of an expression are left out.
const DEEPEST: usize = 12;

/// How tightly an operation binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

/// Writes expressions with a model's names.
pub struct Printer<'a> {
    /// The graph that the expressions are in.
    pub graph: &'a Graph,
    /// The names of the states.
    pub states: &'a [String],
    /// The names of the parameters.
    pub parameters: &'a [String],
    /// Expressions that are written by their name.
    pub named: &'a [(String, Id)],
}

impl Printer<'_> {
    /// The expression as a model file would have it.
    pub fn text(&self, id: Id) -> String {
        self.operand(id, Binding::Sum, 0)
    }

    /// The same, in brackets if it is a sum.
    pub fn factor(&self, id: Id) -> String {
        self.operand(id, Binding::Product, 0)
    }

    fn operand(&self, id: Id, least: Binding, depth: usize) -> String {
        let (text, binding) = self.bound(id, depth);
        if binding < least { format!("({text})") } else { text }
    }

    fn bound(&self, id: Id, depth: usize) -> (String, Binding) {
        use Binding::{Atom, Power, Product, Sum};
        let part = |id, least| self.operand(id, least, depth + 1);
        let name = self.named.iter().find(|named| named.1 == id);
        match self.graph.node(id) {
            Node::Constant { bits, .. } => number(f64::from_bits(bits)),
            Node::Time => ("t".into(), Atom),
            Node::Position => ("position".into(), Atom),
            Node::Dummy => ("s".into(), Atom),
            Node::State(state) => (self.states[state].clone(), Atom),
            Node::Parameter(index) => (self.parameters[index].clone(), Atom),
            _ if let Some((name, _)) = name => (name.clone(), Atom),
            _ if depth > DEEPEST => ("…".into(), Atom),
            Node::Read { state, rate, lag } => {
                let prime = if rate { "'" } else { "" };
                (format!("{}{prime}(t - {})", self.states[state], part(lag, Product)), Atom)
            }
            Node::Integral { integrand, from, to } => {
                let [integrand, from, to] = [integrand, from, to].map(|id| part(id, Sum));
                (format!("integral({integrand}, s, {from}, {to})"), Atom)
            }
            Node::Neg(a) => (format!("-{}", part(a, Product)), Sum),
            Node::Add(a, b) => (format!("{} + {}", part(a, Sum), part(b, Sum)), Sum),
            Node::Sub(a, b) => (format!("{} - {}", part(a, Sum), part(b, Product)), Sum),
            Node::Mul(a, b) => (format!("{}*{}", part(a, Product), part(b, Product)), Product),
            Node::Div(a, b) => (format!("{}/{}", part(a, Product), part(b, Power)), Product),
            Node::Power(a, b) => (format!("{}^{}", part(a, Atom), part(b, Atom)), Power),
            Node::WholePower(a, exponent) => (format!("{}^{exponent}", part(a, Atom)), Power),
            Node::Apply(function, a) => (format!("{}({})", function.name(), part(a, Sum)), Atom),
            Node::Look(_, _, a) => (format!("samples({})", part(a, Sum)), Atom),
            Node::Select { test, negative, otherwise } => {
                let [test, negative, otherwise] =
                    [test, negative, otherwise].map(|id| part(id, Sum));
                (format!("if({test} < 0, {negative}, {otherwise})"), Atom)
            }
        }
    }
}

fn number(value: f64) -> (String, Binding) {
    let is_plain = value == 0.0 || (1e-4..1e6).contains(&value.abs());
    let text = if is_plain { format!("{value}") } else { format!("{value:e}") };
    (text, if value < 0.0 { Binding::Sum } else { Binding::Atom })
}
