//! Translates the core of SBML Levels 2 and 3.
//!
//! Each id keeps the value that it has in SBML's formulas, so a species is a concentration unless it
//! has only substance units. [`xml`] checks the document, [`symbols`] lists the ids, and this file
//! writes each of them as a parameter, a definition or a state.

mod events;
mod expressions;
mod operators;
mod rates;
mod symbols;
mod xml;

use super::term::Term;
use super::translation::{Section, Translation};
use crate::error::Fault;
use expressions::{Scope, Translator};
use symbols::{Role, Symbols};
use xml::{child, fault, finite, items, place};

pub(super) fn translate(text: &str) -> Result<Translation, Fault> {
    let document = xml::parse(text)?;
    let root = document.root_element();
    let model = child(root, "model").ok_or_else(|| fault(root, "the file has no model"))?;
    let mut translation = Translation::default();
    translation.description = model.attribute("name").map(String::from);
    translation.name = model.attribute("id").map(String::from);
    let symbols = Symbols::read(model, &mut translation)?;
    let mut translator = Translator::new(symbols, translation);

    let has_value = translator.find_parameters()?;
    for index in (0..has_value.len()).filter(|&index| has_value[index]) {
        translator.write_symbol(index)?;
    }
    for event in items(model, "listOfEvents") {
        translator.event(event)?;
        translator.translation.check_event_count()?;
    }
    translator.check_simultaneous_events()?;

    let mut translation = translator.translation;
    // A model file needs a state, also if rules alone determine the model.
    if translation.is_empty(Section::Equations) {
        let clock = translation.fresh_name("clock");
        translation.add(Section::Equations, &clock, Term::number(1.0), &place(model))?;
        translation.add(Section::History, &clock, Term::name("t"), &place(model))?;
    }
    Ok(translation)
}

impl Translator<'_> {
    /// Gives the role of a parameter to each symbol that has one value at all times. Returns for each
    /// symbol whether it has a value; one without is an error only where it is used.
    fn find_parameters(&mut self) -> Result<Vec<bool>, Fault> {
        let mut has_value = vec![true; self.symbols.all.len()];
        for index in 0..has_value.len() {
            let symbol = &self.symbols.all[index];
            if symbol.role != Role::State || symbol.is_changed() {
                continue;
            }
            let is_assigned = symbol.initial_assignment.is_some();
            match self.initial_value(index, &Term::name("t")) {
                Ok(value) if value.names().any(|name| name == "t") => {}
                Ok(_) => self.symbols.all[index].role = Role::Parameter,
                Err(fault) if is_assigned => return Err(fault),
                Err(fault) => {
                    has_value[index] = false;
                    self.translation.warnings.push(fault.help("it is left out"));
                }
            }
        }
        Ok(has_value)
    }

    fn write_symbol(&mut self, index: usize) -> Result<(), Fault> {
        let (symbol, now) = (self.symbols.all[index].clone(), Term::name("t"));
        let origin = place(symbol.definition.or(symbol.rate_rule).unwrap_or(symbol.node));
        for (id, name, node) in &symbol.locals {
            let text = node
                .attribute("value")
                .ok_or_else(|| fault(*node, format!("`{id}` has no value")))?;
            self.translation.add(
                Section::Parameters,
                name,
                Term::number(finite(*node, text)?),
                &place(*node),
            )?;
        }
        let scope = Scope::default().within(index);
        if let Some(expression) = symbol.definition {
            let value = self.term(expression, scope)?;
            return self.translation.add(Section::Definitions, &symbol.name, value, &origin);
        }
        let mut history = self.initial_value(index, &now)?;
        let mut state = &symbol.name;
        match &symbol.role {
            Role::Parameter => {
                return self.translation.add(Section::Parameters, state, history, &origin);
            }
            Role::Concentration(amount) if let Some(compartment) = symbol.divisor => {
                let value = Term::name(amount).with('/', self.value(compartment, None)?);
                self.translation.add(Section::Definitions, state, value, &origin)?;
                let given = symbol
                    .node
                    .attribute("initialAmount")
                    .filter(|_| symbol.initial_assignment.is_none());
                history = match given {
                    Some(text) => Term::number(finite(symbol.node, text)?),
                    None => history.with('*', self.value(compartment, Some(&now))?),
                };
                state = amount;
            }
            _ => {}
        }
        let rate = self.rate(index, None)?;
        self.translation.add(Section::Equations, state, rate, &origin)?;
        self.translation.add(Section::History, state, history, &place(symbol.node))
    }
}
