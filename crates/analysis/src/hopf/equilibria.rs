//! A branch of equilibria in a result.

use crate::proof::Certificate;
use crate::values::{Named, State};
use certify::BranchProof;
use dde_core::Model;
use serde::Serialize;
use stability::{Branch, Ending};

/// An equilibrium followed through a range.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct EquilibriumBranch {
    /// Where it starts.
    #[serde(flatten)]
    pub start: Place,
    /// The ranges of the parameter on which it is stable.
    pub stable_intervals: Vec<[f64; 2]>,
    /// The branch cut at each change of stability and each fold.
    pub stretches: Vec<Stretch>,
    /// Where it turns back.
    pub folds: Vec<Place>,
    /// Where another branch crosses it.
    pub branch_points: Vec<Place>,
    /// With diffusion, where a real root of a mode above 0 crosses zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turing_points: Option<Vec<Place>>,
    /// Where it ends other than at an end of the range.
    pub ends: Vec<BranchEnding>,
    /// The values at which its stability changes in a degenerate way.
    pub unresolved: Vec<f64>,
    /// The proof that there are no other crossings, if one was asked for.
    #[serde(flatten)]
    pub proof: Option<BranchCertificate>,
    /// A point that tells it from other branches.
    #[serde(skip)]
    pub typical: Place,
    #[serde(skip)]
    pub(super) parameter: String,
}

/// A point of a branch.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The value of the parameter.
    pub value: f64,
    /// The equilibrium.
    pub state: State,
    /// At a Turing point, the k of the pattern cos(kπx/L).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<usize>,
    /// The derivatives of a critical value by the parameters that were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivities: Option<Named<f64>>,
}

/// A part of a branch with one number of unstable roots.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The lower value of the parameter.
    pub from: f64,
    /// The upper one.
    pub to: f64,
    /// The number of roots right of the imaginary axis.
    pub unstable: usize,
    /// The number on it.
    pub on_axis: usize,
}

/// An end of a branch inside the range.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BranchEnding {
    /// The value of the parameter.
    pub value: f64,
    /// What the branch does there.
    pub how: String,
}

/// An attempt to prove that a branch has no crossings but those listed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BranchCertificate {
    /// Whether that is proved for the whole range.
    #[serde(flatten)]
    pub certificate: Certificate,
    /// The value up to which it is.
    pub certified_up_to: Option<f64>,
}

impl EquilibriumBranch {
    pub(super) fn new(model: &Model, branch: &Branch, proof: Option<&BranchProof>) -> Self {
        let place = |value: f64, state: &[f64]| Place {
            value,
            state: State::steady(model, state),
            mode: None,
            sensitivities: None,
        };
        let turing = branch
            .turing_points()
            .iter()
            .map(|zero| Place { mode: zero.mode, ..place(zero.value, &zero.state) });
        let point =
            |index: usize| place(branch.points()[index].value, &branch.points()[index].state);
        let zero_roots = |are_folds: bool| {
            let chosen = branch.zero_roots().iter().filter(|zero| zero.is_fold == are_folds);
            chosen.map(|zero| place(zero.value, &zero.state)).collect()
        };
        let stretches = branch.stretches();
        let stable = stretches.iter().filter(|stretch| stretch.count.is_stable());
        // Where it leaves the boundary, it looks like the equilibrium that it branches from.
        let is_born = matches!(branch.endings()[0], Ending::LeavesPositive(_));
        Self {
            start: point(0),
            stable_intervals: stable.map(|stretch| [stretch.from, stretch.to]).collect(),
            stretches: stretches.iter().map(Stretch::new).collect(),
            folds: zero_roots(true),
            branch_points: zero_roots(false),
            turing_points: model.domain().map(|_| turing.collect()),
            ends: (0..2).filter_map(|end| BranchEnding::new(model, branch, end)).collect(),
            unresolved: branch.unresolved().to_vec(),
            proof: proof.map(|proof| BranchCertificate {
                certificate: Certificate::new(proof.obstacle()),
                certified_up_to: proof.reach(),
            }),
            typical: point(if is_born { branch.points().len() / 2 } else { 0 }),
            parameter: branch.vary().name().into(),
        }
    }
}

impl Stretch {
    fn new(&stability::Stretch { from, to, count, .. }: &stability::Stretch) -> Self {
        Self { from, to, unstable: count.unstable, on_axis: count.on_axis }
    }
}

impl BranchEnding {
    /// The first or the last end of a branch; `None` if there is nothing to say of it.
    fn new(model: &Model, branch: &Branch, end: usize) -> Option<Self> {
        let how = match branch.endings()[end] {
            Ending::NegativeDelay => {
                format!("stops, as the delay of {} turns negative", branch.negative_delays()[end]?)
            }
            Ending::Budget => "is not followed further, as the budget is used up".into(),
            Ending::LeavesPositive(state) => {
                format!("ceases to exist, as {} reaches zero", model.state_names()[state])
            }
            Ending::EssentialSpectrum => {
                "stops, as the essential spectrum is about to reach the imaginary axis".into()
            }
            Ending::Unbounded => "goes to infinity".into(),
            Ending::Stuck => "could not be followed further".into(),
            _ => return None,
        };
        let point = if end == 0 { branch.points().first() } else { branch.points().last() };
        Some(Self { value: point?.value, how })
    }
}
