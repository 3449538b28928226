//! A thread-safe cache of the results that several claims of a paper share: equilibria, branches,
//! proofs and the long-run behaviour of simulations. Failures are cached too.

use crate::Obstacle;
use crate::equilibrium::ChosenEquilibrium;
use crate::long_run::{Observation, observe};
use crate::setup::Setup;
use analysis::Fit;
use certify::{BranchProof, NotCertified, OrbitProof};
use dynamics::Orbit;
use stability::{Branch, BranchPoint, Equilibria, Region, Survey, Vary};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A cached result, or the error that its computation gave.
type Shared<T> = Result<Arc<T>, Obstacle>;

/// A result with everything that it depends on: the setup and a further key.
#[derive(Debug)]
struct MemoEntry<K, T> {
    setup: Setup,
    key: K,
    result: Arc<OnceLock<Shared<T>>>,
}

/// A table that computes each result once, even if several threads ask for it together.
///
/// A cached computation must not use rayon. A thread that waits inside it could steal a job that
/// needs the same entry, and would deadlock.
#[derive(Debug)]
struct Memo<K, T>(Mutex<MemoEntries<K, T>>);

/// The entries of a [`Memo`], grouped by the bit patterns of the parameter values.
type MemoEntries<K, T> = HashMap<Vec<u64>, Vec<MemoEntry<K, T>>>;

impl<K, T> Default for Memo<K, T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, T> Memo<K, T> {
    /// Returns the result for `setup` and `key`, and calls `compute` if there is none yet.
    fn get(
        &self,
        setup: &Setup,
        key: K,
        compute: impl FnOnce() -> Result<T, Obstacle>,
    ) -> Shared<T> {
        let result = {
            let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let entries = all
                .entry(setup.model.parameters().iter().map(|x| x.to_bits()).collect())
                .or_default();
            let known =
                entries.iter().position(|entry| entry.key == key && entry.setup.is_same(setup));
            let index = known.unwrap_or_else(|| {
                entries.push(MemoEntry { setup: setup.clone(), key, result: Arc::default() });
                entries.len() - 1
            });
            entries[index].result.clone()
        };
        result.get_or_init(|| compute().map(Arc::new)).clone()
    }
}

/// The cached results of one paper, or of one random trial of a theorem.
#[derive(Debug, Default)]
pub(crate) struct Cache {
    equilibria: Memo<(), Equilibria>,
    excluded_equilibria: Memo<(), Vec<Vec<f64>>>,
    /// The chosen equilibria, keyed by the parameter range, if there is one.
    chosen: Memo<Option<Vary>, ChosenEquilibrium>,
    /// Branches of equilibria, keyed by the range and by the parameter value and state from which
    /// the continuation starts.
    branches: Memo<(Vary, f64, Vec<f64>), Branch>,
    /// All branches of equilibria, keyed by the range.
    surveys: Memo<Vary, Survey>,

    /// Proofs along branches, keyed by the range and the first point of the branch.
    proofs: Memo<(Vary, BranchPoint), BranchProof>,
    /// The long-run behaviour of simulations, keyed by the first end time, if the claim gives one.
    observations: Memo<Option<f64>, Observation>,
    /// Attempts to prove periodic orbits, keyed by the period and the minima.
    orbit_proofs: Memo<(f64, Vec<f64>), Result<OrbitProof, String>>,
    /// The fits, each with its setup and a text of its data and options. A fit uses rayon, so it
    /// cannot be in a [`Memo`].
    fits: Mutex<Vec<(Setup, String, Shared<Fit>)>>,
    /// Whether orbits are proved with the full budget, which can take seconds for each.
    pub(crate) has_long_proofs: bool,
}

impl Cache {
    /// Returns the fit for `setup` and `key`, and calls `compute` unless one is finished already.
    pub(crate) fn fit(
        &self,
        setup: &Setup,
        key: String,
        compute: impl FnOnce() -> Result<Fit, Obstacle>,
    ) -> Shared<Fit> {
        let fits = || self.fits.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = fits().iter().find(|own| own.1 == key && own.0.is_same(setup)) {
            return known.2.clone();
        }
        let fit = compute().map(Arc::new);
        fits().push((setup.clone(), key, fit.clone()));
        fit
    }

    /// Returns the equilibria in the default search region.
    pub(crate) fn equilibria(&self, setup: &Setup) -> Shared<Equilibria> {
        self.equilibria.get(setup, (), || Ok(Region::around(&setup.model).search(&setup.model)?))
    }

    /// Returns the equilibria that lie outside the default search region.
    pub(crate) fn excluded_equilibria(&self, setup: &Setup) -> Shared<Vec<Vec<f64>>> {
        let found = self.equilibria(setup)?;
        self.excluded_equilibria.get(setup, (), || {
            Ok(stability::internal::excluded_equilibria(&setup.model, found.region())?)
        })
    }

    /// Returns the equilibrium that the setup's guess `near` leads to, or else the default one.
    pub(crate) fn chosen_equilibrium(&self, setup: &Setup) -> Shared<ChosenEquilibrium> {
        self.chosen.get(setup, None, || match setup.guess() {
            Some(guess) => ChosenEquilibrium::near(setup, &guess),
            None => ChosenEquilibrium::by_default(&setup.model, &*self.equilibria(setup)?),
        })
    }

    /// Returns the equilibrium from which the range `vary` is continued, usually at its lower end.
    pub(crate) fn chosen_in_range(&self, setup: &Setup, vary: &Vary) -> Shared<ChosenEquilibrium> {
        let start =
            self.chosen_equilibrium(&setup.with_parameter(vary.index(&setup.model)?, vary.low()));
        self.chosen.get(setup, Some(vary.clone()), || {
            ChosenEquilibrium::in_range(setup, vary, start.map(Arc::unwrap_or_clone))
        })
    }

    /// Returns the branch of the chosen equilibrium over the range `vary`.
    pub(crate) fn branch(&self, setup: &Setup, vary: &Vary) -> Shared<Branch> {
        let start = setup.with_parameter(vary.index(&setup.model)?, vary.low());
        let chosen = self.chosen_in_range(setup, vary)?;
        let value = chosen.value.unwrap_or(vary.low());
        self.branches.get(&start, (vary.clone(), value, chosen.state.clone()), || {
            chosen.branch(&start.model, vary)
        })
    }

    /// Returns all branches of equilibria over the range `vary`, in the default region.
    pub(crate) fn survey(&self, setup: &Setup, vary: &Vary) -> Shared<Survey> {
        let model = &setup.model;
        self.surveys.get(&Setup { near: None, ..setup.clone() }, vary.clone(), || {
            Ok(Survey::new(model, vary, &Region::over(model, vary)?)?)
        })
    }

    /// Returns the interval proof along the branch over `vary`. Fails if that branch starts inside
    /// the range, as it does where the lower end is degenerate.
    pub(crate) fn proof(&self, setup: &Setup, vary: &Vary) -> Shared<BranchProof> {
        let branch = self.branch(setup, vary)?;
        if branch.vary() != vary {
            return Err(Obstacle::other("the range starts at a degenerate value".into()));
        }
        self.proofs.get(
            &setup.with_parameter(vary.index(&setup.model)?, vary.low()),
            (vary.clone(), branch.points()[0].clone()),
            || Ok(BranchProof::new(&branch)),
        )
    }

    /// Returns the proof that the setup's model has a periodic solution close to `orbit`, or why there
    /// is none.
    pub(crate) fn orbit_proof(&self, setup: &Setup, orbit: &Orbit) -> Result<OrbitProof, String> {
        let budget =
            if self.has_long_proofs { OrbitProof::BUDGET } else { crate::budget::ORBIT_PROOF };
        let reason = |failure: NotCertified| match failure.is_over_budget() && !self.has_long_proofs
        {
            true => format!("{}, which `--long-proofs` raises", failure.reason()),
            false => failure.reason().into(),
        };
        let prove = || {
            Ok(OrbitProof::within(&setup.model, orbit.period(), |t| orbit.at(t), budget)
                .map_err(reason))
        };
        let attempt = self.orbit_proofs.get(setup, (orbit.period(), orbit.min()), prove);
        Arc::unwrap_or_clone(attempt.map_err(|obstacle| obstacle.to_string())?)
    }

    /// Returns the long-run behaviour of a simulation whose first end time is `horizon`.
    pub(crate) fn observation(&self, setup: &Setup, horizon: Option<f64>) -> Shared<Observation> {
        self.observations.get(setup, horizon, || observe(setup, horizon))
    }
}
