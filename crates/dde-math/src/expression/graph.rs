//! An expression graph in which equal subexpressions are one node.

use crate::number::{Function, is_exact_decimal};
use crate::samples::{Lookup, Samples};
use std::collections::HashMap;
use std::sync::Arc;

/// The place of a node. Operands always come before the nodes that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) u32);

impl Id {
    /// The place as an index.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the arithmetic variants are their own description")]
pub enum Node {
    /// The bits of a float, and whether it is exactly the number that was written.
    Constant {
        bits: u64,
        exact: bool,
    },
    Time,
    /// The coordinate in space.
    Position,
    /// The variable of the integral that this stands in.
    Dummy,
    /// An integral over [`Dummy`](Self::Dummy), as [`Graph::integral`] leaves it.
    Integral {
        integrand: Id,
        from: Id,
        to: Id,
    },
    State(usize),
    Parameter(usize),
    /// A state, or its derivative if `rate`, at the time `t - lag`.
    Read {
        state: usize,
        rate: bool,
        lag: Id,
    },
    Neg(Id),
    Add(Id, Id),
    Sub(Id, Id),
    Mul(Id, Id),
    Div(Id, Id),
    Power(Id, Id),
    WholePower(Id, i32),
    Apply(Function, Id),
    /// Something of the graph's samples with this number. It counts as constant between jumps.
    Look(Lookup, usize, Id),
    /// `negative` where `test < 0`, and `otherwise` elsewhere.
    Select {
        test: Id,
        negative: Id,
        otherwise: Id,
    },
}

impl Node {
    /// The same operation on other operands.
    pub fn map(self, mut new: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Constant { .. }
            | Self::Time
            | Self::Position
            | Self::Dummy
            | Self::State(_)
            | Self::Parameter(_) => self,
            Self::Integral { integrand, from, to } => {
                Self::Integral { integrand: new(integrand), from: new(from), to: new(to) }
            }
            Self::Read { state, rate, lag } => Self::Read { state, rate, lag: new(lag) },
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Add(a, b) => Self::Add(new(a), new(b)),
            Self::Sub(a, b) => Self::Sub(new(a), new(b)),
            Self::Mul(a, b) => Self::Mul(new(a), new(b)),
            Self::Div(a, b) => Self::Div(new(a), new(b)),
            Self::Power(a, b) => Self::Power(new(a), new(b)),
            Self::WholePower(a, exponent) => Self::WholePower(new(a), exponent),
            Self::Apply(function, a) => Self::Apply(function, new(a)),
            Self::Look(lookup, samples, a) => Self::Look(lookup, samples, new(a)),
            Self::Select { test, negative, otherwise } => {
                Self::Select { test: new(test), negative: new(negative), otherwise: new(otherwise) }
            }
        }
    }

    /// Calls `visit` on each operand.
    pub fn operands(self, mut visit: impl FnMut(Id)) {
        self.map(|id| {
            visit(id);
            id
        });
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    node: Node,
    /// The kinds of variable that the expression holds, as the bits below.
    uses: u8,
}

const TIME: u8 = 1;
const STATE: u8 = 2;
const POSITION: u8 = 4;
const DUMMY: u8 = 8;
const INTEGRAL: u8 = 16;

/// A growing set of expressions.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    entries: Vec<Entry>,
    places: HashMap<Node, Id>,
    samples: Vec<Arc<Samples>>,
}

/// Two graphs are equal if each [`Id`] means the same in both.
impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.nodes().eq(other.nodes()) && self.samples == other.samples
    }
}

impl Graph {
    /// A graph without nodes, into which those of this one can be copied.
    pub fn emptied(&self) -> Self {
        Self::with_samples(self.samples.clone())
    }

    pub(super) fn with_samples(samples: Vec<Arc<Samples>>) -> Self {
        Self { samples, ..Self::default() }
    }

    /// The samples that [`Node::Look`] names by their place.
    pub fn samples(&self) -> &[Arc<Samples>] {
        &self.samples
    }

    /// Adds a [`Node::Look`].
    pub fn look(&mut self, lookup: Lookup, samples: &Arc<Samples>, at: Id) -> Id {
        let known = self.samples.iter().position(|other| Arc::ptr_eq(other, samples));
        let place = known.unwrap_or_else(|| {
            self.samples.push(samples.clone());
            self.samples.len() - 1
        });
        self.add(Node::Look(lookup, place, at))
    }

    /// The straight lines through samples, at `time`. Outside them it has the nearest one's value.
    pub fn interpolated(&mut self, samples: &Arc<Samples>, time: Id) -> Id {
        // The one `floor` lets the integrator step onto every sample.
        let position = self.look(Lookup::Position, samples, time);
        let piece = self.add(Node::Apply(Function::Floor, position));
        let start = self.look(Lookup::Time, samples, piece);
        let value = self.look(Lookup::Value, samples, piece);
        let slope = self.look(Lookup::Slope, samples, piece);
        let elapsed = self.add(Node::Sub(time, start));
        let rise = self.add(Node::Mul(slope, elapsed));
        self.add(Node::Add(value, rise))
    }

    /// Every node, in order.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.size()).map(|index| self.node(Id(index as u32)))
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The node at `id`.
    #[inline]
    pub fn node(&self, id: Id) -> Node {
        self.entries[id.index()].node
    }

    /// Whether the expression names the time.
    pub fn uses_time(&self, id: Id) -> bool {
        self.uses(id, TIME)
    }

    /// Whether the expression reads a state, now or in the past.
    pub fn uses_state(&self, id: Id) -> bool {
        self.uses(id, STATE)
    }

    /// Whether the expression names the coordinate in space.
    pub fn uses_position(&self, id: Id) -> bool {
        self.uses(id, POSITION)
    }

    /// Whether the expression names the variable of an integral around it.
    pub fn uses_dummy(&self, id: Id) -> bool {
        self.uses(id, DUMMY)
    }

    /// Whether the expression holds an integral.
    pub fn uses_integral(&self, id: Id) -> bool {
        self.uses(id, INTEGRAL)
    }

    /// Whether the node is an integral.
    pub fn is_integral(&self, id: Id) -> bool {
        matches!(self.node(id), Node::Integral { .. })
    }

    fn uses(&self, id: Id, kinds: u8) -> bool {
        self.entries[id.index()].uses & kinds != 0
    }

    /// Whether the expression depends on nothing but parameters, and holds no integral.
    pub fn is_fixed(&self, id: Id) -> bool {
        !self.uses(id, u8::MAX)
    }

    /// The decimal that `value` prints as.
    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Constant { bits: value.to_bits(), exact: is_exact_decimal(value) })
    }

    /// The value of an exact constant.
    pub fn exact(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant { bits, exact: true } => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Adds a node. Only identities are simplified: folding constants would round them, and
    /// proofs need them as written.
    #[inline]
    pub fn add(&mut self, node: Node) -> Id {
        let is = |id: Id, value: f64| self.exact(id) == Some(value);
        let whole = |id: Id| self.exact(id).filter(|p| p.fract() == 0.0 && p.abs() <= 1024.0);
        match node {
            Node::Add(zero, x) | Node::Add(x, zero) | Node::Sub(x, zero) if is(zero, 0.0) => x,
            Node::Mul(one, x) | Node::Mul(x, one) | Node::Div(x, one) if is(one, 1.0) => x,
            Node::Mul(zero, _) | Node::Mul(_, zero) | Node::Neg(zero) if is(zero, 0.0) => zero,
            Node::Sub(zero, x) if is(zero, 0.0) => self.add(Node::Neg(x)),
            Node::Neg(x) if let Node::Neg(inner) = self.node(x) => inner,
            Node::Neg(x) if let Some(value) = self.exact(x) => self.number(-value),
            Node::Power(x, p) if let Some(p) = whole(p) => self.add(Node::WholePower(x, p as i32)),
            Node::WholePower(x, 1) => x,
            Node::Select { negative, otherwise, .. } if negative == otherwise => negative,
            Node::Read { state, rate: false, lag } if is(lag, 0.0) => self.add(Node::State(state)),
            _ => self.intern(node),
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.places.get(&node) {
            return id;
        }
        let mut uses = match node {
            Node::Time => TIME,
            Node::State(_) | Node::Read { .. } => STATE,
            Node::Position => POSITION,
            Node::Dummy => DUMMY,
            _ => 0,
        };
        node.operands(|id| uses |= self.entries[id.index()].uses);
        if matches!(node, Node::Integral { .. }) {
            uses = uses & !DUMMY | INTEGRAL;
        }
        let id = Id(self.entries.len() as u32);
        self.entries.push(Entry { node, uses });
        self.places.insert(node, id);
        id
    }

    /// The nodes that `outputs` need, in order, not looking into those for which `is_leaf` holds.
    pub fn needed(&self, outputs: &[Id], is_leaf: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = std::collections::BTreeSet::new();
        let mut pending = outputs.to_vec();
        while let Some(id) = pending.pop() {
            if seen.insert(id) && !is_leaf(id) {
                self.node(id).operands(|operand| pending.push(operand));
            }
        }
        seen.into_iter().collect()
    }
}
