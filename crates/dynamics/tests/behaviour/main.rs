//! Orbits, charts, exponents and sweeps against closed forms and second methods.

mod charts;
mod conserved;
mod exponents;
mod orbits;
mod sweeps;

use dde_core::Model;

/// A model from sections whose lines are separated by `;`.
fn model(parameters: &str, equations: &str, history: &str) -> Model {
    let text = format!("[parameters];{parameters};[equations];{equations};[history];{history}");
    model_file::parse("test", text.replace(';', "\n")).unwrap_or_else(|error| panic!("{error}"))
}

fn mackey_glass(tau: f64) -> Model {
    model(&format!("tau = {tau}"), "x = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x", "x = 1.2")
}

#[track_caller]
fn close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance:e} of {expected}"
    );
}
