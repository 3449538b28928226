//! Lists the predator's peaks in Example 1 at σ = 0.9. They keep rising.

use dde_core::Solver;
use models_li2013::Parameters;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut parameters = Parameters::example_1();
    parameters.sigma = 0.9;
    let solver = Solver::new().rtol(1e-11).logarithmic(true);
    let extrema = solver.extrema(&parameters.undelayed_model()?, 300.0, 500.0)?;
    for peak in &extrema.peaks[2] {
        println!("x = {:.6} at t = {:.4}", peak.value, peak.time);
    }
    Ok(())
}
