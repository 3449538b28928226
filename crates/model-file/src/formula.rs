//! Expressions that stand outside a model: numbers, and statements about named values.

use crate::error::Fault;
use crate::lower::{Lowering, Meaning};
use crate::syntax::{Expression, Kind, Relation, parse};
use dde_math::Formula;

/// Two expressions and the relation claimed between them.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The left side as it was written.
    pub left_text: String,
    /// The left side.
    pub left: Formula,
    /// The relation.
    pub relation: Relation,
    /// The right side.
    pub right: Formula,
}

/// An expression in named values.
#[derive(Clone, Debug)]
pub enum Statement {
    /// A number.
    Value(Formula),
    /// Comparisons that must all hold.
    Conditions(Vec<Comparison>),
}

impl Statement {
    /// The variables that it names.
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Self::Value(formula) => formula.variables().collect(),
            Self::Conditions(comparisons) => {
                comparisons.iter().flat_map(Comparison::variables).collect()
            }
        }
    }
}

impl Comparison {
    /// The variables that it names.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.left.variables().chain(self.right.variables())
    }
}

fn formula(expression: &Expression, names: &[String]) -> Result<Formula, Fault> {
    // Reversed, so that the first of two equal names counts.
    let meanings =
        names.iter().enumerate().rev().map(|(i, name)| (name.clone(), Meaning::Parameter(i)));
    let mut lowering = Lowering::new(meanings.collect(), &[]);
    let id = lowering.lower(expression).map_err(|misread| misread.0)?;
    Ok(Formula::new(&lowering.graph, id))
}

/// A finite number, which may be written as an expression such as `1/3` or `2*pi`.
pub fn constant(text: &str) -> Result<Formula, Fault> {
    let constant = formula(&parse(text)?, &[])?;
    match constant.evaluate::<f64>(&[]) {
        value if value.is_finite() => Ok(constant),
        value => Err(Fault::new(
            0..text.len(),
            format!("this comes out as {value}, which is not a finite number"),
        )),
    }
}

/// The same, or an expression in the parameters `names`.
pub fn in_parameters(text: &str, names: &[String]) -> Result<Formula, Fault> {
    // A number comes first, so that `pi` is π here also if a parameter has that name.
    constant(text).or_else(|fault| {
        let formula = formula(&parse(text)?, names).map_err(|fault| {
            let is_a_list = fault.help.as_ref().is_some_and(|help| help.starts_with("the choices"));
            if is_a_list {
                fault.help("only numbers, pi and parameters can stand here")
            } else {
                fault
            }
        })?;
        if formula.variables().next().is_some() { Ok(formula) } else { Err(fault) }
    })
}

/// The value of a constant.
pub fn number(text: &str) -> Result<f64, Fault> {
    Ok(constant(text)?.evaluate(&[]))
}

/// A statement whose variables are `names`, in that order.
pub fn statement(text: &str, names: &[String]) -> Result<Statement, Fault> {
    let expression = parse(text)?;
    let parts = match &expression.kind {
        Kind::All(parts) => &parts[..],
        Kind::Compare(..) | Kind::Any(_) => std::slice::from_ref(&expression),
        _ => return formula(&expression, names).map(Statement::Value),
    };
    let mut comparisons = Vec::new();
    for part in parts {
        let Kind::Compare(sides, relations) = &part.kind else {
            return Err(Fault::new(
                part.span.clone(),
                "a condition is one or more comparisons joined by `and`",
            ));
        };
        for (pair, &relation) in sides.windows(2).zip(relations) {
            comparisons.push(Comparison {
                left_text: text[pair[0].span.clone()].into(),
                left: formula(&pair[0], names)?,
                relation,
                right: formula(&pair[1], names)?,
            });
        }
    }
    Ok(Statement::Conditions(comparisons))
}
