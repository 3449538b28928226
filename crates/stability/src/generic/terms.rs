//! The linearised equations in sparse form, and their characteristic matrix.
//!
//! ```text
//! Δ(λ) = λI - Σ Aₖ fₖ(λ)
//! ```
//!
//! The factor `fₖ(λ)` is `exp(-λτₖ)` for a discrete delay `τₖ`. The module `term_kind` gives it for
//! neutral terms and for the quadrature nodes of distributed delays. Dense matrices are row-major.

use super::term_kind::{TermFactors, TermKind};
use super::{ConservationRow, ExpMoments};
use dde_core::Real;
use dde_core::internal::GammaKernel;
use dde_math::Complex;

/// The fraction of the total quadrature weight that the tail of a kernel may have and still be
/// ignored by `longest_delay`.
const NEGLIGIBLE_TAIL: f64 = 1e-3;

/// The linearised equations `x′(t) = Σ Aₖ x(t - τₖ)`, with sparse matrices `Aₖ`.
#[derive(Clone, Debug)]
pub struct LinearTerms<T> {
    /// The number of states.
    pub states: usize,
    /// Each delay `τₖ` with the entries of `Aₖ`. The first delay is zero. Entries at the same
    /// position are summed.
    pub delays: Vec<(T, Vec<MatrixEntry<T>>)>,
    /// The kind of each term in `delays`; empty if all are discrete delays.
    pub kinds: Vec<TermKind<T>>,
    /// The gamma kernels that have a Laplace transform, each with its shape, rate and offset.
    pub gamma_kernels: Vec<(GammaKernel, [T; 3])>,
    /// For each conserved quantity, the row that removes its zero root from `Δ`.
    pub conservation_rows: Vec<ConservationRow<T>>,
}

/// An entry of a sparse matrix, as `(row, column, value)`.
pub(crate) type MatrixEntry<T> = (usize, usize, T);

impl<T: ExpMoments> LinearTerms<T> {
    /// Returns the characteristic matrix `Δ(λ)`, including the zero roots of conserved quantities.
    pub fn characteristic_matrix(&self, lambda: Complex<T>) -> Vec<Complex<T>> {
        self.matrix_of(lambda, self.factors(lambda))
    }

    /// Returns the factor `fₖ(λ)` of each term in `delays`.
    pub fn factors(&self, lambda: Complex<T>) -> impl Iterator<Item = Complex<T>> {
        let mut factors = TermFactors::at(lambda);
        self.with_kinds().map(move |(delay, kind, _)| factors.factor(delay, kind))
    }

    /// Returns the characteristic matrix without the zero roots of conserved quantities.
    pub fn reduced_matrix(&self, lambda: Complex<T>) -> Vec<Complex<T>> {
        let mut matrix = self.characteristic_matrix(lambda);
        self.put_conservation_rows(&mut matrix, lambda);
        matrix
    }

    /// Overwrites the row of each conservation law in `matrix` with `wᵀΔ(λ) / λ`, where `w` holds
    /// the weights of the law.
    pub fn put_conservation_rows(&self, matrix: &mut [Complex<T>], lambda: Complex<T>) {
        for law in &self.conservation_rows {
            let row = &mut matrix[law.row * self.states..][..self.states];
            row.fill(Complex::zero());
            law.terms(lambda)
                .into_iter()
                .for_each(|(column, term)| row[column] = row[column] + term);
        }
    }
}

impl<T: Real> LinearTerms<T> {
    /// Iterates over the terms as `(delay, kind, entries)`.
    pub fn with_kinds(&self) -> impl Iterator<Item = (T, TermKind<T>, &[MatrixEntry<T>])> {
        let kinds = self.kinds.iter().copied().chain(std::iter::repeat(TermKind::Discrete));
        self.delays.iter().zip(kinds).map(|((delay, entries), kind)| (*delay, kind, &entries[..]))
    }

    /// Returns `diagonal · I - Σ Aₖ factor(τₖ)`. The factor of the undelayed terms is `factor(0)`.
    pub fn matrix_with(
        &self,
        diagonal: Complex<T>,
        factor: impl Fn(T) -> Complex<T>,
    ) -> Vec<Complex<T>> {
        self.matrix_of(diagonal, self.delays.iter().map(|delay| factor(delay.0)))
    }

    /// Returns `diagonal · I - Σ Aₖ fₖ`, where `factors` yields the `fₖ`.
    fn matrix_of(
        &self,
        diagonal: Complex<T>,
        factors: impl Iterator<Item = Complex<T>>,
    ) -> Vec<Complex<T>> {
        let n = self.states;
        let mut matrix = vec![Complex::zero(); n * n];
        matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = diagonal);
        for ((_, entries), factor) in self.delays.iter().zip(factors) {
            for &(row, column, value) in entries {
                matrix[row * n + column] = matrix[row * n + column] - factor.scale(value);
            }
        }
        matrix
    }

    /// Converts the terms to another number type.
    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> LinearTerms<U> {
        let entries = |entries: &[MatrixEntry<T>]| {
            entries.iter().map(|&(i, j, x)| (i, j, convert(x))).collect()
        };
        LinearTerms {
            states: self.states,
            delays: self
                .delays
                .iter()
                .map(|(delay, list)| (convert(*delay), entries(list)))
                .collect(),
            kinds: self.kinds.iter().map(|kind| kind.map(&convert)).collect(),
            gamma_kernels: self
                .gamma_kernels
                .iter()
                .map(|own| (own.0, own.1.map(&convert)))
                .collect(),
            conservation_rows: self.conservation_rows.iter().map(|row| row.map(&convert)).collect(),
        }
    }

    /// Returns these terms with the quadrature nodes of each gamma kernel merged into one term, whose
    /// factor is the Laplace transform of the kernel. Returns `None` if there is no such kernel.
    pub(crate) fn with_transforms(&self) -> Option<Self> {
        self.gamma_kernels.first()?;
        let merged = |own: &(GammaKernel, [T; 3])| {
            ((own.1[2], Vec::<MatrixEntry<T>>::new()), TermKind::Gamma([own.1[0], own.1[1]]))
        };
        let (mut delays, mut kinds): (Vec<_>, Vec<_>) =
            self.gamma_kernels.iter().map(merged).unzip();
        for (delay, kind, entries) in self.with_kinds() {
            let kernel = if let TermKind::Quadrature(node, _) = kind { node.kernel } else { None };
            let Some(k) = self.gamma_kernels.iter().position(|own| Some(own.0) == kernel) else {
                delays.push((delay, entries.to_vec()));
                kinds.push(kind);
                continue;
            };
            for &(i, j, x) in entries {
                match delays[k].1.iter_mut().find(|own| (own.0, own.1) == (i, j)) {
                    Some(sum) => sum.2 = sum.2 + x,
                    None => delays[k].1.push((i, j, x)),
                }
            }
        }
        delays.rotate_left(self.gamma_kernels.len());
        kinds.rotate_left(self.gamma_kernels.len());
        let conservation_rows = self.conservation_rows.clone();
        Some(Self {
            states: self.states,
            delays,
            kinds,
            gamma_kernels: Vec::new(),
            conservation_rows,
        })
    }

    /// Turns the terms of mode 0 into those of the spatial mode `cos(kπx/L)` with `k = mode`.
    /// `damping` is the decay rate that diffusion gives each state in mode 1. Conservation laws
    /// apply to mode 0 only, but accumulators stay excluded.
    pub(crate) fn in_mode(mut self, mode: usize, damping: &[T]) -> Self {
        if mode > 0 {
            let square = (mode * mode) as f64;
            let damped = damping.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
            self.delays[0].1.extend(damped.map(|(i, &rate)| (i, i, -rate * square)));
            self.conservation_rows.retain(|row| row.is_accumulator);
        }
        self
    }

    /// Removes the delays that have no entries.
    pub(crate) fn drop_empty(&mut self) {
        let mut is_kept = self.delays.iter().map(|delay| !delay.1.is_empty());
        self.kinds.retain(|_| is_kept.next() == Some(true));
        self.delays.retain(|delay| !delay.1.is_empty());
    }
}

impl LinearTerms<f64> {
    /// Returns `(delay, weight)` for each quadrature node, by ascending delay. The weight is the
    /// sum of the magnitudes of the node's entries.
    pub(crate) fn nodes(&self) -> Vec<(f64, f64)> {
        let nodes = self.with_kinds().filter(|term| matches!(term.1, TermKind::Quadrature(..)));
        let mut nodes: Vec<(f64, f64)> = nodes
            .map(|(delay, _, entries)| (delay, entries.iter().map(|entry| entry.2.abs()).sum()))
            .collect();
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
        nodes
    }

    /// Returns the longest delay, ignoring the negligible tail of a kernel.
    pub fn longest_delay(&self) -> f64 {
        let nodes = self.nodes();
        let negligible = NEGLIGIBLE_TAIL * nodes.iter().map(|node| node.1).sum::<f64>();
        let mut tail = 0.0;
        let last = nodes.iter().rev().find(|node| {
            tail += node.1;
            tail >= negligible
        });
        let discrete = self.with_kinds().filter(|term| !matches!(term.1, TermKind::Quadrature(..)));
        discrete.map(|term| term.0).chain(last.map(|node| node.0)).fold(0.0, f64::max)
    }
}
