//! Data that is sampled in time.

use std::hash::{DefaultHasher, Hasher};

/// Times that rise, and a value at each.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    times: Vec<f64>,
    values: Vec<f64>,
}

/// What can be looked up in samples. Piece k runs from sample k to the next. Piece -1 lies before
/// the first, and the last piece has no end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    /// Of a time: the number of its piece, plus how far along that it lies.
    Position,
    /// Of a piece: the time of its sample.
    Time,
    /// Of a piece: the value of its sample.
    Value,
    /// Of a piece: its slope.
    Slope,
}

impl Lookup {
    /// Each, in the order of their numbers.
    pub const ALL: [Self; 4] = [Self::Position, Self::Time, Self::Value, Self::Slope];
}

impl Samples {
    /// These samples, or why they cannot be interpolated.
    pub fn new(times: Vec<f64>, values: Vec<f64>) -> Result<Self, String> {
        let count = times.len();
        if count != values.len() {
            return Err(format!("there are {count} times and {} values", values.len()));
        }
        if count < 2 {
            return Err(format!("sampled data has at least 2 points, and this has {count}"));
        }
        let is_finite = |k: usize| times[k].is_finite() && values[k].is_finite();
        if let Some(place) = (0..count).find(|&k| !is_finite(k)) {
            return Err(format!("sample {} is not a finite number", place + 1));
        }
        match times.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(pair) => Err(format!("the times must rise, but {} follows {}", pair[1], pair[0])),
            None => Ok(Self { times, values }),
        }
    }

    /// The first time and the last.
    pub fn span(&self) -> [f64; 2] {
        [self.times[0], self.times[self.last()]]
    }

    /// The largest absolute value.
    pub fn size(&self) -> f64 {
        self.values.iter().fold(0.0, |most, value| value.abs().max(most))
    }

    /// The least value and the greatest.
    pub(crate) fn extremes(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|extreme| self.values.iter().copied().fold(f64::NAN, extreme))
    }

    /// A number that tells these samples from others.
    pub(crate) fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.times.iter().chain(&self.values).for_each(|x| hasher.write_u64(x.to_bits()));
        hasher.finish()
    }

    /// Looks up something of a time or a piece.
    pub fn get(&self, lookup: Lookup, at: f64) -> f64 {
        let sample = (at as usize).min(self.last());
        match lookup {
            _ if at.is_nan() => at,
            Lookup::Position => self.position(at),
            Lookup::Time => self.times[sample],
            Lookup::Value => self.values[sample],
            Lookup::Slope if at < 0.0 || sample == self.last() => 0.0,
            Lookup::Slope => (self.values[sample + 1] - self.values[sample]) / self.length(sample),
        }
    }

    fn last(&self) -> usize {
        self.times.len() - 1
    }

    fn length(&self, piece: usize) -> f64 {
        self.times[piece + 1] - self.times[piece]
    }

    /// It is continuous, and stays in the middle of each piece that has no end.
    fn position(&self, time: f64) -> f64 {
        let reached = self.times.partition_point(|&sample| sample <= time);
        let piece = reached.clamp(1, self.last()) - 1;
        let position = piece as f64 + (time - self.times[piece]) / self.length(piece);
        position.clamp(-0.5, self.last() as f64 + 0.5)
    }
}
