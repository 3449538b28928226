//! Translates the events of an SBML model.
//!
//! An SBML event fires when its trigger turns from false to true. A trigger that compares the time
//! with a constant becomes an event at that time, and any other a rising zero crossing. A trigger
//! that counts as false before the start gets one more event, at the time 0.
//!
//! An event with a constant delay d fires where its trigger, evaluated at t − d, turns true. If it is
//! not persistent, a further state records when the trigger last turned false.

use super::super::term::{Condition, Term};
use super::super::translation::{Event, Section, Trigger};
use super::expressions::{Scope, Translator};
use super::symbols::Role;
use super::xml::{self, child, fault, items, math, unsupported};
use crate::error::Fault;
use roxmltree::Node;

impl<'a> Translator<'a> {
    pub(super) fn event(&mut self, event: Node<'a, 'a>) -> Result<(), Fault> {
        let Some((trigger, expression)) =
            child(event, "trigger").and_then(|own| Some((own, math(own)?)))
        else {
            return Ok(());
        };
        let condition = self.operand(expression, Scope::default())?.truth();
        let mut assignments = self.assignments(event)?;
        let zero = || Term::number(0.0);
        // Each event comes with the condition under which its assignments apply.
        let mut causes = Vec::new();
        if !xml::flag(trigger, "initialValue", true)? {
            causes.push((Trigger::At(zero()), Some(condition.clone())));
        }
        causes.push(match self.fixed_time(&condition) {
            Some((time, false)) if time.as_number().is_none_or(|time| time <= 0.0) => {
                (Trigger::At(time.clone()), Some(time.compared(">", zero())))
            }
            Some((time, _)) => (Trigger::At(time), None),
            None => {
                let margin = condition.margin();
                let margin = margin
                    .ok_or_else(|| unsupported(trigger, "triggers that test for equality"))?;
                (Trigger::Crossing(margin, "rising"), None)
            }
        });
        if let Some(delay) = child(event, "delay").and_then(math) {
            self.postpone((event, trigger, delay), &condition, &mut causes, &mut assignments)?;
        }
        for (trigger, guard) in causes {
            let guarded = |(name, value): &(String, Term)| {
                let choose = |guard: &Condition| guard.choose(value.clone(), Term::name(name));
                (name.clone(), guard.as_ref().map_or_else(|| value.clone(), choose))
            };
            let assignments = assignments.iter().map(guarded).collect();
            self.translation.events.push(Event { trigger, assignments, origin: xml::place(event) });
        }
        Ok(())
    }

    /// Moves the `causes` of an event by its delay, which must be constant. The elements are the
    /// event, its trigger and the expression of its delay.
    fn postpone(
        &mut self,
        (event, trigger, expression): (Node<'a, 'a>, Node<'a, 'a>, Node<'a, 'a>),
        condition: &Condition,
        causes: &mut [(Trigger, Option<Condition>)],
        assignments: &mut [(String, Term)],
    ) -> Result<(), Fault> {
        let (delay, now) = (self.term(expression, Scope::default())?, Term::name("t"));
        if !self.is_constant(&delay) {
            return Err(unsupported(expression, "events whose delay changes"));
        }
        if self.translation.value_of(&delay).is_some_and(|delay| delay < 0.0) {
            return Err(fault(expression, "the delay of an event cannot be negative"));
        }
        let mut persists = None;
        if !xml::flag(trigger, "persistent", true)? {
            let margin = condition.margin();
            let margin =
                margin.ok_or_else(|| unsupported(trigger, "triggers that test for equality"))?;
            let (name, origin) = (self.translation.fresh_name("last_false"), xml::place(event));
            self.translation.add(Section::Equations, &name, Term::number(0.0), &origin)?;
            self.translation.add(Section::History, &name, Term::number(-1.0), &origin)?;
            persists = Some(Term::name(&name).compared("<", now.clone().with('-', delay.clone())));
            let (trigger, assignments) =
                (Trigger::Crossing(margin, "falling"), vec![(name, now.clone())]);
            self.translation.events.push(Event { trigger, assignments, origin });
        }
        if xml::flag(event, "useValuesFromTriggerTime", true)? {
            let set = Vec::from_iter(assignments.iter().map(|own| own.0.clone()));
            for (_, value) in assignments.iter_mut().filter(|own| own.1.as_number().is_none()) {
                // A firing may coincide with a later triggering, when that value has a jump.
                let is_repeated = matches!(causes.last(), Some((Trigger::Crossing(..), _)));
                let used = self.translation.dependencies([&*value]);
                let watched = condition.margin().unwrap_or_else(|| now.clone());
                let watched = self.translation.dependencies([&watched]);
                if is_repeated
                    && set.iter().any(|name| used.contains(&**name) && watched.contains(&**name))
                {
                    let what = "delayed events that set their own trigger from its earlier value";
                    return Err(unsupported(event, what));
                }
                *value = self.delayed_term(value.clone(), delay.clone(), event)?;
            }
        }
        for (cause, guard) in causes {
            let mut guards = Vec::from_iter(persists.clone());
            if let Some(guard) = guard.take() {
                let indicator = guard.choose(Term::number(1.0), Term::number(0.0));
                guards.push(
                    self.delayed_term(indicator, delay.clone(), event)?
                        .compared(">", Term::number(0.5)),
                );
            }
            match cause {
                Trigger::At(time) => {
                    // A trigger that turned true before the start has no effect.
                    guards.push(time.clone().compared(">=", Term::number(0.0)));
                    *time = time.clone().with('+', delay.clone());
                }
                Trigger::Crossing(margin, _) => {
                    guards.push(now.clone().compared(">", delay.clone()));
                    *margin = self.delayed_term(margin.clone(), delay.clone(), event)?;
                }
            }
            *guard = Some(Condition::All(guards));
        }
        Ok(())
    }

    /// Returns whether `term` has no name but those of parameters.
    fn is_constant(&self, term: &Term) -> bool {
        let is_parameter = |name: &str| {
            self.symbols
                .all
                .iter()
                .any(|symbol| symbol.name == name && symbol.role == Role::Parameter)
        };
        term.names().all(is_parameter)
    }

    /// Returns the constant time at which `condition` turns true, if there is one, and whether the
    /// condition is still false at that very time.
    fn fixed_time(&self, condition: &Condition) -> Option<(Term, bool)> {
        let now = Term::name("t");
        let (time, is_strict) = match condition {
            Condition::Compare(left, relation @ (">" | ">=" | "=="), time) if *left == now => {
                (time, *relation == ">")
            }
            Condition::Compare(time, relation @ ("<" | "<=" | "=="), right) if *right == now => {
                (time, *relation == "<")
            }
            _ => return None,
        };
        self.is_constant(time).then(|| (time.clone(), is_strict))
    }

    /// Returns the states that `event` sets, with their new values.
    fn assignments(&mut self, event: Node<'a, 'a>) -> Result<Vec<(String, Term)>, Fault> {
        let (mut assignments, mut indices) = (Vec::new(), Vec::new());
        for assignment in items(event, "listOfEventAssignments") {
            let Some(expression) = math(assignment) else { continue };
            let (index, value) = (
                self.symbols.named_by(assignment, "variable")?,
                self.term(expression, Scope::default())?,
            );
            let symbol = &self.symbols.all[index];
            assignments.push(match (&symbol.role, symbol.divisor) {
                (Role::Concentration(amount), Some(compartment)) => (
                    amount.clone(),
                    value.with('*', Term::name(&self.symbols.all[compartment].name)),
                ),
                (Role::State, _) => (symbol.name.clone(), value),
                _ => return Err(fault(assignment, format!("an event cannot set `{}`", symbol.id))),
            });
            indices.push(index);
        }
        // A jump of a compartment keeps the amounts in it. That is automatic only for a species whose
        // state is its amount, and that the event does not set.
        for (index, species) in self.symbols.all.iter().enumerate() {
            let is_affected = species.rate_rule.is_some() || indices.contains(&index);
            let Some(compartment) = species.divisor.filter(|_| is_affected) else { continue };
            let size = Term::name(&self.symbols.all[compartment].name);
            let inputs = self.translation.dependencies([&size]);
            if assignments.iter().any(|own| inputs.contains(own.0.as_str())) {
                let what = "events that resize the compartment of a concentration which they or a rate rule set";
                return Err(unsupported(event, what));
            }
        }
        Ok(assignments)
    }

    /// Fails if two events have the same trigger, and the result depends on their order.
    pub(super) fn check_simultaneous_events(&self) -> Result<(), Fault> {
        let (translation, events) = (&self.translation, &self.translation.events);
        let times = Vec::from_iter(events.iter().map(|event| match &event.trigger {
            Trigger::At(time) => translation.value_of(time),
            Trigger::Crossing(..) => None,
        }));
        for (later, event) in events.iter().enumerate() {
            let mut used = translation.dependencies(event.assignments.iter().map(|own| &own.1));
            used.extend(event.assignments.iter().map(|own| own.0.as_str()));
            let interferes = |&(position, other): &(usize, &Event)| {
                let is_same_time = times[later].is_some() && times[later] == times[position];
                other.origin != event.origin
                    && (is_same_time || other.trigger == event.trigger)
                    && other.assignments.iter().any(|own| used.contains(own.0.as_str()))
            };
            if events[..later].iter().enumerate().any(|other| interferes(&other)) {
                let message = "simultaneous events whose order matters are not supported";
                return Err(Fault::new(event.origin.clone(), message));
            }
        }
        Ok(())
    }
}
