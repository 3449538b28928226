use crate::*;
use models_zhou2022::Parameters;

#[test]
fn closed_forms_agree_with_the_engine() {
    for (alpha, c, tau) in [(1.0, 2.0, 1.8), (0.7, 2.9, 0.4), (1.3, 2.4, 3.0)] {
        let mut p = Parameters::section_7();
        (p.alpha, p.c, p.tau) = (alpha, c, tau);
        let ([a, q, s, l, n], model) = (p.characteristic_coefficients(), p.model().unwrap());
        let state = p.interior_equilibrium();
        assert_characteristic(&model, &state, &[1.0, a, q, s], &[l, n], 2.0 * tau);
        assert_equilibrium(&model, &p.prey_free_equilibrium());
    }
}

#[test]
fn hopf_points_and_normal_form() {
    let p = Parameters::section_7();
    let (model, delays) = (p.model().unwrap(), [1.656409684651, 6.479047052593]);
    let points = proved_hopf_points(&model, &p.interior_equilibrium(), 7.0, &delays);
    let (first, form) = (&points[0], points[0].hassard.as_ref().unwrap());
    let c1 = form.c1 / form.time_scale;
    assert_all_close(
        &[first.root_slope.re, first.root_slope.im, c1.re, c1.im, form.mu2, form.t2],
        &[
            0.056892927261,
            -0.291291736851,
            -0.057050276335,
            -0.080918582129,
            1.002765705,
            0.572614224,
        ],
        1e-9,
    );
    proved_hopf_points(&p.unstructured_model().unwrap(), &[1.6, 1.4], 2.0, &[0.906367266039]);
}

#[test]
fn the_smaller_systems_are_special_cases() {
    let mut p = Parameters::section_7();
    p.sigma = 0.0;
    let reduced = state_at(&p.unstructured_model().unwrap(), 20.0);
    assert_all_close(&reduced, &state_at(&p.model().unwrap(), 20.0)[..2], 1e-8);
    p.tau = 0.0;
    let classical = state_at(&p.classical_model().unwrap(), 3.0);
    assert_all_close(&classical, &state_at(&p.unstructured_model().unwrap(), 3.0), 1e-9);
}

#[test]
fn theorem_conditions_tell_the_cases_apart() {
    let mut p = Parameters::section_7();
    assert!(p.hopf_condition() && p.permanence_condition() && !p.local_stability_condition());
    (p.alpha, p.beta, p.c, p.tau) = (0.5, 1.2, 3.0, 25.0);
    assert!(p.local_stability_condition() && p.global_stability_condition() && !p.hopf_condition());
    assert!(is_stable(&p.model().unwrap(), &p.interior_equilibrium()));
    p.k = 0.5;
    assert!(!p.permanence_condition());
}
