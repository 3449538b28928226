//! Tolerances and the choice of step length.

use dde_math::Packed;

/// The error that each state may gain in a step.
#[derive(Clone, Debug)]
pub(super) struct Tolerance<V> {
    pub(super) absolute: Vec<V>,
    pub(super) relative: Vec<f64>,
}

impl<V: Packed> Tolerance<V> {
    /// The inverse of the tolerance of a state of this size.
    #[inline(always)]
    pub(super) fn weight(&self, state: usize, size: V) -> V {
        V::literal(1.0) / (self.absolute[state] + size * self.relative[state])
    }
}

impl Tolerance<f64> {
    pub(super) fn set(&mut self, state: usize, (absolute, relative): (f64, f64)) {
        self.absolute[state] = absolute;
        self.relative[state] = relative;
    }
}

const ONE_IN_BITS: f64 = (1023_u64 << 52) as f64;
const OCTAVE_IN_BITS: f64 = (1_u64 << 52) as f64;

/// `log₂` to within 0.09, read off the bits: quick, and the same on every machine.
pub(super) fn rough_log2(x: f64) -> f64 {
    (x.to_bits() as i64 as f64 - ONE_IN_BITS) / OCTAVE_IN_BITS
}

pub(super) fn rough_exp2(x: f64) -> f64 {
    f64::from_bits((x * OCTAVE_IN_BITS + ONE_IN_BITS) as i64 as u64)
}

/// Chooses step lengths from error estimates.
#[derive(Clone, Debug)]
pub(super) struct Controller {
    /// The length to try next.
    pub(super) proposal: f64,
    /// `log₂` of the length that would just have met the tolerance in the last accepted step.
    ideal: Option<f64>,
    just_rejected: bool,
}

/// `log₂` of the fraction of the ideal length that is tried.
const SAFETY: f64 = -0.25;

impl Controller {
    pub(super) fn new(proposal: f64) -> Self {
        Self { proposal, ideal: None, just_rejected: false }
    }

    /// The end of the next step from `t`, which does not pass `limit`.
    #[inline]
    pub(super) fn next_end(&self, t: f64, limit: f64, shortest_lag: f64, longest: f64) -> f64 {
        let mut h = self.proposal.min(longest);
        // A step somewhat longer than a lag would cost several passes.
        if h > shortest_lag && h < 3.0 * shortest_lag {
            h = shortest_lag;
        }
        let remaining = limit - t;
        if remaining <= h * (1.0 + 1e-9) {
            limit
        } else if remaining < 4.0 * h {
            t + remaining / (remaining / h - 1e-9).ceil()
        } else {
            t + h
        }
    }

    /// Takes note of a step of length `h` whose error estimate, of the given order, passed.
    #[inline]
    pub(super) fn accept(&mut self, h: f64, error: f64, order: usize) {
        let length = rough_log2(h);
        let ideal = length - rough_log2(error.max(1e-12)) / order as f64;
        // An estimate can be small by chance, so growth is believed only in part; a falling
        // trend is followed ahead.
        let expected = match self.ideal.replace(ideal) {
            Some(last) if ideal > last + 2.0 => ideal - 1.0,
            Some(last) if ideal > last => 0.5 * (ideal + last),
            Some(last) => ideal - 0.25 * (last - ideal).min(1.0),
            None => ideal,
        };
        let most = if std::mem::take(&mut self.just_rejected) { 0.0 } else { 2.5 };
        let next = rough_exp2(length + (expected + SAFETY - length).clamp(-1.5, most));
        // A step that a breakpoint cut short says little against a longer one.
        let was_cut = h < 0.2 * self.proposal && error < 1e-3;
        self.proposal = if was_cut { next.max(self.proposal) } else { next };
    }

    /// Takes note of a step that failed.
    pub(super) fn reject(&mut self, h: f64, error: f64, order: usize) {
        let shrink =
            if error.is_finite() { SAFETY - rough_log2(error) / order as f64 } else { -2.0 };
        self.proposal = h * rough_exp2(shrink.max(-3.0));
        self.just_rejected = true;
    }
}

/// The absolute and the relative tolerance of a logarithm. An absolute error in it is a relative
/// error in the state.
pub(super) fn logarithmic_tolerance(rtol: f64) -> (f64, f64) {
    (rtol, 4.0 * f64::EPSILON)
}
