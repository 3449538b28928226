//! Numbers, ranges and lists as they are typed on a command line.

use crate::failure::{Failure, Outcome};
use dde_math::Formula;
use model_file::canonical_name;
use model_file::internal::in_parameters;
use stability::Vary;

pub(super) fn number(text: &str) -> Result<f64, String> {
    model_file::internal::number(text).map_err(|fault| fault.to_string())
}

pub(super) fn range(text: &str) -> Result<Vary, String> {
    analysis::parse_range(text).map_err(|fault| fault.to_string())
}

/// Reads `name=a,b,c`.
pub(super) fn values(text: &str) -> Result<(String, Vec<f64>), String> {
    let (name, list) = text.split_once('=').ok_or("write name=a,b,c, as in tau=1,1.5,2")?;
    Ok((name.into(), items(list).map(number).collect::<Result<_, _>>()?))
}

/// Reads `i/n`.
pub(super) fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let read =
        |(part, parts): (&str, &str)| Some((part.trim().parse().ok()?, parts.trim().parse().ok()?));
    let shard = text.split_once('/').and_then(read);
    shard
        .filter(|&(part, parts)| parts > 0 && part <= parts)
        .ok_or("write i/n, with n at least 1 and i at most n")
}

/// Reads lists such as `a=1,b=2/3`.
pub(super) fn numbers(flag: &str, lists: &[String]) -> Outcome<Vec<(String, f64)>> {
    let found = assignments(flag, lists, &[])?.into_iter();
    Ok(found.map(|(name, formula)| (name, formula.evaluate(&[]))).collect())
}

/// The same, with expressions in `parameters` as values.
pub(super) fn assignments(
    flag: &str,
    lists: &[String],
    parameters: &[String],
) -> Outcome<Vec<(String, Formula)>> {
    read_lists(flag, lists, |text| in_parameters(text, parameters).map_err(|f| f.to_string()))
}

/// The same, with the values as they were typed.
pub(super) fn texts(flag: &str, lists: &[String]) -> Outcome<Vec<(String, String)>> {
    read_lists(flag, lists, |text| Ok(text.into()))
}

fn read_lists<T>(
    flag: &str,
    lists: &[String],
    read: impl Fn(&str) -> Result<T, String>,
) -> Outcome<Vec<(String, T)>> {
    let mut found: Vec<(String, T)> = Vec::new();
    for list in lists {
        let refusal = |why: String| Failure::input(format!("in {flag} {list}: {why}"));
        for item in items(list) {
            let (name, text) = assignment(item).map_err(refusal)?;
            if found.iter().any(|(earlier, _)| *earlier == name) {
                return Err(refusal(format!("`{name}` is given twice")));
            }
            found.push((name, read(text).map_err(refusal)?));
        }
    }
    Ok(found)
}

/// The parts between the commas that stand outside brackets.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    list.split(is_separator).filter(|item| !item.trim().is_empty())
}

fn assignment(item: &str) -> Result<(String, &str), String> {
    let Some((name, value)) = item.split_once('=') else {
        let is_decimals = item.starts_with(|c: char| c.is_ascii_digit());
        let hint = if is_decimals { "; write decimals with a point, not a comma" } else { "" };
        return Err(format!("`{item}` is not of the form name=value{hint}"));
    };
    Ok((canonical_name(name), value))
}
