//! The collection of the branches of periodic orbits in a parameter range.
//!
//! A branch (a `dynamics::Family`) starts from a Hopf point, from an orbit found by simulation, or
//! from the periodic solution of a model with periodic coefficients. Secondary branches start from
//! the period doublings and branch points of earlier ones. `dynamics::Continuation` follows each
//! branch; this module decides which to follow, and records where each comes from.

use crate::diagnostics::Diagnostics;
use crate::error::Result;
use crate::text::rounded;
use dde_core::Model;
use dynamics::{
    BranchEnd, Continuation, CycleBifurcation, DynamicsError, Family, Orbit, OrbitBranch,
};
use rayon::prelude::*;
use serde::Serialize;
use stability::{Branch, HopfPoint, Vary};

/// A state takes part in an oscillation if its scaled amplitude exceeds this fraction of the
/// largest.
const MIN_RELATIVE_AMPLITUDE: f64 = 1e-9;
/// The number of multiplications that the branches from one equilibrium share if a population is
/// negative on their orbits. Such orbits mean nothing for the model, and can be very costly.
const NEGATIVE_ORBITS_WORK: u64 = 2_000_000_000;

/// The number of such branches that are followed.
const MAX_NEGATIVE_BRANCHES: usize = 16;

/// The starting point of a branch of periodic orbits.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct CycleOrigin {
    /// The kind of starting point: `hopf`, `period-doubling`, `branch-point`, `simulation`, or
    /// `periodic` for the solution of a model with periodic coefficients.
    pub kind: &'static str,
    /// The value of the varied parameter.
    pub value: f64,
    /// For a secondary branch, the number of the branch from which it bifurcates, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<usize>,
}

/// A branch of periodic orbits, labelled with its name and its origin.
#[derive(Clone, Debug)]
#[doc(hidden)]
#[non_exhaustive]
pub struct LabelledFamily {
    /// The orbits of the branch.
    pub family: Family,
    /// The starting point of the branch.
    pub origin: CycleOrigin,
    /// The name of the branch in a table, such as `cycle 2.1` for the first Hopf point of the
    /// second equilibrium, or `cycle 2.1/1` for a secondary branch of that one.
    pub(crate) name: String,
    /// The index of the branch of equilibria and the Hopf point from which this branch descends,
    /// directly or through other branches.
    pub(crate) hopf_start: Option<(usize, HopfPoint)>,
    /// The Hopf point at which the branch ends, if it ends at one.
    pub(crate) hopf_end: Option<HopfPoint>,
}

impl LabelledFamily {
    /// Returns the index of the branch of equilibria from which this branch descends, or `None` if
    /// it does not descend from a Hopf point.
    pub fn equilibrium(&self) -> Option<usize> {
        self.hopf_start.as_ref().map(|start| start.0)
    }
}

/// A collector that continues branches of periodic orbits from the starting points given to it.
pub(crate) struct FamilyCollector<'a> {
    pub(crate) continuation: &'a Continuation,
    pub(crate) model: &'a Model,
    pub(crate) vary: &'a Vary,
    /// The number of generations of secondary branches to follow; `None` for no branch switching.
    pub(crate) switch: Option<usize>,
    /// The branches so far, each followed by its secondary branches.
    pub(crate) families: Vec<LabelledFamily>,
}

/// Returns `true` if a population that is zero at the Hopf point takes part in the oscillation, and
/// so is negative on part of each small orbit.
pub(crate) fn turns_negative(branch: &Branch, point: &HopfPoint) -> bool {
    let scales = branch.model_at(point.value).scales_at(&point.state);
    let amplitudes: Vec<f64> =
        point.eigenvector.iter().zip(scales).map(|(q, scale)| q.norm() / scale).collect();
    let largest = amplitudes.iter().copied().fold(0.0, f64::max);
    let is_absent = |i: usize| branch.positive_states()[i] && point.state[i] == 0.0;
    (0..amplitudes.len()).any(|i| is_absent(i) && amplitudes[i] > MIN_RELATIVE_AMPLITUDE * largest)
}

impl FamilyCollector<'_> {
    /// Returns the phrase by which a warning names the branch that starts at `value`.
    fn branch_phrase(&self, value: f64) -> String {
        format!("the branch of periodic orbits from {} = {}", self.vary.name(), rounded(value, 7))
    }

    /// Adds the branches from all Hopf points of `equilibria`, the branch with the index `equilibrium`.
    /// If a population is negative on the orbits from each, their work is limited.
    pub(crate) fn add_equilibrium(
        &mut self,
        equilibrium: usize,
        equilibria: &Branch,
        diagnostics: &mut Diagnostics<'_>,
    ) -> Result<()> {
        let points = equilibria.hopf_points();
        if points.is_empty() || !points.iter().all(|point| turns_negative(equilibria, point)) {
            return self.add_hopf_points(equilibrium, points, diagnostics);
        }
        let followed = &points[..points.len().min(MAX_NEGATIVE_BRANCHES)];
        let continuation =
            &self.continuation.clone().max_work(NEGATIVE_ORBITS_WORK / followed.len() as u64);
        let (known, families) = (self.families.len(), std::mem::take(&mut self.families));
        let mut limited = FamilyCollector { continuation, families, ..*self };
        let mut own = Diagnostics { observer: &crate::Silent, warnings: Vec::new() };
        limited.add_hopf_points(equilibrium, followed, &mut own)?;
        self.families = limited.families;
        let is_cut = |labelled: &&LabelledFamily| labelled.family.end() == BranchEnd::Budget;
        match self.families[known..].iter().filter(is_cut).count() + points.len() - followed.len() {
        0 => diagnostics.warn_all(own.warnings),
        count => diagnostics.warn(format!(
            "a population is negative on the periodic orbits of equilibrium {}, so their work is \
 limited, and {count} branches are cut short or left out; to follow them, set \
 `positive = false` in the model file",
            equilibrium + 1
        )),
    }
        Ok(())
    }

    /// Adds the branches from the Hopf `points` of the branch of equilibria with the index
    /// `equilibrium`. A branch that cannot be started gives a warning, unless the cause is a
    /// `DynamicsError::Stability`, such as an unsupported model.
    pub(crate) fn add_hopf_points(
        &mut self,
        equilibrium: usize,
        points: &[HopfPoint],
        diagnostics: &mut Diagnostics<'_>,
    ) -> Result<()> {
        diagnostics.observer.stage("following periodic orbits");
        let mut primaries = Vec::new();
        // A root that is double by symmetry gives several branches. These are the indices of the
        // Hopf points at which all branches from an earlier point end, and so need no new start.
        let mut reached: Vec<usize> = Vec::new();
        for (index, attempt) in self.continuation.from_each(self.model, self.vary, points) {
            let point = &points[index];
            let attempt = match (point.multiplicity, self.switch) {
                (2, Some(_)) if reached.contains(&index) => continue,
                (2, Some(_)) => self.continuation.from_symmetric_hopf(self.model, self.vary, point),
                _ => attempt.map(|branch| vec![branch]),
            };
            let branches: Vec<OrbitBranch> = match attempt {
                Ok(branches) => branches,
                Err(error @ DynamicsError::Stability(_)) => return Err(error.into()),
                Err(error) => {
                    let hint = if point.multiplicity == 2 && self.switch.is_none() {
                        "; if the critical roots are double because of a symmetry, use \
                     `repro branch --switch 0`"
                    } else {
                        ""
                    };
                    diagnostics.warn(format!(
                        "{} is not computed: {error}{hint}",
                        self.branch_phrase(point.value)
                    ));
                    continue;
                }
            };
            let hopf_ends: Vec<Option<usize>> =
                branches.iter().map(|branch| branch.ends_at(points)).collect();
            reached.extend(
                hopf_ends[0].filter(|_| hopf_ends.iter().all(|hopf_end| *hopf_end == hopf_ends[0])),
            );
            for ((branch, hopf_end), letter) in branches.iter().zip(hopf_ends).zip('a'..) {
                let letter = String::from_iter((branches.len() > 1).then_some(letter));
                primaries.push(LabelledFamily {
                    family: branch.family().clone(),
                    origin: CycleOrigin { kind: "hopf", value: point.value, branch: None },
                    name: format!("cycle {}.{}{letter}", equilibrium + 1, index + 1),
                    hopf_start: Some((equilibrium, point.clone())),
                    hopf_end: hopf_end.map(|hopf_end| points[hopf_end].clone()),
                });
            }
        }
        self.add(primaries, diagnostics);
        Ok(())
    }

    /// Returns the model with its own value of the varied parameter clamped to the range.
    fn model_in_range(&self) -> Result<Model> {
        let span = self.vary.parameter_range(self.model)?;
        Ok(self
            .model
            .with_index(span.index, self.model.parameters()[span.index].clamp(span.low, span.high)))
    }

    /// Adds the branch of the solution that has the model's declared period. `near` is a constant
    /// state from which to start Newton's method.
    pub(crate) fn add_periodic(
        &mut self,
        near: Option<&[f64]>,
        diagnostics: &mut Diagnostics<'_>,
    ) -> Result<()> {
        diagnostics.observer.stage("following the periodic solution");
        let model = self.model_in_range()?;
        stability::internal::require(&model, dde_core::internal::Task::Orbit)?;
        self.add_orbit("periodic", &model, &Orbit::periodic(&model, near)?, diagnostics)
    }

    /// Adds the branch through the orbit on which a simulation settles, unless that orbit lies on a
    /// known branch.
    pub(crate) fn add_simulated(&mut self, diagnostics: &mut Diagnostics<'_>) -> Result<()> {
        diagnostics.observer.stage("looking for an orbit by simulation");
        let model = self.model_in_range()?;
        let value = model.parameter(self.vary.name())?;
        match Orbit::from_simulation(&model) {
            Ok(orbit) if !self.families.iter().any(|known| known.family.holds(value, &orbit)) => {
                self.add_orbit("simulation", &model, &orbit, diagnostics)
            }
            Err(error) if self.families.is_empty() => {
                diagnostics.warn(format!("at {} = {value}, {error}", self.vary.name()));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Adds the branches that are continued from `orbit`, with an origin of this `kind`.
    fn add_orbit(
        &mut self,
        kind: &'static str,
        model: &Model,
        orbit: &Orbit,
        diagnostics: &mut Diagnostics<'_>,
    ) -> Result<()> {
        let origin = CycleOrigin { kind, value: model.parameter(self.vary.name())?, branch: None };
        let labelled = |(number, family)| LabelledFamily {
            family,
            origin,
            name: format!("cycle {number}"),
            hopf_start: None,
            hopf_end: None,
        };
        let continued = self.continuation.from_orbit(model, self.vary, orbit)?;
        self.add((1..).zip(continued).map(labelled).collect(), diagnostics);
        Ok(())
    }

    /// Adds each of the `primaries`, followed by its secondary branches, and warns about each
    /// branch that ends prematurely.
    fn add(&mut self, primaries: Vec<LabelledFamily>, diagnostics: &mut Diagnostics<'_>) {
        let secondaries_of = |labelled: &LabelledFamily| {
            self.continuation.offshoots(&labelled.family, self.vary, self.switch.unwrap_or(0))
        };
        let descendants: Vec<_> = primaries.par_iter().map(secondaries_of).collect();
        let known = self.families.len();
        for (labelled, secondaries) in primaries.into_iter().zip(descendants) {
            let (number, name, hopf_start) =
                (self.families.len() + 1, labelled.name.clone(), labelled.hopf_start.clone());
            self.families.push(labelled);
            for (count, secondary) in (1..).zip(secondaries) {
                let origin = CycleOrigin {
                    kind: if secondary.kind == CycleBifurcation::PeriodDoubling {
                        "period-doubling"
                    } else {
                        "branch-point"
                    },
                    value: secondary.value,
                    branch: Some(secondary.parent.map_or(number, |index| number + index + 1)),
                };
                let name = format!("{name}/{count}");
                self.families.push(LabelledFamily {
                    family: secondary.family,
                    origin,
                    name,
                    hopf_start: hopf_start.clone(),
                    hopf_end: None,
                });
            }
        }
        for LabelledFamily { family, origin, .. } in &self.families[known..] {
            let (subject, end) = (self.branch_phrase(origin.value), family.end());
            match end {
                BranchEnd::Budget => {
                    diagnostics.warn(format!("{subject} {end}; `repro branch` has no such limit"))
                }
                BranchEnd::Stuck | BranchEnd::Limit | BranchEnd::Jump => {
                    diagnostics.warn(format!("{subject} {end}"))
                }
                _ => {}
            }
        }
    }
}
