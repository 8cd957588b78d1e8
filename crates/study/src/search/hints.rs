//! What the user could do next to get a better answer.

use super::{Answer, Search, Stop};
use crate::optimizer::Phase;
use crate::run::RunState;
use crate::space::{Existence, Level};

impl Search {
    pub(super) fn hints(&self, state: RunState, answer: Option<&Answer>) -> Vec<String> {
        let criteria = &self.problem.objective.criteria;
        let stop = match state {
            RunState::Finished(stop) => Some(stop),
            _ => None,
        };
        let could_go_on = !matches!(
            stop,
            Some(Stop::Target | Stop::MaxWithoutGain | Stop::Exhausted | Stop::Stalled)
        );
        let mut hints = Vec::new();
        if let Some(answer) = answer {
            if !criteria.has_several_objectives() {
                hints.extend(self.bound_hint(answer));
            }
            hints.extend(answer.doubtful_limit().map(|limit| {
                format!("the margin to `{limit}` is under two standard errors: `prosrs confirm` measures it better")
            }));
            if stop.is_some()
                && could_go_on
                && !criteria.has_several_objectives()
                && !criteria.has_limits()
                && self.was_still_improving(answer)
            {
                let hint =
                    "the run was still improving when it stopped: resume it with a larger budget";
                hints.push(hint.to_owned());
            }
            if could_go_on {
                hints.extend(self.few_batches_hint());
            }
        }
        if stop.is_some_and(|stop| stop != Stop::Target && stop != Stop::Exhausted) {
            hints.extend(self.unreached_hint());
            hints.extend(self.never_active_hint());
        }
        let space = &self.problem.space;
        if self.optimizer.baseline().is_none() && space.has_defaults() && space.baseline().is_none()
        {
            hints.push("the defaults break a constraint, so there is no baseline".to_owned());
        }
        hints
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
        if self.problem.instances.is_some() {
            // Results on different instances do not compare, but a new answer has won its race.
            let history = self.optimizer.history().iter();
            let new = history.filter(|it| matches!(it.trial.phase, Phase::Design | Phase::Search));
            return 4 * new.clone().filter(|it| it.trial.id > answer.id).count() < new.count();
        }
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
