//! Branches of periodic orbits, by pseudo-arclength continuation from a Hopf point.

use super::family::{BranchEnd, CycleEvent, Family};
use super::foothold::{Foothold, Stride};
use super::krylov::Work;
use super::newton::{Cycle, Problem};

use super::switching::Junction;
use super::{Connection, DEEP, Orbit};
use crate::{DynamicsError, bad_input};
use dde_core::Model;
use dde_core::internal::Task;
use stability::internal::require;

use stability::{HopfPoint, Vary};
use std::f64::consts::TAU;

/// A branch ends once its period has grown by this factor.
const LONGEST_PERIOD: f64 = 100.0;

/// It has reached a saddle once the parameter has settled within the first fraction of its range,
/// or within the second if no further step succeeds.
const SETTLED: [f64; 2] = [1e-7, 1e-3];

/// The settings for following branches of orbits.
#[derive(Clone, Debug, PartialEq)]
pub struct Continuation {
    longest_step: f64,
    most_orbits: usize,
    pub(super) most_work: u64,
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
    family: Family,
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

    pub(super) fn first_step(&self) -> f64 {
        self.longest_step.min(0.01)
    }

    pub(super) fn check(&self, model: &Model, vary: &Vary) -> Result<(), DynamicsError> {
        require(&model.holding_over(&[vary.span(model)?])?, Task::Orbit)?;
        match (1e-6..=1.0).contains(&self.longest_step) {
            true => Ok(()),
            false => Err(bad_input(format!(
                "the longest step is {}, but must lie between 1e-6 and 1",
                self.longest_step
            ))),
        }
    }

    /// Follows an orbit of `model` from the model's own value of the parameter: first down to the
    /// start of the range, then up to its end.
    pub fn from_orbit(
        &self,
        model: &Model,
        vary: &Vary,
        orbit: &Orbit,
    ) -> Result<Vec<Family>, DynamicsError> {
        self.check(model, vary)?;
        let (span, value) = (vary.span(model)?, model.parameter(vary.name())?);
        if !(span.low..=span.high).contains(&value) {
            return Err(bad_input(format!("{} = {value} lies outside the range", vary.name())));
        }
        let model = &model.holding_over(&[span])?;
        if model.period().is_some() {
            super::forced::checked_period(
                &model.with_index(span.index, 0.618 * span.low + 0.382 * span.high),
            )?;
        }
        let parameter = Some((span.index, span.high - span.low));
        let fewest_pieces = if model.period().is_some() { orbit.mesh_pieces() * 2 / 3 } else { 0 };
        let cycle = Cycle { value, ..orbit.cycle.clone() };
        let problem = Problem { parameter, fewest_pieces, ..orbit.problem_in(model) }
            .fitted_to(&cycle)
            .into_owned();
        let failed = || DynamicsError::NotConverged("Newton's method for the periodic orbit");
        let solved = problem.solve(&cycle, None).ok_or_else(failed)?;
        let mut families = Vec::new();
        for (direction, _) in
            [(-1.0, span.low), (1.0, span.high)].into_iter().filter(|way| way.1 != value)
        {
            let problem = Problem { work: Work::up_to(self.most_work), ..problem.clone() };
            let along = Cycle { value: direction, ..cycle.plus(&cycle, -1.0) };
            let tangent = problem.tangent(&solved, &along).ok_or_else(failed)?;
            let here = Foothold { problem, tangent, cycle: solved.cycle.clone() };
            families.push(self.follow(here, Some((value, orbit.clone())), vary, &[], &[]));
            if families[0].end == BranchEnd::Closed {
                break;
            }
        }
        Ok(families)
    }

    /// Follows the orbits from a Hopf point of `model` in the parameter of `vary`.
    pub fn from_hopf(
        &self,
        model: &Model,
        vary: &Vary,
        hopf: &HopfPoint,
    ) -> Result<OrbitBranch, DynamicsError> {
        self.check(model, vary)?;
        model.check_state(&hopf.state)?;
        if hopf.eigenvector.is_empty() {
            return Err(DynamicsError::NoOrbit(format!(
                "the Hopf point at {} is multiple or resonant",
                hopf.value
            )));
        }
        let index = vary.index(model)?;
        let model = &model.with_index(index, hopf.value).holding_over(&[vary.span(model)?])?;
        let problem = |scales, logarithms| Problem {
            work: Work::up_to(self.most_work),
            parameter: Some((index, vary.high() - vary.low())),
            ..Problem::in_logarithms(model, logarithms, scales)
        };
        let mut scales = model.scales_at(&hopf.state);
        let marks = model.logarithms_at(&hopf.state);
        // A population is measured by its own size, which may be far below that of the equations.
        (0..marks.len()).filter(|&i| marks[i]).for_each(|i| scales[i] = hopf.state[i]);
        let branch = |family| Ok(OrbitBranch { start: hopf.clone(), family });
        let plain = self.follow(
            Foothold::at_hopf(problem(scales.clone(), Vec::new()), hopf),
            None,
            vary,
            &marks,
            &[],
        );
        if !plain.orbits.last().is_some_and(|last| is_deep(&last.1, &marks)) {
            return branch(plain);
        }
        scales.iter_mut().zip(&marks).filter(|pair| *pair.1).for_each(|(scale, _)| *scale = 1.0);
        let here = Foothold::at_hopf(problem(scales, marks), hopf);
        branch(self.follow(here, None, vary, &[], &[]))
    }

    /// Stops early at an orbit on which one of the `watched` states is deep. A branch that starts at
    /// a fork has the `junctions` of its parent.
    pub(super) fn follow(
        &self,
        mut here: Foothold,
        origin: Option<(f64, Orbit)>,
        vary: &Vary,
        watched: &[bool],
        junctions: &[Junction],
    ) -> Family {
        let mut branch = Family::new(origin, BranchEnd::Limit);
        let (first_period, is_free) = (here.cycle.period, !here.problem.is_forced());
        let first_step = self.first_step();
        let mut length = first_step;
        while branch.orbits.len() < self.most_orbits {
            if here.problem.work.is_used_up() {
                return branch.ending(BranchEnd::Budget);
            }
            let is_at_fork = branch.orbits.is_empty() && !junctions.is_empty();
            let Some(Stride { next, orbit, iterations, is_last }) =
                here.step(length, vary, is_at_fork)
            else {
                length *= 0.4;
                if length < 0.1 * first_step && branch.connect(&here, SETTLED[1]) {
                    return branch;
                }
                if length < 1e-6 * first_step {
                    let jumps = here
                        .problem
                        .refuse_jumps(&here.cycle.moved(&here.tangent, first_step))
                        .is_err();
                    return branch.ending(if jumps { BranchEnd::Jump } else { BranchEnd::Stuck });
                }
                continue;
            };
            let (taken, (size, growth)) = (here.distance_to(&next.cycle), next.amplitude());
            if let Some(junction) =
                junctions.iter().find(|junction| !is_at_fork && junction.turns(&here, &next, taken))
            {
                branch.rejoins = Some(junction.value);
                return branch.ending(BranchEnd::Parent);
            }
            branch.find_events(&here, &next, &orbit, taken);
            // A bifurcation may have gone unlocated, so the step does not count.
            if here.problem.work.is_used_up() {
                branch.events.retain(|event| event.position < branch.orbits.len());
                continue;
            }
            let (has_sunk, closes) = (is_deep(&orbit, watched), branch.closes(&here, &next, taken));
            branch.orbits.push((next.cycle.value, orbit));
            branch.footholds.push((std::mem::replace(&mut here, next), taken));
            let endings = [
                (is_last, BranchEnd::Range),
                (has_sunk, BranchEnd::Stuck),
                (closes, BranchEnd::Closed),
                (is_free && growth < -0.5 && size < 0.5 * first_step, BranchEnd::Hopf),
                (
                    is_free && here.cycle.period > LONGEST_PERIOD * first_period,
                    BranchEnd::LongPeriod,
                ),
            ];
            if let Some(&(_, end)) = endings.iter().find(|ending| ending.0) {
                return branch.ending(end);
            }
            if branch.connect(&here, SETTLED[0]) {
                return branch;
            }
            length = (length * if iterations <= 4 { 1.5 } else { 0.9 }).min(self.longest_step);
            // A step through zero amplitude would come out on the same branch, shifted in phase.
            length =
                if is_free && growth < 0.0 { length.min(-0.7 * size / growth) } else { length };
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

impl Family {
    fn ending(self, end: BranchEnd) -> Self {
        Self { end, ..self }
    }

    /// Ends it at its saddles, if the parameter has settled within this fraction of its range.
    fn connect(&mut self, here: &Foothold, fraction: f64) -> bool {
        let range = here.problem.parameter.map_or(0.0, |free| free.1);
        let tolerance = fraction * range.max(0.01 * here.cycle.value.abs());
        self.connection = (!here.problem.is_forced())
            .then(|| Connection::of(&here.problem, &self.orbits, tolerance))
            .flatten();
        if let Some(connection) = &self.connection {
            self.end = if connection.saddles.len() > 1 {
                BranchEnd::Heteroclinic
            } else {
                BranchEnd::Homoclinic
            };
        }
        self.connection.is_some()
    }

    /// Whether a step of this length passes the orbit that it started from.
    fn closes(&self, from: &Foothold, to: &Foothold, length: f64) -> bool {
        let Some((value, origin)) = &self.origin else { return false };
        let [before, after] = [from, to].map(|end| end.cycle.value - value);
        let is_origin = |orbit: Orbit| {
            let agree = |(a, b): (&(f64, f64), &(f64, f64))| {
                (a.1 - b.1).abs() <= 1e-5 * (b.0.abs() + b.1.abs())
            };
            (orbit.period() / origin.period() - 1.0).abs() < 1e-6
                && orbit.ranges.iter().zip(&origin.ranges).all(agree)
        };
        let passed = (before * after < 0.0).then(|| {
            from.locate([(0.0, before), (length, after)], |solved| Some(solved.cycle.value - value))
        });
        passed.flatten().and_then(|solved| from.orbit(&solved)).is_some_and(is_origin)
    }
}

impl OrbitBranch {
    /// The Hopf point that it starts from.
    pub fn start(&self) -> &HopfPoint {
        &self.start
    }

    /// The orbits in the order they were met, each with its parameter value.
    pub fn orbits(&self) -> &[(f64, Orbit)] {
        &self.family.orbits
    }

    /// The folds, period doublings and torus points, in the order they were met.
    pub fn events(&self) -> &[CycleEvent] {
        &self.family.events
    }

    /// Why it ends.
    pub fn end(&self) -> BranchEnd {
        self.family.end
    }

    /// Which of these Hopf points it ends at.
    pub fn ends_at(&self, points: &[HopfPoint]) -> Option<usize> {
        let (value, last) = self.orbits().last().filter(|_| self.end() == BranchEnd::Hopf)?;
        let range = self.family.footholds[0].0.problem.parameter?.1;
        let miss = |hopf: &HopfPoint| {
            (hopf.value - value).abs() / range + (hopf.omega * last.period() / TAU - 1.0).abs()
        };
        (0..points.len())
            .filter(|&i| miss(&points[i]) < 0.02)
            .min_by(|&i, &j| miss(&points[i]).total_cmp(&miss(&points[j])))
    }

    /// The orbits of the branch at a value of the parameter, refined like a single orbit.
    pub fn orbits_at(&self, value: f64) -> Result<Vec<Orbit>, DynamicsError> {
        self.family.orbits_at(value)
    }

    /// The same without its Hopf point.
    pub fn family(&self) -> &Family {
        &self.family
    }
}
