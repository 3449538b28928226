//! Forward sensitivity analysis: extends a model by the derivatives of its states with respect to
//! parameters.
//!
//! Between discontinuities, `s = ∂x/∂p` obeys the variational equation, which is the total
//! derivative of the equations with respect to `p`. [`builder`] derives it, together with the jumps
//! of `s` at switches and events. This file prepares the model, and refuses the cases in which
//! those equations would be incomplete: a jump that moves with `p` inside an integral, or one that
//! a neutral term would propagate.

mod builder;
mod cache;

pub(in crate::model) use cache::SensitivityCache;

use crate::model::forms::{EventRule, Feature, IntegrationForm, Transformation};
use crate::model::{Model, ModelError, Task};
use builder::SensitivityBuilder;
use dde_math::{Id, NeedsSecondDerivative, Node};

/// The scale of a logarithmic state. It makes the default absolute tolerance of the logarithm equal
/// to the relative tolerance.
const LOGARITHM_SCALE: f64 = 1e3;

impl From<NeedsSecondDerivative> for ModelError {
    fn from(_: NeedsSecondDerivative) -> Self {
        Self::Equations(
            "with neutral terms, sensitivities cover only constant delays that do not depend on \
            the parameter, and no switches, events or jumps whose times depend on it"
                .into(),
        )
    }
}

/// What a sensitivity system differentiates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SensitivityRequest {
    /// The indices of the parameters with respect to which it differentiates.
    pub parameters: Vec<usize>,
    /// The names of the quantities and parameters that are differentiated beside the states.
    pub quantities: Vec<String>,
    /// For each state, whether it is replaced by its logarithm first.
    pub logarithms: Vec<bool>,
}

impl Model {
    /// Returns the model whose states are the original ones, followed by their derivatives with
    /// respect to each parameter in turn. Its quantities are the derivatives of the requested ones,
    /// for each parameter in turn.
    #[doc(hidden)]
    pub fn with_sensitivities(&self, request: &SensitivityRequest) -> Result<Self, ModelError> {
        let mut model = self.without_caches();
        request.parameters.iter().for_each(|&index| model.untie(index));
        let moved = model.with_dependent_parameters(&request.parameters);
        let system = match self.sensitivity_systems.get(&model, request, &moved) {
            Some(known) => known,
            None => {
                let system = model.sensitivity_system(request, &moved)?;
                // A quadrature rule is fitted to the present values of the parameters.
                let is_rule = |step: &Transformation| matches!(step, Transformation::Quadrature(_));
                if !system.code.form.transformations.iter().any(is_rule) {
                    self.sensitivity_systems.insert(&model, request, &system);
                }
                system
            }
        };
        Ok(Self {
            parameters: model.values_with_derivatives(&request.parameters),
            preset_scales: Some(self.sensitivity_scales(request).into()),
            ..system.without_caches()
        })
    }

    /// Returns the values of the parameters, followed for each of `varied` by the initial
    /// derivatives of the parameters that events set.
    fn values_with_derivatives(&self, varied: &[usize]) -> Vec<f64> {
        let (mut values, set) =
            (self.parameters.clone(), self.code.form.parameters_set_by_events());
        for &varied in varied.iter().filter(|_| !set.is_empty()) {
            let derivatives = self.derivatives_through_ties(varied).into_iter().enumerate();
            values.extend(derivatives.filter(|own| set.contains(&own.0)).map(|own| own.1));
        }
        values
    }

    /// Returns the scale of each state of the sensitivity system. The scale of `∂x/∂p` is that of
    /// `x` divided by `|p|`, or by 1 if `p` is zero.
    fn sensitivity_scales(&self, request: &SensitivityRequest) -> Vec<f64> {
        let start = self.start_state(0.0);
        let scale = |i: usize| match request.logarithms.get(i) {
            Some(true) => LOGARITHM_SCALE,
            _ if let Some(scales) = &self.preset_scales => scales[i],
            _ if start[i] == 0.0 => self.scales().states[i],
            _ => start[i].abs(),
        };
        let scales = Vec::from_iter((0..start.len()).map(scale));
        let values = request.parameters.iter().map(|&index| self.parameters[index].abs());
        let units = [1.0].into_iter().chain(values.map(|p| if p == 0.0 { 1.0 } else { p }));
        units.flat_map(|unit| scales.iter().map(move |scale| scale / unit)).collect()
    }

    /// Returns this model with only the quantities called `names`, each of which may also be a
    /// parameter.
    fn with_only_quantities(&self, names: &[String]) -> Result<Self, ModelError> {
        let mut form = self.code.form.clone();
        let mut chosen = Vec::new();
        for name in names {
            chosen.push((
                name.clone(),
                match form.parameters.iter().position(|own| own == name) {
                    Some(index) => form.expressions.graph.add(Node::Parameter(index)),
                    None => form.quantities[self.quantity_index(name)?].1,
                },
            ));
        }
        form.expressions.quantities = chosen;
        Ok(self.with_code(self.code.with_initial_data_of(form)))
    }

    /// Derives the sensitivity system, which is valid for all values of the parameters `moved`:
    /// those of the request, and any that are tied to them.
    fn sensitivity_system(
        &self,
        request: &SensitivityRequest,
        moved: &[usize],
    ) -> Result<Self, ModelError> {
        let SensitivityRequest { parameters, quantities, logarithms } = request;
        let is_neutral = self.has(Feature::Neutral);
        let task = if is_neutral { Task::NeutralSensitivity } else { Task::Sensitivity };
        if let Some(feature) = self.refused_feature(task) {
            let also = if is_neutral { "neutral terms and " } else { "" };
            return Err(ModelError::Equations(format!(
                "sensitivities of a run do not cover equations with {also}{feature}"
            )));
        }
        self.check_kernel_jumps_are_fixed(parameters, quantities)?;
        let form = self.with_only_quantities(quantities)?.self_contained_form(moved)?;
        let mut form =
            form.without_constant_integrals(&self.parameters, &self.changing_parameters())?;
        if logarithms.contains(&true) {
            form = form.with_logarithms(logarithms);
        }
        let mut builder = SensitivityBuilder::new(form.expressions, parameters);
        builder.jumps.is_neutral = is_neutral;
        let mut extended = builder.finish(parameters, form.chain_variables)?;
        extended.check_integrals_miss_moving_jumps()?;
        extended.check_neutral_terms_miss_moving_jumps(parameters)?;

        let names = parameters.iter().map(|&index| self.parameter_names()[index].clone()).collect();
        extended.transformations =
            [form.transformations, vec![Transformation::Sensitivities(names)]].concat();
        extended.has_logarithms = form.has_logarithms;
        Ok(self.derived(extended, self.values_with_derivatives(parameters)))
    }
}

impl IntegrationForm {
    /// Fails for a neutral equation whose derivative has a jump that moves with one of
    /// `parameters`. The neutral terms would propagate that jump for ever.
    fn check_neutral_terms_miss_moving_jumps(
        &self,
        parameters: &[usize],
    ) -> Result<(), NeedsSecondDerivative> {
        let Some(jumps) = self.sensitivities.as_ref().filter(|jumps| jumps.is_neutral) else {
            return Ok(());
        };
        let (graph, own) = (&self.graph, ..jumps.original_states);
        let has_moved_delay = |id: Id| match graph.node(id) {
            Node::Delayed { lag, .. } => graph.uses_any_parameter(&[lag], parameters),
            _ => false,
        };
        let moves_a_delay =
            graph.reachable(&self.rhs[own], |_| false).into_iter().any(has_moved_delay);
        let starts_with_jump = self.initial[own].iter().any(Option::is_some)
            || graph
                .reachable(&self.history[own], |_| false)
                .into_iter()
                .any(|id| graph.may_jump(id) && !graph.is_sample_index(id));
        let mut shifts = jumps.history.iter().flat_map(|switch| &switch[1..]);
        match moves_a_delay && starts_with_jump
            || shifts.any(|&shift| graph.exact_value(shift) != Some(0.0))
        {
            true => Err(NeedsSecondDerivative),
            false => Ok(()),
        }
    }

    /// Fails if an integral is taken over a state whose jumps move relative to the kernel. The
    /// derivative of the integral would have a term at each jump, which the variational equation
    /// lacks.
    fn check_integrals_miss_moving_jumps(&self) -> Result<(), ModelError> {
        let (graph, Some(jumps)) = (&self.graph, &self.sensitivities) else { return Ok(()) };
        let moves =
            |shifts: &[Id]| shifts.iter().any(|&shift| graph.exact_value(shift) != Some(0.0));
        let parts_of = |integrals: &[Id], is_during_run: bool| {
            let parts = graph.reachable(integrals, |id| !graph.uses_state(id));
            parts.into_iter().map(move |id| (id, is_during_run))
        };
        // A linear chain starts from an integral over the history alone.
        let chains =
            Vec::from_iter(self.chain_variables.iter().map(|variable| variable.definition));
        let quantities = Vec::from_iter(self.quantities.iter().map(|quantity| quantity.1));
        let integrals = graph.varying_integrals(&[self.dynamics(), quantities].concat());
        for (id, is_during_run) in parts_of(&integrals, true).chain(parts_of(&chains, false)) {
            let Node::Delayed { state, is_derivative, lag } = graph.node(id) else {
                continue;
            };
            if !graph.uses_dummy(lag) || state >= jumps.original_states {
                continue;
            }
            // Without neutral terms, a delayed derivative means that the parameter changes the
            // delay, so that every jump moves relative to the kernel.
            let is_moved = |shifts: &[Id]| is_derivative && !jumps.is_neutral || moves(shifts);
            let resets_state = |event: &EventRule| event.states.iter().any(|set| set.0 == state);
            let by_event = (self.events.iter().zip(&jumps.events))
                .any(|(event, shifts)| resets_state(event) && is_moved(shifts));
            let history = graph.reachable(&[self.history[state]], |_| false);
            let in_history = history.into_iter().any(|id| graph.may_jump(id))
                && jumps.history.iter().any(|switch| is_moved(&switch[1..]));
            let at_start = self.initial[state].is_some() && is_moved(&[]);
            if in_history || is_during_run && (by_event || at_start) {
                return Err(ModelError::Equations(format!(
                    "sensitivities do not cover a jump that moves inside an integral, and `{}` \
                     has such a jump",
                    self.states[state]
                )));
            }
        }
        Ok(())
    }
}
