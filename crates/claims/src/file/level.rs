//! The levels of a paper file, and what each passes on to the levels inside it.
//!
//! The top of the file is the outermost level. Inside it are figures, groups and tables, and inside
//! those their panels and claims. A level that names a `setup` inherits from that one first.

use super::keys::{definitions, range};
use super::setup::{SetupReader, is_setup_key, with_settings};
use crate::setup::Setup;
use model_file::FileError;
use model_file::internal::{Table, Value};
use stability::Vary;

/// The keys that the top of the file and a named setup pass on, besides those of a setup.
pub(super) const INHERITED_KEYS: [&str; 3] = ["vary", "kind", "where"];

/// Everything that one level of a paper file passes on.
#[derive(Clone)]
pub(super) struct Level<'a> {
    pub(super) setup: Setup,
    /// The values of keys that are not those of a setup. For each key, the first one applies.
    pub(super) keys: Vec<Value<'a>>,
    /// The definitions of all enclosing levels. For each name, the last one applies.
    pub(super) definitions: Vec<Value<'a>>,
    /// The folder that the paths of files are relative to.
    pub(super) folder: &'a std::path::Path,
    /// The parameters that are set further inside than the `vary` that applies.
    fixed: Vec<String>,
}

impl<'a> Level<'a> {
    /// Reads the top of the file.
    pub(super) fn top(reader: &SetupReader<'a>, top: &Table<'a>) -> Result<Self, FileError> {
        Ok(Self {
            setup: reader.setup(None, top)?,
            keys: INHERITED_KEYS.iter().filter_map(|key| top.get(key)).collect(),
            definitions: reader.definitions.clone(),
            folder: reader.folder,
            fixed: Vec::new(),
        })
    }

    /// Reads `table` as a level inside this one. `structural` lists its keys that are not passed on.
    pub(super) fn inner(
        &self,
        reader: &SetupReader<'a>,
        table: &Table<'a>,
        structural: &[&str],
    ) -> Result<Self, FileError> {
        let mut inner = Self { setup: reader.setup(Some(&self.setup), table)?, ..self.clone() };
        if let Some(name) = table.get("setup") {
            let named = reader.named_tables(name.text()?.trim());
            for table in named {
                inner.overlay(&table, &[])?;
            }
        }
        inner.overlay(table, structural)?;
        Ok(inner)
    }

    /// Puts the keys and definitions of `table` before the inherited ones.
    fn overlay(&mut self, table: &Table<'a>, structural: &[&str]) -> Result<(), FileError> {
        let kind = |value: Option<Value<'_>>| value.and_then(|value| value.string().ok());
        let inherited_kind = kind(self.keys.iter().find(|value| value.key() == "kind").cloned());
        // A key such as `point` or `convention` means something else in another kind of claim.
        if table.has_own("kind")
            && inherited_kind.is_some()
            && inherited_kind != kind(table.get("kind"))
        {
            self.keys.retain(|value| {
                !["point", "convention", "event", "mode", "compute", "holds", "via"]
                    .contains(&value.key())
            });
        }
        if table.has_own("holds") {
            self.keys
                .retain(|value| !["compute", "via", "rounded", "published"].contains(&value.key()));
        }
        if table.has_own("compute") {
            self.keys.retain(|value| !["holds", "via"].contains(&value.key()));
        }
        let is_passed_on = |value: &Value<'_>| {
            !is_setup_key(value.key())
                && value.key() != "definitions"
                && !structural.contains(&value.key())
        };
        self.keys.splice(..0, table.values().into_iter().filter(is_passed_on));
        self.definitions.extend(definitions(table)?);
        match table.has_own("vary") {
            true => self.fixed.clear(),
            false => self.fixed.extend(table.section("set")?.iter().map(Value::name)),
        }
        Ok(())
    }

    /// Returns this level with the parameter or the constant history that is the key of `value`
    /// set to it.
    pub(super) fn with_value(mut self, value: &Value<'a>) -> Result<Self, FileError> {
        let model = &self.setup.model;
        if model.is_resized_by(&value.name()) {
            return Err(value.error(dde_core::ModelError::Size(value.name()).to_string()));
        }
        self.setup.model = match model.state_indices(&value.name()) {
            Ok(_) => model
                .with_state_history(&value.name(), value.number()?)
                .map_err(|error| value.error(error.to_string()))?,
            Err(_) => with_settings(model, std::slice::from_ref(value))?,
        };
        self.fixed.push(value.name());
        Ok(self)
    }

    /// Returns `table` with this level's values as the defaults of the keys in `accepted`.
    pub(super) fn complete(&self, table: &Table<'a>, accepted: &[&str]) -> Table<'a> {
        table.with_defaults(
            self.keys.iter().filter(|value| accepted.contains(&value.key())).cloned().collect(),
        )
    }

    /// Returns whether the parameter of `vary` is set further inside than that range is given.
    pub(super) fn fixes(&self, vary: &Vary) -> bool {
        self.fixed.iter().any(|name| name == vary.name())
    }
}

/// Reads `vary` where it is optional. `vary = false` cancels an inherited range, and so does a model
/// to which the range does not apply.
pub(super) fn optional_range(table: &Table<'_>, setup: &Setup) -> Result<Option<Vary>, FileError> {
    match table.get("vary").filter(|value| !matches!(value.flag(), Ok(false))) {
        None => Ok(None),
        Some(_) if table.has_own("vary") => range(table, &setup.model).map(Some),
        Some(_) => Ok(range(table, &setup.model).ok()),
    }
}

/// Reads the optional range from whose Hopf points an orbit is continued. An inherited range counts
/// only if it holds the setup's own value.
pub(super) fn range_to_orbit(table: &Table<'_>, setup: &Setup) -> Result<Option<Vary>, FileError> {
    let holds_own_value = |vary: &Vary| {
        let value = vary.index(&setup.model).map(|index| setup.model.parameters()[index]);
        value.is_ok_and(|value| (vary.low()..=vary.high()).contains(&value))
            && setup.model.period().is_none()
    };
    Ok(optional_range(table, setup)?.filter(|vary| table.has_own("vary") || holds_own_value(vary)))
}
