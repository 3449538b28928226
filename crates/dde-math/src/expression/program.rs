//! An interpreter that evaluates expressions of a graph over any number type.
//!
//! A [`Program`] lists the nodes that its outputs depend on, in topological order. Operation `i`
//! writes register `i` and reads only earlier registers, so evaluation is a single pass. Both
//! branches of a switch are evaluated.
//!
//! Variables come from a [`Source`]. Delayed terms, switches and integrals may carry a *slot*:
//! their index in the model's list of that kind, by which the source recognises them.

use super::dependents::{DependentsTable, Variable};
use super::source::{ConstantSource, Source};
use super::{Graph, Id, Node};
use crate::Real;
use crate::number::Function;
use crate::samples::Samples;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

impl Graph {
    /// Returns the program for `outputs`, with no slots assigned.
    pub fn program(&self, outputs: &[Id]) -> Program {
        Program::new(self, outputs, |_| None)
    }
}

/// Straight-line code that evaluates some expressions of a graph.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The operations, whose operands are indices into this list.
    pub(crate) code: Vec<Node>,
    /// The slot of each operation that is a delayed term, a switch or an integral, if it has one.
    pub(crate) slots: Vec<Option<usize>>,
    /// The index in `code` of each result.
    pub(crate) outputs: Vec<Id>,
    pub(super) samples: Vec<Arc<Samples>>,
    /// The operations that depend on each variable, computed on first use.
    dependents: OnceLock<Arc<DependentsTable>>,
}

impl Program {
    /// Returns the program for `outputs`. The function `slot` gives the slot of a delayed term,
    /// switch or integral from its id in `graph`. Integrands and limits are left out, because the
    /// source evaluates integrals.
    pub fn new(graph: &Graph, outputs: &[Id], slot: impl Fn(Id) -> Option<usize>) -> Self {
        Self::with_leaves(graph, outputs, slot, |id| graph.is_integral(id))
    }

    /// Returns the program for `outputs`, including the integrands and limits of their integrals,
    /// which [`bounds`](Self::bounds) needs.
    pub fn with_integrands(graph: &Graph, outputs: &[Id]) -> Self {
        Self::with_leaves(graph, outputs, |_| None, |_| false)
    }

    /// Returns the program for `outputs`, without the operands of nodes for which `is_leaf` holds.
    fn with_leaves(
        graph: &Graph,
        outputs: &[Id],
        slot: impl Fn(Id) -> Option<usize>,
        is_leaf: impl Fn(Id) -> bool,
    ) -> Self {
        let nodes = graph.reachable(outputs, &is_leaf);
        let new_ids: HashMap<Id, Id> = nodes.iter().copied().zip((0..).map(Id)).collect();
        // The operands of a leaf are not in the program, so they are pointed at the leaf itself.
        let operation = |&id: &Id| match is_leaf(id) {
            true => graph.node(id).map(|_| new_ids[&id]),
            false => graph.node(id).map(|operand| new_ids[&operand]),
        };
        Self {
            code: nodes.iter().map(operation).collect(),
            slots: nodes.iter().map(|&id| slot(id)).collect(),
            outputs: outputs.iter().map(|id| new_ids[id]).collect(),
            samples: graph.samples().to_vec(),
            dependents: OnceLock::new(),
        }
    }

    /// Returns a graph with the program's sampled data and no nodes, into which the code can be
    /// copied.
    pub fn empty_graph(&self) -> Graph {
        Graph::with_samples(self.samples.clone())
    }

    /// Returns the operations. Their operands are indices into this list, not ids of the graph.
    pub fn code(&self) -> &[Node] {
        &self.code
    }

    /// Returns the index in [`code`](Self::code) of each result.
    pub fn outputs(&self) -> &[Id] {
        &self.outputs
    }

    /// Evaluates the program and returns its outputs. The workspace `registers` grows as needed,
    /// and keeps the value of every operation.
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

    /// Returns the outputs for a solution that has always equalled `state`.
    pub fn at_constant_state<T: Real>(&self, time: T, parameters: &[T], state: &[T]) -> Vec<T> {
        self.run(&mut ConstantSource { time, position: None, state, parameters }, &mut Vec::new())
            .collect()
    }

    /// Returns the outputs at a point in space and time. No state may occur in the expressions.
    pub fn at_position(&self, time: f64, position: f64, parameters: &[f64]) -> Vec<f64> {
        let mut source = ConstantSource { time, position: Some(position), state: &[], parameters };
        self.run(&mut source, &mut Vec::new()).collect()
    }

    /// Returns the value of every operation for a solution that has always equalled `state`.
    pub fn all_at_constant_state<T: Real>(&self, time: T, parameters: &[T], state: &[T]) -> Vec<T> {
        let mut registers = vec![T::constant(0.0, true); self.code.len()];
        self.execute(
            &mut ConstantSource { time, position: None, state, parameters },
            &mut registers,
        );
        registers
    }

    /// Evaluates the program, and leaves the value of each operation in `registers`.
    pub fn execute<T: Real>(&self, source: &mut impl Source<T>, registers: &mut [T]) {
        for index in 0..self.code.len() {
            registers[index] = self.operation(index, source, registers);
        }
    }

    /// Re-evaluates only the operations that depend on `variable`, and calls
    /// `visit(output index, value)` for each output among them.
    ///
    /// The `registers` must hold an evaluation whose source differed from `source` in that variable
    /// alone. They are restored before returning.
    pub fn rerun_dependents<T: Real>(
        &self,
        variable: Variable,
        source: &mut impl Source<T>,
        registers: &mut Vec<T>,
        mut visit: impl FnMut(usize, T),
    ) {
        let build = || DependentsTable::new(&self.code, &self.slots, &self.outputs).into();
        let Some(dependents) = self.dependents.get_or_init(build).get(variable) else { return };
        let saved = registers.len();
        for &index in &dependents.operations {
            registers.push(registers[index]);
            registers[index] = self.operation(index, source, registers);
        }
        dependents.outputs.iter().for_each(|&(output, id)| visit(output, registers[id.index()]));
        for (copy, &index) in (saved..).zip(&dependents.operations) {
            registers[index] = registers[copy];
        }
        registers.truncate(saved);
    }

    /// Evaluates a position, an integration variable or an integral, which is NaN if the source has
    /// none. Keeping these cases out of line keeps the interpreter's loop small.
    #[inline(never)]
    fn rare_operation<T: Real>(&self, index: usize, source: &mut impl Source<T>) -> T {
        let value = match self.code[index] {
            Node::Position => source.position(),
            Node::Dummy => source.dummy(),
            _ => self.slots[index].and_then(|slot| source.integral(slot)),
        };
        value.unwrap_or_else(|| T::number(f64::NAN))
    }

    /// Evaluates the operation at `index`, from the earlier results in `registers`.
    #[inline(always)]
    pub(super) fn operation<T: Real>(
        &self,
        index: usize,
        source: &mut impl Source<T>,
        registers: &[T],
    ) -> T {
        let get = |id: Id| registers[id.index()];
        match self.code[index] {
            Node::Constant { bits, exact } => T::constant(f64::from_bits(bits), exact),
            Node::Time => source.time(),
            Node::Position | Node::Dummy | Node::Integral { .. } => {
                self.rare_operation(index, source)
            }
            Node::State(state) => source.state(state),
            Node::Parameter(parameter) => source.parameter(parameter),
            Node::Delayed { state, is_derivative, lag } => {
                let slot = self.slots[index].unwrap_or(usize::MAX);
                match is_derivative {
                    false => source.delayed(slot, state, get(lag)),
                    true => source.delayed_derivative(slot, state, get(lag)),
                }
            }
            Node::Neg(a) => -get(a),
            Node::Add(a, b) => get(a) + get(b),
            Node::Sub(a, b) => get(a) - get(b),
            Node::Mul(a, b) => get(a) * get(b),
            Node::Div(a, b) => get(a) / get(b),
            Node::Power(a, b) => get(a).power(get(b)),
            Node::WholePower(a, exponent) => get(a).whole_power(exponent),
            Node::Apply(Function::Floor, a) if let Some(slot) = self.slots[index] => {
                source.switch(slot, get(a).apply(Function::Floor))
            }
            Node::Apply(function, a) => get(a).apply(function),
            Node::Lookup(lookup, samples, a) => get(a).look(lookup, &self.samples[samples]),
            Node::Select { test, negative, otherwise } => {
                let test = get(test);
                let test = self.slots[index].map_or(test, |slot| source.switch(slot, test));
                T::select(test, get(negative), get(otherwise))
            }
        }
    }
}
