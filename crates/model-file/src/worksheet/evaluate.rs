//! The value of an expression of a worksheet.

use super::parts::Parts;
use super::{Worksheet, not_real};
use crate::document::Value;
use crate::error::{Fault, FileError};
use crate::syntax::{Expression, Kind};
use dde_math::{Graph, Id, Node};

/// How deep expressions may nest once definitions are expanded.
const DEEPEST: usize = 200;
/// The highest power of a complex number.
const HIGHEST_POWER: f64 = 64.0;

type Read<T> = Result<T, FileError>;

impl Worksheet<'_> {
    pub(super) fn real_number(&mut self, expression: &Expression, source: &Value<'_>) -> Read<Id> {
        let parts = self.number(expression, source)?;
        if self.is_real(parts) {
            Ok(parts.re)
        } else {
            Err(not_real(expression.span.clone(), source))
        }
    }

    pub(super) fn number(&mut self, expression: &Expression, source: &Value<'_>) -> Read<Parts> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(source.error(format!("the expansion passes the limit of {DEEPEST} levels")));
        }
        let parts = match &expression.kind {
            Kind::Name(name) if let Some(parts) = self.name(name, source)? => parts,
            Kind::Sum(terms) => self.chain(terms, 0.0, Parts::sum, source)?,
            Kind::Product(factors) => self.chain(factors, 1.0, Parts::product, source)?,
            Kind::Power(operands) => self.power(operands, source)?,
            Kind::Call { name, primed: false, arguments }
                if arguments.len() == 1 && Parts::FUNCTIONS.contains(&name.as_str()) =>
            {
                self.number(&arguments[0], source)?.apply(name, &mut self.lowering.graph)
            }
            _ => {
                let settled = self.with_values(expression, source)?;
                let id =
                    self.lowering.lower(&settled).map_err(|misread| source.locate(misread.0))?;
                self.real(id)
            }
        };
        self.depth -= 1;
        Ok(parts)
    }

    /// The expression with real values in place of its operands, so that a model could have it.
    fn with_values(&mut self, expression: &Expression, source: &Value<'_>) -> Read<Expression> {
        let mut settled = expression.clone();
        let operands = match &mut settled.kind {
            Kind::Call { arguments, .. } => arguments,
            Kind::Compare(parts, _) | Kind::All(parts) | Kind::Any(parts) => parts,
            _ => return Ok(settled),
        };
        for operand in operands {
            operand.kind = match operand.kind {
                Kind::Compare(..) | Kind::All(_) | Kind::Any(_) => {
                    self.with_values(operand, source)?.kind
                }
                _ => Kind::Lowered(self.real_number(operand, source)?),
            };
        }
        Ok(settled)
    }

    fn chain(
        &mut self,
        operands: &[(bool, Expression)],
        unit: f64,
        combine: fn(Parts, Parts, bool, &mut Graph) -> Parts,
        source: &Value<'_>,
    ) -> Read<Parts> {
        let unit = self.lowering.graph.number(unit);
        let mut result = self.real(unit);
        for (is_inverse, operand) in operands {
            let operand = self.number(operand, source)?;
            result = combine(result, operand, *is_inverse, &mut self.lowering.graph);
        }
        Ok(result)
    }

    fn power(&mut self, [base, exponent]: &[Expression; 2], source: &Value<'_>) -> Read<Parts> {
        let (base, power) = (self.number(base, source)?, self.real_number(exponent, source)?);
        if self.is_real(base) {
            let id = self.add(Node::Power(base.re, power));
            return Ok(self.real(id));
        }
        let is_allowed = |power: &f64| power.fract() == 0.0 && power.abs() <= HIGHEST_POWER;
        let power = self.lowering.graph.exact(power).filter(is_allowed).ok_or_else(|| {
            let message = format!("a complex number takes only whole powers up to {HIGHEST_POWER}");
            source.locate(Fault::new(exponent.span.clone(), message))
        })?;
        let one = self.lowering.graph.number(1.0);
        let mut result = self.real(one);
        for _ in 0..power.abs() as u32 {
            result = result.product(base, power < 0.0, &mut self.lowering.graph);
        }
        Ok(result)
    }
}
