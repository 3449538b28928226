//! Turns TOML as people type it into TOML as the standard has it.
//!
//! Greek keys and bare values such as `1/3` or `−0.5` get quotes; curly quotes and unusual
//! spaces become plain ones. Valid TOML keeps its meaning, and every line keeps its number.

use crate::error::Fault;
use crate::syntax::is_invisible;

pub(super) fn tidy(text: &str) -> Result<String, Fault> {
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    // The open arrays and inline tables.
    let mut open: Vec<char> = Vec::new();
    let mut expects_value = false;
    while let Some(c) = rest.chars().next() {
        let mut used = c.len_utf8();
        match c {
            '#' => {
                used = rest.find('\n').unwrap_or(rest.len());
                out.push_str(&rest[..used]);
            }
            '"' | '\'' | '“' | '”' | '„' | '‘' | '’' => {
                used = copy_string(rest, c, &mut out)
            }
            '\n' | '\t' => {
                expects_value &= c == '\t' || !open.is_empty();
                out.push(c);
            }
            _ if is_invisible(c) => {}
            _ if c.is_whitespace() => out.push(' '),
            '=' | '[' | '{' | ']' | '}' | ',' => {
                let between_digits = out.ends_with(|c: char| c.is_ascii_digit())
                    && rest[1..].starts_with(|c: char| c.is_ascii_digit());
                match c {
                    '[' | '{' if expects_value => open.push(c),
                    ']' | '}' => drop(open.pop()),
                    ',' if between_digits && open.last() == Some(&'{') => {
                        let place = text.len() - rest.len();
                        return Err(crate::syntax::decimal_comma(place..place + 1));
                    }
                    _ => {}
                }
                expects_value = c == '=' || open.last() == Some(&'[');
                out.push(c);
            }
            _ if expects_value => used = copy_bare_value(rest, !open.is_empty(), &mut out),
            '.' => out.push(c),
            _ => {
                let ends_key =
                    |c: char| c.is_whitespace() || is_invisible(c) || "=.[]{},#\"".contains(c);
                used = rest.find(ends_key).unwrap_or(rest.len());
                let is_plain =
                    rest[..used].chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
                push(&rest[..used], !is_plain, &mut out);
            }
        }
        rest = &rest[used..];
    }
    Ok(out)
}

fn push(text: &str, quoted: bool, out: &mut String) {
    match quoted {
        true => out.extend(["\"", &text.replace('\\', "\\\\").replace('"', "\\\""), "\""]),
        false => out.push_str(text),
    }
}

/// Copies the string that `rest` starts with, and returns its length.
fn copy_string(rest: &str, quote: char, out: &mut String) -> usize {
    if !quote.is_ascii() {
        let line = rest.split('\n').next().unwrap_or(rest);
        let body = &line[quote.len_utf8()..];
        let closing: &[char] =
            if "‘’".contains(quote) { &['’', '\''] } else { &['”', '“', '"'] };
        // A closing single quote may also be a prime, as in x’(t - 1).
        let mut ends =
            body.match_indices(closing).filter(|(at, c)| !body[at + c.len()..].starts_with('('));
        let (end, mark) = ends.next().unwrap_or((body.len(), ""));
        push(&body[..end], true, out);
        return quote.len_utf8() + end + mark.len();
    }
    let is_long = rest.as_bytes().starts_with(&[quote as u8; 3]);
    let delimiter = &rest[..if is_long { 3 } else { 1 }];
    let mut end = delimiter.len();
    while let Some(c) = rest[end..].chars().next().filter(|&c| is_long || c != '\n') {
        if rest[end..].starts_with(delimiter) {
            let quotes = rest[end..].chars().take_while(|&c| c == quote).count();
            end += if is_long { quotes.min(5) } else { 1 };
            break;
        }
        end += c.len_utf8();
        if c == '\\' && quote == '"' {
            end += rest[end..].chars().next().map_or(0, char::len_utf8);
        }
    }
    out.push_str(&rest[..end]);
    end
}

/// Copies the unquoted value that `rest` starts with, and returns its length.
fn copy_bare_value(rest: &str, is_nested: bool, out: &mut String) -> usize {
    let mut depth = 0;
    let end = rest.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '\n' || c == '#' || is_nested && depth <= 0 && ",]}".contains(c)
    });
    let value = rest[..end.unwrap_or(rest.len())].trim_end();
    let is_toml = value.len() < 400 && toml::de::DeValue::parse(value).is_ok();
    push(value, !is_toml, out);
    value.len()
}
