//! Parameters that are expressions in other parameters, and follow them.

use super::{Blueprint, Model, ModelError, Structure, finite};
use crate::Real;
use dde_math::{Formula, Id, Node};
use std::collections::HashMap;
use std::sync::Arc;

/// A parameter, and its expression in the others.
pub(super) type Tie = (usize, Arc<Formula>);

#[doc(hidden)]
impl Model {
    /// This model with one parameter given by an expression. If that names other parameters, by
    /// their places, it follows them from now on, until it is set or varied itself.
    pub fn with_formula(&self, name: &str, formula: &Formula) -> Result<Self, ModelError> {
        let index = self.parameter_index(name)?;
        let mut model = self.with_index(index, finite(name, formula.evaluate(&self.parameters))?);
        let formula = Arc::new(formula.clone());
        if formula.variables().next().is_none() {
            model.formulas[index] = Some(formula);
            return Ok(model);
        }
        model.ties.push((index, formula));
        model.ties = in_order(model.ties).map_err(|circle| {
            let names: Vec<&str> = circle.iter().map(|&i| &*self.parameter_names()[i]).collect();
            ModelError::CircularTie(names.join(", "))
        })?;
        model.held = None;
        Ok(model.with_ties_applied())
    }

    /// Recomputes the tied ones among `parameters`.
    pub fn apply_ties<T: Real>(&self, parameters: &mut [T]) {
        for (index, formula) in &self.ties {
            parameters[*index] = formula.evaluate(parameters);
        }
    }
}

impl Model {
    pub(super) fn with_ties_applied(mut self) -> Self {
        let mut parameters = std::mem::take(&mut self.parameters);
        self.apply_ties(&mut parameters);
        Self { parameters, ..self }
    }

    /// The parameter's own value, from now on.
    pub(crate) fn untie(&mut self, index: usize) {
        self.ties.retain(|tie| tie.0 != index);
    }

    /// The equations with each tied parameter replaced by its expression, so that derivatives by
    /// the others see it.
    pub(super) fn with_ties_written_out(&self) -> Arc<Structure> {
        if self.ties.is_empty() {
            return self.structure.clone();
        }
        Arc::new(Structure::of_blueprint(
            self.write_out_ties(self.structure.blueprint.clone()),
            false,
        ))
    }

    pub(super) fn write_out_ties(&self, mut blueprint: Blueprint) -> Blueprint {
        let mut written: HashMap<Node, Id> = HashMap::new();
        for (index, formula) in &self.ties {
            let own = formula.record(&mut blueprint.graph);
            let expanded = blueprint.graph.rewrite(&[own], |_, node| written.get(&node).copied());
            written.insert(Node::Parameter(*index), expanded[0]);
        }
        blueprint.rewrite(|_, node| written.get(&node).copied());
        blueprint
    }
}

/// The ties with each after those that it names, or the parameters for which there is no such order.
fn in_order(mut open: Vec<Tie>) -> Result<Vec<Tie>, Vec<usize>> {
    let mut ordered = Vec::new();
    while !open.is_empty() {
        let is_ready = |tie: &Tie| tie.1.variables().all(|named| open.iter().all(|t| t.0 != named));
        match open.iter().position(is_ready) {
            Some(place) => ordered.push(open.remove(place)),
            None => return Err(open.iter().map(|tie| tie.0).collect()),
        }
    }
    Ok(ordered)
}
