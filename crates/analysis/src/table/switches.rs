//! The functions of the geometric criterion.

use super::Table;
use crate::error::Result;
use stability::{Branch, Crossing, crossings};

struct Row {
    delay: f64,
    /// The number of the crossing frequency at that delay, from 1.
    frequency: usize,
    crossing: Crossing,
}

impl Table {
    /// The functions S₀ up to the `highest` at those of `delays` that have a crossing frequency, in
    /// the layout [`SwitchFunctions`](crate::Layout::SwitchFunctions).
    pub fn of_switch_functions(branch: &Branch, delays: &[f64], highest: usize) -> Result<Self> {
        let parameter = branch.vary().name();
        let mut rows = Vec::new();
        for &delay in delays {
            let mut found = Vec::new();
            for state in branch.states_at(delay) {
                found.extend(crossings(&branch.model_at(delay), &state, parameter)?);
            }
            rows.extend((1..).zip(found).map(|(frequency, crossing)| Row {
                delay,
                frequency,
                crossing,
            }));
        }
        rows.sort_by_key(|row| row.frequency);
        let mut table = Self::new()
            .with_numbers(parameter, rows.iter().map(|row| row.delay))
            .with_numbers("frequency", rows.iter().map(|row| row.frequency as f64))
            .with_numbers("omega", rows.iter().map(|row| row.crossing.omega))
            .with_numbers("theta", rows.iter().map(|row| row.crossing.theta));
        for n in 0..=highest {
            let values = rows.iter().map(|row| row.delay - row.crossing.critical_delay(n));
            table = table.with_numbers(&format!("S{n}"), values);
        }
        Ok(table)
    }
}
