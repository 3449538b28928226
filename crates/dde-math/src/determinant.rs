//! The determinant of a sparse complex matrix, and its derivative by every entry.
//!
//! The derivative of `ln det` is the transposed inverse. Running the elimination backwards gives it
//! on the matrix's own pattern, for twice the work of the elimination and not that of an inverse.

use crate::{Complex, Pivot};
use std::ops::Range;

type Entry = Complex<f64>;

/// The diagonal entry is the pivot unless another is this many times as large.
const DIAGONAL_PREFERENCE: f64 = 4.0;
const WORD: usize = u64::BITS as usize;

/// One pivot, with the places of the other rows in its column and the other columns in its row.
struct Stage {
    row: usize,
    column: usize,
    inverse: Entry,
    rows: Range<usize>,
    columns: Range<usize>,
}

/// A square matrix of a fixed pattern. Its entries are stored by rows, zeros included, but only
/// those of the pattern and their fill are ever touched.
pub struct Determinant {
    size: usize,
    pattern: Vec<(usize, usize)>,
    /// The columns in the order of elimination.
    order: Vec<usize>,
    entries: Vec<Entry>,
    gradient: Vec<Entry>,
    /// For each row, a bit for each entry that is yet to be eliminated.
    row_bits: Vec<u64>,
    column_rows: Vec<Vec<usize>>,
    /// The row that stands at each place of the diagonal, and the place of each row.
    diagonal: Vec<usize>,
    places: Vec<usize>,
    is_used: Vec<bool>,
    stages: Vec<Stage>,
    indices: Vec<usize>,
}

impl Determinant {
    /// For matrices with entries on the diagonal and at these rows and columns.
    pub fn new(size: usize, pattern: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut pattern = Vec::from_iter(pattern.into_iter().chain((0..size).map(|i| (i, i))));
        pattern.sort_unstable();
        pattern.dedup();
        Self {
            order: by_least_degree(size, &pattern),
            entries: vec![Entry::zero(); size * size],
            gradient: vec![Entry::zero(); size * size],
            row_bits: vec![0; size * size.div_ceil(WORD)],
            column_rows: vec![Vec::new(); size],
            diagonal: vec![0; size],
            places: vec![0; size],
            is_used: vec![false; size],
            stages: Vec::new(),
            indices: Vec::new(),
            pattern,
            size,
        }
    }

    /// The entries by rows, zero on the pattern, for the caller to fill.
    pub fn cleared(&mut self) -> &mut [Entry] {
        let words = self.size.div_ceil(WORD);
        self.row_bits.fill(0);
        self.column_rows.iter_mut().for_each(Vec::clear);
        for &(row, column) in &self.pattern {
            self.entries[row * self.size + column] = Entry::zero();
            self.row_bits[row * words + column / WORD] |= 1 << (column % WORD);
            self.column_rows[column].push(row);
        }
        &mut self.entries
    }

    /// The determinant as `mantissa · exp(exponent)`; `None` if it is zero or not finite.
    pub fn eliminate(&mut self) -> Option<(Entry, f64)> {
        self.stages.clear();
        self.indices.clear();
        for i in 0..self.size {
            (self.diagonal[i], self.places[i], self.is_used[i]) = (i, i, false);
        }
        let (mut mantissa, mut exponent) = (Entry::real(1.0), 0.0);
        for step in 0..self.size {
            let column = self.order[step];
            let row = self.choose_pivot(column)?;
            mantissa = mantissa * self.entries[row * self.size + column];
            if row != self.diagonal[column] {
                let (other, place) = (self.diagonal[column], self.places[row]);
                (self.diagonal[place], self.places[other]) = (other, place);
                mantissa = -mantissa;
            }
            if !(1e-50..1e50).contains(&mantissa.size()) {
                exponent += mantissa.size().ln();
                mantissa = mantissa.scale(1.0 / mantissa.size());
            }
            self.clear_column(row, column);
        }
        Some((mantissa, exponent))
    }

    fn choose_pivot(&self, column: usize) -> Option<usize> {
        let (mut best, mut largest) = (None, 0.0);
        for &row in self.column_rows[column].iter().filter(|&&row| !self.is_used[row]) {
            let preference = if row == column { DIAGONAL_PREFERENCE } else { 1.0 };
            let size = self.entries[row * self.size + column].size() * preference;
            if size > largest {
                (best, largest) = (Some(row), size);
            }
        }
        best.filter(|_| largest.is_finite())
    }

    /// Subtracts the pivot's row from the others, and leaves the multipliers in its column.
    fn clear_column(&mut self, pivot_row: usize, column: usize) {
        let (n, words) = (self.size, self.size.div_ceil(WORD));
        self.is_used[pivot_row] = true;
        let first = self.indices.len();
        self.indices.extend(self.column_rows[column].iter().filter(|&&row| !self.is_used[row]));
        let rows = first..self.indices.len();
        for &row in self.indices[rows.clone()].iter().chain([&pivot_row]) {
            self.row_bits[row * words + column / WORD] &= !(1 << (column % WORD));
        }
        for word in 0..words {
            let bits = self.row_bits[pivot_row * words + word];
            self.indices.extend(ones(bits, word));
            for &row in &self.indices[rows.clone()] {
                let own = &mut self.row_bits[row * words + word];
                for filled in ones(bits & !*own, word) {
                    self.entries[row * n + filled] = Entry::zero();
                    self.column_rows[filled].push(row);
                }
                *own |= bits;
            }
        }
        let columns = rows.end..self.indices.len();
        let inverse = Entry::real(1.0) / self.entries[pivot_row * n + column];
        for &row in &self.indices[rows.clone()] {
            let [own, pivots] = two_rows(&mut self.entries, n, [row, pivot_row]);
            let multiplier = own[column] * inverse;
            own[column] = multiplier;
            for &other in &self.indices[columns.clone()] {
                own[other] = own[other] - multiplier * pivots[other];
            }
        }
        self.stages.push(Stage { row: pivot_row, column, inverse, rows, columns });
    }

    /// After [`eliminate`](Self::eliminate), the derivative of `ln det` by each entry of the pattern,
    /// stored by rows.
    pub fn gradient(&mut self) -> &mut [Entry] {
        let n = self.size;
        for stage in self.stages.iter().rev() {
            let (columns, pivots) =
                (&self.indices[stage.columns.clone()], &self.entries[stage.row * n..][..n]);
            for &column in columns {
                self.gradient[stage.row * n + column] = Entry::zero();
            }
            let mut by_pivot = Entry::real(1.0);
            for &row in &self.indices[stage.rows.clone()] {
                let [own, of_pivots] = two_rows(&mut self.gradient, n, [row, stage.row]);
                let (multiplier, mut by_multiplier) =
                    (self.entries[row * n + stage.column], Entry::zero());
                for &column in columns {
                    by_multiplier = by_multiplier - own[column] * pivots[column];
                    of_pivots[column] = of_pivots[column] - own[column] * multiplier;
                }
                own[stage.column] = by_multiplier * stage.inverse;
                by_pivot = by_pivot - by_multiplier * multiplier;
            }
            self.gradient[stage.row * n + stage.column] = by_pivot * stage.inverse;
        }
        &mut self.gradient
    }
}

/// The places of the set bits of a row's word.
fn ones(mut bits: u64, word: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| word * WORD + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Two different rows of a matrix that is `n` wide.
#[inline(always)]
fn two_rows(matrix: &mut [Entry], n: usize, [a, b]: [usize; 2]) -> [&mut [Entry]; 2] {
    let (before, after) = matrix.split_at_mut(a.max(b) * n);
    let (lower, upper) = (&mut before[a.min(b) * n..][..n], &mut after[..n]);
    if a < b { [lower, upper] } else { [upper, lower] }
}

/// An order that makes little fill: each time, the index with the fewest neighbours.
fn by_least_degree(size: usize, pattern: &[(usize, usize)]) -> Vec<usize> {
    let (mut is_linked, mut degrees) = (vec![false; size * size], vec![0; size]);
    let mut neighbours = vec![Vec::new(); size];
    let mut link = |a: usize, b: usize, neighbours: &mut [Vec<usize>], degrees: &mut [usize]| {
        if a != b && !std::mem::replace(&mut is_linked[a * size + b], true) {
            neighbours[a].push(b);
            degrees[a] += 1;
        }
    };
    for (a, b) in pattern.iter().flat_map(|&(row, column)| [(row, column), (column, row)]) {
        link(a, b, &mut neighbours, &mut degrees);
    }
    let (mut order, mut is_done) = (Vec::new(), vec![false; size]);
    while let Some(next) = (0..size).filter(|&i| !is_done[i]).min_by_key(|&i| degrees[i]) {
        is_done[next] = true;
        order.push(next);
        let mut others = std::mem::take(&mut neighbours[next]);
        others.retain(|&other| !is_done[other]);
        for &a in &others {
            degrees[a] -= 1;
            others.iter().for_each(|&b| link(a, b, &mut neighbours, &mut degrees));
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Lu, scrambled_fraction};

    #[test]
    fn it_agrees_with_dense_elimination() {
        for (seed, n) in (0..).zip([1, 2, 3, 7, 20, 70, 130]) {
            let random = |k: usize| scrambled_fraction(&[seed, k as u64]);
            let pattern =
                Vec::from_iter((0..3 * n).map(|k| (k % n, (random(k) * n as f64) as usize)));
            let mut dense = vec![Entry::zero(); n * n];
            for (i, j) in pattern.iter().copied().chain((0..n).map(|i| (i, i))) {
                let place = 9 * n + 2 * (i * n + j);
                let size = if i == j { 0.2 } else { 1.0 };
                dense[i * n + j] =
                    Entry::new(random(place) - 0.5, random(place + 1) - 0.5).scale(size);
            }
            let mut sparse = Determinant::new(n, pattern.iter().copied());
            sparse.cleared().copy_from_slice(&dense);
            let (mantissa, exponent) = sparse.eliminate().unwrap();
            let lu = Lu::new(n, |i, j| dense[i * n + j]).unwrap();
            let signed = lu.pivots().map(|(pivot, swapped)| if swapped { -pivot } else { pivot });
            let ratio =
                mantissa.scale(exponent.exp()) / signed.fold(Entry::real(1.0), |a, b| a * b);
            assert!((ratio - Entry::real(1.0)).size() < 1e-9, "{n}: {ratio:?}");
            let gradient = sparse.gradient();
            for (i, j) in pattern {
                let mut column = vec![Entry::zero(); n];
                column[i] = Entry::real(1.0);
                lu.solve(&mut column);
                let error = (gradient[i * n + j] - column[j]).size();
                assert!(error < 1e-8 * (1.0 + column[j].size()), "{n}: {error}");
            }
        }
    }
}
