//! Reads a line of `[definitions]`: a named expression, or a function such as `"f(z)"`.

use crate::document::Value;
use crate::error::FileError;
use crate::syntax::{Expression, Kind, parse};

pub(crate) struct Definition {
    pub(crate) name: String,
    /// None for an expression, which can be delayed and cited.
    pub(crate) arguments: Vec<String>,
    pub(crate) body: Expression,
}

impl Definition {
    pub(crate) fn read(source: &Value<'_>) -> Result<Self, FileError> {
        let body = parse(source.text()?).map_err(|fault| source.locate(fault))?;
        let key = source.name();
        let Ok(Expression { kind: Kind::Call { name, primed: false, arguments }, .. }) =
            parse(&key)
        else {
            return Ok(Self { name: key, arguments: Vec::new(), body });
        };
        let mut names = Vec::new();
        for argument in &arguments {
            match &argument.kind {
                // `N(t)` is the expression N, and N(t - tau) delays all of it.
                Kind::Name(name) if name == "t" && arguments.len() == 1 => {}
                Kind::Name(name) if name != "t" && !names.contains(name) => {
                    names.push(name.clone())
                }
                _ => {
                    let message = "the arguments of a function are different names other than t";
                    return Err(source.key_error(message, "write \"f(z)\" or \"hill(z, n)\""));
                }
            }
        }
        Ok(Self { name, arguments: names, body })
    }

    /// How it is called.
    pub(crate) fn signature(&self) -> String {
        format!("{}({})", self.name, self.arguments.join(", "))
    }
}
