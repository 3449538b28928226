use crate::*;
use certify::EquilibriumProof;
use dynamics::Orbit;
use models_suebcharoen2017::{Parameters, Unscaled};

#[test]
fn closed_forms_agree_with_the_engine() {
    let p = Parameters::example_7();
    let [left, right] = p.asymmetric_equilibria().unwrap();
    assert_all_close(&left, &[0.151949385, 0.292495059, 8.740740741], 1e-9);
    for state in [left, right, p.symmetric_equilibrium(), p.predator_free_equilibrium()] {
        let ([a1, a2, a3, a4, a5, a6], model) =
            (p.characteristic_coefficients(state), p.model().unwrap());
        assert_characteristic(&model, &state, &[1.0, a1, a2, a6], &[a3, a4, a5], p.tau);
    }
    assert!(Parameters::example_6().asymmetric_equilibria().is_none());
}

#[test]
fn predators_invade_below_the_threshold() {
    let mut p = Parameters::example_5();
    for (factor, dies_out) in [(1.01, true), (0.99, false)] {
        p.d = factor * p.invasion_threshold();
        assert_eq!(p.extinction_condition(), dies_out);
        assert_eq!(is_stable(&p.model().unwrap(), &p.predator_free_equilibrium()), dies_out);
    }
}

#[test]
fn hopf_points() {
    for (p, delay) in
        [(Parameters::example_6(), 1.409443445651), (Parameters::example_7(), 1.006598911155)]
    {
        proved_hopf_points(&p.model().unwrap(), &p.symmetric_equilibrium(), 3.0, &[delay]);
    }
    let p = Parameters::example_6();
    assert!(p.hopf_condition(p.symmetric_equilibrium()));
    assert_close(p.frequency_coefficients(p.symmetric_equilibrium())[2], -0.0188169408, 1e-10);
}

#[test]
fn in_example_7_the_symmetric_equilibrium_is_the_unstable_one() {
    let p = Parameters::example_7();
    let (model, symmetric) = (p.model().unwrap(), p.symmetric_equilibrium());
    assert_eq!(EquilibriumProof::near(&model, &symmetric).unwrap().unstable_roots(), Ok(1));
    assert!(!p.undelayed_stability_condition(symmetric) && !p.local_stability_condition(symmetric));
    for state in p.asymmetric_equilibria().unwrap() {
        proved_hopf_points(&model, &state, 10.0, &[]);
        assert!(p.undelayed_stability_condition(state) && !p.hopf_condition(state));
    }
}

/// Across the plane `x₁ = x₂ = x`, the difference obeys `u′ = (g - 1 - 2gx) u`.
#[test]
fn the_multiplier_across_the_plane_has_a_closed_form() {
    let mut p = Parameters::example_7();
    p.tau = 2.0;
    let model = p.model().unwrap().with_constant_history(&[0.3, 0.3, 7.0]).unwrap();
    let orbit = Orbit::from_simulation(&model).unwrap();
    let step = orbit.period() / 2000.0;
    let rate = |k: i32| p.g - 1.0 - 2.0 * p.g * orbit.at(f64::from(k) * step)[0];
    let expected = ((0..2000).map(rate).sum::<f64>() * step).exp();
    let multipliers = orbit.nontrivial_multipliers();
    assert!(multipliers.iter().any(|mu| (mu - expected).norm() < 1e-6), "{multipliers:?}");
}

#[test]
fn scaling_and_reduction_keep_the_solution() {
    let u = Unscaled::default();
    let original = state_at(&u.model().unwrap(), 20.0);
    assert_all_close(&state_at(&u.model_with_juveniles().unwrap(), 20.0)[..3], &original, 1e-8);
    let scale = |x: &[f64]| [x[0] / u.k, x[1] / u.k, x[2] * (u.gamma * u.tau).exp()];
    let start = scale(&u.model().unwrap().history_at(0.0));
    let scaled = u.scaled().model().unwrap().with_constant_history(&start).unwrap();
    assert_all_close(&state_at(&scaled, 20.0 * u.p * u.q), &scale(&original), 1e-8);
}
