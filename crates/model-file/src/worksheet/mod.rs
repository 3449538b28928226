//! The formulas of a derivation. They name each other, may be complex, and can have other values
//! put in for their names.

mod evaluate;
mod parts;

use crate::document::Value;
use crate::error::{Fault, FileError};
use crate::formula::{Comparison, Statement, variables};
use crate::lower::{Lowering, Meaning, is_reserved};
use crate::syntax::{Expression, Kind, Relation, is_name, parse};
use dde_core::internal::Expressions;
use dde_math::{Formula, Id, Node};
use parts::Parts;
use std::collections::HashMap;
use std::ops::Range;

/// Reads formulas in some variables.
pub struct Worksheet<'a> {
    lowering: Lowering<'static>,
    /// The variables that were given, then those that were taken on when first named.
    variables: Vec<String>,
    can_take_on: &'a dyn Fn(&str) -> bool,
    definitions: &'a [Value<'a>],
    /// The values of the definitions that were used, and of the names that were replaced.
    known: HashMap<String, Parts>,
    open: Vec<String>,
    depth: usize,
}

impl<'a> Worksheet<'a> {
    /// A name means one of `variables`, or else the last of `definitions` that has it, or else a
    /// further variable if `can_take_on` says so. `z` also means `z_re + i*z_im`.
    pub fn new(
        names: Vec<String>,
        definitions: &'a [Value<'a>],
        can_take_on: &'a dyn Fn(&str) -> bool,
    ) -> Self {
        let mut meanings = variables(&names);
        for definition in definitions {
            // Only so that advice on a misspelt name knows of it.
            meanings.entry(definition.name()).or_insert(Meaning::Time);
        }
        let lowering = Lowering::new(meanings, &[]);
        let (known, open) = (HashMap::new(), Vec::new());
        Self { lowering, variables: names, can_take_on, definitions, known, open, depth: 0 }
    }

    /// Checks the name and the grammar of a definition.
    pub fn check(definition: &Value<'_>) -> Result<(), FileError> {
        let name = definition.name();
        if !is_name(&name) || is_reserved(&name) {
            let help = "use letters, digits and `_`, and no function's name";
            return Err(definition.key_error(format!("`{name}` cannot be a name"), help));
        }
        parsed(definition).map(drop)
    }

    /// The variables, in the order in which formulas take them.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// From now on, each of these keys stands for its value. The definitions follow, and so do the
    /// quantities of the model, whose parameters, states and quantities are the first variables.
    pub fn replace(&mut self, values: &[Value<'_>], model: &Expressions) -> Result<(), FileError> {
        let mut replaced = HashMap::new();
        for value in values {
            self.of_key(value)?;
            let parts = self.number(&parsed(value)?, value)?;
            let name = value.name();
            if self.lookup(&format!("{name}_im"), value)?.is_some() {
                replaced.insert(format!("{name}_re"), self.real(parts.re));
                replaced.insert(format!("{name}_im"), self.real(parts.im));
            }
            replaced.insert(name, parts);
        }
        self.known = replaced;
        if !values.is_empty() {
            self.follow(model);
        }
        Ok(())
    }

    fn follow(&mut self, model: &Expressions) {
        let Expressions { graph, quantities, parameters, .. } = model;
        let pinned =
            quantities.iter().filter_map(|(name, id)| Some((*id, self.known.get(name)?.re)));
        let mut copies: HashMap<Id, Id> = pinned.collect();
        let steady = quantities.iter().filter(|(_, id)| !graph.uses_time(*id));
        let roots: Vec<Id> = steady.clone().map(|(_, id)| *id).collect();
        for id in graph.needed(&roots, |id| copies.contains_key(&id)) {
            let copy = match graph.node(id) {
                _ if copies.contains_key(&id) => continue,
                Node::Parameter(index) => self.variable(index),
                Node::Read { rate: true, .. } => self.lowering.graph.number(0.0),
                Node::State(state) | Node::Read { state, .. } => {
                    self.variable(parameters.len() + state)
                }
                node => self.add(node.map(|operand| copies[&operand])),
            };
            copies.insert(id, copy);
        }
        for (name, id) in steady {
            let parts = self.real(copies[id]);
            self.known.insert(name.clone(), parts);
        }
    }

    fn variable(&mut self, index: usize) -> Id {
        let replaced = self.known.get(&self.variables[index]).map(|parts| parts.re);
        replaced.unwrap_or_else(|| self.add(Node::Parameter(index)))
    }

    /// The real number that the key of a value names.
    pub fn key(&mut self, value: &Value<'_>) -> Result<Formula, FileError> {
        let parts = self.of_key(value)?;
        if !self.is_real(parts) {
            let name = value.name();
            return Err(value.key_error(
                format!("`{name}` is complex"),
                format!("name its parts, as {name}_re"),
            ));
        }
        Ok(self.formula(parts.re))
    }

    fn of_key(&mut self, value: &Value<'_>) -> Result<Parts, FileError> {
        let name = value.name();
        self.name(&name, value)?.ok_or_else(|| {
            let help = "name a parameter, a state, a definition or a computed value";
            value.key_error(format!("unknown name `{name}`"), help)
        })
    }

    /// The variable with this index, or what it has been replaced by.
    pub fn indexed(&mut self, index: usize) -> Formula {
        let id = self.variable(index);
        self.formula(id)
    }

    /// A real number, or comparisons.
    pub fn statement(&mut self, source: &Value<'_>) -> Result<Statement, FileError> {
        let expression = parsed(source)?;
        let parts = match &expression.kind {
            Kind::All(parts) => &parts[..],
            Kind::Compare(..) | Kind::Any(_) => std::slice::from_ref(&expression),
            _ => {
                let id = self.real_number(&expression, source)?;
                return Ok(Statement::Value(self.formula(id)));
            }
        };
        let mut comparisons = Vec::new();
        for part in parts {
            let Kind::Compare(sides, relations) = &part.kind else {
                let message = "a condition is one or more comparisons joined by `and`";
                return Err(source.locate(Fault::new(part.span.clone(), message)));
            };
            for (pair, &relation) in sides.windows(2).zip(relations) {
                comparisons.push(self.compare(&pair[0], relation, &pair[1], source)?);
            }
        }
        Ok(Statement::Conditions(comparisons))
    }

    fn compare(
        &mut self,
        left: &Expression,
        relation: Relation,
        right: &Expression,
        source: &Value<'_>,
    ) -> Result<Comparison, FileError> {
        let (a, b) = (self.number(left, source)?, self.number(right, source)?);
        let is_complex = !(self.is_real(a) && self.is_real(b));
        if is_complex && relation != Relation::Equal {
            return Err(not_real(left.span.start..right.span.end, source));
        }
        Ok(Comparison {
            left_text: source.text()?[left.span.clone()].into(),
            left: self.formula(a.re),
            relation,
            right: self.formula(b.re),
            imaginary: is_complex.then(|| [a.im, b.im].map(|id| self.formula(id))),
        })
    }

    fn formula(&self, id: Id) -> Formula {
        Formula::new(&self.lowering.graph, id)
    }

    fn add(&mut self, node: Node) -> Id {
        self.lowering.graph.add(node)
    }

    fn real(&mut self, re: Id) -> Parts {
        Parts { re, im: self.lowering.graph.number(0.0) }
    }

    fn is_real(&self, parts: Parts) -> bool {
        parts.is_real(&self.lowering.graph)
    }

    fn name(&mut self, name: &str, source: &Value<'_>) -> Result<Option<Parts>, FileError> {
        if let Some(parts) = self.lookup(name, source)? {
            return Ok(Some(parts));
        }
        let [re, im] = ["re", "im"].map(|part| self.lookup(&format!("{name}_{part}"), source));
        Ok(match (re?, im?) {
            (Some(re), Some(im)) => Some(Parts { re: re.re, im: im.re }),
            _ if name == "i" || name == "imaginary_unit" => {
                let [re, im] = [0.0, 1.0].map(|x| self.lowering.graph.number(x));
                Some(Parts { re, im })
            }
            _ => None,
        })
    }

    fn lookup(&mut self, name: &str, source: &Value<'_>) -> Result<Option<Parts>, FileError> {
        if let Some(&parts) = self.known.get(name) {
            return Ok(Some(parts));
        }
        let mut index = self.variables.iter().position(|own| own == name);
        if index.is_none() {
            if let Some(definition) = self.definitions.iter().rfind(|own| own.name() == name) {
                return self.define(definition, source).map(Some);
            }
            if (self.can_take_on)(name) {
                index = Some(self.variables.len());
                self.variables.push(name.into());
            }
        }
        Ok(index.map(|index| self.add(Node::Parameter(index))).map(|id| self.real(id)))
    }

    fn define(&mut self, definition: &Value<'_>, source: &Value<'_>) -> Result<Parts, FileError> {
        let name = definition.name();
        if let Some(first) = self.open.iter().position(|open| *open == name) {
            let circle = self.open[first..].join(" → ");
            return Err(source.error(format!("the definitions are circular: {circle} → {name}")));
        }
        self.open.push(name.clone());
        let parts = self.number(&parsed(definition)?, definition)?;
        self.open.pop();
        self.known.insert(name, parts);
        Ok(parts)
    }
}

fn parsed(source: &Value<'_>) -> Result<Expression, FileError> {
    parse(source.text()?).map_err(|fault| source.locate(fault))
}

fn not_real(span: Range<usize>, source: &Value<'_>) -> FileError {
    let fault = Fault::new(span, "this is complex, where a real number should be");
    source.locate(fault.help("take re(…), im(…), abs(…) or arg(…) of it"))
}
