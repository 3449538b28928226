//! Proofs of Hopf points.

use crate::characteristic::{self, split};
use crate::{Interval, NotCertified, enclose, held, require_smooth};
use dde_core::Model;
use dde_math::{Complex, Dual, Krawczyk, points};
use stability::internal::{NormalForm, Pivots, Steady};
use stability::{Criticality, HopfPoint};

/// Enclosures of the normal form in the papers' convention; see [`stability::Hassard`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HassardEnclosure {
    /// The real and the imaginary part of c₁(0).
    pub c1: [Interval; 2],
    /// μ₂.
    pub mu2: Interval,
    /// β₂.
    pub beta2: Interval,
    /// T₂.
    pub t2: Interval,
}

/// A proof that at one parameter value an equilibrium has a simple root `iω`, which crosses the
/// axis at a speed other than zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HopfProof {
    /// The value of the parameter.
    pub value: Interval,
    /// The frequency.
    pub omega: Interval,
    /// The equilibrium.
    pub state: Vec<Interval>,
    /// The real and the imaginary part of λ′. The real part does not hold zero.
    pub root_slope: [Interval; 2],
    /// The first Lyapunov coefficient.
    pub l1: Interval,
    /// The papers' convention, if the first state is proved to oscillate.
    pub hassard: Option<HassardEnclosure>,
}

impl HopfProof {
    /// Proves a Hopf point of `model` in `parameter` close to `point`.
    pub fn new(model: &Model, parameter: &str, point: &HopfPoint) -> Result<Self, NotCertified> {
        let index = model.parameter_index(parameter).map_err(NotCertified::because)?;
        let model = &held(model, &[index])?;
        let (base, n) = (enclose(model, &point.state)?, point.state.len());
        characteristic::require_few_states(n)?;
        // The unknowns are the states, the parameter and the frequency.
        let steady = |z: &[Interval]| {
            let mut at = Steady { state: z[..n].to_vec(), ..base.clone() };
            at.parameters[index] = z[n];
            at
        };
        let equations = |z: &[Interval], varied: usize| {
            let unit: Vec<Interval> =
                (0..n + 2).map(|i| Interval::point(f64::from(i == varied))).collect();
            let at = steady(z).moving(&unit, index, unit[n]);
            let [value, slope] = split(characteristic::value(
                &at.terms(),
                Complex::imaginary(Dual::new(z[n + 1], unit[n + 1])),
            ));
            at.rates()
                .into_iter()
                .chain([Dual::new(value.re, slope.re), Dual::new(value.im, slope.im)])
        };
        let jacobian = |z: &[Interval]| {
            (0..n + 2).map(|j| equations(z, j).map(|f| f.slope).collect()).collect()
        };
        let centre = [&point.state[..], &[point.value, point.omega]].concat();
        let residual: Vec<Interval> = equations(&points(&centre), 0).map(|f| f.value).collect();
        let sizes = [model.scales_at(&point.state), vec![point.value, point.omega]].concat();
        let margins: Vec<f64> = sizes.iter().map(|size| 1e-15 * size.abs() + 1e-200).collect();
        let zero =
            Krawczyk::new(&centre, &residual, &jacobian).and_then(|test| test.search(&margins));
        let z = zero
            .ok_or_else(|| {
                NotCertified::because(
                    "Krawczyk's test fails: the root may be multiple, or only touch the axis",
                )
            })?
            .enclosure;
        let (at, value, omega) = (steady(&z), z[n], z[n + 1]);
        require_smooth(&at)?;
        let lags: Vec<Interval> = at.terms().delays.iter().map(|delay| delay.0).collect();
        if omega.sign() != Some(1) || !lags.iter().all(|lag| lag.low() >= 0.0) {
            return Err(NotCertified::because("the frequency or a delay may be negative"));
        }
        let pivots = Pivots::choose(
            &Steady::new(&model.with_index(index, point.value), &point.state).terms(),
            point.omega,
        );
        let form = pivots
            .and_then(|pivots| NormalForm::new(&at, index, omega, pivots))
            .filter(|form| form.c1().re.is_valid());
        let form = form.ok_or_else(|| NotCertified::because("0 or 2iω may be a root too"))?;
        if form.root_slope.re.sign().is_none() {
            return Err(NotCertified::because("the crossing may not be transversal"));
        }
        let hassard = point.hassard.and_then(|floats| {
            let is_scale = |lag: &&Interval| {
                lag.inflated(1e-12 * floats.time_scale).contains(floats.time_scale)
            };
            let (c1, [mu2, beta2, t2]) = form.hassard(
                omega,
                lags.iter().find(is_scale).copied().unwrap_or(Interval::point(1.0)),
            );
            t2.is_valid().then_some(HassardEnclosure { c1: [c1.re, c1.im], mu2, beta2, t2 })
        });
        Ok(Self {
            value,
            omega,
            root_slope: [form.root_slope.re, form.root_slope.im],
            l1: form.c1().re / omega,
            hassard,
            state: at.state,
        })
    }

    /// The kind of the point; `None` if the sign of `l1` is not decided.
    pub fn criticality(&self) -> Option<Criticality> {
        self.l1.sign().map(|sign| {
            if sign < 0 { Criticality::Supercritical } else { Criticality::Subcritical }
        })
    }
}
