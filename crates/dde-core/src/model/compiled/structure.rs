//! Compiles an analysis form into the programs that the stability and bifurcation analyses
//! evaluate.

use super::slots::{DelayedTerm, Slots};
use crate::model::forms::{AnalysisForm, GammaKernel, IntegrationForm, QuadratureNode, Simplex};
use crate::model::structural::TermTable;
use dde_math::{Dual, Id, Node, Program};
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, OnceLock};

/// An [`AnalysisForm`] with everything derived from it that does not depend on parameter values.
#[derive(Clone)]
pub struct Structure {
    /// The analysis form that the programs evaluate.
    pub form: AnalysisForm,
    /// The delayed terms, in the order of their slots.
    pub delayed_terms: Vec<DelayedTerm>,
    /// The program for the right-hand side.
    pub rhs: Program,
    /// The program for the [equilibrium equations](AnalysisForm::equilibrium_equations).
    pub equilibrium: Program,
    /// The program for the weights of all conservation laws, law after law.
    pub weights: Program,
    /// The program for the delay of each delayed term.
    pub lags: Program,
    /// The node of each switch: the test of a `Select`, or a `floor`.
    pub switches: Vec<Id>,
    /// The program for the values of the nodes in `switches`.
    pub switch_tests: Program,
    /// The program for the panel width of each delayed term that is a quadrature node, in slot
    /// order.
    pub panel_widths: Program,
    /// The gamma kernels whose Laplace transforms can replace their quadrature nodes.
    pub gamma_kernels: Vec<GammaKernel>,
    /// The program for the shape, the rate and the offset of each of `gamma_kernels`.
    pub gamma_values: Program,
    /// The program for the decay rate of each linear-chain variable.
    pub decays: Program,
    /// The program for the frequency of each linear-chain variable, which is zero unless its kernel
    /// oscillates.
    pub frequencies: Program,
    /// The program for the length of the spatial interval, followed by the diffusion coefficient of
    /// each state. It has no outputs for a model without diffusion.
    pub diffusion: Program,
    term_table: OnceLock<TermTable>,
    quantities: OnceLock<Program>,
    slots: Slots,
}

impl Structure {
    /// Compiles `form`.
    pub(crate) fn new(mut form: AnalysisForm) -> Self {
        let diffusion_outputs = form.space.clone().map_or(Vec::new(), |space| {
            let length = form.expressions.graph.add(Node::Sub(space.ends[1], space.ends[0]));
            [vec![length], space.diffusion].concat()
        });
        let graph = &form.graph;
        let mut roots = form.dynamics();
        roots.extend(form.conservation_laws.iter().map(|law| law.residual));
        let slots = Slots::default().completed(graph, &roots);

        let nodes = form.quadratures.iter().flat_map(|rule| &rule.nodes);
        let by_lag: HashMap<Id, QuadratureNode> =
            nodes.clone().map(|node| (node.lag, *node)).collect();
        // The terms of a node that two kernels share cannot be told apart, so neither has a transform.
        let are_apart = nodes.clone().all(|node| by_lag[&node.lag].kernel == node.kernel);
        let mut gamma_kernels = Vec::new();
        for kernel in nodes.filter_map(|node| node.kernel).filter(|_| are_apart) {
            gamma_kernels.extend((!gamma_kernels.contains(&kernel)).then_some(kernel));
        }
        let mut delayed_terms = slots.describe_delayed_terms(graph);
        delayed_terms.iter_mut().for_each(|term| term.quadrature = by_lag.get(&term.lag).copied());

        let code = |ids: &mut dyn Iterator<Item = Id>| slots.program(graph, &Vec::from_iter(ids));
        let weights = form.conservation_laws.iter().flat_map(|law| &law.weights);
        Self {
            rhs: slots.program(graph, &form.rhs),
            equilibrium: slots.program(graph, &form.equilibrium_equations()),
            switch_tests: slots.program(graph, &slots.switches),
            diffusion: slots.program(graph, &diffusion_outputs),
            weights: code(&mut weights.map(|weight| weight.1)),
            lags: code(&mut delayed_terms.iter().map(|term| term.lag)),
            panel_widths: code(
                &mut delayed_terms.iter().filter_map(|term| Some(term.quadrature?.width)),
            ),
            gamma_values: code(
                &mut gamma_kernels.iter().flat_map(|own| [own.shape, own.rate, own.offset]),
            ),
            gamma_kernels,
            decays: code(&mut form.chain_variables.iter().map(|variable| variable.decay)),
            frequencies: code(&mut form.chain_variables.iter().map(|variable| variable.frequency)),
            switches: slots.switches.clone(),
            term_table: OnceLock::new(),
            quantities: OnceLock::new(),
            form,
            delayed_terms,
            slots,
        }
    }

    /// Returns whether any delayed term is a node of a quadrature rule.
    pub fn has_quadrature_nodes(&self) -> bool {
        !self.panel_widths.outputs().is_empty()
    }

    /// Compiles expressions of this form, with the same slots as the right-hand side.
    pub fn program(&self, outputs: &[Id]) -> Program {
        self.slots.program(&self.form.graph, outputs)
    }

    /// Returns the right-hand side expanded into terms, and builds that table on first use.
    pub(in crate::model) fn term_table(&self) -> &TermTable {
        self.term_table.get_or_init(|| TermTable::new(&self.form))
    }

    /// Returns this structure with the quadrature panels that are wider than `widest` at the
    /// constant solution `state` subdivided, or `None` if no panel needs that.
    pub fn with_refined_quadrature(
        &self,
        parameters: &[f64],
        state: &[f64],
        widest: f64,
    ) -> Option<Self> {
        self.form.with_narrower_panels(parameters, state, widest).map(Self::new)
    }

    /// Returns the program for the named quantities, and builds it on first use.
    pub(in crate::model) fn quantities(&self) -> &Program {
        let ids = || Vec::from_iter(self.form.quantities.iter().map(|(_, id)| *id));
        self.quantities.get_or_init(|| self.program(&ids()))
    }

    /// Returns the delayed term in `slot` as text, such as `x(t - tau)`.
    pub fn delayed_term_text(&self, slot: usize) -> String {
        let DelayedTerm { state, lag, .. } = self.delayed_terms[slot];
        format!("{}(t - {})", self.form.states[state], self.form.printer().factor(lag))
    }

    /// Returns each distinct delay as text, in the order of the nodes, with a sum in brackets.
    pub fn lag_texts(&self) -> Vec<String> {
        let lags: BTreeSet<Id> = self.delayed_terms.iter().map(|term| term.lag).collect();
        lags.into_iter().map(|lag| self.form.printer().factor(lag)).collect()
    }

    /// Returns the equation of each imposed simplex, with the growth rate of a perturbation across
    /// it at the constant solution `state`.
    ///
    /// The rate is `∂(Σ fᵢ)/∂xⱼ` for the unprojected right-hand sides `fᵢ` of the simplex and any
    /// of its states `xⱼ`. It is the one characteristic root that the restriction to the simplex
    /// removes.
    pub fn transversal_roots(&self, parameters: &[f64], state: &[f64]) -> Vec<(String, f64)> {
        let parameters: Vec<_> = parameters.iter().copied().map(Dual::fixed).collect();
        let of_simplex = |(simplex, rhs): &(Simplex, Vec<Id>)| {
            let seeded = |(i, &x): (usize, &f64)| Dual::seeded(x, i == simplex.states[0]);
            let state: Vec<_> = state.iter().enumerate().map(seeded).collect();
            let rhs = self.program(rhs).at_constant_state(Dual::fixed(0.0), &parameters, &state);
            (simplex.equation(&self.form), rhs.iter().map(|component| component.slope).sum())
        };
        self.form.simplices.iter().map(of_simplex).collect()
    }
}

/// The [`Structure`] without conservation laws, built on first use, since a model that is only
/// simulated may never need it.
pub(in crate::model) struct LazyStructure {
    /// The parameter values to which the quadrature rules will be fitted.
    parameters: Vec<f64>,
    structure: OnceLock<Arc<Structure>>,
}

impl LazyStructure {
    /// Creates an empty cell whose quadrature rules will be fitted to `parameters`.
    pub(in crate::model) fn fitted_to(parameters: &[f64]) -> Arc<Self> {
        Arc::new(Self { parameters: parameters.into(), structure: OnceLock::new() })
    }

    /// Creates a cell that already contains `structure`.
    pub(in crate::model) fn given(structure: Arc<Structure>) -> Arc<Self> {
        Arc::new(Self { parameters: Vec::new(), structure: structure.into() })
    }

    /// Returns the structure, and builds it from `form` if the cell is empty.
    pub(in crate::model) fn get_or_build(&self, form: &IntegrationForm) -> &Arc<Structure> {
        let build = || Arc::new(Structure::new(form.for_estimates(&self.parameters)));
        self.structure.get_or_init(build)
    }
}
