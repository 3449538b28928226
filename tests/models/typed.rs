//! Each main system, typed as a model file, against its crate.

use crate::*;
use stability::{Region, Survey};

#[test]
fn model_files_give_what_the_crates_give() {
    for id in ["zhou2022", "li2013", "suebcharoen2017", "liang2024", "chen2018"] {
        let path = format!("{}/../../examples/models/{id}.toml", env!("CARGO_MANIFEST_DIR"));
        let (typed, native) =
            (model_file::load(path).unwrap(), dde_core::registered_model(id).unwrap());
        assert_eq!(typed.parameter_names(), native.parameter_names());
        assert_eq!(typed.positive_states(), native.positive_states());
        assert_all_close(&state_at(&typed, 50.0), &state_at(&native, 50.0), 1e-9);
        let [from_file, from_crate] = [typed, native].map(|model| {
            let survey = Survey::new(&model, &Vary::new("tau", 0.0, 5.0), &Region::around(&model));
            let branches = survey.unwrap().branches;
            let points = branches.iter().flat_map(Branch::hopf_points);
            Vec::from_iter(points.flat_map(|point| [point.value, point.omega, point.l1.unwrap()]))
        });
        assert!(!from_crate.is_empty());
        assert_all_close(&from_file, &from_crate, 1e-10);
    }
}
