//! The range and the ticks of an axis.

use crate::plot::description::{Plot, Point};
use analysis::text::{printable, rounded};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use std::ops::Range;

/// Positions are kept within this, so that their differences are finite.
const LARGEST: f64 = 1e300;
const SMALLEST: f64 = 1e-280;
/// Points that spread by less than this fraction of their size count as one value.
const NO_SPREAD: f64 = 1e-6;
/// A position that is this fraction of the range is rounding error.
const NEGLIGIBLE: f64 = 1e-9;
/// The room beside the points, as a fraction of their spread, or of their size if they have none.
const MARGIN: f64 = 0.04;
/// A logarithmic axis of so many decades has ticks only at powers of ten.
const MANY_DECADES: f64 = 2.5;

/// An axis in terms of positions, which on a logarithmic one are the logarithms of the values.
#[derive(Clone)]
pub(super) struct Scale {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) label: String,
    is_logarithmic: bool,
}

impl Scale {
    pub(super) fn new(plot: &Plot, index: usize) -> Self {
        let axis = &plot.axes[index];
        let values = || plot.series.iter().flat_map(|series| series.coordinates(index));
        let mut label = printable(&axis.label);
        if axis.is_logarithmic && values().any(|value| value <= 0.0) {
            label += " (where positive)";
        }
        let mut scale = Self { low: 0.0, high: 0.0, label, is_logarithmic: axis.is_logarithmic };
        let fixed = axis.range.map(|(low, high)| (scale.position(low), scale.position(high)));
        let positions =
            values().chain(axis.has_zero_line.then_some(0.0)).map(|x| scale.position(x));
        (scale.low, scale.high) = fixed
            .filter(|(low, high)| high - low > NEGLIGIBLE * high.abs())
            .unwrap_or_else(|| fitted(positions));
        scale
    }

    pub(super) fn position(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    /// How far along the axis a position lies, from 0 to 1.
    pub(super) fn fraction(&self, position: f64) -> f64 {
        (position - self.low) / (self.high - self.low)
    }

    /// The positions of up to so many ticks.
    pub(super) fn ticks(&self, most: usize) -> Vec<f64> {
        if !self.is_logarithmic {
            return RangedCoordf64::from(self.low..self.high).key_points(most);
        }
        let decades = self.high - self.low;
        let is_inside = |position: &f64| (self.low..=self.high).contains(position);
        let powers = self.low.floor() as i32..=self.high.ceil() as i32;
        if decades >= MANY_DECADES {
            let strides = [1, 2, 5, 10, 20, 50, 100, 200].into_iter();
            let stride = strides.clone().find(|&n| decades <= f64::from(n) * most as f64);
            let powers = powers.filter(|power| power % stride.unwrap_or(200) == 0);
            return powers.map(f64::from).filter(is_inside).collect();
        }
        let multiples = |power: i32| [1.0, 2.0, 5.0].map(|x: f64| x.log10() + f64::from(power));
        let round: Vec<f64> = powers.flat_map(multiples).filter(is_inside).collect();
        if round.len() >= 3 {
            return round;
        }
        let values = RangedCoordf64::from(10_f64.powf(self.low)..10_f64.powf(self.high));
        values.key_points(most).into_iter().map(f64::log10).collect()
    }

    pub(super) fn tick_text(&self, position: f64) -> String {
        let span = self.high - self.low;
        let value = match self.is_logarithmic {
            true if span >= MANY_DECADES => return power_of_ten(position as i32),
            true => 10_f64.powf(position),
            false if position.abs() < NEGLIGIBLE * span => 0.0,
            false => position,
        };
        rounded(value, 10).replace('-', "−")
    }
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", String::from_iter(power.to_string().chars().map(raised)))
}

/// A range around the positions, never so narrow that its ticks could not be told apart.
fn fitted(positions: impl Iterator<Item = f64>) -> Point {
    let finite = positions.filter(|x| x.is_finite()).map(|x| x.clamp(-LARGEST, LARGEST));
    let extent = finite.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = extent.unwrap_or_default();
    let size = low.abs().max(high.abs());
    if size < SMALLEST {
        return (-1.0, 1.0);
    }
    let margin = MARGIN * if high - low > NO_SPREAD * size { high - low } else { size };
    (low - margin, high + margin)
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (start, end): (i32, i32)) -> i32 {
        start + (f64::from(end - start) * self.fraction(*position)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks(hint.max_num_points())
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, position: &f64) -> String {
        self.tick_text(*position)
    }
}
