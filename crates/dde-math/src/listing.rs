//! A computation written out as single operations on floats, for a compiler to read.

use crate::number::{Arithmetic, Function};
use crate::samples::{Lookup, Samples};
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

thread_local! {
    static RECORDING: RefCell<Vec<Instruction>> = RefCell::default();
}

/// The result of an instruction of the listing that is being recorded on this thread.
#[derive(Clone, Copy, Debug)]
pub struct Register(u32);

/// One operation. Its operands are the results of earlier ones.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the variants are their own description")]
pub enum Instruction {
    Constant(f64),
    Input(usize),
    Neg(Register),
    Add(Register, Register),
    Sub(Register, Register),
    Mul(Register, Register),
    Div(Register, Register),
    /// The product of the first two plus the third, rounded once.
    Fused([Register; 3]),
    Power(Register, Register),
    Apply(Function, Register),
    Look(Lookup, Arc<Samples>, Register),
    /// The second where the first is negative, and the third elsewhere.
    Select([Register; 3]),
}

/// Straight-line code from one array of floats to another.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The length of the first array.
    pub inputs: usize,
    /// The operations.
    pub instructions: Vec<Instruction>,
    /// The entries of the second array.
    pub outputs: Vec<Register>,
}

impl Listing {
    /// What `work` does to fill its second argument from its first.
    pub fn record(
        inputs: usize,
        outputs: usize,
        work: impl FnOnce(&[Register], &mut [Register]),
    ) -> Self {
        let outer = RECORDING.take();
        let given = Vec::from_iter((0..inputs).map(Instruction::Input).map(Register::of));
        let mut outputs = vec![Register::literal(0.0); outputs];
        work(&given, &mut outputs);
        Self { inputs, instructions: RECORDING.replace(outer), outputs }
    }
}

impl Register {
    fn of(instruction: Instruction) -> Self {
        RECORDING.with_borrow_mut(|instructions| {
            instructions.push(instruction);
            Self(instructions.len() as u32 - 1)
        })
    }

    /// The place of its instruction.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    fn is(self, value: f64) -> bool {
        RECORDING.with_borrow(|instructions| {
            matches!(instructions[self.index()], Instruction::Constant(own) if own == value)
        })
    }
}

macro_rules! listed {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Register {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::of(Instruction::$operator(self, other))
            }
        }
    )*};
}

listed!(Add add, Sub sub, Div div);
crate::float_operands!(Register);

// Only a factor of one is left out, as that changes no bit of the result.
impl Mul for Register {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match [self, other].map(|factor| factor.is(1.0)) {
            [true, _] => other,
            [_, true] => self,
            _ => Self::of(Instruction::Mul(self, other)),
        }
    }
}

impl Neg for Register {
    type Output = Self;
    fn neg(self) -> Self {
        Self::of(Instruction::Neg(self))
    }
}

impl Arithmetic for Register {
    fn literal(value: f64) -> Self {
        Self::of(Instruction::Constant(value))
    }

    fn fused(self, factor: Self, term: Self) -> Self {
        if self.is(1.0) {
            term + factor
        } else if self.is(-1.0) {
            term - factor
        } else {
            Self::of(Instruction::Fused([self, factor, term]))
        }
    }

    fn apply(self, function: Function) -> Self {
        Self::of(Instruction::Apply(function, self))
    }

    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        Self::of(Instruction::Look(lookup, samples.clone(), self))
    }

    fn power(self, exponent: Self) -> Self {
        Self::of(Instruction::Power(self, exponent))
    }

    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        Self::of(Instruction::Select([test, negative, otherwise]))
    }

    fn is_zero(self) -> bool {
        self.is(0.0)
    }
}
