//! Typed access to a TOML file, with errors that point at the offending key or value.
//!
//! A [`Document`] holds the decoded and normalised text. A [`Table`] and a [`Value`] borrow from
//! it, and keep their byte ranges. Model files and paper files are both read this way. Every
//! failure is a [`FileError`].

mod columns;
mod conversions;
mod decode;
mod normalize;
mod rewritten;
mod spreadsheet;

pub(crate) use columns::Column;
pub use columns::loose_title;
pub(crate) use rewritten::Rewritten;
pub use spreadsheet::Spreadsheet;

use crate::error::{Fault, FileError, suggestion};
use crate::syntax::canonical_name;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Limit on the size of a file, in bytes.
pub(crate) const MAX_FILE_BYTES: usize = 8 << 20;

/// Reads the file called `name` at `path`, but no further than one byte past the limit.
pub(crate) fn read_bytes(name: &str, path: &Path) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| FileError::whole(name, format!("cannot be read: {error}")))?;
    Ok(bytes)
}

/// Decodes the contents of the file called `name`, unless they exceed the limit on its size.
pub(crate) fn decode_within_limit(name: &str, bytes: &[u8]) -> Result<String, FileError> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(FileError::whole(name, "the file is larger than the limit of 8 MiB"));
    }
    decode::decode(name, bytes)
}

/// A file as the user wrote it, and the TOML text that it was normalised or translated to.
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    written: String,
    toml: Rewritten,
}

impl Document {
    /// Creates the document of a file whose text `written` has been translated to `toml`.
    pub(crate) fn translated(name: &str, written: String, toml: Rewritten) -> Self {
        Self { name: name.into(), written, toml }
    }

    /// Creates a document whose positions refer to `text` itself.
    fn unchanged(name: &str, text: String) -> Self {
        let mut copy = Rewritten::default();
        copy.copy(&text, 0);
        Self::translated(name, text, copy)
    }

    /// Returns the TOML text.
    pub(crate) fn text(&self) -> &str {
        self.toml.text()
    }
    /// Reads the file at `path`. Fails if the file cannot be read, and where [`Self::new`] does.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let name = path.display().to_string();
        Self::new(&name, &read_bytes(&name, path)?)
    }

    /// Decodes and normalises the contents of the file called `name`. Fails if they exceed 8 MiB,
    /// are neither UTF-8 nor UTF-16, or have a decimal comma in an inline table.
    pub fn new(name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        Self::from_text(name, decode_within_limit(name, bytes)?)
    }

    /// Normalises the decoded `text` of the file called `name`.
    pub(crate) fn from_text(name: &str, text: String) -> Result<Self, FileError> {
        let toml =
            normalize::normalize(&text).map_err(|fault| FileError::new(name, &text, fault))?;
        Ok(Self::translated(name, text, toml))
    }

    /// Returns the name of the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the error for a fault whose span refers to the whole TOML text.
    fn error(&self, fault: Fault) -> FileError {
        let span = self.toml.source_span(&fault.span);
        FileError::new(&self.name, &self.written, fault.at(span))
    }

    /// Parses the text as TOML, and returns the result of `read` on its top-level table. Fails
    /// before that if the text is not TOML, or if its key `format` is no version from 1 to
    /// `newest`.
    pub fn read<R>(
        &self,
        newest: u32,
        read: impl FnOnce(Table<'_>) -> Result<R, FileError>,
    ) -> Result<R, FileError> {
        let parsed = DeTable::parse(self.text()).map_err(|error| {
            self.error(Fault::new(
                error.span().unwrap_or(0..0),
                format!("this is not valid TOML: {}", error.message()),
            ))
        })?;
        let top = Table::new(self, parsed.get_ref(), 0..0);
        if let Some(format) = top.get("format") {
            let version = format.whole_number(1..=u32::MAX as usize)?;
            if version > newest as usize {
                let message =
                    format!("the file has format {version}, and this release reads up to {newest}");
                return Err(format.error_with_help(message, "upgrade the program"));
            }
        }
        read(top)
    }
}

/// A TOML table of a [`Document`], with its position.
#[derive(Clone)]
pub struct Table<'a> {
    document: &'a Document,
    /// The table's own values, in the order of the file.
    own: Vec<Value<'a>>,
    /// Values from elsewhere, which stand in for keys that the table lacks.
    defaults: Vec<Value<'a>>,
    span: Range<usize>,
}

impl<'a> Table<'a> {
    fn new(document: &'a Document, entries: &'a DeTable<'a>, span: Range<usize>) -> Self {
        let value = |(key, value): (&'a Spanned<_>, &'a Spanned<DeValue<'a>>)| {
            let (key_span, key): (_, &std::borrow::Cow<'_, str>) = (key.span(), key.get_ref());
            Value {
                document,
                key,
                key_span,
                content: Content::Toml(value.get_ref()),
                span: value.span(),
                element: None,
            }
        };
        let mut own: Vec<_> = entries.iter().map(value).collect();
        own.sort_by_key(|value| value.key_span.start);
        Self { document, own, defaults: Vec::new(), span }
    }

    /// Creates a table of `values` that is not written as one. Errors about it point at `position`.
    pub fn of(values: Vec<Value<'a>>, position: &Value<'a>) -> Self {
        Self {
            document: position.document,
            own: values,
            defaults: Vec::new(),
            span: position.span.clone(),
        }
    }

    /// Returns this table with `defaults` for the keys that it lacks.
    pub fn with_defaults(&self, defaults: Vec<Value<'a>>) -> Self {
        Self { defaults, ..self.clone() }
    }

    /// Returns the table's own values, in the order of the file.
    pub fn values(&self) -> Vec<Value<'a>> {
        self.own.clone()
    }

    /// Returns whether the table itself has `key`, and not just a default for it.
    pub fn has_own(&self, key: &str) -> bool {
        self.own.iter().any(|value| value.key == key)
    }

    /// Returns the value or the default of `key`, or `None` if the table has neither.
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.own.iter().chain(&self.defaults).find(|value| value.key == key).cloned()
    }

    /// Returns the value of `key`. If the key is missing, fails with the suggestion to add
    /// `example`.
    pub fn require(&self, key: &str, example: &str) -> Result<Value<'a>, FileError> {
        self.get(key).ok_or_else(|| {
            self.error_with_help(format!("`{key}` is missing"), format!("add {example}"))
        })
    }

    /// Applies `read` to the value of `key`, or returns `Ok(None)` if the key is absent.
    pub fn optional<R>(
        &self,
        key: &str,
        read: impl FnOnce(&Value<'a>) -> Result<R, FileError>,
    ) -> Result<Option<R>, FileError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// Returns the values of the table under `key`, or none if the key is absent. Fails if the
    /// key's value is not a table.
    pub fn section(&self, key: &str) -> Result<Vec<Value<'a>>, FileError> {
        Ok(self.optional(key, Value::table)?.map_or(Vec::new(), |table| table.values()))
    }

    /// Returns the array of tables under `key`, which is empty if the key is absent. Fails if an
    /// item is not a table.
    pub fn tables(&self, key: &str) -> Result<Vec<Table<'a>>, FileError> {
        self.get(key).iter().flat_map(Value::items).map(|item| item.table()).collect()
    }

    /// Fails at the first key of the table that is not among the `known` ones.
    pub fn check_keys(&self, known: &[&str]) -> Result<(), FileError> {
        match self.values().into_iter().find(|value| !known.contains(&value.key)) {
            Some(value) => Err(value
                .key_error(format!("unknown key `{}`", value.key), suggestion(value.key, known))),
            None => Ok(()),
        }
    }

    /// Returns an error at the table's header, with a suggested fix.
    pub fn error_with_help(
        &self,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> FileError {
        self.document.error(Fault::new(self.span.clone(), message).help(help))
    }
}

/// A TOML value of a [`Document`], with its key and the positions of both.
#[derive(Clone)]
pub struct Value<'a> {
    document: &'a Document,
    key: &'a str,
    key_span: Range<usize>,
    content: Content<'a>,
    span: Range<usize>,
    element: Option<Arc<Element>>,
}

/// The element of an array that a [`Value`] stands for.
struct Element {
    name: String,
    /// The values of the indices.
    bindings: Vec<(String, i64)>,
    /// Whether the same line stands for other elements too.
    is_one_of_several: bool,
}

/// What a [`Value`] holds.
#[derive(Clone, Copy)]
enum Content<'a> {
    Toml(&'a DeValue<'a>),
    /// Text that is no TOML value of its own, such as a part of a string or a cell of a CSV file.
    Text(&'a str),
    /// A cell of a CSV file whose comma or point may be a decimal mark or a thousands separator.
    Ambiguous,
}

impl<'a> Value<'a> {
    /// Returns the value's key as it is written.
    pub fn key(&self) -> &'a str {
        self.key
    }

    /// Returns this value under another key.
    pub fn renamed(&self, key: &'a str) -> Self {
        Self { key, ..self.clone() }
    }

    /// Returns a value with this `text`, and with the key and the position of this one.
    pub fn with_text(&self, text: &'a str) -> Self {
        Self { content: Content::Text(text), ..self.clone() }
    }

    /// Returns this value's key as a value of its own, under `key`.
    pub fn key_as_value(&self, key: &'a str) -> Self {
        Self { key, span: self.key_span.clone(), ..self.with_text(self.key) }
    }

    /// Returns whether the value is an array.
    pub fn is_array(&self) -> bool {
        matches!(self.content, Content::Toml(DeValue::Array(_)))
    }

    /// Returns whether the value is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.content, Content::Toml(DeValue::Table(_)))
    }

    /// Returns the name of the element that the value stands for, or else its key, normalised by
    /// [`canonical_name`] like a name in an expression.
    pub fn name(&self) -> String {
        self.element.as_ref().map_or_else(|| canonical_name(self.key), |own| own.name.clone())
    }

    /// Returns this value as that of the element `name`, with these values of the indices.
    pub(crate) fn as_element(
        &self,
        name: String,
        bindings: Vec<(String, i64)>,
        is_one_of_several: bool,
    ) -> Self {
        Self { element: Some(Element { name, bindings, is_one_of_several }.into()), ..self.clone() }
    }

    /// Returns the values of the indices in this value's expression.
    pub(crate) fn bindings(&self) -> &[(String, i64)] {
        self.element.as_ref().map_or(&[], |element| &element.bindings)
    }

    /// Returns whether the line of this value stands for several elements.
    pub(crate) fn is_one_of_several(&self) -> bool {
        self.element.as_ref().is_some_and(|element| element.is_one_of_several)
    }

    /// Returns the offset of the value's key, which identifies its line.
    pub(crate) fn position(&self) -> usize {
        self.key_span.start
    }

    /// Returns an error at this value.
    pub fn error(&self, message: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.span.clone(), message))
    }

    /// Returns an error at this value, with a suggested fix.
    pub fn error_with_help(
        &self,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> FileError {
        self.document.error(Fault::new(self.span.clone(), message).help(help))
    }

    /// Returns an error at this value's key, with a suggested fix.
    pub fn key_error(&self, message: impl Into<String>, help: impl Into<String>) -> FileError {
        self.document.error(Fault::new(self.key_span.clone(), message).help(help))
    }

    /// Converts a fault whose span refers to this value's [`text`](Self::text) to an error at the
    /// same characters of the file.
    pub fn locate(&self, mut fault: Fault) -> FileError {
        let span = self.span.clone();
        // With escapes in the string, offsets do not carry over and the whole value is marked.
        let offset =
            self.text().ok().and_then(|text| self.document.text()[span.clone()].find(text));
        fault.span = offset.map_or(span.clone(), |at| {
            span.start + at + fault.span.start..span.start + at + fault.span.end
        });
        self.document.error(fault)
    }

    /// Returns the contents of a string, or the digits of a number or a date as they were written.
    /// Fails for a Boolean, an array or a table.
    pub fn text(&self) -> Result<&'a str, FileError> {
        let value = match self.content {
            Content::Toml(value) => value,
            Content::Text(text) => return Ok(text),
            Content::Ambiguous => {
                return Err(self.error_with_help(
                    "the mark in this number may be a decimal mark or a thousands separator",
                    "save the file with one decimal mark throughout, and no thousands separators",
                ));
            }
        };
        match value {
            DeValue::String(text) => Ok(text),
            DeValue::Float(number) => Ok(number.as_str()),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str()),
            DeValue::Integer(_) | DeValue::Datetime(_) => {
                Ok(&self.document.text()[self.span.clone()])
            }
            other => Err(self.error(format!(
                "`{}` must be a number or text, not {}",
                self.key,
                other.type_str()
            ))),
        }
    }

    /// Returns an owned copy of the value's [`text`](Self::text).
    pub fn string(&self) -> Result<String, FileError> {
        self.text().map(String::from)
    }

    /// Returns the value as a table, and fails if it is none.
    pub fn table(&self) -> Result<Table<'a>, FileError> {
        match self.content {
            Content::Toml(DeValue::Table(entries)) => {
                Ok(Table::new(self.document, entries, self.span.clone()))
            }
            _ => Err(self.error_with_help(
                format!("`{}` must be a table", self.key),
                "write { name = value }, or start a section",
            )),
        }
    }

    /// Returns the items of an array, each with the array's key. Any other value counts as an array
    /// of one item.
    pub fn items(&self) -> Vec<Value<'a>> {
        match self.content {
            Content::Toml(DeValue::Array(items)) => {
                let item = |item: &'a Spanned<DeValue<'a>>| Value {
                    content: Content::Toml(item.get_ref()),
                    span: item.span(),
                    ..self.clone()
                };
                items.iter().map(item).collect()
            }
            _ => vec![self.clone()],
        }
    }
}
