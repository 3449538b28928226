//! Translates MathML, for the run or for the times up to its start.
//!
//! Up to the start, each identifier stands for its initial assignment or its initial value, and
//! assignment rules hold as always (SBML Level 3 Version 2, sections 3.4.6 and 3.4.8). A history is
//! therefore an expression in which all of those are written out. Calls of functions are written
//! out too, since their arguments may be delayed.

use super::super::term::{Operand, Term};
use super::super::translation::{Section, Translation};
use super::operators;
use super::symbols::{Role, Symbols};
use super::xml::{self, child, elements, fault, finite};
use crate::error::Fault;
use roxmltree::Node;

/// Limit on the nesting of an expression with its functions and initial values written out.
const MAX_DEPTH: usize = 250;
/// Limit on the total length in bytes of all subexpressions, which bounds the time of a translation.
const MAX_WORK: usize = 200 << 20;
/// The work that is counted for a subexpression besides its length.
const WORK_PER_NODE: usize = 200;

/// The meaning of the identifiers at a place in an expression.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s, 'a> {
    /// The time, at or before the start, at which the value is wanted; `None` for the run.
    past: Option<&'s Term>,
    /// The index of the reaction whose local parameters are visible.
    reaction: Option<usize>,
    call: Option<&'s Call<'s, 'a>>,
}

impl<'s> Scope<'s, '_> {
    pub(super) fn at(past: Option<&'s Term>) -> Self {
        Self { past, ..Self::default() }
    }

    /// Returns this scope with the local parameters of the symbol `index`, if it is a reaction.
    pub(super) fn within(self, index: usize) -> Self {
        Self { reaction: Some(index), ..self }
    }
}

/// A call of a function: its arguments by name, and the scope in which they were written.
struct Call<'s, 'a> {
    arguments: Vec<(&'a str, Node<'a, 'a>)>,
    caller: Scope<'s, 'a>,
}

/// The state of the translation of one model.
pub(super) struct Translator<'a> {
    pub(super) symbols: Symbols<'a>,
    pub(super) translation: Translation,
    depth: usize,
    work: usize,
    /// The number of expressions that have been given a name so that they can be delayed.
    delayed: usize,
}

fn text_of<'a>(node: Node<'a, 'a>) -> &'a str {
    node.children().find(Node::is_text).and_then(|text| text.text()).unwrap_or_default().trim()
}

/// Returns the last part of the URL of a `csymbol`, such as `time`, or else the name of the element.
fn name_of<'a>(node: Node<'a, 'a>) -> &'a str {
    let url = node.attribute("definitionURL").filter(|_| node.tag_name().name() == "csymbol");
    url.and_then(|url| url.trim().rsplit('/').next()).unwrap_or(node.tag_name().name())
}

impl<'a> Translator<'a> {
    pub(super) fn new(symbols: Symbols<'a>, translation: Translation) -> Self {
        Self { symbols, translation, depth: 0, work: 0, delayed: 0 }
    }

    pub(super) fn term(&mut self, node: Node<'a, 'a>, scope: Scope<'_, 'a>) -> Result<Term, Fault> {
        Ok(self.operand(node, scope)?.number())
    }

    pub(super) fn operand(
        &mut self,
        node: Node<'a, 'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Operand, Fault> {
        self.within_limits(node, |this| match name_of(node) {
            "cn" => operators::number(node).map(Operand::Number),
            "ci" => this.identifier(node, scope),
            "time" => Ok(Operand::Number(scope.past.cloned().unwrap_or_else(|| Term::name("t")))),
            "avogadro" => Ok(Operand::Number(Term::number(6.022_141_79e23))),
            "apply" => this.apply(node, scope),
            "piecewise" => this.piecewise(node, scope).map(Operand::Number),
            "semantics" if let Some(inner) = elements(node).next() => this.operand(inner, scope),
            name => operators::constant(name)
                .ok_or_else(|| fault(node, format!("`{name}` is not supported"))),
        })
    }

    /// Runs `inner` one level deeper, and fails at `node` if that exceeds a limit.
    fn within_limits(
        &mut self,
        node: Node<'_, '_>,
        inner: impl FnOnce(&mut Self) -> Result<Operand, Fault>,
    ) -> Result<Operand, Fault> {
        if self.depth >= MAX_DEPTH || self.work > MAX_WORK {
            let message = "with its functions and initial values written out, this expression is \
                circular, or exceeds the limits of size and nesting";
            return Err(fault(node, message));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        self.work += WORK_PER_NODE + result.as_ref().map_or(0, Operand::length);
        result
    }

    fn identifier(&mut self, node: Node<'a, 'a>, scope: Scope<'_, 'a>) -> Result<Operand, Fault> {
        let id = text_of(node);
        if let Some(Call { arguments, caller }) = scope.call
            && let Some(&(_, value)) = arguments.iter().find(|argument| argument.0 == id)
        {
            return self.operand(value, Scope { past: scope.past, ..*caller });
        }
        let mut locals = scope.reaction.iter().flat_map(|&own| &self.symbols.all[own].locals);
        match locals.find(|local| local.0 == id) {
            Some(local) => Ok(Operand::Number(Term::name(&local.1))),
            None => self.value(self.symbols.index(id, node)?, scope.past).map(Operand::Number),
        }
    }

    /// Returns the value of the symbol `index` during the run, or at the time `past`.
    pub(super) fn value(&mut self, index: usize, past: Option<&Term>) -> Result<Term, Fault> {
        let symbol = &self.symbols.all[index];
        match past {
            Some(time) if symbol.role != Role::Parameter => self.initial_value(index, time),
            _ => Ok(Term::name(&symbol.name)),
        }
    }

    /// Returns the expression that gives the symbol `index` its value at a `time` up to the start.
    pub(super) fn initial_value(&mut self, index: usize, time: &Term) -> Result<Term, Fault> {
        let symbol = &self.symbols.all[index];
        let (node, id, is_concentration) = (symbol.node, symbol.id, symbol.divisor.is_some());
        if let Some(expression) = symbol.definition.or(symbol.initial_assignment) {
            return self.term(expression, Scope::at(Some(time)).within(index));
        }
        let names = ["value", "size", "stoichiometry", "initialAmount", "initialConcentration"];
        let given = names.into_iter().find_map(|name| Some((name, node.attribute(name)?)));
        let (name, value) = match given {
            Some((name, text)) => (name, Term::number(finite(node, text)?)),
            None if node.tag_name().name() == "speciesReference" => {
                return default_stoichiometry(node);
            }
            None => return Err(fault(node, format!("`{id}` has no value"))),
        };
        let operator = match (name, is_concentration) {
            ("initialAmount", true) => '/',
            ("initialConcentration", false) => '*',
            _ => return Ok(value),
        };
        let compartment = self.symbols.named_by(node, "compartment")?;
        let size = self
            .within_limits(node, |this| this.value(compartment, Some(time)).map(Operand::Number));
        Ok(value.with(operator, size?.number()))
    }

    fn apply(&mut self, node: Node<'a, 'a>, scope: Scope<'_, 'a>) -> Result<Operand, Fault> {
        let mut parts = elements(node);
        let operator = parts.next().ok_or_else(|| fault(node, "this has no operator"))?;
        let is_qualifier =
            |part: &Node<'_, '_>| matches!(part.tag_name().name(), "degree" | "logbase");
        let (qualifiers, arguments): (Vec<_>, Vec<_>) = parts.partition(is_qualifier);
        match (name_of(operator), &arguments[..]) {
            ("ci", _) => self.call(operator, arguments, scope),
            ("rateOf", &[argument]) => self.rate_of_argument(argument, scope),
            ("delay", &[value, delay]) => self.delay(value, delay, scope),
            (name, _) => {
                let qualifier = qualifiers.into_iter().flat_map(elements).next();
                let qualifier = qualifier.map(|own| self.term(own, scope)).transpose()?;
                let operands = arguments.iter().map(|&argument| self.operand(argument, scope));
                operators::apply(name, operands.collect::<Result<_, _>>()?, qualifier).ok_or_else(
                    || {
                        let count = arguments.len();
                        fault(
                            operator,
                            format!("`{name}` with {count} argument(s) is not supported"),
                        )
                    },
                )
            }
        }
    }

    fn call(
        &mut self,
        name: Node<'a, 'a>,
        values: Vec<Node<'a, 'a>>,
        scope: Scope<'_, 'a>,
    ) -> Result<Operand, Fault> {
        let id = text_of(name);
        let found = self.symbols.functions.get(id).copied();
        let found = found.ok_or_else(|| fault(name, format!("no function has the id `{id}`")))?;
        let lambda = child(found, "lambda").unwrap_or(found);
        let (variables, body): (Vec<_>, Vec<_>) =
            elements(lambda).partition(|part| part.tag_name().name() == "bvar");
        let names = Vec::from_iter(variables.into_iter().flat_map(elements).map(text_of));
        let (&[body], true) = (&body[..], names.len() == values.len()) else {
            let message =
                format!("`{id}` is not defined as a function of {} argument(s)", values.len());
            return Err(fault(name, message));
        };
        let call = Call { arguments: names.into_iter().zip(values).collect(), caller: scope };
        self.operand(body, Scope { call: Some(&call), ..Scope::at(scope.past) })
    }

    /// Translates `rateOf(argument)`, which is zero before the start.
    fn rate_of_argument(
        &mut self,
        argument: Node<'a, 'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Operand, Fault> {
        let id = Some(text_of(argument)).filter(|_| name_of(argument) == "ci");
        let id =
            id.ok_or_else(|| fault(argument, "`rateOf` takes an id, and no other expression"))?;
        if let Some(Call { arguments, caller }) = scope.call
            && let Some(&(_, value)) = arguments.iter().find(|own| own.0 == id)
        {
            return self.rate_of_argument(value, Scope { past: scope.past, ..*caller });
        }
        let mut locals = scope.reaction.iter().flat_map(|&own| &self.symbols.all[own].locals);
        if locals.any(|local| local.0 == id) {
            return Ok(Operand::Number(Term::number(0.0)));
        }
        let rate = self.rate_of(self.symbols.index(id, argument)?, argument, scope.past)?;
        let time = scope.past.cloned().unwrap_or_else(|| Term::name("t"));
        Ok(Operand::Number(time.compared("<", Term::number(0.0)).choose(Term::number(0.0), rate)))
    }

    /// Translates `delay(value, delay)`.
    fn delay(
        &mut self,
        value: Node<'a, 'a>,
        delay: Node<'a, 'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Operand, Fault> {
        let delay = self.term(delay, scope)?;
        if let Some(time) = scope.past {
            let earlier = time.clone().with('-', delay);
            return self.operand(value, Scope { past: Some(&earlier), ..scope });
        }
        let term = self.term(value, scope)?;
        self.delayed_term(term, delay, value).map(Operand::Number)
    }

    /// Returns the value of `term`, which comes from the element `value`, at the time t − `delay`.
    pub(super) fn delayed_term(
        &mut self,
        term: Term,
        delay: Term,
        value: Node<'a, 'a>,
    ) -> Result<Term, Fault> {
        let place = xml::place(value);
        let mut name = term.to_string();
        let is_variable = |index: usize| self.symbols.all[index].role != Role::Parameter;
        if !self
            .symbols
            .index(&name, value)
            .is_ok_and(|index| is_variable(index) && self.symbols.all[index].name == name)
        {
            self.delayed += 1;
            name = self.translation.fresh_name(&format!("to_delay_{}", self.delayed));
            self.translation.add(Section::Definitions, &name, term, &place)?;
        }
        Ok(Term::delayed(&name, delay))
    }

    /// Translates `piecewise`. Its value is undefined where no piece applies.
    fn piecewise(&mut self, node: Node<'a, 'a>, scope: Scope<'_, 'a>) -> Result<Term, Fault> {
        let mut result = Term::call("sqrt", &[Term::number(-1.0)]);
        let pieces = Vec::from_iter(elements(node));
        if pieces.len() > MAX_DEPTH {
            return Err(fault(node, format!("this exceeds the limit of {MAX_DEPTH} pieces")));
        }
        for (position, &piece) in pieces.iter().enumerate().rev() {
            result = match (piece.tag_name().name(), &Vec::from_iter(elements(piece))[..]) {
                ("otherwise", &[value]) if position + 1 == pieces.len() => {
                    self.term(value, scope)?
                }
                ("piece", &[value, condition]) => {
                    self.operand(condition, scope)?.truth().choose(self.term(value, scope)?, result)
                }
                _ => return Err(fault(piece, "this piece is malformed")),
            };
        }
        Ok(result)
    }
}

/// Returns the stoichiometry of a species reference that gives none. Only Level 2 has a default.
pub(super) fn default_stoichiometry(reference: Node<'_, '_>) -> Result<Term, Fault> {
    match reference.document().root_element().attribute("level").map(str::trim) {
        Some("2") => Ok(Term::number(1.0)),
        _ => Err(fault(reference, "this species reference has no stoichiometry")),
    }
}
