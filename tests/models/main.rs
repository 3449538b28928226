//! The five papers' crates: their closed forms against the generic engine, their systems against
//! each other, and their Hopf points against a 40-digit computation with symbolic derivatives.

mod chen2018;
mod li2013;
mod liang2024;
mod suebcharoen2017;
mod typed;
mod zhou2022;

use certify::BranchProof;
use dde_core::{Model, Solver};
use stability::{Branch, Complex64, HopfPoint, Linearization, Vary, equilibrium_near};

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let scale = expected.abs().max(1.0);
    assert!((found - expected).abs() <= tolerance * scale, "{found} is not {expected}");
}

#[track_caller]
fn assert_all_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&a, &b)| assert_close(a, b, tolerance));
}

#[track_caller]
fn assert_equilibrium(model: &Model, state: &[f64]) {
    assert_all_close(&equilibrium_near(model, state).unwrap(), state, 1e-11);
}

/// The engine's roots must solve `P(λ) + Q(λ) exp(-λ lag) = 0`, given by falling powers.
#[track_caller]
fn assert_characteristic(model: &Model, state: &[f64], p: &[f64], q: &[f64], lag: f64) {
    assert_equilibrium(model, state);
    let roots = Linearization::new(model, state).unwrap().rightmost_roots(5).unwrap().roots;
    assert!(!roots.is_empty(), "there is no root to check");
    for root in roots {
        let at = |terms: &[f64]| terms.iter().fold(Complex64::ZERO, |sum, c| sum * root.value + c);
        let residual = at(p) + at(q) * (-root.value * lag).exp();
        assert!(residual.norm() < 1e-9 * (1.0 + at(p).norm()), "{residual} at {}", root.value);
    }
}

/// The Hopf points for `tau` up to `most` must be `expected`, and be proved to nine digits.
#[track_caller]
fn proved_hopf_points(model: &Model, guess: &[f64], most: f64, expected: &[f64]) -> Vec<HopfPoint> {
    let branch = Branch::follow(model, &Vary::new("tau", 0.0, most), guess).unwrap();
    let values: Vec<f64> = branch.hopf_points().iter().map(|point| point.value).collect();
    assert_all_close(&values, expected, 1e-12);
    let proof = BranchProof::new(&branch);
    assert!(proof.is_complete());
    for (point, &expected) in proof.hopf_points().iter().zip(expected) {
        let value = point.as_ref().unwrap().value;
        assert!(value.high() - value.low() < 1e-9 * expected);
        assert!(value.low() - 1e-12 <= expected && expected <= value.high() + 1e-12);
    }
    branch.hopf_points().to_vec()
}

fn state_at(model: &Model, time: f64) -> Vec<f64> {
    Solver::new().rtol(1e-12).observe(model, time, |_| {}).unwrap().state
}

fn is_stable(model: &Model, state: &[f64]) -> bool {
    Linearization::new(model, state).unwrap().count_roots().unwrap().is_stable()
}
