//! What a search has found, in the user's terms. Text, JSON and the report all start from here.

use indexmap::IndexMap;
use serde::Serialize;

use super::comparison::Comparison;
use super::{Answer, Search, Stop};
use crate::optimizer::Phase;
use crate::run::RunState;
use crate::space::{Existence, Level, Point, Value};

/// A point to evaluate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// Names this evaluation when its result is told.
    pub id: u64,
    /// A seed for the evaluation's own randomness: below 2^31, and different for every id.
    pub seed: u32,
    /// Where to evaluate. An inactive parameter has its `otherwise`, or else is absent.
    pub parameters: Parameters,
}

/// The values of a point, in the order of the problem file. Index it by name.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Parameters(IndexMap<String, Value>);

impl Parameters {
    pub(crate) fn new(values: IndexMap<impl Into<String>, Value>) -> Self {
        Self(values.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// The value of the parameter `name`, unless it is inactive or there is none.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl std::ops::Index<&str> for Parameters {
    type Output = Value;

    /// Panics if the parameter is inactive, or the problem has none of this name.
    fn index(&self, name: &str) -> &Value {
        &self.0[name]
    }
}

pub struct Summary {
    pub state: RunState,
    /// The answer first; empty while no evaluation has succeeded. While none meets the limits,
    /// they are the nearest misses.
    pub leaders: Vec<Answer>,
    /// The ids of the other leaders that the answer is not shown to beat.
    pub indistinguishable: Vec<u64>,
    /// With several objectives, the feasible points that nothing beats, from the best in the first.
    pub front: Vec<Answer>,
    /// The single best result, which noise flatters.
    pub best_observation: Option<Answer>,
    /// The evaluator gives the same result every time, so nothing has an error.
    pub is_exact: bool,
    /// `None` unless the run began with defaults.
    pub baseline: Option<Comparison>,
    pub hints: Vec<String>,
}

impl Search {
    pub fn parameters(&self, point: &Point) -> Parameters {
        Parameters::new(self.problem.space.values(point))
    }

    pub fn trial(&self, trial: &crate::optimizer::RawTrial) -> Trial {
        Trial {
            id: trial.id,
            seed: self.seed_of(trial.id),
            parameters: Parameters::new(self.problem.space.inputs(&trial.point)),
        }
    }

    /// The best `count` points, the answer first.
    pub fn leaders(&self, count: usize) -> Vec<Answer> {
        self.optimizer.leaders(count).into_iter().map(|leader| self.answer(leader)).collect()
    }

    /// The feasible points that nothing beats in every objective, from the best in the first.
    /// With one objective that is the answer alone.
    pub fn front(&self) -> Vec<Answer> {
        let criteria = &self.problem.objective.criteria;
        let mut front =
            self.leaders(if criteria.has_several_objectives() { usize::MAX } else { 1 });
        front.retain(|answer| answer.is_feasible);
        let loss = |answer: &Answer| criteria.first_goal().orient(answer.objective);
        front.sort_by(|a, b| loss(a).total_cmp(&loss(b)));
        front
    }

    /// What is known of the user's own point, once an evaluation of it has succeeded.
    pub fn baseline(&self) -> Option<Answer> {
        Some(self.answer(self.optimizer.profile(&self.optimizer.baseline()?.point)?))
    }

    pub fn summary(&self, state: RunState, top: usize) -> Summary {
        let leaders = self.leaders(top);
        let best_observation = self.best_observation();
        let criteria = &self.problem.objective.criteria;
        let front = if criteria.has_several_objectives() { self.front() } else { Vec::new() };
        let mut hints = Vec::new();
        if let Some(answer) = leaders.first() {
            if !criteria.has_several_objectives() {
                hints.extend(self.bound_hint(answer));
            }
            hints.extend(answer.doubtful_limit().map(|limit| {
                format!("the margin to `{limit}` is under two standard errors: `prosrs confirm` measures it better")
            }));
            let has_room = !matches!(
                state,
                RunState::Finished(
                    Stop::Target | Stop::MaxWithoutGain | Stop::Exhausted | Stop::Stalled
                )
            );
            if matches!(state, RunState::Finished(_))
                && has_room
                && !criteria.has_several_objectives()
                && !criteria.has_limits()
                && self.was_still_improving(answer)
            {
                hints.push(
                    "the run was still improving when it stopped: resume it with a larger budget"
                        .to_owned(),
                );
            }
            if has_room {
                hints.extend(self.few_batches_hint());
            }
        }
        if matches!(state, RunState::Finished(stop) if stop != Stop::Target && stop != Stop::Exhausted)
        {
            hints.extend(self.unreached_hint());
            hints.extend(self.never_active_hint());
        }
        let is_exact = self.optimizer.is_noisy() == Some(false)
            && leaders.iter().all(|leader| leader.standard_error.is_none_or(|error| error == 0.0));
        let baseline = self.comparison(leaders.first(), &front);
        let space = &self.problem.space;
        if baseline.is_none() && space.has_defaults() && space.baseline().is_none() {
            hints.push("the defaults break a constraint, so there is no baseline".to_owned());
        }
        Summary {
            state,
            indistinguishable: self.indistinguishable(&leaders),
            leaders,
            front,
            best_observation,
            is_exact,
            baseline,
            hints,
        }
    }

    fn indistinguishable(&self, leaders: &[Answer]) -> Vec<u64> {
        let [answer, others @ ..] = leaders else { return Vec::new() };
        let is_close = |other: &&Answer| match self.optimizer.compare(&answer.point, &other.point)[..]
        {
            [lead] => !(lead.is_confirmed && lead.is_significant()),
            // The points of a front are trade-offs, and none is meant to beat another.
            _ => false,
        };
        others.iter().filter(is_close).map(|other| other.id).collect()
    }

    /// Names the choices that no evaluation had, other than those that the constraints rule out.
    fn unreached_hint(&self) -> Option<String> {
        const MOST_NAMED: usize = 5;
        let (space, history) = (&self.problem.space, self.optimizer.history());
        let unreached = |level: Level| {
            if history
                .iter()
                .any(|result| !result.is_disregarded && level.holds(&result.trial.point))
            {
                return None;
            }
            let reason = match space.find_at(level) {
                Existence::Found(_) => "a larger budget would",
                Existence::NotFound => "no feasible point with it was found",
                Existence::Impossible => return None,
            };
            Some(format!("`{}` ({reason})", space.describe_level(level)))
        };
        let mut all = space.constrained_levels().into_iter().filter_map(unreached);
        let named: Vec<String> = all.by_ref().take(MOST_NAMED).collect();
        let more = if all.next().is_some() { ", and more" } else { "" };
        (!named.is_empty()).then(|| format!("the search never tried {}{more}", named.join(", ")))
    }

    /// Names the parameters that hang on a narrow part of a real range, which the search has missed.
    fn never_active_hint(&self) -> Option<String> {
        let (space, history) = (&self.problem.space, self.optimizer.history());
        let is_real = |&parent: &usize| space.parameters()[parent].domain.levels().is_none();
        let missed = space.conditional_parameters().iter().filter_map(|&index| {
            let when = &space.condition(index)?.when;
            let was_active =
                history.iter().any(|it| !it.is_disregarded && it.trial.point.get(index).is_some());
            (!was_active && when.reads().iter().any(is_real))
                .then(|| format!("`{}` (when {})", space.parameters()[index].name, when.text()))
        });
        let missed: Vec<String> = missed.collect();
        (!missed.is_empty()).then(|| {
            format!(
                "no evaluation had {}: to have it searched, let it depend on a choice",
                missed.join(" or ")
            )
        })
    }

    fn few_batches_hint(&self) -> Option<String> {
        const ENOUGH: u64 = 4;
        let (run, n_par) = (&self.settings, self.settings.n_par as u64);
        let is_few = n_par > ENOUGH && run.planned_evaluations()? < ENOUGH * n_par;
        is_few.then(|| format!("the budget allows fewer than {ENOUGH} batches of {n_par}: a lower n_par would learn more from it"))
    }

    /// Whether the last quarter of the new points beat the rest by more than noise explains, and
    /// by a noticeable share of the way from a typical result to the best.
    fn was_still_improving(&self, answer: &Answer) -> bool {
        let goal = self.problem.objective.criteria.first_goal();
        let new_points = self
            .optimizer
            .history()
            .iter()
            .filter(|observation| observation.trial.phase != Phase::Repeat);
        let mut losses: Vec<f64> = new_points
            .filter_map(|observation| Some(goal.orient(observation.measurement.objective()?)))
            .collect();
        let least = |losses: &[f64]| losses.iter().copied().reduce(f64::min);
        let (early, late) = losses.split_at(losses.len() * 3 / 4);
        let (Some(early), Some(late)) = (least(early), least(late)) else { return false };
        losses.sort_by(f64::total_cmp);
        let typical = losses[losses.len() / 2];
        let noise = answer.standard_error.unwrap_or(0.0) * (answer.repeats as f64).sqrt();
        early - late > (2.0 * noise).max(0.1 * (typical - late))
    }
}
