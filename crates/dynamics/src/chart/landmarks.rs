//! The points of codimension two on the curves of a chart.

use super::curves::Boundary;
use super::{ChartCurve, ChartPoint, CurveKind, Landmark, LandmarkKind};
use dde_core::{Feature, Model};
use dde_math::find_root;
use stability::internal::{CurvePoint, Degeneracy, leading_degree};
use stability::{Criticality, HopfPoint, Linearization};

/// A frequency below this fraction of the model's rate is the zero of a Bogdanov-Takens point.
const VANISHING_FREQUENCY: f64 = 1e-5;
/// A test has a zero, and no pole or jump, if it falls to this fraction of its change over the step.
const VANISHES: f64 = 1e-3;

impl Boundary<'_> {
    fn hopf(&self, z: &[f64]) -> Option<HopfPoint> {
        let is_simple = self.omega(z) > 0.0 && !self.is_multiple;
        is_simple.then(|| HopfPoint::of(&self.steady(z), self.parameters[0], self.omega(z)))
    }

    /// The sizes of the states. Those of the equations can vanish with a parameter at the very point.
    fn scales_at(&self, z: &[f64]) -> Vec<f64> {
        (0..self.states()).map(|i| self.tracer.scales[i].max(z[i].abs())).collect()
    }

    fn named_mode(&self) -> Option<usize> {
        self.model.has(Feature::Diffusion).then_some(self.mode)
    }

    fn landmark(&self, kind: LandmarkKind, z: &[f64]) -> Landmark {
        let n = self.states();
        Landmark {
            kind,
            values: [z[n], z[n + 1]],
            state: z[..n].to_vec(),
            omegas: Vec::from_iter(Some(self.omega(z)).filter(|&omega| omega > 0.0)),
            modes: Vec::from_iter(self.named_mode()),
            coefficients: Vec::new(),
            meaning: String::new(),
        }
    }

    /// The curve as it is reported.
    pub(super) fn describe(&self, points: &[CurvePoint], complete: bool) -> ChartCurve {
        let n = self.states();
        let described = |CurvePoint { z, .. }: &CurvePoint| ChartPoint {
            values: [z[n], z[n + 1]],
            state: z[..n].to_vec(),
            omega: self.omega(z),
            l1: self
                .hopf(z)
                .filter(|hopf| hopf.criticality != Criticality::Degenerate)
                .and_then(|hopf| hopf.l1),
            period: None,
        };
        let mut curve =
            ChartCurve::new(self.kind, points.iter().map(described).collect(), complete);
        curve.mode = self.named_mode();
        if self.is_crossing() {
            // One quadratic term makes the curve transcritical, so a pitchfork must have none at any point.
            let degree = |CurvePoint { z, .. }: &CurvePoint| {
                leading_degree(&self.model_at(z), &z[..n], &self.scales_at(z))
            };
            let mut degrees = points.iter().filter_map(degree).peekable();
            curve.is_pitchfork =
                degrees.peek().is_some().then(|| degrees.all(|degree| degree != 2));
        }
        curve
    }

    /// The places where `test` passes through zero, given its `values` at the points.
    fn zeros(
        &self,
        points: &[CurvePoint],
        values: &[f64],
        test: impl Fn(&CurvePoint) -> f64,
    ) -> Vec<Vec<f64>> {
        let locate = |(ends, signs): (&[CurvePoint], &[f64])| {
            (signs[0] != 0.0 && signs[0] * signs[1] <= 0.0).then_some(())?;
            let u = find_root(
                |u| test(&self.between(ends, u)),
                (0.0, signs[0]),
                (1.0, signs[1]),
                1e-12,
            );
            let point = self.between(ends, u);
            (test(&point).abs() < VANISHES * (signs[0] - signs[1]).abs()).then_some(point.z)
        };
        points.windows(2).zip(values.windows(2)).filter_map(locate).collect()
    }

    /// The special points of this curve alone.
    pub(super) fn landmarks(&self, points: &[CurvePoint], curve: &ChartCurve) -> Vec<Landmark> {
        let named = |kind: LandmarkKind| move |z: Vec<f64>| self.landmark(kind, &z);
        if self.kind != CurveKind::Hopf {
            let odd_part = |point: &CurvePoint| self.determinant(&point.z)[1];
            let doubles = if self.is_multiple {
                Vec::new()
            } else {
                self.zeros(points, &Vec::from_iter(points.iter().map(odd_part)), odd_part)
            };
            let cusps = points
                .windows(2)
                .filter(|_| self.kind == CurveKind::Fold)
                .filter_map(|ends| self.cusp(ends));
            return doubles
                .into_iter()
                .map(named(LandmarkKind::BogdanovTakens))
                .chain(cusps.map(named(LandmarkKind::Cusp)))
                .collect();
        }
        let l1 =
            |point: &CurvePoint| self.hopf(&point.z).and_then(|hopf| hopf.l1).unwrap_or(f64::MAX);
        let known: Vec<f64> =
            curve.points.iter().map(|point| point.l1.unwrap_or(f64::NAN)).collect();
        let mut found: Vec<Landmark> = self
            .zeros(points, &known, l1)
            .into_iter()
            .map(named(LandmarkKind::GeneralisedHopf))
            .collect();
        let ends = points.iter().filter(|point| self.omega(&point.z) == 0.0);
        found.extend(ends.map(|point| self.landmark(LandmarkKind::BogdanovTakens, &point.z)));
        found.extend(self.with_zero_roots(points, 0));
        if self.mode > 0 {
            found.extend(self.with_zero_roots(points, self.mode));
        }
        found
    }

    /// The points of a Hopf curve at which a mode has a zero root too.
    fn with_zero_roots(&self, points: &[CurvePoint], mode: usize) -> Vec<Landmark> {
        let steady = Self { mode, is_multiple: false, ..self.clone() };
        let test = |point: &CurvePoint| match self.omega(&point.z) > VANISHING_FREQUENCY * self.rate
        {
            true => steady.determinant(&point.z[..self.states() + 2])[0],
            false => f64::NAN,
        };
        let mut values: Vec<f64> = points.iter().map(test).collect();
        let mut places = Vec::new();
        // A curve that ends where its equilibrium reaches the boundary only touches zero.
        for (end, inner) in [(0, 1), (points.len() - 1, points.len().saturating_sub(2))]
            .into_iter()
            .filter(|_| points.len() > 1)
        {
            if values[end].abs() < 1e-6 * values[inner].abs() {
                places.push(points[end].z.clone());
                values[end] = f64::NAN;
            }
        }
        places.extend(self.zeros(points, &values, test));
        let landmark = |z: Vec<f64>| {
            let own = self.landmark(
                if mode == 0 { LandmarkKind::ZeroHopf } else { LandmarkKind::TuringHopf },
                &z,
            );
            Landmark { modes: self.named_mode().map_or(Vec::new(), |own| vec![mode, own]), ..own }
        };
        places.into_iter().map(landmark).collect()
    }

    /// The place within a step of a fold curve at which it stops in the plane, and turns back.
    fn cusp(&self, ends: &[CurvePoint]) -> Option<Vec<f64>> {
        let n = self.states();
        let velocity = |point: &CurvePoint| {
            let speed = self.tracer.speed(&ends[0], &ends[1], point);
            [n, n + 1].map(|i| speed * point.tangent[i] / self.tracer.scales[i])
        };
        let [first, last] = [0, 1].map(|end| velocity(&ends[end]));
        let change = [first[0] - last[0], first[1] - last[1]];
        let test = |velocity: [f64; 2]| velocity[0] * change[0] + velocity[1] * change[1];
        let size = |velocity: [f64; 2]| velocity[0].hypot(velocity[1]);
        let u =
            match [first, last].iter().position(|&velocity| size(velocity) < 1e-6 * size(change)) {
                Some(end) => end as f64,
                None if test(first) * test(last) < 0.0 => find_root(
                    |u| test(velocity(&self.between(ends, u))),
                    (0.0, test(first)),
                    (1.0, test(last)),
                    1e-10,
                ),
                None => return None,
            };
        let point = self.between(ends, u);
        (size(velocity(&point)) < VANISHES * size(change)).then_some(point.z)
    }

    /// Gives a point that lies on this curve of crossings the state of that curve. On the other curves
    /// through it, Newton's method cannot tell the branches apart.
    pub(super) fn settle(&self, points: &[CurvePoint], landmark: &mut Landmark) {
        /// How close it must be in the parameters, and in all.
        const ON_CURVE: [f64; 2] = [1e-6, 1e-2];
        let (n, z) = (self.states(), [&landmark.state[..], &landmark.values].concat());
        let in_plane = |vector: &[f64]| [n, n + 1].map(|i| vector[i] / self.tracer.scales[i]);
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        let gap = |from: &[f64], to: &[f64]| [0, 1].map(|k| in_plane(to)[k] - in_plane(from)[k]);
        for ends in points.windows(2).filter(|_| self.kind == CurveKind::ZeroRoot) {
            let chord = gap(&ends[0].z, &ends[1].z);
            let share = |from: &[f64]| dot(gap(from, &z), chord) / dot(chord, chord);
            let u = share(&ends[0].z);
            if !(-0.01..1.01).contains(&u) {
                continue;
            }
            let point = self.between(ends, u + share(&self.between(ends, u).z));
            let miss = gap(&point.z, &z);
            if dot(miss, miss).sqrt() < ON_CURVE[0]
                && self.tracer.distance(&point.z, &z) < ON_CURVE[1]
            {
                landmark.state = point.z[..n].to_vec();
            }
        }
    }

    fn has_other_unstable_roots(&self, model: &Model, state: &[f64]) -> bool {
        /// Rounding splits a double zero by less than this fraction of the model's rate.
        const OFF_AXIS: f64 = 1e-4;
        let spectrum =
            Linearization::new(model, state).and_then(|linear| linear.rightmost_roots(1));
        spectrum.is_ok_and(|spectrum| {
            spectrum.roots.iter().any(|root| root.value.re > OFF_AXIS * self.rate)
        })
    }

    /// Adds the normal form, or says why there is none.
    pub(super) fn unfold(&self, landmark: &mut Landmark) {
        let degeneracy = match (landmark.kind, &landmark.omegas[..]) {
            _ if landmark.modes.iter().any(|&mode| mode > 0) => {
                Err("a spatial mode above 0 takes part")
            }
            (LandmarkKind::GeneralisedHopf, &[omega]) => Ok(Degeneracy::GeneralisedHopf(omega)),
            (LandmarkKind::DoubleHopf, &[slow, fast]) => Ok(Degeneracy::DoubleHopf([slow, fast])),
            (LandmarkKind::ZeroHopf, &[omega]) => Ok(Degeneracy::ZeroHopf(omega)),
            (LandmarkKind::Cusp, _) => Ok(Degeneracy::Cusp),
            _ => Ok(Degeneracy::BogdanovTakens),
        };
        let model = self.model_at(&[&landmark.state[..], &landmark.values].concat());
        match degeneracy.and_then(|degeneracy| {
            degeneracy.unfolding(&model, &landmark.state, &self.scales_at(&landmark.state))
        }) {
            Ok(unfolding) => {
                landmark.coefficients = unfolding.coefficients;
                landmark.meaning = unfolding.meaning.into();
                if self.has_other_unstable_roots(&model, &landmark.state) {
                    landmark.meaning +=
                        " That holds within the center manifold, from which other roots repel.";
                }
            }
            Err(why) => landmark.meaning = format!("The normal form is not computed, as {why}."),
        }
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
