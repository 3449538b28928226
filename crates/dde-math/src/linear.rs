//! LU factors of small matrices over any number type.
//!
//! The matrices here have a handful of rows, are factored millions of times, and may hold
//! intervals. That rules out a general linear algebra library.

use std::ops::{Div, Mul, Sub};

/// An entry of a matrix that can be factored.
pub trait Pivot: Copy + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    /// How good a pivot this is. Nothing is divided by an entry whose size is zero or NaN.
    fn size(self) -> f64;
    /// Whether this is exactly zero, so that eliminating it can be skipped.
    fn vanishes(self) -> bool {
        self.size() == 0.0
    }
}

impl Pivot for f64 {
    #[inline]
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Pivot for num_complex::Complex64 {
    fn size(self) -> f64 {
        self.l1_norm()
    }
}

/// Row-pivoted LU factors, in storage that later factorizations reuse.
#[derive(Clone, Debug)]
pub struct Lu<T> {
    order: usize,
    entries: Vec<T>,
    swaps: Vec<usize>,
}

impl<T> Default for Lu<T> {
    fn default() -> Self {
        Self { order: 0, entries: Vec::new(), swaps: Vec::new() }
    }
}

/// The same factors without their zeros, for solving many times.
pub struct CompressedLu {
    swaps: Vec<usize>,
    inverse_pivots: Vec<f64>,
    /// The rows and the entries of each column of `L`, then of each column of `U` from the last.
    entries: Vec<(usize, f64)>,
    /// Where each of those columns ends.
    ends: Vec<usize>,
}

impl Lu<f64> {
    /// The factors without their zeros.
    pub fn compressed(self) -> CompressedLu {
        let n = self.order;
        let (mut entries, mut ends) = (Vec::new(), Vec::with_capacity(2 * n));
        let lower = (0..n).map(|column| (column, column + 1..n));
        for (column, rows) in lower.chain((0..n).rev().map(|column| (column, 0..column))) {
            let own = rows.map(|row| (row, self.entries[row * n + column]));
            entries.extend(own.filter(|entry| entry.1 != 0.0));
            ends.push(entries.len());
        }
        let inverse_pivots = self.pivots().map(|(pivot, _)| 1.0 / pivot).collect();
        CompressedLu { swaps: self.swaps, inverse_pivots, entries, ends }
    }
}

impl CompressedLu {
    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [f64]) {
        let n = self.swaps.len();
        for (k, &other) in self.swaps.iter().enumerate() {
            x.swap(k, other);
        }
        let mut start = 0;
        for (place, &end) in self.ends.iter().enumerate() {
            let column = if place < n { place } else { 2 * n - 1 - place };
            if place >= n {
                x[column] *= self.inverse_pivots[column];
            }
            let known = x[column];
            for &(row, entry) in &self.entries[start..end] {
                x[row] -= entry * known;
            }
            start = end;
        }
    }
}

impl<T: Pivot> Lu<T> {
    /// Factors the matrix with the given entries; `None` if it is singular.
    pub fn new(order: usize, entry: impl Fn(usize, usize) -> T) -> Option<Self> {
        let mut lu = Self::default();
        lu.refactor(order, entry).then_some(lu)
    }

    /// Replaces these factors by those of another matrix; `false` if it is singular.
    pub fn refactor(&mut self, order: usize, entry: impl Fn(usize, usize) -> T) -> bool {
        let (n, a) = (order, &mut self.entries);
        self.order = order;
        self.swaps.clear();
        self.swaps.reserve(n);
        a.clear();
        a.reserve(n * n);
        for row in 0..n {
            a.extend((0..n).map(|column| entry(row, column)));
        }
        for k in 0..n {
            let (mut best, mut size) = (k, 0.0);
            for row in k..n {
                let candidate = a[row * n + k].size();
                if candidate > size {
                    (best, size) = (row, candidate);
                }
            }
            if size == 0.0 || !size.is_finite() {
                return false;
            }
            self.swaps.push(best);
            if best != k {
                (0..n).for_each(|column| a.swap(k * n + column, best * n + column));
            }
            let (above, below) = a.split_at_mut((k + 1) * n);
            let pivot_row = &above[k * n..];
            for row in below.chunks_exact_mut(n).filter(|row| !row[k].vanishes()) {
                let factor = row[k] / pivot_row[k];
                row[k] = factor;
                for (entry, &pivot) in row[k + 1..].iter_mut().zip(&pivot_row[k + 1..]) {
                    *entry = *entry - factor * pivot;
                }
            }
        }
        true
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [T]) {
        let n = self.order;
        for (k, &other) in self.swaps.iter().enumerate() {
            x.swap(k, other);
        }
        let reduce = |start: T, row: &[T], x: &[T]| {
            row.iter().zip(x).fold(start, |sum, (&a, &x)| sum - a * x)
        };
        for i in 1..n {
            x[i] = reduce(x[i], &self.entries[i * n..i * n + i], x);
        }
        for i in (0..n).rev() {
            let row = &self.entries[i * n + i..(i + 1) * n];
            x[i] = reduce(x[i], &row[1..], &x[i + 1..]) / row[0];
        }
    }

    /// The pivots, each with whether it took a row swap. The determinant is their product,
    /// negated once for each swap.
    pub fn pivots(&self) -> impl Iterator<Item = (T, bool)> {
        let diagonal = self.entries.iter().step_by(self.order + 1);
        diagonal.zip(self.swaps.iter().enumerate()).map(|(&pivot, (k, &row))| (pivot, k != row))
    }
}
