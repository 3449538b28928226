//! The integrator against closed forms and published values.

mod doses;
mod failures;
mod faults;
mod kinds;
mod native;
mod orders;
mod taylor;
mod troughs;

use dde_core::{Model, Solver};

/// A model from sections given as `name = expression` pairs separated by `;`.
fn system(equations: &str, history: &str, rest: &str) -> Model {
    let lines = |pairs: &str| pairs.replace(';', "\n");
    let text = format!(
        "[equations]\n{}\n[history]\n{}\n{}",
        lines(equations),
        lines(history),
        lines(rest)
    );
    model_file::parse("test", text).unwrap_or_else(|error| panic!("{error}"))
}

fn scalar(rate: &str, history: &str) -> Model {
    system(&format!("x = {rate}"), &format!("x = {history}"), "")
}

fn within(tolerance: f64) -> Solver {
    Solver::new().rtol(tolerance).atol(tolerance)
}

/// The largest error of the first state at 200 times, relative where the state exceeds 1.
fn worst_error(solver: &Solver, model: &Model, span: [f64; 2], exact: impl Fn(f64) -> f64) -> f64 {
    let times: Vec<f64> = (0..=200)
        .map(|i| (span[0] + (span[1] - span[0]) * f64::from(i) / 200.0).min(span[1]))
        .collect();
    let samples = solver
        .clone()
        .start(span[0])
        .sample(model, span[1], &times)
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(samples.times, times);
    let errors = times
        .iter()
        .zip(&samples.states[0])
        .map(|(&t, x)| (x - exact(t)).abs() / exact(t).abs().max(1.0));
    errors.fold(0.0, |worst, error| if error > worst || error.is_nan() { error } else { worst })
}

/// Checks that the error stays within `slack` tolerances, from loose ones to tight ones.
#[track_caller]
fn follows_tolerance(model: &Model, span: [f64; 2], slack: f64, exact: impl Fn(f64) -> f64) {
    for tolerance in [1e-4, 1e-6, 1e-8, 1e-10, 1e-12] {
        let error = worst_error(&within(tolerance), model, span, &exact);
        assert!(error < slack * tolerance, "error {error:e} at tolerance {tolerance:e}");
    }
}

#[track_caller]
fn close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance:e} of {expected}"
    );
}
