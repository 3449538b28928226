//! Reads an `[[events]]` table.

use super::{Reader, expression};
use crate::document::{Table, Value};
use crate::error::FileError;
use crate::lower::Meaning;
use crate::syntax::Kind;
use dde_core::internal::EventRule;
use dde_core::{Direction, Event};
use dde_math::Id;
use std::collections::HashMap;

const DIRECTIONS: [(&str, Direction); 3] =
    [("both", Direction::Both), ("rising", Direction::Rising), ("falling", Direction::Falling)];

/// The places of the parameters that the events of a file set.
pub(super) fn parameters_set(
    top: &Table<'_>,
    names: &HashMap<String, Meaning>,
) -> Result<Vec<usize>, FileError> {
    let mut places = Vec::new();
    for event in top.tables("events")? {
        for value in event.section("set")? {
            if let Some(&Meaning::Parameter(index)) = names.get(&value.name()) {
                places.push(index);
            }
        }
    }
    Ok(places)
}

impl Reader<'_> {
    pub(super) fn event(&mut self, table: &Table<'_>) -> Result<EventRule, FileError> {
        table.allow(&["when", "direction", "at", "every", "from", "until", "set", "stop"])?;
        let mut event = self.trigger(table)?;
        for value in table.section("set")? {
            event = match self.lowering.names.get(&value.name()).copied() {
                Some(Meaning::State(index)) => event.set_state(index, self.lower(&value)?),
                Some(Meaning::Parameter(index)) => event.set_parameter(index, self.lower(&value)?),
                _ => {
                    let message = format!("`{}` cannot be set", value.name());
                    return Err(value.key_error(message, "an event sets states and parameters"));
                }
            };
        }
        Ok(if table.optional("stop", Value::flag)? == Some(true) { event.stop() } else { event })
    }

    fn trigger(&mut self, table: &Table<'_>) -> Result<EventRule, FileError> {
        for (key, owner) in [("direction", "when"), ("from", "every"), ("until", "every")] {
            if let Some(stray) = table.get(key).filter(|_| table.get(owner).is_none()) {
                let help = format!("add `{owner}`, or remove it");
                return Err(stray.key_error(format!("`{key}` belongs to `{owner}`"), help));
            }
        }
        match ["when", "at", "every"].map(|key| table.get(key)) {
            [Some(when), None, None] => {
                let direction = table.optional("direction", |value| value.choice(&DIRECTIONS))?;
                Ok(Event::when(self.condition(&when)?).direction(direction.unwrap_or_default()))
            }
            [None, Some(at), None] => {
                let times = at.items().into_iter().map(|item| self.time(&item));
                Ok(Event::at(times.collect::<Result<Vec<_>, _>>()?))
            }
            [None, None, Some(every)] => {
                let period = self.time(&every)?;
                let first = table.optional("from", |value| self.time(value))?;
                let last = table.optional("until", |value| self.time(value))?;
                Ok(Event::every(period, first.unwrap_or_else(|| self.lowering.graph.number(0.0)), last))
            }
            _ => Err(table.advise(
                "an event has exactly one of `when`, `at` and `every`",
                "write when = \"x - 1\" for a zero crossing, at = [0, 12] for set times, or every = 12",
            )),
        }
    }

    fn condition(&mut self, when: &Value<'_>) -> Result<Id, FileError> {
        if matches!(expression(when)?.kind, Kind::Compare(..)) {
            let message = "`when` is an expression that crosses zero, not a comparison";
            let help =
                "write x - 1 for x > 1, and add direction = \"rising\" if only that way counts";
            return Err(when.advise(message, help));
        }
        let condition = self.lower(when)?;
        if self.jumps_with_time(condition) {
            let message = "this condition jumps, and may touch zero without crossing it";
            let caution = when.advise(message, "for repeated times write every = 12");
            self.cautions.push(caution.to_string());
        }
        Ok(condition)
    }

    /// Whether the expression holds a `floor` or a `mod` of the time.
    fn jumps_with_time(&self, id: Id) -> bool {
        let graph = &self.lowering.graph;
        graph
            .needed(&[id], |_| false)
            .into_iter()
            .any(|id| graph.is_floor(id) && graph.uses_time(id))
    }

    fn time(&mut self, value: &Value<'_>) -> Result<Id, FileError> {
        let time = self.lower(value)?;
        match self.lowering.graph.is_fixed(time) {
            true => Ok(time),
            false => Err(value.advise("a set time cannot depend on t or a state", "use `when`")),
        }
    }
}
