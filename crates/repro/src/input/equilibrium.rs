//! The arguments that say which equilibria are meant, and the search for them.

use super::{numbers, range};
use crate::failure::{Failure, Outcome};
use crate::output::progress;
use crate::output::terminal::state_text;
use claims::internal::{departure_from_guess, main_equilibrium, rounded};
use dde_core::Model;
use stability::{Branch, Ending, Equilibria, Region, Survey, Vary, equilibrium_near};

/// The region is described for this many states.
const MOST_SIDES: usize = 12;
/// This many equilibria that could not be followed get a warning of their own.
const MOST_SKIPPED: usize = 5;

#[derive(clap::Args)]
pub(crate) struct EquilibriumArgs {
    /// A rough guess at the equilibrium; with --vary, at the start of the range [default: search]
    #[arg(long, value_name = "x=1,y=2")]
    near: Vec<String>,
    /// Search this range of a state [default: far beyond the sizes that the equations suggest;
    /// not negative for a population]
    #[arg(long, value_name = "x=LO:HI", value_parser = range, value_delimiter = ',', conflicts_with = "near")]
    region: Vec<Vary>,
}

/// Where equilibria were looked for.
pub(crate) struct Searched {
    /// That in a sentence, and whether others are ruled out.
    pub(crate) text: String,
    pub(crate) is_complete: bool,
}

impl Searched {
    fn near(model: &Model, guess: &[f64]) -> Self {
        let text = format!("Took the equilibrium nearest to {}.", state_text(model, guess));
        Self { text, is_complete: false }
    }

    /// `proved` says what a complete search shows.
    fn region(model: &Model, region: &Region, obstacle: Option<&str>, proved: &str) -> Self {
        let counts = model.counting_states();
        let side = |state: usize| {
            let (name, (low, high)) = (&model.state_names()[state], region.bounds()[state]);
            let turn = if region.periods()[state].is_some() { " (one turn)" } else { "" };
            format!("{} ≤ {name} ≤ {}{turn}", rounded(low, 4), rounded(high, 4))
        };
        let mut sides: Vec<String> =
            (0..counts.len()).filter(|&i| !counts[i]).take(MOST_SIDES).map(side).collect();
        sides.extend((counts.len() > MOST_SIDES).then(|| "…".into()));
        let outcome =
            obstacle.map_or(proved.into(), |why| format!("The search is not complete: {why}."));
        let text = format!("Searched the region {}. {outcome}", sides.join(", "));
        Self { text, is_complete: obstacle.is_none() }
    }

    fn nothing(&self) -> Failure {
        Failure::failed(format!("no equilibrium was found. {}", self.text))
    }
}

impl EquilibriumArgs {
    /// The guess, in which a state that is left out takes its history.
    pub(crate) fn guess(&self, model: &Model) -> Outcome<Option<Vec<f64>>> {
        Ok((!self.near.is_empty()).then_some(self.guessed(model, model.start_state(0.0))?))
    }

    /// `state` with the values that --near gives.
    fn guessed(&self, model: &Model, mut state: Vec<f64>) -> Outcome<Vec<f64>> {
        for (name, value) in numbers("--near", &self.near)? {
            state[model.state_index(&name)?] = value;
        }
        Ok(state)
    }

    fn narrowed(&self, model: &Model, region: Region) -> Outcome<Region> {
        self.region.iter().try_fold(region, |region, side| {
            Ok(region.with(model.state_index(side.name())?, side.low(), side.high())?)
        })
    }

    fn search(&self, model: &Model) -> Outcome<(Equilibria, Searched)> {
        progress::stage("searching for equilibria");
        let region = self.narrowed(model, Region::around(model))?;
        let found = region.search(model)?;
        let searched =
            Searched::region(model, &region, found.obstacle(), "It is proved to hold no others.");
        Ok((found, searched))
    }

    /// The equilibrium near the guess, or all that a search finds.
    pub(crate) fn all(
        &self,
        model: &Model,
        warnings: &mut Vec<String>,
    ) -> Outcome<(Vec<Vec<f64>>, Searched)> {
        if let Some(guess) = self.guess(model)? {
            return Ok((vec![self.one(model, warnings)?], Searched::near(model, &guess)));
        }
        let (found, searched) = self.search(model)?;
        if found.truncated {
            warnings.push(too_many("listed"));
        }
        Ok((found.states, searched))
    }

    /// One equilibrium: the one near the guess, the evident one, or the one nearest the history.
    pub(crate) fn one(&self, model: &Model, warnings: &mut Vec<String>) -> Outcome<Vec<f64>> {
        if let Some(guess) = self.guess(model)? {
            let state = equilibrium_near(model, &guess)?;
            if let Some(departure) =
                departure_from_guess(model, &self.guessed(model, state.clone())?, &state)
            {
                warnings.push(format!(
                    "the nearest equilibrium, {}, {departure}",
                    state_text(model, &state)
                ));
            }
            return Ok(state);
        }
        let (found, searched) = self.search(model)?;
        let (history, sizes) = (model.start_state(0.0), &model.sizes().states);
        let distance = |state: &&Vec<f64>| {
            (0..state.len()).map(|i| ((state[i] - history[i]) / sizes[i]).powi(2)).sum::<f64>()
        };
        let nearest = found.states.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let state =
            main_equilibrium(model, &found).or(nearest).ok_or_else(|| searched.nothing())?;
        let (count, chosen) = (found.states.len(), state_text(model, state));
        if let Some(why) = found.obstacle() {
            warnings.push(format!(
                "{chosen} is chosen by a search that is not complete: {why}; choose with --near"
            ));
        } else if count > 1 {
            warnings.push(format!(
                "of {count} equilibria, this is {chosen}; choose another with --near"
            ));
        }
        Ok(state.clone())
    }

    /// The branch from the guess, or all that a search finds.
    pub(crate) fn branches(
        &self,
        model: &Model,
        vary: &Vary,
        warnings: &mut Vec<String>,
    ) -> Outcome<(Vec<Branch>, Searched)> {
        progress::stage("following the equilibria and their roots");
        let index = vary.index(model)?;
        let (branches, searched) = match self.guess(model)? {
            Some(guess) => {
                let state =
                    self.one(&model.with_index(index, vary.low()).holding(&[index])?, warnings)?;
                (vec![Branch::follow(model, vary, &state)?], Searched::near(model, &guess))
            }
            None => self.survey(model, vary, warnings)?,
        };
        for (number, branch) in (1..).zip(&branches) {
            warnings.extend(
                shortfalls(branch).iter().map(|what| format!("equilibrium {number} {what}")),
            );
        }
        Ok((branches, searched))
    }

    fn survey(
        &self,
        model: &Model,
        vary: &Vary,
        warnings: &mut Vec<String>,
    ) -> Outcome<(Vec<Branch>, Searched)> {
        let region = self.narrowed(model, Region::over(model, vary)?)?;
        let survey = Survey::new(model, vary, &region)?;
        let proved = format!(
            "At the values of {} that were tried, it is proved to hold no others.",
            vary.name()
        );
        let searched = Searched::region(model, &region, survey.obstacle, &proved);
        if survey.branches.is_empty() {
            return Err(survey
                .skipped
                .into_iter()
                .next()
                .map_or_else(|| searched.nothing(), |first| first.2.into()));
        }
        for (value, state, error) in survey.skipped.iter().take(MOST_SKIPPED) {
            let place =
                format!("{} at {} = {}", state_text(model, state), vary.name(), rounded(*value, 6));
            warnings.push(format!("the equilibrium {place} is left out: {error}"));
        }
        if survey.skipped.len() > MOST_SKIPPED {
            warnings.push(format!(
                "{} more equilibria are left out",
                survey.skipped.len() - MOST_SKIPPED
            ));
        }
        if survey.truncated {
            warnings.push(too_many("followed"));
        }
        Ok((survey.branches, searched))
    }
}

fn too_many(done: &str) -> String {
    format!(
        "the equilibria are very many or form a continuum, so only some are {done}; use --near or --region"
    )
}

/// What is missing of a branch.
fn shortfalls(branch: &Branch) -> Vec<String> {
    let name = branch.vary().name();
    let degenerate =
        |value: &f64| format!("changes stability in a degenerate way at {name} = {value}");
    let mut found: Vec<String> = branch.unresolved().iter().map(degenerate).collect();
    if branch.endings().contains(&Ending::Stuck) {
        found.push("could not be followed through the whole range".into());
    }
    let points = branch.points();
    for (end, point) in [&points[0], &points[points.len() - 1]].into_iter().enumerate() {
        let place = format!("{name} = {}", rounded(point.value, 7));
        if let Some(read) = branch.negative_delays()[end] {
            found.push(format!("stops at {place}, where the delay of {read} turns negative"));
        }
        if branch.endings()[end] == Ending::Budget {
            found.push(format!(
                "is followed only up to {place}, where the budget of 1,000 Hopf points or five million \
                 evaluations is used up; start a range there for more"
            ));
        }
    }
    found
}
