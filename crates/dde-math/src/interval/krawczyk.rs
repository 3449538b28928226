//! Krawczyk's test for a zero of a system of equations.
//!
//! For any matrix `C` and point `c` of a box `X`, let `K = c - C f(c) + (I - C f′(X)) (X - c)`.
//! If `K` lies in the interior of `X`, then `f` has exactly one zero in `X`, it lies in `K`, and
//! `f′` is invertible on `X`. Where `f` has interval parameters, that holds for each of their values.

use super::Interval;
use crate::Lu;

/// A matrix, by columns.
type Columns = Vec<Vec<Interval>>;

/// A system about one point.
pub struct Krawczyk<'a> {
    centre: Vec<f64>,
    /// The rows of `C`, an approximate inverse of the Jacobian.
    inverse: Vec<Vec<f64>>,
    /// `c - C f(c)`.
    newton: Vec<Interval>,
    jacobian: &'a dyn Fn(&[Interval]) -> Columns,
}

/// A zero, and a box in which it is the only one.
#[derive(Clone, Debug)]
pub struct Zero {
    /// A small box that holds it.
    pub enclosure: Vec<Interval>,
    /// A box that holds no other.
    pub unique_in: Vec<Interval>,
}

/// Each float as an interval.
pub fn points(values: &[f64]) -> Vec<Interval> {
    values.iter().map(|&x| Interval::point(x)).collect()
}

/// Whether one box lies in another.
pub fn is_within(inner: &[Interval], outer: &[Interval]) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| inner.is_within(*outer))
}

/// Factors that make the columns alike in size once the rows are, so that the choice of pivots does
/// not depend on units.
fn column_weights(columns: &Columns) -> Vec<f64> {
    let inverse = |sum: f64| if sum.is_normal() { 1.0 / sum } else { 1.0 };
    let mut weights = vec![1.0; columns.len()];
    for _ in 0..6 {
        let row = |i: usize| columns.iter().zip(&weights).map(|(c, w)| w * c[i].magnitude()).sum();
        let rows: Vec<f64> = (0..columns.len()).map(row).map(inverse).collect();
        let column = |c: &Vec<Interval>| c.iter().zip(&rows).map(|(x, w)| w * x.magnitude()).sum();
        weights = columns.iter().map(column).map(inverse).collect();
    }
    weights
}

impl<'a> Krawczyk<'a> {
    /// `residual` encloses `f(centre)`. `None` if the Jacobian there is singular or undefined.
    pub fn new(
        centre: &[f64],
        residual: &[Interval],
        jacobian: &'a dyn Fn(&[Interval]) -> Columns,
    ) -> Option<Self> {
        let (n, columns) = (centre.len(), jacobian(&points(centre)));
        // The rows of the inverse are the columns of the transpose's inverse.
        let weights = column_weights(&columns);
        let lu = Lu::new(n, |i, j| weights[i] * columns[i][j].middle())?;
        let row = |i: usize| {
            let mut unit: Vec<f64> = (0..n).map(|j| weights[j] * f64::from(i == j)).collect();
            lu.solve(&mut unit);
            unit
        };
        let mut this = Self {
            centre: centre.to_vec(),
            inverse: (0..n).map(row).collect(),
            newton: Vec::new(),
            jacobian,
        };
        this.newton = this
            .precondition(residual)
            .iter()
            .zip(centre)
            .map(|(&step, &c)| Interval::point(c) - step)
            .collect();
        Some(this)
    }

    /// `C v`.
    pub fn precondition(&self, vector: &[Interval]) -> Vec<Interval> {
        let dot = |row: &Vec<f64>| {
            row.iter()
                .zip(vector)
                .fold(Interval::point(0.0), |sum, (&c, &v)| sum + Interval::point(c) * v)
        };
        self.inverse.iter().map(dot).collect()
    }

    /// `K` for a box that holds the centre. It holds every zero of that box.
    pub fn image(&self, area: &[Interval]) -> Vec<Interval> {
        let mut image = self.newton.clone();
        for (j, column) in (self.jacobian)(area).iter().enumerate() {
            let offset = area[j] - Interval::point(self.centre[j]);
            for (i, entry) in self.precondition(column).into_iter().enumerate() {
                image[i] = image[i] + (Interval::point(f64::from(i == j)) - entry) * offset;
            }
        }
        image
    }

    /// The zero in `area`, if the test shows that there is exactly one.
    pub fn test(&self, area: &[Interval]) -> Option<Zero> {
        let image = self.image(area);
        let is_interior = |i: usize| {
            area[i].low < image[i].low
                && image[i].high < area[i].high
                && area[i].contains(self.centre[i])
        };
        (0..area.len())
            .all(is_interior)
            .then(|| Zero { enclosure: image, unique_in: area.to_vec() })
    }

    /// Inflates a box about the centre until the test passes. Each side has at least `margin`.
    pub fn search(&self, margins: &[f64]) -> Option<Zero> {
        let mut image = self.newton.clone();
        for _ in 0..6 {
            let side = |i: usize| {
                Interval::point(self.centre[i]).inflated(
                    1.3 * (image[i] - Interval::point(self.centre[i])).magnitude() + margins[i],
                )
            };
            let area: Vec<Interval> = (0..image.len()).map(side).collect();
            if let Some(zero) = self.test(&area) {
                return Some(zero);
            }
            image = self.image(&area);
        }
        None
    }
}
