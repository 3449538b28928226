//! Finds the stability switches of the values (40) by the geometric criterion.

use models_liang2024::Parameters;
use stability::{Branch, GeometricCriterion, Vary};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Parameters::section_4().model()?;
    let branch = Branch::follow(&model, &Vary::new("tau", 0.0, 6.0), &[0.05, 1.8])?;
    for switch in GeometricCriterion::along(&branch)?.switches {
        let change = if switch.destabilizing { "lost" } else { "regained" };
        println!("Stability is {change} at τ = {:.10}, a zero of S{}", switch.delay, switch.n);
    }
    Ok(())
}
