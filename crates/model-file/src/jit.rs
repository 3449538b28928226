//! A just-in-time compiler from tapes to machine code, built on Cranelift.
//!
//! A *tape* is a straight-line list of floating-point instructions, which `dde-core` records for a
//! right-hand side or a Taylor step. The compiler registers itself through `inventory`, so it
//! serves every model in a program that links this crate.
//!
//! Each tape becomes one function `fn(inputs: *const f64, outputs: *mut f64)` with a single basic
//! block. The results have the same bits as the interpreter's: no arithmetic is rearranged, and
//! elementary functions other than the square root call back into the same Rust code. For a SIMD
//! batch, the function computes two lanes and is called once for each pair. On x86-64, the module
//! `wide` compiles for batches instead if the processor has wider vectors.
#![expect(unsafe_code, reason = "generated code can only be called through a raw pointer")]

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Type, types};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use dde_core::internal::{Compiler, Evaluator, inventory};
use dde_math::{Arithmetic, Function, Instruction, LANES, Lanes, Lookup, Register, Samples, Tape};
use std::sync::{Arc, Mutex};

#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod wide;
#[cfg(target_arch = "x86_64")]
mod x86;

/// Limit on the length of a tape that is compiled. Compiling a longer one would take longer than
/// most runs.
const MAX_INSTRUCTIONS: usize = 50_000;

inventory::submit!(Compiler {
    scalar: |tape| Some(Box::new(CompiledTape::new(tape, types::F64, size_of::<f64>())?)),
    batch: |tape| {
        #[cfg(target_arch = "x86_64")]
        if let Some(set) = x86::InstructionSet::available().next() {
            return Some(Box::new(wide::WideTape::new(tape, set)?));
        }
        // A pair of `f64` is Cranelift's widest vector.
        Some(Box::new(CompiledTape::new(tape, types::F64X2, size_of::<Lanes>())?))
    },
});

/// The owner of executable memory, which frees it. The mutex makes the type `Sync`.
struct Memory(Mutex<Option<JITModule>>);

impl Memory {
    /// Takes the memory of `module`. The result must outlive every pointer into that.
    fn new(module: JITModule) -> Self {
        Self(Mutex::new(Some(module)))
    }

    /// Returns an empty module for this processor, or `None` if Cranelift does not support it.
    fn module() -> Option<JITModule> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "none"),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("enable_verifier", "false"),
            // A stack frame larger than a page could otherwise step over the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        Some(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
    }
}

/// The machine code of one tape. It must be called only with the number type, `f64` or [`Lanes`],
/// that it was compiled for.
struct CompiledTape {
    /// The compiled function, which takes pointers to the inputs and to the outputs.
    entry: unsafe extern "C" fn(*const f64, *mut f64),
    /// Number of inputs that the function reads.
    inputs: usize,
    /// Number of outputs that the function writes.
    outputs: usize,
    /// The memory that `entry` points into.
    _memory: Memory,
    /// The sampled data whose addresses are embedded in the code, kept alive here.
    _samples: Vec<Arc<Samples>>,
}

impl Evaluator<f64> for CompiledTape {
    fn call(&self, inputs: &[f64], outputs: &mut [f64]) {
        #[cfg(test)]
        tests::count_call();
        let (inputs, outputs) = (&inputs[..self.inputs], &mut outputs[..self.outputs]);
        // SAFETY: the code reads and writes within the lengths just checked.
        unsafe { (self.entry)(inputs.as_ptr(), outputs.as_mut_ptr()) }
    }
}

impl Evaluator<Lanes> for CompiledTape {
    fn call(&self, inputs: &[Lanes], outputs: &mut [Lanes]) {
        let inputs = inputs[..self.inputs].as_ptr().cast::<f64>();
        let outputs = outputs[..self.outputs].as_mut_ptr().cast::<f64>();
        for lane in (0..LANES).step_by(2) {
            // SAFETY: the lengths were just checked. `Lanes` is an array of an even number of
            // floats, of which the code touches those at `lane` and `lane + 1`.
            unsafe { (self.entry)(inputs.wrapping_add(lane), outputs.wrapping_add(lane)) }
        }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointers into the module are dropped together with `self`.
            unsafe { module.free_memory() }
        }
    }
}

impl CompiledTape {
    /// Compiles `tape` to code that computes in `value_type`, and whose inputs and outputs lie
    /// `stride` bytes apart. Returns `None` if the tape is too long, or Cranelift fails or does not
    /// support this processor.
    fn new(tape: &Tape, value_type: Type, stride: usize) -> Option<Self> {
        if tape.instructions.len() > MAX_INSTRUCTIONS {
            return None;
        }
        let mut module = Memory::module()?;
        let (mut context, pointer) = (module.make_context(), module.target_config().pointer_type());
        context.func.signature.params = vec![AbiParam::new(pointer); 2];
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        builder.seal_block(block);
        let &[inputs, outputs] = builder.block_params(block) else { return None };
        let mut emitter = Emitter {
            values: vec![None; tape.instructions.len()],
            empty_signature: module.make_signature(),
            builder,
            tape,
            value_type,
            pointer,
            stride,
            inputs,
        };
        emitter.emit(outputs)?;
        emitter.builder.finalize(module.target_config());
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: the function was defined with two pointer arguments in the native convention.
        let entry = unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*const f64, *mut f64)>(
                module.get_finalized_function(id),
            )
        };
        let samples = tape.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Lookup(_, samples, _) => Some(samples.clone()),
            _ => None,
        });
        Some(Self {
            entry,
            inputs: tape.inputs,
            outputs: tape.outputs.len(),
            _memory: Memory::new(module),
            _samples: samples.collect(),
        })
    }
}

/// Evaluates, for compiled code, the elementary function with this index in [`Function::NAMED`].
extern "C" fn apply(x: f64, function: usize) -> f64 {
    x.apply(Function::NAMED[function].1)
}

/// Evaluates, for compiled code, the lookup `Lookup::ALL[LOOKUP]` in sampled data.
extern "C" fn look<const LOOKUP: usize>(x: f64, samples: &Samples) -> f64 {
    samples.get(Lookup::ALL[LOOKUP], x)
}

/// Raises `x` to a real exponent, for compiled code.
extern "C" fn power(x: f64, exponent: f64) -> f64 {
    x.power(exponent)
}

/// The translator of a tape's instructions to Cranelift's intermediate representation (IR).
struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    tape: &'a Tape,
    /// The result of each instruction emitted so far. Inputs and constants stay `None`, and are
    /// loaded again at each use.
    values: Vec<Option<ir::Value>>,
    /// The type of every number: one `f64`, or a vector of two.
    value_type: Type,
    /// The target's pointer type.
    pointer: Type,
    /// Distance in bytes between successive inputs, and between successive outputs.
    stride: usize,
    /// The pointer to the inputs.
    inputs: ir::Value,
    /// A signature without parameters in the native calling convention, from which those of the
    /// callbacks are made.
    empty_signature: Signature,
}

impl Emitter<'_> {
    /// Emits the function's body, which stores its results through the pointer `outputs`. Returns
    /// `None` if an offset does not fit in 32 bits.
    fn emit(&mut self, outputs: ir::Value) -> Option<()> {
        let tape = self.tape;
        // A result is stored as soon as it is known, which frees its register.
        let mut stores = Vec::from_iter(tape.outputs.iter().copied().enumerate());
        stores.sort_by_key(|(_, register)| register.index());
        let mut stores = stores.into_iter().peekable();
        for (index, instruction) in tape.instructions.iter().enumerate() {
            if !matches!(instruction, Instruction::Constant(_) | Instruction::Input(_)) {
                self.values[index] = Some(self.operation(instruction)?);
            }
            while let Some((output, register)) = stores.next_if(|store| store.1.index() == index) {
                let ([value], offset) = (self.get([register])?, self.offset(output)?);
                self.builder.ins().store(MemFlagsData::trusted(), value, outputs, offset);
            }
        }
        self.builder.ins().return_(&[]);
        Some(())
    }

    /// Returns the byte offset of the input or output `index`, or `None` if it does not fit in 32
    /// bits.
    fn offset(&self, index: usize) -> Option<i32> {
        i32::try_from(index * self.stride).ok()
    }

    /// Returns the IR values of the tape's `registers`, and emits a load for each input or constant
    /// among them.
    fn get<const N: usize>(&mut self, registers: [Register; N]) -> Option<[ir::Value; N]> {
        let mut values = [self.inputs; N];
        for (value, register) in values.iter_mut().zip(registers) {
            *value = match self.values[register.index()] {
                Some(known) => known,
                None => self.operation(&self.tape.instructions[register.index()])?,
            };
        }
        Some(values)
    }

    /// Emits one instruction of the tape, and returns its result.
    fn operation(&mut self, instruction: &Instruction) -> Option<ir::Value> {
        macro_rules! native {
            ($method:ident $($operand:ident)*) => {{
                let [$($operand),*] = self.get([$($operand),*])?;
                self.builder.ins().$method($($operand),*)
            }};
        }
        Some(match *instruction {
            Instruction::Constant(value) => self.constant(value),
            Instruction::Input(index) => {
                // Nothing writes the inputs meanwhile, so a load may wait until its value is used.
                let flags = MemFlagsData::trusted().with_readonly().with_can_move();
                let offset = self.offset(index)?;
                self.builder.ins().load(self.value_type, flags, self.inputs, offset)
            }
            Instruction::Neg(a) => native!(fneg a),
            Instruction::Add(a, b) => native!(fadd a b),
            Instruction::Sub(a, b) => native!(fsub a b),
            Instruction::Mul(a, b) => native!(fmul a b),
            Instruction::Div(a, b) => native!(fdiv a b),
            Instruction::Fused([a, b, c]) => native!(fma a b c),
            Instruction::Apply(Function::Sqrt, a) => native!(sqrt a),
            Instruction::Apply(function, a) => {
                self.call_with_word(apply as *const (), a, function as i64)?
            }
            Instruction::Lookup(lookup, ref samples, a) => {
                let function = [look::<0>, look::<1>, look::<2>, look::<3>][lookup as usize];
                self.call_with_word(function as *const (), a, Arc::as_ptr(samples) as i64)?
            }
            Instruction::Power(a, b) => {
                let [a, b] = self.get([a, b])?;
                self.call(power as *const (), a, b)
            }
            Instruction::Select(operands) => {
                let [test, negative, otherwise] = self.get(operands)?;
                self.select(test, negative, otherwise)
            }
        })
    }

    /// Emits a constant, with the same value in each lane.
    fn constant(&mut self, value: f64) -> ir::Value {
        if !self.value_type.is_vector() {
            return self.builder.ins().f64const(value);
        }
        let bytes = value.to_le_bytes().repeat(2);
        let pair = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(self.value_type, pair)
    }

    /// Emits the choice of `negative` where `test < 0`, and of `otherwise` where `test ≥ 0`. A test
    /// that is NaN gives NaN, as in [`Arithmetic::select`].
    fn select(&mut self, test: ir::Value, negative: ir::Value, otherwise: ir::Value) -> ir::Value {
        let zero = self.constant(0.0);
        let mut result = test;
        for (relation, value) in
            [(FloatCC::LessThan, negative), (FloatCC::GreaterThanOrEqual, otherwise)]
        {
            let holds = self.builder.ins().fcmp(relation, test, zero);
            result = if self.value_type.is_vector() {
                let mask = self.builder.ins().bitcast(self.value_type, MemFlagsData::new(), holds);
                self.builder.ins().bitselect(mask, value, result)
            } else {
                self.builder.ins().select(holds, value, result)
            };
        }
        result
    }

    /// Emits a call of the callback `function(x, word)`, where `word` is an index or an address.
    fn call_with_word(&mut self, function: *const (), x: Register, word: i64) -> Option<ir::Value> {
        let [x] = self.get([x])?;
        let word = self.builder.ins().iconst(self.pointer, word);
        Some(self.call(function, x, word))
    }

    /// Emits a call of the scalar callback `function(first, second)` for each lane, and returns the
    /// results as one value.
    fn call(&mut self, function: *const (), first: ir::Value, second: ir::Value) -> ir::Value {
        let argument_types = [first, second].map(|value| self.builder.func.dfg.value_type(value));
        let signature = self.builder.import_signature(Signature {
            params: argument_types.map(|value_type| AbiParam::new(value_type.lane_type())).into(),
            returns: vec![AbiParam::new(types::F64)],
            ..self.empty_signature.clone()
        });
        let address = self.builder.ins().iconst(self.pointer, function as i64);
        let mut result = first;
        for lane in 0..self.value_type.lane_count() as u8 {
            let arguments = [(first, argument_types[0]), (second, argument_types[1])].map(
                |(value, value_type)| {
                    if value_type.is_vector() {
                        self.builder.ins().extractlane(value, lane)
                    } else {
                        value
                    }
                },
            );
            let call = self.builder.ins().call_indirect(signature, address, &arguments);
            let scalar = self.builder.inst_results(call)[0];
            result = if self.value_type.is_vector() {
                self.builder.ins().insertlane(result, scalar, lane)
            } else {
                scalar
            };
        }
        result
    }
}
