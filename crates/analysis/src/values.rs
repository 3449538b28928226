//! The basic values in results, with their text and JSON forms: named lists, states, complex
//! numbers and intervals.

use crate::text::{abridged_list, rounded};
use dde_core::{Feature, Model};
use dde_math::Interval;
use serde::{Serialize, Serializer};
use stability::Complex64;
use std::fmt;

/// An ordered list of named values. It serialises as an object.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Named<T>(Vec<(String, T)>);

impl<T> Named<T> {
    /// Pairs names with values in order. Any surplus of either is dropped.
    pub fn new(names: &[impl ToString], values: impl IntoIterator<Item = T>) -> Self {
        Self(names.iter().map(ToString::to_string).zip(values).collect())
    }

    /// Returns the value of `name`, or `None` if there is no such name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Iterates over the pairs of a name and its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Iterates over the values.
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
    /// Labels a state vector with the names of the model's declared states. Auxiliary states, such
    /// as linear-chain variables, are dropped.
    pub fn of(model: &Model, state: &[f64]) -> Self {
        Self::new(model.declared_states(), state.iter().copied())
    }

    /// Labels an equilibrium, or the extremes of an orbit, as [`Self::of`] does. Accumulators
    /// (states that no equation depends on) have no such value, and become NaN.
    pub fn steady(model: &Model, state: &[f64]) -> Self {
        let accumulators = match model.has(Feature::Events) {
            true => model.accumulators_with_events(),
            false => model.counting_states(),
        };
        let value = |(&x, is_accumulator): (&f64, bool)| if is_accumulator { f64::NAN } else { x };
        Self::new(model.declared_states(), state.iter().zip(accumulators).map(value))
    }

    /// Returns the value of the state with this index.
    pub(crate) fn at(&self, index: usize) -> f64 {
        self.0[index].1
    }
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known = self.iter().filter(|(_, x)| !x.is_nan());
        write!(
            out,
            "({})",
            abridged_list(known.map(|(name, &x)| format!("{name} = {}", rounded(x, 7))))
        )
    }
}

/// A complex number. A precision in the format, as in `{:.4}`, sets the number of significant
/// digits; the default is 7.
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

/// An interval that is proved to contain a value. It serialises as `[low, high]`.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure(pub Interval);

impl Enclosure {
    /// Labels the sides of a box with the names of the model's declared states.
    pub(crate) fn of_states(model: &Model, sides: &[Interval]) -> Named<Self> {
        Named::new(model.declared_states(), sides.iter().copied().map(Self))
    }
}

impl Named<Enclosure> {
    /// Drops the accumulators, which have no value at an equilibrium or on an orbit.
    pub(crate) fn without_accumulators(self, model: &Model) -> Self {
        let marked = self.0.into_iter().zip(model.counting_states());
        Self(marked.filter(|(_, is_accumulator)| !is_accumulator).map(|pair| pair.0).collect())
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

/// Serialises a value as its `Display` text.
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
