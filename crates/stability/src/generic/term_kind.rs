//! The factor with which each kind of delayed term enters the characteristic matrix.
//!
//! A discrete delay `τ` has the factor `exp(-λτ)`, and a neutral term has `λ exp(-λτ)`. A
//! distributed delay is a sum over Gauss-Legendre nodes, grouped in panels. Each node acts as a
//! discrete delay as long as the Gauss rule resolves `exp(-λs)` on its panel.
//!
//! For larger `|λ|` a Filon-type rule is used: the kernel is replaced by its interpolating
//! polynomial, whose product with the exponential is integrated exactly. With the Legendre
//! polynomials `Pₖ`, and the panel mapped to `-1 ≤ x ≤ 1`, the node `xⱼ` has the factor
//!
//! ```text
//! Σₖ (2k + 1) Pₖ(xⱼ) mₖ,    mₖ = mean of Pₖ(x) exp(-λ s(x)) over the panel
//! ```
//!
//! The moments `mₖ` are modified spherical Bessel functions. With this rule the transform of the
//! kernel decays for large `|λ|` as it should, and the quadrature adds no spurious roots.

use super::ExpMoments;
use dde_core::internal::QuadratureNode;
use dde_math::{Complex, Id, PANEL, PANEL_NODES};

/// The maximum of `|λ|` times the half-width of a panel for which the Gauss rule resolves
/// `exp(-λs)`.
const MAX_GAUSS_PHASE: f64 = 5.0;

/// The `|z|` above which the forward recurrence for the spherical Bessel functions is stable for
/// all the orders needed.
const MIN_FORWARD_ARGUMENT: f64 = 60.0;

/// The kind of a term of the linearised equations.
#[derive(Clone, Copy, Debug)]
pub enum TermKind<T> {
    /// The state at a discrete delay, `x(t - τ)`.
    Discrete,
    /// The derivative at a discrete delay, `x′(t - τ)`.
    Neutral,
    /// A quadrature node of a distributed delay, with the width of its panel.
    Quadrature(QuadratureNode, T),
    /// The term's delay plus one with a gamma distribution, of this shape and rate. Only
    /// `LinearTerms::with_transforms` makes such terms.
    Gamma([T; 2]),
}

impl<T: Copy> TermKind<T> {
    /// Converts the numbers, if there are any, to another number type.
    pub(super) fn map<U>(self, convert: impl Fn(T) -> U) -> TermKind<U> {
        match self {
            Self::Discrete => TermKind::Discrete,
            Self::Neutral => TermKind::Neutral,
            Self::Quadrature(node, width) => TermKind::Quadrature(node, convert(width)),
            Self::Gamma(values) => TermKind::Gamma(values.map(convert)),
        }
    }
}

/// Evaluates the factors of delayed terms at one value of `λ`.
pub(super) struct TermFactors<T> {
    lambda: Complex<T>,
    /// The panel used last and its Legendre moments, cached for the other nodes of that panel.
    moments: Option<(Id, [Complex<T>; PANEL_NODES])>,
}

impl<T: ExpMoments> TermFactors<T> {
    pub(super) fn at(lambda: Complex<T>) -> Self {
        Self { lambda, moments: None }
    }

    /// Returns whether the Gauss rule resolves `exp(-λs)` on a panel of this width.
    fn is_resolved(&self, width: T) -> bool {
        self.lambda.re.nominal().hypot(self.lambda.im.nominal()) * width.nominal().abs()
            <= 2.0 * MAX_GAUSS_PHASE
    }

    /// Returns the value at `t = 0` of a term of this delay and kind, applied to `exp(λt)`.
    pub(super) fn factor(&mut self, delay: T, kind: TermKind<T>) -> Complex<T> {
        let lambda = self.lambda;
        match kind {
            TermKind::Quadrature(node, width) if !self.is_resolved(width) => {
                if self.moments.as_ref().is_some_and(|cached| cached.0 != node.panel) {
                    self.moments = None;
                }
                let middle = delay - width * (PANEL.nodes[node.index] - 0.5);
                let (_, moments) = self
                    .moments
                    .get_or_insert_with(|| (node.panel, panel_moments(lambda, middle, width)));
                let term = |(moment, &weight): (&Complex<T>, &f64)| {
                    Complex::new(moment.re * weight, moment.im * weight)
                };
                moments.iter().zip(&PANEL.legendre[node.index]).map(term).sum()
            }
            TermKind::Gamma([shape, rate]) => {
                // The transform is (1 + λ/rate)^-shape where it exists, which is where `re` has a
                // logarithm.
                let re = lambda.re / rate + 1.0;
                let tangent = lambda.im / rate / re;
                let logarithm =
                    Complex::new(re.ln() + (tangent * tangent + 1.0).ln() * 0.5, tangent.atan());
                (-(logarithm.scale(shape) + lambda.scale(delay))).exp()
            }
            TermKind::Neutral => lambda * (-lambda.scale(delay)).exp(),
            _ => (-lambda.scale(delay)).exp(),
        }
    }

    /// Returns `(1 - exp(-λτ)) / λ`, the integral of `exp(-λs)` from 0 to the delay `τ`, also at
    /// `λ = 0`. On an unresolved panel the Filon-type factor replaces the exponential.
    pub(super) fn integral_factor(&mut self, delay: T, kind: TermKind<T>) -> Complex<T> {
        match kind {
            TermKind::Quadrature(_, width) if !self.is_resolved(width) => {
                (Complex::real(T::number(1.0)) - self.factor(delay, kind)) / self.lambda
            }
            _ => T::moment(self.lambda.scale(delay), 0).scale(delay),
        }
    }
}

/// Returns the mean of `exp(-λs)` times each Legendre polynomial, over the panel with this midpoint
/// and width.
fn panel_moments<T: ExpMoments>(
    lambda: Complex<T>,
    middle: T,
    width: T,
) -> [Complex<T>; PANEL_NODES] {
    let sign = (lambda.re.nominal() * width.nominal()).signum();
    let half = lambda.scale(width * (0.5 * sign));
    let mut factor = (half - lambda.scale(middle)).exp();
    scaled_bessels(half).map(|bessel| {
        let moment = bessel * factor;
        factor = if sign > 0.0 { -factor } else { factor };
        moment
    })
}

/// Returns the scaled modified spherical Bessel functions `exp(-z) iₖ(z)` for `Re z ≥ 0` and
/// `k < PANEL_NODES`. Here `iₖ(z)` is the mean of `Pₖ(x) exp(zx)` over `[-1, 1]`.
fn scaled_bessels<T: ExpMoments>(z: Complex<T>) -> [Complex<T>; PANEL_NODES] {
    let size = z.re.nominal().hypot(z.im.nominal());
    let one = Complex::real(T::number(1.0));
    let inverse = one / z;
    let odd = |k: usize| T::number((2 * k + 1) as f64);
    let mut values = [Complex::zero(); PANEL_NODES];
    if size > MIN_FORWARD_ARGUMENT || size.is_nan() {
        let (far, half) = ((-z - z).exp(), inverse.scale(T::number(0.5)));
        let (mut lower, mut current) = ((one + far) * half, (one - far) * half);
        for (k, value) in values.iter_mut().enumerate() {
            *value = current;
            (lower, current) = (current, lower - (inverse * current).scale(odd(k)));
        }
        return values;
    }
    // Miller's algorithm: the backward recurrence from arbitrary starting values, normalised by
    // Σ (2k + 1) iₖ = exp(z).
    let highest = 3 * PANEL_NODES + size as usize;
    let (mut higher, mut current, mut sum) = (Complex::zero(), one, Complex::zero());
    for k in (0..=highest).rev() {
        if k < PANEL_NODES {
            values[k] = current;
        }
        sum = sum + current.scale(odd(k));
        (higher, current) = (current, higher + (inverse * current).scale(odd(k)));
    }
    let scale = one / sum;
    values.map(|value| value * scale)
}
