//! What may be said of the answer. Every command, the JSON and the report take it from here.

use std::collections::{HashMap, HashSet};

use super::{Answer, Search, Tally};
use crate::optimizer::{Aggregate, Difference, Observation, Phase};
use crate::spec::InstanceSpec;
use crate::text::phrase::{count, rounded};

/// Fewer points than this often tie by chance, as coarse results do.
const FEWEST_EQUAL_POINTS: usize = 4;

pub struct Claims {
    /// What the answer's figure rests on, such as "standard error; evaluated 6 times".
    pub basis: String,
    /// Whether one point can give different results; `None` while that is unknown of the answer.
    pub is_noisy: Option<bool>,
    /// No leader's figure has an error.
    pub is_exact: bool,
    /// Sentences on how the answer stands against the other leaders; `None` if there are none, or
    /// they are trade-offs.
    pub ranking: Option<String>,
    /// The ids of the other leaders that the answer is not shown to beat.
    pub indistinguishable: Vec<u64>,
    /// Reasons to distrust the answer.
    pub warnings: Vec<String>,
}

/// Why there is no answer, which makes a command that should give one fail.
pub struct NoAnswer {
    pub fault: &'static str,
    pub advice: &'static str,
}

/// How another leader stands against the answer.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Behind,
    /// Both results are exact, and equal.
    Tied,
    WithinNoise,
    /// The answer was evaluated once, so its lead may be luck.
    Unsettled,
    /// Its objective is better, but it was passed over for the reason given.
    Ahead(&'static str),
}

impl Search {
    /// `leaders` has the answer first.
    pub(super) fn claims(&self, leaders: &[Answer]) -> Claims {
        let answer = leaders.first();
        let is_noisy = match self.optimizer.is_noisy() {
            Some(false) if answer.is_some_and(|answer| !answer.is_exact) => None,
            is_noisy => is_noisy,
        };
        let standings = self.standings(leaders);
        let unbeaten = standings.iter().filter(|&&(_, standing)| standing != Standing::Behind);
        let is_exact = leaders.iter().all(Answer::has_no_error);
        Claims {
            basis: answer.map(|answer| self.basis(answer)).unwrap_or_default(),
            is_noisy,
            is_exact,
            ranking: ranking(&standings, is_exact),
            indistinguishable: unbeaten.map(|&(id, _)| id).collect(),
            warnings: answer.map(|answer| self.warnings(answer)).unwrap_or_default(),
        }
    }

    /// `None` if `leader`, the best point there is, is an answer.
    pub fn no_answer(&self, leader: Option<&Answer>) -> Option<NoAnswer> {
        let Tally { evaluations, failed, discarded, outside, .. } = self.tally;
        let raise = "if the budget is spent, raise it";
        let (fault, advice) = match leader {
            Some(answer) if answer.is_feasible => return None,
            Some(miss) if miss.is_unjudged() => {
                ("no result has the metrics that the limits need", raise)
            }
            Some(_) => {
                ("no point has met the limits", "loosen a limit or widen a range, or search on")
            }
            None if self.problem.instances.is_some() && evaluations > failed => (
                "every point has failed on an instance where another succeeded",
                "set `failure_value` under [instances], or `retries` if failures come by chance",
            ),
            None if discarded + outside > 0 => {
                ("no evaluation that still counts has succeeded", raise)
            }
            None => ("no evaluation has succeeded", raise),
        };
        Some(NoAnswer { fault, advice })
    }

    fn basis(&self, answer: &Answer) -> String {
        let evaluated = answer.evaluated();
        let has_varied = self.optimizer.is_noisy() == Some(true);
        if let Some(spec) = &self.problem.instances {
            return self.basis_over(spec, answer);
        }
        match answer.standard_error {
            Some(0.0) if answer.had_cold_start => {
                format!("{evaluated}, with the same result but for the first")
            }
            None if answer.failures > 0 => format!("{evaluated}, so no error bar"),
            None if answer.is_exact => "exact: the evaluator is taken to be deterministic".into(),
            None => "evaluated once, so no error bar; `prosrs confirm` gives one".into(),
            Some(_) if has_varied && !answer.objectives.is_empty() => {
                format!("standard errors; {evaluated}")
            }
            Some(0.0) if answer.failures > 0 => format!("{evaluated}; the others agree"),
            Some(0.0) if answer.has_no_error() => {
                format!("exact: {evaluated}, with the same result")
            }
            Some(0.0) if has_varied && !answer.margins.is_empty() => {
                format!("{evaluated}, with the same objective")
            }
            Some(0.0) => format!("{evaluated} with the same result, too few to rule out noise"),
            Some(_) => format!("standard error; {evaluated}"),
        }
    }

    fn basis_over(&self, spec: &InstanceSpec, answer: &Answer) -> String {
        let mean = if spec.aggregate == Aggregate::Mean { "mean" } else { "geometric mean" };
        let over = format!("{mean} over {}", count(self.optimizer.counted_instances(), "instance"));
        let evaluated = answer.evaluated();
        match answer.standard_error {
            None => format!("estimated {over}, with no error bar; {evaluated}"),
            Some(0.0) if answer.has_no_error() => format!("exact {over}; {evaluated}"),
            Some(0.0) => format!("{over}; {evaluated}, with too few repeats to rule out noise"),
            Some(_) => format!("estimated {over}, and its standard error; {evaluated}"),
        }
    }

    fn unsolved_instances(&self) -> Option<String> {
        const MOST_NAMED: usize = 5;
        let spec = self.problem.instances.as_ref()?;
        let unsolved = self.optimizer.unsolved_instances();
        let named = unsolved.iter().take(MOST_NAMED).map(|&(instance, points)| {
            format!(
                "`{}` ({} failed)",
                spec.names.training[instance as usize],
                count(points, "run")
            )
        });
        let more = if unsolved.len() > MOST_NAMED { ", and more" } else { "" };
        let fate =
            if spec.failure_value.is_some() { "counted as failure_value" } else { "set aside" };
        (!unsolved.is_empty()).then(|| {
            let instances = count(unsolved.len(), "instance");
            format!(
                "{instances} {fate}, since every point failed there: {}{more}",
                Vec::from_iter(named).join(", ")
            )
        })
    }

    /// Of each leader after the first, with its id. The points of a front are trade-offs, and the
    /// nearest misses are ranked by their violations, so none of those is meant to beat another.
    fn standings(&self, leaders: &[Answer]) -> Vec<(u64, Standing)> {
        let [answer, others @ ..] = leaders else { return Vec::new() };
        let standing_of = |other: &Answer| {
            let [lead] = self.optimizer.compare(&answer.point, &other.point)[..] else {
                return None;
            };
            answer.is_feasible.then(|| (other.id, standing(answer, other, lead)))
        };
        others.iter().filter_map(standing_of).collect()
    }

    fn warnings(&self, answer: &Answer) -> Vec<String> {
        let mut warnings = self.constant_objectives();
        warnings.extend(self.unsolved_instances());
        if answer.is_unreliable() {
            warnings.push(format!(
                "this point failed in {} of its {} evaluations, and no steadier one is known",
                answer.failures,
                answer.failures + answer.repeats
            ));
        }
        warnings
    }

    /// A warning for each objective that no parameter has changed.
    pub fn constant_objectives(&self) -> Vec<String> {
        let criteria = &self.problem.objective.criteria;
        let successes = || {
            let results = self.optimizer.history().iter();
            results.filter(|it| !it.is_disregarded && it.measurement.objective().is_some())
        };
        let warning = |(index, name): (usize, &str)| {
            // On each instance, if there are any: the first result, and the point that gave it.
            let mut firsts = HashMap::new();
            let mut tied = HashSet::new();
            for Observation { trial, measurement, .. } in successes() {
                let value = measurement.objectives()[index];
                let place = (trial.phase == Phase::Test, trial.block.instance);
                let &mut (first, point) = firsts.entry(place).or_insert((value, &trial.point));
                if value != first {
                    return None;
                }
                tied.extend([point, &trial.point].into_iter().filter(|_| *point != trial.point));
            }
            let points = tied.len();
            let value = match firsts.get(&(false, None)) {
                Some(&(value, _)) => format!(", {}", rounded(value)),
                None => " on each instance".to_owned(),
            };
            let what = if criteria.has_several_objectives() {
                format!("`{name}`")
            } else {
                "result".to_owned()
            };
            (points >= FEWEST_EQUAL_POINTS).then(|| {
                format!(
                    "all {points} points gave the same {what}{value}: check that the program uses \
                     the parameters, and that the right number is read"
                )
            })
        };
        criteria.objective_names().enumerate().filter_map(warning).collect()
    }
}

/// `lead` is by how much the answer is better than `other`.
fn standing(answer: &Answer, other: &Answer, lead: Difference) -> Standing {
    let is_measured = other.standard_error.is_some() || other.is_exact;
    if lead.is_confirmed && lead.is_significant() {
        Standing::Behind
    } else if lead.amount < 0.0 && other.is_unreliable() {
        Standing::Ahead("most of its evaluations failed")
    } else if lead.reversed().is_significant() {
        Standing::Ahead(match other.margins.is_empty() {
            _ if !is_measured => "its one result may be luck",
            false => "it is not as sure to meet the limits",
            true => "it was not among the points that were repeated last",
        })
    } else if lead.amount == 0.0 && answer.has_no_error() && other.has_no_error() {
        Standing::Tied
    } else if lead.is_confirmed {
        Standing::WithinNoise
    } else {
        Standing::Unsettled
    }
}

fn ranking(standings: &[(u64, Standing)], is_exact: bool) -> Option<String> {
    let number_of = |wanted| standings.iter().filter(|&&(_, it)| it == wanted).count();
    if number_of(Standing::Behind) == standings.len() {
        let sentence = if is_exact {
            "The results are exact, and the answer is better than the other leaders."
        } else {
            "The answer is ahead of the other leaders by more than two standard errors."
        };
        return (!standings.is_empty()).then(|| sentence.to_owned());
    }
    let mut sentences = Vec::new();
    if let tied @ 1.. = number_of(Standing::Tied) {
        let others = count(tied, "other leader");
        sentences.push(format!("The results are exact, and the answer ties with {others}."));
    }
    if let close @ 1.. = number_of(Standing::WithinNoise) {
        sentences.push(format!(
            "The leaders cannot be told apart: the answer is within two standard errors of {}. \
             More repeats, by `prosrs confirm`, may separate them.",
            count(close, "other")
        ));
    }
    if number_of(Standing::Unsettled) > 0 {
        sentences.push("The answer has no error bar, so its lead may be luck.".to_owned());
    }
    sentences.extend(standings.iter().filter_map(|&(id, standing)| match standing {
        Standing::Ahead(reason) => {
            Some(format!("The point with id {id} has a better objective, but {reason}."))
        }
        _ => None,
    }));
    Some(sentences.join(" "))
}
