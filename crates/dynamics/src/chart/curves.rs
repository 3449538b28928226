//! Curves in two parameters on which an equilibrium has a root on the imaginary axis.

use super::crossing::Crossing;
use super::{CurveKind, Frame};
use dde_core::Model;
use dde_math::{Complex, Dual, Lu, find_root};
use stability::internal::{Curve, CurvePoint, Finish, Steady, Tracer, margin, snap_zeros};

/// On a logarithmic axis, neighbouring points of a curve differ by at most this factor.
const LONGEST_RATIO: f64 = 1.15;
/// A curve that cannot go on has reached a multiple root if ω², or the determinant's slope, has
/// fallen below this fraction of its usual size.
const MULTIPLE: f64 = 1e-3;

/// A point from which a curve is followed.
#[derive(Clone)]
pub(super) struct Seed {
    pub(super) kind: CurveKind,
    pub(super) mode: usize,
    /// Whether its root is multiple, as a symmetry makes it along a whole curve.
    pub(super) is_multiple: bool,
    /// The axis of the line on which it was found.
    pub(super) along: usize,
    pub(super) z: Vec<f64>,
}

impl Seed {
    /// A guess at the direction of its curve in the plane: across its line.
    fn direction(&self) -> [f64; 2] {
        [0, 1].map(|axis| f64::from(axis != self.along))
    }
}

/// The unknowns are the states, the two parameters, and on a Hopf curve `ω²`.
///
/// With `det Δ(iω) = E(ω²) + iω O(ω²)`, a fold has `E(0) = 0` and a Hopf point `E = O = 0`. The
/// Hopf curve therefore stays regular down to `ω² = 0`, which is its Bogdanov-Takens point.
#[derive(Clone)]
pub(super) struct Boundary<'a> {
    pub(super) model: &'a Model,
    pub(super) parameters: [usize; 2],
    pub(super) kind: CurveKind,
    pub(super) mode: usize,
    pub(super) is_multiple: bool,
    pub(super) tracer: Tracer,
    /// A rate that brings the determinant to order one.
    pub(super) rate: f64,
}

impl Curve for Boundary<'_> {
    fn residual(&self, z: &[f64]) -> Vec<f64> {
        let parts = self.determinant(z);
        [&self.steady(z).rates(), &parts[..1 + usize::from(self.kind == CurveKind::Hopf)]].concat()
    }

    fn columns(&self, z: &[f64]) -> Vec<Vec<f64>> {
        let mut columns = self.steady(z).columns(&self.parameters);
        columns.resize(z.len(), vec![0.0; self.states()]);
        let here = self.determinant(z);
        for (j, column) in columns.iter_mut().enumerate() {
            column.extend(
                &self.slopes(z, j, here, |z| self.determinant(z))[..z.len() - 1 - self.states()],
            );
        }
        columns
    }

    fn tidy(&self, z: &mut [f64], scales: &[f64]) {
        let mut at = self.steady(z);
        snap_zeros(&mut at, scales, 1e-13);
        z[..at.state.len()].copy_from_slice(&at.state);
    }
}

fn reversed(point: CurvePoint) -> CurvePoint {
    CurvePoint { tangent: point.tangent.iter().map(|t| -t).collect(), ..point }
}

impl<'a> Boundary<'a> {
    /// The curve through a seed.
    pub(super) fn new(
        model: &'a Model,
        Frame { ranges, parameters, .. }: Frame<'_>,
        seed: &Seed,
    ) -> Self {
        let Seed { kind, mode, is_multiple, ref z, .. } = *seed;
        let n = model.state_names().len();
        let mut scales =
            [model.scales_at(&z[..n]), ranges.map(|vary| vary.high() - vary.low()).into()].concat();
        let mut bounds =
            Vec::from_iter((n..).zip(ranges).map(|(i, vary)| (i, vary.low(), vary.high())));
        let rate = 1.0
            / crate::time_scale(
                &model.with_index(parameters[0], z[n]).with_index(parameters[1], z[n + 1]),
            );
        if kind == CurveKind::Hopf {
            scales.push(z[n + 2].max(rate * rate));
            bounds.push((n + 2, 0.0, f64::INFINITY));
        }
        let tracer = Tracer { scales, bounds, longest: 0.012 };
        Self { model, parameters, kind, mode, is_multiple, tracer, rate }
    }

    pub(super) fn states(&self) -> usize {
        self.model.state_names().len()
    }

    pub(super) fn model_at(&self, z: &[f64]) -> Model {
        let n = self.states();
        self.model.with_index(self.parameters[0], z[n]).with_index(self.parameters[1], z[n + 1])
    }

    pub(super) fn steady(&self, z: &[f64]) -> Steady<'a, f64> {
        let mut at = Steady { mode: self.mode, ..Steady::new(self.model, &z[..self.states()]) };
        self.parameters
            .iter()
            .zip(&z[self.states()..])
            .for_each(|(&index, &value)| at.parameters[index] = value);
        at
    }

    pub(super) fn omega(&self, z: &[f64]) -> f64 {
        z.get(self.states() + 2).map_or(0.0, |square| square.max(0.0).sqrt())
    }

    /// The derivatives by one unknown of a function that has the values `here`. They are differences,
    /// which steer Newton's method and do not affect the accuracy of its result.
    pub(super) fn slopes(
        &self,
        z: &[f64],
        j: usize,
        here: [f64; 2],
        function: impl Fn(&[f64]) -> [f64; 2],
    ) -> [f64; 2] {
        let scale = self.tracer.scales[j];
        let step = 3e-8 * scale.max(z[j].abs()).min(z[j].abs() + 0.01 * scale);
        let mut moved = z.to_vec();
        moved[j] += step;
        let there = function(&moved);
        [0, 1].map(|k| (there[k] - here[k]) / step)
    }

    /// `[E, O]`. At a tiny `ω` the imaginary part is a complex-step derivative, and stays accurate.
    /// For a multiple root the determinant is divided by its derivative, which makes the zero simple.
    pub(super) fn determinant(&self, z: &[f64]) -> [f64; 2] {
        let (n, omega) = (self.states(), self.omega(z).max(1e-20 * self.rate));
        let terms = self.steady(z).terms();
        let matrix = terms.reduced_matrix(Complex::imaginary(omega));
        let signed = |(pivot, swapped): (Complex<f64>, bool)| {
            pivot.scale(if swapped { -1.0 } else { 1.0 } / self.rate)
        };
        let value = match Lu::new(n, |i, j| matrix[i * n + j]) {
            Some(lu) if self.is_multiple => {
                let moving = terms
                    .map(Dual::fixed)
                    .reduced_matrix(Complex::new(Dual::seeded(0.0, true), Dual::fixed(omega)));
                let diagonal = |j: usize| {
                    let mut column: Vec<_> = moving[j..]
                        .iter()
                        .step_by(n)
                        .map(|x| Complex::new(x.re.slope, x.im.slope))
                        .collect();
                    lu.solve(&mut column);
                    column[j]
                };
                Complex::real(1.0 / self.rate) / (0..n).map(diagonal).sum()
            }
            Some(lu) => {
                lu.pivots().map(signed).fold(Complex::real(1.0), |product, pivot| product * pivot)
            }
            // Singular, unless an entry is NaN.
            None => matrix.iter().map(|entry| entry.scale(0.0)).sum(),
        };
        [value.re, value.im * self.rate / omega]
    }

    /// Whether two branches of equilibria cross on it.
    pub(super) fn is_crossing(&self) -> bool {
        self.kind == CurveKind::ZeroRoot && !self.is_multiple
    }

    pub(super) fn between(&self, ends: &[CurvePoint], u: f64) -> CurvePoint {
        let n = self.states();
        if !self.is_crossing() {
            return self.tracer.between(self, &ends[0], &ends[1], u);
        }
        let crossing =
            Crossing::new(self, &ends[0].z, [n, n + 1].map(|i| ends[1].z[i] - ends[0].z[i]));
        self.tracer.between(&crossing, &ends[0], &ends[1], u)
    }

    /// The crossing on the line of a seed that lies only roughly there.
    pub(super) fn crossing_near(&self, seed: Seed) -> Option<Seed> {
        let crossing = Crossing::new(self, &seed.z, seed.direction());
        let held = self.tracer.axis(self.states() + 1 - seed.along);
        let z = self.tracer.correct(&crossing, &seed.z, &held)?.z;
        let is_inside =
            self.tracer.bounds.iter().all(|&(i, low, high)| (low..=high).contains(&z[i]));
        (is_inside && crossing.holds_at(&z) && self.tracer.distance(&seed.z, &z) < 0.05)
            .then_some(Seed { z, ..seed })
    }

    /// The whole curve through a seed, and whether it was followed to its ends.
    pub(super) fn trace(&self, seed: &Seed, positive: &[bool]) -> Option<(Vec<CurvePoint>, bool)> {
        if !self.is_crossing() {
            return self.trace_of(self, &seed.z, positive, |_| true);
        }
        let n = self.states();
        let crossing = Crossing::new(self, &seed.z, seed.direction());
        self.trace_of(&crossing, &seed.z, positive, |point| {
            let holds = crossing.holds_at(&point.z);
            crossing.move_to(&point.z, [point.tangent[n], point.tangent[n + 1]]);
            holds
        })
    }

    /// The same for any form of its equations. `reach` is told of each point, and says if it counts.
    fn trace_of(
        &self,
        curve: &impl Curve,
        z: &[f64],
        positive: &[bool],
        reach: impl Fn(&CurvePoint) -> bool,
    ) -> Option<(Vec<CurvePoint>, bool)> {
        let n = self.states();
        let start = (n..z.len()).chain(0..n).find_map(|i| {
            let point = self.tracer.correct(curve, z, &self.tracer.axis(i));
            point.filter(|point| self.tracer.distance(z, &point.z) < 1e-4)
        })?;
        let follow = |start: CurvePoint| {
            reach(&start);
            let (mut points, finish) = self.tracer.trace(curve, start, |points| {
                let last = &points[points.len() - 1];
                let sinks = |&i: &usize| {
                    positive[i] && z[i] >= 0.0 && last.z[i] < -1e-9 * self.tracer.scales[i]
                };
                if let Some(state) = (0..n).find(sinks) {
                    self.end_at_zero(points, state);
                    return true;
                }
                (!reach(last) || margin(&self.steady(&last.z)) < 0.0) && points.pop().is_some()
            });
            let has_ended = finish != Finish::Stuck || self.end_at_multiple_root(&mut points);
            (points, finish == Finish::Closed, has_ended)
        };
        let (ahead, is_closed, ends_ahead) = follow(start.clone());
        if is_closed {
            return Some((ahead, true));
        }
        let (behind, _, ends_behind) = follow(reversed(start));
        Some((
            behind.into_iter().skip(1).rev().map(reversed).chain(ahead).collect(),
            ends_ahead && ends_behind,
        ))
    }

    /// Moves the last point back to where a population is zero. Another curve usually crosses there,
    /// so it is interpolated from close by on both sides.
    fn end_at_zero(&self, points: &mut Vec<CurvePoint>, state: usize) {
        const ASIDE: f64 = 0.02;
        let zero = |ends: &[CurvePoint]| {
            let level = |u: f64| self.tracer.interpolate(&ends[0], &ends[1], u).z[state];
            find_root(level, (1.0, ends[1].z[state]), (0.0, ends[0].z[state]), 1e-15)
        };
        let ends = &points[points.len() - 2..];
        let sides = (ends[0].z[state] > 1e-9 * self.tracer.scales[state])
            .then(|| [-ASIDE, ASIDE].map(|aside| self.between(ends, zero(ends) + aside)));
        points.pop();
        if let Some(sides) = sides.filter(|sides| sides[0].z[state] * sides[1].z[state] < 0.0) {
            let mut end = self.tracer.interpolate(&sides[0], &sides[1], zero(&sides));
            end.z[state] = 0.0;
            points.push(end);
        }
    }

    /// Whether a Hopf curve that cannot go on has run into a multiple root. At zero it gets that end.
    fn end_at_multiple_root(&self, points: &mut Vec<CurvePoint>) -> bool {
        let (square, last) = (self.states() + 2, points[points.len() - 1].clone());
        if self.kind != CurveKind::Hopf {
            return false;
        }
        if last.z[square] < MULTIPLE * self.tracer.scales[square] && last.tangent[square] < 0.0 {
            let length = -last.z[square] / last.tangent[square];
            let mut z: Vec<f64> =
                last.z.iter().zip(&last.tangent).map(|(z, t)| z + length * t).collect();
            z[square] = 0.0;
            points.push(CurvePoint { z, ..last });
            return true;
        }
        let slope = |point: &CurvePoint| {
            let [even, odd] =
                self.slopes(&point.z, square, self.determinant(&point.z), |z| self.determinant(z));
            even.hypot(odd)
        };
        slope(&last) < MULTIPLE * points.iter().map(slope).fold(0.0, f64::max)
    }

    /// The points, with more between them where a `logarithmic` parameter changes by a large factor.
    pub(super) fn refined(
        &self,
        points: Vec<CurvePoint>,
        logarithmic: [bool; 2],
    ) -> Vec<CurvePoint> {
        let mut refined = Vec::from_iter(points.first().cloned());
        for ends in points.windows(2) {
            let mut fractions = Vec::new();
            for axis in (0..2).filter(|&axis| logarithmic[axis]) {
                let [from, to] = [0, 1].map(|end| ends[end].z[self.states() + axis]);
                let parts = (to / from).log(LONGEST_RATIO).abs().ceil() as usize;
                let value = |part: usize| from * (to / from).powf(part as f64 / parts as f64);
                fractions.extend((1..parts).map(|part| (value(part) - from) / (to - from)));
            }
            fractions.sort_by(f64::total_cmp);
            refined.extend(fractions.into_iter().map(|u| self.between(ends, u)));
            refined.push(ends[1].clone());
        }
        refined
    }

    /// Whether the traced curve passes through `z`.
    pub(super) fn passes(&self, points: &[CurvePoint], z: &[f64]) -> bool {
        let distance = |a: &[f64], b: &[f64]| self.tracer.distance(a, b);
        points[0].z.len() == z.len()
            && (distance(&points[0].z, z) < 1e-6
                || points.windows(2).any(|ends| {
                    let (length, from) =
                        (distance(&ends[0].z, &ends[1].z), distance(&ends[0].z, z));
                    from < 1.05 * length
                        && from + distance(&ends[1].z, z) < 1.05 * length
                        && distance(&self.between(ends, from / length).z, z) < 0.02 * length
                }))
    }
}
