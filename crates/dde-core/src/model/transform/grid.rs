//! Discretises diffusion by the method of lines, which gives a system of delay equations without
//! space.
//!
//! The interval is divided into `cells` equal cells of width `h`. At each of the `cells + 1`
//! points, the term `d ∂²u/∂x²` becomes the central difference of order 8,
//!
//! ```text
//! (d / h²) Σₖ wₖ ((uⱼ₋ₖ - uⱼ) + (uⱼ₊ₖ - uⱼ)),   k = 1, …, 4,   w = 8/5, -1/5, 8/315, -1/560.
//! ```
//!
//! The no-flux boundaries are imposed by reflecting the solution evenly about each end.
//!
//! For the weights see B. Fornberg, "Generation of finite difference formulas on arbitrarily spaced
//! grids", Math. Comp. 51 (1988) 699–706.

use crate::model::forms::{EventRule, Expressions, IntegrationForm, Space, Transformation};
use crate::{Model, ModelError};
use dde_math::{Graph, Id, Node};

/// The weights `w₁` to `w₄` of the central difference, each as a numerator and a denominator.
const STENCIL: [(f64, f64); 4] = [(8.0, 5.0), (-1.0, 5.0), (8.0, 315.0), (-1.0, 560.0)];

/// The largest number of states of the discretised system, over all grid points.
const MAX_UNKNOWNS: usize = 4000;

impl Model {
    /// Returns the model that results from discretising diffusion on `cells` equal cells, with
    /// central differences of order 8.
    ///
    /// The states are ordered by grid point from the left end, as in `u[0]`, `v[0]`, `u[1]`,
    /// `v[1]`.
    ///
    /// # Errors
    ///
    /// [`ModelError::Equations`] in each of these cases:
    ///
    /// - The model has no diffusion, or its interval or a diffusion coefficient is invalid.
    /// - There are fewer than 4 cells, or the grid would have more than 4,000 states.
    /// - The history is a function.
    /// - The condition of an event, or a parameter value that it sets, depends on a state or the
    ///   position.
    /// - A parameter is tied to one that an event sets, and is itself set by an event or used in a
    ///   delayed definition or a kernel.
    pub fn on_grid(&self, cells: usize) -> Result<Self, ModelError> {
        let refuse = |cause: String| Err(ModelError::Equations(cause));
        let mut local = self.self_contained_form(&[])?;
        let Some(space) = local.expressions.space.take() else {
            return refuse(
                "the model has no [space], so there is no diffusion to discretise".into(),
            );
        };
        self.check_space()?;
        let n = local.states.len();
        if cells < STENCIL.len() || cells > self.max_cells() {
            return refuse(format!(
                "a grid must have at least {} cells, and at most {MAX_UNKNOWNS} unknowns",
                STENCIL.len()
            ));
        }
        let is_local = |id: &Id| local.graph.uses_state(*id) || local.graph.uses_position(*id);
        let is_shared = |event: &EventRule| {
            !event
                .condition()
                .into_iter()
                .chain(event.parameters.iter().map(|set| &set.1))
                .any(is_local)
        };
        if !local.events.iter().all(is_shared) {
            return refuse(
                "with diffusion, an event's condition and the parameter values that it sets cannot \
                depend on a state or the position"
                    .into(),
            );
        }

        let mut grid = IntegrationForm::new(Expressions {
            parameters: local.parameters.clone(),
            graph: std::mem::take(&mut local.expressions.graph),
            events: local
                .events
                .iter()
                .map(|event| EventRule { states: Vec::new(), ..event.clone() })
                .collect(),
            positive: Some(vec![false; n * (cells + 1)]),
            period: local.period,
            sampled: local
                .sampled
                .iter()
                .filter(|sampled| sampled.history_of.is_none())
                .cloned()
                .collect(),
            ..Expressions::default()
        });
        for point in 0..=cells {
            grid.add_point(local.clone(), &space, point, cells);
        }
        let scales = self.scales_in_space();
        let preset_scales = Some((0..grid.states.len()).map(|i| scales[i % n]).collect());
        grid.is_derived = true;
        grid.transformations = [local.transformations, vec![Transformation::Grid(cells)]].concat();
        Ok(Self { preset_scales, ..self.derived(grid, self.parameters.clone()) })
    }

    /// Returns the largest number of cells that a grid for this model can have.
    #[doc(hidden)]
    pub fn max_cells(&self) -> usize {
        (MAX_UNKNOWNS / self.state_names().len()).saturating_sub(1)
    }

    /// Returns the scale of each state for the default tolerance: the larger of the mean magnitude
    /// of its history and the magnitude of its mean starting value. If that is zero, the scale that
    /// the equations suggest is used.
    fn scales_in_space(&self) -> Vec<f64> {
        let start = self.start_state(0.0);
        let scale = |state: usize| {
            let largest =
                self.mean_magnitude(self.code.form.history[state]).max(start[state].abs());
            if largest.is_normal() { largest } else { self.scales().states[state] }
        };
        (0..start.len()).map(scale).collect()
    }

    /// Returns the mean over space of the absolute value of the expression `id` at time 0.
    fn mean_magnitude(&self, id: Id) -> f64 {
        self.mean_in_space(id, &self.parameters, 0.0, f64::abs)
    }
}

impl IntegrationForm {
    /// Appends the states of the grid point `point`, with their equations, initial data and resets.
    /// `local` is the model without diffusion, whose expressions must be nodes of this form's
    /// graph.
    fn add_point(&mut self, mut local: Self, space: &Space, point: usize, cells: usize) {
        let (n, first) = (local.states.len(), self.states.len());
        let graph = &mut self.expressions.graph;
        let [steps, count] = [point, cells].map(|whole| graph.number(whole as f64));
        let length = graph.add(Node::Sub(space.ends[1], space.ends[0]));
        let spacing = graph.add(Node::Div(length, count));
        let offset = graph.add(Node::Mul(steps, spacing));
        let position = graph.add(Node::Add(space.ends[0], offset));

        std::mem::swap(graph, &mut local.expressions.graph);
        local.rewrite(|graph, node| match node {
            Node::Position => Some(position),
            Node::State(state) => Some(graph.add(Node::State(first + state))),
            Node::Delayed { state, is_derivative, lag } => {
                Some(graph.add(Node::Delayed { state: first + state, is_derivative, lag }))
            }
            _ => None,
        });
        std::mem::swap(graph, &mut local.expressions.graph);
        let (chain_variables, local) = (local.chain_variables, local.expressions);

        for state in 0..n {
            let at = |graph: &mut Graph, point: usize| graph.add(Node::State(point * n + state));
            let difference = second_difference(graph, at, point, cells);
            let coefficient = graph.product(&[(space.diffusion[state], 1), (spacing, -2)]);
            let diffusion = graph.add(Node::Mul(coefficient, difference));
            let diffuses = graph.exact_value(space.diffusion[state]) != Some(0.0);
            self.expressions.rhs.push(if diffuses {
                graph.add(Node::Add(local.rhs[state], diffusion))
            } else {
                local.rhs[state]
            });
        }
        let own = &mut self.expressions;
        own.states.extend(local.states.iter().map(|name| format!("{name}[{point}]")));
        own.quantities.extend(
            local.quantities.into_iter().map(|(name, id)| (format!("{name}[{point}]"), id)),
        );
        own.history.extend(local.history);
        own.initial.extend(local.initial);
        for mut variable in chain_variables {
            variable.state += first;
            self.chain_variables.push(variable);
        }
        for (event, own) in self.expressions.events.iter_mut().zip(local.events) {
            event
                .states
                .extend(own.states.into_iter().map(|(state, value)| (first + state, value)));
        }
    }
}

/// Returns `h²` times the second derivative at `point`, where `at` gives the state at any grid
/// point. Taking differences from the centre makes the result exactly zero for a constant profile.
fn second_difference(
    graph: &mut Graph,
    at: impl Fn(&mut Graph, usize) -> Id,
    point: usize,
    cells: usize,
) -> Id {
    let centre = at(graph, point);
    let mut terms = Vec::new();
    for (distance, (numerator, denominator)) in (1..).zip(STENCIL) {
        let mirrored = [point.abs_diff(distance), cells - (point + distance).abs_diff(cells)];
        let [left, right] = mirrored.map(|neighbour| {
            let neighbour = at(graph, neighbour);
            graph.add(Node::Sub(neighbour, centre))
        });
        let (both, weight) =
            (graph.add(Node::Add(left, right)), graph.number(numerator / denominator));
        terms.push(graph.add(Node::Mul(weight, both)));
    }
    graph.sum(&terms)
}
