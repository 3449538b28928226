//! Derives the recurrence of each row of Taylor coefficients.
//!
//! Products, quotients and functions all have one form. Coefficient `k ≥ 1` is a weighted sum of
//! the coefficients `k` of earlier rows, plus a convolution of the coefficients 1 to `k − 1` of two
//! rows. The weights come from the values at the start of the step, and those are computed as the
//! equations are written, so that an equilibrium stays one to the last bit.

use dde_math::{Arithmetic, Dual, Function, Graph, Id, Node, Program, Symbol};
use std::collections::{HashMap, HashSet};

/// A longer sum gets a row of its own.
const LONGEST_SUM: usize = 32;

/// A row times a value at the start of the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) weight: Id,
    pub(super) row: usize,
}

/// `weight · Σ left[j] · right[k − j]`. For a square the weight is doubled, and half the sum is taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct Convolution {
    pub(super) weight: Id,
    pub(super) left: usize,
    pub(super) right: usize,
    /// Whether each product also has the factor `j/k`, as in the chain rule.
    pub(super) is_ramped: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) terms: Vec<Term>,
    pub(super) convolution: Option<Convolution>,
}

/// The argument of a function that is flat far from zero, and can change suddenly near it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steep {
    /// Whether it is a divisor, which has no natural unit and is measured by its own size.
    pub(super) is_divisor: bool,
    pub(super) value: Id,
    pub(super) series: Term,
}

/// Every [`Id`] is a place in the program `start`.
pub(super) struct Recurrences {
    /// The rates, followed by all weights.
    pub(super) start: Program,
    /// The rates alone.
    pub(super) end: Program,
    /// The rows after those of the frame.
    pub(super) rows: Vec<Row>,
    pub(super) rates: Vec<Vec<Term>>,
    pub(super) steep: Vec<Steep>,
}

struct Builder {
    graph: Graph,
    /// How many rows belong to the frame.
    given: usize,
    rows: Vec<Row>,
    /// The coefficients after the first, of each expression so far.
    sums: HashMap<Id, Vec<Term>>,
    shared: HashSet<Id>,
    /// The rows of functions, each with the derivative that its convolution has yet to get.
    waiting: Vec<(usize, Id)>,
    has_logarithms: bool,
    steep: Vec<Steep>,
}

impl Recurrences {
    /// For rates whose states are the `given` entries of the frame that vary.
    pub(super) fn new(graph: Graph, rates: &[Id], given: usize, has_logarithms: bool) -> Self {
        let (mut used, mut shared) = (HashSet::new(), HashSet::new());
        for id in graph.needed(rates, |_| false) {
            graph
                .node(id)
                .operands(|operand| shared.extend((!used.insert(operand)).then_some(operand)));
        }
        let mut builder = Builder {
            graph,
            given,
            shared,
            rows: Vec::new(),
            sums: HashMap::new(),
            waiting: Vec::new(),
            has_logarithms,
            steep: Vec::new(),
        };
        builder.visit(rates);
        let sums = rates.iter().map(|&rate| builder.sum(rate)).collect();
        builder.complete_functions();
        let Builder { graph, rows, steep, .. } = builder;
        let end = graph.program(rates);
        let mut recurrences = Self { start: Program::default(), end, rows, rates: sums, steep };
        recurrences.place_values(&graph, rates);
        recurrences
    }

    /// Makes the program `start`, and turns each id of the graph into a place in it.
    fn place_values(&mut self, graph: &Graph, rates: &[Id]) {
        let mut values: Vec<&mut Id> = Vec::new();
        for Row { terms, convolution } in &mut self.rows {
            values.extend(terms.iter_mut().map(|term| &mut term.weight));
            values.extend(convolution.as_mut().map(|convolution| &mut convolution.weight));
        }
        values.extend(self.rates.iter_mut().flatten().map(|term| &mut term.weight));
        values
            .extend(self.steep.iter_mut().flat_map(|one| [&mut one.value, &mut one.series.weight]));
        let outputs = Vec::from_iter(rates.iter().copied().chain(values.iter().map(|id| **id)));
        self.start = graph.program(&outputs);
        for (id, &place) in values.into_iter().zip(&self.start.outputs()[rates.len()..]) {
            *id = place;
        }
    }
}

impl Builder {
    fn visit(&mut self, roots: &[Id]) {
        let is_done =
            |builder: &Self, id| builder.graph.is_fixed(id) || builder.sums.contains_key(&id);
        for id in self.graph.needed(roots, |id| is_done(self, id)) {
            if !is_done(self, id) {
                let sum = self.derive(id);
                let needs_row = self.shared.contains(&id) || sum.len() > LONGEST_SUM;
                self.sums.insert(id, sum);
                if needs_row {
                    self.single(id);
                }
            }
        }
    }

    fn sum(&self, id: Id) -> Vec<Term> {
        self.sums.get(&id).cloned().unwrap_or_default()
    }

    /// The expression as one term, for which a sum gets a row; `None` if it is constant.
    fn single(&mut self, id: Id) -> Option<Term> {
        let terms = self.sum(id);
        if terms.len() <= 1 {
            return terms.first().copied();
        }
        let term = self.add_row(terms, None);
        self.sums.insert(id, vec![term]);
        Some(term)
    }

    fn add_row(&mut self, mut terms: Vec<Term>, convolution: Option<Convolution>) -> Term {
        // The latest row is ready last, so it is added last.
        terms.sort_by_key(|term| term.row >= self.given);
        self.rows.push(Row { terms, convolution });
        Term { weight: self.graph.number(1.0), row: self.given + self.rows.len() - 1 }
    }

    fn product(&mut self, a: Id, b: Id) -> Id {
        match [a, b].map(|factor| self.graph.exact(factor) == Some(-1.0)) {
            [true, _] => self.graph.add(Node::Neg(b)),
            [_, true] => self.graph.add(Node::Neg(a)),
            _ => self.graph.add(Node::Mul(a, b)),
        }
    }

    fn scaled(&mut self, terms: impl IntoIterator<Item = Term>, factor: Id) -> Vec<Term> {
        let scale = |term: Term| Term { weight: self.product(factor, term.weight), ..term };
        terms.into_iter().map(scale).collect()
    }

    fn derive(&mut self, id: Id) -> Vec<Term> {
        let [one, minus_one] = [1.0, -1.0].map(|value| self.graph.number(value));
        match self.graph.node(id) {
            Node::State(row) => vec![Term { weight: one, row }],
            Node::Neg(a) => self.scaled(self.sum(a), minus_one),
            Node::Add(a, b) => [self.sum(a), self.sum(b)].concat(),
            Node::Sub(a, b) => [self.sum(a), self.scaled(self.sum(b), minus_one)].concat(),
            Node::Mul(a, b) => self.of_product(a, b),
            Node::Div(a, b) => self.of_quotient(id, a, b),
            Node::WholePower(base, exponent) => self.of_whole_power(base, exponent),
            Node::Power(base, exponent) if self.graph.is_fixed(exponent) => {
                let ratio = self.graph.add(Node::Div(id, base));
                let slope = self.product(exponent, ratio);
                self.of_function(base, slope)
            }
            Node::Power(base, exponent) => {
                let logarithm = self.graph.add(Node::Apply(Function::Ln, base));
                let argument = self.graph.add(Node::Mul(exponent, logarithm));
                self.visit(&[argument]);
                self.mind_steepness(argument, false);
                self.of_function(argument, id)
            }
            Node::Apply(function, argument) => {
                // The series of a state's own logarithm has the check of that state.
                let is_state = self.has_logarithms
                    && function == Function::Exp
                    && matches!(self.graph.node(argument), Node::State(_));
                if function.is_steep() && !is_state {
                    self.mind_steepness(argument, false);
                }
                let slope = self.slope(function, argument);
                self.of_function(argument, slope)
            }
            // Tests and samples do not vary, and the other nodes are not in a frame's program.
            _ => Vec::new(),
        }
    }

    fn of_product(&mut self, a: Id, b: Id) -> Vec<Term> {
        let (left, right) = (self.single(a), self.single(b));
        let terms = [self.scaled(left, b), self.scaled(right, a)].concat();
        let (Some(left), Some(right)) = (left, right) else { return terms };
        let mut weight = self.product(left.weight, right.weight);
        if left.row == right.row {
            weight = self.graph.add(Node::Add(weight, weight));
        }
        let convolution =
            Convolution { weight, left: left.row, right: right.row, is_ramped: false };
        vec![self.add_row(terms, Some(convolution))]
    }

    /// From `a = quotient · b`.
    fn of_quotient(&mut self, quotient: Id, a: Id, b: Id) -> Vec<Term> {
        let one = self.graph.number(1.0);
        let inverse = self.graph.add(Node::Div(one, b));
        let numerator = self.single(a);
        let mut terms = self.scaled(numerator, inverse);
        let Some(divisor) = self.single(b) else { return terms };
        if self.can_dip(b) {
            self.mind_steepness(b, true);
        }
        let relative = self.product(divisor.weight, inverse);
        let weight = self.graph.add(Node::Neg(relative));
        terms.extend(self.scaled([Term { weight, ..divisor }], quotient));
        let own = self.given + self.rows.len();
        let convolution = Convolution { weight, left: divisor.row, right: own, is_ramped: false };
        vec![self.add_row(terms, Some(convolution))]
    }

    /// By squaring and multiplying, which also holds where the base is zero.
    fn of_whole_power(&mut self, base: Id, exponent: i32) -> Vec<Term> {
        let one = self.graph.number(1.0);
        let (bits, mut power) = (exponent.unsigned_abs(), one);
        for bit in (0..u32::BITS - bits.leading_zeros()).rev() {
            power = self.graph.add(Node::Mul(power, power));
            if bits >> bit & 1 == 1 {
                power = self.graph.add(Node::Mul(power, base));
            }
        }
        if exponent < 0 {
            power = self.graph.add(Node::Div(one, power));
        }
        self.visit(&[power]);
        self.sum(power)
    }

    /// From `y′ = slope · argument′`. The slope may depend on `y`, and is looked at later.
    fn of_function(&mut self, argument: Id, slope: Id) -> Vec<Term> {
        let Some(inner) = self.single(argument) else { return Vec::new() };
        let terms = self.scaled([inner], slope);
        let Term { weight, row } = inner;
        self.waiting.push((self.rows.len(), slope));
        vec![
            self.add_row(
                terms,
                Some(Convolution { weight, left: row, right: row, is_ramped: true }),
            ),
        ]
    }

    fn complete_functions(&mut self) {
        while let Some((place, slope)) = self.waiting.pop() {
            self.visit(&[slope]);
            let parts = self.single(slope).zip(self.rows[place].convolution);
            self.rows[place].convolution = parts.map(|(slope, inner)| Convolution {
                weight: self.product(inner.weight, slope.weight),
                right: slope.row,
                ..inner
            });
        }
    }

    /// The derivative of a function at `argument`, as dual numbers have it.
    fn slope(&mut self, function: Function, argument: Id) -> Id {
        Symbol::extend(&mut self.graph, || {
            Dual::seeded(Symbol(argument), true).apply(function).slope.0
        })
    }

    /// Whether a divisor can fall and rise again while the states go on in straight lines, as `1 + x²`
    /// does, with no steep function in it that is watched already.
    fn can_dip(&self, divisor: Id) -> bool {
        let (graph, mut bends) = (&self.graph, false);
        for id in graph.needed(&[divisor], |id| graph.is_fixed(id)) {
            match graph.node(id) {
                _ if graph.is_fixed(id) => {}
                Node::Apply(function, _) if function.is_steep() => return false,
                Node::Mul(a, b) => bends |= !graph.is_fixed(a) && !graph.is_fixed(b),
                Node::WholePower(..) | Node::Power(..) | Node::Apply(..) => bends = true,
                _ => {}
            }
        }
        bends
    }

    fn mind_steepness(&mut self, value: Id, is_divisor: bool) {
        if let Some(series) = self.single(value) {
            self.steep.push(Steep { is_divisor, value, series });
        }
    }
}
