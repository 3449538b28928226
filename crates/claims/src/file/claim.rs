//! Reads a claim, and the variants of it that explain a printed result.

use super::formulas::Scope;
use super::question::Kind;
use super::{Reader, allow, definitions, identifier, text, with_settings};
use crate::claim::{Claim, Control, Statement};
use crate::explanation::{Rounding, Variant};
use crate::judge::{Draw, Measure, Question, Sampling};
use crate::setup::Setup;
use model_file::FileError;
use model_file::internal::{Table, Value};

const KEYS: [&str; 13] = [
    "id",
    "where",
    "says",
    "published",
    "kind",
    "doubt",
    "sample",
    "given",
    "trials",
    "seed",
    "repairs",
    "without",
    "definitions",
];

/// A claim's table, with what its keys are read against.
pub(super) struct ClaimSource<'a> {
    table: Table<'a>,
    kind: Kind,
    published: Value<'a>,
    setup: Setup,
    definitions: Vec<Value<'a>>,
}

impl<'a> ClaimSource<'a> {
    pub(super) fn new(
        reader: &Reader<'a>,
        base: &Setup,
        table: &Table<'a>,
    ) -> Result<Self, FileError> {
        let kind = table.optional("kind", |value| value.choice(&Kind::NAMED))?.unwrap_or_default();
        allow(table, &[&KEYS[..], &kind.keys()].concat())?;
        let published = match table.get("holds").filter(|_| table.get("published").is_none()) {
            Some(holds) => holds,
            None => {
                table.require("published", "published = \"…\", digit for digit as it is printed")?
            }
        };
        Ok(Self {
            table: table.clone(),
            setup: reader.setup(Some(base), table)?,
            definitions: [reader.definitions.clone(), definitions(table)?].concat(),
            kind,
            published,
        })
    }

    pub(super) fn claim(&self) -> Result<Claim, FileError> {
        let table = &self.table;
        let statement = self.statement(&self.setup, "compute", &[], &[])?;
        Ok(Claim {
            id: identifier(&table.require("id", "id = \"tau0\"")?)?,
            place: text(table, "where")?,
            says: text(table, "says")?,
            published: self.published.text()?.trim().into(),
            repairs: table.optional("repairs", identifier)?,
            doubt: table.optional("doubt", Value::string)?,
            control: table.optional("without", |value| self.control(value))?,
            rounding: self.rounding(&statement)?,
            statement,
        })
    }

    fn scope<'s>(&'s self, setup: &'s Setup, measure: &'s Measure) -> Scope<'s, 'a> {
        Scope { setup, measure, definitions: &self.definitions, replacements: &[] }
    }

    /// What is claimed, with the number under `key`, other values for some names, and more hypotheses.
    fn statement(
        &self,
        setup: &Setup,
        key: &str,
        replacements: &[Value<'a>],
        also_given: &[Value<'a>],
    ) -> Result<Statement, FileError> {
        let question = self.kind.read(&self.table, &self.published, setup, |measure| {
            let scope = Scope { replacements, ..self.scope(setup, measure) };
            scope.of_claim(&self.table, &self.published, key)
        })?;
        let sampling = self.sampling(setup, question.measure(), also_given)?;
        Ok(Statement { setup: setup.clone(), question, sampling })
    }

    /// The claim by the paper's own route to its number, with nothing put in.
    fn route(&self) -> Result<Option<Statement>, FileError> {
        self.table.optional("via", |_| self.statement(&self.setup, "via", &[], &[]))
    }

    fn rounding(&self, statement: &Statement) -> Result<Option<Rounding>, FileError> {
        let route = self.route()?;
        let values = self.table.section("rounded")?;
        let Some(first) = values.first() else { return Ok(None) };
        if self.table.get("holds").is_some() || statement.sampling.is_some() {
            return Err(first.error("`rounded` belongs to a claim about one printed number"));
        }
        let measure = statement.question.measure();
        let intermediate = |value: &Value<'_>| {
            let test = self.scope(&self.setup, measure).of_key(value)?;
            let text = format!("{} = {}", value.name(), value.text()?.trim());
            Ok((text, Question::Measured(measure.clone(), test)))
        };
        Ok(Some(Rounding {
            intermediates: values.iter().map(intermediate).collect::<Result<_, FileError>>()?,
            variant: Variant {
                changed: self.statement(&self.setup, "via", &values, &[])?,
                unchanged: None,
                route,
            },
        }))
    }

    /// The claim with a slip put in, beside any rounded values.
    pub(super) fn with_slip(
        &self,
        reader: &Reader<'a>,
        slip: &Table<'a>,
    ) -> Result<Variant, FileError> {
        let mut setup = reader.setup(Some(&self.setup), slip)?;
        setup.takes_runs_as_they_look =
            ["rtol", "atol", "method"].iter().any(|key| slip.get(key).is_some());
        let rounded = self.table.section("rounded")?;
        let replacements = [rounded.clone(), slip.section("values")?].concat();
        let takes_runs_as_they_look = setup.takes_runs_as_they_look;
        let own_setup = Setup { takes_runs_as_they_look, ..self.setup.clone() };
        let unchanged = (takes_runs_as_they_look || !rounded.is_empty())
            .then(|| self.statement(&own_setup, "via", &rounded, &[]));
        let given: Vec<Value<'_>> = slip.get("given").iter().flat_map(Value::items).collect();
        Ok(Variant {
            changed: self.statement(&setup, "via", &replacements, &given)?,
            unchanged: unchanged.transpose()?,
            route: self.route()?,
        })
    }

    fn control(&self, without: &Value<'a>) -> Result<Control, FileError> {
        let settings = without.table()?.values();
        if settings.is_empty() || self.table.get("sample").is_some() {
            let help = "write without = { tau = 0 }, in a claim that has no `sample`";
            return Err(without.advise("`without` takes a cause away from one example", help));
        }
        let setting =
            |value: &Value<'_>| Ok(format!("{} = {}", value.name(), value.text()?.trim()));
        let texts: Vec<String> = settings.iter().map(setting).collect::<Result<_, FileError>>()?;
        let setup =
            Setup { model: with_settings(&self.setup.model, &settings)?, ..self.setup.clone() };
        let statement = self.statement(&setup, "compute", &[], &[])?;
        let varied = statement.question.varied(&setup);
        let is_varied =
            |value: &&Value<'_>| setup.model.parameter_index(&value.name()).ok() == varied;
        if let Some(value) = settings.iter().find(is_varied) {
            let help = "a range that starts there covers it; or claim the effect at one value";
            return Err(value.advise("the claim varies this parameter, so it cannot be held", help));
        }
        Ok(Control { settings: texts.join(", "), statement })
    }

    fn sampling(
        &self,
        setup: &Setup,
        measure: &Measure,
        also_given: &[Value<'a>],
    ) -> Result<Option<Sampling>, FileError> {
        let table = &self.table;
        let draws = table.section("sample")?.into_iter().map(|value| draw(&value, setup));
        let draws: Vec<Draw> = draws.collect::<Result<_, _>>()?;
        if draws.is_empty() {
            let mut keys = ["given", "trials", "seed"]
                .into_iter()
                .filter(|key| !self.kind.keys().contains(key));
            return match keys.find_map(|key| table.get(key)) {
                Some(stray) => Err(stray.key_error(
                    "this belongs to a sampled claim",
                    "add sample = { name = [low, high] }",
                )),
                None => Ok(None),
            };
        }
        let own: Vec<Value<'_>> = table.get("given").iter().flat_map(Value::items).collect();
        let given =
            own.iter().chain(also_given).map(|item| self.scope(setup, measure).hypothesis(item));
        let trials = table.optional("trials", |value| value.whole_number(1..=100_000))?;
        let seed = table.optional("seed", |value| value.whole_number(0..=u32::MAX as usize))?;
        Ok(Some(Sampling {
            draws,
            given: given.collect::<Result<_, _>>()?,
            trials: trials.unwrap_or(100),
            seed: seed.unwrap_or(1) as u64,
        }))
    }
}

fn draw(value: &Value<'_>, setup: &Setup) -> Result<Draw, FileError> {
    let ends: Vec<f64> = value.items().iter().map(Value::number).collect::<Result<_, _>>()?;
    let (name, model) = (value.name(), &setup.model);
    if model.state_index(&name).is_err() {
        model.parameter_index(&name).map_err(|error| value.error(error.to_string()))?;
    }
    match ends[..] {
        [low, high] if low < high => Ok(Draw { name, low, high }),
        _ => Err(value.advise("this is not a rising range", "write [low, high]")),
    }
}
