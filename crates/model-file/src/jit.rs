//! Compiles a right-hand side to machine code with Cranelift.
#![expect(unsafe_code, reason = "generated code can only be called through a raw pointer")]

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Type, types};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use dde_core::internal::{Kernel, Kernels};
use dde_math::{Arithmetic, Function, Inputs, LANES, Lanes, Lookup, Node, Program, Samples};
use std::sync::{Arc, Mutex, OnceLock};

/// Longer programs are interpreted: compiling them would take longer than most runs.
const LONGEST_COMPILED: usize = 50_000;

/// The kernels for `program`; `None` if it is too long or this processor is not supported.
pub(crate) fn compile(program: &Program) -> Option<Kernels> {
    let used =
        program.code().iter().map(|node| if let Node::State(entry) = node { entry + 1 } else { 0 });
    Some(Kernels::new(Compiled {
        frame_length: used.max()?,
        states: program.outputs().len(),
        single: Code::new(program, types::F64, size_of::<f64>())?,
        pairs: OnceLock::new(),
        program: program.clone(),
    }))
}

struct Compiled {
    frame_length: usize,
    states: usize,
    single: Code,
    /// The code for two lanes at once, Cranelift's widest vector. Only sweeps need it.
    pairs: OnceLock<Option<Code>>,
    program: Program,
}

impl Kernel<f64> for Compiled {
    fn rates(&self, frame: &mut [f64], out: &mut [f64]) {
        let (frame, out) = (&frame[..self.frame_length], &mut out[..self.states]);
        // SAFETY: the code reads the frame and writes the rates within the lengths just checked.
        unsafe { (self.single.entry)(frame.as_ptr(), out.as_mut_ptr()) }
    }
}

impl Kernel<Lanes> for Compiled {
    fn rates(&self, frame: &mut [Lanes], out: &mut [Lanes]) {
        let (frame, out) = (&frame[..self.frame_length], &mut out[..self.states]);
        let Some(code) =
            self.pairs.get_or_init(|| Code::new(&self.program, types::F64X2, size_of::<Lanes>()))
        else {
            let mut inputs = Inputs {
                time: Lanes::literal(0.0),
                state: frame,
                parameters: &[],
                read: |_, _, lag| lag,
            };
            return self
                .program
                .run(&mut inputs, &mut Vec::new())
                .zip(out)
                .for_each(|(rate, out)| *out = rate);
        };
        let (frame, out) = (frame.as_ptr().cast::<f64>(), out.as_mut_ptr().cast::<f64>());
        for lane in (0..LANES).step_by(2) {
            // SAFETY: as above. `Lanes` is an array of floats, of which the code touches two.
            unsafe { (code.entry)(frame.wrapping_add(lane), out.wrapping_add(lane)) }
        }
    }
}

struct Code {
    entry: unsafe extern "C" fn(*const f64, *mut f64),
    /// Owns the memory that `entry` points into.
    module: Mutex<Option<JITModule>>,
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
    /// Code that computes in values of type `kind`, whose entries lie `stride` bytes apart.
    fn new(program: &Program, kind: Type, stride: usize) -> Option<Self> {
        if program.code().len() > LONGEST_COMPILED {
            return None;
        }
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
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
        let builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let emitter = Emitter { builder, kind, pointer, empty_signature: module.make_signature() };
        emitter.emit(program, stride)?.finalize(module.target_config());
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: the function was defined with two pointer arguments in the native convention.
        let entry = unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*const f64, *mut f64)>(
                module.get_finalized_function(id),
            )
        };
        Some(Self { entry, module: Mutex::new(Some(module)) })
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
    kind: Type,
    pointer: Type,
    empty_signature: Signature,
}

impl<'a> Emitter<'a> {
    fn emit(mut self, program: &Program, stride: usize) -> Option<FunctionBuilder<'a>> {
        let block = self.builder.create_block();
        self.builder.append_block_params_for_function_params(block);
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
        let &[frame, out] = self.builder.block_params(block) else { return None };
        let offset = |entry: usize| i32::try_from(entry * stride).ok();
        let mut values: Vec<ir::Value> = Vec::new();
        for &node in program.code() {
            let get = |id: dde_math::Id| values[id.index()];
            let value = match node {
                Node::Constant { bits, .. } => self.constant(f64::from_bits(bits)),
                // Nothing writes the frame meanwhile, so a load may wait until its value is used.
                Node::State(entry) => {
                    let flags = MemFlagsData::trusted().with_readonly().with_can_move();
                    self.builder.ins().load(self.kind, flags, frame, offset(entry)?)
                }
                Node::Neg(a) => self.builder.ins().fneg(get(a)),
                Node::Add(a, b) => self.builder.ins().fadd(get(a), get(b)),
                Node::Sub(a, b) => self.builder.ins().fsub(get(a), get(b)),
                Node::Mul(a, b) => self.builder.ins().fmul(get(a), get(b)),
                Node::Div(a, b) => self.builder.ins().fdiv(get(a), get(b)),
                Node::WholePower(a, exponent) => self.whole_power(get(a), exponent),
                Node::Power(a, b) => self.call(power as *const (), get(a), get(b)),
                Node::Apply(Function::Sqrt, a) => self.builder.ins().sqrt(get(a)),
                Node::Apply(function, a) => {
                    let place = Function::NAMED.iter().position(|named| named.1 == function)?;
                    let place = self.builder.ins().iconst(self.pointer, place as i64);
                    self.call(apply as *const (), get(a), place)
                }
                Node::Look(lookup, samples, a) => {
                    let function = [look::<0>, look::<1>, look::<2>, look::<3>][lookup as usize];
                    // `Compiled` keeps the program, and with it the samples, as long as the code.
                    let address = Arc::as_ptr(&program.samples()[samples]);
                    let address = self.builder.ins().iconst(self.pointer, address as i64);
                    self.call(function as *const (), get(a), address)
                }
                Node::Select { test, negative, otherwise } => {
                    self.select(get(test), get(negative), get(otherwise))
                }
                Node::Time | Node::Parameter(_) | Node::Read { .. } => return None,
            };
            values.push(value);
        }
        for (state, id) in program.outputs().iter().enumerate() {
            self.builder.ins().store(
                MemFlagsData::trusted(),
                values[id.index()],
                out,
                offset(state)?,
            );
        }
        self.builder.ins().return_(&[]);
        Some(self.builder)
    }

    fn constant(&mut self, value: f64) -> ir::Value {
        let scalar = self.builder.ins().f64const(value);
        if self.kind.is_vector() { self.builder.ins().splat(self.kind, scalar) } else { scalar }
    }

    /// The same products in the same order as [`Arithmetic::whole_power`], for the same result.
    fn whole_power(&mut self, mut base: ir::Value, exponent: i32) -> ir::Value {
        let (one, mut product) = (self.constant(1.0), None);
        for bit in 0..u32::BITS - exponent.unsigned_abs().leading_zeros() {
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                product =
                    Some(product.map_or(base, |so_far| self.builder.ins().fmul(so_far, base)));
            }
            base = self.builder.ins().fmul(base, base);
        }
        let product = product.unwrap_or(one);
        if exponent < 0 { self.builder.ins().fdiv(one, product) } else { product }
    }

    fn select(&mut self, test: ir::Value, negative: ir::Value, otherwise: ir::Value) -> ir::Value {
        let zero = self.constant(0.0);
        let is_negative = self.builder.ins().fcmp(FloatCC::LessThan, test, zero);
        if !self.kind.is_vector() {
            return self.builder.ins().select(is_negative, negative, otherwise);
        }
        let mask = self.builder.ins().bitcast(self.kind, MemFlagsData::new(), is_negative);
        self.builder.ins().bitselect(mask, negative, otherwise)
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
