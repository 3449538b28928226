//! The solution so far, as one polynomial for each step and state.
//!
//! A polynomial is `c₀ + θ (c₁ + c₂ s + c₃ s² + …)` with `s = θ - centre`. It is exact at the
//! start of its step. Runge-Kutta methods have the centre ½, which keeps their coefficients small.

use crate::runge_kutta::DENSE_CENTRE;
pub(super) use crate::runge_kutta::value_about;
use dde_math::Packed;

/// The centre with which a polynomial is a Taylor series.
pub(super) const TAYLOR_CENTRE: f64 = 0.0;

/// The derivative with respect to `θ`.
#[inline(always)]
pub(super) fn slope_about<V: Packed>(coefficients: &[V], centre: f64, theta: f64) -> V {
    let (centred, last) = (theta - centre, coefficients.len() - 1);
    let (mut sum, mut slope) = (coefficients[last], V::literal(0.0));
    for power in (1..last).rev() {
        slope = slope * centred + sum;
        sum = sum * centred + coefficients[power];
    }
    sum + slope * theta
}

/// How far the derivative can differ from `c₁` within the step.
#[inline(always)]
pub(super) fn slope_change<V: Packed>(coefficients: &[V], centre: f64) -> V {
    // The slope of θ sᵏ is largest at θ = 1, where it is sᵏ + k sᵏ⁻¹.
    let (ratio, growth) = if centre == TAYLOR_CENTRE { (1.0, 1.0) } else { (0.5, 2.0) };
    let (mut bound, mut power, mut factor) = (V::literal(0.0), 1.0, 1.0);
    for coefficient in &coefficients[2..] {
        power *= ratio;
        factor += growth;
        bound = bound + coefficient.magnitude() * (power * factor);
    }
    bound
}

/// A time at which to read the solution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub(super) time: f64,
    /// A time close by that is clear of any jump. It picks the smooth piece to evaluate, so that
    /// rounding cannot put a read on the wrong side.
    pub(super) side: f64,
}

/// The extent of a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub(super) start: f64,
    pub(super) length: f64,
    /// Times this close are the same but for rounding.
    pub(super) blur: f64,
}

impl Span {
    /// The moment `lag` before the fraction `node` of the step.
    #[inline(always)]
    pub(super) fn moment(self, node: f64, lag: f64) -> Moment {
        self.moment_at(node * self.length, lag)
    }

    /// The moment `lag` before the point that lies `offset` into the step.
    #[inline(always)]
    pub(super) fn moment_at(self, offset: f64, lag: f64) -> Moment {
        let smaller = |a: f64, b: f64| if a < b { a } else { b };
        let margin = smaller(2.0 * self.blur, 0.5 * self.length);
        let inside = smaller(offset.larger(margin), self.length - margin);
        Moment { time: self.start - lag + offset, side: self.start - lag + inside }
    }

    /// Whether this lag reads the step itself.
    #[inline(always)]
    pub(super) fn overlaps(self, lag: f64) -> bool {
        lag < self.length - self.blur || lag == 0.0
    }
}

#[derive(Clone, Copy, Debug)]
struct Extent {
    start: f64,
    /// The inverse of the length that the polynomial was built for; an event may cut it shorter.
    inverse_length: f64,
}

/// Where a segment lies in time and among the coefficients.
#[derive(Clone, Copy)]
pub(super) struct Locator {
    offset: usize,
    extent: Extent,
}

impl Locator {
    /// Where its coefficients begin, and the `θ` of `time` in it.
    #[inline(always)]
    pub(super) fn place(&self, time: f64) -> (usize, f64) {
        (self.offset, (time - self.extent.start) * self.extent.inverse_length)
    }
}

/// The accepted segments, and after them at most one trial segment. The last one extends forever.
#[derive(Clone, Debug)]
pub(super) struct Past<V> {
    pub(super) centre: f64,
    terms: usize,
    stride: usize,
    accepted: usize,
    extents: Vec<Extent>,
    /// Those of the segments, and after them spare room.
    coefficients: Vec<V>,
}

impl<V: Packed> Past<V> {
    /// For the steps of a Runge-Kutta method.
    pub(super) fn new(states: usize, terms: usize) -> Self {
        Self::about(DENSE_CENTRE, states, terms)
    }

    pub(super) fn about(centre: f64, states: usize, terms: usize) -> Self {
        let (extents, coefficients) = (Vec::new(), Vec::new());
        Self { centre, terms, stride: states * terms, accepted: 0, extents, coefficients }
    }

    pub(super) fn terms(&self) -> usize {
        self.terms
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.coefficients[..]) + size_of_val(&self.extents[..])
    }

    #[inline(always)]
    pub(super) fn last(&self) -> usize {
        self.extents.len().saturating_sub(1)
    }

    /// Where a segment starts; infinity past the last.
    #[inline(always)]
    pub(super) fn start_of(&self, index: usize) -> f64 {
        self.extents.get(index).map_or(f64::INFINITY, |extent| extent.start)
    }

    pub(super) fn inverse_length(&self, index: usize) -> f64 {
        self.extents[index].inverse_length
    }

    /// Whether there is such a segment, and it was made for this very span.
    #[inline(always)]
    pub(super) fn has_extent(&self, index: usize, span: Span) -> bool {
        self.extents.get(index).is_some_and(|extent| {
            (extent.start - span.start).abs() <= span.blur.min(1e-6 * span.length)
                && extent.inverse_length == 1.0 / span.length
        })
    }

    /// The segment that holds `time`, or the first.
    pub(super) fn locate(&self, time: f64) -> usize {
        self.extents.partition_point(|extent| extent.start <= time).saturating_sub(1)
    }

    /// The same, quickly if it is `hint` or shortly after.
    #[inline(always)]
    pub(super) fn locate_near(&self, hint: usize, time: f64) -> usize {
        if self.start_of(hint) > time || self.start_of(hint + 4) <= time {
            return self.locate(time);
        }
        (1..4).fold(hint, |index, ahead| index + usize::from(self.start_of(hint + ahead) <= time))
    }

    #[inline(always)]
    pub(super) fn coefficients(&self) -> &[V] {
        &self.coefficients
    }

    #[inline(always)]
    pub(super) fn locator(&self, index: usize) -> Locator {
        Locator { offset: index * self.stride, extent: self.extents[index] }
    }

    /// A segment's coefficients for all states, and the `θ` of `time` in it.
    #[inline(always)]
    pub(super) fn segment(&self, index: usize, time: f64) -> (&[V], f64) {
        let (offset, theta) = self.locator(index).place(time);
        (&self.coefficients[offset..][..self.stride], theta)
    }

    /// A state, or its derivative if `rate`, from one segment.
    pub(super) fn value(&self, index: usize, state: usize, rate: bool, time: f64) -> V {
        let (segment, theta) = self.segment(index, time);
        let polynomial = &segment[state * self.terms..][..self.terms];
        match rate {
            false => value_about(polynomial, self.centre, theta),
            true => {
                slope_about(polynomial, self.centre, theta) * self.extents[index].inverse_length
            }
        }
    }

    #[inline(always)]
    pub(super) fn drop_trial(&mut self) {
        self.extents.truncate(self.accepted);
    }

    /// So many entries from where the next segment will lie.
    #[inline(always)]
    pub(super) fn room(&mut self, length: usize) -> &mut [V] {
        let start = self.accepted * self.stride;
        if self.coefficients.len() < start + length {
            self.grow(start + length);
        }
        &mut self.coefficients[start..][..length]
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        const SPARE_SEGMENTS: usize = 32;
        self.coefficients.resize(length + SPARE_SEGMENTS * self.stride, V::literal(0.0));
        self.extents.reserve(SPARE_SEGMENTS);
    }

    /// Makes what is in the room the trial segment.
    #[inline(always)]
    fn try_room(&mut self, span: Span) {
        self.drop_trial();
        self.extents.push(Extent { start: span.start, inverse_length: 1.0 / span.length });
    }

    /// Makes it an accepted segment.
    #[inline(always)]
    pub(super) fn accept_room(&mut self, span: Span) {
        self.try_room(span);
        self.accept();
    }

    #[inline(always)]
    pub(super) fn set_trial(&mut self, span: Span, coefficients: &[V]) {
        self.room(coefficients.len()).copy_from_slice(coefficients);
        self.try_room(span);
    }

    /// Adds an accepted segment.
    #[inline(always)]
    pub(super) fn push(&mut self, span: Span, coefficients: &[V]) {
        self.set_trial(span, coefficients);
        self.accept();
    }

    /// Makes the trial segment a straight line that rises by `h · slope`.
    pub(super) fn set_line(&mut self, span: Span, h: V, state: &[V], slope: &[V]) {
        let terms = self.terms;
        let room = self.room(self.stride);
        room.fill(V::literal(0.0));
        for (polynomial, (&x, &slope)) in room.chunks_exact_mut(terms).zip(state.iter().zip(slope))
        {
            polynomial[..2].copy_from_slice(&[x, h * slope]);
        }
        self.try_room(span);
    }

    #[inline(always)]
    pub(super) fn accept(&mut self) {
        self.accepted = self.extents.len();
    }

    /// Drops the segments that end before `time`, once they are at least half of all.
    #[inline]
    pub(super) fn forget_before(&mut self, time: f64) {
        let half = self.accepted / 2;
        if half >= 32 && self.start_of(half) < time {
            let count = self.locate(time).min(self.accepted - 1);
            self.coefficients.copy_within(count * self.stride..self.extents.len() * self.stride, 0);
            self.extents.drain(..count);
            self.accepted -= count;
        }
    }

    /// Applies a linear map of the state to everything stored.
    pub(super) fn transform(&mut self, map: &mut impl FnMut(&mut [V])) {
        let mut vector = Vec::new();
        for segment in self.coefficients.chunks_exact_mut(self.stride).take(self.extents.len()) {
            for term in 0..self.terms {
                vector.clear();
                vector.extend(segment[term..].iter().step_by(self.terms));
                map(&mut vector);
                segment[term..]
                    .iter_mut()
                    .step_by(self.terms)
                    .zip(&vector)
                    .for_each(|(to, x)| *to = *x);
            }
        }
    }
}
