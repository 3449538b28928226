//! The arithmetic of a step, unrolled so that the tableau's zeros cost nothing.

use super::{Environment, Explicit, Tableau};
use crate::model::Kernel;
use crate::number::Packed;
use crate::solve::control::Tolerance;
use crate::solve::past::{Past, polynomial_value};

/// Repeats a block with `$index` as a constant for every stage that any tableau has.
macro_rules! unrolled {
    ($index:ident => $body:block) => {
        unrolled!($index, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25)
    };
    ($index:ident, $body:block, $($value:literal)*) => {
        $({
            const $index: usize = $value;
            $body
        })*
    };
}

/// The entry of a table, and zero outside it.
const fn entry(table: &[&[f64]], row: usize, column: usize) -> f64 {
    if row < table.len() && column < table[row].len() { table[row][column] } else { 0.0 }
}

/// The highest degree of any tableau's dense output.
const MOST_DEGREE: usize = 9;

impl<V: Packed> Explicit<V> {
    #[inline(always)]
    fn size<const N: usize>(&self) -> usize {
        if N == 0 { self.states } else { N }
    }

    #[inline(always)]
    fn stage<T: Tableau, const N: usize, const S: usize>(
        &mut self,
        kernel: &dyn Kernel<V>,
        environment: &mut impl Environment<V>,
        past: &Past<V>,
        h: V,
        state: &[V],
    ) {
        let n = self.size::<N>();
        let frame = &mut self.frames[S * self.width..][..self.width];
        let (known, next) = self.slopes[..(S + 1) * n].split_at_mut(S * n);
        for (i, (x, &start)) in frame[1..][..n].iter_mut().zip(&state[..n]).enumerate() {
            let mut sum = V::literal(-0.0);
            unrolled!(J => {
                if const { J + 1 < S && entry(T::COUPLING, S, J) != 0.0 } {
                    sum = sum + known[J * n + i] * const { entry(T::COUPLING, S, J) };
                }
            });
            *x = start + h * sum;
            // The newest slope comes last, so that the rest need not wait for it.
            let newest = const { entry(T::COUPLING, S, S.saturating_sub(1)) };
            if newest != 0.0 {
                *x = *x + h * newest * known[S.saturating_sub(1) * n + i];
            }
        }
        self.delays.anchor(frame);
        if environment.has_late_entries() {
            environment.complete(past, frame);
        }
        kernel.rates(frame, next);
    }

    /// The stages that the error estimate needs.
    #[inline(always)]
    pub(super) fn main_stages<T: Tableau, const N: usize>(
        &mut self,
        kernel: &dyn Kernel<V>,
        environment: &mut impl Environment<V>,
        past: &Past<V>,
        h: V,
        state: &[V],
    ) {
        unrolled!(S => {
            if const { matches!(S, 1..) && S < T::END + 1 } {
                self.stage::<T, N, S>(kernel, environment, past, h, state);
            }
        });
        self.evaluations += T::END as u64;
    }

    /// The stages that only the dense output needs.
    #[inline(always)]
    pub(super) fn dense_stages<T: Tableau, const N: usize>(
        &mut self,
        kernel: &dyn Kernel<V>,
        environment: &mut impl Environment<V>,
        past: &Past<V>,
        h: V,
        state: &[V],
    ) {
        unrolled!(S => {
            if const { S + 1 > T::END + 1 && S < T::NODES.len() } {
                self.stage::<T, N, S>(kernel, environment, past, h, state);
            }
        });
        self.evaluations += (T::NODES.len() - 1 - T::END) as u64;
    }

    /// Sets the weights, and returns the error at the end of the step; NaN if it overflowed.
    #[inline(always)]
    pub(super) fn embedded_error<T: Tableau, const N: usize>(
        &mut self,
        h: V,
        state: &[V],
        tolerance: &Tolerance<V>,
    ) -> V {
        let n = self.size::<N>();
        let (slopes, end) =
            (&self.slopes[..T::NODES.len() * n], &self.frames[T::END * self.width + 1..][..n]);
        let mut error = V::literal(0.0);
        for i in 0..n {
            let mut sum = end[i] * 0.0;
            unrolled!(J => {
                if const { entry(&[T::ERROR], 0, J) != 0.0 } {
                    sum = sum + slopes[J * n + i] * const { entry(&[T::ERROR], 0, J) };
                }
            });
            self.weights[i] = tolerance.weight(i, state[i].magnitude().larger(end[i].magnitude()));
            error = error.worse((h * sum * self.weights[i]).magnitude());
        }
        error
    }

    /// Builds the step's polynomial, and returns the error inside the step.
    #[inline(always)]
    pub(super) fn interpolate<T: Tableau, const N: usize>(&mut self, h: V, state: &[V]) -> V {
        let n = self.size::<N>();
        let slopes = &self.slopes[..T::NODES.len() * n];
        let mut error = V::literal(0.0);
        for i in 0..n {
            // Differences from the first slope keep the large weights from amplifying rounding.
            let mut sums = [V::literal(-0.0); MOST_DEGREE];
            sums[0] = slopes[i];
            unrolled!(J => {
                if const { matches!(J, 1..) && entry(T::DENSE, J, 0) != 0.0 } {
                    let difference = slopes[J * n + i] - slopes[i];
                    for power in 0..T::DEGREE {
                        sums[power] = sums[power] + difference * entry(T::DENSE, J, power);
                    }
                }
            });
            let polynomial = &mut self.polynomial[i * (T::DEGREE + 1)..][..T::DEGREE + 1];
            polynomial[0] = state[i];
            for power in 0..T::DEGREE {
                polynomial[1 + power] = h * sums[power];
            }
            if let Some(stage) = T::CHECK {
                let lower = self.frames[stage * self.width + 1 + i];
                let distance = polynomial_value(polynomial, T::NODES[stage]) - lower;
                error = error.worse((distance * self.weights[i]).magnitude());
            }
        }
        error
    }
}
