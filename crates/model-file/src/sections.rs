//! Reads the sections of a model file into a model.

use crate::document::{Document, Table, Value, suggestion};
use crate::error::{Fault, FileError};
use crate::lower::{Lowering, Meaning, Misread, function_names};
use crate::syntax::{Expression, Kind, canonical_name, is_name, parse};
use crate::{FORMAT, jit};
use dde_core::internal::{Blueprint, EventRule, Formula, Id};
use dde_core::{Direction, Event, Model};
use std::collections::HashMap;
use std::path::Path;

const MOST_STATES: usize = 2000;

const KEYS: [&str; 10] = [
    "format",
    "name",
    "description",
    "positive",
    "parameters",
    "definitions",
    "equations",
    "history",
    "initial",
    "events",
];

pub(crate) fn read_model(document: &Document) -> Result<Model, FileError> {
    document.read(FORMAT, |top| {
        top.allow(&KEYS)?;
        let section = top
            .require("equations", "a section [equations] with a line such as x = \"-x(t - 1)\"")?;
        let (equations, parameters) = (section.table()?.values(), top.section("parameters")?);
        if equations.is_empty() || equations.len() > MOST_STATES {
            return Err(section.error(format!(
                "a model has from 1 to {MOST_STATES} equations, and this has {}",
                equations.len()
            )));
        }
        let sources = top.section("definitions")?;
        let names = declare(&parameters, &equations, &sources)?;
        let formulas: Vec<Formula> =
            parameters.iter().map(Value::constant).collect::<Result<_, _>>()?;
        let definitions = sources.iter().map(|source| Ok((source.name(), expression(source)?)));
        let definitions: Vec<_> = definitions.collect::<Result<_, FileError>>()?;
        let mut reader = Reader {
            lowering: Lowering::new(names, &definitions),
            sources: &sources,
            defaults: formulas.iter().map(|formula| formula.evaluate(&[])).collect(),
            states: equations.iter().map(Value::name).collect(),
        };
        let quantities =
            sources.iter().map(|source| Ok((source.name(), reader.definition(source)?)));
        let stem = Path::new(document.name()).file_stem().unwrap_or_default().to_string_lossy();
        let blueprint = Blueprint {
            name: top.optional("name", Value::string)?.unwrap_or_else(|| stem.into()),
            description: top.optional("description", Value::string)?.unwrap_or_default(),
            quantities: quantities.collect::<Result<_, FileError>>()?,
            rates: equations
                .iter()
                .map(|equation| reader.lower(equation))
                .collect::<Result<_, _>>()?,
            history: reader.history(&top, &equations)?,
            initial: reader.by_state(&top.section("initial")?)?,
            events: top
                .tables("events")?
                .iter()
                .map(|event| reader.event(event))
                .collect::<Result<_, _>>()?,
            positive: top.optional("positive", |value| reader.positive(value))?,
            parameters: parameters.iter().map(Value::name).collect(),
            states: reader.states,
            graph: reader.lowering.graph,
        };
        Ok(Model::compiled(blueprint, formulas, jit::compile))
    })
}

fn expression(value: &Value<'_>) -> Result<Expression, FileError> {
    parse(value.text()?).map_err(|fault| value.locate(fault))
}

fn declare(
    parameters: &[Value<'_>],
    states: &[Value<'_>],
    definitions: &[Value<'_>],
) -> Result<HashMap<String, Meaning>, FileError> {
    let mut names = HashMap::from([("t".to_string(), Meaning::Time)]);
    let kinds = [
        (parameters, Meaning::Parameter as fn(usize) -> Meaning),
        (states, Meaning::State),
        (definitions, Meaning::Definition),
    ];
    for (values, meaning) in kinds {
        for (index, value) in values.iter().enumerate() {
            let name = value.name();
            if !is_name(&name) {
                let help = "a name is letters, digits and underscores, and starts with a letter; an equation's key is the bare state, as in x = \"…\"";
                return Err(value.key_error(format!("`{name}` is not a name"), help));
            }
            if function_names().chain(["t", "and", "or"]).any(|reserved| reserved == name) {
                return Err(value.key_error(
                    format!("`{name}` already has a meaning in expressions"),
                    "choose another name",
                ));
            }
            if names.insert(name.clone(), meaning(index)).is_some() {
                return Err(
                    value.key_error(format!("`{name}` is defined twice"), "rename one of them")
                );
            }
        }
    }
    Ok(names)
}

struct Reader<'a> {
    lowering: Lowering<'a>,
    /// The values that the definitions were read from.
    sources: &'a [Value<'a>],
    defaults: Vec<f64>,
    states: Vec<String>,
}

impl Reader<'_> {
    fn lower(&mut self, value: &Value<'_>) -> Result<Id, FileError> {
        let lowered = self.lowering.lower(&expression(value)?);
        self.check(value, lowered)
    }

    /// Expands a definition by its name, so that a circle is seen from its first member.
    fn definition(&mut self, source: &Value<'_>) -> Result<Id, FileError> {
        let lowered =
            self.lowering.lower(&Expression { kind: Kind::Name(source.name()), span: 0..0 });
        self.check(source, lowered)
    }

    /// Places any fault in the file, and refuses delays that read the future.
    fn check(&mut self, value: &Value<'_>, lowered: Result<Id, Misread>) -> Result<Id, FileError> {
        let locate = |fault, definition: Option<usize>| match definition {
            Some(index) => self.sources[index].locate(fault),
            None => value.locate(fault),
        };
        let id = lowered.map_err(|Misread(fault, definition)| locate(fault, definition))?;
        let (graph, sites) = (&self.lowering.graph, std::mem::take(&mut self.lowering.sites));
        for site in sites.into_iter().filter(|site| graph.is_fixed(site.lag)) {
            let formula = Formula::new(graph, site.lag);
            let lag: f64 = formula.evaluate(&self.defaults);
            if !(0.0..f64::INFINITY).contains(&lag) {
                let help = match formula.variables().next() {
                    Some(_) => "a delay must be zero or positive: check the parameters in it",
                    None => "subtract the delay, as in x(t - 1)",
                };
                let consequence = if lag < 0.0 {
                    "is negative and would read the future"
                } else {
                    "is not a finite number"
                };
                let fault = Fault::new(site.span, format!("the delay here, {lag}, {consequence}"));
                return Err(locate(fault.help(help), site.definition));
            }
        }
        Ok(id)
    }

    fn state(&self, name: &str) -> Result<usize, (String, String)> {
        match self.lowering.names.get(name) {
            Some(&Meaning::State(index)) => Ok(index),
            _ => Err((
                format!("`{name}` is not a state"),
                suggestion(name, &Vec::from_iter(self.states.iter().map(String::as_str))),
            )),
        }
    }

    /// Expressions in the time and the parameters, placed by the state they are for.
    fn by_state(&mut self, values: &[Value<'_>]) -> Result<Vec<Option<Id>>, FileError> {
        let mut ids = vec![None; self.states.len()];
        for value in values {
            let state = self
                .state(&value.name())
                .map_err(|(message, help)| value.key_error(message, help))?;
            let id = self.lower(value)?;
            if self.lowering.graph.uses_state(id) {
                return Err(value.advise(
                    "a history or starting value cannot depend on a state",
                    "use t, the parameters and numbers",
                ));
            }
            if ids[state].replace(id).is_some() {
                return Err(
                    value.key_error(format!("`{}` is given twice", value.name()), "remove one")
                );
            }
        }
        Ok(ids)
    }

    fn history(&mut self, top: &Table<'_>, equations: &[Value<'_>]) -> Result<Vec<Id>, FileError> {
        let missing = |equation: &Value<'_>| {
            let name = equation.name();
            equation.key_error(
                format!("the state `{name}` has no history"),
                format!("add a line such as {name} = 1 under [history]"),
            )
        };
        let given = self.by_state(&top.section("history")?)?;
        given
            .into_iter()
            .zip(equations)
            .map(|(id, equation)| id.ok_or_else(|| missing(equation)))
            .collect()
    }

    fn positive(&self, value: &Value<'_>) -> Result<Vec<bool>, FileError> {
        let all = value.flag();
        let mut positive = vec![all == Ok(true); self.states.len()];
        for item in value.items().iter().filter(|_| all.is_err()) {
            let state = self.state(&canonical_name(item.text()?));
            positive[state.map_err(|(message, help)| item.advise(message, help))?] = true;
        }
        Ok(positive)
    }

    fn event(&mut self, table: &Table<'_>) -> Result<EventRule, FileError> {
        table.allow(&["when", "direction", "set", "stop"])?;
        let when = table.require("when", "when = \"x - 1\", an expression that crosses zero")?;
        if matches!(expression(&when)?.kind, Kind::Compare(..)) {
            let help =
                "write x - 1 for x > 1, and add direction = \"rising\" if only that way counts";
            return Err(
                when.advise("`when` is an expression that crosses zero, not a comparison", help)
            );
        }
        let directions = [
            ("both", Direction::Both),
            ("rising", Direction::Rising),
            ("falling", Direction::Falling),
        ];
        let direction = table.optional("direction", |value| value.choice(&directions))?;
        let mut event = Event::when(self.lower(&when)?).direction(direction.unwrap_or_default());
        for value in table.section("set")? {
            event = match self.lowering.names.get(&value.name()).copied() {
                Some(Meaning::State(index)) => event.set_state(index, self.lower(&value)?),
                Some(Meaning::Parameter(index)) => event.set_parameter(index, self.lower(&value)?),
                _ => {
                    return Err(value.key_error(
                        format!("`{}` cannot be set", value.name()),
                        "an event sets states and parameters",
                    ));
                }
            };
        }
        Ok(if table.optional("stop", Value::flag)? == Some(true) { event.stop() } else { event })
    }
}
