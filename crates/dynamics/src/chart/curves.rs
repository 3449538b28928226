//! Curves in two parameters on which an equilibrium has a root on the imaginary axis.

use super::{ChartCurve, ChartPoint, CurveKind, Frame, Landmark, LandmarkKind};
use dde_core::{Feature, Model};
use dde_math::{Complex, Lu, find_root};
use stability::internal::{Curve, CurvePoint, Finish, Steady, Tracer, margin};
use stability::{Criticality, HopfPoint};

/// On a logarithmic axis, neighbouring points of a curve differ by at most this factor.
const LONGEST_RATIO: f64 = 1.15;
/// A frequency below this fraction of the model's rate is the zero of a Bogdanov-Takens point.
const VANISHING_FREQUENCY: f64 = 1e-5;

/// A point from which a curve is followed.
pub(super) struct Seed {
    pub(super) kind: CurveKind,
    pub(super) mode: usize,
    pub(super) z: Vec<f64>,
}

/// The unknowns are the states, the two parameters, and on a Hopf curve `ω²`.
///
/// With `det Δ(iω) = E(ω²) + iω O(ω²)`, a fold has `E(0) = 0` and a Hopf point `E = O = 0`. The
/// Hopf curve therefore stays regular down to `ω² = 0`, which is its Bogdanov-Takens point.
#[derive(Clone)]
pub(super) struct Boundary<'a> {
    model: &'a Model,
    parameters: [usize; 2],
    pub(super) kind: CurveKind,
    pub(super) mode: usize,
    tracer: Tracer,
    /// A rate that brings the determinant to order one.
    rate: f64,
}

impl Curve for Boundary<'_> {
    fn residual(&self, z: &[f64]) -> Vec<f64> {
        let parts = self.determinant(z);
        [&self.steady(z).rates(), &parts[..1 + usize::from(self.kind == CurveKind::Hopf)]].concat()
    }

    /// The determinant's derivatives are differences. They steer Newton's method, and do not
    /// affect the accuracy of its result.
    fn columns(&self, z: &[f64]) -> Vec<Vec<f64>> {
        let mut columns = self.steady(z).columns(&self.parameters);
        columns.resize(z.len(), vec![0.0; self.states()]);
        let here = self.determinant(z);
        for (j, column) in columns.iter_mut().enumerate() {
            let (mut moved, step) = (
                z.to_vec(),
                3e-8 * self.tracer.scales[j]
                    .max(z[j].abs())
                    .min(z[j].abs() + 0.01 * self.tracer.scales[j]),
            );
            moved[j] += step;
            let slopes =
                self.determinant(&moved).into_iter().zip(here).map(|(a, b)| (a - b) / step);
            column.extend(slopes.take(z.len() - 1 - self.states()));
        }
        columns
    }
}

impl<'a> Boundary<'a> {
    /// The curve through a seed.
    pub(super) fn new(
        model: &'a Model,
        Frame { ranges, parameters, .. }: Frame<'_>,
        seed: &Seed,
    ) -> Self {
        let Seed { kind, mode, ref z } = *seed;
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
        Self {
            model,
            parameters,
            kind,
            mode,
            tracer: Tracer { scales, bounds, longest: 0.012 },
            rate,
        }
    }

    fn states(&self) -> usize {
        self.model.state_names().len()
    }

    fn steady(&self, z: &[f64]) -> Steady<'a, f64> {
        let mut at = Steady { mode: self.mode, ..Steady::new(self.model, &z[..self.states()]) };
        self.parameters
            .iter()
            .zip(&z[self.states()..])
            .for_each(|(&index, &value)| at.parameters[index] = value);
        at
    }

    fn omega(&self, z: &[f64]) -> f64 {
        z.get(self.states() + 2).map_or(0.0, |square| square.max(0.0).sqrt())
    }

    /// `[E, O]`. At a tiny `ω` the imaginary part is a complex-step derivative, and stays accurate.
    fn determinant(&self, z: &[f64]) -> [f64; 2] {
        let (n, omega) = (self.states(), self.omega(z).max(1e-20 * self.rate));
        let matrix = self.steady(z).terms().reduced_matrix(Complex::imaginary(omega));
        let signed = |(pivot, swapped): (Complex<f64>, bool)| {
            pivot.scale(if swapped { -1.0 } else { 1.0 } / self.rate)
        };
        let value = match Lu::new(n, |i, j| matrix[i * n + j]) {
            Some(lu) => {
                lu.pivots().map(signed).fold(Complex::real(1.0), |product, pivot| product * pivot)
            }
            // Singular, unless an entry is NaN.
            None => matrix.iter().map(|entry| entry.scale(0.0)).sum(),
        };
        [value.re, value.im * self.rate / omega]
    }

    pub(super) fn between(&self, ends: &[CurvePoint], u: f64) -> CurvePoint {
        self.tracer.between(self, &ends[0], &ends[1], u)
    }

    /// The whole curve through `z`, and whether it was followed to its ends.
    pub(super) fn trace(&self, z: &[f64], positive: &[bool]) -> Option<(Vec<CurvePoint>, bool)> {
        let n = self.states();
        let start = (n..z.len()).chain(0..n).find_map(|i| {
            self.tracer
                .correct(self, z, &self.tracer.axis(i))
                .filter(|point| self.tracer.distance(z, &point.z) < 1e-4)
        })?;
        let follow = |start: CurvePoint| {
            self.tracer.trace(self, start, |points| {
                let sinks = |i: usize| {
                    positive[i]
                        && z[i] >= 0.0
                        && points[points.len() - 1].z[i] < -1e-9 * self.tracer.scales[i]
                };
                let is_outside =
                    (0..n).any(sinks) || margin(&self.steady(&points[points.len() - 1].z)) < 0.0;
                is_outside && points.pop().is_some()
            })
        };
        let reversed = |point: CurvePoint| CurvePoint {
            tangent: point.tangent.iter().map(|t| -t).collect(),
            ..point
        };
        let (ahead, last) = follow(start.clone());
        let (behind, first) =
            if last == Finish::Closed { (Vec::new(), last) } else { follow(reversed(start)) };
        Some((
            behind.into_iter().skip(1).rev().map(reversed).chain(ahead).collect(),
            first != Finish::Stuck && last != Finish::Stuck,
        ))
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

    fn hopf(&self, z: &[f64]) -> Option<HopfPoint> {
        (self.omega(z) > 0.0)
            .then(|| HopfPoint::of(&self.steady(z), self.parameters[0], self.omega(z)))
    }

    fn named_mode(&self) -> Option<usize> {
        self.model.has(Feature::Diffusion).then_some(self.mode)
    }

    pub(super) fn landmark(&self, kind: LandmarkKind, z: &[f64]) -> Landmark {
        let n = self.states();
        let omegas = Vec::from_iter(Some(self.omega(z)).filter(|&omega| omega > 0.0));
        Landmark {
            kind,
            values: [z[n], z[n + 1]],
            state: z[..n].to_vec(),
            omegas,
            modes: Vec::from_iter(self.named_mode()),
        }
    }

    /// The curve as it is reported, with its generalised Hopf and Bogdanov-Takens points.
    pub(super) fn describe(
        &self,
        points: &[CurvePoint],
        complete: bool,
    ) -> (ChartCurve, Vec<Landmark>) {
        let n = self.states();
        let l1 = |z: &[f64]| {
            self.hopf(z)
                .filter(|hopf| hopf.criticality != Criticality::Degenerate)
                .and_then(|hopf| hopf.l1)
        };
        let described = |CurvePoint { z, .. }: &CurvePoint| ChartPoint {
            values: [z[n], z[n + 1]],
            state: z[..n].to_vec(),
            omega: self.omega(z),
            l1: l1(z),
            period: None,
        };
        let curve = ChartCurve {
            kind: self.kind,
            points: points.iter().map(described).collect(),
            complete,
            mode: self.named_mode(),
        };
        let (kind, tests): (_, Vec<f64>) = match self.kind {
            CurveKind::Hopf => (
                LandmarkKind::GeneralisedHopf,
                curve.points.iter().map(|point| point.l1.unwrap_or(f64::NAN)).collect(),
            ),
            _ => (
                LandmarkKind::BogdanovTakens,
                points.iter().map(|point| self.determinant(&point.z)[1]).collect(),
            ),
        };
        let test = |z: &[f64]| {
            if self.kind == CurveKind::Hopf {
                self.hopf(z).and_then(|hopf| hopf.l1).unwrap_or(f64::MAX)
            } else {
                self.determinant(z)[1]
            }
        };
        let mut landmarks = Vec::new();
        for (ends, signs) in
            points.windows(2).zip(tests.windows(2)).filter(|(_, signs)| signs[0] * signs[1] < 0.0)
        {
            let z = self
                .between(
                    ends,
                    find_root(
                        |u| test(&self.between(ends, u).z),
                        (0.0, signs[0]),
                        (1.0, signs[1]),
                        1e-12,
                    ),
                )
                .z;
            // l1 also changes sign through a pole, where the equilibrium has a zero root.
            if test(&z).abs() < 1e-3 * (signs[0] - signs[1]).abs() {
                landmarks.push(self.landmark(kind, &z));
            }
        }
        let ends = points
            .iter()
            .filter(|point| self.kind == CurveKind::Hopf && self.omega(&point.z) == 0.0);
        landmarks.extend(ends.map(|point| self.landmark(LandmarkKind::BogdanovTakens, &point.z)));
        (curve, landmarks)
    }

    /// The point at which two curves have roots of these frequencies, if those are different roots.
    fn double_point([(slow, low), (fast, high)]: [(&Self, f64); 2], z: &[f64]) -> Option<Landmark> {
        let vanishes = |curve: &Self, omega: f64| {
            curve.kind == CurveKind::Hopf && omega <= VANISHING_FREQUENCY * curve.rate
        };
        if vanishes(slow, low)
            || vanishes(fast, high)
            || slow.mode == fast.mode && (high - low <= 1e-5 * high || low == 0.0)
        {
            return None;
        }
        let kind = match [low, high].map(|omega| omega > 0.0) {
            [true, _] => LandmarkKind::DoubleHopf,
            [false, true] => LandmarkKind::TuringHopf,
            [false, false] => LandmarkKind::DoubleTuring,
        };
        Some(Landmark {
            omegas: [low, high].into_iter().filter(|&omega| omega > 0.0).collect(),
            modes: slow.named_mode().into_iter().chain(fast.named_mode()).collect(),
            ..slow.landmark(kind, z)
        })
    }

    /// The point where a step of this curve crosses a step of another.
    pub(super) fn meeting(
        &self,
        ends: &[CurvePoint],
        other: &Self,
        other_ends: &[CurvePoint],
    ) -> Option<Landmark> {
        let n = self.states();
        let span = |ends: &[CurvePoint], i: usize| {
            (ends[0].z[i].min(ends[1].z[i]), ends[0].z[i].max(ends[1].z[i]))
        };
        let overlaps = |i: usize| {
            let (a, b) = (span(ends, i), span(other_ends, i));
            let margin = 0.1 * (a.1 - a.0 + b.1 - b.0);
            a.0 <= b.1 + margin && b.0 <= a.1 + margin
        };
        (overlaps(n) && overlaps(n + 1)).then_some(())?;
        let (mut u, mut v) = (0.5, 0.5);
        for _ in 0..12 {
            let (a, b) = (self.between(ends, u), other.between(other_ends, v));
            let cross = |a: [f64; 2], b: [f64; 2]| a[0] * b[1] - a[1] * b[0];
            let ([along, across], gap) = (
                [&a, &b].map(|point| [point.tangent[n], point.tangent[n + 1]]),
                [b.z[n] - a.z[n], b.z[n + 1] - a.z[n + 1]],
            );
            let (du, dv) = (
                cross(gap, across) / cross(along, across),
                cross(gap, along) / cross(along, across),
            );
            if du.abs() + dv.abs() < 1e-9 {
                let same_state =
                    (0..n).all(|i| (a.z[i] - b.z[i]).abs() < 1e-6 * self.tracer.scales[i]);
                let is_within = [u, v].iter().all(|u| (-1e-6..1.0 + 1e-6).contains(u));
                let mut roots = [(self, self.omega(&a.z)), (other, other.omega(&b.z))];
                roots.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.mode.cmp(&b.0.mode)));
                return Self::double_point(roots, &a.z).filter(|_| same_state && is_within);
            }
            (u, v) = (u + du, v + dv);
            ((-0.7..1.7).contains(&u) && (-0.7..1.7).contains(&v)).then_some(())?;
        }
        None
    }
}
