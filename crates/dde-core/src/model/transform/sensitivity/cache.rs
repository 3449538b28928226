//! Keeps the sensitivity systems of a model, so that a fit derives and compiles each only once.

use super::SensitivityRequest;
use crate::Model;
use std::sync::{Arc, Mutex, PoisonError};

/// The number of systems that are kept. A fit needs one for each choice of logarithms.
const MAX_ENTRIES: usize = 8;

/// The latest sensitivity systems that were derived from the copies of one model.
#[derive(Clone, Default)]
pub(in crate::model) struct SensitivityCache(Arc<Mutex<Vec<Entry>>>);

struct Entry {
    request: SensitivityRequest,
    /// The model that the system was derived from. It has a cache of its own, to avoid a cycle of
    /// references.
    original: Model,
    system: Model,
}

impl SensitivityCache {
    /// Returns the system for `request` of a model that differs from `model` at most in the values
    /// of the parameters `moved`.
    pub(super) fn get(
        &self,
        model: &Model,
        request: &SensitivityRequest,
        moved: &[usize],
    ) -> Option<Model> {
        let is_match = |entry: &&Entry| {
            if entry.request != *request || !Arc::ptr_eq(&entry.original.code, &model.code) {
                return false;
            }
            let mut model = model.clone();
            for &index in moved {
                model.parameters[index] = entry.original.parameters[index];
                model.formulas[index].clone_from(&entry.original.formulas[index]);
            }
            model.has_same_setup(&entry.original)
        };
        let entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        entries.iter().find(is_match).map(|entry| entry.system.clone())
    }

    /// Stores the `system` that was derived from `model` for `request`.
    pub(super) fn insert(&self, model: &Model, request: &SensitivityRequest, system: &Model) {
        let original = Model { sensitivity_systems: Self::default(), ..model.clone() };
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        entries.insert(0, Entry { request: request.clone(), original, system: system.clone() });
        entries.truncate(MAX_ENTRIES);
    }
}
