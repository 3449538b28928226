//! Numbers, vectors, matrices and polynomials.

use super::{Equation, Fence, Math, TIMES};
use analysis::text::rounded;
use analysis::working::{Entry, EntryValue};
use analysis::{ComplexNumber, Crossing};

/// The digits of an intermediate, and of an entry of a matrix.
const DIGITS: usize = 8;
const MATRIX_DIGITS: usize = 6;

/// A number to so many significant digits.
pub(crate) fn number(value: f64, digits: usize) -> Math {
    let text = rounded(value.abs(), digits);
    let size = match text.split_once('e') {
        _ if !value.is_finite() => return Math::Text("undefined".into()),
        None => Math::Digits(text),
        Some((mantissa, power)) => {
            let power = number(power.parse().unwrap_or(f64::NAN), digits);
            Math::Digits(mantissa.into()).joined("×", Math::Digits("10".into()).raised(power))
        }
    };
    if value < 0.0 { Math::Row(vec![Math::Operator("−"), size]) } else { size }
}

fn sign(value: f64) -> &'static str {
    if value < 0.0 { "−" } else { "+" }
}

fn complex(z: ComplexNumber) -> Math {
    let real = number(z.re, DIGITS);
    if z.im == 0.0 {
        return real;
    }
    real.joined(sign(z.im), number(z.im.abs(), DIGITS).joined(TIMES, Math::Letters("i".into())))
}

fn matrix(rows: impl Iterator<Item = Vec<Math>>) -> Math {
    Math::Grid(rows.collect()).fenced(Fence::Round)
}

fn polynomial(variable: &str, coefficients: &[f64]) -> Math {
    let mut parts = Vec::new();
    for (power, &x) in coefficients.iter().enumerate().rev().filter(|(_, x)| **x != 0.0) {
        if x < 0.0 || !parts.is_empty() {
            parts.push(Math::Operator(sign(x)));
        }
        let letter = Math::Letters(variable.into());
        let raised =
            if power > 1 { letter.raised(Math::Digits(power.to_string())) } else { letter };
        parts.push(match power {
            0 => number(x.abs(), DIGITS),
            _ if x.abs() == 1.0 => raised,
            _ => number(x.abs(), DIGITS).joined(TIMES, raised),
        });
    }
    Math::Row(parts)
}

/// An intermediate of the working, and its value.
pub(crate) fn of_entry(entry: &Entry) -> Equation {
    let symbol = &entry.symbol;
    let base = match symbol.base {
        function @ ("cos" | "sin") => Math::Function(function),
        letter => Math::Letters(letter.into()).with_subscript(&symbol.subscript),
    };
    let left = match (symbol.mark, &symbol.argument[..]) {
        (Some(mark), _) => base.raised(Math::Operator(if mark == '*' { "∗" } else { "′" })),
        (None, []) => base,
        (None, factors) => {
            base.of(Math::Row(factors.iter().map(|factor| argument(factor)).collect()))
        }
    };
    let right = match &entry.value {
        EntryValue::Real(x) => number(*x, DIGITS),
        EntryValue::Complex(z) => complex(*z),
        EntryValue::Reals(xs) => matrix(xs.iter().map(|&x| vec![number(x, DIGITS)])),
        EntryValue::Vector(zs) => matrix(zs.iter().map(|&z| vec![complex(z)])),
        EntryValue::Matrix(entries) => {
            let rows = entries.rows().into_iter();
            matrix(rows.map(|row| row.iter().map(|&x| number(x, MATRIX_DIGITS)).collect()))
        }
        EntryValue::Polynomial(variable, coefficients) => polynomial(variable, coefficients),
        other => Math::Text(other.to_string()),
    };
    Equation { left, right }
}

/// A number, a name, or a longer expression as the model writes it.
fn argument(text: &str) -> Math {
    match text.parse() {
        Ok(value) if text.ends_with(|c: char| c.is_ascii_digit()) => number(value, DIGITS),
        _ if text.chars().all(|c| c.is_alphanumeric() || c == '_') => Math::name(text),
        _ => Math::Text(text.into()),
    }
}

/// The equilibrium and the frequency of a Hopf point.
pub(crate) fn of_point(point: &Crossing) -> Vec<Equation> {
    let known = point.state.iter().filter(|(_, x)| !x.is_nan());
    let states = known.map(|(name, &x)| (Math::name(name).raised(Math::Operator("∗")), x));
    let values = states.chain([(Math::Letters("ω".into()), point.omega)]);
    values.map(|(left, x)| Equation { left, right: number(x, DIGITS) }).collect()
}
