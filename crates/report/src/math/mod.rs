//! Names, numbers and equations, set in type as MathML or LaTeX.

mod equations;
mod latex;
mod mathml;
mod name;
mod values;

pub(crate) use equations::{equations, parameters};
pub(crate) use latex::escape as latex_text;
pub use name::label;
pub(crate) use values::{number, of_entry, of_point};

/// A formula as it is laid out.
#[derive(Clone, Debug)]
pub(crate) enum Math {
    /// A letter, or a word that is one symbol.
    Letters(String),
    Digits(String),
    Operator(&'static str),
    /// The name of a function.
    Function(&'static str),
    Text(String),
    Row(Vec<Math>),
    Fraction(Box<[Math; 2]>),
    /// A base and its subscript.
    Lowered(Box<[Math; 2]>),
    /// A base and its exponent.
    Raised(Box<[Math; 2]>),
    Root(Box<Math>),
    Fenced(Fence, Box<Math>),
    /// The sign of an integral, with its limits.
    Integral(Box<[Math; 2]>),
    /// Rows of cells.
    Grid(Vec<Vec<Math>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fence {
    Round,
    Bars,
    Floor,
    /// A brace on the left alone.
    Cases,
}

/// The two sides of an equation.
pub(crate) struct Equation {
    pub(crate) left: Math,
    pub(crate) right: Math,
}

impl Math {
    pub(crate) fn name(text: &str) -> Self {
        let name::Name { base, subscript, is_starred } = name::Name::new(text);
        let letters = Self::Letters(base).with_subscript(&subscript);
        if is_starred { letters.raised(Self::Operator("∗")) } else { letters }
    }

    fn with_subscript(self, subscript: &str) -> Self {
        let lowered = match subscript {
            "" => return self,
            digits if digits.chars().all(|c| c.is_ascii_digit()) => Self::Digits(digits.into()),
            letters => Self::Letters(letters.into()),
        };
        Self::Lowered(Box::new([self, lowered]))
    }

    fn raised(self, exponent: Self) -> Self {
        Self::Raised(Box::new([self, exponent]))
    }

    fn fenced(self, fence: Fence) -> Self {
        Self::Fenced(fence, Box::new(self))
    }

    /// This function with its argument.
    fn of(self, argument: Self) -> Self {
        Self::Row(vec![self, argument.fenced(Fence::Round)])
    }

    fn joined(self, operator: &'static str, other: Self) -> Self {
        let mut parts = if let Self::Row(parts) = self { parts } else { vec![self] };
        parts.extend([Self::Operator(operator), other]);
        Self::Row(parts)
    }

    /// Whether brackets around it have to grow.
    fn is_tall(&self) -> bool {
        match self {
            Self::Fraction(_) | Self::Grid(_) | Self::Integral(_) => true,
            Self::Row(parts) => parts.iter().any(Self::is_tall),
            Self::Lowered(parts) | Self::Raised(parts) => parts[0].is_tall(),
            Self::Root(inner) | Self::Fenced(_, inner) => inner.is_tall(),
            _ => false,
        }
    }
}

/// The operator between factors that stand side by side.
const TIMES: &str = "\u{2062}";
