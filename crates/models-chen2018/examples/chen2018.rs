//! Simulates the example (27) on each side of its critical delay.

use dde_core::Solver;
use models_chen2018::Parameters;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut parameters = Parameters::section_4();
    for tau in [4.0, 6.0] {
        parameters.tau = tau;
        let extrema = Solver::new().extrema(&parameters.model()?, 2500.0, 3000.0)?;
        println!("τ = {tau}: x ends between {:.4} and {:.4}", extrema.min[0], extrema.max[0]);
    }
    Ok(())
}
