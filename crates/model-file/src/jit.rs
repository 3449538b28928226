//! Compiles listings to machine code with Cranelift, for every model of the program.
#![expect(unsafe_code, reason = "generated code can only be called through a raw pointer")]

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Type, types};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use dde_core::internal::{Compiler, Kernel, inventory};
use dde_math::{
    Arithmetic, Function, Instruction, LANES, Lanes, Listing, Lookup, Register, Samples,
};
use std::sync::{Arc, Mutex};

#[cfg(test)]
mod tests;

/// Longer listings are interpreted: compiling them would take longer than most runs.
const LONGEST_COMPILED: usize = 50_000;

inventory::submit!(Compiler {
    single: |listing| Some(Box::new(Code::new(listing, types::F64, size_of::<f64>())?)),
    // Two lanes at once are Cranelift's widest vector.
    lanes: |listing| Some(Box::new(Code::new(listing, types::F64X2, size_of::<Lanes>())?)),
});

/// It is a kernel only for the number type that it was made for.
struct Code {
    entry: unsafe extern "C" fn(*const f64, *mut f64),
    inputs: usize,
    outputs: usize,
    /// Owns the memory that `entry` points into.
    module: Mutex<Option<JITModule>>,
    /// The code holds their addresses.
    _samples: Vec<Arc<Samples>>,
}

impl Kernel<f64> for Code {
    fn call(&self, inputs: &[f64], outputs: &mut [f64]) {
        #[cfg(test)]
        tests::count_call();
        let (inputs, outputs) = (&inputs[..self.inputs], &mut outputs[..self.outputs]);
        // SAFETY: the code reads and writes within the lengths just checked.
        unsafe { (self.entry)(inputs.as_ptr(), outputs.as_mut_ptr()) }
    }
}

impl Kernel<Lanes> for Code {
    fn call(&self, inputs: &[Lanes], outputs: &mut [Lanes]) {
        let inputs = inputs[..self.inputs].as_ptr().cast::<f64>();
        let outputs = outputs[..self.outputs].as_mut_ptr().cast::<f64>();
        for lane in (0..LANES).step_by(2) {
            // SAFETY: as above. `Lanes` is an array of floats, of which the code touches two.
            unsafe { (self.entry)(inputs.wrapping_add(lane), outputs.wrapping_add(lane)) }
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: `entry` is the only pointer into the module, and it goes with `self`.
            unsafe { module.free_memory() }
        }
    }
}

impl Code {
    /// Code that computes in values of type `kind`, whose entries lie `stride` bytes apart. It is
    /// `None` if the listing is too long or this processor is not supported.
    fn new(listing: &Listing, kind: Type, stride: usize) -> Option<Self> {
        if listing.instructions.len() > LONGEST_COMPILED {
            return None;
        }
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "none"),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("enable_verifier", "false"),
            // A frame larger than a page could otherwise step over the stack's guard page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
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
            values: vec![None; listing.instructions.len()],
            empty_signature: module.make_signature(),
            builder,
            listing,
            kind,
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
        let samples = listing.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Look(_, samples, _) => Some(samples.clone()),
            _ => None,
        });
        Some(Self {
            entry,
            inputs: listing.inputs,
            outputs: listing.outputs.len(),
            module: Mutex::new(Some(module)),
            _samples: samples.collect(),
        })
    }
}

/// An elementary function by its place in [`Function::NAMED`].
extern "C" fn apply(x: f64, function: usize) -> f64 {
    x.apply(Function::NAMED[function].1)
}

extern "C" fn look<const LOOKUP: usize>(x: f64, samples: &Samples) -> f64 {
    samples.get(Lookup::ALL[LOOKUP], x)
}

extern "C" fn power(x: f64, exponent: f64) -> f64 {
    x.power(exponent)
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    listing: &'a Listing,
    /// The result of each instruction so far. Inputs and constants are fetched at each use.
    values: Vec<Option<ir::Value>>,
    kind: Type,
    pointer: Type,
    stride: usize,
    inputs: ir::Value,
    empty_signature: Signature,
}

impl Emitter<'_> {
    fn emit(&mut self, outputs: ir::Value) -> Option<()> {
        let listing = self.listing;
        // A result is stored as soon as it is known, which frees its register.
        let mut stores = Vec::from_iter(listing.outputs.iter().copied().enumerate());
        stores.sort_by_key(|(_, register)| register.index());
        let mut stores = stores.into_iter().peekable();
        for (place, instruction) in listing.instructions.iter().enumerate() {
            if !matches!(instruction, Instruction::Constant(_) | Instruction::Input(_)) {
                self.values[place] = Some(self.operation(instruction)?);
            }
            while let Some((entry, register)) = stores.next_if(|store| store.1.index() == place) {
                let ([value], offset) = (self.get([register])?, self.offset(entry)?);
                self.builder.ins().store(MemFlagsData::trusted(), value, outputs, offset);
            }
        }
        self.builder.ins().return_(&[]);
        Some(())
    }

    fn offset(&self, entry: usize) -> Option<i32> {
        i32::try_from(entry * self.stride).ok()
    }

    fn get<const N: usize>(&mut self, registers: [Register; N]) -> Option<[ir::Value; N]> {
        let mut values = [self.inputs; N];
        for (value, register) in values.iter_mut().zip(registers) {
            *value = match self.values[register.index()] {
                Some(known) => known,
                None => self.operation(&self.listing.instructions[register.index()])?,
            };
        }
        Some(values)
    }

    fn operation(&mut self, instruction: &Instruction) -> Option<ir::Value> {
        macro_rules! plain {
            ($method:ident $($operand:ident)*) => {{
                let [$($operand),*] = self.get([$($operand),*])?;
                self.builder.ins().$method($($operand),*)
            }};
        }
        Some(match *instruction {
            Instruction::Constant(value) => self.constant(value),
            Instruction::Input(entry) => {
                // Nothing writes the inputs meanwhile, so a load may wait until its value is used.
                let flags = MemFlagsData::trusted().with_readonly().with_can_move();
                let offset = self.offset(entry)?;
                self.builder.ins().load(self.kind, flags, self.inputs, offset)
            }
            Instruction::Neg(a) => plain!(fneg a),
            Instruction::Add(a, b) => plain!(fadd a b),
            Instruction::Sub(a, b) => plain!(fsub a b),
            Instruction::Mul(a, b) => plain!(fmul a b),
            Instruction::Div(a, b) => plain!(fdiv a b),
            Instruction::Fused([a, b, c]) => plain!(fma a b c),
            Instruction::Apply(Function::Sqrt, a) => plain!(sqrt a),
            Instruction::Apply(function, a) => {
                self.call_with_word(apply as *const (), a, function as i64)?
            }
            Instruction::Look(lookup, ref samples, a) => {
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

    fn constant(&mut self, value: f64) -> ir::Value {
        if !self.kind.is_vector() {
            return self.builder.ins().f64const(value);
        }
        let bytes = value.to_le_bytes().repeat(2);
        let pair = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(self.kind, pair)
    }

    /// A test that is NaN gives NaN, as in [`Arithmetic::select`].
    fn select(&mut self, test: ir::Value, negative: ir::Value, otherwise: ir::Value) -> ir::Value {
        let zero = self.constant(0.0);
        let mut result = test;
        for (relation, value) in
            [(FloatCC::LessThan, negative), (FloatCC::GreaterThanOrEqual, otherwise)]
        {
            let holds = self.builder.ins().fcmp(relation, test, zero);
            result = if self.kind.is_vector() {
                let mask = self.builder.ins().bitcast(self.kind, MemFlagsData::new(), holds);
                self.builder.ins().bitselect(mask, value, result)
            } else {
                self.builder.ins().select(holds, value, result)
            };
        }
        result
    }

    fn call_with_word(&mut self, function: *const (), x: Register, word: i64) -> Option<ir::Value> {
        let [x] = self.get([x])?;
        let word = self.builder.ins().iconst(self.pointer, word);
        Some(self.call(function, x, word))
    }

    /// Calls a function of two scalars, once for each lane.
    fn call(&mut self, function: *const (), first: ir::Value, second: ir::Value) -> ir::Value {
        let kinds = [first, second].map(|value| self.builder.func.dfg.value_type(value));
        let signature = self.builder.import_signature(Signature {
            params: kinds.map(|kind| AbiParam::new(kind.lane_type())).into(),
            returns: vec![AbiParam::new(types::F64)],
            ..self.empty_signature.clone()
        });
        let address = self.builder.ins().iconst(self.pointer, function as i64);
        let mut result = first;
        for lane in 0..self.kind.lane_count() as u8 {
            let arguments = [(first, kinds[0]), (second, kinds[1])].map(|(value, kind)| {
                if kind.is_vector() { self.builder.ins().extractlane(value, lane) } else { value }
            });
            let call = self.builder.ins().call_indirect(signature, address, &arguments);
            let scalar = self.builder.inst_results(call)[0];
            result = if self.kind.is_vector() {
                self.builder.ins().insertlane(result, scalar, lane)
            } else {
                scalar
            };
        }
        result
    }
}
