//! The summary of one periodic orbit that results report: period, extremes and Floquet multipliers.

use crate::proof::Certificate;
use crate::table::Table;
use crate::text::rounded;
use crate::values::{ComplexNumber, Enclosure, Named, State};
use certify::OrbitProof;
use dde_core::Model;
use dynamics::Orbit;
use serde::Serialize;
use std::fmt;

/// A periodic orbit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The period.
    pub period: f64,
    /// The minimum of each state over one period.
    pub min: State,
    /// The maximum of each state over one period.
    pub max: State,
    /// The leading Floquet multipliers, the trivial one included.
    pub multipliers: Vec<ComplexNumber>,
    /// Whether all non-trivial multipliers lie inside the unit circle by more than their error;
    /// `None` if the multipliers could not be computed accurately.
    pub stable: Option<bool>,
    /// The number of multipliers outside the unit circle; `None` if the multipliers could not be
    /// computed accurately.
    pub unstable: Option<usize>,
    /// An estimate of the relative error of the states and the period.
    pub error: f64,
    /// An estimate of the error of the multipliers.
    pub multiplier_error: f64,
    /// The result of the proof that the orbit exists, if `certify` was set.
    #[serde(flatten)]
    pub proof: Option<CycleCertificate>,
}

/// The result of an attempt to prove that a periodic solution exists close to the computed one. The
/// proof says nothing of its stability.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleCertificate {
    /// Whether the orbit was proved.
    #[serde(flatten)]
    pub certificate: Certificate,
    /// The proved bounds; `None` if the proof failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub enclosure: Option<CycleEnclosure>,
    /// Always `false`: the multipliers and the stability are not proved.
    pub stability_certified: bool,
    /// Whether the model has accumulators, which the proof leaves out.
    #[serde(skip)]
    has_accumulators: bool,
}

/// Proved bounds on a periodic orbit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleEnclosure {
    /// The least period.
    pub period: Enclosure,
    /// The minimum of each state, apart from accumulators.
    pub min: Named<Enclosure>,
    /// The maximum of each state, apart from accumulators.
    pub max: Named<Enclosure>,
}

impl CycleCertificate {
    /// Attempts the proof for `orbit`.
    pub(crate) fn new(model: &Model, orbit: &Orbit) -> Self {
        let proof = OrbitProof::near(model, orbit.period(), |t| orbit.at(t));
        let of_states = |sides| Enclosure::of_states(model, sides).without_accumulators(model);
        let enclosure = proof.as_ref().ok().map(|proof| CycleEnclosure {
            period: Enclosure(proof.period),
            min: of_states(&proof.min),
            max: of_states(&proof.max),
        });
        Self {
            certificate: Certificate::new(proof.as_ref().err()),
            enclosure,
            stability_certified: false,
            has_accumulators: model.counting_states().contains(&true),
        }
    }
}

impl fmt::Display for CycleCertificate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(CycleEnclosure { period, min, max }) = &self.enclosure else {
            return writeln!(out, "  {}", self.certificate.failure().unwrap_or_default());
        };
        let scope = if self.has_accumulators { "apart from the accumulators, " } else { "" };
        writeln!(
            out,
            "  proved: {scope}a periodic solution exists, with its least period in {period}"
        )?;
        for ((name, min), max) in min.iter().zip(max.values()) {
            writeln!(out, "  proved: min {name} in {min}, max {name} in {max}")?;
        }
        writeln!(out, "  The proof says nothing of stability; the multipliers are numerical.")
    }
}

impl Cycle {
    pub(crate) fn new(model: &Model, orbit: &Orbit) -> Self {
        Self {
            period: orbit.period(),
            min: State::steady(model, &orbit.min()),
            max: State::steady(model, &orbit.max()),
            multipliers: orbit.multipliers().into_iter().map(Into::into).collect(),
            stable: orbit.has_multipliers().then(|| orbit.is_stable()),
            unstable: orbit.has_multipliers().then(|| orbit.unstable_multipliers()),
            error: orbit.error(),
            multiplier_error: orbit.multiplier_error(),
            proof: None,
        }
    }

    /// Returns the stability in words: `stable`, `marginal`, `unstable` or `of unknown stability`.
    pub fn stability(&self) -> &'static str {
        match (self.stable, self.unstable) {
            (None, _) => "of unknown stability",
            (Some(true), _) => "stable",
            (_, Some(0)) => "marginal",
            _ => "unstable",
        }
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let period = rounded(self.period, 11);
        writeln!(
            out,
            "Period {period}, {}, relative error below {:.0e}",
            self.stability(),
            self.error
        )?;
        let extremes = Table::new()
            .with_text("state", self.min.iter().map(|(name, _)| name))
            .with_numbers("min", self.min.values().copied())
            .with_numbers("max", self.max.values().copied());
        let multipliers: Vec<String> = self.multipliers.iter().map(ToString::to_string).collect();
        match self.stable {
            Some(_) if multipliers.is_empty() => {
                writeln!(out, "{extremes}All Floquet multipliers are negligible.")
            }
            Some(_) => writeln!(out, "{extremes}Floquet multipliers: {}", multipliers.join(", ")),
            None => writeln!(
                out,
                "{extremes}The Floquet multipliers could not be computed accurately, which happens \
                 near a saddle, or where many of them coincide."
            ),
        }?;
        self.proof.iter().try_for_each(|proof| write!(out, "{proof}"))
    }
}
