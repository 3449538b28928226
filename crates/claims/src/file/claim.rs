//! Reads a claim.

use super::{Reader, allow, identifier, positive, range, text};
use crate::Claim;
use crate::judge::{Behaviour, Counted, Draw, Measure, Question, Sampling, Span, Test};
use crate::printed::Printed;
use crate::setup::Setup;
use dynamics::CycleBifurcation;
use model_file::internal::{Comparison, Statement, Table, Value, statement};
use model_file::{FileError, canonical_name};

const KEYS: [&str; 10] =
    ["id", "where", "says", "published", "kind", "doubt", "sample", "given", "trials", "seed"];
const KINDS: [(&str, &[&str]); 10] = [
    ("value", &["compute", "holds"]),
    ("hopf", &["compute", "holds", "vary", "point"]),
    ("trajectory", &["compute", "holds", "to"]),
    ("count", &["holds", "of", "vary"]),
    ("switch-function", &["compute", "holds", "vary", "n"]),
    ("cycle-bifurcation", &["compute", "holds", "vary", "event", "point"]),
    ("stability", &["vary", "every_delay"]),
    ("behaviour", &["to"]),
    ("orbit", &["vary"]),
    ("transition", &["vary", "below", "above", "to"]),
];
const STABILITY: [(&str, bool); 2] = [("stable", true), ("unstable", false)];

pub(super) fn read(
    reader: &Reader<'_>,
    base: &Setup,
    table: &Table<'_>,
) -> Result<Claim, FileError> {
    let (kind, keys) = table
        .optional("kind", |value| value.choice(&KINDS.map(|kind| (kind.0, kind))))?
        .unwrap_or(KINDS[0]);
    allow(table, &[&KEYS, keys].concat())?;
    let setup = reader.setup(Some(base), table)?;
    let published = table.get("holds").filter(|_| table.get("published").is_none());
    let published = published.map_or_else(
        || table.require("published", "published = \"…\", digit for digit as it is printed"),
        Ok,
    )?;
    let (vary, horizon) = (|| range(table, &setup.model), table.optional("to", positive)?);
    let point = table.optional("point", |value| value.whole_number(1..=100_000))?.unwrap_or(1) - 1;
    let measured = |measure: Measure| {
        let test = test(table, &published, &setup, &measure)?;
        Ok::<_, FileError>(Question::Measured(measure, test))
    };
    let question = match kind {
        "value" => measured(Measure::Equilibrium)?,
        "hopf" => measured(Measure::Hopf { vary: vary()?, point })?,
        "trajectory" => measured(Measure::Trajectory(positive(
            &table.require("to", "to = 100, the time that is meant")?,
        )?))?,
        "count" => {
            let things = [
                ("equilibria", 0),
                ("interior-equilibria", 1),
                ("unstable-roots", 2),
                ("hopf-points", 3),
            ];
            measured(Measure::Count(
                match table.require("of", "of = \"hopf-points\"")?.choice(&things)? {
                    0 => Counted::Equilibria,
                    1 => Counted::InteriorEquilibria,
                    2 => Counted::UnstableRoots,
                    _ => Counted::HopfPoints(vary()?),
                },
            ))?
        }
        "switch-function" => measured(Measure::SwitchFunction {
            vary: vary()?,
            n: table.require("n", "n = 0")?.whole_number(0..=1000)?,
        })?,
        "cycle-bifurcation" => {
            let events = [
                ("fold", CycleBifurcation::Fold),
                ("period-doubling", CycleBifurcation::PeriodDoubling),
                ("torus", CycleBifurcation::Torus),
            ];
            measured(Measure::CycleEvent {
                vary: vary()?,
                kind: table.require("event", "event = \"period-doubling\"")?.choice(&events)?,
                point,
            })?
        }
        "stability" => stability(table, &published, &setup)?,
        "behaviour" => Question::Behaviour(behaviour(&published)?, horizon),
        "orbit" => Question::Orbit {
            stable: published.choice(&STABILITY)?,
            vary: table.optional("vary", |_| vary())?,
        },
        _ => {
            let side =
                |key: &str| behaviour(&table.require(key, &format!("{key} = \"periodic\""))?);
            Question::Transition {
                vary: vary()?,
                sides: [side("below")?, side("above")?],
                printed: printed(&published)?,
                horizon,
            }
        }
    };
    Ok(Claim {
        id: identifier(&table.require("id", "id = \"tau0\"")?)?,
        place: text(table, "where")?,
        statement: text(table, "says")?,
        published: published.text()?.trim().into(),
        doubt: table.optional("doubt", Value::string)?,
        sampling: sampling(table, &setup)?,
        question,
        setup,
    })
}

fn printed(value: &Value<'_>) -> Result<Printed, FileError> {
    Printed::parse(value.text()?).map_err(|fault| value.locate(fault))
}

fn behaviour(value: &Value<'_>) -> Result<Behaviour, FileError> {
    match value.text()?.trim().strip_prefix("period-").and_then(|peaks| peaks.parse().ok()) {
        Some(peaks) => Ok(Behaviour::Periodic(Some(peaks))),
        None => value.choice(&Behaviour::NAMED),
    }
}

fn stability(
    table: &Table<'_>,
    published: &Value<'_>,
    setup: &Setup,
) -> Result<Question, FileError> {
    let span = match (table.get("vary"), table.get("every_delay")) {
        (None, None) => Span::Here,
        (Some(_), None) => Span::Range(range(table, &setup.model)?),
        (None, Some(value)) => {
            let name = canonical_name(value.text()?);
            setup.model.parameter_index(&name).map_err(|error| value.error(error.to_string()))?;
            Span::EveryDelay(name)
        }
        (Some(value), Some(_)) => return Err(value.error("give either `vary` or `every_delay`")),
    };
    let word = |word: &str| {
        STABILITY
            .iter()
            .find(|named| named.0.eq_ignore_ascii_case(word.trim()))
            .map(|named| named.1)
    };
    let pattern: Option<Vec<bool>> = published.text()?.split(',').map(word).collect();
    let pattern = pattern.filter(|pattern| pattern.len() == 1 || !matches!(span, Span::Here));
    let help = "write \"stable\" or \"unstable\"; over a range, list the stretches in order, as \
         in \"stable, unstable\"";
    Ok(Question::Stability(
        span,
        pattern.ok_or_else(|| published.advise("this is not a statement of stability", help))?,
    ))
}

/// An expression in the model's names and then `own`, each of which may also have a prefix.
fn expression(
    value: &Value<'_>,
    setup: &Setup,
    (prefix, own): (&str, &[&str]),
) -> Result<Statement, FileError> {
    let mut names = setup.names();
    let taken = names.len();
    names.extend(
        own.iter()
            .map(|name| name.to_string())
            .chain(own.iter().map(|name| format!("{prefix}{name}"))),
    );
    let statement = statement(value.text()?, &names).map_err(|fault| value.locate(fault))?;
    match statement
        .variables()
        .into_iter()
        .find(|&index| index < taken && own.contains(&names[index].as_str()))
    {
        None => Ok(statement),
        Some(index) => {
            let name = &names[index];
            let help = format!(
                "write {prefix}{name} for the computed value; to cite the model's own, \
                 give it a second name under [definitions]"
            );
            Err(value
                .advise(format!("`{name}` is both a name of the model and a computed value"), help))
        }
    }
}

fn conditions(
    value: &Value<'_>,
    setup: &Setup,
    own: (&str, &[&str]),
) -> Result<Vec<Comparison>, FileError> {
    match expression(value, setup, own)? {
        Statement::Conditions(comparisons) => Ok(comparisons),
        Statement::Value(_) => Err(value.advise(
            "this is a number where a condition should be",
            "compare it with something, as in \"p > 0\"",
        )),
    }
}

fn test(
    table: &Table<'_>,
    published: &Value<'_>,
    setup: &Setup,
    measure: &Measure,
) -> Result<Test, FileError> {
    let formula = match (table.get("holds"), table.get("compute")) {
        (Some(holds), None) => return Ok(Test::Holds(conditions(&holds, setup, measure.names())?)),
        (Some(holds), Some(_)) => return Err(holds.error("give either `holds` or `compute`")),
        (None, Some(value)) => match expression(&value, setup, measure.names())? {
            Statement::Value(formula) => formula,
            Statement::Conditions(_) => {
                return Err(value.advise(
                    "this is a condition where a number should be",
                    "use `holds` for a condition",
                ));
            }
        },
        (None, None) => measure.default_formula(setup).ok_or_else(|| {
            table.advise(
                "`compute` is missing",
                "add compute = \"x\", or a condition as holds = \"x > 0\"",
            )
        })?,
    };
    Ok(Test::Equals(formula, printed(published)?))
}

fn sampling(table: &Table<'_>, setup: &Setup) -> Result<Option<Sampling>, FileError> {
    let draw = |value: &Value<'_>| {
        let ends: Vec<f64> = value.items().iter().map(Value::number).collect::<Result<_, _>>()?;
        let (name, model) = (value.name(), &setup.model);
        if model.state_index(&name).is_err() {
            model.parameter_index(&name).map_err(|error| value.error(error.to_string()))?;
        }
        match ends[..] {
            [low, high] if low < high => Ok(Draw { name, low, high }),
            _ => Err(value.advise("this is not a rising range", "write [low, high]")),
        }
    };
    let draws: Vec<Draw> = table.section("sample")?.iter().map(draw).collect::<Result<_, _>>()?;
    if draws.is_empty() {
        let stray = ["given", "trials", "seed"].into_iter().find_map(|key| table.get(key));
        return stray.map_or(Ok(None), |value| {
            Err(value.key_error(
                "this belongs to a sampled claim",
                "add sample = { name = [low, high] }",
            ))
        });
    }
    let hypothesis = |item: Value<'_>| Ok((item.string()?, conditions(&item, setup, ("", &[]))?));
    Ok(Some(Sampling {
        draws,
        given: table
            .get("given")
            .iter()
            .flat_map(Value::items)
            .map(hypothesis)
            .collect::<Result<_, FileError>>()?,
        trials: table.optional("trials", |value| value.whole_number(1..=100_000))?.unwrap_or(100),
        seed: table
            .optional("seed", |value| value.whole_number(0..=u32::MAX as usize))?
            .unwrap_or(1) as u64,
    }))
}
