//! Reads the question that a claim asks, from the keys that are specific to its `kind`.

use super::formulas::NameScope;
use super::keys::{generations, parameter, positive, range, two_ranges};
use super::kind::ClaimKind;
use super::level::{Level, optional_range, range_to_orbit};
use super::published::{self, is_unfilled};
use crate::judge::{
    Behaviour, CodimensionTwoQuery, Counted, CycleBifurcationQuery, EnsembleQuery, HopfQuery,
    Measure, PeakConvention, Predicate, Question, Scaling, StabilityScope, Statistic,
    TrajectoryQuery,
};
use crate::judge::{EquilibriumQuery, Fate, ThresholdQuery};
use crate::setup::Setup;
use dynamics::CycleBifurcation;
use model_file::FileError;
use model_file::internal::{Table, Value};

/// The words of a `stability` claim, and whether each means stable.
const STABILITY: [(&str, bool); 2] = [("stable", true), ("unstable", false)];

impl ClaimKind {
    /// Reads the question of a claim of this kind. For a kind that computes values, `predicate` is
    /// called to read the number or the condition that is tested on them.
    pub(super) fn read(
        self,
        table: &Table<'_>,
        published: &Value<'_>,
        (level, setup): (&Level<'_>, &Setup),
        predicate: impl FnOnce(&Measure) -> Result<Predicate, FileError>,
    ) -> Result<Question, FileError> {
        // An unfilled statement is judged as any one, so that its result can be shown.
        let or_else = |word| {
            if is_unfilled(published) { published.with_text(word) } else { published.clone() }
        };
        let vary = || range(table, &setup.model);
        let horizon = table.optional("to", positive)?;
        let point = table
            .optional("point", |value| value.whole_number(1..=100_000))?
            .map(|number| number - 1);
        let either = |names: [&str; 2]| {
            table.optional("convention", |value| {
                value.choice(&[(names[0], false), (names[1], true)])
            })
        };
        let behaviour = |value: &Value<'_>| {
            let counts =
                [("large-peaks", PeakConvention::Large), ("maxima", PeakConvention::Maxima)];
            behaviour(value, table.optional("convention", |value| value.choice(&counts))?)
        };
        let time = || positive(&table.require("to", "to = 100, the time that is meant")?);
        let mode = table.optional("mode", |value| match setup.model.domain() {
            Some(_) => value.whole_number(0..=100_000),
            None => Err(value.error("`mode` is for a model with [space]")),
        })?;
        let measure = match self {
            Self::Value => Measure::Equilibrium(EquilibriumQuery {
                counts_zero_roots: either(["without-zero-roots", "with-zero-roots"])?,
                root: table
                    .optional("root", |value| value.whole_number(1..=200))?
                    .map_or(0, |n| n - 1),
            }),
            Self::Threshold => {
                let events = [
                    ("fold", true),
                    ("saddle-node", true),
                    ("branch-point", false),
                    ("transcritical", false),
                    ("pitchfork", false),
                ];
                let folds = table.optional("event", |value| value.choice(&events))?;
                Measure::Threshold(ThresholdQuery { vary: vary()?, folds, point })
            }
            Self::Hopf => {
                let scalings = Scaling::USUAL.map(|scaling| (scaling.name, scaling));
                let scaling = table.optional("convention", |value| value.choice(&scalings))?;
                Measure::Hopf(HopfQuery { vary: vary()?, point, mode, scaling })
            }
            Self::Turing => Measure::Turing { vary: vary()?, point, mode },
            Self::Trajectory => {
                let query = trajectory_query(table, setup, time()?)?;
                let measure = &Measure::Trajectory(query.clone());
                let scope = NameScope {
                    setup,
                    measure,
                    definitions: &level.definitions,
                    replacements: &[],
                };
                let until = table.optional("until", |value| scope.equation(value).map(Box::new))?;
                Measure::Trajectory(TrajectoryQuery { until, ..query })
            }
            Self::Ensemble => Measure::Ensemble(ensemble_query(table, time()?)?),
            Self::Fit => Measure::Fit(Box::new(super::fit::query(table, level.folder)?)),
            Self::Cycle => match (range_to_orbit(table, setup)?, table.get("point")) {
                (None, Some(stray)) if table.has_own("point") => {
                    return Err(
                        stray.error("`point` counts the orbits that are continued over `vary`")
                    );
                }
                (vary, _) => Measure::Cycle { vary, point },
            },
            Self::Count => Measure::Count(counted(table, setup)?),
            Self::SwitchFunction => {
                let n = table.require("n", "n = 0")?.whole_number(0..=1000)?;
                Measure::SwitchFunction { vary: vary()?, n }
            }
            Self::CycleBifurcation => Measure::CycleBifurcation(CycleBifurcationQuery {
                vary: vary()?,
                kind: event(table)?,
                point,
                switch: generations(table)?,
            }),
            Self::CodimensionTwo => {
                let names = CodimensionTwoQuery::KINDS.map(|kind| kind.to_string());
                let choices: Vec<_> =
                    names.iter().map(String::as_str).zip(CodimensionTwoQuery::KINDS).collect();
                let kind =
                    table.require("event", "event = \"bogdanov-takens\"")?.choice(&choices)?;
                if let Some(stray) =
                    table.get("convention").filter(|_| kind != dynamics::LandmarkKind::DoubleHopf)
                {
                    return Err(stray.error(
                        "in this kind of claim, `convention` applies only to a double Hopf point, \
                         whose frequencies it orders",
                    ));
                }
                Measure::CodimensionTwo(Box::new(CodimensionTwoQuery {
                    is_fast_first: either(["slow-first", "fast-first"])?,
                    vary: two_ranges(table, &setup.model)?,
                    kind,
                    point,
                }))
            }
            Self::Stability => return stability(table, &or_else("stable"), level, setup),
            Self::Behaviour => {
                return match fate(table, &or_else("persists"), setup, horizon)? {
                    Some(fate) => Ok(Question::Fate(fate)),
                    None => Ok(Question::Behaviour(behaviour(&or_else("converges"))?, horizon)),
                };
            }
            Self::Orbit => {
                let words = [("stable", Some(true)), ("unstable", Some(false)), ("exists", None)];
                let vary = range_to_orbit(table, setup)?;
                return Ok(Question::Orbit { stable: or_else("stable").choice(&words)?, vary });
            }
            Self::Transition => {
                let side = |key: &str| match table.require(key, &format!("{key} = \"periodic\""))? {
                    value if value.choice(&[("extinct", ())]).is_ok() => Err(value
                        .error_with_help(
                            "a transition does not cover extinction",
                            "use kind = \"threshold\"",
                        )),
                    value => behaviour(&value),
                };
                let middle = vary()?.low().midpoint(vary()?.high()).to_string();
                let sides = [side("below")?, side("above")?];
                return Ok(Question::Transition {
                    vary: vary()?,
                    sides,
                    printed: match is_unfilled(published) {
                        true => published::real(&published.with_text(&middle))?,
                        false => published::real(published)?,
                    },
                    horizon,
                });
            }
        };
        if published.choice(&[("none", ())]).is_ok() && table.get("holds").is_none() {
            let measure = measure.count_of_points().ok_or_else(|| {
                published.error_with_help(
                    "`none` says that a range has no bifurcation point of some kind",
                    "it applies to thresholds, Hopf points without `mode`, Turing points, and \
                     bifurcations of cycles or of codimension two",
                )
            })?;
            let scope = NameScope { setup, measure: &measure, definitions: &[], replacements: &[] };
            let predicate = scope.absence(point.unwrap_or(0))?;
            return Ok(Question::Measured(measure, predicate));
        }
        let predicate = predicate(&measure)?;
        Ok(Question::Measured(measure, predicate))
    }
}

/// Reads a claim that states die out or persist. Returns `None` if the claim is about another
/// behaviour, or about the persistence of all states.
fn fate(
    table: &Table<'_>,
    published: &Value<'_>,
    setup: &Setup,
    horizon: Option<f64>,
) -> Result<Option<Fate>, FileError> {
    let dies_out =
        match (published.choice(&[("extinct", true), ("persists", false)]), table.get("states")) {
            (Ok(dies_out), Some(_)) => dies_out,
            (Ok(true), None) => true,
            (_, Some(stray)) if table.has_own("states") => {
                return Err(
                    stray.error("`states` goes with published = \"extinct\" or \"persists\"")
                );
            }
            _ => return Ok(None),
        };
    let index = |item: &Value<'_>| {
        let name = model_file::canonical_name(item.text()?);
        setup.model.state_indices(&name).map_err(|error| item.error(error.to_string()))
    };
    let list = match setup.model.declared_states() {
        [only] => table.get("states").unwrap_or_else(|| published.with_text(only)),
        _ => table.require("states", "states = [\"I\"], the states that die out")?,
    };
    let states = list.items().iter().map(index).collect::<Result<Vec<_>, _>>()?.concat();
    if states.is_empty() {
        return Err(list.error("the list names no state"));
    }
    Ok(Some(Fate { dies_out, states, horizon }))
}

/// Reads the keys `from`, `position` and `sensitivity` of a `trajectory` claim about the given `time`.
fn trajectory_query(
    table: &Table<'_>,
    setup: &Setup,
    time: f64,
) -> Result<TrajectoryQuery, FileError> {
    let sensitivity = table.optional("sensitivity", |value| match setup.model.domain() {
        None => parameter(value, &setup.model),
        Some(_) => Err(value.error("sensitivities of a run do not cover equations with diffusion")),
    })?;
    let from = table.optional("from", |value| {
        let from = Some(value.number()?).filter(|from| (0.0..time).contains(from));
        from.ok_or_else(|| value.error("`from` must lie between 0 and `to`"))
    })?;
    let query = TrajectoryQuery {
        time,
        from: from.unwrap_or(0.0),
        until: None,
        position: None,
        sensitivity,
    };
    let Some(domain) = setup.model.domain() else {
        let stray = table.optional("position", |value| {
            Err(value.error("`position` is for a model with [space]"))
        });
        return Ok(TrajectoryQuery { position: stray?, ..query });
    };
    let value = table.require("position", "position = 0, the point in space that is meant")?;
    let position = Some(value.number()?).filter(|x| (domain.from..=domain.to).contains(x));
    let outside = || {
        value.error(format!("this lies outside the interval from {} to {}", domain.from, domain.to))
    };
    Ok(TrajectoryQuery { position: Some(position.ok_or_else(outside)?), ..query })
}

/// Reads the keys `runs`, `seed` and `statistic` of an `ensemble` claim about the given `time`.
fn ensemble_query(table: &Table<'_>, time: f64) -> Result<EnsembleQuery, FileError> {
    const DEFAULT_RUNS: usize = 10_000;
    let statistics = [
        ("mean", Statistic::Mean),
        ("variance", Statistic::Variance),
        ("standard-deviation", Statistic::StandardDeviation),
    ];
    let seed = table.optional("seed", |value| value.whole_number(0..=u32::MAX as usize))?;
    Ok(EnsembleQuery {
        time,
        runs: table
            .optional("runs", |value| value.whole_number(100..=100_000_000))?
            .unwrap_or(DEFAULT_RUNS),
        seed: seed.unwrap_or(0) as u64,
        statistic: table
            .optional("statistic", |value| value.choice(&statistics))?
            .unwrap_or(Statistic::Mean),
    })
}

/// Reads what a `count` claim counts (key `of`).
fn counted(table: &Table<'_>, setup: &Setup) -> Result<Counted, FileError> {
    type Read<'r> = &'r dyn Fn() -> Result<Counted, FileError>;
    let vary = || range(table, &setup.model);
    let thresholds =
        |folds| Ok(Counted::Thresholds(ThresholdQuery { vary: vary()?, folds, point: None }));
    let things: [(&str, Read<'_>); 7] = [
        ("equilibria", &|| Ok(Counted::Equilibria)),
        ("interior-equilibria", &|| Ok(Counted::InteriorEquilibria)),
        ("unstable-roots", &|| Ok(Counted::UnstableRoots)),
        ("hopf-points", &|| vary().map(Counted::HopfPoints)),
        ("turing-points", &|| Ok(Counted::TuringPoints(vary()?, None))),
        ("thresholds", &|| thresholds(None)),
        ("folds", &|| thresholds(Some(true))),
    ];
    table.require("of", "of = \"hopf-points\"")?.choice(&things)?()
}

/// Reads the key `event` of a `cycle-bifurcation` claim. `None` stands for a homoclinic orbit.
fn event(table: &Table<'_>) -> Result<Option<CycleBifurcation>, FileError> {
    table.require("event", "event = \"period-doubling\"")?.choice(&[
        ("fold", Some(CycleBifurcation::Fold)),
        ("period-doubling", Some(CycleBifurcation::PeriodDoubling)),
        ("torus", Some(CycleBifurcation::Torus)),
        ("branch-point", Some(CycleBifurcation::BranchPoint)),
        ("homoclinic", None),
    ])
}

/// Reads the name of a behaviour. `count` says which peaks the n of `period-n` counts.
fn behaviour(value: &Value<'_>, count: Option<PeakConvention>) -> Result<Behaviour, FileError> {
    match value.text()?.trim().strip_prefix("period-").and_then(|peaks| peaks.parse().ok()) {
        Some(peaks) => Ok(Behaviour::Periodic(Some((peaks, count)))),
        None => value.choice(&Behaviour::NAMED),
    }
}

/// Reads a `stability` claim: its parameter values, and the claimed sequence of stable and unstable
/// intervals.
fn stability(
    table: &Table<'_>,
    published: &Value<'_>,
    level: &Level<'_>,
    setup: &Setup,
) -> Result<Question, FileError> {
    let (is_own, is_one_word) = (table.has_own("vary"), !published.text()?.contains(','));
    let scope = match (optional_range(table, setup)?, table.get("every_delay")) {
        (Some(_), Some(value)) if is_own => {
            return Err(value.error("give either `vary` or `every_delay`"));
        }
        (_, Some(value)) => StabilityScope::EveryDelay(parameter(&value, &setup.model)?),
        (Some(vary), None) if is_own || !is_one_word => StabilityScope::Range(vary),
        (Some(vary), None) if !level.fixes(&vary) && setup.model.period().is_none() => {
            StabilityScope::InheritedRange(vary)
        }
        (_, None) => StabilityScope::OwnValues,
    };
    let word = |word: &str| {
        STABILITY
            .iter()
            .find(|named| named.0.eq_ignore_ascii_case(word.trim()))
            .map(|named| named.1)
    };
    let pattern: Option<Vec<bool>> = published.text()?.split(',').map(word).collect();
    let pattern =
        pattern.filter(|pattern| pattern.len() == 1 || !matches!(scope, StabilityScope::OwnValues));
    let help = "write \"stable\" or \"unstable\"; over a range, list the intervals in order, as in \
         \"stable, unstable\"";
    Ok(Question::Stability(
        scope,
        pattern.ok_or_else(|| {
            published.error_with_help("this is not a statement of stability", help)
        })?,
    ))
}
