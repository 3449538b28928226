//! Splits an expression into tokens, accepting the signs that papers and word processors use.

use super::Relation;
use crate::error::Fault;
use dde_math::is_exact_decimal;
use std::ops::Range;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number {
        value: f64,
        exact: bool,
    },
    Name(String),
    /// One of `+ - * / ^ ( ) , ' & |`.
    Sign(char),
    Relation(Relation),
    End,
}

const MINUSES: [char; 7] = ['-', '−', '–', '—', '‐', '‑', '－'];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

/// Characters of no width that come along when text is copied.
pub(crate) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn continues_name(c: char) -> bool {
    (c.is_alphanumeric() || c == '_' || is_combining_mark(c)) && !SUPERSCRIPTS.contains(c)
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(continues_name)
}

/// One spelling for names that look the same: composed accents, and μ for the micro sign.
pub fn canonical_name(name: &str) -> String {
    name.trim()
        .nfc()
        .filter(|&c| !is_invisible(c))
        .map(|c| if c == 'µ' { 'μ' } else { c })
        .collect()
}

pub(crate) fn decimal_comma(span: Range<usize>) -> Fault {
    Fault::new(span, "a comma inside a number")
        .help("write decimals with a point, as in 0.5, and leave out thousands separators")
}

pub(super) fn tokens(text: &str) -> Result<Vec<(Token, Range<usize>)>, Fault> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(c) = text[start..].chars().next() {
        let rest = &text[start..];
        let run = |keeps: fn(char) -> bool| rest.find(|c| !keeps(c)).unwrap_or(rest.len());
        let starts_number =
            rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit());
        let (token, length) = if c.is_whitespace() || is_invisible(c) {
            start += c.len_utf8();
            continue;
        } else if starts_number {
            number(rest).map_err(|(length, message)| Fault::new(start..start + length, message))?
        } else if SUPERSCRIPTS.contains(c) {
            let length = run(|c| SUPERSCRIPTS.contains(c));
            let digits = rest[..length].nfkc().collect::<String>().replace('−', "-");
            let value: i32 = digits.parse().map_err(|_| {
                Fault::new(start..start + length, "this power is not a whole number")
            })?;
            tokens.push((Token::Sign('^'), start..start));
            (Token::Number { value: value.into(), exact: true }, length)
        } else if c.is_alphabetic() || c == '_' {
            let length = run(continues_name);
            match canonical_name(&rest[..length]) {
                name if name == "and" => (Token::Sign('&'), length),
                name if name == "or" => (Token::Sign('|'), length),
                name => (Token::Name(name), length),
            }
        } else {
            sign(rest, c).ok_or_else(|| stray(c, start..start + c.len_utf8()))?
        };
        tokens.push((token, start..start + length));
        start += length;
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

fn sign(rest: &str, c: char) -> Option<(Token, usize)> {
    let pair = match rest.get(..2) {
        Some("**" | ".^") => Some(Token::Sign('^')),
        Some(".*") => Some(Token::Sign('*')),
        Some("./") => Some(Token::Sign('/')),
        Some("&&") => Some(Token::Sign('&')),
        Some("||") => Some(Token::Sign('|')),
        Some("<=") => Some(Token::Relation(Relation::AtMost)),
        Some(">=") => Some(Token::Relation(Relation::AtLeast)),
        Some("==") => Some(Token::Relation(Relation::Equal)),
        Some("!=" | "~=") => Some(Token::Relation(Relation::Unequal)),
        _ => None,
    };
    let single = match c {
        '+' | '*' | '/' | '^' | '(' | ')' | ',' | '\'' => Some(Token::Sign(c)),
        _ if MINUSES.contains(&c) => Some(Token::Sign('-')),
        '×' | '·' | '⋅' | '∗' | '∙' => Some(Token::Sign('*')),
        '÷' | '∕' | '⁄' => Some(Token::Sign('/')),
        '′' | '’' => Some(Token::Sign('\'')),
        '<' => Some(Token::Relation(Relation::Less)),
        '>' => Some(Token::Relation(Relation::Greater)),
        '≤' => Some(Token::Relation(Relation::AtMost)),
        '≥' => Some(Token::Relation(Relation::AtLeast)),
        '≠' => Some(Token::Relation(Relation::Unequal)),
        _ => None,
    };
    pair.map(|token| (token, 2)).or(single.map(|token| (token, c.len_utf8())))
}

fn stray(c: char, span: Range<usize>) -> Fault {
    let fault = Fault::new(span, format!("`{}` has no meaning in an expression", c.escape_debug()));
    match c {
        '[' | ']' | '{' | '}' => fault.help("use round brackets"),
        '=' => fault.help("give only the right-hand side, and compare with `==`"),
        '|' => fault.help("write abs(x) for an absolute value"),
        '%' => fault.help("write a percentage as a fraction, as in 0.05"),
        ';' => fault.help("leave out the semicolon"),
        '√' => fault.help("write sqrt(x)"),
        '\\' => fault.help("write names without a backslash, as in tau or τ"),
        _ => fault,
    }
}

/// The number that `rest` starts with, and its length.
fn number(rest: &str) -> Result<(Token, usize), (usize, &'static str)> {
    let digits = |from: usize| from + rest[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if rest[end..].starts_with('.') {
        end = digits(end + 1);
    }
    let significant = rest[..end].replace('.', "").trim_matches('0').len();
    if let Some(exponent) = rest[end..].strip_prefix(['e', 'E']) {
        let unsigned =
            exponent.strip_prefix(|c| c == '+' || MINUSES.contains(&c)).unwrap_or(exponent);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            end = digits(rest.len() - unsigned.len());
        }
    }
    match rest[..end].replace(MINUSES, "-").parse::<f64>() {
        Ok(value) if value.is_normal() || significant == 0 => {
            Ok((Token::Number { value, exact: significant <= 15 && is_exact_decimal(value) }, end))
        }
        _ => Err((end, "this number lies outside the range 1e-307 to 1e308")),
    }
}
