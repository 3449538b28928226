//! Branches of periodic orbits, by pseudo-arclength continuation from a Hopf point.

use super::Orbit;
use super::newton::{Cycle, Problem, Solved};
use super::profile::{MOST_PIECES, Profile, uniform_mesh};
use crate::{DynamicsError, bad_input, require_smooth};
use dde_core::Model;
use dde_core::internal::find_root;
use num_complex::Complex64;
use stability::internal::state_scales;
use stability::{HopfPoint, Vary};
use std::f64::consts::TAU;
use std::fmt;

/// The relative error that the mesh is adapted to.
const TOLERANCE: f64 = 1e-9;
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
}

impl fmt::Display for BranchEnd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Range => "reaches the end of the range",
            Self::Hopf => "returns to a Hopf point",
            Self::LongPeriod => "grows a hundredfold in period",
            Self::Limit => "reaches the limit on the number of orbits",
            Self::Stuck => "could not be followed further",
        })
    }
}

/// The settings for following branches of orbits.
#[derive(Clone, Debug, PartialEq)]
pub struct Continuation {
    longest_step: f64,
    most_orbits: usize,
}

impl Default for Continuation {
    fn default() -> Self {
        Self { longest_step: 0.06, most_orbits: 300 }
    }
}

/// A point of a branch, from which it can be followed.
#[derive(Clone, Debug)]
struct Foothold {
    problem: Problem,
    cycle: Cycle,
    tangent: Cycle,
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

impl Foothold {
    /// Solves from a guess, on a mesh that is adapted until it meets the tolerance. Without
    /// `across` the parameter stays as it is.
    fn correct(&self, mut guess: Cycle, across: bool) -> Option<Solved> {
        for _ in 0..4 {
            guess = guess.on(&guess.profile.adapted_mesh(&self.problem.scales, TOLERANCE, 0));
            let normal = across.then(|| self.tangent.on(&guess.profile.mesh));
            let solved = self.problem.solve(&guess, normal.as_ref())?;
            if solved.cycle.profile.error(&self.problem.scales) < 5.0 * TOLERANCE {
                return Some(solved);
            }
            guess = Some(solved.cycle).filter(|cycle| cycle.profile.pieces() < MOST_PIECES)?;
        }
        None
    }

    fn ahead(&self, length: f64) -> Option<Solved> {
        self.correct(self.cycle.moved(&self.tangent, length), true)
    }

    fn orbit(&self, solved: &Solved) -> Option<Orbit> {
        Orbit::new(&self.problem, solved, solved.cycle.profile.error(&self.problem.scales)).ok()
    }

    /// The solution between two lengths ahead at which `test` changes sign. At a branch point
    /// Newton's method fails, so this is the nearest one that could be computed.
    fn locate(
        &self,
        ends: [(f64, f64); 2],
        test: impl Fn(&Solved) -> Option<f64>,
    ) -> Option<Solved> {
        let mut best: Option<(f64, Solved)> = None;
        let value = |length: f64| {
            let attempt = |shift: f64| {
                self.ahead(length + shift * ends[1].0)
                    .and_then(|solved| Some((test(&solved)?, solved)))
            };
            let exact = attempt(0.0);
            let value = exact.as_ref().map_or(0.0, |found| found.0);
            let found = exact.or_else(|| [1e-6, 1e-4, 1e-2].into_iter().find_map(attempt));
            best =
                best.take().into_iter().chain(found).min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
            value
        };
        find_root(value, ends[0], ends[1], 1e-9 * ends[1].0);
        best.map(|best| best.1)
    }

    /// The solution within the step of this length at which the parameter is `value`.
    fn at_value(&self, length: f64, reached: f64, value: f64) -> Option<Solved> {
        let near = self
            .locate([(0.0, self.cycle.value - value), (length, reached - value)], |solved| {
                Some(solved.cycle.value - value)
            });
        let guess = near.map_or_else(
            || {
                self.cycle.moved(
                    &self.tangent,
                    length * (value - self.cycle.value) / (reached - self.cycle.value),
                )
            },
            |near| near.cycle,
        );
        self.correct(Cycle { value, ..guess }, false)
    }

    /// The size of the oscillation, and its derivative along the branch.
    fn amplitude(&self) -> (f64, f64) {
        let (swing, scales) = (self.cycle.profile.oscillation(), &self.problem.scales);
        let size = swing.inner(&swing, scales).sqrt();
        (size, swing.inner(&self.tangent.profile, scales) / size)
    }

    /// One step, cut at an end of the range; the flag says whether it was.
    fn step(&self, length: f64, vary: &Vary) -> Option<(Self, Orbit, usize, bool)> {
        let predicted = self.cycle.moved(&self.tangent, length);
        let inside = |value: f64| value.clamp(vary.low(), vary.high());
        let mut solved = match inside(predicted.value) {
            // Past a bound the equations may not exist, as with a negative delay.
            bound if bound != predicted.value => {
                let guess = self
                    .cycle
                    .moved(&self.tangent, (bound - self.cycle.value) / self.tangent.value);
                self.correct(Cycle { value: bound, ..guess }, false)?
            }
            _ => self.ahead(length)?,
        };
        if inside(solved.cycle.value) != solved.cycle.value {
            solved = self.at_value(length, solved.cycle.value, inside(solved.cycle.value))?;
        }
        let previous = self.tangent.on(&solved.cycle.profile.mesh);
        let tangent = self.problem.tangent(&solved, &previous)?;
        (self.problem.inner(&tangent, &previous) > 0.96).then_some(())?;
        let orbit = self.orbit(&solved).filter(|orbit| {
            orbit.multiplier_error()
                < 1e-3 * orbit.others.first().map_or(1.0, |m| m.norm().max(1.0))
        })?;
        let mut problem = self.problem.clone();
        problem.cover(&solved.cycle.profile);
        let is_last = [vary.low(), vary.high()].contains(&solved.cycle.value);
        Some((
            Self { tangent: problem.normalized(tangent), problem, cycle: solved.cycle },
            orbit,
            solved.iterations,
            is_last,
        ))
    }

    /// How far along the tangent another point lies.
    fn distance_to(&self, other: &Cycle) -> f64 {
        let mut chord = other
            .on(&self.cycle.profile.mesh)
            .moved(&Cycle { period: 0.0, ..self.cycle.clone() }, -1.0);
        chord.period = (other.period / self.cycle.period).ln();
        self.problem.inner(&chord, &self.tangent)
    }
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
        let (n, parameter) =
            (hopf.state.len(), Some((vary.index(model)?, vary.high() - vary.low())));
        let problem =
            Problem { model: model.clone(), parameter, scales: state_scales(model, &hopf.state) };
        let wave =
            |s: f64| hopf.eigenvector.iter().map(|q| (q * Complex64::cis(TAU * s)).re).collect();
        let tangent = problem.normalized(Cycle {
            profile: Profile::sampled(uniform_mesh(12), n, wave),
            period: 0.0,
            value: 0.0,
        });
        let profile = Profile::sampled(uniform_mesh(12), n, |_| hopf.state.clone());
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
            branch.orbits.push((next.cycle.value, orbit));
            branch.footholds.push((std::mem::replace(&mut here, next), taken));
            let endings = [
                (is_last, BranchEnd::Range),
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
        Ok(branch)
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
