//! The rows by which conserved quantities take their zero roots out of the characteristic matrix.
//!
//! For a law with the weights `w`, `wᵀΔ(λ) = λ r(λ)` with `r(λ) = wᵀ + Σ wᵀAₖ (1 - exp(-λτₖ)) / λ`.
//! Putting `r` in place of one row divides the determinant by `λ`, and leaves every other root.

use super::shape::{Shape, Transform};
use dde_core::Real;
use dde_math::{Complex, Dual, Interval};

/// The series is used up to this size of its argument.
const SERIES_RADIUS: f64 = 1.5;
const SERIES_TERMS: u32 = 24;
/// A bound on what the series leaves out there.
const SERIES_ERROR: f64 = 1e-19;

/// The entries of a row, each with its column.
type Row<T> = Vec<(usize, T)>;

/// The row `r(λ)` of one law.
#[derive(Clone, Debug)]
pub struct HeldRow<T> {
    /// The row that it replaces.
    pub row: usize,
    /// `w`.
    pub weights: Row<T>,
    /// Each `τₖ` with its shape and `wᵀAₖ`; none if the law has no integrals.
    pub windows: Vec<(T, Shape<T>, Row<T>)>,
    /// Whether it only leaves out a state that counts.
    pub is_counter: bool,
}

impl<T: Copy> HeldRow<T> {
    /// The same row in another number type.
    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> HeldRow<U> {
        let row = |row: &Row<T>| row.iter().map(|&(column, x)| (column, convert(x))).collect();
        HeldRow {
            row: self.row,
            weights: row(&self.weights),
            windows: self
                .windows
                .iter()
                .map(|(lag, shape, entries)| (convert(*lag), shape.map(&convert), row(entries)))
                .collect(),
            is_counter: self.is_counter,
        }
    }
}

impl<T: Windowed> HeldRow<T> {
    /// The terms of `r(λ)`, each with its column.
    pub fn terms(&self, lambda: Complex<T>) -> Row<Complex<T>> {
        let mut terms: Row<_> = self.weights.iter().map(|&(j, w)| (j, Complex::real(w))).collect();
        let mut transform = Transform::at(lambda);
        for (lag, shape, entries) in &self.windows {
            let window = transform.shortfall(*lag, *shape);
            terms.extend(entries.iter().map(|&(column, x)| (column, window.scale(x))));
        }
        terms
    }
}

/// A number in which an exponential can be integrated over a window, also where it is constant.
pub trait Windowed: Real {
    /// The integral of `uᵏ exp(-zu)` over `0 ≤ u ≤ 1`, for `k = order`.
    fn moment(z: Complex<Self>, order: u32) -> Complex<Self>;
    /// About its value, by which to choose a formula.
    fn nominal(self) -> f64;
}

fn by_series<T: Real>(z: Complex<T>, order: u32) -> Complex<T> {
    let inverse = |whole: u32| T::number(1.0) / f64::from(whole);
    (0..SERIES_TERMS).rev().fold(Complex::zero(), |rest, power| {
        Complex::real(inverse(order + power + 1)) - (z * rest).scale(inverse(power + 1))
    })
}

fn by_parts<T: Real>(z: Complex<T>, order: u32) -> Complex<T> {
    let end = (-z).exp();
    let first = (Complex::real(T::number(1.0)) - end) / z;
    (1..=order).fold(first, |lower, k| (lower.scale(T::number(k.into())) - end) / z)
}

impl Windowed for f64 {
    fn nominal(self) -> f64 {
        self
    }
    fn moment(z: Complex<Self>, order: u32) -> Complex<Self> {
        if z.abs() <= SERIES_RADIUS { by_series(z, order) } else { by_parts(z, order) }
    }
}

impl Windowed for Interval {
    fn nominal(self) -> f64 {
        self.middle()
    }
    fn moment(z: Complex<Self>, order: u32) -> Complex<Self> {
        let within =
            |radius: f64| Complex::new(Self::new(-radius, radius), Self::new(-radius, radius));
        if z.re.magnitude() + z.im.magnitude() <= SERIES_RADIUS {
            by_series(z, order) + within(SERIES_ERROR)
        } else if z.norm_sqr().sign().is_some() {
            by_parts(z, order)
        } else {
            within(((-z.re).exp() + 1.0).high())
        }
    }
}

impl<T: Windowed> Windowed for Dual<T> {
    fn nominal(self) -> f64 {
        self.value.nominal()
    }
    fn moment(z: Complex<Self>, order: u32) -> Complex<Self> {
        let at = Complex::new(z.re.value, z.im.value);
        let value = T::moment(at, order);
        let slope = -T::moment(at, order + 1) * Complex::new(z.re.slope, z.im.slope);
        Complex::new(Dual::new(value.re, slope.re), Dual::new(value.im, slope.im))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_and_the_closed_form_agree_and_are_enclosed() {
        for z in [Complex::new(0.9, -0.5), Complex::new(-1.4, 0.0), Complex::imaginary(1.2)] {
            for order in 0..3 {
                let closed = by_parts(z, order);
                assert!((by_series(z, order) - closed).abs() < 1e-14);
                for radius in [1e-12, 0.3, 2.0] {
                    let [re, im] = [z.re, z.im].map(|x| Interval::point(x).inflated(radius));
                    let enclosure = Interval::moment(Complex::new(re, im), order);
                    assert!(enclosure.re.contains(closed.re) && enclosure.im.contains(closed.im));
                }
            }
        }
    }
}
