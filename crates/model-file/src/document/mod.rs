//! A TOML file whose values know where they stand, shared by model files and paper files.

mod decode;
mod tidy;

use crate::error::{Fault, FileError, suggestion};
use crate::formula;
use crate::syntax::canonical_name;
use dde_math::Formula;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The largest file that is read, in bytes.
const LARGEST_FILE: usize = 8 << 20;

/// The text of a file.
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    text: String,
}

impl Document {
    /// Reads a file.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| FileError::whole(&name, format!("cannot be read: {error}")))?;
        Self::new(&name, &bytes)
    }

    /// Decodes the contents of a file.
    pub fn new(name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        if bytes.len() > LARGEST_FILE {
            return Err(FileError::whole(name, "the file is larger than the limit of 8 MiB"));
        }
        let text = decode::decode(name, bytes)?;
        let text = tidy::tidy(&text).map_err(|fault| FileError::new(name, &text, fault))?;
        Ok(Self { name: name.into(), text })
    }

    /// The name of the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn error(&self, fault: Fault) -> FileError {
        FileError::new(&self.name, &self.text, fault)
    }

    /// Parses the file and hands its top table to `read`, once its `format` is found to be no
    /// newer than `newest`.
    pub fn read<R>(
        &self,
        newest: u32,
        read: impl FnOnce(Table<'_>) -> Result<R, FileError>,
    ) -> Result<R, FileError> {
        let parsed = DeTable::parse(&self.text).map_err(|error| {
            self.error(Fault::new(
                error.span().unwrap_or(0..0),
                format!("this is not valid TOML: {}", error.message()),
            ))
        })?;
        let top = Table { document: self, entries: parsed.get_ref(), span: 0..0 };
        if let Some(format) = top.get("format") {
            let version = format.whole_number(1..=u32::MAX as usize)?;
            if version > newest as usize {
                let message =
                    format!("the file has format {version}, and this release reads up to {newest}");
                return Err(format.advise(message, "upgrade the program"));
            }
        }
        read(top)
    }
}

/// A table of a [`Document`].
#[derive(Clone)]
pub struct Table<'a> {
    document: &'a Document,
    entries: &'a DeTable<'a>,
    span: Range<usize>,
}

impl<'a> Table<'a> {
    /// Its values, in the order of the file.
    pub fn values(&self) -> Vec<Value<'a>> {
        let value = |(key, value): (&'a Spanned<_>, _)| {
            let (key_span, key): (_, &std::borrow::Cow<'_, str>) = (key.span(), key.get_ref());
            Value { document: self.document, key, key_span, value }
        };
        let mut values: Vec<_> = self.entries.iter().map(value).collect();
        values.sort_by_key(|value| value.key_span.start);
        values
    }

    /// The value of a key.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.values().into_iter().find(|value| value.key == key)
    }

    /// The value of a key that must be there. `example` shows how to write it.
    pub fn require(&self, key: &str, example: &str) -> Result<Value<'a>, FileError> {
        self.get(key)
            .ok_or_else(|| self.advise(format!("`{key}` is missing"), format!("add {example}")))
    }

    /// What `read` makes of the value of a key, if it is there.
    pub fn optional<R>(
        &self,
        key: &str,
        read: impl FnOnce(&Value<'a>) -> Result<R, FileError>,
    ) -> Result<Option<R>, FileError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The values of the table under a key; none if the key is absent.
    pub fn section(&self, key: &str) -> Result<Vec<Value<'a>>, FileError> {
        Ok(self.optional(key, Value::table)?.map_or(Vec::new(), |table| table.values()))
    }

    /// The tables of the array under a key; none if the key is absent.
    pub fn tables(&self, key: &str) -> Result<Vec<Table<'a>>, FileError> {
        self.get(key).iter().flat_map(Value::items).map(|item| item.table()).collect()
    }

    /// Refuses any key that is not in `known`.
    pub fn allow(&self, known: &[&str]) -> Result<(), FileError> {
        match self.values().into_iter().find(|value| !known.contains(&value.key)) {
            Some(value) => Err(value
                .key_error(format!("unknown key `{}`", value.key), suggestion(value.key, known))),
            None => Ok(()),
        }
    }

    /// An error at the head of this table.
    pub fn advise(&self, message: impl Into<String>, help: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.span.clone(), message).help(help))
    }
}

/// A value of a [`Document`].
#[derive(Clone)]
pub struct Value<'a> {
    document: &'a Document,
    key: &'a str,
    key_span: Range<usize>,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    /// Its key, spelled as names in expressions are.
    pub fn name(&self) -> String {
        canonical_name(self.key)
    }

    /// An error at this value.
    pub fn error(&self, message: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.value.span(), message))
    }

    /// An error at this value, with advice.
    pub fn advise(&self, message: impl Into<String>, help: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.value.span(), message).help(help))
    }

    /// An error at its key, with advice.
    pub fn key_error(&self, message: impl Into<String>, help: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.key_span.clone(), message).help(help))
    }

    /// Places a fault in the value's [`text`](Self::text) in the file.
    pub fn locate(&self, mut fault: Fault) -> FileError {
        let span = self.value.span();
        // With escapes in the string, offsets do not carry over and the whole value is marked.
        let offset = self.text().ok().and_then(|text| self.document.text[span.clone()].find(text));
        fault.span = offset.map_or(span.clone(), |at| {
            span.start + at + fault.span.start..span.start + at + fault.span.end
        });
        self.document.error(fault)
    }

    /// A string, or a number digit for digit as it was written.
    pub fn text(&self) -> Result<&'a str, FileError> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text),
            DeValue::Float(number) => Ok(number.as_str()),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str()),
            DeValue::Integer(_) | DeValue::Datetime(_) => {
                Ok(&self.document.text[self.value.span()])
            }
            other => Err(self.error(format!(
                "`{}` must be a number or text, not {}",
                self.key,
                other.type_str()
            ))),
        }
    }

    /// The same, owned.
    pub fn string(&self) -> Result<String, FileError> {
        self.text().map(String::from)
    }

    /// A finite number as it was written, which may be an expression such as `2*pi/3`.
    pub fn constant(&self) -> Result<Formula, FileError> {
        formula::constant(self.text()?).map_err(|fault| self.locate(fault))
    }

    /// The same, or an expression in the parameters `names`.
    pub fn in_parameters(&self, names: &[String]) -> Result<Formula, FileError> {
        formula::in_parameters(self.text()?, names).map_err(|fault| self.locate(fault))
    }

    /// The value of a constant.
    pub fn number(&self) -> Result<f64, FileError> {
        Ok(self.constant()?.evaluate(&[]))
    }

    /// A whole number in a range.
    pub fn whole_number(&self, range: std::ops::RangeInclusive<usize>) -> Result<usize, FileError> {
        let (number, key, low, high) = (self.number()?, self.key, range.start(), range.end());
        match number.fract() == 0.0 && number >= 0.0 && range.contains(&(number as usize)) {
            true => Ok(number as usize),
            false => {
                Err(self.error(format!("`{key}` must be a whole number from {low} to {high}")))
            }
        }
    }

    /// `true` or `false`.
    pub fn flag(&self) -> Result<bool, FileError> {
        let spelled = || self.text().ok()?.trim().to_lowercase().parse().ok();
        let flag = self.value.get_ref().as_bool().or_else(spelled);
        flag.ok_or_else(|| self.error(format!("`{}` must be true or false", self.key)))
    }

    /// One of a few words.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, FileError> {
        let word = self.text()?.trim();
        let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word));
        chosen.map(|choice| choice.1).ok_or_else(|| {
            let words: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
            self.advise(format!("`{}` cannot be `{word}`", self.key), suggestion(word, &words))
        })
    }

    /// A table.
    pub fn table(&self) -> Result<Table<'a>, FileError> {
        match self.value.get_ref() {
            DeValue::Table(entries) => {
                Ok(Table { document: self.document, entries, span: self.value.span() })
            }
            _ => Err(self.advise(
                format!("`{}` must be a table", self.key),
                "write { name = value }, or start a section",
            )),
        }
    }

    /// The items of an array. Any other value counts as an array of one.
    pub fn items(&self) -> Vec<Value<'a>> {
        match self.value.get_ref() {
            DeValue::Array(items) => {
                items.iter().map(|value| Value { value, ..self.clone() }).collect()
            }
            _ => vec![self.clone()],
        }
    }
}
