//! The values that results are made of.

use crate::text::{listed, rounded};
use dde_core::Model;
use dde_math::Interval;
use serde::{Serialize, Serializer};
use stability::Complex64;
use std::fmt;

/// A value for each name, in order. It serialises as an object.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Named<T>(Vec<(String, T)>);

impl<T> Named<T> {
    /// Pairs names with values.
    pub fn new(names: &[impl ToString], values: impl IntoIterator<Item = T>) -> Self {
        Self(names.iter().map(ToString::to_string).zip(values).collect())
    }

    /// The value for a name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The values alone.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.0.iter().map(|(_, value)| value)
    }
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

/// A value for each of a model's states. It displays as `(x = 1, y = 2)`.
pub type State = Named<f64>;

impl State {
    /// The state of a model at one time.
    pub fn of(model: &Model, state: &[f64]) -> Self {
        Self::new(model.declared_states(), state.iter().copied())
    }

    /// An equilibrium or the extremes of an orbit, with NaN for the states that only count.
    pub fn steady(model: &Model, state: &[f64]) -> Self {
        let value = |(&x, counts): (&f64, bool)| if counts { f64::NAN } else { x };
        Self::new(model.declared_states(), state.iter().zip(model.counting_states()).map(value))
    }

    pub(crate) fn at(&self, index: usize) -> f64 {
        self.0[index].1
    }
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known = self.iter().filter(|(_, x)| !x.is_nan());
        write!(out, "({})", listed(known.map(|(name, &x)| format!("{name} = {}", rounded(x, 7)))))
    }
}

/// A complex number. The precision of its display is the number of significant digits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ComplexNumber {
    /// The real part.
    pub re: f64,
    /// The imaginary part.
    pub im: f64,
}

impl From<Complex64> for ComplexNumber {
    fn from(Complex64 { re, im }: Complex64) -> Self {
        Self { re, im }
    }
}

impl fmt::Display for ComplexNumber {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = out.precision().unwrap_or(7);
        write!(out, "{}", rounded(self.re, digits))?;
        if self.im == 0.0 {
            return Ok(());
        }
        let sign = if self.im < 0.0 { '-' } else { '+' };
        write!(out, " {sign} {}i", rounded(self.im.abs(), digits))
    }
}

/// An interval that is proved to hold a value. It serialises as `[low, high]`.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure(pub Interval);

impl Enclosure {
    pub(crate) fn of_states(model: &Model, sides: &[Interval]) -> Named<Self> {
        Named::new(model.declared_states(), sides.iter().copied().map(Self))
    }
}

impl Serialize for Enclosure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [self.0.low(), self.0.high()].serialize(serializer)
    }
}

impl fmt::Display for Enclosure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// Serialises a value as the text that it displays as.
pub(crate) fn as_text<S: Serializer>(
    value: &impl fmt::Display,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// Serialises a vector as a plain list.
pub(crate) fn as_list<S: Serializer>(
    values: &ndarray::Array1<f64>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values)
}
