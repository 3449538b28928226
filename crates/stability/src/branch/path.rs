//! The curve of equilibria in one parameter.

use super::{Ending, Vary};
use crate::StabilityError;
use crate::curve::{Curve, CurvePoint, Finish, Tracer};
use crate::equilibria::{snap_zeros, state_scales};
use crate::generic::Steady;
use dde_core::Model;
use dde_core::internal::find_root;

/// At least this many steps span the range.
const LEAST_STEPS: f64 = 47.3;

/// The equilibrium equations. The unknowns are the states and then the parameter.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) model: Model,
    pub(crate) parameter: usize,
    pub(super) tracer: Tracer,
}

impl Curve for Path {
    fn residual(&self, z: &[f64]) -> Vec<f64> {
        self.steady(z).rates()
    }

    fn columns(&self, z: &[f64]) -> Vec<Vec<f64>> {
        self.steady(z).columns(&[self.parameter])
    }

    fn tidy(&self, z: &mut [f64], scales: &[f64]) {
        let mut at = self.steady(z);
        snap_zeros(&mut at, scales, 1e-13);
        z[..at.state.len()].copy_from_slice(&at.state);
    }
}

impl Path {
    pub(super) fn new(model: &Model, vary: &Vary, state: &[f64]) -> Result<Self, StabilityError> {
        let scales = [state_scales(model, state), vec![vary.high - vary.low]].concat();
        let tracer = Tracer {
            scales,
            bounds: vec![(state.len(), vary.low, vary.high)],
            longest: 1.0 / LEAST_STEPS,
        };
        Ok(Self { model: model.clone(), parameter: vary.index(model)?, tracer })
    }

    pub(crate) fn steady(&self, z: &[f64]) -> Steady<'_, f64> {
        let mut at = Steady::new(&self.model, &z[..z.len() - 1]);
        at.parameters[self.parameter] = z[z.len() - 1];
        at
    }

    pub(crate) fn between(&self, a: &CurvePoint, b: &CurvePoint, u: f64) -> CurvePoint {
        self.tracer.between(self, a, b, u)
    }

    /// The point between two neighbours at which the unknown `index` takes `value`.
    pub(super) fn where_equal(
        &self,
        a: &CurvePoint,
        b: &CurvePoint,
        index: usize,
        value: f64,
    ) -> CurvePoint {
        let ends = [(0.0, a.z[index] - value), (1.0, b.z[index] - value)];
        let mut point = match ends.iter().position(|end| end.1 == 0.0) {
            Some(end) => [a, b][end].clone(),
            None => self.between(
                a,
                b,
                find_root(|u| self.between(a, b, u).z[index] - value, ends[0], ends[1], 1e-15),
            ),
        };
        point.z[index] = value;
        point
    }

    /// The whole curve through the equilibrium `state` at `value`, and how it ends on each side.
    pub(super) fn trace(&self, state: &[f64], value: f64) -> (Vec<CurvePoint>, [Ending; 2]) {
        let (z, n) = ([state, &[value]].concat(), state.len());
        // At a fold the parameter cannot serve to measure the curve, and a state has to.
        let start = (0..=n).rev().find_map(|i| self.tracer.correct(self, &z, &self.tracer.axis(i)));
        let Some(start) = start else {
            return (vec![CurvePoint { z, tangent: self.tracer.axis(n) }], [Ending::Stuck; 2]);
        };
        let (ahead, last) = self.trace_from(start.clone());
        if last == Ending::Closed {
            return (ahead, [last; 2]);
        }
        let reversed = |point: CurvePoint| CurvePoint {
            tangent: point.tangent.iter().map(|t| -t).collect(),
            ..point
        };
        let (behind, first) = self.trace_from(reversed(start));
        (behind.into_iter().skip(1).rev().map(reversed).chain(ahead).collect(), [first, last])
    }

    fn trace_from(&self, start: CurvePoint) -> (Vec<CurvePoint>, Ending) {
        let (positive, mut exit) = (self.model.positive_states(), 0);
        let (points, finish) = self.tracer.trace(self, start, |points| {
            let [.., a, b] = &points[..] else { return false };
            let sinks = |i: &usize| {
                positive[*i] && a.z[*i] >= 0.0 && b.z[*i] < -1e-12 * self.tracer.scales[*i]
            };
            let fraction = |i: &usize| a.z[*i] / (a.z[*i] - b.z[*i]);
            let Some(state) = (0..positive.len())
                .filter(sinks)
                .min_by(|i, j| fraction(i).total_cmp(&fraction(j)))
            else {
                return false;
            };
            let mut boundary = self.where_equal(a, b, state, 0.0);
            // Another branch meets this one here, so the Jacobian gives no direction.
            boundary.tangent = a.z.iter().zip(&b.z).map(|(a, b)| b - a).collect();
            for (i, x) in boundary.z[..positive.len()].iter_mut().enumerate() {
                if positive[i] && x.abs() < 1e-9 * a.z[i] {
                    *x = 0.0;
                }
            }
            let is_new = self.tracer.distance(&a.z, &boundary.z) > 1e-12;
            points.pop();
            points.extend(is_new.then_some(boundary));
            exit = state;
            true
        });
        let ending = match finish {
            Finish::Bound => Ending::Range,
            Finish::Asked => Ending::LeavesPositive(exit),
            Finish::Closed => Ending::Closed,
            Finish::Unbounded => Ending::Unbounded,
            Finish::Stuck => Ending::Stuck,
        };
        (points, ending)
    }
}
