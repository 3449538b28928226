//! Stores one period of a run as a profile, with a very steep ramp in place of each jump.

use crate::orbit::profile::{DEGREE, ELEMENT, Profile};
use dde_core::Step;

/// The relative error of the interpolation of a step.
pub(super) const TOLERANCE: f64 = 1e-10;
/// The number of times that a step may be halved to reach [`TOLERANCE`].
const MAX_HALVINGS: usize = 6;
/// The phase by which a ramp precedes its jump. It exceeds the rounding error of the time, so that
/// the profile has the new value at the time of an event.
const LEAD: f64 = 1e-10;
/// The width of a ramp, as a phase.
const RAMP: f64 = 1e-14;

/// A part of one step.
struct Piece {
    /// The phase at which the piece starts.
    start: f64,
    /// The state at each node, both ends included.
    values: [Vec<f64>; DEGREE + 1],
}

/// A collector of the steps in one period.
pub(super) struct Recorder {
    start: f64,
    period: f64,
    pieces: Vec<Piece>,
}

impl Recorder {
    /// Creates a collector for the period that begins at the time `start`.
    pub(super) fn new(start: f64, period: f64) -> Self {
        Self { start, period, pieces: Vec::new() }
    }

    /// Records a step, and returns the profile if the period is complete.
    pub(super) fn add(&mut self, step: &Step<'_>) -> Option<Profile> {
        let end = self.start + self.period;
        let (from, to) = (step.start().max(self.start), step.end().min(end));
        if to - from > 4.0 * LEAD * self.period {
            self.add_pieces(step, from, to, MAX_HALVINGS);
        }
        (step.end() >= end && !self.pieces.is_empty()).then(|| self.profile())
    }

    /// Records the part of `step` between two times, which may be halved `halvings` times.
    fn add_pieces(&mut self, step: &Step<'_>, from: f64, to: f64, halvings: usize) {
        /// The fraction of a piece at which its interpolation is tested, between two nodes.
        const TESTED: f64 = 0.57;
        let at = |fraction: f64| step.at(from + fraction * (to - from));
        let (values, weights) = (ELEMENT.nodes.map(at), ELEMENT.basis(TESTED).0);
        let is_accurate = at(TESTED).into_iter().enumerate().all(|(i, x)| {
            let interpolated: f64 = values.iter().zip(weights).map(|(own, w)| w * own[i]).sum();
            (interpolated - x).abs() <= TOLERANCE * x.abs()
        });
        if is_accurate || halvings == 0 || to - from < 8.0 * LEAD * self.period {
            self.pieces.push(Piece { start: (from - self.start) / self.period, values });
        } else {
            self.add_pieces(step, from, from.midpoint(to), halvings - 1);
            self.add_pieces(step, from.midpoint(to), to, halvings - 1);
        }
    }

    /// Joins the pieces into a periodic profile.
    fn profile(&self) -> Profile {
        let states = self.pieces[0].values[0].len();
        let mut profile = Profile { states, mesh: Vec::new(), values: Vec::new() };
        for (index, piece) in self.pieces.iter().enumerate() {
            profile.mesh.push(if index == 0 { 0.0 } else { piece.start });
            profile.values.extend(piece.values[..DEGREE].iter().flatten());
            let next = self.pieces.get(index + 1);
            let (left, right) = (&piece.values[DEGREE], &next.unwrap_or(&self.pieces[0]).values[0]);
            if left.iter().zip(right).any(|(a, b)| (a - b).abs() > TOLERANCE * a.abs()) {
                let end = next.map_or(1.0, |next| next.start);
                profile.mesh.extend([end - LEAD - RAMP, end - LEAD]);
                for x in &ELEMENT.nodes[..DEGREE] {
                    profile.values.extend(left.iter().zip(right).map(|(a, b)| a + x * (b - a)));
                }
                profile.values.extend(right.repeat(DEGREE));
            }
        }
        profile.mesh.push(1.0);
        profile
    }
}
