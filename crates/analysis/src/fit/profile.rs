//! Computes the ends of profile-likelihood intervals.
//!
//! The profile S(u) of one unknown is the least sum of squares with its coordinate fixed at u. An
//! end of the interval is where S has risen by a given threshold above its minimum S₀. The root
//! z(u) = √(S(u) − S₀) is linear for a linear model, so Newton's method is applied to z. The
//! derivative of S is the partial derivative of the sum of squares, as the other coordinates are
//! optimal.
//!
//! Reference: D. M. Bates and D. G. Watts, "Nonlinear Regression Analysis and Its Applications"
//! (Wiley, 1988), section 6.1.

use super::descent::{Descent, Minimum, column_norms, linear_step};
use super::problem::Problem;
use super::starts::End;
use ndarray::Array1;

/// The relative error of z at which an end counts as found.
const TOLERANCE: f64 = 2e-3;
/// The longest step of the coordinate along a profile.
const MAX_STEP: f64 = 0.125;
/// The largest number of points on one side of a profile.
const MAX_POINTS: usize = 60;
/// The fraction of the threshold by which a point must be better than the minimum to replace it.
const IMPROVEMENT: f64 = 1e-2;

/// One side of the profile of one unknown.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    /// The index of the unknown.
    pub(super) unknown: usize,
    /// The bound of the coordinate towards which the profile is followed: 0 or 1.
    pub(super) bound: f64,
    /// The coordinates of the minimum.
    pub(super) centre: Array1<f64>,
    /// The rise of the sum of squares that ends the interval.
    pub(super) threshold: f64,
    /// The distance to the end in the linearised problem, which may be infinite.
    pub(super) linear_distance: f64,
}

/// The way in which one side of a profile ends.
#[derive(Clone, Debug)]
pub(super) enum ProfileEnd {
    /// The profile reaches the threshold at this coordinate.
    At(f64),
    /// The profile stays below the threshold up to the bound.
    Bound,
    /// The profile leads to a point that is better than the supposed minimum.
    Better(End),
    /// The model could not be run, or the other unknowns could not be fitted, along the profile.
    Unknown,
}

impl Profile {
    /// Returns the point of the profile at this `distance` from the centre, found from the nearby
    /// point `near`.
    fn point(&self, problem: &Problem, near: &Minimum, distance: f64) -> Option<Minimum> {
        let (k, from) = (self.unknown, &near.at.point);
        let mut plain = from.clone();
        plain[k] = self.coordinate(distance);
        // The other coordinates move so that the residuals change least.
        let change = &near.jacobian.column(k) * (plain[k] - from[k]);
        let others = Vec::from_iter((0..from.len()).filter(|&j| j != k && from[j] % 1.0 != 0.0));
        let step =
            linear_step(&near.jacobian, &change, &column_norms(&near.jacobian), &others, 0.0);
        let predicted = (&plain + &step).mapv(|u| u.clamp(0.0, 1.0));
        let starts =
            [predicted, plain].into_iter().filter_map(|point| problem.evaluate(point).ok());
        let start = starts.min_by(|a, b| a.sum.total_cmp(&b.sum))?;
        Descent { tolerance: 1e-4, max_iterations: 100, fixed: Some(k) }.run(problem, start).ok()
    }

    /// Returns the coordinate at this `distance` from the centre.
    fn coordinate(&self, distance: f64) -> f64 {
        let room = self.bound - self.centre[self.unknown];
        if distance >= room.abs() {
            self.bound
        } else {
            self.centre[self.unknown] + distance.copysign(room)
        }
    }

    /// Follows the profile to its end.
    pub(super) fn follow(&self, problem: &Problem) -> ProfileEnd {
        let room = (self.bound - self.centre[self.unknown]).abs();
        let stay = Descent { tolerance: 0.0, max_iterations: 0, fixed: None };
        let centre = problem.evaluate(self.centre.clone()).and_then(|at| stay.run(problem, at));
        let Ok(mut inner) = centre else { return ProfileEnd::Unknown };
        let (least, goal) = (inner.at.sum, self.threshold.sqrt());
        // The profile is below the threshold at the distance `inside`, and not at `outside`.
        let (mut inside, mut outside) = (0.0, f64::INFINITY);
        let mut distance = self.linear_distance.min(MAX_STEP);
        for _ in 0..MAX_POINTS {
            if inside >= room {
                return ProfileEnd::Bound;
            }
            distance = distance.min(room);
            let is_narrow = distance - inside <= TOLERANCE * distance;
            let Some(found) = self.point(problem, &inner, distance) else {
                if is_narrow {
                    return ProfileEnd::Unknown;
                }
                (outside, distance) = (distance, 0.5 * (inside + distance));
                continue;
            };
            let rise = found.at.sum - least;
            if rise < -IMPROVEMENT * self.threshold - problem.resolution(least) {
                return ProfileEnd::Better(End { point: found.at.point, sum: found.at.sum });
            }
            let root = rise.max(0.0).sqrt();
            let slope = found.half_gradient()[self.unknown] * (2.0 * self.bound - 1.0) / root;
            let newton = distance + (goal - root) / slope;
            let is_near = (root - goal).abs() <= TOLERANCE * goal;
            if is_near || is_narrow && root > goal {
                let is_close = (newton - distance).abs() <= 10.0 * TOLERANCE * distance;
                return match found.is_converged {
                    true => {
                        ProfileEnd::At(self.coordinate(if is_close { newton } else { distance }))
                    }
                    false => ProfileEnd::Unknown,
                };
            }
            if root > goal {
                outside = distance;
            } else {
                (inside, inner) = (distance, found);
                outside = if outside <= inside { f64::INFINITY } else { outside };
            }
            let farthest = (3.0 * inside).min(inside + MAX_STEP);
            distance = match outside {
                f64::INFINITY if newton > inside => newton.min(farthest),
                f64::INFINITY => farthest,
                // A point that was reached by a long step may be a poorer local minimum, so it is
                // tried again from close by.
                _ if outside - inside <= TOLERANCE * outside => outside,
                _ if inside < newton && newton < outside => newton,
                _ => 0.5 * (inside + outside),
            };
        }
        ProfileEnd::Unknown
    }
}
