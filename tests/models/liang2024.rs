use crate::*;
use models_liang2024::{Parameters, Unscaled};
use stability::GeometricCriterion;

const SWITCHES: [f64; 2] = [0.089758478516, 4.660211047695];

#[test]
fn closed_forms_agree_with_the_engine() {
    let p = Parameters::section_4();
    let model = p.model().unwrap();
    let state: [f64; 2] = equilibrium_near(&model, &[0.1, 1.9]).unwrap().try_into().unwrap();
    let [a1, a2, b1, b2, b3] = p.characteristic_coefficients(state);
    let delayed = [-b2, a1 * b2 - a2 * b1];
    assert_characteristic(&model, &state, &[1.0, -a1 - b3, a1 * b3], &delayed, p.tau);
    assert!(p.existence_condition());
}

#[test]
fn both_switches_are_supercritical() {
    let mut p = Parameters::section_4();
    let points = proved_hopf_points(&p.model().unwrap(), &[0.05, 1.8], 5.0, &SWITCHES);
    for (point, omega) in points.iter().zip([0.146991108484, 0.107282335143]) {
        p.tau = point.value;
        let state = [point.state[0], point.state[1]];
        assert_all_close(&[point.omega, p.squared_frequency(state).sqrt()], &[omega; 2], 1e-11);
        assert!(point.l1.unwrap() < 0.0 && p.crossing_condition(state));
    }
}

#[test]
fn the_geometric_criterion_takes_no_jump_for_a_zero() {
    let model = Parameters::section_4().model().unwrap();
    let branch = Branch::follow(&model, &Vary::new("tau", 0.0, 6.0), &[0.05, 1.8]).unwrap();
    let criterion = GeometricCriterion::along(&branch).unwrap();
    let zeros: Vec<f64> = criterion.switches.iter().map(|switch| switch.delay).collect();
    assert_all_close(&zeros, &SWITCHES, 1e-10);
    assert_close(*criterion.curves[0].delays.last().unwrap(), 5.385664477851, 1e-8);
}

#[test]
fn scaling_and_reduction_keep_the_solution() {
    let p = Parameters::section_4();
    let adults = state_at(&p.model().unwrap(), 30.0);
    assert_all_close(&state_at(&p.model_with_juveniles().unwrap(), 30.0)[..2], &adults, 1e-8);
    let u = Unscaled::default();
    let original = state_at(&u.model().unwrap(), 15.0);
    let expected = [original[0] * u.b1 / u.r1, original[1] * u.b2 / u.r2];
    for model in [u.scaled().undelayed_model(), u.scaled().model()] {
        assert_all_close(&state_at(&model.unwrap(), 15.0 * u.r1), &expected, 1e-8);
    }
}
