//! `repro fit` and claims on fits and doses: their input, their files and their verdicts.

use crate::readings::{assert_verdicts, with_claims};
use crate::{Sandbox, assert_close, assert_mentions, items};

/// The solution is 1 − kt up to t = 1.
const LINE: &str = "parameters.k = 1 # per day\nequations.x = '-k*x(t - 1)'\nhistory.x = 1
                    definitions.twice = '2*x'";
/// The estimate is k = 0.4, with the standard error 0.01/√1.5 on two degrees of freedom.
const DATA: &str = "t,x\n0.5,0.81\n0.5,0.79\n1,0.6\n";
const FIT: &str = "fit m.toml d.csv --estimate k=0.01:1";

#[test]
fn a_fit_takes_data_as_people_save_them() {
    let sandbox = Sandbox::with_model(LINE);
    for (data, flags) in [
        (DATA, ""),
        ("Run 7\n\nTime (d);X (mm)\n1;0,6\n0,5;0,81\n0,7;\n0,5;0,79\n", ""),
        ("t,X (mm),x_sd (mm)\n0.5,0.81,0.01\n0.5,0.79,0.01\n1,0.6,0.01\n", ""),
        ("t,Level,note\n0.5,1.62,a\n0.5,1.58,b\n1,1.2,\n", "--columns twice=level"),
        ("t,a,b\n0.5,0.81,0.79\n1,0.6,NA\n", "--columns x=a,x=b --errors x=0.01"),
    ] {
        sandbox.write("d.csv", data);
        let found = &sandbox.json(&format!("{FIT} {flags}"))["estimates"]["k"];
        assert_close(&found["value"], 0.4, 1e-7);
        assert_close(&found["standard_error"], 0.01 / 1.5_f64.sqrt(), 1e-7);
    }
}

#[test]
fn a_fit_saves_its_model_its_table_and_its_plots() {
    let sandbox = Sandbox::with_model(LINE);
    sandbox.write("d.csv", DATA);
    sandbox.expect(0, &format!("{FIT} --out fit.svg --out-model fitted.toml"));
    assert_mentions(&sandbox.read("fit.svg"), &["Fit of x", "Residuals of x"]);
    assert_mentions(&sandbox.read("fitted.toml"), &["# per day"]);
    assert_close(&sandbox.json("simulate fitted.toml --to 1 --at 1")["states"]["x"][0], 0.6, 1e-7);
    sandbox.expect(0, &format!("{FIT} --out fit.csv"));
    assert!(sandbox.read("fit.csv").starts_with("name,value,standard_error,low,high\n"));
    sandbox.expect(2, &format!("{FIT} --out-model ./m.toml"));
    assert_eq!(sandbox.read("m.toml"), LINE);
}

#[test]
fn bad_input_of_a_fit_is_refused_with_its_cause() {
    let sandbox = Sandbox::with_model(LINE);
    for (data, flags, cause) in [
        ("t,y\n1,0.6\n", "", "`y` of the data is not a state"),
        ("0.5,0.8\n1,0.6\n", "", "no header"),
        ("x,t\n0.8,0.5\n", "", "the time must be the first column"),
        ("t,x\n0.5,<0.1\n", "", "`<0.1` is not a number"),
        ("t,x\n1,0.6\n,0.8\n", "", "the time is missing"),
        ("day,x\nNA,0.8\n1,0.6\n", "", "the time is missing"),
        ("day\n0.5\n1\n", "", "no column of measurements"),
        ("t,x,X\n1,0.6,0.6\n", "", "several columns"),
        ("t,x\n-1,1\n1,0.6\n", "", "--from"),
        ("t,x\n0,1\n", "", "no measurement after the start"),
        ("t,x\n1,0\n", "--log", "needs positive values"),
        ("t,x,x_sd\n1,0.6,\n", "", "its error is missing"),
        ("t,x,twice\n1,0.6,1.2\n", "--errors x=1%", "`twice` has none"),
        ("t,x\n1,0.6\n", "--estimate x=0:2", "1 measurements cannot determine 2"),
        (DATA, "--estimate twice=0:2", "is a definition"),
        (DATA, "--estimate x=0:2,x(0)=0:2", "estimated twice"),
        (DATA, "--level 95", "such as 0.95"),
    ] {
        sandbox.write("d.csv", data);
        assert_mentions(&sandbox.expect(2, &format!("{FIT} {flags}")).errors, &[cause]);
    }
}

#[test]
fn a_published_estimate_is_refuted_only_outside_its_interval() {
    let expected = [
        ("compute = 'k', published = '0.400'", "confirmed"),
        ("compute = 'se_k', published = '0.00816'", "confirmed"),
        ("holds = 'low_k < 0.37 and sum_of_squares < 0.001'", "confirmed"),
        ("compute = 'k', published = '0.420'", "inconclusive"),
        ("compute = 'se_k', published = '0.500'", "inconclusive"),
        ("compute = '1/k', published = '1.500'", "refuted"),
        ("compute = 'estimate_k', published = '0.600'", "refuted"),
        ("compute = 'k', published = '0.600', errors = { x = 0.001 }", "inconclusive"),
    ];
    let claims = expected
        .map(|(keys, _)| format!("kind = 'fit', data = 'd.csv', estimate = 'k=0.01:1', {keys}"));
    let sandbox = with_claims(LINE, &claims.each_ref().map(String::as_str));
    sandbox.write("d.csv", DATA);
    let found = sandbox.json("run paper.toml --no-references");
    let verdicts = Vec::from_iter(
        items(&found["claims"]).iter().map(|claim| claim["verdict"].as_str().unwrap()),
    );
    assert_eq!(verdicts, expected.map(|pair| pair.1));
}

#[test]
fn claims_cite_a_steady_state_and_the_sensitivity_of_a_definition() {
    let model = "parameters.k = 1\nequations.x = '-k*x'\nhistory.x = 0\ndefinitions.twice = '2*x'
                 events = [{ every = 1, set = { x = 'x + 1' } }]";
    assert_verdicts(
        model,
        &[
            // The peak is 1/(1 − 1/e).
            ("kind = 'cycle', compute = 'max_x', published = '1.581977'", "confirmed"),
            (
                "kind = 'trajectory', to = 0.5, sensitivity = 'k', compute = 'twice', published = '-0.60653'",
                "confirmed",
            ),
        ],
    );
    let sandbox = Sandbox::with_model(&format!("period = 1\n{model}"));
    for command in ["branch m.toml --vary k=1:2", "analyze m.toml --vary k=1:2"] {
        assert_mentions(&sandbox.expect(2, command).errors, &["events"]);
    }
}
