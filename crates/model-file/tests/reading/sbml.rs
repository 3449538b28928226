//! SBML files, against solutions in closed form.

use crate::{assert_refused, assert_state};

const TIME: &str = "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/time'/>";
const DELAY: &str = "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/>";

fn sbml(body: &str) -> String {
    format!(
        "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'><model>{body}</model></sbml>"
    )
}

/// Returns a model with the rate rule x′ = `rate`, the start x = 1, and the further `lists`.
fn with_rate(rate: &str, lists: &str) -> String {
    sbml(&format!(
        "<listOfParameters><parameter id='x' value='1'/><parameter id='y' value='0'/></listOfParameters>\
         <listOfRules><rateRule variable='x'><math>{rate}</math></rateRule></listOfRules>{lists}"
    ))
}

/// Returns an event that adds 10 to `variable`.
fn event(trigger: &str, is_true_before: bool, variable: &str) -> String {
    format!(
        "<event><trigger initialValue='{is_true_before}'><math><apply>{trigger}</apply></math></trigger>\
         <listOfEventAssignments><eventAssignment variable='{variable}'><math><apply><plus/>\
         <ci>{variable}</ci><cn>10</cn></apply></math></eventAssignment></listOfEventAssignments></event>"
    )
}

/// Returns a model in which 2 S decay at the rate k·S, in a compartment that starts at the size 4.
pub(crate) fn decay(species: &str, lists: &str) -> String {
    sbml(&format!(
        "<listOfCompartments><compartment id='V' size='4'/></listOfCompartments>\
         <listOfSpecies><species id='S' compartment='V' {species}/></listOfSpecies>\
         <listOfReactions><reaction id='R'><listOfReactants><speciesReference species='S' stoichiometry='2'/>\
         </listOfReactants><kineticLaw><math><apply><times/><ci>k</ci><ci>S</ci></apply></math>\
         <listOfLocalParameters><localParameter id='k' value='0.5'/></listOfLocalParameters></kineticLaw>\
         </reaction></listOfReactions>{lists}"
    ))
}

#[track_caller]
fn assert_at_one(text: &str, expected: &[f64]) {
    assert_state(&model_file::parse("m.xml", text).unwrap(), 1.0, expected);
}

#[test]
fn species_are_concentrations_or_amounts() {
    assert_at_one(&decay("initialAmount='8'", ""), &[2.0 * f64::exp(-0.25)]);
    assert_at_one(
        &decay("initialConcentration='2' hasOnlySubstanceUnits='true'", ""),
        &[8.0 * f64::exp(-1.0)],
    );
    // With V = 4 + t, the amount obeys A′ = −A/V.
    let growth =
        "<listOfRules><rateRule variable='V'><math><cn>1</cn></math></rateRule></listOfRules>";
    assert_at_one(&decay("initialConcentration='2'", growth), &[5.0, 6.4]);
}

#[test]
fn the_past_is_the_initial_value_or_the_initial_assignment() {
    let rate =
        format!("<apply>{DELAY}<apply><times/><cn>2</cn><ci>x</ci></apply><cn>1</cn></apply>");
    assert_at_one(&with_rate(&rate, ""), &[3.0]);
    let past = format!(
        "<listOfInitialAssignments><initialAssignment symbol='x'><math>{TIME}</math></initialAssignment>\
         </listOfInitialAssignments>"
    );
    assert_at_one(&with_rate(&rate, &past), &[-1.0]);
}

#[test]
fn operators_and_functions_have_their_values() {
    let twice = "<listOfFunctionDefinitions><functionDefinition id='f'><math><lambda><bvar><ci>x</ci></bvar>\
        <apply><minus/><cn>10</cn><ci>x</ci></apply></lambda></math></functionDefinition></listOfFunctionDefinitions>";
    for (inner, value) in [
        ("<ci>f</ci><apply><minus/><cn>3</cn><cn>1</cn></apply>", 8.0),
        ("<power/><cn>-2</cn><cn>2</cn>", 4.0),
        ("<divide/><cn>1</cn><cn type='rational'>1<sep/>4</cn>", 4.0),
        ("<log/><cn type='e-notation'>1<sep/>3</cn>", 3.0),
        ("<log/><logbase><cn>2</cn></logbase><cn>8</cn>", 3.0),
        ("<root/><degree><cn>3</cn></degree><cn>27</cn>", 3.0),
        ("<rem/><cn>-7</cn><cn>2</cn>", -1.0),
        ("<ceiling/><cn>1.2</cn>", 2.0),
        ("<arcsec/><cn>2</cn>", std::f64::consts::FRAC_PI_3),
        ("<xor/><true/><true/><true/>", 1.0),
        ("<not/><apply><lt/><cn>1</cn><cn>3</cn><cn>2</cn></apply>", 1.0),
    ] {
        assert_at_one(&with_rate(&format!("<apply>{inner}</apply>"), twice), &[1.0 + value]);
    }
}

#[test]
fn events_fire_when_their_trigger_turns_true() {
    for (trigger, is_true_before, y) in [
        (format!("<geq/>{TIME}<cn>0.5</cn>"), true, 10.0),
        (format!("<geq/>{TIME}<cn>0</cn>"), true, 0.0),
        (format!("<geq/>{TIME}<cn>0</cn>"), false, 10.0),
        (format!("<gt/>{TIME}<cn>0</cn>"), false, 10.0),
        ("<gt/><ci>x</ci><cn>1.5</cn>".into(), false, 10.0),
        ("<lt/><ci>x</ci><cn>1.5</cn>".into(), true, 0.0),
        ("<lt/><ci>x</ci><cn>1.5</cn>".into(), false, 10.0),
    ] {
        let events =
            format!("<listOfEvents>{}</listOfEvents>", event(&trigger, is_true_before, "y"));
        assert_at_one(&with_rate("<cn>1</cn>", &events), &[2.0, y]);
    }
}

#[test]
fn the_rest_is_refused_by_name() {
    let events = |list: String| format!("<listOfEvents>{list}</listOfEvents>");
    let at_half = event(&format!("<geq/>{TIME}<cn>0.5</cn>"), true, "x");
    for (lists, cause, marked) in [
        ("<listOfRules><algebraicRule/></listOfRules>".into(), "algebraic rules", "<algebraicRule"),
        (
            "<listOfConstraints><constraint/></listOfConstraints>".into(),
            "constraints",
            "<constraint",
        ),
        (
            "<listOfReactions><reaction id='r' fast='true'/></listOfReactions>".into(),
            "fast",
            "<reaction",
        ),
        ("<listOfRules><event/></listOfRules>".into(), "cannot stand here", "<event"),
        ("<c:listOfSubmodels xmlns:c='http://a/comp/version1'/>".into(), "`comp`", "<c:list"),
        (events("<event><priority/></event>".into()), "priorities", "<priority"),
        (events(at_half.repeat(2)), "simultaneous", "<event"),
        (events(at_half + &event("<gt/><ci>x</ci><cn>5</cn>", true, "y")), "cascades", "<event"),
        ("<notes>".repeat(100_000), "nest deeper", "<"),
    ] {
        assert_refused("m.xml", &with_rate("<cn>1</cn>", &lists), cause, marked);
    }
    assert_refused("m.xml", "<!DOCTYPE a [<!ENTITY b 'c'>]><sbml>&b;</sbml>", "entities", "<");
    assert_refused("m.xml", &with_rate("<ci>z</ci>", ""), "`z`", "<ci");
    let future = format!("<apply>{DELAY}<ci>x</ci><cn>-1</cn></apply>");
    assert_refused("m.xml", &with_rate(&future, ""), "negative", "<apply");
}

#[test]
fn a_rate_of_change_is_zero_before_the_start() {
    let rate_of = |id: &str| {
        format!(
            "<apply><csymbol definitionURL='http://www.sbml.org/sbml/symbols/rateOf'/><ci>{id}</ci></apply>"
        )
    };
    let with_rules = |rate: String, more: &str| {
        let parameter = "<listOfParameters><parameter id='y' value='0'/></listOfParameters>";
        let rules = format!(
            "<listOfRules><rateRule variable='y'><math>{rate}</math></rateRule>{more}</listOfRules>"
        );
        decay("initialAmount='8'", &format!("{parameter}{rules}"))
    };
    // y gains what the concentration 2·exp(−t/4) gained up to t = 1/2.
    let delayed = format!("<apply>{DELAY}{}<cn>0.5</cn></apply>", rate_of("S"));
    assert_at_one(&with_rules(delayed, ""), &[2.0 * f64::exp(-0.25), 2.0 * f64::exp(-0.125) - 2.0]);
    // In the volume 4 + t the amount is 32/(4 + t).
    let growth = "<rateRule variable='V'><math><cn>1</cn></math></rateRule>";
    assert_at_one(&with_rules(rate_of("S"), growth), &[5.0, 6.4, 6.4 / 5.0 - 2.0]);
}

#[test]
fn a_delayed_event_takes_its_values_and_its_trigger_as_the_attributes_say() {
    // x is 1 + t, so the trigger holds from t = 0.2 to 0.4.
    let window = "<and/><apply><gt/><ci>x</ci><cn>1.2</cn></apply><apply><lt/><ci>x</ci><cn>1.4</cn></apply>";
    let timed = format!("<geq/>{TIME}<cn>0.2</cn>");
    let at_start = "<gt/><ci>x</ci><cn>0.5</cn>";
    for (trigger, delay, is_early, is_persistent, y) in [
        (window, 0.5, true, true, 1.2),
        (window, 0.5, false, true, 1.7),
        (window, 0.1, false, false, 1.3),
        (window, 0.5, true, false, 0.0),
        (window, 0.9, true, true, 0.0),
        (&timed, 0.5, true, false, 1.2),
        (at_start, 0.5, false, true, 1.5),
    ] {
        let events = format!(
            "<listOfEvents><event useValuesFromTriggerTime='{is_early}'>\
             <trigger initialValue='false' persistent='{is_persistent}'><math><apply>{trigger}</apply></math></trigger>\
             <delay><math><cn>{delay}</cn></math></delay><listOfEventAssignments><eventAssignment variable='y'>\
             <math><ci>x</ci></math></eventAssignment></listOfEventAssignments></event></listOfEvents>"
        );
        let model = model_file::parse("m.xml", with_rate("<cn>1</cn>", &events)).unwrap();
        let found = dde_core::Solver::new().solve(&model, 1.0).unwrap().summary().state[1];
        assert!(
            (found - y).abs() < 1e-7,
            "{trigger}, {delay}, {is_early}, {is_persistent}: {found}"
        );
    }
}
