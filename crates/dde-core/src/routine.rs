//! Computations that are interpreted at first, and compiled once they have earned it.
//!
//! Both ways give the same bits, so no result depends on when that happens, or whether it does.

use dde_math::{Arithmetic, Lanes, Listing, Real, Wide, has_fma, vectorized};
use std::cell::RefCell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// Compiling takes about as long as interpreting this many calls.
const CALLS_BEFORE_COMPILING: u32 = 4000;
/// Up to this logarithm, products of three states stay within the range of `f64`.
const ORDINARY_LOGARITHM: f64 = 200.0;

/// A pure function from one array of numbers to another.
pub trait Kernel<V>: Send + Sync {
    /// Fills `outputs`.
    fn call(&self, inputs: &[V], outputs: &mut [V]);
}

/// Makes machine code. A program that links no crate which submits one interprets everything.
pub struct Compiler {
    /// For one run; `None` if it cannot.
    pub single: fn(&Listing) -> Option<Box<dyn Kernel<f64>>>,
    /// For a bundle of runs.
    pub lanes: fn(&Listing) -> Option<Box<dyn Kernel<Lanes>>>,
}

inventory::collect!(Compiler);

/// A kernel that is written for any number type.
pub(crate) trait Routine: Send + Sync {
    /// The numbers of its inputs and of its outputs.
    fn sizes(&self) -> (usize, usize);
    /// Fills `outputs`, with fused products if `FUSED`. `work` is its working space.
    fn run<V: Real, const FUSED: bool>(&self, inputs: &[V], outputs: &mut [V], work: &mut Vec<V>);
}

/// A routine, and its machine code once there is some.
pub(crate) struct Tiered<R> {
    routine: R,
    /// The inputs that may be logarithms, whose exponentials may be out of range.
    logarithms: Vec<usize>,
    /// The inputs that are approached from the right, if they are zero and a result is NaN.
    one_sided: Vec<usize>,
    single: Tier<f64>,
    lanes: Tier<Lanes>,
}

struct Tier<V> {
    calls: AtomicU32,
    code: OnceLock<Option<Box<dyn Kernel<V>>>>,
}

impl<V> Tier<V> {
    fn new() -> Self {
        Self { calls: AtomicU32::new(0), code: OnceLock::new() }
    }

    /// Counts a call, and returns the code for it if there is any.
    #[inline(always)]
    fn code(
        &self,
        compile: impl FnOnce(&Compiler) -> Option<Box<dyn Kernel<V>>>,
    ) -> Option<&dyn Kernel<V>> {
        if let Some(code) = self.code.get() {
            return code.as_deref();
        }
        // Only one thread compiles, and the others go on interpreting meanwhile.
        if self.calls.fetch_add(1, Ordering::Relaxed) != CALLS_BEFORE_COMPILING {
            return None;
        }
        let compiler = inventory::iter::<Compiler>().next();
        self.code.get_or_init(|| compiler.and_then(compile)).as_deref()
    }
}

impl<R: Routine> Tiered<R> {
    pub(crate) fn new(routine: R, logarithms: Vec<usize>) -> Self {
        Self { routine, logarithms, one_sided: Vec::new(), single: Tier::new(), lanes: Tier::new() }
    }

    /// Takes the limit from the right in these inputs where the plain result is NaN. The derivative
    /// of the Hill term `1/((K/x)^n + 1)` is ∞/∞ at `x = 0`, and has such a limit.
    pub(crate) fn with_limits_in(self, one_sided: Vec<usize>) -> Self {
        Self { one_sided, ..self }
    }

    #[cold]
    fn listing(&self) -> Listing {
        let (inputs, outputs) = self.routine.sizes();
        Listing::record(inputs, outputs, |inputs, outputs| match has_fma() {
            true => self.routine.run::<_, true>(inputs, outputs, &mut Vec::new()),
            false => self.routine.run::<_, false>(inputs, outputs, &mut Vec::new()),
        })
    }

    #[inline(never)]
    fn interpret<V: Real>(&self, inputs: &[V], outputs: &mut [V], work: &mut Vec<V>) {
        if !has_fma() {
            return self.routine.run::<V, false>(inputs, outputs, work);
        }
        vectorized(
            #[inline(always)]
            || self.routine.run::<V, true>(inputs, outputs, work),
        );
    }

    #[inline(never)]
    fn interpret_widely(&self, inputs: &[f64], outputs: &mut [f64], one_sided: &[usize]) {
        thread_local!(static SPACE: RefCell<[Vec<Wide>; 3]> = RefCell::default());
        SPACE.with_borrow_mut(|[given, results, work]| {
            given.clear();
            given.extend(inputs.iter().map(|&x| Wide::literal(x)));
            for &entry in one_sided.iter().filter(|&&entry| inputs[entry] == 0.0) {
                given[entry] = Wide::infinitesimal();
            }
            results.resize(outputs.len(), Wide::literal(0.0));
            self.routine.run::<Wide, false>(given, results, work);
            outputs.iter_mut().zip(results).for_each(|(output, wide)| *output = wide.narrow());
        });
    }
}

impl<R: Routine> Kernel<f64> for Tiered<R> {
    #[inline]
    fn call(&self, inputs: &[f64], outputs: &mut [f64]) {
        thread_local!(static WORK: RefCell<Vec<f64>> = RefCell::default());
        if !self.logarithms.iter().all(|&entry| inputs[entry].abs() < ORDINARY_LOGARITHM) {
            self.interpret_widely(inputs, outputs, &[]);
        } else {
            match self.single.code(|compiler| (compiler.single)(&self.listing())) {
                Some(code) => code.call(inputs, outputs),
                None => WORK.with_borrow_mut(|work| self.interpret(inputs, outputs, work)),
            }
        }
        if !self.one_sided.is_empty()
            && outputs[..self.routine.sizes().1].iter().any(|x| x.is_nan())
        {
            self.interpret_widely(inputs, outputs, &self.one_sided);
        }
    }
}

impl<R: Routine> Kernel<Lanes> for Tiered<R> {
    #[inline]
    fn call(&self, inputs: &[Lanes], outputs: &mut [Lanes]) {
        thread_local!(static WORK: RefCell<Vec<Lanes>> = RefCell::default());
        match self.lanes.code(|compiler| (compiler.lanes)(&self.listing())) {
            Some(code) => code.call(inputs, outputs),
            None => WORK.with_borrow_mut(|work| self.interpret(inputs, outputs, work)),
        }
    }
}
