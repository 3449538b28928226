//! The singular value decomposition A = U Σ Vᵀ of a real matrix, by faer.
//!
//! This interface is not generic, so that faer's code is compiled once for the whole workspace.

use faer::Mat;

/// A thin singular value decomposition, with the singular values in descending order.
pub struct Svd(faer::linalg::solvers::Svd<f64>);

impl Svd {
    /// Decomposes the matrix whose entries are `entry(i, j)`. Returns `None` if an entry is not
    /// finite, or the iteration does not converge.
    pub fn new(rows: usize, columns: usize, entry: &dyn Fn(usize, usize) -> f64) -> Option<Self> {
        Some(Mat::from_fn(rows, columns, entry))
            .filter(Mat::is_all_finite)?
            .thin_svd()
            .ok()
            .map(Self)
    }

    /// Returns the number of singular values, which is the smaller dimension of the matrix.
    pub fn count(&self) -> usize {
        self.0.S().dim()
    }

    /// Returns the singular value with the index `k`.
    pub fn value(&self, k: usize) -> f64 {
        self.0.S()[k]
    }

    /// Returns the entry `i` of the left singular vector with the index `k`.
    pub fn left(&self, i: usize, k: usize) -> f64 {
        self.0.U()[(i, k)]
    }

    /// Returns the entry `j` of the right singular vector with the index `k`.
    pub fn right(&self, j: usize, k: usize) -> f64 {
        self.0.V()[(j, k)]
    }
}
