//! Compiles a tape for a SIMD batch to the widest vector instructions of an x86-64 processor, as
//! Cranelift's vectors hold only two lanes.
//!
//! A tape is straight-line code, so each instruction becomes one vector instruction. When the
//! registers run out, the value that is needed latest goes to memory (Belady's rule). The code calls
//! nothing: the tape is cut into *segments* at each instruction that has no vector form, and Rust does
//! that instruction between them.

use super::x86::{Array, Assembler, InstructionSet, Opcode, Operand};
use super::{MAX_INSTRUCTIONS, Memory};
use cranelift_module::Module;
use dde_core::internal::Evaluator;
use dde_math::{Arithmetic, Function, Instruction, LANES, Lanes, Register, Tape};
use std::cell::RefCell;

/// A compiled segment. Its arguments are the arrays of [`Array`], offset to its first lane.
type Entry = unsafe extern "sysv64" fn(*const f64, *mut f64, *mut f64, *const f64);

/// An entry of an array.
type Place = (Array, usize);

/// An instruction that Rust does after a segment.
struct Call {
    instruction: Instruction,
    operands: Vec<Place>,
    /// The index of the result in the scratch array.
    result: usize,
}

/// The machine code of one tape.
pub(super) struct WideTape {
    segments: Vec<(Entry, Option<Call>)>,
    constants: Vec<Lanes>,
    /// The lengths of the inputs, the outputs and the scratch array.
    lengths: [usize; 3],
    /// The number of lanes that one call of a segment computes.
    lanes: usize,
    _memory: Memory,
}

/// Returns the operands of `instruction`, as indices on the tape.
fn operands(instruction: &Instruction) -> Vec<usize> {
    use Instruction::{
        Add, Apply, Constant, Div, Fused, Input, Lookup, Mul, Neg, Power, Select, Sub,
    };
    let registers: &[Register] = match instruction {
        Constant(_) | Input(_) => &[],
        Neg(a) | Apply(_, a) | Lookup(_, _, a) => &[*a],
        Add(a, b) | Sub(a, b) | Mul(a, b) | Div(a, b) | Power(a, b) => &[*a, *b],
        Fused(all) | Select(all) => all,
    };
    registers.iter().map(|register| register.index()).collect()
}

/// The translator of a tape, which keeps track of where each value is.
struct Allocator {
    assembler: Assembler,
    /// For each value, the instructions that are still to use it, the latest first.
    uses: Vec<Vec<usize>>,
    /// For each value, its copy in memory, if it has one.
    homes: Vec<Option<Place>>,
    /// For each register, the value that it holds.
    held: Vec<Option<usize>>,
    scratch_length: usize,
}

impl Allocator {
    fn register_of(&self, value: usize) -> Option<usize> {
        self.held.iter().position(|&own| own == Some(value))
    }

    /// Returns the place of a value, preferring a register.
    fn operand(&self, value: usize) -> Option<Operand> {
        let in_memory = || self.homes[value].map(|(array, index)| Operand::Memory(array, index));
        self.register_of(value).map(Operand::Register).or_else(in_memory)
    }

    /// Gives `value` a new entry of the scratch array as its home, and returns its index.
    fn new_home(&mut self, value: usize) -> usize {
        self.homes[value] = Some((Array::Scratch, self.scratch_length));
        self.scratch_length += 1;
        self.scratch_length - 1
    }

    /// Empties a register, and stores its value if that is still needed and has no copy.
    fn evict(&mut self, register: usize) {
        let is_only_copy =
            |&value: &usize| !self.uses[value].is_empty() && self.homes[value].is_none();
        if let Some(value) = self.held[register].take().filter(is_only_copy) {
            let home = Operand::Memory(Array::Scratch, self.new_home(value));
            self.assembler.emit(Opcode::STORE, register, 0, home);
        }
    }

    /// Empties and returns the register that is needed latest, among those that hold none of `kept`.
    fn take_register(&mut self, kept: &[usize]) -> Option<usize> {
        let next_use = |value: usize| self.uses[value].last().copied().unwrap_or(usize::MAX);
        let free =
            (0..self.held.len()).filter(|&k| self.held[k].is_none_or(|own| !kept.contains(&own)));
        let register = free.max_by_key(|&k| self.held[k].map_or(usize::MAX, next_use))?;
        self.evict(register);
        Some(register)
    }

    /// Returns a register that holds `value`, without evicting any of `kept`.
    fn load(&mut self, value: usize, kept: &[usize]) -> Option<usize> {
        self.register_of(value).or_else(|| {
            let register = self.take_register(kept)?;
            self.assembler.emit(Opcode::LOAD, register, 0, self.operand(value)?);
            self.held[register] = Some(value);
            Some(register)
        })
    }

    /// Emits a vector instruction that computes `value` from `operands`. The constant with the index 0
    /// must be −0, whose only bit is the sign.
    fn compute(
        &mut self,
        value: usize,
        instruction: &Instruction,
        operands: &[usize],
    ) -> Option<()> {
        let (opcode, commutes) = match instruction {
            Instruction::Neg(_) => (Opcode::XOR, false),
            Instruction::Add(..) => (Opcode::ADD, true),
            Instruction::Sub(..) => (Opcode::SUBTRACT, false),
            Instruction::Mul(..) => (Opcode::MULTIPLY, true),
            Instruction::Div(..) => (Opcode::DIVIDE, false),
            Instruction::Fused(_) => (Opcode::MULTIPLY_ADD, true),
            _ => (Opcode::SQRT, false),
        };
        let (second, last) = match (instruction, operands) {
            (Instruction::Neg(_), &[a]) => {
                (self.load(a, operands)?, Operand::Memory(Array::Constants, 0))
            }
            (_, &[a]) => (0, self.operand(a)?),
            (_, &[a, b, ..]) if commutes && self.register_of(a).is_none() => {
                (self.load(b, operands)?, self.operand(a)?)
            }
            (_, &[a, b, ..]) => (self.load(a, operands)?, self.operand(b)?),
            _ => return None,
        };
        // A fused multiply-add overwrites its term, so that is copied unless this is its last use.
        let term = operands.get(2).copied();
        let spent = term.filter(|&term| self.uses[term].iter().all(|&own| own == value));
        let first = match spent.and_then(|term| self.register_of(term)) {
            Some(register) => register,
            None => {
                let register = self.take_register(operands)?;
                if let Some(term) = term {
                    self.assembler.emit(Opcode::LOAD, register, 0, self.operand(term)?);
                }
                register
            }
        };
        self.assembler.emit(opcode, first, second, last);
        self.held[first] = Some(value);
        Some(())
    }
}

impl WideTape {
    /// Compiles `tape` for a `set` that this processor has. Returns `None` if the tape is too long, or
    /// there is no executable memory.
    pub(super) fn new(tape: &Tape, set: InstructionSet) -> Option<Self> {
        let count = tape.instructions.len();
        (count.max(tape.inputs).max(tape.outputs.len()) <= MAX_INSTRUCTIONS).then_some(())?;
        let mut allocator = Allocator {
            assembler: Assembler { set, bytes: Vec::new() },
            uses: vec![Vec::new(); count],
            homes: vec![None; count],
            held: vec![None; set.registers()],
            scratch_length: 0,
        };
        for (value, instruction) in tape.instructions.iter().enumerate().rev() {
            operands(instruction).into_iter().for_each(|own| allocator.uses[own].push(value));
        }
        let mut stores = Vec::from_iter(tape.outputs.iter().map(|own| own.index()).zip(0..));
        stores.sort_unstable_by(|a, b| b.cmp(a));

        let (mut constants, mut starts, mut calls) =
            (vec![Lanes::literal(-0.0)], vec![0], Vec::new());
        for (value, instruction) in tape.instructions.iter().enumerate() {
            let operands = operands(instruction);
            match *instruction {
                Instruction::Input(index) => {
                    allocator.homes[value] = (index < tape.inputs).then_some((Array::Inputs, index))
                }
                Instruction::Constant(number) => {
                    let known =
                        constants.iter().position(|own| own.0[0].to_bits() == number.to_bits());
                    allocator.homes[value] =
                        Some((Array::Constants, known.unwrap_or(constants.len())));
                    constants.extend(known.is_none().then(|| Lanes::literal(number)));
                }
                Instruction::Apply(Function::Sqrt, _) => {
                    allocator.compute(value, instruction, &operands)?
                }
                Instruction::Power(..)
                | Instruction::Apply(..)
                | Instruction::Lookup(..)
                | Instruction::Select(_) => {
                    (0..set.registers()).for_each(|register| allocator.evict(register));
                    allocator.assembler.finish_function();
                    starts.push(allocator.assembler.bytes.len());
                    let operands =
                        operands.iter().map(|&own| allocator.homes[own]).collect::<Option<_>>()?;
                    calls.push(Call {
                        instruction: instruction.clone(),
                        operands,
                        result: allocator.new_home(value),
                    });
                }
                _ => allocator.compute(value, instruction, &operands)?,
            }
            for own in operands {
                allocator.uses[own].pop();
            }
            while let Some((_, output)) = stores.pop_if(|store| store.0 == value) {
                let register = allocator.load(value, &[])?;
                allocator.assembler.emit(
                    Opcode::STORE,
                    register,
                    0,
                    Operand::Memory(Array::Outputs, output),
                );
                allocator.homes[value] = Some((Array::Outputs, output));
            }
        }
        allocator.assembler.finish_function();

        let mut module = Memory::module()?;
        let id = module.declare_anonymous_function(&module.make_signature()).ok()?;
        module.define_function_bytes(id, 64, &allocator.assembler.bytes, &[]).ok()?;
        module.finalize_definitions().ok()?;
        let code = module.get_finalized_function(id);
        // SAFETY: a function in the System V convention starts at each of these offsets.
        let entry = |start: usize| unsafe {
            std::mem::transmute::<*const u8, Entry>(code.wrapping_add(start))
        };
        Some(Self {
            segments: starts
                .into_iter()
                .map(entry)
                .zip(calls.into_iter().map(Some).chain([None]))
                .collect(),
            constants,
            lengths: [tape.inputs, tape.outputs.len(), allocator.scratch_length],
            lanes: set.lanes(),
            _memory: Memory::new(module),
        })
    }

    fn run(&self, inputs: &[Lanes], outputs: &mut [Lanes], scratch: &mut [Lanes]) {
        let [input_count, output_count, scratch_length] = self.lengths;
        let (inputs, outputs, scratch) =
            (&inputs[..input_count], &mut outputs[..output_count], &mut scratch[..scratch_length]);
        for (entry, call) in &self.segments {
            for lane in (0..LANES).step_by(self.lanes) {
                let read = |array: &[Lanes]| array.as_ptr().cast::<f64>().wrapping_add(lane);
                let write =
                    |array: &mut [Lanes]| array.as_mut_ptr().cast::<f64>().wrapping_add(lane);
                // SAFETY: the processor has the instructions. They address the arrays within the
                // lengths just checked, at the `self.lanes` floats from `lane` on of each entry.
                unsafe {
                    entry(read(inputs), write(outputs), write(scratch), read(&self.constants))
                }
            }
            let Some(Call { instruction, operands, result }) = call else { continue };
            let operand = |k: usize| match operands[k] {
                (Array::Inputs, index) => inputs[index],
                (Array::Outputs, index) => outputs[index],
                (Array::Scratch, index) => scratch[index],
                (Array::Constants, index) => self.constants[index],
            };
            scratch[*result] = match instruction {
                Instruction::Power(..) => operand(0).power(operand(1)),
                Instruction::Apply(function, _) => operand(0).apply(*function),
                Instruction::Lookup(lookup, samples, _) => operand(0).look(*lookup, samples),
                _ => Lanes::select(operand(0), operand(1), operand(2)),
            };
        }
    }
}

impl Evaluator<Lanes> for WideTape {
    fn call(&self, inputs: &[Lanes], outputs: &mut [Lanes]) {
        thread_local!(static SCRATCH: RefCell<Vec<Lanes>> = RefCell::default());
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(scratch.len().max(self.lengths[2]), Lanes::literal(0.0));
            self.run(inputs, outputs, scratch);
        });
    }
}
