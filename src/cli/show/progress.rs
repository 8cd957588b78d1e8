//! Live progress: a bar on a terminal, plain lines elsewhere.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{Level, debug, info};

use super::answer::inline;
use super::terminal::BARS;
use crate::dispatch::{Overview, Progress};
use crate::search::{Answer, Search};
use crate::store::Row;
use crate::text::duration;
use crate::text::phrase::rounded;

const BAR_STEPS: u64 = 1_000;
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// The answer may cost a model fit, which holds up proposals. The pause after one is this many
/// times as long as it took, so that showing progress takes a twentieth of the time at most.
const ANSWER_PAUSE: u32 = 20;
const NO_ANSWER: &str = "no answer yet";

pub struct ProgressDisplay {
    bar: Option<ProgressBar>,
    /// The count of evaluations at which the work is done, if that is known.
    goal: Option<u64>,
    /// `max_time` in seconds, if it applies.
    time_limit: Option<f64>,
    /// `max_steps`, if it applies.
    step_limit: Option<u64>,
    steps_before: u64,
    concurrency: u64,
    began: Instant,
    evaluations_before: u64,
    /// When the latest result came, which is when the pace was last known.
    last_result: Instant,
    best: Option<f64>,
    /// The answer's text, as of this many evaluations.
    answer: (Option<u64>, String),
    next_answer: Instant,
}

fn best_result(search: &Search) -> Option<f64> {
    search.optimizer().best_observation()?.measurement.objective()
}

fn steps_run(overview: &Overview) -> u64 {
    overview.tally.steps + overview.steps.iter().copied().map(u64::from).sum::<u64>()
}

/// Where the running evaluations are on their curves.
fn positions(steps: &[u32]) -> String {
    match steps.iter().min().zip(steps.iter().max()) {
        None => String::new(),
        Some((first, last)) if first == last => format!(" (at step {first})"),
        Some((first, last)) => format!(" (at steps {first} to {last})"),
    }
}

impl ProgressDisplay {
    /// For a search, or for `only` so many evaluations.
    pub fn new(search: &Search, only: Option<usize>) -> Self {
        let evaluations_before = search.tally().evaluations;
        let goal = only
            .map(|count| evaluations_before + count as u64)
            .or(search.settings().planned_evaluations());
        let time_limit = search
            .settings()
            .budget
            .time
            .filter(|_| only.is_none())
            .map(|limit| limit.as_secs_f64());
        let step_limit = search.settings().budget.steps.filter(|_| only.is_none());
        let bar = (!BARS.is_hidden() && tracing::enabled!(Level::INFO)).then(|| {
            let gauge = if goal.or(step_limit).is_some() || time_limit.is_some() {
                "{wide_bar:.cyan/dim} {prefix}"
            } else {
                "{spinner} {prefix}"
            };
            let style = ProgressStyle::with_template(&format!("{gauge}\n{{wide_msg}}"))
                .expect("a valid template");
            BARS.add(ProgressBar::new(BAR_STEPS).with_style(style.progress_chars("━╸─")))
        });
        let (began, best) = (Instant::now(), best_result(search));
        let next_answer = if bar.is_some() { began } else { began + LINE_INTERVAL };
        Self {
            bar,
            goal,
            time_limit,
            step_limit,
            steps_before: search.tally().steps,
            concurrency: search.settings().max_concurrent as u64,
            began,
            evaluations_before,
            last_result: began,
            best,
            answer: (None, NO_ANSWER.to_owned()),
            next_answer,
        }
    }

    fn draw(&self, overview: &Overview) {
        let Overview { tally, elapsed_seconds, running, .. } = *overview;
        let mut count = tally.evaluations.to_string();
        count.extend(self.goal.map(|goal| format!("/{goal}")));
        count.extend(
            self.step_limit.map(|limit| format!(", steps {}/{limit}", steps_run(overview))),
        );
        // The clock shows that a run is alive through a long evaluation.
        count += &format!(" in {}", duration::display(elapsed_seconds.ceil().max(1.0)));
        count.extend(
            self.seconds_left(overview)
                .map(|left| format!(", {} left", duration::display(left.ceil().max(1.0)))),
        );
        let mut state =
            format!("{}, {running} running{}", self.answer.1, positions(&overview.steps));
        state.extend((tally.stopped > 0).then(|| format!(", {} stopped", tally.stopped)));
        state += &format!(", {} failed", tally.failed);
        let Some(bar) = &self.bar else { return info!("evaluations {count}: {state}") };
        let by_count = self.goal.map_or(0.0, |goal| tally.evaluations as f64 / goal as f64);
        let by_time = self.time_limit.map_or(0.0, |limit| elapsed_seconds / limit);
        let by_steps =
            self.step_limit.map_or(0.0, |limit| steps_run(overview) as f64 / limit as f64);
        bar.set_prefix(count);
        bar.set_message(state);
        bar.set_position((by_count.max(by_time).max(by_steps) * BAR_STEPS as f64) as u64);
    }

    fn seconds_left(&self, overview: &Overview) -> Option<f64> {
        let done = overview.tally.evaluations - self.evaluations_before;
        // The first results of a batch say little about the pace of the rest.
        let pace_is_known = done >= self.concurrency;
        let by_count = self.goal.filter(|_| pace_is_known).map(|goal| {
            let each = (self.last_result - self.began).as_secs_f64() / done as f64;
            goal.saturating_sub(overview.tally.evaluations) as f64 * each
                - self.last_result.elapsed().as_secs_f64()
        });
        let steps = steps_run(overview).saturating_sub(self.steps_before);
        let by_steps = self.step_limit.filter(|_| pace_is_known && steps > 0).map(|limit| {
            let each = self.began.elapsed().as_secs_f64() / steps as f64;
            limit.saturating_sub(steps_run(overview)) as f64 * each
        });
        by_count
            .into_iter()
            .chain(by_steps)
            .chain(self.time_limit.map(|limit| limit - overview.elapsed_seconds))
            .reduce(f64::min)
    }
}

impl Progress for ProgressDisplay {
    fn note_results(&mut self, search: &Search, rows: &[Row]) {
        for row in rows {
            self.last_result = Instant::now();
            let Some(objective) = row.measurement.objective() else { continue };
            let point = || inline(&search.parameters(&row.trial.point));
            if best_result(search) == Some(objective)
                && self.best.replace(objective) != Some(objective)
            {
                info!(
                    "evaluation {}: {}, the best so far, at {}",
                    row.trial.id,
                    rounded(objective),
                    point()
                );
            } else {
                debug!("evaluation {}: {} at {}", row.trial.id, rounded(objective), point());
            }
        }
    }

    fn wants_answer(&self, overview: &Overview) -> bool {
        self.answer.0 != Some(overview.tally.evaluations)
            && Instant::now() >= self.next_answer
            && tracing::enabled!(Level::INFO)
    }

    fn note_answer(&mut self, overview: &Overview, answer: Option<Answer>, took: Duration) {
        let text = answer.map_or(NO_ANSWER.to_owned(), |answer| {
            format!(
                "{} {}",
                if answer.is_feasible { "answer" } else { "nearest miss" },
                answer.figures()
            )
        });
        self.answer = (Some(overview.tally.evaluations), text);
        let interval = if self.bar.is_some() { BAR_INTERVAL } else { LINE_INTERVAL };
        self.next_answer = Instant::now() + interval.max(ANSWER_PAUSE * took);
        self.draw(overview);
    }

    /// A plain line is printed only when there is news, so only a bar is redrawn here.
    fn refresh(&mut self, overview: &Overview) {
        if self.bar.is_some() {
            self.draw(overview);
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            BARS.remove(bar);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::positions;

    #[test]
    fn steps_are_shown_as_one_or_as_a_span() {
        let shown = [&[][..], &[12, 12], &[9, 3, 12]].map(positions);
        assert_eq!(shown, ["", " (at step 12)", " (at steps 3 to 12)"]);
    }
}
