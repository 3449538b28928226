//! The center-manifold reduction at a Hopf point.
//!
//! With `Δ(iω) q = 0`, `p Δ(iω) = 0`, `p Δ′(iω) q = 1` and `φ(θ) = q exp(iωθ)`,
//! `c₁ = ½ p [C(φ, φ, φ̄) + B(φ̄, h₂₀) + 2 B(φ, h₁₁)]`. The forms `B` and `C` are derivatives of the
//! right-hand side along these functions of `θ`. A state-dependent lag is itself differentiated,
//! so it needs no formulas of its own.
//!
//! In a spatial mode `k > 0`, `φ` is also a multiple of `cos(kπx/L)`. Its square drives the modes 0
//! and `2k`, whose responses return to mode `k` with the weights ½ and ¼, and its cube with ¾.

use super::{Steady, Terms, Windowed};
use dde_core::Real;
use dde_math::{Arithmetic, Complex, Dual, Inputs, Lu, Measured, Pivot, Program};

type Vector<T> = Vec<Complex<T>>;
type Jet<T> = Dual<Dual<Dual<T>>>;

/// A row and a column whose removal leaves the singular matrix `Δ(iω)` well conditioned.
#[derive(Clone, Copy, Debug)]
pub struct Pivots {
    /// The row.
    pub row: usize,
    /// The column.
    pub column: usize,
}

impl Pivots {
    /// Just off a simple root the inverse is close to `q p`, and its largest entry will do.
    pub fn choose(terms: &Terms<f64>, omega: f64) -> Option<Self> {
        let (n, matrix) =
            (terms.states, terms.characteristic_matrix(Complex::new(1e-8 * omega, omega)));
        let lu = Lu::new(n, |i, j| matrix[i * n + j])?;
        let entries = (0..n).flat_map(|row| {
            let mut unit: Vector<f64> =
                (0..n).map(|i| Complex::real(f64::from(i == row))).collect();
            lu.solve(&mut unit);
            unit.into_iter()
                .enumerate()
                .map(move |(column, entry)| (entry.size(), Self { row, column }))
        });
        entries.max_by(|a, b| a.0.total_cmp(&b.0)).map(|largest| largest.1)
    }
}

/// The normal form for `‖q‖₂ = 1` over the declared states, with time not rescaled.
#[derive(Clone, Debug)]
pub struct NormalForm<T> {
    /// The eigenvector.
    pub q: Vector<T>,
    /// The adjoint, a row.
    pub p: Vector<T>,
    /// `h₂₀(0)`.
    pub h20: Vector<T>,
    /// `h₁₁(0)`.
    pub h11: Vector<T>,
    /// The derivative of the root by the parameter, along the equilibrium.
    pub root_slope: Complex<T>,
    /// The three terms whose sum is `c₁`.
    pub c1_terms: [Complex<T>; 3],
    /// `p B(φ, φ)`, `p B(φ, φ̄)` and `p B(φ̄, φ̄)`.
    pub quadratic: [Complex<T>; 3],
}

/// The function `θ ↦ vector · exp(i frequency θ)`.
#[derive(Clone)]
struct Wave<T> {
    frequency: T,
    vector: Vector<T>,
}

fn solve<T: Measured>(
    order: usize,
    entry: impl Fn(usize, usize) -> Complex<T>,
    mut side: Vector<T>,
) -> Option<Vector<T>> {
    Lu::new(order, entry)?.solve(&mut side);
    Some(side)
}

/// The null vector, with a 1 at `column`, of a matrix whose row `row` depends on the others.
fn null_vector<T: Measured>(
    n: usize,
    entry: impl Fn(usize, usize) -> Complex<T>,
    row: usize,
    column: usize,
) -> Option<Vector<T>> {
    let skip = |index: usize, gap: usize| index + usize::from(index >= gap);
    let side = (0..n - 1).map(|i| -entry(skip(i, row), column)).collect();
    let mut vector = solve(n - 1, |i, j| entry(skip(i, row), skip(j, column)), side)?;
    vector.insert(column, Complex::real(T::number(1.0)));
    Some(vector)
}

fn dot<T: Real>(a: &[Complex<T>], b: &[Complex<T>]) -> Complex<T> {
    a.iter().zip(b).map(|(&a, &b)| a * b).sum()
}

impl<T: Measured + Windowed> NormalForm<T> {
    /// The normal form at a point with the simple root `iω`, as `parameter` varies. `None` if
    /// `0` or `2iω` is a root too.
    pub fn new(at: &Steady<'_, T>, parameter: usize, omega: T, pivots: Pivots) -> Option<Self> {
        let (terms, n, root) = (at.terms(), at.state.len(), Complex::imaginary(omega));
        let matrix = terms.characteristic_matrix(root);
        let q = null_vector(n, |i, j| matrix[i * n + j], pivots.row, pivots.column)?;
        let p = null_vector(n, |i, j| matrix[j * n + i], pivots.column, pivots.row)?;
        let declared = &q[..n - at.structure.form.memories.len()];
        let length = declared.iter().fold(T::number(0.0), |sum, z| sum + z.norm_sqr()).sqrt();
        let q: Vector<T> = q.iter().map(|z| z.scale(T::number(1.0) / length)).collect();
        // p M′ q for a matrix of dual numbers.
        let between = |p: &[Complex<T>], matrix: Vector<Dual<T>>| {
            let slopes: Vector<T> =
                matrix.iter().map(|z| Complex::new(z.re.slope, z.im.slope)).collect();
            dot(p, &Vec::from_iter(slopes.chunks_exact(n).map(|row| dot(row, &q))))
        };
        let shifted = Complex::new(Dual::seeded(T::number(0.0), true), Dual::fixed(omega));
        let pairing = between(&p, terms.map(Dual::fixed).characteristic_matrix(shifted));
        let p: Vector<T> = p.iter().map(|&z| z / pairing).collect();

        let even = [0, 2 * at.mode]
            .map(|mode| (at.mode > 0).then(|| Steady { mode, ..at.clone() }.terms()));
        let [flat, doubled] = even.each_ref().map(|own| own.as_ref().unwrap_or(&terms));
        let respond = |terms: &Terms<T>, frequency: T, force: Vector<T>| {
            // A constant response keeps the conserved quantities, and a wave does so by itself.
            let matrix = match frequency.is_zero() {
                true => terms.reduced_matrix(Complex::zero()),
                false => terms.characteristic_matrix(Complex::imaginary(frequency)),
            };
            Some(Wave { frequency, vector: solve(n, |i, j| matrix[i * n + j], force)? })
        };
        let by_parameter = at.columns(&[parameter]).pop()?.into_iter().map(Complex::real).collect();
        let velocity: Vec<T> =
            respond(flat, T::number(0.0), by_parameter)?.vector.iter().map(|z| z.re).collect();
        let moving = at.moving(&velocity, parameter, T::number(1.0)).terms();
        let root_slope =
            -between(&p, moving.characteristic_matrix(Complex::imaginary(Dual::fixed(omega))));

        let phi = Wave { frequency: omega, vector: q.clone() };
        let conjugate = Wave { frequency: -omega, vector: q.iter().map(|z| z.conj()).collect() };
        let rates = &at.structure.rates;
        let (b20, b11) = (form(at, rates, &[&phi, &phi]), form(at, rates, &[&phi, &conjugate]));
        let b02: Vector<T> = b20.iter().map(|z| z.conj()).collect();
        let mut quadratic = [dot(&p, &b20), dot(&p, &b11), dot(&p, &b02)];
        let balanced = match flat.held.is_empty() {
            true => b11.clone(),
            false => form(at, &at.structure.equilibrium, &[&phi, &conjugate]),
        };
        let mut h20 = respond(flat, omega * 2.0, b20.clone())?;
        let mut h11 = respond(flat, T::number(0.0), balanced)?;
        if at.mode > 0 {
            quadratic = [Complex::zero(); 3];
            for (wave, force) in [(&mut h20, b20), (&mut h11, b11)] {
                let rippled = respond(doubled, wave.frequency, force)?.vector;
                for (mean, ripple) in wave.vector.iter_mut().zip(rippled) {
                    *mean = mean.scale(T::number(0.5)) + ripple.scale(T::number(0.25));
                }
            }
        }
        let term = |waves: &[&Wave<T>], factor: f64| {
            dot(&p, &form(at, rates, waves)).scale(T::number(factor))
        };
        let c1_terms = [
            term(&[&phi, &phi, &conjugate], if at.mode > 0 { 0.375 } else { 0.5 }),
            term(&[&conjugate, &h20], 0.5),
            term(&[&phi, &h11], 1.0),
        ];
        Some(Self { q, p, h20: h20.vector, h11: h11.vector, root_slope, c1_terms, quadratic })
    }

    /// The coefficient `c₁`.
    pub fn c1(&self) -> Complex<T> {
        self.c1_terms.into_iter().sum()
    }

    /// `c₁(0)` and `[μ₂, β₂, T₂]` in Hassard's form: `q₁ = 1`, and time divided by `delay`.
    pub fn hassard(&self, omega: T, delay: T) -> (Complex<T>, [T; 3]) {
        let c1 = self.c1().scale(T::number(1.0) / self.q[0].norm_sqr());
        let mu2 = -c1.re / self.root_slope.re;
        (c1.scale(delay), [mu2, c1.re * delay * 2.0, -(c1.im + mu2 * self.root_slope.im) / omega])
    }
}

/// The second or third derivative of the right-hand side along complex waves. It is multilinear,
/// so it is a sum over their real and imaginary parts, and only real numbers enter the equations.
fn form<T: Real>(at: &Steady<'_, T>, equations: &Program, waves: &[&Wave<T>]) -> Vector<T> {
    let jet = |x: T| Dual::fixed(Dual::fixed(Dual::fixed(x)));
    let unit = |k: usize| -> Jet<T> {
        Dual::seeded(Dual::seeded(Dual::seeded(T::number(0.0), k == 0), k == 1), k == 2)
    };
    let (base, mut registers) = (at.map(jet), Vec::new());
    let mut sum = vec![Complex::zero(); at.state.len()];
    for parts in 0..1_u32 << waves.len() {
        let perturbed = |i: usize, is_rate: bool, lag: Jet<T>| {
            let at_rest = if is_rate { Jet::number(0.0) } else { base.state[i] };
            waves.iter().enumerate().fold(at_rest, |x, (k, wave)| {
                let own = if is_rate {
                    wave.vector[i] * Complex::imaginary(wave.frequency)
                } else {
                    wave.vector[i]
                };
                let amplitude = Complex::new(jet(own.re), jet(own.im));
                let value = if lag.is_zero() {
                    amplitude
                } else {
                    amplitude * Complex::imaginary(-lag * jet(wave.frequency)).exp()
                };
                x + unit(k) * if parts >> k & 1 == 0 { value.re } else { value.im }
            })
        };
        let state: Vec<Jet<T>> =
            (0..at.state.len()).map(|i| perturbed(i, false, Jet::number(0.0))).collect();
        let read = |slot: usize, i, lag| perturbed(i, at.structure.reads[slot].rate, lag);
        let mut inputs =
            Inputs { time: Jet::number(0.0), state: &state, parameters: &base.parameters, read };
        for (total, rate) in sum.iter_mut().zip(equations.run(&mut inputs, &mut registers)) {
            let mixed =
                Complex::real(if waves.len() == 3 { rate.slope } else { rate.value }.slope.slope);
            *total = *total + (0..parts.count_ones()).fold(mixed, |z, _| Complex::new(-z.im, z.re));
        }
    }
    sum
}
