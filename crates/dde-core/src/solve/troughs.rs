//! Keeps populations accurate while they are small, or notes that they were not.
//!
//! A population that comes back from 10⁻³⁰ does so at a time that depends on every digit of the
//! trough. So once one has fallen well below its peak, its absolute tolerance shrinks with it, and
//! below the default tolerance the run turns to its logarithm.

use super::control::Tolerance;
use super::{Solver, Warning};
use crate::Model;

/// A state is looked at once it has fallen below this fraction of its peak.
const LOW: f64 = 1e-3;
/// A state that starts at zero must first rise to this many absolute tolerances.
const RESOLVED: f64 = 1e3;
/// The absolute tolerance of a followed state, as a fraction of its relative one.
const MARGIN: f64 = 1e-3;
/// A state that loses more than this factor in one step was cut down, and is not decaying.
const ABRUPT: f64 = 100.0;
/// A step may take a population below zero by this many tolerances.
const OVERSHOOT: f64 = 10.0;
/// Below this a state cannot be followed without its logarithm.
const SMALLEST: f64 = 1e-280;

/// What a run does about small populations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Care {
    /// It keeps its tolerance and its form, and warns.
    Warn,
    /// It shrinks their absolute tolerance, and then turns to logarithms.
    Follow,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// It has not fallen far.
    High,
    /// Its absolute tolerance follows it.
    Followed,
    /// It gets a warning if it sinks below its absolute tolerance.
    Exposed,
    /// It has sunk into the rounding error of its source, and gets a warning if it comes back.
    InNoise,
    /// It is no population, has its warning, or is a logarithm.
    Done,
}

#[derive(Clone)]
struct Track {
    stage: Stage,
    /// The level below which the stage has something to do.
    alarm: f64,
    /// The greatest value.
    peak: f64,
    /// The greatest magnitude.
    extent: f64,
    /// The same from before its logarithm was taken.
    plain_extent: f64,
    /// The absolute tolerance that the run started with.
    atol: f64,
    /// The least absolute tolerance that rounding errors allow.
    floor: f64,
    /// Whether it can grow again by itself, once that has been asked.
    can_recover: Option<bool>,
    /// The value after the last step, while it is followed.
    last: f64,
    /// Whether its logarithm may be taken.
    has_logarithm: bool,
}

impl Track {
    /// A level that the errors of a run cannot explain.
    fn far_below_zero(&self) -> f64 {
        -(LOW * self.extent).max(RESOLVED * self.atol)
    }
}

#[derive(Clone)]
pub(super) struct Troughs {
    model: Model,
    care: Care,
    rtol: f64,
    tracks: Vec<Track>,
    /// The states that lost their accuracy, and when.
    sunk: Vec<(usize, f64)>,
    /// Whether a population is decaying below its first absolute tolerance.
    pub(super) wants_logarithms: bool,
    /// Whether the proofs of the signs, which are about a start at time 0, hold for this run.
    has_proofs: bool,
    /// The first proved population that has fallen far below zero, and when.
    pub(super) negative: Option<(usize, f64)>,
}

impl Troughs {
    pub(super) fn new(
        model: &Model,
        care: Care,
        solver: &Solver,
        start: &[f64],
        atols: &[f64],
    ) -> Self {
        let track = |(&x, &atol): (&f64, &f64)| Track {
            stage: Stage::High,
            alarm: if x > 0.0 { (LOW * x).max(atol) } else { f64::NEG_INFINITY },
            peak: x,
            extent: x.abs(),
            plain_extent: x.abs(),
            atol,
            floor: 0.0,
            can_recover: None,
            last: x,
            has_logarithm: true,
        };
        let mut tracks: Vec<Track> = start.iter().zip(atols).map(track).collect();
        // A reset could give zero, or something that a float cannot hold.
        for event in &model.code.form.events {
            event.states.iter().for_each(|set| tracks[set.0].has_logarithm = false);
        }
        Self {
            model: model.clone(),
            care,
            rtol: solver.rtol,
            tracks,
            sunk: Vec::new(),
            wants_logarithms: false,
            has_proofs: solver.start == 0.0
                || (0..start.len()).all(|i| model.has_constant_history(i)),
            negative: None,
        }
    }

    fn is_proved(&self, state: usize) -> bool {
        // The proof knows nothing of the jumps that a run adds to derivatives, which count as signed.
        let is_signed = self.model.code.form.positive.as_ref().is_some_and(|all| !all[state]);
        self.has_proofs && !is_signed && self.model.populations().proved[state]
    }

    /// Whether a step between these two values takes a proved population below zero, by more than
    /// its error can. The step has then passed over a pole.
    #[inline]
    pub(super) fn overshoots_zero(
        &self,
        state: usize,
        [from, to]: [f64; 2],
        tolerance: &Tolerance<f64>,
    ) -> bool {
        to < 0.0
            && from >= 0.0
            && -to * tolerance.weight(state, from) > OVERSHOOT
            && self.is_proved(state)
    }

    /// Takes note of the state after a step, and adapts the absolute tolerances to it. Returns
    /// whether any may have changed.
    #[inline]
    pub(super) fn note(
        &mut self,
        t: f64,
        state: impl Iterator<Item = f64>,
        atols: &mut [f64],
    ) -> bool {
        let mut has_acted = false;
        for (i, x) in state.enumerate() {
            let track = &mut self.tracks[i];
            track.extent = if x.abs() > track.extent { x.abs() } else { track.extent };
            if x < track.alarm {
                self.act(i, t, x, &mut atols[i]);
                has_acted = true;
            } else if x > track.peak && x > RESOLVED * track.atol {
                if track.stage == Stage::High {
                    track.peak = x;
                    track.alarm = LOW * x;
                } else if track.stage == Stage::InNoise {
                    self.give_up(i, t, &mut atols[i]);
                }
            }
        }
        has_acted
    }

    #[cold]
    fn act(&mut self, state: usize, t: f64, x: f64, atol: &mut f64) {
        if x < self.tracks[state].far_below_zero() && self.is_proved(state) {
            self.negative.get_or_insert((state, t));
            return self.enter(state, Stage::Done);
        }
        if self.tracks[state].stage == Stage::High {
            let stage = self.stage_when_low(state);
            if stage == Stage::Followed {
                self.tracks[state].has_logarithm &= self.model.populations().has_logarithm[state];
            }
            self.enter(state, stage);
        }
        let track = &mut self.tracks[state];
        // The steps that hold a negative value have no logarithm.
        track.has_logarithm &= x >= -track.atol;
        match track.stage {
            Stage::Exposed if x < track.atol => self.give_up(state, t, atol),
            // It has truly reached zero, and may rise again.
            Stage::Followed if x <= 0.0 => {
                *atol = track.atol;
                self.enter(state, Stage::High);
            }
            Stage::Followed if x < SMALLEST => self.give_up(state, t, atol),
            Stage::Followed if x < track.floor => {
                *atol = track.atol;
                self.enter(state, Stage::InNoise);
            }
            Stage::Followed => {
                *atol = track.atol.min((MARGIN * self.rtol * x).max(track.floor));
                let is_decaying = x < track.last && track.last < ABRUPT * x;
                self.wants_logarithms |= x < track.atol && is_decaying && track.has_logarithm;
                track.last = x;
            }
            _ => {}
        }
    }

    fn stage_when_low(&self, state: usize) -> Stage {
        let declared = self.model.code.form.positive.as_ref().map(|all| all[state]);
        let is_strict = declared != Some(false) && self.model.populations().strict[state];
        match self.care {
            Care::Follow if is_strict => Stage::Followed,
            _ if is_strict || declared == Some(true) => Stage::Exposed,
            _ => Stage::Done,
        }
    }

    fn enter(&mut self, state: usize, stage: Stage) {
        let is_watched = stage == Stage::High && self.is_proved(state);
        let track = &mut self.tracks[state];
        track.stage = stage;
        track.alarm = match stage {
            Stage::Followed => f64::INFINITY,
            Stage::Exposed => track.atol,
            Stage::High if is_watched => track.far_below_zero(),
            Stage::High | Stage::InNoise | Stage::Done => f64::NEG_INFINITY,
        };
        if matches!(stage, Stage::High | Stage::InNoise) {
            (track.peak, track.floor) = (0.0, 0.0);
        }
    }

    fn give_up(&mut self, state: usize, t: f64, atol: &mut f64) {
        let track = &mut self.tracks[state];
        *atol = track.atol;
        // A drug that washes out between doses loses digits that can never matter.
        if self.care == Care::Follow
            && !*track.can_recover.get_or_insert_with(|| self.model.can_amplify(state))
        {
            return self.enter(state, Stage::High);
        }
        self.sunk.push((state, t));
        self.enter(state, Stage::Done);
    }

    /// Keeps the absolute tolerance of a followed state at `floor` or above, and its logarithm out of
    /// use. Returns whether that raised the tolerance.
    pub(super) fn limit_tolerance(&mut self, state: usize, floor: f64, atol: &mut f64) -> bool {
        let track = &mut self.tracks[state];
        (track.floor, track.has_logarithm) = (floor.min(track.atol), false);
        std::mem::replace(atol, atol.max(track.floor)) < track.floor
    }

    /// Stops following the states that are below their first absolute tolerance, as no step could
    /// meet their own. Returns whether there were any.
    pub(super) fn abandon(&mut self, t: f64, atols: &mut [f64]) -> bool {
        let mut has_any = false;
        for (state, atol) in atols.iter_mut().enumerate() {
            let track = &mut self.tracks[state];
            if track.stage == Stage::Followed && track.last < track.atol {
                (track.has_logarithm, has_any) = (false, true);
                self.give_up(state, t, atol);
            }
        }
        has_any
    }

    /// Whether the state is followed, and its logarithm may be taken.
    pub(super) fn offers_logarithm(&self, state: usize) -> bool {
        self.tracks[state].stage == Stage::Followed && self.tracks[state].has_logarithm
    }

    /// The state is a logarithm from now on.
    pub(super) fn hand_over(&mut self, state: usize) {
        self.tracks[state].plain_extent = self.tracks[state].extent;
        self.enter(state, Stage::Done);
    }

    /// The state is plain again, with the value `x`. If it was `falling` too fast for its logarithm,
    /// it stays so. Returns its absolute tolerance.
    pub(super) fn take_back(&mut self, state: usize, x: f64, falling: bool) -> f64 {
        self.enter(state, Stage::Followed);
        let track = &mut self.tracks[state];
        (track.last, track.extent) = (x, track.plain_extent);
        track.has_logarithm = !falling;
        track.atol
    }

    /// The greatest value that a followed state has had.
    pub(super) fn peak_of_followed(&self, state: usize) -> Option<f64> {
        Some(&self.tracks[state]).filter(|track| track.stage == Stage::Followed).map(|t| t.peak)
    }

    /// `logarithms` marks the states to which the absolute tolerance does not apply.
    pub(super) fn warnings(&self, logarithms: &[bool]) -> Vec<Warning> {
        let name = |state: usize| self.model.state_names()[state].clone();
        let sunk = self.sunk.iter().map(|&(state, time)| Warning::BelowTolerance {
            state: name(state),
            time,
            atol: self.tracks[state].atol,
            has_logarithm: self.care == Care::Warn && self.model.populations().strict[state],
        });
        let unresolved = self.tracks.iter().enumerate().filter_map(|(state, track)| {
            let is_tiny = track.extent > 0.0 && track.extent < 10.0 * track.atol;
            // A point of a grid or a derivative is measured by the size of its whole state.
            let is_derived = self.model.code.form.scales.is_some();
            (is_tiny && !logarithms[state] && !is_derived)
                .then(|| Warning::Unresolved { state: name(state), atol: track.atol })
        });
        let negative =
            self.negative.map(|(state, time)| Warning::Negative { state: name(state), time });
        sunk.chain(unresolved).chain(negative).collect()
    }
}
