//! The rates of change of SBML symbols, for their equations and for `rateOf`.

use super::super::term::Term;
use super::expressions::{Scope, Translator, default_stoichiometry};
use super::symbols::Role;
use super::xml::{child, fault, finite, math};
use crate::error::Fault;
use roxmltree::Node;

impl<'a> Translator<'a> {
    /// Returns the derivative of the state of the symbol `index`, during the run or with the values
    /// at the time `past`. The state of a concentration in a changing compartment is its amount.
    pub(super) fn rate(&mut self, index: usize, past: Option<&Term>) -> Result<Term, Fault> {
        let symbol = &self.symbols.all[index];
        let divisor = symbol.divisor.filter(|_| symbol.role == Role::State);
        match (symbol.rate_rule, divisor) {
            (Some(expression), _) => self.term(expression, Scope::at(past).within(index)),
            _ if symbol.references.is_empty() => Ok(Term::number(0.0)),
            (_, None) => self.net_production(index, past),
            (_, Some(compartment)) => {
                Ok(self.net_production(index, past)?.with('/', self.value(compartment, past)?))
            }
        }
    }

    /// Returns the derivative of the value of the symbol `index`, which `node` asks for.
    pub(super) fn rate_of(
        &mut self,
        index: usize,
        node: Node<'a, 'a>,
        past: Option<&Term>,
    ) -> Result<Term, Fault> {
        let symbol = &self.symbols.all[index];
        match (&symbol.role, symbol.divisor) {
            (Role::Definition, _) => Err(fault(
                node,
                format!("`rateOf` cannot take `{}`, which a rule assigns", symbol.id),
            )),
            // The concentration S = A/V has the derivative (A′ − S V′)/V.
            (Role::Concentration(_), Some(compartment)) => {
                let dilution =
                    self.value(index, past)?.with('*', self.rate_of(compartment, node, past)?);
                Ok(self
                    .rate(index, past)?
                    .with('-', dilution)
                    .with('/', self.value(compartment, past)?))
            }
            _ => self.rate(index, past),
        }
    }

    /// Returns the rate at which the reactions change the amount of the species `index`.
    fn net_production(&mut self, index: usize, past: Option<&Term>) -> Result<Term, Fault> {
        let (species, mut terms) = (self.symbols.all[index].clone(), Vec::new());
        for (is_reactant, reference) in species.references {
            let stoichiometry = match (
                child(reference, "stoichiometryMath").and_then(math),
                reference.attribute("stoichiometry"),
            ) {
                _ if reference.has_attribute("id") => {
                    self.value(self.symbols.named_by(reference, "id")?, past)?
                }
                (Some(expression), _) => self.term(expression, Scope::at(past))?,
                (_, Some(text)) => Term::number(finite(reference, text)?),
                _ => default_stoichiometry(reference)?,
            };
            let reaction = reference.ancestors().nth(2).unwrap_or(reference);
            let rate = self.value(self.symbols.named_by(reaction, "id")?, past)?;
            let is_one = stoichiometry.as_number() == Some(1.0);
            terms.push((is_reactant, if is_one { rate } else { stoichiometry.with('*', rate) }));
        }
        match species.node.ancestors().find(|node| node.has_attribute("conversionFactor")) {
            Some(node) => {
                let factor = self.value(self.symbols.named_by(node, "conversionFactor")?, past)?;
                Ok(factor.with('*', Term::sum(terms)))
            }
            None => Ok(Term::sum(terms)),
        }
    }
}
