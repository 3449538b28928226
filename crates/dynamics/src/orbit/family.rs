//! A curve of periodic orbits in one parameter, and the bifurcations on it.

use super::foothold::Foothold;
use super::newton::{Cycle, Solved};
use super::{Connection, Orbit};
use crate::DynamicsError;
use num_complex::Complex64;
use std::fmt;

/// A way in which a periodic orbit changes stability.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CycleBifurcation {
    /// A multiplier passes through 1 and the branch turns back.
    Fold,
    /// A multiplier passes through 1 and the branch goes on, as when a symmetry breaks.
    BranchPoint,
    /// A multiplier passes through -1.
    PeriodDoubling,
    /// A complex pair crosses the unit circle.
    Torus,
}

impl fmt::Display for CycleBifurcation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Fold => "fold",
            Self::BranchPoint => "branch-point",
            Self::PeriodDoubling => "period-doubling",
            Self::Torus => "torus",
        })
    }
}

/// A located bifurcation of a periodic orbit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CycleEvent {
    /// Its kind.
    pub kind: CycleBifurcation,
    /// The value of the parameter.
    pub value: f64,
    /// The orbit there.
    pub orbit: Orbit,
    /// The multiplier on the unit circle.
    pub multiplier: Complex64,
    /// How many orbits of the branch come before it.
    pub position: usize,
}

/// Why a branch of orbits ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BranchEnd {
    /// It reaches an end of the range.
    Range,
    /// It shrinks onto an equilibrium at another Hopf point.
    Hopf,
    /// Its period has grown a hundredfold, as on the way to a fold of equilibria on the cycle.
    LongPeriod,
    /// It has the most orbits allowed.
    Limit,
    /// It could not be followed further.
    Stuck,
    /// It has taken the most work allowed.
    Budget,
    /// It tends to an orbit from a saddle back to it; see [`Family::connection`].
    Homoclinic,
    /// It tends to a loop through several saddles.
    Heteroclinic,
    /// It runs into the branch that it was born from.
    Parent,
    /// It is a closed loop.
    Closed,
    /// Its orbits reach a switch at which the equations jump.
    Jump,
}

impl BranchEnd {
    /// Whether nothing of the branch is left out within the range.
    pub fn is_natural(self) -> bool {
        !matches!(self, Self::LongPeriod | Self::Limit | Self::Stuck | Self::Budget | Self::Jump)
    }
}

impl fmt::Display for BranchEnd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Range => "reaches the end of the range",
            Self::Hopf => "returns to a Hopf point",
            Self::LongPeriod => "grows a hundredfold in period",
            Self::Limit => "reaches the limit on the number of orbits",
            Self::Stuck => "could not be followed further",
            Self::Budget => "reaches the limit on the work for one branch",
            Self::Homoclinic => "ends at a homoclinic orbit",
            Self::Heteroclinic => "ends at a heteroclinic cycle",
            Self::Parent => "returns to the branch that it was born from",
            Self::Closed => "is a closed loop",
            Self::Jump => {
                "reaches a switch at which the equations jump, and is not followed further"
            }
        })
    }
}

/// The periodic orbits that follow each other from some start, stable or not.
#[derive(Clone, Debug)]
pub struct Family {
    /// The orbit that it starts from, unless that is an equilibrium.
    pub(super) origin: Option<(f64, Orbit)>,
    pub(super) orbits: Vec<(f64, Orbit)>,
    /// The start and then each orbit, with the length of the step that left it.
    pub(super) footholds: Vec<(Foothold, f64)>,
    pub(super) events: Vec<CycleEvent>,
    pub(super) end: BranchEnd,
    pub(super) connection: Option<Connection>,
    /// The value at which it runs into its parent.
    pub(super) rejoins: Option<f64>,
}

impl Family {
    pub(super) fn new(origin: Option<(f64, Orbit)>, end: BranchEnd) -> Self {
        Self {
            origin,
            orbits: Vec::new(),
            footholds: Vec::new(),
            events: Vec::new(),
            end,
            connection: None,
            rejoins: None,
        }
    }

    /// The homoclinic orbit or the heteroclinic cycle that it ends at.
    pub fn connection(&self) -> Option<&Connection> {
        self.connection.as_ref()
    }

    /// Whether it has an orbit of this period at this value.
    pub fn holds(&self, value: f64, orbit: &Orbit) -> bool {
        let is_it = |own: &Orbit| (own.period() / orbit.period() - 1.0).abs() < 1e-6;
        self.orbits_at(value).is_ok_and(|own| own.iter().any(is_it))
    }
    /// The orbit that it starts from with its parameter value; `None` for a Hopf point or a fork.
    pub fn origin(&self) -> Option<&(f64, Orbit)> {
        self.origin.as_ref()
    }

    /// The further orbits in the order they were met, each with its parameter value.
    pub fn orbits(&self) -> &[(f64, Orbit)] {
        &self.orbits
    }

    /// The folds, period doublings and torus points, in the order they were met.
    pub fn events(&self) -> &[CycleEvent] {
        &self.events
    }

    /// Why it ends.
    pub fn end(&self) -> BranchEnd {
        self.end
    }

    /// The orbits of the branch at a value of the parameter, refined like a single orbit.
    pub fn orbits_at(&self, value: f64) -> Result<Vec<Orbit>, DynamicsError> {
        let mut found = Vec::new();
        for (position, ((from, length), (reached, _))) in
            self.footholds.iter().zip(&self.orbits).enumerate()
        {
            // A step round a fold can pass the value twice.
            let folds = self
                .events
                .iter()
                .filter(|event| event.position == position && event.kind == CycleBifurcation::Fold);
            let turns = folds.map(|fold| (from.distance_to(&fold.orbit.cycle), fold.value - value));
            let ends: Vec<_> = [(0.0, from.cycle.value - value)]
                .into_iter()
                .chain(turns)
                .chain([(*length, reached - value)])
                .collect();
            for pair in
                ends.windows(2).filter(|pair| pair[0].1 * pair[1].1 < 0.0 || pair[1].1 == 0.0)
            {
                let near = match pair[1].1 == 0.0 {
                    true => Some(self.orbits[position].1.cycle.clone()),
                    false => from
                        .locate([pair[0], pair[1]], |solved| Some(solved.cycle.value - value))
                        .map(|solved| solved.cycle),
                };
                let near = near
                    .ok_or(DynamicsError::NotConverged("Newton's method for the periodic orbit"))?;
                found.push(Orbit::refined(&from.problem, &Cycle { value, ..near })?);
            }
        }
        Ok(found)
    }

    /// The `k`th largest modulus of the multipliers is continuous along the branch, and passes
    /// through 1 for each `k` between the counts of unstable multipliers at the ends of a step.
    pub(super) fn find_events(
        &mut self,
        from: &Foothold,
        to: &Foothold,
        orbit: &Orbit,
        length: f64,
    ) {
        let Some((_, before)) = self.orbits.last().or(self.origin.as_ref()) else { return };
        if !(before.has_multipliers() && orbit.has_multipliers()) {
            return;
        }
        let excess = |orbit: &Orbit, k: usize| orbit.others.get(k).map_or(-1.0, |m| m.norm() - 1.0);
        let (mut found, mut k) = (Vec::new(), 0);
        while k < before.others.len().max(orbit.others.len()) {
            let (first, last) = (excess(before, k), excess(orbit, k));
            let is_clear =
                (first - last).abs() > 4.0 * (before.multiplier_error() + orbit.multiplier_error());
            // Where the equations are linear, a multiplier stays on the circle with a sign from rounding.
            let is_on_circle = |(_, orbit): &(f64, Orbit)| {
                excess(orbit, k).abs() < 10.0 * orbit.multiplier_error()
            };
            let has_rested =
                self.orbits.last_chunk::<2>().is_some_and(|last| last.iter().all(is_on_circle));
            let is_clear = is_clear && !has_rested;
            let test = |solved: &Solved| Some(excess(&from.orbit(solved)?, k));
            let located = (first * last < 0.0 && is_clear)
                .then(|| from.locate([(0.0, first), (length, last)], test))
                .flatten();
            if let Some((solved, orbit)) =
                located.and_then(|solved| from.orbit(&solved).map(|orbit| (solved, orbit)))
            {
                let multiplier = orbit.others.get(k).copied().unwrap_or_default();
                let kind = match multiplier {
                    _ if multiplier.im.abs() > 1e-6 => CycleBifurcation::Torus,
                    _ if multiplier.re < 0.0 => CycleBifurcation::PeriodDoubling,
                    _ if from.tangent.value * to.tangent.value < 0.0 => CycleBifurcation::Fold,
                    _ => CycleBifurcation::BranchPoint,
                };
                k += usize::from(kind == CycleBifurcation::Torus);
                let event = CycleEvent {
                    kind,
                    value: solved.cycle.value,
                    orbit,
                    multiplier,
                    position: self.orbits.len(),
                };
                found.push((from.distance_to(&solved.cycle), event));
            }
            k += 1;
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.events.extend(found.into_iter().map(|pair| pair.1));
    }
}
