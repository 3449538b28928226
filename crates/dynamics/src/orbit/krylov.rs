//! Matrix-free Krylov methods: GMRES for Newton's method, and block Arnoldi for Floquet
//! multipliers.
//!
//! Both are applied to operators that are built on the monodromy operator. That operator, or a
//! power of it, is compact, so the number of iterations does not grow with the mesh. Neither method
//! is restarted, and both orthogonalise by two passes of modified Gram-Schmidt.
//!
//! # References
//!
//! - Y. Saad and M. H. Schultz, "GMRES: a generalized minimal residual algorithm for solving
//!   nonsymmetric linear systems", SIAM J. Sci. Stat. Comput. 7 (1986), 856–869.
//! - Y. Saad, *Numerical Methods for Large Eigenvalue Problems*, revised edition, SIAM, 2011.

use faer::Mat;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The largest dimension of a Krylov space, which bounds the memory and the cost of
/// orthogonalising.
const MAX_BASIS: usize = 700;

/// A budget of multiplications for Krylov methods. Clones draw on the same budget.
#[derive(Clone, Debug)]
pub(super) struct WorkBudget {
    done: Arc<AtomicU64>,
    limit: u64,
}

impl WorkBudget {
    /// Creates a budget of `limit` multiplications.
    pub(super) fn up_to(limit: u64) -> Self {
        Self { done: Arc::default(), limit }
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.done.load(Ordering::Relaxed) > self.limit
    }

    /// Wraps the operator `apply`, so that each call is charged for one application and for
    /// orthogonalising its result against those of the earlier calls. Once the budget is used up
    /// the wrapper returns NaN, which makes the Krylov methods give up.
    pub(super) fn metered(
        &self,
        apply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> impl Fn(&[f64]) -> Vec<f64> {
        /// The approximate multiplications per vector entry in one application of the operator.
        const OPERATOR_COST: u64 = 50;
        let basis_size = Cell::new(0);
        move |vector| {
            basis_size.set(basis_size.get() + 1);
            self.done.fetch_add(
                vector.len() as u64 * (4 * basis_size.get() + OPERATOR_COST),
                Ordering::Relaxed,
            );
            if self.is_used_up() { vec![f64::NAN; vector.len()] } else { apply(vector) }
        }
    }
}

/// Returns the dot product of `a` and `b`, over the length of the shorter. Several partial sums let
/// the compiler use vector instructions.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// Removes from `vector` its components along the orthonormal `basis`, and returns them. The
/// Gram-Schmidt process runs twice, as once can leave too much of them.
pub(super) fn orthogonalize(basis: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut components = vec![0.0; basis.len()];
    for _ in 0..2 {
        for (unit, component) in basis.iter().zip(&mut components) {
            let along = dot(unit, vector);
            vector.iter_mut().zip(unit).for_each(|(x, unit)| *x -= along * unit);
            *component += along;
        }
    }
    components
}

/// Turns `vector` into a unit vector orthogonal to the orthonormal `basis`. Returns its components
/// along the basis, followed by the norm of the remainder: a column of the Hessenberg matrix.
fn orthonormalize(basis: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut components = orthogonalize(basis, vector);
    let length = dot(vector, vector).sqrt();
    vector.iter_mut().for_each(|x| *x /= length.max(f64::MIN_POSITIVE));
    components.push(length);
    components
}

/// Solves `apply(x) = rhs` by GMRES from `x = 0`, to the relative residual `tolerance`.
///
/// If the basis reaches the size of the system or `MAX_BASIS` first, the best `x` so far is
/// returned. Returns `None` if `rhs` or `x` is not finite.
pub(super) fn gmres(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    mut rhs: Vec<f64>,
    tolerance: f64,
) -> Option<Vec<f64>> {
    let (size, mut rotated_rhs) = (rhs.len(), orthonormalize(&[], &mut rhs));
    let (goal, mut basis) = (tolerance * rotated_rhs[0], vec![rhs]);
    // Givens rotations, as (cos, sin), reduce the Hessenberg matrix to the triangular R. The last
    // entry of `rotated_rhs` is then the residual norm, up to its sign.
    let (mut r_columns, mut rotations): (Vec<Vec<f64>>, Vec<(f64, f64)>) = Default::default();
    while rotated_rhs[r_columns.len()].abs() > goal && r_columns.len() < size.min(MAX_BASIS) {
        let k = r_columns.len();
        let mut next = apply(&basis[k]);
        let mut column = orthonormalize(&basis, &mut next);
        basis.push(next);
        let rotate = |v: &mut [f64], j: usize, (cos, sin): (f64, f64)| {
            (v[j], v[j + 1]) = (cos * v[j] + sin * v[j + 1], cos * v[j + 1] - sin * v[j])
        };
        rotations.iter().enumerate().for_each(|(j, &rotation)| rotate(&mut column, j, rotation));
        let length = column[k].hypot(column[k + 1]);
        rotations.push((column[k] / length, column[k + 1] / length));
        rotated_rhs.push(0.0);
        rotate(&mut column, k, rotations[k]);
        rotate(&mut rotated_rhs, k, rotations[k]);
        r_columns.push(column);
    }
    let mut solution = vec![0.0; size];
    for (k, column) in r_columns.iter().enumerate().rev() {
        let weight = rotated_rhs[k] / column[k];
        rotated_rhs[..k]
            .iter_mut()
            .zip(column)
            .for_each(|(rotated_rhs, entry)| *rotated_rhs -= weight * entry);
        solution.iter_mut().zip(&basis[k]).for_each(|(x, unit)| *x += weight * unit);
    }
    (solution.iter().all(|x| x.is_finite()) && goal.is_finite()).then_some(solution)
}

/// The eigenvalues to compute: the `count` largest, and all of modulus above 0.9, but none of
/// modulus below `floor`.
#[derive(Clone, Copy)]
pub(super) struct WantedEigenvalues {
    pub(super) count: usize,
    pub(super) floor: f64,
    /// The relative change of an eigenvalue between two stages at which it has converged.
    pub(super) tolerance: f64,
    /// The further change that is allowed, as a fraction of the distance from the unit circle.
    pub(super) slack: f64,
}

/// Returns the `wanted` eigenvalues of the operator `apply` on vectors of length `size`, by
/// decreasing modulus. If a unit eigenvector is `known`, it is deflated and its eigenvalue left
/// out.
///
/// Returns `None` if the eigenvalues do not converge, or the operator returns NaN.
pub(super) fn leading_eigenvalues(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    size: usize,
    known: Option<&[f64]>,
    wanted: WantedEigenvalues,
) -> Option<Vec<Complex64>> {
    if let Some(known) = known {
        return deflated_eigenvalues(&apply, known, wanted);
    }
    // With nothing to deflate, an extra coordinate that maps to zero supplies a known eigenvector.
    let padded = |vector: &[f64]| [apply(&vector[..size]), vec![0.0]].concat();
    deflated_eigenvalues(padded, &[vec![0.0; size], vec![1.0]].concat(), wanted)
}

/// Returns the `wanted` eigenvalues other than that of the unit eigenvector `known`, each as often
/// as it occurs.
fn deflated_eigenvalues(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    known: &[f64],
    wanted: WantedEigenvalues,
) -> Option<Vec<Complex64>> {
    // A symmetry can make eigenvalues multiple, and k start vectors find at most k copies. So the
    // block is doubled until it is larger than every multiplicity found.
    let mut block = 2;
    loop {
        let found = block_arnoldi(&apply, known, wanted, block)?;
        let copies = |value: &Complex64| {
            found.iter().filter(|other| (*other - value).norm() < 1e-7 * value.norm()).count()
        };
        if block >= known.len() || found.iter().all(|value| copies(value) < block) {
            return Some(found);
        }
        block *= 2;
    }
}

/// Returns the eigenvalues of `matrix` by decreasing modulus, or `None` if they cannot be computed.
pub(super) fn sorted_eigenvalues(matrix: &Mat<f64>) -> Option<Vec<Complex64>> {
    let mut values = Some(matrix).filter(|matrix| matrix.is_all_finite())?.eigenvalues().ok()?;
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
    Some(values)
}

/// Runs Arnoldi's method from `block` random start vectors, orthogonally to the unit eigenvector
/// `known`. The Krylov space grows in stages, until the wanted Ritz values agree between two stages
/// or the space is the whole complement of `known`.
///
/// Returns the converged Ritz values by decreasing modulus, or `None` on failure.
fn block_arnoldi(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    known: &[f64],
    WantedEigenvalues { count, floor, tolerance, slack }: WantedEigenvalues,
    block: usize,
) -> Option<Vec<Complex64>> {
    let (size, mut random) = (known.len(), Pcg64::seed_from_u64(1));
    let mut basis = vec![known.to_vec()];
    let mut extend = |basis: &mut Vec<Vec<f64>>| {
        let mut vector: Vec<f64> = (0..size).map(|_| random.random_range(-1.0..1.0)).collect();
        orthonormalize(basis, &mut vector);
        basis.push(vector);
    };
    (0..block.min(size - 1)).for_each(|_| extend(&mut basis));
    let (mut columns, mut previous) = (Vec::<Vec<f64>>::new(), Vec::<Complex64>::new());
    let mut dimension = 2 * count + 2 * block + 2;
    while dimension <= MAX_BASIS {
        while columns.len() < dimension.min(size - 1) {
            let mut next = apply(&basis[columns.len() + 1]);
            let mut column = orthonormalize(&basis, &mut next);
            if column[0].is_nan() {
                return None;
            }
            // On a breakdown the space is invariant, and a new random vector continues the basis.
            if basis.len() < size && column[basis.len()] > 1e-14 * dot(&column, &column).sqrt() {
                basis.push(next);
            } else if column.pop().is_some() && basis.len() < size {
                extend(&mut basis);
            }
            columns.push(column);
        }
        let order = columns.len();
        // Row 0 holds the components along `known`, and dropping it deflates that eigenvector.
        let matrix =
            Mat::from_fn(order, order, |i, j| columns[j].get(i + 1).copied().unwrap_or(0.0));
        let mut values = if order == 0 { Vec::new() } else { sorted_eigenvalues(&matrix)? };
        let noise = 1e-11 * matrix.norm_max().max(1.0);
        let has_converged = |value: &&Complex64| {
            order == size - 1
                || previous.iter().any(|old| {
                    (*value - old).norm()
                        < tolerance * value.norm().max(0.01)
                            + slack * (value.norm() - 1.0).abs()
                            + noise
                })
        };
        let is_wanted = |(k, value): &(usize, &Complex64)| {
            let completes_pair = *k == count && value.im < 0.0;
            (*k < count || completes_pair || value.norm() > 0.9)
                && (value.norm() > floor || order == size - 1 && size <= count + 1)
        };
        let wanted = values.iter().enumerate().take_while(is_wanted).count();
        let converged = values.iter().take(wanted).take_while(has_converged).count();
        // The next Ritz value may stand for an eigenvalue above 0.9, until it has nearly settled.
        let is_below = |next: &Complex64| {
            let change = previous.iter().map(|old| (next - old).norm()).fold(1.0, f64::min);
            order == size - 1 || next.norm() + 10.0 * change < 1.0 || change < 1e-3
        };
        let is_complete = count > 1 || values.get(wanted).is_none_or(is_below);
        // Tiny eigenvalues of a highly non-normal operator may never converge, and do not matter.
        if converged == wanted
            && is_complete
            && (wanted > 0 || order == size - 1 || !previous.is_empty())
            || !previous.is_empty()
                && order >= 8 * count
                && values.get(converged).is_some_and(|next| next.norm() < 1e-2)
        {
            values.truncate(converged);
            return Some(values);
        }
        (previous, dimension) = (values, dimension + (dimension / 3).max(2 * block));
    }
    None
}
