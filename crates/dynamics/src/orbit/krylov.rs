//! Krylov methods for the monodromy operator. It is compact, so they need a number of steps that
//! does not grow with the mesh.

use faer::Mat;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const LARGEST_BASIS: usize = 700;

/// A budget of multiplications for Krylov methods. Its copies share it.
#[derive(Clone, Debug)]
pub(super) struct Work {
    done: Arc<AtomicU64>,
    limit: u64,
}

impl Work {
    pub(super) fn up_to(limit: u64) -> Self {
        Self { done: Arc::default(), limit }
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.done.load(Ordering::Relaxed) > self.limit
    }

    /// The same operator, which counts what each new vector of a basis costs. Past the budget it
    /// gives NaN, on which the methods give up.
    pub(super) fn counting(
        &self,
        apply: impl Fn(&[f64]) -> Vec<f64>,
    ) -> impl Fn(&[f64]) -> Vec<f64> {
        /// About what a sweep costs for each entry.
        const SWEEP: u64 = 50;
        let basis = Cell::new(0);
        move |vector| {
            basis.set(basis.get() + 1);
            self.done.fetch_add(vector.len() as u64 * (4 * basis.get() + SWEEP), Ordering::Relaxed);
            if self.is_used_up() { vec![f64::NAN; vector.len()] } else { apply(vector) }
        }
    }
}

/// Several partial sums let the compiler use vector instructions.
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

/// Makes `vector` a unit vector orthogonal to `basis`. Returns its components along the basis,
/// and last the length that remained.
fn orthonormalize(basis: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut components = vec![0.0; basis.len()];
    for _ in 0..2 {
        for (unit, component) in basis.iter().zip(&mut components) {
            let along = dot(unit, vector);
            vector.iter_mut().zip(unit).for_each(|(x, unit)| *x -= along * unit);
            *component += along;
        }
    }
    let length = dot(vector, vector).sqrt();
    vector.iter_mut().for_each(|x| *x /= length.max(f64::MIN_POSITIVE));
    components.push(length);
    components
}

/// Solves `apply(x) = side` by GMRES, to this relative residual or as far as rounding allows.
pub(super) fn gmres(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    mut side: Vec<f64>,
    tolerance: f64,
) -> Option<Vec<f64>> {
    let (size, mut target) = (side.len(), orthonormalize(&[], &mut side));
    let (goal, mut basis) = (tolerance * target[0], vec![side]);
    let (mut triangle, mut rotations): (Vec<Vec<f64>>, Vec<(f64, f64)>) = Default::default();
    while target[triangle.len()].abs() > goal && triangle.len() < size.min(LARGEST_BASIS) {
        let k = triangle.len();
        let mut next = apply(&basis[k]);
        let mut column = orthonormalize(&basis, &mut next);
        basis.push(next);
        let rotate = |v: &mut [f64], j: usize, (cos, sin): (f64, f64)| {
            (v[j], v[j + 1]) = (cos * v[j] + sin * v[j + 1], cos * v[j + 1] - sin * v[j])
        };
        rotations.iter().enumerate().for_each(|(j, &rotation)| rotate(&mut column, j, rotation));
        let length = column[k].hypot(column[k + 1]);
        rotations.push((column[k] / length, column[k + 1] / length));
        target.push(0.0);
        rotate(&mut column, k, rotations[k]);
        rotate(&mut target, k, rotations[k]);
        triangle.push(column);
    }
    let mut solution = vec![0.0; size];
    for (k, column) in triangle.iter().enumerate().rev() {
        let weight = target[k] / column[k];
        target[..k].iter_mut().zip(column).for_each(|(target, entry)| *target -= weight * entry);
        solution.iter_mut().zip(&basis[k]).for_each(|(x, unit)| *x += weight * unit);
    }
    (solution.iter().all(|x| x.is_finite()) && goal.is_finite()).then_some(solution)
}

/// Which eigenvalues are sought: at least `count` if so many lie above `floor`, and all near or
/// outside the unit circle.
#[derive(Clone, Copy)]
pub(super) struct Sought {
    pub(super) count: usize,
    pub(super) floor: f64,
}

/// The leading eigenvalues of `apply` on the complement of any unit eigenvector `known`.
pub(super) fn leading_eigenvalues(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    size: usize,
    known: Option<&[f64]>,
    sought: Sought,
) -> Option<Vec<Complex64>> {
    if let Some(known) = known {
        return deflated(&apply, known, sought);
    }
    // A further coordinate that is mapped to zero serves as one.
    let padded = |vector: &[f64]| [apply(&vector[..size]), vec![0.0]].concat();
    deflated(padded, &[vec![0.0; size], vec![1.0]].concat(), sought)
}

fn deflated(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    known: &[f64],
    sought: Sought,
) -> Option<Vec<Complex64>> {
    // A block of k start vectors sees an eigenvalue at most k times, as symmetry can make it occur.
    let mut block = 2;
    loop {
        let found = block_arnoldi(&apply, known, sought, block)?;
        let copies = |value: &Complex64| {
            found.iter().filter(|other| (*other - value).norm() < 1e-7 * value.norm()).count()
        };
        if block >= known.len() || found.iter().all(|value| copies(value) < block) {
            return Some(found);
        }
        block *= 2;
    }
}

fn block_arnoldi(
    apply: impl Fn(&[f64]) -> Vec<f64>,
    known: &[f64],
    Sought { count, floor }: Sought,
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
    let mut goal = 2 * count + 2 * block + 2;
    while goal <= LARGEST_BASIS {
        while columns.len() < goal.min(size - 1) {
            let mut next = apply(&basis[columns.len() + 1]);
            let mut column = orthonormalize(&basis, &mut next);
            if column[0].is_nan() {
                return None;
            }
            if basis.len() < size && column[basis.len()] > 1e-14 * dot(&column, &column).sqrt() {
                basis.push(next);
            } else if column.pop().is_some() && basis.len() < size {
                extend(&mut basis);
            }
            columns.push(column);
        }
        let order = columns.len();
        let matrix =
            Mat::from_fn(order, order, |i, j| columns[j].get(i + 1).copied().unwrap_or(0.0));
        let mut values = if order == 0 {
            Vec::new()
        } else {
            Some(&matrix).filter(|m| m.is_all_finite())?.eigenvalues().ok()?
        };
        values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
        let noise = 1e-11 * matrix.norm_max().max(1.0);
        let has_settled = |value: &&Complex64| {
            order == size - 1
                || previous
                    .iter()
                    .any(|old| (*value - old).norm() < 1e-8 * value.norm().max(0.01) + noise)
        };
        let is_wanted = |(k, value): &(usize, &Complex64)| {
            let completes_pair = *k == count && value.im < 0.0;
            (*k < count || completes_pair || value.norm() > 0.9)
                && (value.norm() > floor || order == size - 1 && size <= count + 1)
        };
        let wanted = values.iter().enumerate().take_while(is_wanted).count();
        let settled = values.iter().take(wanted).take_while(has_settled).count();
        // Tiny eigenvalues of a far from normal operator may never settle, and do not matter.
        if settled == wanted && (wanted > 0 || order == size - 1 || !previous.is_empty())
            || !previous.is_empty() && order >= 8 * count && values[settled].norm() < 1e-2
        {
            values.truncate(settled);
            return Some(values);
        }
        (previous, goal) = (values, goal + (goal / 3).max(2 * block));
    }
    None
}
