//! The right-hand side as the integrator calls it.

use super::structure::Layout;
use crate::Real;
use dde_math::{Arithmetic, Inputs, Lanes, Program, Wide};
use std::sync::Arc;

/// A right-hand side that is a pure function of a frame: the time, the states, the delayed
/// values, a sign for each switch, and the constants.
pub trait Kernel<V>: Send + Sync {
    /// Writes the derivative of each state to `out`.
    fn rates(&self, frame: &mut [V], out: &mut [V]);
}

/// A model's right-hand side for one run and for a bundle of runs.
#[derive(Clone)]
pub struct Kernels {
    pub(crate) single: Arc<dyn Kernel<f64>>,
    pub(crate) lanes: Arc<dyn Kernel<Lanes>>,
    /// A whole step of one run, if the model is small enough to have one.
    pub(crate) whole_step: Option<Arc<dyn Kernel<f64>>>,
    /// How much working space they need at the end of the frame.
    pub(crate) scratch: usize,
}

impl Kernels {
    /// The kernels of something that implements both.
    pub fn new(kernel: impl Kernel<f64> + Kernel<Lanes> + 'static) -> Self {
        let shared = Arc::new(kernel);
        Self { single: shared.clone(), lanes: shared, whole_step: None, scratch: 0 }
    }
}

/// Runs equations that were derived from others and have no compiled form.
pub(crate) struct Interpreter {
    program: Program,
    /// How many entries after the time are logarithms, whose exponentials may be out of range.
    logarithms: usize,
}

/// Up to this logarithm, products of three states stay within the range of `f64`.
const ORDINARY_LOGARITHM: f64 = 200.0;

impl Interpreter {
    pub(crate) fn kernels(program: &Program, layout: Layout, logarithmic: bool) -> Kernels {
        let logarithms = if logarithmic { layout.modes - 1 } else { 0 };
        let interpreter = Self { program: program.clone(), logarithms };
        Kernels { scratch: program.code().len(), ..Kernels::new(interpreter) }
    }

    fn run<V: Real>(&self, frame: &mut [V], out: &mut [V]) {
        let (state, registers) = frame.split_at_mut(frame.len() - self.program.code().len());
        let mut inputs = Inputs { time: state[0], state, parameters: &[], read: |_, _, lag| lag };
        self.program.execute(&mut inputs, registers);
        for (rate, place) in out.iter_mut().zip(self.program.outputs()) {
            *rate = registers[place.index()];
        }
    }
}

impl Kernel<f64> for Interpreter {
    fn rates(&self, frame: &mut [f64], out: &mut [f64]) {
        if frame[1..][..self.logarithms].iter().all(|u| u.abs() < ORDINARY_LOGARITHM) {
            return self.run(frame, out);
        }
        let inputs = &frame[..frame.len() - self.program.code().len()];
        let inputs: Vec<Wide> = inputs.iter().map(|&x| Wide::literal(x)).collect();
        for (rate, wide) in out.iter_mut().zip(self.program.at_rest(inputs[0], &[], &inputs)) {
            *rate = wide.narrow();
        }
    }
}

impl Kernel<Lanes> for Interpreter {
    fn rates(&self, frame: &mut [Lanes], out: &mut [Lanes]) {
        self.run(frame, out);
    }
}
