//! Newton's method for a periodic solution, with or without a free parameter.

use super::krylov::{Work, dot, gmres};
use super::profile::Profile;
use super::variational::Variational;
use dde_core::{Feature, Model};
use dde_math::Dual;

/// A periodic function with its period and a parameter value, or a direction in that space, in
/// which case `period` is a change of its logarithm.
#[derive(Clone, Debug)]
pub(super) struct Cycle {
    pub(super) profile: Profile,
    pub(super) period: f64,
    pub(super) value: f64,
}

impl Cycle {
    pub(super) fn on(&self, mesh: &[f64]) -> Self {
        Self { profile: self.profile.on(mesh), ..*self }
    }

    /// This direction plus a multiple of another on the same mesh.
    pub(super) fn plus(&self, other: &Self, factor: f64) -> Self {
        let mut profile = self.profile.clone();
        profile
            .values
            .iter_mut()
            .zip(&other.profile.values)
            .for_each(|(x, change)| *x += factor * change);
        Self {
            profile,
            period: self.period + factor * other.period,
            value: self.value + factor * other.value,
        }
    }

    /// The opposite direction.
    pub(super) fn reversed(&self) -> Self {
        self.plus(self, -2.0)
    }

    /// This cycle moved along a direction on the same mesh.
    pub(super) fn moved(&self, direction: &Self, length: f64) -> Self {
        Self {
            period: self.period * (length * direction.period).exp(),
            ..self.plus(direction, length)
        }
    }
}

/// What a derivative of the equations for cycles is taken by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Seed {
    State(usize),
    Read(usize),
    Period,
    Parameter,
}

/// The equations for cycles, and the units in which cycles are measured.
#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub(super) model: Model,
    /// The free parameter and its scale.
    pub(super) parameter: Option<(usize, f64)>,
    pub(super) scales: Vec<f64>,
    /// Marks the states of `model` that are logarithms of the user's; empty if there are none.
    pub(super) logarithms: Vec<bool>,
    /// The user's model, if there are.
    pub(super) plain: Option<Model>,
    pub(super) work: Work,
    /// The fewest pieces of a mesh, if the multipliers need more than the cycle itself.
    pub(super) fewest_pieces: usize,
}

/// A solution, with the equations linearized at the last iterate.
pub(super) struct Solved {
    pub(super) cycle: Cycle,
    pub(super) variational: Variational,
    pub(super) iterations: usize,
}

impl Problem {
    /// The problem in the model's own states, with every parameter fixed.
    pub(super) fn new(model: Model, scales: Vec<f64>) -> Self {
        Self {
            model,
            parameter: None,
            scales,
            logarithms: Vec::new(),
            plain: None,
            work: Work::up_to(u64::MAX),
            fewest_pieces: 0,
        }
    }

    /// The same in the logarithms of any marked states.
    pub(super) fn in_logarithms(model: &Model, marks: Vec<bool>, scales: Vec<f64>) -> Self {
        if marks.is_empty() {
            return Self::new(model.clone(), scales);
        }
        let transformed = model.with_logarithms(&marks);
        Self { logarithms: marks, plain: Some(model.clone()), ..Self::new(transformed, scales) }
    }

    /// The user's model with the free parameter at a value.
    pub(super) fn plain_model_at(&self, value: f64) -> Model {
        let model = self.plain.as_ref().unwrap_or(&self.model);
        self.parameter.map_or_else(|| model.clone(), |(index, _)| model.with_index(index, value))
    }

    /// Whether the coefficients set the period, and with it the phase.
    pub(super) fn is_forced(&self) -> bool {
        self.model.has(Feature::Periodic)
    }

    /// The model with the free parameter at a value.
    pub(super) fn model_at(&self, value: f64) -> Model {
        self.parameter
            .map_or_else(|| self.model.clone(), |(index, _)| self.model.with_index(index, value))
    }

    /// How far `ln T` lies above that of the declared period or its nearest doubling, and the
    /// derivative of the latter by the parameter.
    fn period_condition(&self, cycle: &Cycle) -> Option<[f64; 2]> {
        let form = &self.model.structure().form;
        let mut parameters: Vec<_> =
            self.model.parameters().iter().map(|&p| Dual::fixed(p)).collect();
        self.parameter.iter().for_each(|free| parameters[free.0] = Dual::seeded(cycle.value, true));
        let declared =
            form.graph.program(&[form.period?]).at_rest(Dual::fixed(0.0), &parameters, &[])[0];
        let doublings = (cycle.period / declared.value).log2().round().max(0.0);
        Some([
            (cycle.period / declared.value / doublings.exp2()).ln(),
            declared.slope / declared.value,
        ])
    }
    /// The inner product of two directions on one mesh.
    pub(super) fn inner(&self, a: &Cycle, b: &Cycle) -> f64 {
        let by_value = self.parameter.map_or(0.0, |(_, scale)| a.value * b.value / (scale * scale));
        a.profile.inner(&b.profile, &self.scales) + a.period * b.period + by_value
    }

    /// The solution whose difference from `guess` is orthogonal to a shift in phase, and to
    /// `normal` if there is one. Without it the parameter stays fixed.
    pub(super) fn solve(&self, guess: &Cycle, normal: Option<&Cycle>) -> Option<Solved> {
        let (shift, mut cycle, mut last) =
            (guess.profile.derivative(), guess.clone(), f64::INFINITY);
        for iterations in 1..=12 {
            let variational = Variational::new(
                &self.model,
                self.parameter.map(|free| free.0),
                &cycle,
                &self.scales,
            )?;
            let step = self.solve_linear(&variational, &cycle, &shift, normal, false)?;
            let size = self.inner(&step, &step).sqrt();
            cycle = cycle.moved(&step, (0.5 / size).min(1.0));
            if size < 1e-9 || size < 1e-7 && size > 0.3 * last {
                return Some(Solved { cycle, variational, iterations });
            }
            if size > 2.0 * last && iterations > 2 {
                break;
            }
            last = size;
        }
        None
    }

    /// The unit tangent of the branch at a solution, on the side of `previous`.
    pub(super) fn tangent(&self, solved: &Solved, previous: &Cycle) -> Option<Cycle> {
        let tangent = self.solve_linear(
            &solved.variational,
            &solved.cycle,
            &solved.cycle.profile.derivative(),
            Some(previous),
            true,
        )?;
        Some(self.normalized(tangent))
    }

    /// The unit tangent at a solution, on either side.
    pub(super) fn any_tangent(&self, cycle: &Cycle) -> Option<Cycle> {
        let linear =
            Variational::new(&self.model, self.parameter.map(|free| free.0), cycle, &self.scales)?;
        // A mixture of all that can change is not orthogonal to it, at a fold or elsewhere.
        let rough = Cycle {
            profile: cycle.profile.oscillation(),
            period: 0.37,
            value: 0.61 * self.parameter?.1,
        };
        let tangent =
            self.solve_linear(&linear, cycle, &cycle.profile.derivative(), Some(&rough), true)?;
        Some(self.normalized(tangent))
    }

    pub(super) fn normalized(&self, mut direction: Cycle) -> Cycle {
        let length = self.inner(&direction, &direction).sqrt();
        direction
            .profile
            .values
            .iter_mut()
            .chain([&mut direction.period, &mut direction.value])
            .for_each(|x| *x /= length);
        direction
    }

    /// Newton's step, or if `homogeneous` the null vector whose product with `normal` is 1.
    ///
    /// The unknowns are the history at each cut, `ln T`, the parameter and an inflow for each law. A sweep gives
    /// the rest, and the equations say that it arrives at those histories and meets the side conditions.
    fn solve_linear(
        &self,
        linear: &Variational,
        cycle: &Cycle,
        shift: &Profile,
        normal: Option<&Cycle>,
        homogeneous: bool,
    ) -> Option<Cycle> {
        let (cuts, n) = (linear.cuts(), shift.states);
        let length: usize = cuts.iter().map(|cut| cut.length).sum();
        let first_node = linear.history_length() - n;
        let value_scale = self.parameter.map_or(0.0, |free| free.1);
        let in_scales = |profile: &Profile| {
            Vec::from_iter(
                profile
                    .covector(&self.scales)
                    .iter()
                    .enumerate()
                    .map(|(k, x)| x * self.scales[k % n]),
            )
        };
        let (mut phase, across) =
            (in_scales(shift), normal.map(|normal| in_scales(&normal.profile)));
        let speed = shift.inner(shift, &self.scales).sqrt();
        phase.iter_mut().for_each(|x| *x /= speed);
        let declared = self.period_condition(cycle);
        let first_inflow = length + 1 + usize::from(normal.is_some());
        let value_of =
            |unknowns: &[f64]| normal.map_or(0.0, |_| value_scale * unknowns[length + 1]);
        let sweep = |unknowns: &[f64], with_residual: bool| {
            let mut inflows = vec![0.0; n];
            for (constraint, &inflow) in linear.constraints.iter().zip(&unknowns[first_inflow..]) {
                inflows[constraint.pivot] = inflow;
            }
            let value = value_of(unknowns);
            linear.sweep_between(&cuts, &unknowns[..length], |k| {
                let by_value = normal.map_or(0.0, |_| linear.forcings[1][k] * value);
                let residual = if with_residual { linear.residual[k] } else { 0.0 };
                let inflow = if linear.constraints.is_empty() { 0.0 } else { inflows[k % n] };
                linear.forcings[0][k] * unknowns[length] + by_value + residual + inflow
            })
        };
        let equations = |unknowns: &[f64], with_residual: bool| {
            let (solution, mut values) = sweep(unknowns, with_residual);
            let period = &solution[first_node..];
            values.push(declared.map_or_else(
                || dot(&phase, period),
                |[excess, slope]| {
                    unknowns[length] - slope * value_of(unknowns)
                        + if with_residual { excess } else { 0.0 }
                },
            ));
            for (constraint, change) in linear.constraints.iter().zip(linear.changes(&solution)) {
                let [by_period, by_value] = constraint.forcings;
                let residual = if with_residual { constraint.residual } else { 0.0 };
                values.push(
                    change
                        + by_period * unknowns[length]
                        + by_value * value_of(unknowns)
                        + residual,
                );
            }
            if let Some((normal, across)) = normal.zip(across.as_ref()) {
                values.push(
                    dot(across, period)
                        + normal.period * unknowns[length]
                        + normal.value / value_scale * unknowns[length + 1],
                );
            }
            values
        };
        let size = first_inflow + linear.constraints.len();
        let side = match homogeneous {
            true => (0..size).map(|k| f64::from(k + 1 == size)).collect(),
            false => equations(&vec![0.0; size], true).iter().map(|x| -x).collect(),
        };
        let unknowns =
            gmres(self.work.counting(|unknowns| equations(unknowns, false)), side, 1e-9)?;
        let (solution, _) = sweep(&unknowns, !homogeneous);
        let values = solution[first_node..solution.len() - n]
            .iter()
            .enumerate()
            .map(|(k, x)| x * self.scales[k % n]);
        let profile = Profile { states: n, mesh: shift.mesh.clone(), values: values.collect() };
        Some(Cycle { profile, period: unknowns[length], value: value_of(&unknowns) })
    }

    /// Lets the scales grow with a profile.
    pub(super) fn cover(&mut self, profile: &Profile) {
        for (state, scale) in self.scales.iter_mut().enumerate() {
            *scale = profile.of_state(state).fold(*scale, |most, x| most.max(x.abs()));
        }
    }
}
