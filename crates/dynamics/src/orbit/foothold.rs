//! Single steps along a branch of periodic orbits.

use super::Orbit;
use super::newton::{Cycle, Problem, Solved};
use super::profile::MOST_PIECES;
use dde_math::find_root;
use stability::Vary;

/// The relative error that the mesh is adapted to.
const TOLERANCE: f64 = 1e-9;

/// A point of a branch, from which it can be followed.
#[derive(Clone, Debug)]
pub(super) struct Foothold {
    pub(super) problem: Problem,
    pub(super) cycle: Cycle,
    pub(super) tangent: Cycle,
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

    pub(super) fn orbit(&self, solved: &Solved) -> Option<Orbit> {
        Orbit::new(&self.problem, solved, solved.cycle.profile.error(&self.problem.scales)).ok()
    }

    /// The solution between two lengths ahead at which `test` changes sign. At a branch point
    /// Newton's method fails, so this is the nearest one that could be computed.
    pub(super) fn locate(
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
    pub(super) fn amplitude(&self) -> (f64, f64) {
        let (swing, scales) = (self.cycle.profile.oscillation(), &self.problem.scales);
        let size = swing.inner(&swing, scales).sqrt();
        (size, swing.inner(&self.tangent.profile, scales) / size)
    }

    /// One step, cut at an end of the range; the flag says whether it was.
    pub(super) fn step(&self, length: f64, vary: &Vary) -> Option<(Self, Orbit, usize, bool)> {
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
    pub(super) fn distance_to(&self, other: &Cycle) -> f64 {
        let mut chord = other
            .on(&self.cycle.profile.mesh)
            .moved(&Cycle { period: 0.0, ..self.cycle.clone() }, -1.0);
        chord.period = (other.period / self.cycle.period).ln();
        self.problem.inner(&chord, &self.tangent)
    }
}
