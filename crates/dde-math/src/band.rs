//! LU factors of a band matrix, as a system on a grid has.

/// A square matrix whose entries lie within some distance of the diagonal, and then its factors.
#[derive(Clone, Debug, Default)]
pub struct BandLu {
    order: usize,
    reach: usize,
    /// By rows. Row swaps fill in up to twice the reach right of the diagonal.
    entries: Vec<f64>,
    swaps: Vec<usize>,
    /// For each row of `U`, the column after its last entry that is not zero.
    ends: Vec<usize>,
}

impl BandLu {
    /// Makes it a matrix of zeros, whose entries may lie up to `reach` from the diagonal.
    pub fn clear(&mut self, order: usize, reach: usize) {
        (self.order, self.reach) = (order, reach);
        self.entries.clear();
        self.entries.resize(order * (3 * reach + 1), 0.0);
    }

    fn place(&self, row: usize, column: usize) -> usize {
        3 * self.reach * row + self.reach + column
    }

    /// An entry within the band.
    pub fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        let place = self.place(row, column);
        &mut self.entries[place]
    }

    /// Replaces the matrix by its factors; `false` if it is singular.
    pub fn factor(&mut self) -> bool {
        self.swaps.clear();
        self.ends.clear();
        let mut end = 0;
        for k in 0..self.order {
            let below = (k + self.reach + 1).min(self.order);
            let size = |row: usize| self.entries[self.place(row, k)].abs();
            let best =
                (k..below).fold(k, |best, row| if size(row) > size(best) { row } else { best });
            if !size(best).is_normal() {
                return false;
            }
            end = (best + self.reach + 1).min(self.order).max(end);
            let (own, other) = (self.place(k, k), self.place(best, k));
            (0..end - k).for_each(|offset| self.entries.swap(own + offset, other + offset));
            self.swaps.push(best);
            self.ends.push(end);
            for row in k + 1..below {
                let first = self.place(row, k);
                let (above, rest) = self.entries.split_at_mut(first);
                if rest[0] != 0.0 {
                    let factor = rest[0] / above[own];
                    rest[0] = factor;
                    for (entry, pivot) in rest[1..end - k].iter_mut().zip(&above[own + 1..]) {
                        *entry -= factor * pivot;
                    }
                }
            }
        }
        true
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, x: &mut [f64]) {
        for (k, &other) in self.swaps.iter().enumerate() {
            x.swap(k, other);
            for row in k + 1..(k + self.reach + 1).min(self.order) {
                x[row] -= self.entries[self.place(row, k)] * x[k];
            }
        }
        for k in (0..self.order).rev() {
            let row = &self.entries[self.place(k, k)..self.place(k, self.ends[k])];
            let known: f64 = row[1..].iter().zip(&x[k + 1..]).map(|(a, x)| a * x).sum();
            x[k] = (x[k] - known) / row[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scrambled_fraction;

    #[test]
    fn the_solution_meets_the_equations() {
        let (order, reach) = (40_usize, 3);
        let band = |row: usize| row.saturating_sub(reach)..(row + reach + 1).min(order);
        let entry = |i: usize, j: usize| scrambled_fraction(&[i as u64, j as u64]) - 0.5;
        let mut lu = BandLu::default();
        lu.clear(order, reach);
        (0..order).for_each(|i| band(i).for_each(|j| *lu.entry(i, j) = entry(i, j)));
        assert!(lu.factor());
        let mut x: Vec<f64> =
            (0..order).map(|i| band(i).map(|j| entry(i, j) * j as f64).sum()).collect();
        lu.solve(&mut x);
        assert!(x.iter().enumerate().all(|(j, x)| (x - j as f64).abs() < 1e-9));
    }
}
