//! The derivatives of the critical values on a branch by a second parameter.
//!
//! Let `α` be the parameter of the branch and `β` the second one. At a Hopf or Turing point the
//! critical root `λ` must stay on the imaginary axis. With its derivatives `λ_α` and `λ_β` along
//! the equilibria,
//!
//! ```text
//! dα/dβ = -Re λ_β / Re λ_α,    dω/dβ = Im λ_β + Im λ_α dα/dβ
//! ```
//!
//! At a fold of the equilibrium equations `F = 0`, with the left null vector `w` of their Jacobian,
//! `dα/dβ = -wᵀF_β / wᵀF_α`.

use super::{Branch, ZeroRoot};
use crate::generic::ConstantState;
use crate::linear_solve::solve_linear;
use crate::spectrum::CharacteristicFunction;
use crate::{HopfPoint, Linearization, StabilityError};
use dde_core::Model;
use dde_math::Complex;
use faer::Mat;

/// The derivatives of a Hopf point by a second parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The derivative of the critical value.
    pub value: f64,
    /// The derivative of the frequency.
    pub omega: f64,
}

/// Returns the error for a point whose critical value is not differentiable.
fn degenerate() -> StabilityError {
    StabilityError::Roots("the point is degenerate, so its critical value has no derivative".into())
}

impl Branch {
    /// Returns the derivatives of a Hopf `point` of this branch by the parameter `name`. `model`
    /// must be the model from which the branch was computed.
    ///
    /// # Errors
    ///
    /// - [`StabilityError::Input`] if `name` is the parameter of the branch.
    /// - [`StabilityError::Model`] if `name` is unknown, or if either parameter moves a jump in the
    ///   kernel of an integral.
    /// - [`StabilityError::Unsupported`] if varying `name` gives the equations a feature such as
    ///   forcing.
    /// - [`StabilityError::Roots`] if the root is multiple or does not cross transversally, or if
    ///   the Jacobian of the equilibrium is singular.
    /// - The errors of [`Linearization::new`] on smoothness, delays and kernels.
    pub fn hopf_sensitivity(
        &self,
        model: &Model,
        point: &HopfPoint,
        name: &str,
    ) -> Result<Sensitivity, StabilityError> {
        let (model, parameters) = self.with_second(model, point.value, name)?;
        let at = ConstantState {
            mode: point.mode.unwrap_or(0),
            ..ConstantState::new(&model, &point.state)
        };
        (point.multiplicity == 1).then_some(()).ok_or_else(degenerate)?;
        root_sensitivity(&model, &at, parameters, point.omega)
    }

    /// Returns the derivative of the critical value of a fold or a Turing `point` of this branch by
    /// the parameter `name`. `model` must be the model from which the branch was computed.
    ///
    /// # Errors
    ///
    /// Fails as [`hopf_sensitivity`](Self::hopf_sensitivity) does, and with
    /// [`StabilityError::Roots`] at a degenerate fold or a point where two branches cross.
    pub fn zero_sensitivity(
        &self,
        model: &Model,
        point: &ZeroRoot,
        name: &str,
    ) -> Result<f64, StabilityError> {
        let (model, parameters) = self.with_second(model, point.value, name)?;
        let at = ConstantState {
            mode: point.mode.unwrap_or(0),
            ..ConstantState::new(&model, &point.state)
        };
        match at.mode {
            0 if point.is_fold => fold_sensitivity(&at, parameters, &model.scales_at(&point.state))
                .ok_or_else(degenerate),
            0 => Err(degenerate()),
            _ => Ok(root_sensitivity(&model, &at, parameters, 0.0)?.value),
        }
    }

    /// Prepares `model` at the critical `value` for varying both the parameter of the branch and
    /// the parameter `name`. Returns that model and the indices of the two parameters.
    fn with_second(
        &self,
        model: &Model,
        value: f64,
        name: &str,
    ) -> Result<(Model, [usize; 2]), StabilityError> {
        let parameters = [self.curve.parameter, model.parameter_index(name)?];
        if parameters[0] == parameters[1] {
            return Err(StabilityError::Input(format!(
                "`{name}` is the varied parameter; a sensitivity needs a different one"
            )));
        }
        model.check_kernel_jumps_are_fixed(&parameters, &[])?;
        let model = model.with_index(parameters[0], value).constrained(&parameters)?;
        crate::require_autonomous(&model)?;
        Ok((model, parameters))
    }
}

/// Returns the derivatives of the first of `parameters` and of `omega` by the second, such that
/// `iω` stays a root.
fn root_sensitivity(
    model: &Model,
    at: &ConstantState<'_, f64>,
    parameters: [usize; 2],
    omega: f64,
) -> Result<Sensitivity, StabilityError> {
    let (n, terms) = (at.state.len(), Linearization::at(at)?.terms);
    let (columns, scales) = (at.jacobian_columns(&parameters), model.scales_at(&at.state));
    let velocity = |k: usize| {
        let (state_velocity, is_regular) =
            solve_linear(|i, j| -columns[j][i], &columns[n + k], &scales)?;
        let tangent_terms = at.with_velocity(&state_velocity, parameters[k], 1.0).terms();
        let root = CharacteristicFunction::new(&terms, Some(tangent_terms))
            .refine_root(Complex::imaginary(omega), &[])?;
        is_regular.then_some(root.velocity)
    };
    let (by_first, by_second) = velocity(0).zip(velocity(1)).ok_or_else(degenerate)?;
    let value = -by_second.re / by_first.re + 0.0;
    value
        .is_finite()
        .then_some(Sensitivity { value, omega: by_second.im + value * by_first.im })
        .ok_or_else(degenerate)
}

/// Returns the derivative of the first of `parameters` by the second along a curve of folds, or
/// `None` if it is not finite.
fn fold_sensitivity(
    at: &ConstantState<'_, f64>,
    parameters: [usize; 2],
    scales: &[f64],
) -> Option<f64> {
    let (n, columns) = (at.state.len(), at.jacobian_columns(&parameters));
    let jacobian = Mat::from_fn(n, n, |i, j| columns[j][i] * scales[j] / scales[i]);
    let svd = Some(jacobian).filter(Mat::is_all_finite)?.svd().ok()?;
    let projection =
        |k: usize| (0..n).map(|i| svd.U()[(i, n - 1)] * columns[n + k][i] / scales[i]).sum::<f64>();
    Some(-projection(1) / projection(0) + 0.0).filter(|slope| slope.is_finite())
}
