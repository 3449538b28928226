//! The moments and quantiles of a stream of numbers, in one pass and in bounded memory.
//!
//! The moments come from sums of powers of `x − x₁`, where `x₁` is the first value. This shift
//! avoids the cancellation that plain power sums suffer when the mean is large against the spread.
//!
//! For the quantiles, the first `EDGES` values are kept in order, and serve as the edges of a
//! histogram of the rest. Its bins are about equally likely whatever the distribution. The rank of
//! each edge is exact, and a quantile is interpolated linearly between two edges.
//!
//! # References
//!
//! For the shifted sums:
//!
//! - T. F. Chan, G. H. Golub and R. J. LeVeque, "Algorithms for computing the sample variance:
//!   analysis and recommendations", The American Statistician 37 (1983), 242–247.

/// The number of first values that are kept as edges of the histogram. Up to this count the
/// quantiles are exact.
const EDGES: usize = 256;

/// The running statistics of one stream of numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct RunningStatistics {
    count: f64,
    /// The first value, which is subtracted from all values in `sums`.
    shift: f64,
    /// The sums of the first four powers of the shifted values.
    sums: [f64; 4],
    /// The first `EDGES` values, in increasing order.
    edges: Vec<f64>,
    /// For each edge, the number of later values below it and not below the previous edge. The last
    /// bin counts those from the last edge up.
    bins: Vec<u64>,
}

impl RunningStatistics {
    /// Adds `values` to the power sums, and to the edges or the histogram.
    pub(super) fn add(&mut self, values: &[f64]) {
        if self.count == 0.0 {
            self.shift = values.first().copied().unwrap_or(0.0);
        }
        self.count += values.len() as f64;
        let mut sums = self.sums;
        for value in values {
            let mut power = 1.0;
            for sum in &mut sums {
                power *= value - self.shift;
                *sum += power;
            }
        }
        self.sums = sums;
        let (first, later) = values.split_at(values.len().min(EDGES - self.edges.len()));
        if !first.is_empty() {
            self.edges.extend(first);
            self.edges.sort_by(f64::total_cmp);
        }
        let Some(edges) = self.edges.first_chunk::<EDGES>().filter(|_| !later.is_empty()) else {
            return;
        };
        self.bins.resize(EDGES + 1, 0);
        // Several binary searches advance together, so that the processor need not wait for each.
        for group in later.chunks(8) {
            let values: [f64; 8] = std::array::from_fn(|k| group[k.min(group.len() - 1)]);
            let mut below = [0; 8];
            for level in (0..EDGES.ilog2()).rev() {
                for (below, value) in below.iter_mut().zip(values) {
                    *below +=
                        usize::from(edges[(*below + (1 << level) - 1) % EDGES] <= value) << level;
                }
            }
            for (below, value) in below.into_iter().zip(group) {
                self.bins[below + usize::from(edges[below] <= *value)] += 1;
            }
        }
    }

    pub(super) fn mean(&self) -> f64 {
        self.shift + self.sums[0] / self.count
    }

    /// Returns the unbiased sample variance, which is NaN for one value.
    pub(super) fn variance(&self) -> f64 {
        let sum_of_squares = self.sums[1] - self.sums[0] * self.sums[0] / self.count;
        (if sum_of_squares < 0.0 { 0.0 } else { sum_of_squares }) / (self.count - 1.0)
    }

    /// Returns the standard error of the variance, `√((μ₄ − μ₂²) / (count − 1))`, where `μₖ` are
    /// the central moments of the sample.
    pub(super) fn variance_error(&self) -> f64 {
        let [m1, m2, m3, m4] = self.sums.map(|sum| sum / self.count);
        let fourth = m4 - 4.0 * m1 * m3 + 6.0 * m1 * m1 * m2 - 3.0 * m1.powi(4);
        ((fourth - (m2 - m1 * m1).powi(2)).abs() / (self.count - 1.0)).sqrt()
    }

    /// Returns the value of rank `level · (count − 1)`, counted from 0. A rank outside the edges
    /// gives the nearest edge. At least one value must have been added.
    pub(super) fn quantile(&self, level: f64) -> f64 {
        let wanted = level * (self.count - 1.0);
        let mut below = (-1.0, self.edges[0]);
        for (k, &edge) in self.edges.iter().enumerate() {
            let rank = below.0 + 1.0 + self.bins.get(k).map_or(0.0, |&count| count as f64);
            if rank >= wanted {
                return edge - (edge - below.1) * (rank - wanted) / (rank - below.0);
            }
            below = (rank, edge);
        }
        below.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dde_math::hashed_fraction;

    #[test]
    fn quantiles_are_close_to_those_of_the_sorted_values() {
        for (count, tolerance) in [(101, 1e-15), (20_001, 2e-3)] {
            let mut values: Vec<f64> = (0..count).map(|k| hashed_fraction(&[k]).powi(2)).collect();
            let mut statistics = RunningStatistics::default();
            values.chunks(100).for_each(|chunk| statistics.add(chunk));
            values.sort_by(f64::total_cmp);
            for level in [0.05, 0.5, 0.95] {
                let exact = values[(level * (count - 1) as f64).round() as usize];
                assert!((statistics.quantile(level) - exact).abs() <= tolerance, "{count} {level}");
            }
            assert!(statistics.edges.len() <= EDGES);
        }
    }
}
