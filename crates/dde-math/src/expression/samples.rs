//! Sampled data as an expression.

use super::{Graph, Id, Node};

/// Each sample is a switch that every step looks at, so the cost of a run grows as their square.
const MOST_SAMPLES: usize = 5000;

/// Why these samples cannot be interpolated, if they cannot.
pub fn check_samples(times: &[f64], values: &[f64]) -> Result<(), String> {
    let count = times.len();
    if count != values.len() {
        return Err(format!("there are {count} times and {} values", values.len()));
    }
    if !(2..=MOST_SAMPLES).contains(&count) {
        return Err(format!(
            "sampled data has from 2 to {MOST_SAMPLES} points, and this has {count}"
        ));
    }
    if let Some(place) = (0..count).find(|&k| !(times[k].is_finite() && values[k].is_finite())) {
        return Err(format!("sample {} is not a finite number", place + 1));
    }
    match times.windows(2).find(|pair| pair[0] >= pair[1]) {
        Some(pair) => Err(format!("the times must rise, but {} follows {}", pair[1], pair[0])),
        None => Ok(()),
    }
}

impl Graph {
    /// The straight lines through samples that [`check_samples`] accepts, at `time`. Outside them it
    /// has the nearest sample's value.
    pub fn interpolated(&mut self, time: Id, times: &[f64], values: &[f64]) -> Id {
        // From the last piece to the first, each is taken before the sample that ends it.
        let mut later = self.number(values[values.len() - 1]);
        for end in (0..times.len()).rev() {
            let knot = self.number(times[end]);
            let offset = self.add(Node::Sub(time, knot));
            let start = end.saturating_sub(1);
            let slope = if end == 0 {
                0.0
            } else {
                (values[end] - values[start]) / (times[end] - times[start])
            };
            let [slope, height] = [slope, values[end]].map(|x| self.number(x));
            let rise = self.add(Node::Mul(slope, offset));
            let piece = self.add(Node::Add(height, rise));
            later = self.add(Node::Select { test: offset, negative: piece, otherwise: later });
        }
        later
    }
}
