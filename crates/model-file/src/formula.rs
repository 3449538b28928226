//! Expressions that stand outside a model: numbers, and statements about named values.

use crate::error::Fault;
use crate::lower::{Lowering, Meaning};
use crate::syntax::{Expression, Relation, parse};
use dde_math::Formula;
use std::collections::HashMap;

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
    /// The imaginary parts of the two sides, in an equation of complex numbers.
    pub imaginary: Option<[Formula; 2]>,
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
        self.parts().flatten().flat_map(Formula::variables)
    }

    /// The two sides, and then any imaginary parts.
    pub fn parts(&self) -> impl Iterator<Item = [&Formula; 2]> {
        std::iter::once([&self.left, &self.right])
            .chain(self.imaginary.iter().map(<[_; 2]>::each_ref))
    }
}

pub(crate) fn variables(names: &[String]) -> HashMap<String, Meaning> {
    // Reversed, so that the first of two equal names counts.
    let places = names.iter().enumerate().rev();
    places.map(|(i, name)| (name.clone(), Meaning::Parameter(i))).collect()
}

fn formula(expression: &Expression, names: &[String]) -> Result<Formula, Fault> {
    lowered(expression, variables(names))
}

fn lowered(expression: &Expression, meanings: HashMap<String, Meaning>) -> Result<Formula, Fault> {
    let mut lowering = Lowering::new(meanings, &[]);
    let id = lowering.lower(expression).map_err(|misread| misread.0)?;
    Ok(Formula::new(&lowering.graph, id))
}

/// An expression in the time, any coordinate, and the parameters `names`.
pub(crate) fn in_time(
    text: &str,
    names: &[String],
    coordinate: Option<String>,
) -> Result<Formula, Fault> {
    let mut meanings = variables(names);
    meanings.insert("t".into(), Meaning::Time);
    meanings.extend(coordinate.map(|name| (name, Meaning::Position)));
    lowered(&parse(text)?, meanings)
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
