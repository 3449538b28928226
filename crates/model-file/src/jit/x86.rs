//! Encodes the few x86-64 vector instructions that [`wide`](super::wide) code consists of.
//!
//! Reference: Intel 64 and IA-32 Architectures Software Developer's Manual, volume 2, sections 2.3
//! (the VEX prefix) and 2.7 (the EVEX prefix).

/// The size in bytes of the numbers of one batch, which is the distance between entries of an array.
const STRIDE: usize = size_of::<dde_math::Lanes>();

/// A family of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InstructionSet {
    /// 16 registers of four lanes, with fused multiply-add.
    Avx2,
    /// 32 registers of eight lanes.
    Avx512,
}

impl InstructionSet {
    /// Returns the families that this processor has, the widest first.
    pub(super) fn available() -> impl Iterator<Item = Self> {
        let has_avx512 =
            is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        has_avx512.then_some(Self::Avx512).into_iter().chain(has_avx2.then_some(Self::Avx2))
    }

    pub(super) fn registers(self) -> usize {
        if self == Self::Avx512 { 32 } else { 16 }
    }

    pub(super) fn lanes(self) -> usize {
        if self == Self::Avx512 { 8 } else { 4 }
    }
}

/// An array that the code is passed, by the number of the register that points to it in the System V
/// calling convention. The variants are in the order of the arguments.
#[derive(Clone, Copy, Debug)]
pub(super) enum Array {
    Inputs = 7,
    Outputs = 6,
    Scratch = 2,
    Constants = 1,
}

/// The last operand of an instruction.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(usize),
    /// The entry of an array with this index, which must be below 2²⁵.
    Memory(Array, usize),
}

/// An instruction on packed doubles, by its opcode map and its opcode.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opcode(u8, u8);

impl Opcode {
    /// `first = last`.
    pub(super) const LOAD: Self = Self(1, 0x10);
    /// `last = first`.
    pub(super) const STORE: Self = Self(1, 0x11);
    /// `first = √last`.
    pub(super) const SQRT: Self = Self(1, 0x51);
    /// `first = second ⊕ last`, bit by bit. The next four likewise combine `second` with `last`.
    pub(super) const XOR: Self = Self(1, 0x57);
    pub(super) const ADD: Self = Self(1, 0x58);
    pub(super) const MULTIPLY: Self = Self(1, 0x59);
    pub(super) const SUBTRACT: Self = Self(1, 0x5c);
    pub(super) const DIVIDE: Self = Self(1, 0x5e);
    /// `first += second · last`, rounded once.
    pub(super) const MULTIPLY_ADD: Self = Self(2, 0xb8);
}

/// Machine code under construction.
pub(super) struct Assembler {
    pub(super) set: InstructionSet,
    pub(super) bytes: Vec<u8>,
}

impl Assembler {
    /// Appends an instruction on two registers and an operand. `second` is 0 for an instruction that
    /// has only two operands.
    pub(super) fn emit(
        &mut self,
        Opcode(map, opcode): Opcode,
        first: usize,
        second: usize,
        last: Operand,
    ) {
        let (base, index) = match last {
            Operand::Register(register) => (register, None),
            Operand::Memory(array, index) => (array as usize, Some(index)),
        };
        // The prefixes hold the upper bits of the register numbers, and all of `second`, inverted.
        let inverted = |number: usize, bit: u8| (!number >> bit & 1) as u8;
        let upper = inverted(first, 3) << 7 | inverted(base, 4) << 6 | inverted(base, 3) << 5 | map;
        let doubles = 0x85 | (!second as u8 & 15) << 3;
        match self.set {
            InstructionSet::Avx2 => self.bytes.extend([0xc4, upper, doubles]),
            InstructionSet::Avx512 => {
                self.bytes.extend([
                    0x62,
                    upper | inverted(first, 4) << 4,
                    doubles,
                    0x40 | inverted(second, 4) << 3,
                ]);
            }
        }
        let lower = (first as u8 & 7) << 3 | base as u8 & 7;
        match index {
            None => self.bytes.extend([opcode, 0xc0 | lower]),
            // AVX-512 counts a displacement of one byte in whole vectors.
            Some(index @ ..128) if self.set == InstructionSet::Avx512 => {
                self.bytes.extend([opcode, 0x40 | lower, index as u8])
            }
            Some(index) => {
                self.bytes.extend([opcode, 0x80 | lower]);
                self.bytes.extend(((index * STRIDE) as u32).to_le_bytes());
            }
        }
    }

    /// Ends a function with `vzeroupper` and `ret`.
    pub(super) fn finish_function(&mut self) {
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }
}
