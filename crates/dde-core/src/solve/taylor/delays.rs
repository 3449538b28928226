//! The series of the delayed values over a step.

use crate::model::Read;
use crate::solve::control::Tolerance;
use crate::solve::past::{Past, Span, value_about};
use dde_math::Packed;

/// The states before the first stored step.
pub(in crate::solve) trait Early<V> {
    /// Writes the series of a state over `span`, and returns its error there in tolerances.
    fn series(&mut self, state: usize, span: Span, tolerance: &Tolerance<V>, out: &mut [V]) -> V;
}

/// The reads that share a lag, and so a search through the past.
struct Group {
    lag: f64,
    /// The slot and the state of each.
    reads: Vec<(usize, usize)>,
    /// The segment in which the last search ended.
    cursor: usize,
}

pub(super) struct Delays {
    groups: Vec<Group>,
}

impl Delays {
    pub(super) fn new(reads: &[Read], lags: &[f64]) -> Self {
        let mut slots = Vec::from_iter((0..reads.len()).filter(|&slot| lags[slot] > 0.0));
        slots.sort_by(|&a, &b| lags[a].total_cmp(&lags[b]));
        let groups = slots.chunk_by(|&a, &b| lags[a] == lags[b]).map(|slots| Group {
            lag: lags[slots[0]],
            reads: slots.iter().map(|&slot| (slot, reads[slot].state)).collect(),
            cursor: 0,
        });
        Self { groups: groups.collect() }
    }

    /// Writes the polynomial of each read, and returns their error in tolerances.
    #[inline(always)]
    pub(super) fn fetch<V: Packed>(
        &mut self,
        early: &mut impl Early<V>,
        past: &Past<V>,
        span: Span,
        tolerance: &Tolerance<V>,
        out: &mut [V],
    ) -> V {
        let (terms, mut error) = (past.terms(), V::literal(0.0));
        for group in &mut self.groups {
            let span = Span { start: span.start - group.lag, ..span };
            group.cursor += 1;
            if !past.has_extent(group.cursor, span) {
                error = error.worse(group.fetch_anywhere(early, past, span, tolerance, out));
                continue;
            }
            let (stored, _) = past.segment(group.cursor, span.start);
            for &(slot, state) in &group.reads {
                out[slot * terms..][..terms].copy_from_slice(&stored[state * terms..][..terms]);
            }
        }
        error
    }
}

impl Group {
    /// Expands one stored polynomial over `span`. Where that covers others too, it is compared with
    /// them at the ends, where it is furthest from its own node.
    #[inline(never)]
    fn fetch_anywhere<V: Packed>(
        &mut self,
        early: &mut impl Early<V>,
        past: &Past<V>,
        span: Span,
        tolerance: &Tolerance<V>,
        out: &mut [V],
    ) -> V {
        let (terms, mut error) = (past.terms(), V::literal(0.0));
        let [start, middle, end] = [0.0, 0.5, 1.0].map(|node| span.moment(node, 0.0));
        if middle.side < past.start_of(0) {
            for &(slot, state) in &self.reads {
                let out = &mut out[slot * terms..][..terms];
                error = error.worse(early.series(state, span, tolerance, out));
            }
            return error;
        }
        let first = past.locate_near(self.cursor.saturating_sub(2), start.side);
        let last = past.locate_near(first, end.side);
        let mut nearest = past.locate_near(first, middle.side);
        if nearest < last && past.start_of(nearest + 1) + past.start_of(nearest) < 2.0 * middle.time
        {
            nearest += 1;
        }
        self.cursor = last;
        let (stored, offset) = past.segment(nearest, span.start);
        let stretch = span.length * past.inverse_length(nearest);
        let is_aligned = past.has_extent(nearest, span);
        for &(slot, state) in &self.reads {
            let polynomial = &mut out[slot * terms..][..terms];
            polynomial.copy_from_slice(&stored[state * terms..][..terms]);
            if is_aligned {
                continue;
            }
            substitute(polynomial, offset, stretch);
            for (segment, theta, time) in [(first, 0.0, start.time), (last, 1.0, end.time)] {
                if segment != nearest {
                    let value = past.value(segment, state, false, time);
                    let distance = (value_about(polynomial, 0.0, theta) - value).magnitude();
                    error = error.worse(distance * tolerance.weight(state, value.magnitude()));
                }
            }
        }
        error
    }
}

/// Turns `p(θ)` into `p(offset + stretch · θ)`.
#[inline(always)]
fn substitute<V: Packed>(polynomial: &mut [V], offset: f64, stretch: f64) {
    // Horner's rule with polynomials, in which the products of a pass do not wait for each other.
    let degree = polynomial.len() - 1;
    for lowest in (0..degree).rev() {
        for power in lowest..degree {
            polynomial[power] = polynomial[power] + polynomial[power + 1] * offset;
        }
    }
    let mut scale = 1.0;
    for coefficient in &mut polynomial[1..] {
        scale *= stretch;
        *coefficient = *coefficient * scale;
    }
}
