//! The part of a program that depends on one of its variables.
//!
//! A derivative by one variable needs only that part run again, so a whole Jacobian of a sparse
//! system costs little more than one evaluation.

use super::{Id, Node, Program, Source};
use crate::Real;

/// A variable of a program, by which it can be differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// A state, now.
    State(usize),
    /// The delayed value in a slot.
    Read(usize),
    /// A state, now and at every delay.
    Level(usize),
}

#[derive(Debug, Default)]
struct Cone {
    /// The operations, in order.
    places: Vec<usize>,
    /// The outputs among them in order, each with its place.
    outputs: Vec<(usize, Id)>,
}

/// The cone of each variable, by its kind and index.
#[derive(Debug, Default)]
pub(super) struct Cones([Vec<Cone>; 3]);

impl Variable {
    fn address(self) -> (usize, usize) {
        match self {
            Self::State(index) => (0, index),
            Self::Read(slot) => (1, slot),
            Self::Level(index) => (2, index),
        }
    }
}

impl Cones {
    fn of(program: &Program) -> Self {
        let length = program.code.len();
        let (mut users, mut outputs) = (vec![Vec::new(); length], vec![Vec::new(); length]);
        for (output, &id) in program.outputs.iter().enumerate() {
            outputs[id.index()].push((output, id));
        }
        let mut cones = Self::default();
        for (place, &node) in program.code.iter().enumerate() {
            node.operands(|operand| users[operand.index()].push(place));
            let variables = match node {
                Node::State(state) => [Some(Variable::State(state)), Some(Variable::Level(state))],
                Node::Read { state, .. } => {
                    [program.slots[place].map(Variable::Read), Some(Variable::Level(state))]
                }
                _ => continue,
            };
            for (kind, index) in variables.into_iter().flatten().map(Variable::address) {
                let list = &mut cones.0[kind];
                list.resize_with(list.len().max(index + 1), Cone::default);
                list[index].places.push(place);
            }
        }
        let mut last_visit = vec![usize::MAX; length];
        for (visit, cone) in cones.0.iter_mut().flatten().enumerate() {
            let mut pending = std::mem::take(&mut cone.places);
            while let Some(place) = pending.pop() {
                if std::mem::replace(&mut last_visit[place], visit) != visit {
                    cone.places.push(place);
                    cone.outputs.extend(&outputs[place]);
                    pending.extend(&users[place]);
                }
            }
            cone.places.sort_unstable();
            cone.outputs.sort_unstable();
        }
        cones
    }
}

impl Program {
    /// Runs again what depends on `variable`, and shows each such output with its number. The
    /// `registers` must hold a run whose source differed in nothing else, and are left as they were.
    pub fn vary<T: Real>(
        &self,
        variable: Variable,
        source: &mut impl Source<T>,
        registers: &mut Vec<T>,
        mut visit: impl FnMut(usize, T),
    ) {
        let (kind, index) = variable.address();
        let cones = self.cones.get_or_init(|| Cones::of(self).into());
        let Some(cone) = cones.0[kind].get(index) else { return };
        let saved = registers.len();
        for &place in &cone.places {
            registers.push(registers[place]);
            registers[place] = self.operation(place, source, registers);
        }
        cone.outputs.iter().for_each(|&(output, id)| visit(output, registers[id.index()]));
        for (copy, &place) in (saved..).zip(&cone.places) {
            registers[place] = registers[copy];
        }
        registers.truncate(saved);
    }
}
