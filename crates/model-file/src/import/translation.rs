//! A model file under construction, each line of which points at its origin in the translated file.

use super::term::Term;
use crate::document::{Document, MAX_FILE_BYTES, Rewritten};
use crate::error::{Fault, FileError};
use crate::lower::is_reserved;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

/// The names that a model file may take for itself, but that a translation needs.
const NEEDED: [&str; 6] = ["floor", "mod", "heaviside", "factorial", "pi", "sum"];
/// Limit on the events of a file, which are compared in pairs.
const MAX_EVENTS: usize = 2000;
/// Limit on the warnings that are reported.
const MAX_WARNINGS: usize = 20;

/// A section of a model file.
#[derive(Clone, Copy)]
pub(super) enum Section {
    Parameters,
    Definitions,
    Equations,
    History,
    Initial,
}

/// The titles of the sections, in the order of [`Section`].
const TITLES: [&str; 5] = ["parameters", "definitions", "equations", "history", "initial"];

struct Line {
    key: String,
    value: Term,
    origin: Range<usize>,
}

/// The cause of an event.
#[derive(Clone, PartialEq)]
pub(super) enum Trigger {
    /// The event fires at this time.
    At(Term),
    /// The event fires where the term crosses zero in the direction `rising` or `falling`.
    Crossing(Term, &'static str),
}

pub(super) struct Event {
    pub(super) trigger: Trigger,
    /// The names that are set, and their values in terms of those before the event.
    pub(super) assignments: Vec<(String, Term)>,
    pub(super) origin: Range<usize>,
}

#[derive(Default)]
pub(super) struct Translation {
    pub(super) name: Option<String>,
    pub(super) description: Option<String>,
    pub(super) duration: Option<f64>,
    pub(super) events: Vec<Event>,
    pub(super) warnings: Vec<Fault>,
    sections: [Vec<Line>; 5],
    /// The section and the position of each definition and parameter, by its name without arguments.
    definitions: HashMap<String, (Section, usize)>,
    /// The names that are in use.
    taken: HashSet<String>,
    bytes: usize,
}

impl Translation {
    /// Returns whether `name` has a meaning in expressions that a translation may need.
    pub(super) fn is_special(name: &str) -> bool {
        is_reserved(name) || NEEDED.contains(&name)
    }

    /// Reserves the names that the file declares, so that [`Self::fresh_name`] avoids them.
    pub(super) fn reserve<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.taken.extend(names.into_iter().map(String::from));
    }

    /// Returns `wanted`, with underscores appended until it is a new name.
    pub(super) fn fresh_name(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while Self::is_special(&name) || !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    /// Returns the name in the model file for a name that is declared at `origin`. It is the same,
    /// unless model files have a meaning for it.
    pub(super) fn own_name(&mut self, name: &str, origin: &Range<usize>) -> String {
        if !Self::is_special(name) {
            return name.into();
        }
        let renamed = self.fresh_name(name);
        let message = format!("`{name}` has a meaning in expressions, so it is called `{renamed}`");
        self.warnings.push(Fault::new(origin.clone(), message));
        renamed
    }

    /// Adds a line to a section. Fails if the model file would exceed the limit on its size.
    pub(super) fn add(
        &mut self,
        section: Section,
        key: &str,
        value: Term,
        origin: &Range<usize>,
    ) -> Result<(), Fault> {
        self.bytes += key.len() + value.length();
        if self.bytes > MAX_FILE_BYTES {
            return Err(Fault::new(origin.clone(), "the translation exceeds the limit of 8 MiB"));
        }
        let lines = &mut self.sections[section as usize];
        if matches!(section, Section::Definitions | Section::Parameters) {
            self.definitions
                .insert(key.split('(').next().unwrap_or(key).into(), (section, lines.len()));
        }
        lines.push(Line { key: key.into(), value, origin: origin.clone() });
        Ok(())
    }

    /// Returns whether a section has no line.
    pub(super) fn is_empty(&self, section: Section) -> bool {
        self.sections[section as usize].is_empty()
    }

    /// Returns the number that `term` is or names.
    pub(super) fn value_of(&self, term: &Term) -> Option<f64> {
        let (parameters, name) = (&self.sections[Section::Parameters as usize], term.to_string());
        term.as_number()
            .or_else(|| parameters.iter().find(|line| line.key == name)?.value.as_number())
    }

    /// Returns the names that `terms` use, directly or through definitions and tied parameters.
    pub(super) fn dependencies<'a>(
        &'a self,
        terms: impl IntoIterator<Item = &'a Term>,
    ) -> HashSet<&'a str> {
        let (mut found, mut pending) = (HashSet::new(), Vec::from_iter(terms));
        while let Some(term) = pending.pop() {
            for name in term.names().filter(|name| found.insert(*name)) {
                let value = |&(section, line): &(Section, usize)| {
                    &self.sections[section as usize][line].value
                };
                pending.extend(self.definitions.get(name).map(value));
            }
        }
        found
    }

    /// Fails if there are more than [`MAX_EVENTS`] events.
    pub(super) fn check_event_count(&self) -> Result<(), Fault> {
        let message = || format!("the file exceeds the limit of {MAX_EVENTS} events");
        self.events
            .get(MAX_EVENTS)
            .map_or(Ok(()), |event| Err(Fault::new(event.origin.clone(), message())))
    }

    /// Fails if one event can move the trigger of another across zero. Both formats then fire the
    /// second event at once, which a model file does not.
    fn check_no_cascade(&self) -> Result<(), Fault> {
        self.check_event_count()?;
        for (position, event) in self.events.iter().enumerate() {
            let Trigger::Crossing(margin, _) = &event.trigger else { continue };
            let watched = self.dependencies([margin]);
            let others = self.events.iter().enumerate().filter(|other| {
                // The event at the start that belongs to a trigger fires only if that is true already.
                let is_own_start =
                    other.1.origin == event.origin && matches!(other.1.trigger, Trigger::At(_));
                other.0 != position && !is_own_start
            });
            let mut set = others.flat_map(|other| &other.1.assignments).map(|own| own.0.as_str());
            if let Some(name) = set.find(|name| watched.contains(name)) {
                let message = format!(
                    "cascades of events are not supported, and this trigger depends on `{name}`, \
                     which another event sets"
                );
                return Err(Fault::new(event.origin.clone(), message));
            }
        }
        Ok(())
    }

    /// Returns the model file for the file `name` with the text `written`, and the warnings.
    pub(super) fn finish(
        self,
        name: &str,
        written: String,
    ) -> Result<(Document, Vec<String>), FileError> {
        let locate = |fault| FileError::new(name, &written, fault);
        self.check_no_cascade().map_err(locate)?;
        let mut toml = Rewritten::default();
        toml.replace("format = 1\n", 0..0);
        for (key, text) in [("name", &self.name), ("description", &self.description)] {
            let line = |text| format!("{key} = {}\n", toml_edit::Value::from(text));
            text.iter().for_each(|text| toml.replace(&line(text), 0..0));
        }
        self.duration
            .iter()
            .for_each(|length| toml.replace(&format!("duration = {length:?}\n"), 0..0));
        for (title, lines) in TITLES.iter().zip(&self.sections).filter(|own| !own.1.is_empty()) {
            toml.replace(&format!("\n[{title}]\n"), 0..0);
            for Line { key, value, origin } in lines {
                toml.replace(&format!("{}\n", entry(key, value)), origin.clone());
            }
        }
        for Event { trigger, assignments, origin } in &self.events {
            let trigger = match trigger {
                Trigger::At(time) => entry("at", time),
                Trigger::Crossing(margin, way) => {
                    format!("when = \"{margin}\"\ndirection = \"{way}\"")
                }
            };
            let set = Vec::from_iter(assignments.iter().map(|(key, value)| entry(key, value)));
            let text = format!("\n[[events]]\n{trigger}\nset = {{ {} }}\n", set.join(", "));
            toml.replace(&text, origin.clone());
        }
        let shown = self.warnings.iter().take(MAX_WARNINGS);
        let mut warnings = Vec::from_iter(shown.map(|fault| locate(fault.clone()).to_string()));
        let more = self.warnings.len() - warnings.len();
        warnings.extend((more > 0).then(|| format!("{name}: {more} more warnings are left out")));
        Ok((Document::translated(name, written, toml), warnings))
    }
}

/// Writes `key = value` in TOML. Neither has a character that needs an escape.
fn entry(key: &str, value: &Term) -> String {
    let quote = if key.contains('(') { "\"" } else { "" };
    match value.as_number() {
        Some(_) => format!("{quote}{key}{quote} = {value}"),
        None => format!("{quote}{key}{quote} = \"{value}\""),
    }
}
