//! Reads a line of `[definitions]`: a named expression, or a function such as `"f(z)"`.

use crate::document::Value;
use crate::error::FileError;
use crate::syntax::{Definition, Expression, Kind, parse};
use dde_math::Samples;

pub(super) fn read_definition(source: &Value<'_>) -> Result<Definition, FileError> {
    let body = expression_or_samples(source)?;
    let key = source.name();
    let Ok(Expression { kind: Kind::Call { name, primed: false, arguments }, .. }) = parse(&key)
    else {
        return Ok(Definition { name: key, arguments: Vec::new(), body });
    };
    let mut names = Vec::new();
    for argument in &arguments {
        match &argument.kind {
            // `N(t)` is the expression N, and N(t - tau) delays all of it.
            Kind::Name(name) if name == "t" && arguments.len() == 1 => {}
            Kind::Name(name) if name != "t" && !names.contains(name) => names.push(name.clone()),
            _ => {
                let message = "the arguments of a function are different names other than t";
                return Err(source.key_error(message, "write \"f(z)\" or \"hill(z, n)\""));
            }
        }
    }
    Ok(Definition { name, arguments: names, body })
}

/// An expression, or a table such as `{ t = [0, 1], values = [5, 7] }`.
pub(super) fn expression_or_samples(value: &Value<'_>) -> Result<Expression, FileError> {
    let Ok(table) = value.table() else {
        return parse(value.text()?).map_err(|fault| value.locate(fault));
    };
    table.allow(&["t", "values"])?;
    let list = |key: &str| {
        let items = table.require(key, "samples as { t = [0, 1], values = [5, 7] }")?.items();
        items.iter().map(Value::number).collect::<Result<Vec<f64>, _>>()
    };
    let (times, values) = (list("t")?, list("values")?);
    let samples = Samples::new(times, values)
        .map_err(|cause| value.key_error(cause, "give one value for each time"))?;
    Ok(Expression { kind: Kind::Samples(samples.into()), span: 0..0 })
}
