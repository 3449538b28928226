//! Evaluation of recorded expressions over any number type.

use super::cones::Cones;
use super::{Graph, Id, Node};
use crate::Real;
use crate::number::Function;
use crate::samples::Samples;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

/// Where a [`Program`] takes its variables from.
pub trait Source<T> {
    /// The time.
    fn time(&self) -> T;
    /// A current state.
    fn state(&self, index: usize) -> T;
    /// A parameter.
    fn parameter(&self, index: usize) -> T;
    /// The delayed value in `slot` of the model's reads, whose lag came out as `lag`.
    fn read(&mut self, slot: usize, state: usize, lag: T) -> T;
    /// The same for a delayed derivative.
    #[inline]
    fn read_rate(&mut self, slot: usize, state: usize, lag: T) -> T {
        self.read(slot, state, lag)
    }

    /// A number whose sign decides the switch in `slot`, or the value of the `floor` there.
    fn switch(&mut self, _slot: usize, test: T) -> T {
        test
    }
    /// The coordinate in space, if there is one.
    fn position(&self) -> Option<T> {
        None
    }
    /// The variable of the integral whose integrand is being run, if one is.
    fn dummy(&self) -> Option<T> {
        None
    }
    /// The integral in `slot`, if this source can integrate.
    fn integral(&mut self, _slot: usize) -> Option<T> {
        None
    }
}

/// A [`Source`] made of slices and a function of `(slot, state, lag)` for delayed values.
pub struct Inputs<'a, T, R> {
    /// The time.
    pub time: T,
    /// The current states.
    pub state: &'a [T],
    /// The parameters.
    pub parameters: &'a [T],
    /// The delayed values.
    pub read: R,
}

impl<T: Copy, R: FnMut(usize, usize, T) -> T> Source<T> for Inputs<'_, T, R> {
    #[inline]
    fn time(&self) -> T {
        self.time
    }
    #[inline]
    fn state(&self, index: usize) -> T {
        self.state[index]
    }
    #[inline]
    fn parameter(&self, index: usize) -> T {
        self.parameters[index]
    }
    #[inline]
    fn read(&mut self, slot: usize, state: usize, lag: T) -> T {
        (self.read)(slot, state, lag)
    }
}

/// A solution that has always been constant.
struct AtRest<'a, T> {
    time: T,
    position: Option<T>,
    state: &'a [T],
    parameters: &'a [T],
}

impl<T: Real> Source<T> for AtRest<'_, T> {
    fn time(&self) -> T {
        self.time
    }

    fn state(&self, index: usize) -> T {
        self.state[index]
    }

    fn parameter(&self, index: usize) -> T {
        self.parameters[index]
    }

    fn read(&mut self, _: usize, state: usize, _: T) -> T {
        self.state[state]
    }

    fn position(&self) -> Option<T> {
        self.position
    }
    fn read_rate(&mut self, _: usize, _: usize, _: T) -> T {
        T::constant(0.0, true)
    }
}

impl Graph {
    /// The code for `outputs`, with no slots for reads and switches.
    pub fn program(&self, outputs: &[Id]) -> Program {
        Program::new(self, outputs, |_| None)
    }
}

/// Straight-line code for some expressions of a graph.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(crate) code: Vec<Node>,
    /// For each read and switch of `code`, its slot in the model.
    pub(crate) slots: Vec<Option<usize>>,
    pub(crate) outputs: Vec<Id>,
    pub(super) samples: Vec<Arc<Samples>>,
    pub(super) cones: OnceLock<Arc<Cones>>,
}

impl Program {
    /// The code for `outputs`. `slot` places reads, switches and integrals. An integral's own
    /// operations are left to the source.
    pub fn new(graph: &Graph, outputs: &[Id], slot: impl Fn(Id) -> Option<usize>) -> Self {
        Self::down_to(graph, outputs, slot, |id| graph.is_integral(id))
    }

    /// The code for `outputs` with the integrands and limits of their integrals, as
    /// [`bounds`](Self::bounds) needs them.
    pub fn with_integrands(graph: &Graph, outputs: &[Id]) -> Self {
        Self::down_to(graph, outputs, |_| None, |_| false)
    }

    fn down_to(
        graph: &Graph,
        outputs: &[Id],
        slot: impl Fn(Id) -> Option<usize>,
        is_leaf: impl Fn(Id) -> bool,
    ) -> Self {
        let needed = graph.needed(outputs, &is_leaf);
        let places: HashMap<Id, Id> = needed.iter().copied().zip((0..).map(Id)).collect();
        let operation = |&id: &Id| match is_leaf(id) {
            true => graph.node(id).map(|_| places[&id]),
            false => graph.node(id).map(|operand| places[&operand]),
        };
        Self {
            code: needed.iter().map(operation).collect(),
            slots: needed.iter().map(|&id| slot(id)).collect(),
            outputs: outputs.iter().map(|id| places[id]).collect(),
            samples: graph.samples().to_vec(),
            cones: OnceLock::new(),
        }
    }

    /// A graph without nodes, into which the code can be copied.
    pub fn empty_graph(&self) -> Graph {
        Graph::with_samples(self.samples.clone())
    }

    /// The operations, each naming earlier ones by their place in this list.
    pub fn code(&self) -> &[Node] {
        &self.code
    }

    /// The places of the results.
    pub fn outputs(&self) -> &[Id] {
        &self.outputs
    }

    /// Runs in `registers`, which are grown as needed, and returns the results.
    #[inline]
    pub fn run<'a, T: Real>(
        &'a self,
        source: &mut impl Source<T>,
        registers: &'a mut Vec<T>,
    ) -> impl Iterator<Item = T> + 'a {
        if registers.len() < self.code.len() {
            registers.resize(self.code.len(), T::constant(0.0, true));
        }
        self.execute(source, registers);
        self.outputs.iter().map(|id| registers[id.index()])
    }

    /// The results where the state has always been `state`.
    pub fn at_rest<T: Real>(&self, time: T, parameters: &[T], state: &[T]) -> Vec<T> {
        self.run(&mut AtRest { time, position: None, state, parameters }, &mut Vec::new()).collect()
    }

    /// The results of expressions that read no state, at a place in space.
    pub fn at_position(&self, time: f64, position: f64, parameters: &[f64]) -> Vec<f64> {
        let mut source = AtRest { time, position: Some(position), state: &[], parameters };
        self.run(&mut source, &mut Vec::new()).collect()
    }

    /// What [`at_rest`](Self::at_rest) gives, for every operation of [`code`](Self::code).
    pub fn all_at_rest<T: Real>(&self, time: T, parameters: &[T], state: &[T]) -> Vec<T> {
        let mut registers = vec![T::constant(0.0, true); self.code.len()];
        self.execute(&mut AtRest { time, position: None, state, parameters }, &mut registers);
        registers
    }

    /// Runs the code, and leaves the value of each operation in `registers`.
    pub fn execute<T: Real>(&self, source: &mut impl Source<T>, registers: &mut [T]) {
        for place in 0..self.code.len() {
            registers[place] = self.operation(place, source, registers);
        }
    }

    #[inline(never)]
    fn rare_operation<T: Real>(&self, place: usize, source: &mut impl Source<T>) -> T {
        let value = match self.code[place] {
            Node::Position => source.position(),
            Node::Dummy => source.dummy(),
            _ => self.slots[place].and_then(|slot| source.integral(slot)),
        };
        value.unwrap_or_else(|| T::number(f64::NAN))
    }

    #[inline(always)]
    pub(super) fn operation<T: Real>(
        &self,
        place: usize,
        source: &mut impl Source<T>,
        registers: &[T],
    ) -> T {
        let get = |id: Id| registers[id.index()];
        match self.code[place] {
            Node::Constant { bits, exact } => T::constant(f64::from_bits(bits), exact),
            Node::Time => source.time(),
            Node::Position | Node::Dummy | Node::Integral { .. } => {
                self.rare_operation(place, source)
            }
            Node::State(index) => source.state(index),
            Node::Parameter(index) => source.parameter(index),
            Node::Read { state, rate, lag } => {
                let slot = self.slots[place].unwrap_or(usize::MAX);
                match rate {
                    false => source.read(slot, state, get(lag)),
                    true => source.read_rate(slot, state, get(lag)),
                }
            }
            Node::Neg(a) => -get(a),
            Node::Add(a, b) => get(a) + get(b),
            Node::Sub(a, b) => get(a) - get(b),
            Node::Mul(a, b) => get(a) * get(b),
            Node::Div(a, b) => get(a) / get(b),
            Node::Power(a, b) => get(a).power(get(b)),
            Node::WholePower(a, exponent) => get(a).whole_power(exponent),
            Node::Apply(Function::Floor, a) if let Some(slot) = self.slots[place] => {
                source.switch(slot, get(a).apply(Function::Floor))
            }
            Node::Apply(function, a) => get(a).apply(function),
            Node::Look(lookup, samples, a) => get(a).look(lookup, &self.samples[samples]),
            Node::Select { test, negative, otherwise } => {
                let test = get(test);
                let test = self.slots[place].map_or(test, |slot| source.switch(slot, test));
                T::select(test, get(negative), get(otherwise))
            }
        }
    }
}

/// Two formulas are equal if they are the same operations in the same order.
impl PartialEq for Formula {
    fn eq(&self, other: &Self) -> bool {
        self.0.code == other.0.code && self.0.outputs == other.0.outputs
    }
}

/// One expression whose variables are all [`Node::Parameter`]s.
#[derive(Clone, Debug)]
pub struct Formula(Program);

impl Formula {
    /// The expression at `id`.
    pub fn new(graph: &Graph, id: Id) -> Self {
        Self(graph.program(&[id]))
    }

    /// The decimal that `value` prints as.
    pub fn constant(value: f64) -> Self {
        let mut graph = Graph::default();
        let id = graph.number(value);
        Self::new(&graph, id)
    }

    /// Adds it to a graph.
    pub fn record(&self, graph: &mut Graph) -> Id {
        let mut places: Vec<Id> = Vec::new();
        for node in &self.0.code {
            places.push(graph.add(node.map(|operand| places[operand.index()])));
        }
        places[self.0.outputs[0].index()]
    }

    /// The variables that it names.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.0.code.iter().filter_map(|node| match node {
            Node::Parameter(index) => Some(*index),
            _ => None,
        })
    }

    /// Whether it names no variable, and neither the time nor the place.
    pub fn is_constant(&self) -> bool {
        !self
            .0
            .code
            .iter()
            .any(|node| matches!(node, Node::Parameter(_) | Node::Time | Node::Position))
    }

    /// Whether it is one number as written, with or without a sign.
    pub fn is_literal(&self) -> bool {
        matches!(self.0.code[..], [Node::Constant { .. }] | [Node::Constant { .. }, Node::Neg(_)])
    }

    /// The variable that it is, if it is nothing more.
    pub fn as_variable(&self) -> Option<usize> {
        self.variables().next().filter(|_| self.0.code.len() == 1)
    }

    /// Bounds on its value, from bounds on its variables.
    pub fn bounds(&self, variables: &[crate::Bounds]) -> crate::Bounds {
        let given = |node| if let Node::Parameter(i) = node { Some(variables[i]) } else { None };
        self.0.output_bounds(given)[0]
    }

    /// Its value.
    pub fn evaluate<T: Real>(&self, variables: &[T]) -> T {
        self.0.at_rest(T::number(0.0), variables, &[])[0]
    }
}
