//! Proofs about equilibria, their characteristic roots and their Hopf points.
//!
//! The model's own equations are evaluated over outward-rounded intervals. Floating-point results
//! only say where to look: a wrong one makes a proof fail, and cannot make it pass.
//!
//! ```
//! use stability::{Branch, Vary};
//!
//! let model = model_file::parse("wright", r#"
//!     parameters = { a = 1 }
//!     equations = { x = "-a*x(t - 1)*(1 + x)" }
//!     history = { x = 0 }
//! "#)?;
//! let branch = Branch::follow(&model, &Vary::new("a", 1.0, 2.0), &[0.0])?;
//! let proof = certify::BranchProof::new(&branch);
//! let hopf = proof.hopf_points()[0].clone()?;
//! assert!(hopf.value.contains(std::f64::consts::FRAC_PI_2) && proof.is_complete());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod branch;
mod characteristic;
mod equilibrium;
mod exclusion;
mod functions;
mod hopf;
mod interval;
mod krawczyk;

pub use branch::BranchProof;
pub use equilibrium::EquilibriumProof;
pub use hopf::{HassardEnclosure, HopfProof};
pub use interval::Interval;

/// Why a proof failed. That says nothing against the statement itself.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not certified: {0}")]
pub struct NotCertified(String);

impl NotCertified {
    fn because(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }

    /// The reason alone.
    pub fn reason(&self) -> &str {
        &self.0
    }
}

/// The model over intervals at a float state, with its parameters as they were written.
fn enclose<'a>(
    model: &'a dde_core::Model,
    state: &[f64],
) -> Result<stability::internal::Steady<'a, Interval>, NotCertified> {
    stability::internal::require_autonomous(model).map_err(NotCertified::because)?;
    model.check_state(state).map_err(NotCertified::because)?;
    let state = state.iter().map(|&x| Interval::point(x)).collect();
    Ok(stability::internal::Steady {
        structure: model.structure(),
        parameters: model.parameters_as(),
        state,
    })
}
