//! An interpreter that evaluates a [`Program`] for a block of `N` runs at once.
//!
//! Each operation is one loop over a [`Row`] of `N` floats, which the compiler vectorises inside
//! [`widest`](crate::widest). So the cost of interpreting is shared by the runs, and nothing needs to
//! be compiled. Operations on the parameters alone are done once, and those on the time alone once
//! for all runs. A row is reused when its value is no longer needed, which keeps the rows in the cache.

use super::source::ConstantSource;
use super::{Id, Node, Program};
use crate::number::{exp_each, ln_each};
use crate::{Arithmetic, Function};
use std::hint::select_unpredictable;
use std::ops::{Deref, DerefMut};

/// One float for each of `N` runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Row<const N: usize>(pub [f64; N]);

impl<const N: usize> Deref for Row<N> {
    type Target = [f64; N];

    #[inline(always)]
    fn deref(&self) -> &[f64; N] {
        &self.0
    }
}

impl<const N: usize> DerefMut for Row<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; N] {
        &mut self.0
    }
}

impl<const N: usize> Row<N> {
    /// The row of zeros.
    pub const ZERO: Self = Self([0.0; N]);

    /// Sets each entry to `entry(index)`.
    #[inline(always)]
    pub fn set(&mut self, entry: impl Fn(usize) -> f64) {
        for i in 0..N {
            self.0[i] = entry(i);
        }
    }
}

/// The states of a block of runs at one time.
pub trait BlockSource<const N: usize> {
    /// Returns the time, which the runs share.
    fn time(&self) -> f64;
    /// Returns the present value of a state.
    fn state(&self, index: usize) -> &Row<N>;
    /// Sets `out` to the value of a state at the time `delay` ago.
    fn delayed(&self, state: usize, delay: f64, out: &mut Row<N>);
    /// Returns the value of a state in one `run` at the time `delay` ago.
    fn delayed_in_run(&self, state: usize, delay: f64, run: usize) -> f64;
}

/// A program with its workspace, for fixed values of the parameters. A delayed derivative is taken
/// to be zero.
pub struct BlockProgram<'a, const N: usize> {
    program: &'a Program,
    parameters: &'a [f64],
    /// The value of each operation that is the same in all runs.
    shared: Vec<f64>,
    /// The operations that depend on the time, but on no state.
    timed: Vec<usize>,
    /// Those of `timed` that are needed as a row, each with that row.
    broadcasts: Vec<(usize, usize)>,
    /// The operations that depend on a state.
    steps: Vec<RowOperation>,
    /// The row of each output.
    outputs: Vec<usize>,
    rows: Vec<Row<N>>,
}

/// An operation that depends on a state.
struct RowOperation {
    /// The operation, whose operands are indices of rows.
    node: Node,
    /// For a delayed term whose delay is the same in all runs, the operation that gives that delay.
    shared_delay: Option<usize>,
    /// The row of the result, which is none of the operands.
    row: usize,
}

impl<'a, const N: usize> BlockProgram<'a, N> {
    /// Prepares `program` for these values of the parameters.
    pub fn new(program: &'a Program, parameters: &'a [f64]) -> Self {
        let code = &program.code;
        let (mut varies, mut is_timed) = (vec![false; code.len()], vec![false; code.len()]);
        // The last operation that needs each one as a row.
        let mut last_use = vec![None; code.len()];
        for (index, node) in code.iter().enumerate() {
            (varies[index], is_timed[index]) =
                (matches!(node, Node::State(_) | Node::Delayed { .. }), *node == Node::Time);
            node.operands(|own| {
                varies[index] |= varies[own.index()];
                is_timed[index] |= is_timed[own.index()];
            });
            node.operands(|own| {
                if varies[own.index()] || varies[index] && !matches!(node, Node::Delayed { .. }) {
                    last_use[own.index()] = Some(index);
                }
            });
        }
        program.outputs.iter().for_each(|output| last_use[output.index()] = Some(code.len()));

        let mut block = Self {
            program,
            parameters,
            shared: vec![f64::NAN; code.len()],
            timed: (0..code.len()).filter(|&index| is_timed[index] && !varies[index]).collect(),
            broadcasts: Vec::new(),
            steps: Vec::new(),
            outputs: Vec::new(),
            rows: Vec::new(),
        };
        let (mut row_of, mut free) = (vec![0; code.len()], Vec::new());
        for (index, node) in code.iter().enumerate() {
            if !varies[index] {
                block.evaluate_shared(index, f64::NAN);
                if last_use[index].is_some() {
                    row_of[index] = block.rows.len();
                    block.rows.push(Row([block.shared[index]; N]));
                    block.broadcasts.extend(is_timed[index].then_some((index, row_of[index])));
                }
                continue;
            }
            row_of[index] = free.pop().unwrap_or(block.rows.len());
            block.rows.resize(block.rows.len().max(row_of[index] + 1), Row::ZERO);
            block.steps.push(RowOperation {
                node: node.map(|own| Id(row_of[own.index()] as u32)),
                shared_delay: match node {
                    Node::Delayed { lag, .. } if !varies[lag.index()] => Some(lag.index()),
                    _ => None,
                },
                row: row_of[index],
            });
            node.operands(|own| {
                if varies[own.index()]
                    && last_use[own.index()].take_if(|last| *last == index).is_some()
                {
                    free.push(row_of[own.index()]);
                }
            });
        }
        block.outputs = program.outputs.iter().map(|output| row_of[output.index()]).collect();
        block
    }

    /// Evaluates an operation that depends on no state.
    #[inline(never)]
    fn evaluate_shared(&mut self, index: usize, time: f64) {
        let mut source =
            ConstantSource { time, position: None, state: &[], parameters: self.parameters };
        self.shared[index] = self.program.operation(index, &mut source, &self.shared);
    }

    /// Returns an output of the last evaluation.
    #[inline(always)]
    pub fn output(&self, index: usize) -> &Row<N> {
        &self.rows[self.outputs[index]]
    }

    /// Evaluates the program.
    #[inline(always)]
    pub fn run(&mut self, source: &impl BlockSource<N>) {
        for k in 0..self.timed.len() {
            self.evaluate_shared(self.timed[k], source.time());
        }
        for &(index, row) in &self.broadcasts {
            self.rows[row] = Row([self.shared[index]; N]);
        }
        for &RowOperation { node, shared_delay, row } in &self.steps {
            let (before, rest) = self.rows.split_at_mut(row);
            let Some((out, after)) = rest.split_first_mut() else { continue };
            let get =
                |id: Id| before.get(id.index()).unwrap_or_else(|| &after[id.index() - row - 1]);
            match node {
                Node::State(state) => *out = *source.state(state),
                Node::Delayed { is_derivative: true, .. } => *out = Row::ZERO,
                Node::Delayed { state, lag, .. } => match shared_delay {
                    Some(delay) => source.delayed(state, self.shared[delay], out),
                    None => out.set(|i| source.delayed_in_run(state, get(lag)[i], i)),
                },
                Node::Neg(a) => map(out, get(a), |a| -a),
                Node::Add(a, b) => zip(out, get(a), get(b), |a, b| a + b),
                Node::Sub(a, b) => zip(out, get(a), get(b), |a, b| a - b),
                Node::Mul(a, b) => zip(out, get(a), get(b), |a, b| a * b),
                Node::Div(a, b) => zip(out, get(a), get(b), |a, b| a / b),
                Node::WholePower(a, exponent) => whole_power(out, get(a), exponent),
                Node::Power(a, b) => power(out, get(a), get(b)),
                Node::Apply(Function::Exp, a) => exp_each(out, get(a)),
                Node::Apply(Function::Ln, a) => ln_each(out, get(a)),
                Node::Apply(Function::Sqrt, a) => map(out, get(a), f64::sqrt),
                Node::Apply(function, a) => apply_each(&mut out.0, &get(a).0, function),
                Node::Lookup(lookup, samples, a) => {
                    map(out, get(a), |a| self.program.samples[samples].get(lookup, a));
                }
                Node::Select { test, negative, otherwise } => {
                    let (test, negative, otherwise) = (get(test), get(negative), get(otherwise));
                    // Without branches the loop is vectorised. A test that is NaN gives NaN.
                    let other =
                        |i: usize| select_unpredictable(test[i] >= 0.0, otherwise[i], test[i]);
                    out.set(|i| select_unpredictable(test[i] < 0.0, negative[i], other(i)));
                }
                _ => *out = Row([f64::NAN; N]),
            }
        }
    }
}

#[inline(always)]
fn map<const N: usize>(out: &mut Row<N>, a: &Row<N>, function: impl Fn(f64) -> f64) {
    out.set(|i| function(a[i]));
}

#[inline(always)]
fn zip<const N: usize>(
    out: &mut Row<N>,
    a: &Row<N>,
    b: &Row<N>,
    function: impl Fn(f64, f64) -> f64,
) {
    out.set(|i| function(a[i], b[i]));
}

/// Applies a function that has no vectorised form.
#[inline(never)]
fn apply_each(out: &mut [f64], a: &[f64], function: Function) {
    out.iter_mut().zip(a).for_each(|(out, a)| *out = a.apply(function));
}

/// Raises each entry of `base` to a whole power, by repeated squaring.
#[inline(always)]
fn whole_power<const N: usize>(out: &mut Row<N>, base: &Row<N>, exponent: i32) {
    let bits = exponent.unsigned_abs();
    *out = if bits == 0 { Row([1.0; N]) } else { *base };
    for bit in (0..bits.checked_ilog2().unwrap_or(0)).rev() {
        match bits >> bit & 1 {
            0 => (0..N).for_each(|i| out[i] *= out[i]),
            _ => (0..N).for_each(|i| out[i] = out[i] * out[i] * base[i]),
        }
    }
    if exponent < 0 {
        (0..N).for_each(|i| out[i] = 1.0 / out[i]);
    }
}

/// Raises each entry of `base` to its `exponent`. For a positive base the power is exp(y ln x), whose
/// relative error is about |y ln x| units in the last place.
#[inline(always)]
fn power<const N: usize>(out: &mut Row<N>, base: &Row<N>, exponent: &Row<N>) {
    let mut product = Row::ZERO;
    ln_each(out, base);
    zip(&mut product, out, exponent, |a, b| a * b);
    exp_each(out, &product);
    if !product.iter().fold(true, |all, x| all & x.is_finite()) {
        (0..N)
            .filter(|&i| !product[i].is_finite())
            .for_each(|i| out[i] = base[i].powf(exponent[i]));
    }
}
