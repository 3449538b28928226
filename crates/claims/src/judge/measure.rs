//! The things that a claim's number or condition can be about.

use super::test::{Reading, Test};
use super::{Inquiry, Judgement, cycles, hopf, tuple};
use crate::ComputeError;
use crate::setup::Setup;
use certify::{EquilibriumProof, Interval, NotCertified};
use dde_core::internal::{Formula, Graph, Node};
use dynamics::CycleBifurcation;
use stability::{GeometricCriterion, Linearization, Region, Vary};

#[derive(Clone, Debug)]
pub(crate) enum Counted {
    Equilibria,
    InteriorEquilibria,
    UnstableRoots,
    HopfPoints(Vary),
}

#[derive(Clone, Debug)]
pub(crate) enum Measure {
    Equilibrium,
    Hopf {
        vary: Vary,
        point: usize,
    },
    Count(Counted),
    /// The state that a simulation has at this time.
    Trajectory(f64),
    SwitchFunction {
        vary: Vary,
        n: usize,
    },
    CycleEvent {
        vary: Vary,
        kind: CycleBifurcation,
        point: usize,
    },
}

pub(super) fn reason(failure: NotCertified) -> String {
    failure.reason().into()
}

impl Measure {
    /// The names of what it measures, and a prefix that sets them apart from the model's.
    pub(crate) fn names(&self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Equilibrium => ("rightmost_", &["root_re", "root_im"]),
            Self::Hopf { .. } => ("hopf_", &hopf::NAMES),
            Self::Trajectory(_) => ("", &[]),
            Self::Count(_) => ("found_", &["count"]),
            Self::SwitchFunction { .. } => (
                "switch_",
                &["highest", "zeros", "first_slope", "last_slope", "set_start", "set_end"],
            ),
            Self::CycleEvent { .. } => ("cycle_", &["period"]),
        }
    }

    /// What is computed if the claim does not say: the critical value, or the count.
    pub(crate) fn default_formula(&self, setup: &Setup) -> Option<Formula> {
        let index = match self {
            Self::Hopf { vary, .. } | Self::CycleEvent { vary, .. } => {
                vary.index(&setup.model).ok()?
            }
            Self::Count(_) => setup.names().len(),
            Self::Equilibrium | Self::Trajectory(_) | Self::SwitchFunction { .. } => return None,
        };
        let mut graph = Graph::default();
        let id = graph.add(Node::Parameter(index));
        Some(Formula::new(&graph, id))
    }

    pub(super) fn judge(
        &self,
        inquiry: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        match self {
            Self::Equilibrium => judge_at_equilibrium(inquiry, test),
            Self::Hopf { vary, point } => hopf::judge(inquiry, vary, *point, test),
            Self::Trajectory(time) => judge_trajectory(inquiry.setup, *time, test),
            Self::Count(counted) => counted.judge(inquiry, test),
            Self::SwitchFunction { vary, n } => judge_switch_function(inquiry, vary, *n, test),
            Self::CycleEvent { vary, kind, point } => {
                cycles::judge_event(inquiry, vary, *kind, *point, test)
            }
        }
    }
}

/// The model's own names where no one state is meant.
pub(super) fn stateless(setup: &Setup) -> Reading {
    Reading::at(setup, &vec![f64::NAN; setup.model.state_names().len()])
}

fn judge_at_equilibrium(
    Inquiry { setup, thorough, .. }: Inquiry<'_>,
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let (used, own) = (test.variables(), setup.names().len());
    if !used.iter().any(|&index| setup.needs_state(index)) {
        let reading = stateless(setup);
        return Ok(test.judge(&Reading { proved: Ok(reading.blurred.clone()), ..reading }));
    }
    let state = setup.equilibrium()?;
    let mut reading = Reading::at(setup, &state);
    if used.iter().any(|&index| index >= own) {
        let roots = Linearization::new(&setup.model, &state)?.rightmost_roots(1)?.roots;
        let root = roots.first().map_or(f64::NAN.into(), |root| root.value);
        reading = reading.and(&[(root.re, 0.0), (root.im, 0.0)]);
        reading.proved = Err("it is not proved that the root is the rightmost".into());
    } else if thorough {
        let proof = EquilibriumProof::near(&setup.model, &state).map_err(reason);
        reading.proved =
            proof.map(|proof| setup.values(setup.model.parameters_as(), proof.state()));
    }
    Ok(test.judge(&reading))
}

/// The verdict must survive a change of tolerance, which that of a chaotic run would not.
fn judge_trajectory(setup: &Setup, time: f64, test: &Test) -> Result<Judgement, ComputeError> {
    let judge = |rtol: f64| {
        let summary = setup.solver.clone().rtol(rtol).observe(&setup.model, time, |_| {})?;
        if summary.time < time {
            return Err(ComputeError(format!("an event stops the run at t = {}", summary.time)));
        }
        let judgement = test.judge(&Reading {
            proved: Err("it rests on simulation".into()),
            ..Reading::at(setup, &summary.state)
        });
        Ok((
            summary.warnings.iter().fold(judgement, |judgement, warning| {
                judgement.undecided(format!("But {warning}."))
            }),
            summary.state,
        ))
    };
    let ((coarse, rough), (fine, state)) = (judge(1e-10)?, judge(1e-12)?);
    let sizes = stability::internal::state_scales(&setup.model, &state);
    Ok(
        match coarse.verdict == fine.verdict
            && (0..state.len()).all(|i| (rough[i] - state[i]).abs() < 1e-4 * sizes[i])
        {
            true => fine,
            false => fine.undecided("The result changes with the tolerance."),
        },
    )
}

impl Counted {
    fn judge(
        &self,
        Inquiry { setup, cache, thorough }: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        let unproved = || Err("a search does not prove that there are no others".to_string());
        let (count, proved, evidence) = match self {
            Self::Equilibria | Self::InteriorEquilibria => {
                let found = Region::around(&setup.model).search(&setup.model)?;
                if found.truncated {
                    return Err(ComputeError(
                        "the equilibria are too many to count, or form a continuum".into(),
                    ));
                }
                let counts = |state: &&Vec<f64>| {
                    matches!(self, Self::Equilibria) || state.iter().all(|&x| x > 0.0)
                };
                let listed: Vec<String> =
                    found.states.iter().filter(counts).map(|state| tuple(state)).collect();
                (
                    listed.len(),
                    unproved(),
                    format!(
                        "The search finds {}.",
                        if listed.is_empty() { "none".into() } else { listed.join(", ") }
                    ),
                )
            }
            Self::UnstableRoots => {
                let state = setup.equilibrium()?;
                let prove = || {
                    EquilibriumProof::near(&setup.model, &state)
                        .and_then(|proof| proof.unstable_roots())
                        .map_err(reason)
                };
                (
                    Linearization::new(&setup.model, &state)?.count_roots()?.unstable,
                    if thorough { prove() } else { unproved() },
                    String::new(),
                )
            }
            Self::HopfPoints(vary) => {
                let branch = hopf::resolved_branch(setup, cache, vary)?;
                let proved = if thorough {
                    hopf::proved_count(&*cache.proof(setup, vary)?, vary)
                } else {
                    unproved()
                };
                (branch.hopf_points().len(), proved, hopf::describe_points(&branch))
            }
        };
        let mut reading = stateless(setup).and(&[(count as f64, 0.0)]);
        reading.proved = proved.map(|count| {
            [stateless(setup).blurred, vec![Interval::point(count as f64); 2]].concat()
        });
        Ok(test.judge(&reading).noting(evidence))
    }
}

fn judge_switch_function(
    Inquiry { setup, cache, .. }: Inquiry<'_>,
    vary: &Vary,
    n: usize,
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let criterion = GeometricCriterion::along(&*cache.branch(setup, vary)?)?;
    let highest =
        criterion.curves.iter().flat_map(|curve| curve.switch_function(n)).fold(f64::NAN, f64::max);
    let zeros: Vec<_> = criterion.switches.iter().filter(|switch| switch.n == n).collect();
    let slope = |zero: Option<&&stability::Switch>| {
        zero.map_or(f64::NAN, |zero| if zero.rising { 1.0 } else { -1.0 })
    };
    let delays = || criterion.curves.iter().flat_map(|curve| curve.delays.iter().copied());
    let values = [
        highest,
        zeros.len() as f64,
        slope(zeros.first()),
        slope(zeros.last()),
        delays().fold(f64::NAN, f64::min),
        delays().fold(f64::NAN, f64::max),
    ];
    Ok(test.judge(&stateless(setup).and(&values.map(|value| (value, 0.0)))))
}
