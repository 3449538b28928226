//! Turns parsed expressions into graph nodes: resolves names, expands definitions, and finds
//! the lag of each delayed value.

use crate::document::suggestion;
use crate::error::Fault;
use crate::syntax::{Expression, Kind, Relation, decimal_comma};
use dde_core::internal::{Function, Graph, Id, Node};
use std::collections::HashMap;
use std::ops::Range;

/// How deep expressions may nest once definitions are expanded.
const DEEPEST: usize = 300;
/// How many subexpressions the expansion may visit.
const MOST_WORK: usize = 1_000_000;

/// Names for functions beyond those of [`Function::NAMED`].
const OTHER_FUNCTIONS: [&str; 12] = [
    "log", "log10", "log2", "arcsin", "arccos", "arctan", "abs", "sign", "min", "max", "if", "pow",
];

pub(crate) fn function_names() -> impl Iterator<Item = &'static str> {
    Function::NAMED.iter().map(|named| named.0).chain(OTHER_FUNCTIONS)
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Parameter(usize),
    State(usize),
    Definition(usize),
    Time,
}

/// A fault, and the definition in whose text it lies if not in the expression itself.
pub(crate) struct Misread(pub(crate) Fault, pub(crate) Option<usize>);

type Lowered = Result<Id, Misread>;

/// Where a delayed value was written.
pub(crate) struct Site {
    pub(crate) lag: Id,
    pub(crate) span: Range<usize>,
    pub(crate) definition: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Lowering<'a> {
    pub(crate) graph: Graph,
    pub(crate) names: HashMap<String, Meaning>,
    pub(crate) definitions: &'a [(String, Expression)],
    /// The delayed values met since this was last emptied.
    pub(crate) sites: Vec<Site>,
    /// Each definition at each lag.
    expanded: HashMap<(usize, Id), Id>,
    /// The definitions being expanded, innermost last.
    open: Vec<usize>,
    depth: usize,
    work: usize,
}

impl<'a> Lowering<'a> {
    pub(crate) fn new(
        names: HashMap<String, Meaning>,
        definitions: &'a [(String, Expression)],
    ) -> Self {
        Self { names, definitions, ..Self::default() }
    }

    /// The expression at the current time.
    pub(crate) fn lower(&mut self, expression: &Expression) -> Lowered {
        let now = self.graph.number(0.0);
        self.at(expression, now)
    }

    fn fail(&self, fault: Fault) -> Misread {
        Misread(fault, self.open.last().copied())
    }

    fn descend(
        &mut self,
        span: &Range<usize>,
        inner: impl FnOnce(&mut Self) -> Lowered,
    ) -> Lowered {
        (self.depth, self.work) = (self.depth + 1, self.work + 1);
        if self.depth > DEEPEST || self.work > MOST_WORK {
            let message =
                format!("the expansion passes the limit of {DEEPEST} levels or {MOST_WORK} terms");
            return Err(self.fail(Fault::new(span.clone(), message)));
        }
        let id = inner(self)?;
        self.depth -= 1;
        Ok(id)
    }

    /// The expression at the time `t - lag`.
    fn at(&mut self, expression: &Expression, lag: Id) -> Lowered {
        let span = &expression.span;
        self.descend(span, |this| match &expression.kind {
            &Kind::Number { value, exact } => {
                Ok(this.graph.add(Node::Constant { bits: value.to_bits(), exact }))
            }
            Kind::Name(name) => this.name(name, span, lag),
            Kind::Call { name, primed, arguments } => {
                this.call(name, *primed, arguments, span, lag)
            }
            Kind::Sum(terms) => this.chain(terms, 0.0, [Node::Add, Node::Sub], lag),
            Kind::Product(factors) => this.chain(factors, 1.0, [Node::Mul, Node::Div], lag),
            Kind::Power(parts) => {
                let node = Node::Power(this.at(&parts[0], lag)?, this.at(&parts[1], lag)?);
                Ok(this.graph.add(node))
            }
            Kind::Compare(..) | Kind::All(_) | Kind::Any(_) => Err(this.fail(
                Fault::new(span.clone(), "a comparison stands where a number should")
                    .help("write if(a < b, 1, 0)"),
            )),
        })
    }

    fn chain(
        &mut self,
        operands: &[(bool, Expression)],
        unit: f64,
        nodes: [fn(Id, Id) -> Node; 2],
        lag: Id,
    ) -> Lowered {
        let mut result = self.graph.number(unit);
        for (is_inverse, operand) in operands {
            let operand = self.at(operand, lag)?;
            result = self.graph.add(nodes[usize::from(*is_inverse)](result, operand));
        }
        Ok(result)
    }

    fn name(&mut self, name: &str, span: &Range<usize>, lag: Id) -> Lowered {
        let node = match self.names.get(name) {
            Some(&Meaning::Parameter(index)) => Node::Parameter(index),
            Some(&Meaning::State(state)) => Node::Read { state, rate: false, lag },
            Some(&Meaning::Definition(index)) => return self.definition(index, span, lag),
            Some(Meaning::Time) => Node::Sub(self.graph.add(Node::Time), lag),
            None if name == "pi" || name == "π" => {
                Node::Constant { bits: std::f64::consts::PI.to_bits(), exact: false }
            }
            None => return Err(self.unknown(name, span, false)),
        };
        Ok(self.graph.add(node))
    }

    fn unknown(&self, name: &str, span: &Range<usize>, is_called: bool) -> Misread {
        let mut known: Vec<&str> = self.names.keys().map(String::as_str).collect();
        known.sort_unstable();
        let is_known = |part: &str| self.names.contains_key(part);
        let product = name
            .char_indices()
            .map(|(at, _)| name.split_at(at))
            .find(|(a, b)| is_known(a) && is_known(b));
        let help = match product {
            _ if function_names().any(|function| function == name) => format!("give the function its argument: {name}(x)"),
            _ if name == "e" => "write exp(x) for a power of e".into(),
            Some((a, b)) if b != "t" => format!("write a product with a star: {a}*{b}"),
            _ if is_called => suggestion(name, &Vec::from_iter(function_names().map(|f| f as &str).chain(known))),
            _ if known.is_empty() => "only numbers and pi can stand here; give a value that depends on others under [definitions]".into(),
            _ => suggestion(name, &known),
        };
        let span = span.start..span.end.min(span.start + name.len());
        self.fail(Fault::new(span, format!("unknown name `{name}`")).help(help))
    }

    /// A definition at the time `t - lag`.
    pub(crate) fn definition(&mut self, index: usize, span: &Range<usize>, lag: Id) -> Lowered {
        if let Some(&id) = self.expanded.get(&(index, lag)) {
            return Ok(id);
        }
        let definitions = self.definitions;
        if let Some(first) = self.open.iter().position(|&open| open == index) {
            let circle: Vec<&str> = self.open[first..]
                .iter()
                .chain([&index])
                .map(|&i| definitions[i].0.as_str())
                .collect();
            let fault = Fault::new(
                span.clone(),
                format!("the definitions are circular: {}", circle.join(" → ")),
            );
            return Err(
                self.fail(fault.help("write one of them without the others, or make it a state"))
            );
        }
        self.open.push(index);
        let id = self.at(&definitions[index].1, lag)?;
        self.open.pop();
        self.expanded.insert((index, lag), id);
        Ok(id)
    }

    fn call(
        &mut self,
        name: &str,
        primed: bool,
        arguments: &[Expression],
        span: &Range<usize>,
        lag: Id,
    ) -> Lowered {
        let meaning = self.names.get(name).copied();
        let fault = |message: String| Fault::new(span.clone(), message);
        if primed && !matches!(meaning, Some(Meaning::State(_))) {
            return Err(self
                .fail(fault(format!("`{name}` is not a state, so it has no derivative to read"))));
        }
        match meaning {
            Some(Meaning::Parameter(_) | Meaning::Time) => Err(self.fail(
                fault(format!("`{name}` is not a function"))
                    .help(format!("write a product with a star: {name}*(…)")),
            )),
            Some(Meaning::State(index) | Meaning::Definition(index)) => {
                self.count(name, arguments, 1..=1, span)?;
                let time = self.at(&arguments[0], lag)?;
                // x(1 - x) is far more often a product without its star than a time.
                if self.is_likely_a_product(&arguments[0], time) {
                    let help = format!(
                        "write {name}*(…) for a product, or {name}(t - (t - (…))) for a time"
                    );
                    return Err(self.fail(
                        fault(format!(
                            "`{name}(…)` would read `{name}` at a time that does not involve t"
                        ))
                        .help(help),
                    ));
                }
                let lag = self.lag_of(time);
                self.sites.push(Site {
                    lag,
                    span: span.clone(),
                    definition: self.open.last().copied(),
                });
                match meaning {
                    Some(Meaning::State(_)) => {
                        Ok(self.graph.add(Node::Read { state: index, rate: primed, lag }))
                    }
                    _ => self.definition(index, span, lag),
                }
            }
            None if function_names().any(|function| function == name) => {
                self.function(name, arguments, span, lag)
            }
            None => Err(self.unknown(name, span, true)),
        }
    }

    /// Whether a time argument has no `t` and subtracts a state from a constant, as `1 - x/K`.
    fn is_likely_a_product(&mut self, argument: &Expression, time: Id) -> bool {
        let Kind::Sum(terms) = &argument.kind else { return false };
        let leads_with_constant = matches!(&terms[0].1.kind, Kind::Number { .. })
            || matches!(&terms[0].1.kind, Kind::Name(name) if matches!(self.names.get(name), Some(Meaning::Parameter(_))));
        leads_with_constant
            && terms.iter().any(|term| term.0)
            && self.graph.uses_state(time)
            && !self.graph.uses_time(time)
    }

    fn count(
        &self,
        name: &str,
        arguments: &[Expression],
        allowed: std::ops::RangeInclusive<usize>,
        span: &Range<usize>,
    ) -> Result<(), Misread> {
        let (given, needed) = (arguments.len(), *allowed.start());
        let is_number = |expression: &Expression| matches!(expression.kind, Kind::Number { .. });
        let split = arguments
            .windows(2)
            .find(|pair| pair[0].span.end + 1 == pair[1].span.start && is_number(&pair[1]));
        match split {
            _ if allowed.contains(&given) => Ok(()),
            Some(pair) if given > needed => {
                Err(self.fail(decimal_comma(pair[0].span.end..pair[1].span.start)))
            }
            _ => Err(self.fail(Fault::new(
                span.clone(),
                format!("`{name}` takes {needed} argument(s), and has {given}"),
            ))),
        }
    }

    /// `t - time`, with the `t` cancelled where it can be, so that a constant delay is seen as one.
    fn lag_of(&mut self, time: Id) -> Id {
        let (mut pending, mut others, mut times) = (vec![(time, false)], Vec::new(), 0);
        for _ in 0..1000 {
            let Some((id, negated)) = pending.pop() else { break };
            match self.graph.node(id) {
                Node::Time => times += if negated { -1 } else { 1 },
                Node::Add(a, b) if self.graph.uses_time(id) => {
                    pending.extend([(b, negated), (a, negated)])
                }
                Node::Sub(a, b) if self.graph.uses_time(id) => {
                    pending.extend([(b, !negated), (a, negated)])
                }
                Node::Neg(a) => pending.push((a, !negated)),
                _ => others.push((id, negated)),
            }
        }
        if times != 1 || !pending.is_empty() {
            let now = self.graph.add(Node::Time);
            return self.graph.add(Node::Sub(now, time));
        }
        let zero = self.graph.number(0.0);
        others.into_iter().fold(zero, |lag, (id, negated)| {
            self.graph.add(if negated { Node::Add(lag, id) } else { Node::Sub(lag, id) })
        })
    }

    fn function(
        &mut self,
        name: &str,
        arguments: &[Expression],
        span: &Range<usize>,
        lag: Id,
    ) -> Lowered {
        // With exactly two arguments, a decimal comma in min(x, 0,5) cannot pass unseen.
        let needed = match name {
            "if" => 3,
            "min" | "max" | "pow" => 2,
            _ => 1,
        };
        self.count(name, arguments, needed..=needed, span)?;
        if name == "if" {
            let (then, otherwise) = (self.at(&arguments[1], lag)?, self.at(&arguments[2], lag)?);
            return self.choose(&arguments[0], then, otherwise, lag);
        }
        let x = self.at(&arguments[0], lag)?;
        let y = if needed == 2 { self.at(&arguments[1], lag)? } else { x };
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.number(value));
        let node = match name {
            "min" => return Ok(self.compare(x, Relation::Less, y, x, y)),
            "max" => return Ok(self.compare(x, Relation::Less, y, y, x)),
            "abs" => Node::Select { test: x, negative: self.graph.add(Node::Neg(x)), otherwise: x },
            "sign" => {
                let otherwise = self.compare(x, Relation::Greater, zero, one, zero);
                Node::Select { test: x, negative: self.graph.number(-1.0), otherwise }
            }
            "pow" => Node::Power(x, y),
            "log10" | "log2" => {
                let base = self.graph.number(if name == "log2" { 2.0 } else { 10.0 });
                let [x, base] = [x, base].map(|id| self.graph.add(Node::Apply(Function::Ln, id)));
                Node::Div(x, base)
            }
            _ => {
                let name = name.replace("arc", "a").replace("log", "ln");
                let function = Function::NAMED.iter().find(|named| named.0 == name);
                Node::Apply(function.ok_or_else(|| self.unknown(&name, span, true))?.1, x)
            }
        };
        Ok(self.graph.add(node))
    }

    /// `then` where the condition holds, and `otherwise` elsewhere.
    fn choose(&mut self, condition: &Expression, then: Id, otherwise: Id, lag: Id) -> Lowered {
        self.descend(&condition.span, |this| match &condition.kind {
            Kind::All(parts) => {
                parts.iter().try_rfold(then, |rest, part| this.choose(part, rest, otherwise, lag))
            }
            Kind::Any(parts) => {
                parts.iter().try_rfold(otherwise, |rest, part| this.choose(part, then, rest, lag))
            }
            Kind::Compare(sides, relations) => {
                sides.windows(2).zip(relations).try_rfold(then, |rest, (pair, &relation)| {
                    let (a, b) = (this.at(&pair[0], lag)?, this.at(&pair[1], lag)?);
                    Ok(this.compare(a, relation, b, rest, otherwise))
                })
            }
            _ => Err(this.fail(
                Fault::new(condition.span.clone(), "a condition must compare two numbers")
                    .help("write if(a < b, c, d)"),
            )),
        })
    }

    fn compare(&mut self, a: Id, relation: Relation, b: Id, then: Id, otherwise: Id) -> Id {
        match relation {
            Relation::Less => {
                let test = self.graph.add(Node::Sub(a, b));
                self.graph.add(Node::Select { test, negative: then, otherwise })
            }
            Relation::Greater => self.compare(b, Relation::Less, a, then, otherwise),
            Relation::AtMost => self.compare(b, Relation::Less, a, otherwise, then),
            Relation::AtLeast => self.compare(a, Relation::Less, b, otherwise, then),
            Relation::Equal => self.compare(a, Relation::Unequal, b, otherwise, then),
            Relation::Unequal => {
                let not_less = self.compare(a, Relation::Greater, b, then, otherwise);
                self.compare(a, Relation::Less, b, then, not_less)
            }
        }
    }
}
