//! Reads `[space]`, `[diffusion]`, `[noise]` and `period`, and refuses by name what is not covered.

use super::Reader;
use crate::document::{Table, Value};
use crate::error::FileError;
use crate::lower::Misread;
use crate::syntax::{FRACTIONAL, is_fractional, parse};
use dde_core::internal::Space;
use dde_math::Id;

pub(super) const FRACTIONAL_HELP: &str =
    "the equations give first derivatives, and can have an integral over the past";
const BOUNDARIES: &str = "other boundary conditions are not covered";
const BOUNDARIES_HELP: &str = "the ends always have no flux (Neumann's condition); remove this";

fn is_boundary(name: &str) -> bool {
    let name = name.to_lowercase();
    name.starts_with("boundar")
        || ["bc", "bcs", "dirichlet", "robin", "neumann"].contains(&name.as_str())
}

/// Refuses the keys that ask for kinds of equation that are not covered.
pub(super) fn refuse_uncovered(top: &Table<'_>) -> Result<(), FileError> {
    for value in top.values() {
        if is_fractional(&value.name()) {
            return Err(value.key_error(FRACTIONAL, FRACTIONAL_HELP));
        }
        if is_boundary(&value.name()) {
            return Err(value.key_error(BOUNDARIES, BOUNDARIES_HELP));
        }
    }
    Ok(())
}

/// The line of `[space]`, if there is one.
pub(super) fn coordinate<'a>(top: &Table<'a>) -> Result<Option<Value<'a>>, FileError> {
    let lines = top.section("space")?;
    if let Some(line) = lines.iter().find(|line| is_boundary(&line.name())) {
        return Err(line.key_error(BOUNDARIES, BOUNDARIES_HELP));
    }
    match (&lines[..], top.get("diffusion").or(top.get("space"))) {
        ([], None) => Ok(None),
        ([], Some(section)) => Err(section.key_error(
            "diffusion needs an interval",
            "add [space] with a line such as x = \"0:pi\"",
        )),
        ([line], _) => Ok(Some(line.clone())),
        ([_, second, ..], _) => Err(second.key_error(
            "two space dimensions are not covered",
            "give one coordinate and its interval",
        )),
    }
}

impl Reader<'_> {
    pub(super) fn space(&mut self, top: &Table<'_>, line: &Value<'_>) -> Result<Space, FileError> {
        let ends = self.interval(line)?;
        top.require("diffusion", "a section [diffusion] with a line such as u = \"d\"")?;
        let diffusion = self.for_each_state(&top.section("diffusion")?, |this, value| {
            let id = this.constant(value, "a diffusion coefficient")?;
            match this.default_of(id) >= 0.0 {
                true => Ok(id),
                false => Err(value.error(format!(
                    "the diffusion is {}, but cannot be negative",
                    this.default_of(id)
                ))),
            }
        })?;
        Ok(Space { coordinate: line.name(), ends, diffusion })
    }

    /// `"0:l*pi"`, or a list of the two ends.
    fn interval(&mut self, line: &Value<'_>) -> Result<[Id; 2], FileError> {
        let malformed = || line.advise("this is not an interval", "write its ends as \"0:pi\"");
        let ends = match &line.items()[..] {
            [from, to] => [self.constant(from, "an interval")?, self.constant(to, "an interval")?],
            [text] => {
                let text = text.text()?;
                let (from, to) = text.split_once(':').ok_or_else(malformed)?;
                // Spaces in place of the first end keep the places in the second right.
                let padded = " ".repeat(from.len() + 1) + to;
                let mut end = |text: &str| {
                    let lowered = parse(text)
                        .map_err(|fault| Misread(fault, None))
                        .and_then(|end| self.lowering.lower(&end));
                    let id = self.check(line, lowered)?;
                    self.require_constant(line, id, "an interval")
                };
                [end(from)?, end(&padded)?]
            }
            _ => return Err(malformed()),
        };
        let [from, to] = ends.map(|end| self.default_of(end));
        match from < to && (to - from).is_finite() {
            true => Ok(ends),
            false => {
                Err(line.error(format!("the interval must rise, but goes from {from} to {to}")))
            }
        }
    }

    pub(super) fn noise(&mut self, top: &Table<'_>) -> Result<Vec<Id>, FileError> {
        let lines = top.section("noise")?;
        if lines.is_empty() { Ok(Vec::new()) } else { self.for_each_state(&lines, Self::lower) }
    }

    pub(super) fn period(&mut self, value: &Value<'_>) -> Result<Id, FileError> {
        let id = self.constant(value, "the period")?;
        match self.default_of(id) {
            period if period > 0.0 && period.is_finite() => Ok(id),
            period => Err(value.error(format!("the period is {period}, but must be positive"))),
        }
    }

    /// An expression for each state, and zero for one that has no line.
    fn for_each_state(
        &mut self,
        lines: &[Value<'_>],
        read: impl Fn(&mut Self, &Value<'_>) -> Result<Id, FileError>,
    ) -> Result<Vec<Id>, FileError> {
        let given = self.placed(lines, |this, line, _| read(this, line))?;
        let zero = self.lowering.graph.number(0.0);
        Ok(given.into_iter().map(|id| id.unwrap_or(zero)).collect())
    }

    fn constant(&mut self, value: &Value<'_>, subject: &str) -> Result<Id, FileError> {
        let id = self.lower(value)?;
        self.require_constant(value, id, subject)
    }

    fn require_constant(&self, value: &Value<'_>, id: Id, subject: &str) -> Result<Id, FileError> {
        match self.lowering.graph.is_fixed(id) {
            true => Ok(id),
            false => Err(value.advise(
                format!("{subject} cannot depend on t, the place or a state, or hold an integral"),
                "use the parameters and numbers",
            )),
        }
    }

    fn default_of(&self, id: Id) -> f64 {
        self.lowering.graph.program(&[id]).at_rest(0.0, self.defaults, &[])[0]
    }
}
