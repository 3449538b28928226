//! Collects the formulas of a claim into a [`Derivation`], in which a slip can be sought.

use super::formulas::{NameScope, members};
use super::published::printed;
use crate::derivation::{Derivation, RoundedInputs, Term};
use crate::judge::{Check, Measure, Part, Question};
use crate::proposition::Proposition;
use model_file::internal::{Expression, ExpressionKind, Relation, Table, Value};

/// Returns the sides of the equations in `condition`, or `None` if it has another comparison.
fn identities(condition: &Expression) -> Option<Vec<Term>> {
    match &condition.kind {
        ExpressionKind::All(all) => {
            Some(all.iter().map(identities).collect::<Option<Vec<_>>>()?.concat())
        }
        ExpressionKind::Compare(sides, relations) if relations[..] == [Relation::Equal] => {
            sides.iter().map(Term::new).collect()
        }
        _ => None,
    }
}

/// Adds to `derivation` the inputs and the definitions that `term` needs. The claim has been read
/// before, so the definitions are neither circular nor nested too deeply.
fn collect(term: &Term, definitions: &[Value<'_>], derivation: &mut Derivation) {
    for name in term.names() {
        if name == "pi"
            || derivation
                .inputs
                .iter()
                .chain(derivation.steps.iter().map(|step| &step.0))
                .any(|known| known == name)
        {
            continue;
        }
        let definition = definitions.iter().rfind(|definition| definition.name() == name);
        match definition.and_then(|definition| Term::new(&definition.expression().ok()?)) {
            Some(term) => {
                collect(&term, definitions, derivation);
                derivation.steps.push((name.into(), term));
            }
            None => derivation.inputs.push(name.into()),
        }
    }
}

/// Returns the derivation of the claim in `table`, with each of the `roundings`. Returns `None` for
/// a theorem, a claim under noise, a fit, and a claim that states neither numbers nor identities.
pub(super) fn read<'a>(
    scope: NameScope<'_, 'a>,
    (table, published): (&Table<'a>, &Value<'a>),
    proposition: &Proposition,
    roundings: &[Vec<Value<'a>>],
) -> Option<Derivation> {
    let Question::Measured(measure, predicate) = &proposition.question else { return None };
    if proposition.sampling.is_some()
        || matches!(measure, Measure::Ensemble(_) | Measure::Count(_) | Measure::Fit(_))
    {
        return None;
    }
    let numbers = match &predicate.check {
        Check::Equals(_, printed) => vec![(Part::Real, printed.clone())],
        Check::Components(all) => all.iter().map(|one| (one.part, one.printed.clone())).collect(),
        Check::Holds(_) => Vec::new(),
        Check::Report(_) => return None,
    };
    let source = ["holds", "via", "compute"].into_iter().find_map(|key| table.get(key));
    let results: Vec<Term> = match &source {
        Some(holds) if numbers.is_empty() => identities(&holds.expression().ok()?)?,
        Some(source) => members(source)
            .iter()
            .map(|member| Term::new(&member.expression().ok()?))
            .collect::<Option<_>>()?,
        None => scope.default_names(table, published).ok()?.into_iter().map(Term::Name).collect(),
    };
    let mut derivation = Derivation {
        inputs: Vec::new(),
        steps: Vec::new(),
        results: results.len(),
        printed: numbers,
        roundings: Vec::new(),
    };
    // Reading the reported values first rejects a circular definition.
    let texts = Vec::from_iter(results.iter().map(Term::to_string));
    let report = |texts: &[String], replacements: &[Vec<Value<'a>>]| {
        let predicate = NameScope { replacements, ..scope }.predicate(|sheet| {
            let mut parts = Vec::new();
            for text in texts {
                let value = sheet.complex(&published.with_text(text))?;
                parts.extend([(Part::Real, value.re), (Part::Imaginary, value.im)]);
            }
            Ok(Check::Report(parts))
        });
        Some(Proposition {
            question: Question::Measured(measure.clone(), predicate.ok()?),
            ..proposition.clone()
        })
    };
    report(&texts, &[])?;
    results.iter().for_each(|term| collect(term, scope.definitions, &mut derivation));
    let texts = [derivation.inputs.clone(), texts].concat();
    for used in roundings {
        let is_step =
            |value: &Value<'_>| derivation.steps.iter().any(|step| step.0 == value.name());
        let (of_steps, of_inputs): (Vec<_>, Vec<_>) = used.iter().cloned().partition(is_step);
        let rounded = of_steps.iter().map(|value| Some((value.name(), printed(value).ok()?)));
        let inputs = RoundedInputs {
            rounded: rounded.collect::<Option<_>>()?,
            report: report(&texts, &[of_inputs])?,
        };
        derivation.roundings.push(inputs);
    }
    let key = source.map_or("compute", |source| source.key());
    derivation.steps.extend(results.into_iter().map(|term| (key.into(), term)));
    Some(derivation)
}
