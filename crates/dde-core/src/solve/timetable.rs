//! The events that fire at set times.

use super::SolveError;
use crate::model::{RunCode, Trigger};
use dde_math::Program;

struct Entry {
    event: usize,
    is_repeated: bool,
    times: Program,
    next: f64,
}

pub(super) struct Timetable {
    entries: Vec<Entry>,
    next: f64,
}

impl Timetable {
    pub(super) fn new(code: &RunCode) -> Self {
        let events = code.form.events.iter().enumerate();
        let timed = events.filter(|(_, event)| event.condition().is_none());
        let entries = timed.map(|(index, event)| Entry {
            event: index,
            is_repeated: matches!(event.trigger, Trigger::Repeated { .. }),
            times: code.program(&Vec::from_iter(event.times().into_iter().copied())),
            next: f64::INFINITY,
        });
        Self { entries: entries.collect(), next: f64::INFINITY }
    }

    /// The time of the next firing; infinity if there is none.
    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.next
    }

    /// The events that are due by the time `t`, in order.
    pub(super) fn due(&self, t: f64) -> Vec<usize> {
        self.entries.iter().filter(|entry| entry.next <= t).map(|entry| entry.event).collect()
    }

    /// Looks up each event's first time from `earliest` on.
    pub(super) fn look_ahead(
        &mut self,
        parameters: &[f64],
        earliest: f64,
    ) -> Result<(), SolveError> {
        for entry in &mut self.entries {
            let times = entry.times.at_rest(0.0, parameters, &[]);
            let refusal = |why: &str| SolveError::Input(format!("event {} {why}", entry.event + 1));
            if !times.iter().all(|time| time.is_finite()) {
                return Err(refusal("has a time that is not a finite number"));
            }
            entry.next = match times[..] {
                [first, period, ref last @ ..] if entry.is_repeated => {
                    if period <= 1e3 * f64::EPSILON * earliest.abs() {
                        return Err(refusal(&format!(
                            "repeats every {period}, which is too short"
                        )));
                    }
                    repetition(first, period, last.first().copied(), earliest)
                }
                _ => times.into_iter().filter(|&t| t >= earliest).fold(f64::INFINITY, f64::min),
            };
        }
        self.next = self.entries.iter().map(|entry| entry.next).fold(f64::INFINITY, f64::min);
        Ok(())
    }
}

fn repetition(first: f64, period: f64, last: Option<f64>, earliest: f64) -> f64 {
    let count = ((earliest - first) / period).ceil().max(0.0);
    let time = first + count * period;
    let time = if time < earliest { time + period } else { time };
    // Three periods of 0.1 end at 0.3, although their float is larger.
    let is_past = |last: f64| time > last + 4.0 * f64::EPSILON * (last.abs() + first.abs());
    if last.is_some_and(is_past) { f64::INFINITY } else { time }
}
