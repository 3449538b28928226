//! Tests of orbits, charts, exponents and sweeps against closed forms and independent methods.

mod charts;
mod conserved;
mod doses;
mod exponents;
mod orbits;
mod ranges;
mod sweeps;

use dde_core::Model;

/// Builds a model from the sections of a model file, each with `;` between its lines.
fn model(parameters: &str, equations: &str, history: &str) -> Model {
    let text = format!("[parameters];{parameters};[equations];{equations};[history];{history}");
    model_file::parse("test", text.replace(';', "\n")).unwrap_or_else(|error| panic!("{error}"))
}

/// Returns the Mackey-Glass equation with the delay `tau`.
fn mackey_glass(tau: f64) -> Model {
    model(&format!("tau = {tau}"), "x = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x", "x = 1.2")
}

/// Asserts that `value` is within the absolute `tolerance` of `expected`.
#[track_caller]
fn close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance:e} of {expected}"
    );
}
