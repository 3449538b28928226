//! Model files as people type them, mistype them and save them.

mod functions;
mod messages;
mod properties;
mod spelling;

use dde_core::{Model, Solver};

fn state_at(model: &Model, time: f64) -> Vec<f64> {
    Solver::new().rtol(1e-11).observe(model, time, |_| {}).unwrap().state
}

fn with_equation(equation: &str) -> String {
    format!("[parameters]\ntau = 1\n[equations]\nx = \"{equation}\"\n[history]\nx = 1\n")
}
