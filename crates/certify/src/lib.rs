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
mod hopf;

pub use branch::BranchProof;
#[doc(inline)]
pub use dde_math::Interval;
pub use equilibrium::EquilibriumProof;
pub use hopf::{HassardEnclosure, HopfProof};

use dde_core::Model;
use dde_core::internal::Task;
use dde_math::points;
use stability::internal::Steady;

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

/// The model with its conserved quantities held while the parameters `varied` change.
fn held(model: &Model, varied: &[usize]) -> Result<Model, NotCertified> {
    let model = model.holding(varied).map_err(NotCertified::because)?;
    if let Some(feature) = model.refused_feature(Task::Proof) {
        return Err(NotCertified::because(format!(
            "the proofs do not cover equations with {feature}"
        )));
    }
    if !model.structure().form.windows.is_empty() {
        return Err(NotCertified::because(
            "the proofs do not cover integrals that are taken by quadrature",
        ));
    }
    match model.structure().form.laws.iter().all(|law| law.is_exact) {
        true => Ok(model),
        false => Err(NotCertified::because(
            "a conserved quantity or its value is known only to rounding",
        )),
    }
}

/// A held model over intervals at a float state, with its parameters as they were written.
fn enclose<'a>(model: &'a Model, state: &[f64]) -> Result<Steady<'a, Interval>, NotCertified> {
    model.check_state(state).map_err(NotCertified::because)?;
    Ok(Steady {
        structure: model.structure(),
        parameters: model.parameters_as(),
        state: points(state),
        mode: 0,
    })
}

/// Linearised stability and the Hopf theorem hold only where this does.
fn require_smooth(at: &Steady<'_, Interval>) -> Result<(), NotCertified> {
    match at.is_smooth_nearby() {
        true => Ok(()),
        false => Err(NotCertified::because(
            "the equations may not be defined and differentiable all around the equilibrium",
        )),
    }
}
