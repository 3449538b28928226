//! The equations of a curve on which two branches of equilibria cross.
//!
//! There the equations of a fold are singular, as one rate follows from the others to first order.
//! That rate is left out. In its place the derivative by the parameters, in a direction across the
//! curve, must lie in the range of the Jacobian.

use super::curves::Boundary;
use dde_math::Lu;
use faer::Mat;
use stability::internal::Curve;
use std::cell::Cell;

/// Those equations near one point.
pub(super) struct Crossing<'a> {
    boundary: &'a Boundary<'a>,
    choice: Cell<Choice>,
}

#[derive(Clone, Copy, Default)]
struct Choice {
    /// The rate that is left out, and the state whose column gives way.
    row: usize,
    column: usize,
    /// The direction across the curve.
    across: [f64; 2],
}

impl<'a> Crossing<'a> {
    /// Those near `z`, for a curve that runs about along `direction` in the plane.
    pub(super) fn new(boundary: &'a Boundary<'a>, z: &[f64], direction: [f64; 2]) -> Self {
        let crossing = Self { boundary, choice: Cell::default() };
        crossing.move_to(z, direction);
        crossing
    }

    /// The derivatives of the rates by the states and the parameters, in units of their sizes.
    fn jacobian(&self, z: &[f64]) -> Mat<f64> {
        let (boundary, scales) = (self.boundary, &self.boundary.tracer.scales);
        let columns = boundary.steady(z).columns(&boundary.parameters);
        Mat::from_fn(z.len() - 2, z.len(), |i, j| {
            columns[j][i] * scales[j] / scales[i] / boundary.rate
        })
    }

    pub(super) fn move_to(&self, z: &[f64], direction: [f64; 2]) {
        let (n, jacobian) = (z.len() - 2, self.jacobian(z));
        let Some(svd) = Some(jacobian.subcols(0, n))
            .filter(|matrix| matrix.is_all_finite())
            .and_then(|matrix| matrix.svd().ok())
        else {
            return;
        };
        let largest = |vectors: faer::MatRef<'_, f64>| {
            (0..n).max_by(|&i, &j| vectors[(i, n - 1)].abs().total_cmp(&vectors[(j, n - 1)].abs()))
        };
        let [first, second] =
            [0, 1].map(|axis| direction[axis] / self.boundary.tracer.scales[n + axis]);
        self.choice.set(Choice {
            row: largest(svd.U()).unwrap_or(0),
            column: largest(svd.V()).unwrap_or(0),
            across: [-second, first].map(|x| x / first.hypot(second)),
        });
    }

    /// Whether the rate that is left out vanishes too. It does not beside a lone crossing.
    pub(super) fn holds_at(&self, z: &[f64]) -> bool {
        let (boundary, row) = (self.boundary, self.choice.get().row);
        boundary.steady(z).rates()[row].abs() < 1e-10 * boundary.rate * boundary.tracer.scales[row]
    }

    /// The determinant of the Jacobian, and that with the derivative across the curve in one column.
    fn determinants(&self, z: &[f64]) -> [f64; 2] {
        let (n, jacobian, Choice { column, across, .. }) =
            (z.len() - 2, self.jacobian(z), self.choice.get());
        [n, column].map(|replaced| {
            let entry = |i: usize, j: usize| {
                if j == replaced {
                    jacobian[(i, n)] * across[0] + jacobian[(i, n + 1)] * across[1]
                } else {
                    jacobian[(i, j)]
                }
            };
            Lu::new(n, entry).map_or(0.0, |lu| {
                lu.pivots().map(|(pivot, swapped)| if swapped { -pivot } else { pivot }).product()
            })
        })
    }
}

impl Curve for Crossing<'_> {
    fn residual(&self, z: &[f64]) -> Vec<f64> {
        let mut residual = self.boundary.steady(z).rates();
        residual.remove(self.choice.get().row);
        residual.extend(self.determinants(z));
        residual
    }

    fn columns(&self, z: &[f64]) -> Vec<Vec<f64>> {
        let mut columns = self.boundary.steady(z).columns(&self.boundary.parameters);
        let here = self.determinants(z);
        for (j, column) in columns.iter_mut().enumerate() {
            column.remove(self.choice.get().row);
            column.extend(self.boundary.slopes(z, j, here, |z| self.determinants(z)));
        }
        columns
    }

    fn tidy(&self, z: &mut [f64], scales: &[f64]) {
        self.boundary.tidy(z, scales);
    }
}
