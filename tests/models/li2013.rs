use crate::*;
use models_li2013::{BoundReading, Parameters};
use stability::Criticality;

#[test]
fn closed_forms_agree_with_the_engine() {
    for mut p in [Parameters::example_1(), Parameters::example_2()] {
        p.tau = 0.3;
        let ([m2, m1, n2, n1, n0], state) =
            (p.characteristic_coefficients(), p.interior_equilibrium());
        assert_characteristic(&p.model().unwrap(), &state, &[1.0, m2, m1, 0.0], &[n2, n1, n0], 0.3);
        let [h2, h1, h0] = p.undelayed_coefficients();
        assert_characteristic(&p.undelayed_model().unwrap(), &state, &[1.0, h2, h1, h0], &[], 0.0);
    }
}

#[test]
fn hopf_points_are_subcritical() {
    for (p, delay) in
        [(Parameters::example_2(), 0.182825543042), (Parameters::example_1(), 0.042902093066)]
    {
        let points =
            proved_hopf_points(&p.model().unwrap(), &p.interior_equilibrium(), 1.0, &[delay]);
        assert_eq!(points[0].criticality, Criticality::Subcritical);
        let ([a, b, c], square) = (p.frequency_coefficients(), points[0].omega.powi(2));
        assert_close(((square + a) * square + b) * square + c, 0.0, 1e-10);
    }
}

#[test]
fn the_hopf_point_without_delay_is_degenerate() {
    let p = Parameters::example_1();
    let (model, vary) = (p.undelayed_model().unwrap(), Vary::new("sigma", 0.7, 1.2));
    let branch = Branch::follow(&model, &vary, &p.interior_equilibrium()).unwrap();
    assert_close(branch.hopf_points()[0].value, 1.0, 1e-11);
    assert_eq!(branch.hopf_points()[0].criticality, Criticality::Degenerate);
    assert!(p.local_stability_condition() && is_stable(&model, &p.interior_equilibrium()));
}

#[test]
fn peaks_keep_rising_in_logarithmic_form() {
    for (sigma, height, time) in [(0.9, 5.4679277, 493.821861), (0.35, 56.7313645, 346.271114)] {
        let model =
            Parameters::example_1().undelayed_model().unwrap().with("sigma", sigma).unwrap();
        let run = Solver::new().rtol(1e-12).logarithmic(true).extrema(&model, 0.0, 500.0).unwrap();
        let (peaks, last) = (&run.peaks[2], run.peaks[2].last().unwrap());
        assert!(peaks[1..].is_sorted_by(|a, b| a.value < b.value));
        assert_all_close(&[last.value, last.time], &[height, time], 2e-8);
    }
}

#[test]
fn only_one_reading_of_the_delay_bound_is_a_bound() {
    let bound = |reading| Parameters::example_2().delay_bound(reading).unwrap();
    assert_close(bound(BoundReading::AsPrinted), 0.2065, 1e-4);
    assert_close(bound(BoundReading::AsDerived), 0.1633, 1e-4);
}

#[test]
fn the_systems_agree_where_they_overlap() {
    let mut p = Parameters::example_1();
    p.sigma = 1.0;
    let undelayed = state_at(&p.undelayed_model().unwrap(), 15.0);
    assert_all_close(&state_at(&p.model().unwrap(), 15.0), &undelayed, 1e-8);
    assert_all_close(&state_at(&p.crowded_model(0.0, 0.0).unwrap(), 15.0), &undelayed, 1e-8);
}
