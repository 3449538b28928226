//! The model, values and solver that a figure or a claim is about.

use crate::ComputeError;
use dde_core::internal::Formula;
use dde_core::{Method, Model, Solver};
use model_file::internal::{Fault, canonical_name, number};
use stability::{Region, Vary, equilibrium_near};
use std::sync::Arc;

/// The names of the methods of integration.
pub const METHODS: [(&str, Method); 6] = [
    ("auto", Method::Automatic),
    ("verner6", Method::Verner6),
    ("verner9", Method::Verner9),
    ("dopri5", Method::DormandPrince),
    ("radau5", Method::Radau5),
    ("radau9", Method::Radau9),
];

/// Reads `name=low:high`.
pub fn parse_range(text: &str) -> Result<Vary, Fault> {
    let whole = |message: &str| {
        Fault::new(0..text.len(), message).help("write name=low:high, as in tau=0:10")
    };
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once(':')?)));
    let (name, (low, high)) = parts.ok_or_else(|| whole("this is not a range"))?;
    let end = |part: &str| number(part).map_err(|fault| Fault { span: 0..text.len(), ..fault });
    match (end(low)?, end(high)?) {
        (low, high) if low < high => Ok(Vary::new(&canonical_name(name), low, high)),
        _ => Err(whole("the range must rise")),
    }
}

/// The equilibrium that is meant when none is named: the only one, or the only one in which no
/// state is zero.
pub fn main_equilibrium(model: &Model, region: &Region) -> Result<Vec<f64>, ComputeError> {
    let all = region.search(model)?.states;
    let interior: Vec<&Vec<f64>> = all.iter().filter(|state| !state.contains(&0.0)).collect();
    match (&all[..], &interior[..]) {
        ([only], _) | (_, &[only]) => Ok(only.clone()),
        ([], _) => Err(ComputeError("the search finds no equilibrium".into())),
        _ => Err(ComputeError(format!(
            "there are {} equilibria; say with `near` which one is meant",
            all.len()
        ))),
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) model: Model,
    /// Tells apart the models of one paper.
    pub(crate) source: Arc<str>,
    /// A guess at each state, in terms of [`Setup::names`].
    pub(crate) near: Option<Vec<Formula>>,
    pub(crate) solver: Solver,
    pub(crate) assumptions: Vec<String>,
}

impl Setup {
    /// The parameters, the states and the named quantities.
    pub(crate) fn names(&self) -> Vec<String> {
        let quantities =
            self.model.structure().blueprint.quantities.iter().map(|quantity| &quantity.0);
        self.model
            .parameter_names()
            .iter()
            .chain(self.model.state_names())
            .chain(quantities)
            .cloned()
            .collect()
    }

    /// Their values at a state, in any number type.
    pub(crate) fn values<T: dde_core::Real>(&self, parameters: Vec<T>, state: &[T]) -> Vec<T> {
        let quantities = self.model.quantity_program().at_rest(T::number(0.0), &parameters, state);
        [&parameters, state, &quantities].concat()
    }

    /// Whether the value of [`names`](Self::names) at this index depends on the state.
    pub(crate) fn needs_state(&self, index: usize) -> bool {
        let blueprint = &self.model.structure().blueprint;
        let Some(index) = index.checked_sub(blueprint.parameters.len()) else { return false };
        let quantity = index
            .checked_sub(blueprint.states.len())
            .and_then(|index| blueprint.quantities.get(index));
        quantity.is_none_or(|quantity| blueprint.graph.uses_state(quantity.1))
    }

    pub(crate) fn at(&self, parameter: usize, value: f64) -> Self {
        Self { model: self.model.with_index(parameter, value), ..self.clone() }
    }

    pub(crate) fn guess(&self) -> Option<Vec<f64>> {
        let values = self.values(self.model.parameters().to_vec(), &self.model.start_state(0.0));
        self.near
            .as_ref()
            .map(|near| near.iter().map(|formula| formula.evaluate(&values)).collect())
    }

    pub(crate) fn equilibrium(&self) -> Result<Vec<f64>, ComputeError> {
        match self.guess() {
            Some(guess) => Ok(equilibrium_near(&self.model, &guess)?),
            None => main_equilibrium(&self.model, &Region::around(&self.model)),
        }
    }

    /// The equilibrium followed through a range, from its start.
    pub(crate) fn branch(&self, vary: &Vary) -> Result<stability::Branch, ComputeError> {
        let start = self.at(vary.index(&self.model)?, vary.low());
        Ok(stability::Branch::follow(&start.model, vary, &start.equilibrium()?)?)
    }
}
