//! Standard normal numbers for a block of runs, each from its own random stream.
//!
//! The numbers are those that `rand_distr::StandardNormal` draws from `rand_pcg::Pcg64`. Only the
//! step of the generator and the first test of the ziggurat method are repeated here, as loops that
//! the compiler vectorises. That test accepts 99% of the numbers, and the libraries draw the rest.
//!
//! # References
//!
//! - M. E. O'Neill, "PCG: a family of simple fast space-efficient statistically good algorithms for
//!   random number generation", report HMC-CS-2014-0905, Harvey Mudd College.
//! - G. Marsaglia and W. W. Tsang, "The ziggurat method for generating random variables", J. Stat.
//!   Softw. 5(8) (2000).

use dde_math::{Row, widest};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::sync::LazyLock;

/// The multiplier of the generator's linear congruence, as its low and its high word.
const MULTIPLIER: [u64; 2] = [0x4385_df64_9fcc_f645, 0x2360_ed05_1fc6_5da4];
/// The number of layers of the ziggurat.
const LAYERS: usize = 256;

/// The half-width of each layer from the bottom up, followed by 0. The layers have equal areas.
static WIDTHS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    const TAIL: f64 = 3.654_152_885_361_009;
    const AREA: f64 = 0.004_928_673_233_99;
    let density = |x: f64| (-0.5 * x * x).exp();
    let mut widths = [0.0; LAYERS + 1];
    (widths[0], widths[1]) = (AREA / density(TAIL), TAIL);
    for k in 2..LAYERS {
        widths[k] = (-2.0 * (AREA / widths[k - 1] + density(widths[k - 1])).ln()).sqrt();
    }
    widths
});

/// The random streams of `N` ≤ 64 runs. Each number of 128 bits is stored as its low and high word.
#[repr(align(64))]
pub(super) struct NormalStreams<const N: usize> {
    state: [[u64; N]; 2],
    increment: [[u64; N]; 2],
}

impl<const N: usize> NormalStreams<N> {
    /// Creates the streams, where `seed` gives the seed of each.
    pub(super) fn new(seed: impl Fn(usize) -> u64) -> Self {
        let generators: [Pcg64; N] = std::array::from_fn(|i| Pcg64::seed_from_u64(seed(i)));
        let words = |of: fn(&Pcg64) -> u128| {
            [0, 64].map(|shift| generators.each_ref().map(|own| (of(own) >> shift) as u64))
        };
        Self { state: words(Pcg64::state), increment: words(|own| own.stream() << 1 | 1) }
    }

    /// Sets `normals` to the next number of each stream.
    pub(super) fn draw(&mut self, normals: &mut Row<N>) {
        let widths = &*WIDTHS;
        let (before, mut rejected) = widest(
            #[inline(always)]
            || {
                let (before, bits) = (self.state, self.advance());
                let mut rejected = 0_u64;
                for i in 0..N {
                    let layer = bits[i] as usize % LAYERS;
                    // The upper 52 bits, as the mantissa of a float from 2 to 4, give one from −1 to 1.
                    normals[i] =
                        (f64::from_bits(bits[i] >> 12 | 2.0_f64.to_bits()) - 3.0) * widths[layer];
                    rejected |= u64::from(normals[i].abs() >= widths[layer + 1]) << i;
                }
                (before, rejected)
            },
        );
        while rejected != 0 {
            let i = rejected.trailing_zeros() as usize;
            rejected &= rejected - 1;
            let whole =
                |words: &[[u64; N]; 2]| u128::from(words[1][i]) << 64 | u128::from(words[0][i]);
            let mut generator = Pcg64::from_state(whole(&before), whole(&self.increment) >> 1);
            normals[i] = generator.sample(StandardNormal);
            (self.state[0][i], self.state[1][i]) =
                (generator.state() as u64, (generator.state() >> 64) as u64);
        }
    }

    /// Advances each stream, and returns its 64 random bits.
    #[inline(always)]
    fn advance(&mut self) -> [u64; N] {
        const HALF: u64 = u32::MAX as u64;
        let ([lows, highs], [low_factor, high_factor]) = (&mut self.state, MULTIPLIER);
        let mut bits = [0; N];
        for i in 0..N {
            // Vector instructions have no product of 128 bits, so that of the low words is made from
            // those of their halves.
            let (a, b) = (lows[i] & HALF, lows[i] >> 32);
            let first = a * (low_factor & HALF);
            let second = (b * (low_factor & HALF)).wrapping_add(first >> 32);
            let third = (a * (low_factor >> 32)).wrapping_add(second & HALF);
            let low = (third << 32 | first & HALF).wrapping_add(self.increment[0][i]);
            let high = (b * (low_factor >> 32))
                .wrapping_add((second >> 32) + (third >> 32))
                .wrapping_add(lows[i].wrapping_mul(high_factor))
                .wrapping_add(highs[i].wrapping_mul(low_factor))
                .wrapping_add(self.increment[1][i])
                .wrapping_add(u64::from(low < self.increment[0][i]));
            (lows[i], highs[i]) = (low, high);
            bits[i] = (low ^ high).rotate_right((high >> 58) as u32);
        }
        bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_numbers_are_those_of_the_libraries() {
        let mut streams = NormalStreams::<64>::new(|i| 3 * i as u64);
        let mut generators = Vec::from_iter((0..64).map(|i| Pcg64::seed_from_u64(3 * i)));
        let mut normals = Row::ZERO;
        for _ in 0..5000 {
            streams.draw(&mut normals);
            for (found, generator) in normals.iter().zip(&mut generators) {
                assert!((found - generator.sample::<f64, _>(StandardNormal)).abs() < 1e-13);
            }
        }
    }
}
