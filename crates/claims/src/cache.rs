//! Results that several claims of a paper share.

use crate::ComputeError;
use crate::observation::Observation;
use crate::setup::Setup;
use crate::subject::Subject;
use certify::BranchProof;
use stability::{Branch, Equilibria, Region, Vary};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

type Shared<T> = Result<Arc<T>, ComputeError>;

/// Nothing computed here may use rayon: a thread that waits for an entry could otherwise be
/// handed the very job that it waits for.
#[derive(Debug)]
struct Memo<T>(Mutex<HashMap<String, Arc<OnceLock<Shared<T>>>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Memo<T> {
    fn get(
        &self,
        setup: &Setup,
        more: impl std::fmt::Debug,
        compute: impl FnOnce() -> Result<T, ComputeError>,
    ) -> Shared<T> {
        let Setup { model, source, solver, .. } = setup;
        let written: Vec<certify::Interval> = model.parameters_as();
        let start = (model.history_at(0.0), setup.guess());
        let key = format!("{:?}", (source, model, written, start, solver, more));
        let entry =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        entry.get_or_init(|| compute().map(Arc::new)).clone()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Cache {
    equilibria: Memo<Equilibria>,
    subjects: Memo<Subject>,
    branches: Memo<Branch>,
    proofs: Memo<BranchProof>,
    observations: Memo<Observation>,
}

impl Cache {
    pub(crate) fn equilibria(&self, setup: &Setup) -> Shared<Equilibria> {
        self.equilibria.get(setup, (), || Ok(Region::around(&setup.model).search(&setup.model)?))
    }

    pub(crate) fn subject(&self, setup: &Setup) -> Shared<Subject> {
        self.subjects.get(setup, (), || match setup.guess() {
            Some(guess) => Subject::near(setup, &guess),
            None => Subject::among(&setup.model, &*self.equilibria(setup)?),
        })
    }

    /// The equilibrium at the start of a range.
    pub(crate) fn subject_over(&self, setup: &Setup, vary: &Vary) -> Shared<Subject> {
        let start = self.subject(&setup.at(vary.index(&setup.model)?, vary.low()));
        self.subjects
            .get(setup, vary, || Subject::over(setup, vary, start.map(Arc::unwrap_or_clone)))
    }

    /// That equilibrium followed through the range.
    pub(crate) fn branch(&self, setup: &Setup, vary: &Vary) -> Shared<Branch> {
        let start = setup.at(vary.index(&setup.model)?, vary.low());
        let subject = self.subject_over(setup, vary)?;
        let value = subject.value.unwrap_or(vary.low());
        self.branches.get(&start, (vary, value), || {
            Ok(Branch::through(&start.model, vary, value, &subject.state)?)
        })
    }

    pub(crate) fn proof(&self, setup: &Setup, vary: &Vary) -> Shared<BranchProof> {
        let branch = self.branch(setup, vary)?;
        self.proofs.get(
            &setup.at(vary.index(&setup.model)?, vary.low()),
            (vary, &branch.points()[0]),
            || Ok(BranchProof::new(&branch)),
        )
    }

    pub(crate) fn observation(&self, setup: &Setup, horizon: Option<f64>) -> Shared<Observation> {
        let key = (horizon, setup.takes_runs_as_they_look);
        self.observations.get(setup, key, || Observation::new(setup, horizon))
    }
}
