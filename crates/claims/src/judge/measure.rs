//! The things that a claim's number or condition can be about.

use super::alternatives::Choice;
use super::test::{Reading, Test};
use super::{
    Counted, Crossing, Inquiry, Judgement, Occurrence, Probe, Sample, Special, hopf, periodic,
    turing,
};
use crate::ComputeError;
use crate::setup::Setup;
use analysis::working::Working;
use certify::{EquilibriumProof, NotCertified};

use stability::{GeometricCriterion, Linearization, Vary};

#[derive(Clone, Debug)]
pub(crate) enum Measure {
    Equilibrium {
        /// Whether the zero roots of conserved quantities count, if the file says so.
        counts_zero_roots: Option<bool>,
    },
    Hopf(Crossing),
    Turing {
        vary: Vary,
        point: Option<usize>,
        mode: Option<usize>,
    },
    Count(Counted),
    Trajectory(Probe),
    Ensemble(Sample),
    Cycle,
    SwitchFunction {
        vary: Vary,
        n: usize,
    },
    CycleEvent(Occurrence),
    Special(Box<Special>),
}

pub(super) fn reason(failure: NotCertified) -> String {
    failure.reason().into()
}

impl Measure {
    /// The names of what it measures, and a prefix that sets them apart from the model's.
    pub(crate) fn names(&self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Equilibrium { .. } => ("rightmost_", &["root_re", "root_im"]),
            Self::Hopf(_) => ("hopf_", &hopf::NAMES),
            Self::Turing { .. } => ("turing_", &turing::NAMES),
            Self::Trajectory(_) | Self::Ensemble(_) => ("", &[]),
            Self::Cycle => ("cycle_", &periodic::NAMES),
            Self::Count(_) => ("found_", &["count"]),
            Self::SwitchFunction { .. } => (
                "switch_",
                &["highest", "zeros", "first_slope", "last_slope", "set_start", "set_end"],
            ),
            Self::CycleEvent(_) => ("cycle_", &["period"]),
            Self::Special(special) => ("point_", special.names()),
        }
    }

    /// The range through which it follows an equilibrium.
    pub(super) fn range(&self) -> Option<&Vary> {
        match self {
            Self::Hopf(Crossing { vary, .. })
            | Self::Turing { vary, .. }
            | Self::SwitchFunction { vary, .. }
            | Self::CycleEvent(Occurrence { vary, .. })
            | Self::Count(Counted::HopfPoints(vary)) => Some(vary),
            _ => None,
        }
    }

    /// Whether it can work out a further value of this name.
    pub(crate) fn may_cite(&self, name: &str) -> bool {
        match self {
            Self::Hopf(_) => Working::may_have(name) || hopf::is_property(name),
            Self::Cycle => periodic::is_extreme(name),
            Self::SwitchFunction { .. } => name == "switches",
            _ => false,
        }
    }

    /// What is computed if the claim does not say: the critical value, or the count.
    pub(crate) fn usual_variable(&self, setup: &Setup) -> Option<usize> {
        match self {
            Self::Hopf(Crossing { vary, .. })
            | Self::Turing { vary, .. }
            | Self::CycleEvent(Occurrence { vary, .. }) => vary.index(&setup.model).ok(),
            Self::Count(_) => Some(setup.names().len()),
            _ => None,
        }
    }

    pub(super) fn judge(
        &self,
        inquiry: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        let lacking =
            test.variables().into_iter().find_map(|name| inquiry.setup.lacks_value_at_rest(name));
        if let Some(why) =
            lacking.filter(|_| !matches!(self, Self::Trajectory(_) | Self::Ensemble(_)))
        {
            return Err(ComputeError::NoAnswer(why));
        }
        match self {
            Self::Equilibrium { counts_zero_roots } => {
                judge_at_equilibrium(inquiry, *counts_zero_roots, test)
            }
            Self::Hopf(crossing) => crossing.judge(inquiry, test),
            Self::Turing { vary, point, mode } => {
                turing::judge(inquiry, vary, (*point, *mode), test)
            }
            Self::Trajectory(probe) => probe.judge(inquiry.setup, test),
            Self::Ensemble(sample) => sample.judge(inquiry.setup, test),
            Self::Cycle => periodic::judge(inquiry, test),
            Self::Count(counted) => counted.judge(inquiry, test),
            Self::SwitchFunction { vary, n } => judge_switch_function(inquiry, vary, *n, test),
            Self::CycleEvent(occurrence) => occurrence.judge(inquiry, test),
            Self::Special(special) => special.judge(inquiry, test),
        }
    }
}

/// The model's own names where no one state is meant.
pub(super) fn stateless(setup: &Setup) -> Reading {
    Reading::at(setup, &vec![f64::NAN; setup.model.state_names().len()])
}

fn judge_at_equilibrium(
    inquiry: Inquiry<'_>,
    counts_zero_roots: Option<bool>,
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let Inquiry { setup, thorough, .. } = inquiry;
    let (used, own) = (test.variables(), setup.names().len());
    if !used.iter().any(|&index| setup.needs_state(index)) {
        let reading = stateless(setup);
        return Ok(test.judge(&Reading { proved: Ok(reading.blurred.clone()), ..reading }));
    }
    let state = inquiry.equilibrium()?;
    let mut reading = Reading::at(setup, &state);
    if used.iter().any(|&index| index >= own) {
        let roots = Linearization::new(&setup.model, &state)?.rightmost_roots(1)?.roots;
        let root = roots.first().map_or(f64::NAN.into(), |root| root.value);
        let has_zero_root = !setup.model.holding(&[])?.structure().form.laws.is_empty();
        let judge = |counts: bool| {
            let is_hidden = counts && has_zero_root && (root.re < 0.0 || root.re.is_nan());
            let root = if is_hidden { 0.0.into() } else { root };
            let mut reading = Reading::at(setup, &state).and(&[(root.re, 0.0), (root.im, 0.0)]);
            reading.proved = Err("it is not proved that the root is the rightmost".into());
            test.judge(&reading)
        };
        let judgement = judge(counts_zero_roots == Some(true));
        if counts_zero_roots.is_some() || !has_zero_root {
            return Ok(judgement);
        }
        let phrase = "if the zero root of a conserved quantity or an accumulator counts";
        let choice = Choice::of_convention("with-zero-roots", phrase).of_terminology(true);
        return Ok(judgement.or_under(choice, judge(true)));
    }
    if thorough {
        let proof = EquilibriumProof::near(&setup.model, &state).map_err(reason);
        reading.proved =
            proof.map(|proof| setup.values(setup.model.parameters_as(), proof.state()));
    }
    Ok(test.judge(&reading))
}

fn judge_switch_function(
    Inquiry { setup, cache, .. }: Inquiry<'_>,
    vary: &Vary,
    n: usize,
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let criterion = GeometricCriterion::along(&*hopf::whole_branch(setup, cache, vary)?)?;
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
    let mut cited = Vec::new();
    if !test.cited.is_empty() {
        let stretches = hopf::resolved_branch(setup, cache, vary)?.stretches();
        let changes = stretches
            .windows(2)
            .filter(|pair| pair[0].count.is_stable() != pair[1].count.is_stable());
        cited = vec![(changes.count() as f64, 0.0); test.cited.len()];
    }
    Ok(test.judge(&stateless(setup).and(&values.map(|value| (value, 0.0))).citing(&cited)))
}
