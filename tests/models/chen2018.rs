use crate::*;
use models_chen2018::Parameters;

#[test]
fn closed_forms_agree_with_the_engine() {
    for (gamma, c) in [(0.01, 0.5), (0.3, 0.4)] {
        let mut p = Parameters::section_4();
        (p.gamma, p.c) = (gamma, c);
        let ([f1, f2, f3, f4, f5], state) =
            (p.characteristic_coefficients(), p.interior_equilibrium());
        assert_characteristic(&p.model().unwrap(), &state, &[1.0, f1, f2, f3], &[f4, f5], p.tau);
        assert_eq!(p.undelayed_stability_conditions(), [true, true, false]);
    }
}

#[test]
fn hopf_point_and_normal_form() {
    let p = Parameters::section_4();
    let state = p.interior_equilibrium();
    assert_all_close(&state, &[0.415531059, 0.235141449, 2.116273041], 1e-9);
    let point = &proved_hopf_points(&p.model().unwrap(), &state, 10.0, &[4.865578038371])[0];
    let form = point.hassard.as_ref().unwrap();
    assert_all_close(
        &[point.omega, form.mu2, form.beta2 / form.time_scale, form.t2],
        &[0.229346436625, 29.24540211, -0.526985513, 3.690626831],
        1e-9,
    );
    let ([h2, h1, h0], square) = (p.frequency_coefficients(), point.omega.powi(2));
    assert_close(((square + h2) * square + h1) * square + h0, 0.0, 1e-12);
    assert!(p.hopf_condition());
}
