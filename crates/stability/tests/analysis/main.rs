//! Equilibria, roots and Hopf points against closed forms.

mod branching;
mod completeness;
mod conserved;
mod equilibria;
mod hopf;
mod restated;
mod roots;

use dde_core::Model;

/// A model from sections whose lines are separated by `;`.
fn model(parameters: &str, equations: &str, history: &str) -> Model {
    let text = format!("[parameters];{parameters};[equations];{equations};[history];{history}");
    model_file::parse("test", text.replace(';', "\n")).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn close(value: f64, expected: f64, relative: f64) {
    assert!(
        (value - expected).abs() <= relative * expected.abs(),
        "{value} is not within {relative:e} of {expected}"
    );
}

fn seeded(cases: u32) -> proptest::prelude::ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    proptest::prelude::ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
