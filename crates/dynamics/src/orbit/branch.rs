//! Branches of periodic orbits, by pseudo-arclength continuation from a Hopf point.

use super::foothold::Foothold;
use super::krylov::Work;
use super::newton::{Cycle, Problem, Solved};
use super::profile::{Profile, uniform_mesh};
use super::{DEEP, Orbit};
use crate::{DynamicsError, bad_input, require_smooth};
use dde_core::Model;
use num_complex::Complex64;
use stability::{HopfPoint, Vary};
use std::f64::consts::TAU;
use std::fmt;

/// A branch ends once its period has grown by this factor.
const LONGEST_PERIOD: f64 = 100.0;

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
    /// Its period has grown a hundredfold, as on the way to a homoclinic orbit.
    LongPeriod,
    /// It has the most orbits allowed.
    Limit,
    /// It could not be followed further.
    Stuck,
    /// It has taken the most work allowed.
    Budget,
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
        })
    }
}

/// The settings for following branches of orbits.
#[derive(Clone, Debug, PartialEq)]
pub struct Continuation {
    longest_step: f64,
    most_orbits: usize,
    most_work: u64,
}

impl Default for Continuation {
    fn default() -> Self {
        Self { longest_step: 0.06, most_orbits: 300, most_work: u64::MAX }
    }
}

/// The periodic orbits that grow out of a Hopf point, stable or not.
#[derive(Clone, Debug)]
pub struct OrbitBranch {
    start: HopfPoint,
    orbits: Vec<(f64, Orbit)>,
    /// The Hopf point and then each orbit, with the length of the step that left it.
    footholds: Vec<(Foothold, f64)>,
    events: Vec<CycleEvent>,
    end: BranchEnd,
}

fn is_deep(orbit: &Orbit, watched: &[bool]) -> bool {
    orbit
        .ranges
        .iter()
        .zip(watched)
        .any(|((least, most), &watched)| watched && *least < DEEP * most)
}

impl Continuation {
    /// Steps of at most 0.06, and at most 300 orbits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the longest step. Its length combines the relative changes of the orbit and the period
    /// with the change of the parameter as a fraction of the range.
    pub fn longest_step(self, longest_step: f64) -> Self {
        Self { longest_step, ..self }
    }

    /// Sets the most orbits on a branch.
    pub fn most_orbits(self, most_orbits: usize) -> Self {
        Self { most_orbits, ..self }
    }

    /// Ends a branch once its linear algebra has taken about this many multiplications.
    #[doc(hidden)]
    pub fn most_work(self, most_work: u64) -> Self {
        Self { most_work, ..self }
    }

    /// Follows the orbits from a Hopf point of `model` in the parameter of `vary`.
    pub fn from_hopf(
        &self,
        model: &Model,
        vary: &Vary,
        hopf: &HopfPoint,
    ) -> Result<OrbitBranch, DynamicsError> {
        require_smooth(model, &[])?;
        model.check_state(&hopf.state)?;
        if !(1e-6..=1.0).contains(&self.longest_step) {
            return Err(bad_input(format!(
                "the longest step is {}, but must lie between 1e-6 and 1",
                self.longest_step
            )));
        }
        if hopf.eigenvector.is_empty() {
            return Err(DynamicsError::NoOrbit(format!(
                "the Hopf point at {} is multiple or resonant",
                hopf.value
            )));
        }
        let index = vary.index(model)?;
        let model = &model.with_index(index, hopf.value).holding(&[index])?;
        let problem = |model: &Model, scales, logarithms| {
            let parameter = Some((vary.index(model)?, vary.high() - vary.low()));
            let work = Work::up_to(self.most_work);
            Ok::<_, DynamicsError>(Problem {
                work,
                parameter,
                logarithms,
                ..Problem::new(model.clone(), scales)
            })
        };
        let mut scales = model.scales_at(&hopf.state);
        let marks = model.logarithms_at(&hopf.state);
        // A population is measured by its own size, which may be far below that of the equations.
        (0..marks.len()).filter(|&i| marks[i]).for_each(|i| scales[i] = hopf.state[i]);
        let plain = self.follow(problem(model, scales.clone(), Vec::new())?, vary, hopf, &marks);
        if !plain.orbits.last().is_some_and(|last| is_deep(&last.1, &marks)) {
            return Ok(plain);
        }
        scales.iter_mut().zip(&marks).filter(|pair| *pair.1).for_each(|(scale, _)| *scale = 1.0);
        Ok(self.follow(problem(&model.with_logarithms(&marks), scales, marks)?, vary, hopf, &[]))
    }

    /// Stops early at an orbit on which one of the `watched` states is deep.
    fn follow(
        &self,
        problem: Problem,
        vary: &Vary,
        hopf: &HopfPoint,
        watched: &[bool],
    ) -> OrbitBranch {
        let (n, mut state, mut swing) =
            (hopf.state.len(), hopf.state.clone(), hopf.eigenvector.clone());
        for i in (0..problem.logarithms.len()).filter(|&i| problem.logarithms[i]) {
            (state[i], swing[i]) = (state[i].ln(), swing[i] / state[i]);
        }
        let wave = |s: f64| swing.iter().map(|q| (q * Complex64::cis(TAU * s)).re).collect();
        let tangent = problem.normalized(Cycle {
            profile: Profile::sampled(uniform_mesh(12), n, wave),
            period: 0.0,
            value: 0.0,
        });
        let profile = Profile::sampled(uniform_mesh(12), n, |_| state.clone());
        let mut here = Foothold {
            problem,
            tangent,
            cycle: Cycle { profile, period: TAU / hopf.omega, value: hopf.value },
        };
        let mut branch = OrbitBranch {
            start: hopf.clone(),
            orbits: Vec::new(),
            footholds: Vec::new(),
            events: Vec::new(),
            end: BranchEnd::Limit,
        };
        let first_step = self.longest_step.min(0.01);
        let mut length = first_step;
        while branch.orbits.len() < self.most_orbits {
            if here.problem.work.is_used_up() {
                branch.end = BranchEnd::Budget;
                break;
            }
            let Some((next, orbit, iterations, is_last)) = here.step(length, vary) else {
                length *= 0.4;
                if length < 1e-6 * first_step {
                    branch.end = BranchEnd::Stuck;
                    break;
                }
                continue;
            };
            let (taken, (size, growth)) = (here.distance_to(&next.cycle), next.amplitude());
            branch.find_events(&here, &next, &orbit, taken);
            // A bifurcation may have gone unlocated, so the step does not count.
            if here.problem.work.is_used_up() {
                branch.events.retain(|event| event.position < branch.orbits.len());
                continue;
            }
            let has_sunk = is_deep(&orbit, watched);
            branch.orbits.push((next.cycle.value, orbit));
            branch.footholds.push((std::mem::replace(&mut here, next), taken));
            let endings = [
                (is_last, BranchEnd::Range),
                (has_sunk, BranchEnd::Stuck),
                (growth < -0.5 && size < 0.5 * first_step, BranchEnd::Hopf),
                (here.cycle.period * hopf.omega > LONGEST_PERIOD * TAU, BranchEnd::LongPeriod),
            ];
            if let Some(&(_, end)) = endings.iter().find(|ending| ending.0) {
                branch.end = end;
                break;
            }
            length = (length * if iterations <= 4 { 1.5 } else { 0.9 }).min(self.longest_step);
            // A step through zero amplitude would come out on the same branch, shifted in phase.
            length = if growth < 0.0 { length.min(-0.7 * size / growth) } else { length };
        }
        branch
    }

    /// Follows the orbits from each of these Hopf points, except those at which an earlier
    /// branch has ended. Each result comes with the index of its point.
    pub fn from_each(
        &self,
        model: &Model,
        vary: &Vary,
        points: &[HopfPoint],
    ) -> Vec<(usize, Result<OrbitBranch, DynamicsError>)> {
        use rayon::prelude::*;
        let mut branches: Vec<_> =
            points.par_iter().map(|hopf| self.from_hopf(model, vary, hopf)).enumerate().collect();
        let mut reached = Vec::new();
        branches.retain(|(index, branch)| {
            let is_new = !reached.contains(index);
            reached.extend(
                branch.as_ref().ok().filter(|_| is_new).and_then(|branch| branch.ends_at(points)),
            );
            is_new
        });
        branches
    }
}

impl OrbitBranch {
    /// The Hopf point that it starts from.
    pub fn start(&self) -> &HopfPoint {
        &self.start
    }

    /// The orbits in the order they were met, each with its parameter value.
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

    /// Which of these Hopf points it ends at.
    pub fn ends_at(&self, points: &[HopfPoint]) -> Option<usize> {
        let (value, last) = self.orbits.last().filter(|_| self.end == BranchEnd::Hopf)?;
        let range = self.footholds[0].0.problem.parameter?.1;
        let miss = |hopf: &HopfPoint| {
            (hopf.value - value).abs() / range + (hopf.omega * last.period() / TAU - 1.0).abs()
        };
        (0..points.len())
            .filter(|&i| miss(&points[i]) < 0.02)
            .min_by(|&i, &j| miss(&points[i]).total_cmp(&miss(&points[j])))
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
    fn find_events(&mut self, from: &Foothold, to: &Foothold, orbit: &Orbit, length: f64) {
        let Some((_, before)) = self.orbits.last() else { return };
        let excess = |orbit: &Orbit, k: usize| orbit.others.get(k).map_or(-1.0, |m| m.norm() - 1.0);
        let (mut found, mut k) = (Vec::new(), 0);
        while k < before.others.len().max(orbit.others.len()) {
            let (first, last) = (excess(before, k), excess(orbit, k));
            let is_clear =
                (first - last).abs() > 4.0 * (before.multiplier_error() + orbit.multiplier_error());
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
