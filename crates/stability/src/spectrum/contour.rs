//! The argument principle on rectangles.

use super::characteristic::{Characteristic, Point, Sample};
use std::f64::consts::{PI, TAU};

/// Why a contour gave no count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// It passes through a root, as far as rounding can tell.
    Root,
    /// It would take more evaluations than allowed.
    Budget,
}

/// A rectangle in the upper half plane together with its mirror image.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rectangle {
    pub(super) left: f64,
    pub(super) right: f64,
    /// At zero, the two halves join across the real axis.
    pub(super) bottom: f64,
    pub(super) top: f64,
}

impl Rectangle {
    pub(super) fn contains(&self, z: Point) -> bool {
        (self.left..self.right).contains(&z.re) && (self.bottom..self.top).contains(&z.im)
    }

    /// Two parts, cut across the longer side at this fraction of it.
    pub(super) fn split(self, fraction: f64) -> [Self; 2] {
        let (width, height) = (self.right - self.left, self.top - self.bottom);
        if width > height {
            let cut = self.left + fraction * width;
            [Self { right: cut, ..self }, Self { left: cut, ..self }]
        } else {
            let cut = self.bottom + fraction * height;
            [Self { top: cut, ..self }, Self { bottom: cut, ..self }]
        }
    }
}

impl Characteristic {
    /// A rectangle that holds every root with `Re λ > left`.
    pub(super) fn region(&self, left: f64) -> Rectangle {
        Rectangle {
            left,
            right: 1.1 * self.radius + left.max(0.0),
            bottom: 0.0,
            top: self.height(left),
        }
    }

    /// The number of roots in a rectangle and its mirror image. `visit` sees the samples of the
    /// left side, from the top down.
    pub(super) fn count_in(
        &mut self,
        area: Rectangle,
        budget: usize,
        mut visit: impl FnMut(&Sample),
    ) -> Result<usize, Obstacle> {
        let Rectangle { left, right, bottom, top } = area;
        let corners = [(right, top), (left, top), (left, bottom), (right, bottom)];
        let limit = self.evaluations + budget;
        let mut here = self.sample(Point::new(right, bottom)).ok_or(Obstacle::Root)?;
        let mut turned = 0.0;
        for (side, &(re, im)) in corners.iter().enumerate().take(if bottom == 0.0 { 3 } else { 4 })
        {
            turned += self.walk(&mut here, Point::new(re, im), limit, |sample| {
                if side == 2 {
                    visit(sample)
                }
            })?;
        }
        Some((turned / PI).round())
            .filter(|&count| count >= 0.0)
            .map(|count| count as usize)
            .ok_or(Obstacle::Root)
    }

    /// The change in `arg f` along a straight line.
    ///
    /// A step counts only if the change of `ln f`, in modulus and in phase, is what the exact
    /// `f′/f` at its ends predicts. Where the delayed terms matter, it is also shorter than
    /// their period, so a whole turn cannot pass unseen.
    fn walk(
        &mut self,
        here: &mut Sample,
        end: Point,
        limit: usize,
        mut visit: impl FnMut(&Sample),
    ) -> Result<f64, Obstacle> {
        let (mut turned, mut length) = (0.0, f64::INFINITY);
        let reach = |sample: &Sample, lag: f64| {
            1.0 / (0.6 * sample.slope.abs()).max(lag.min(5.0 * sample.influence))
        };
        while here.at != end {
            let remaining = end - here.at;
            length = length.min(0.8 * reach(here, self.longest_lag)).min(remaining.abs());
            let target = if length >= remaining.abs() {
                end
            } else {
                here.at + remaining.scale(length / remaining.abs())
            };
            if self.evaluations >= limit || !target.abs().is_finite() {
                return Err(Obstacle::Budget);
            }
            if target == here.at || here.noise > 1e-2 || length < 1e-30 * self.grain() {
                return Err(Obstacle::Root);
            }
            let Some(next) = self.sample(target) else {
                length *= 0.4;
                continue;
            };
            let (step, ratio) = (target - here.at, next.mantissa / here.mantissa);
            let predicted = (here.slope + next.slope) * step.scale(0.5);
            let phase = ratio.arg() + TAU * ((predicted.im - ratio.arg()) / TAU).round();
            let change =
                Point::new(0.5 * ratio.norm_sqr().ln() + next.exponent - here.exponent, phase);
            let bend = ((next.slope - here.slope) * step).abs();
            if (change - predicted).abs() < 0.1
                && bend < 0.8
                && length <= 1.5 * reach(&next, self.longest_lag)
            {
                (turned, *here) = (turned + phase, next);
                length *= (0.4 / bend).sqrt().min(2.5);
                visit(here);
            } else {
                length *= 0.45;
            }
        }
        if here.noise > 1e-2 { Err(Obstacle::Root) } else { Ok(turned) }
    }
}
