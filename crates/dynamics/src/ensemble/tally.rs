//! The moments and quantiles of a stream of numbers, in bounded memory.

/// So many first values are kept. They then serve as the edges of a histogram of the rest, whose
/// bins are about equally likely whatever the distribution.
const EDGES: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    count: f64,
    /// The first value, and the sums of the first four powers of the differences from it.
    origin: f64,
    sums: [f64; 4],
    /// The first values, rising.
    edges: Vec<f64>,
    /// How many of the later values lie below each edge and not below the one before.
    bins: Vec<u64>,
}

impl Tally {
    pub(super) fn add(&mut self, value: f64) {
        if self.count == 0.0 {
            self.origin = value;
        }
        self.count += 1.0;
        let mut power = 1.0;
        for sum in &mut self.sums {
            power *= value - self.origin;
            *sum += power;
        }
        let place = self.edges.partition_point(|&edge| edge <= value);
        if self.edges.len() < EDGES {
            self.edges.insert(place, value);
        } else {
            self.bins.resize(EDGES + 1, 0);
            self.bins[place] += 1;
        }
    }

    pub(super) fn mean(&self) -> f64 {
        self.origin + self.sums[0] / self.count
    }

    pub(super) fn variance(&self) -> f64 {
        let spread = self.sums[1] - self.sums[0] * self.sums[0] / self.count;
        (if spread < 0.0 { 0.0 } else { spread }) / (self.count - 1.0)
    }

    pub(super) fn variance_error(&self) -> f64 {
        let [m1, m2, m3, m4] = self.sums.map(|sum| sum / self.count);
        let fourth = m4 - 4.0 * m1 * m3 + 6.0 * m1 * m1 * m2 - 3.0 * m1.powi(4);
        ((fourth - (m2 - m1 * m1).powi(2)).abs() / (self.count - 1.0)).sqrt()
    }

    /// The value of rank `level · (count - 1)`, interpolated between the edges, whose ranks are exact.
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
    use dde_math::scrambled_fraction;

    #[test]
    fn quantiles_are_close_to_those_of_the_sorted_values() {
        for (count, tolerance) in [(101, 1e-15), (20_001, 2e-3)] {
            let mut values: Vec<f64> =
                (0..count).map(|k| scrambled_fraction(&[k]).powi(2)).collect();
            let mut tally = Tally::default();
            values.iter().for_each(|&value| tally.add(value));
            values.sort_by(f64::total_cmp);
            for level in [0.05, 0.5, 0.95] {
                let exact = values[(level * (count - 1) as f64).round() as usize];
                assert!((tally.quantile(level) - exact).abs() <= tolerance, "{count} {level}");
            }
            assert!(tally.edges.len() <= EDGES);
        }
    }
}
