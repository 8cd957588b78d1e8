//! Live progress: a bar on a terminal, plain lines elsewhere.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{Level, debug, info};

use super::answer::inline;
use super::terminal::BARS;
use crate::driver::{Progress, Search};
use crate::store::Row;
use crate::text::duration;
use crate::text::phrase::{rounded, with_error};

const BAR_STEPS: u64 = 1_000;
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(10);

pub struct Display {
    bar: Option<ProgressBar>,
    /// The count of evaluations at which the work is done, if that is known.
    goal: Option<u64>,
    /// Whether `max_time` applies.
    is_timed: bool,
    began: Instant,
    evaluations_before: u64,
    /// When the latest result came, which is when the pace was last known.
    last_result: Instant,
    best: Option<f64>,
    /// The answer's text, as of this many evaluations.
    answer: (Option<u64>, String),
    next_draw: Instant,
}

fn best_result(search: &Search) -> Option<f64> {
    search.optimizer.best_observation().map(|best| best.objective)
}

impl Display {
    /// For a search, or for `only` so many evaluations.
    pub fn new(search: &Search, only: Option<usize>) -> Self {
        let evaluations_before = search.tally.evaluations;
        let goal = only
            .map(|count| evaluations_before + count as u64)
            .or(search.settings.planned_evaluations());
        let is_timed = only.is_none() && search.settings.budget.time.is_some();
        let bar = (!BARS.is_hidden() && tracing::enabled!(Level::INFO)).then(|| {
            let gauge = if goal.is_some() || is_timed {
                "{wide_bar:.cyan/dim} {prefix}"
            } else {
                "{spinner} {prefix}"
            };
            let style = ProgressStyle::with_template(&format!("{gauge}\n{{wide_msg}}"))
                .expect("a valid template");
            BARS.add(ProgressBar::new(BAR_STEPS).with_style(style.progress_chars("━╸─")))
        });
        let (began, best) = (Instant::now(), best_result(search));
        let next_draw = if bar.is_some() { began } else { began + LINE_INTERVAL };
        Self {
            bar,
            goal,
            is_timed,
            began,
            evaluations_before,
            last_result: began,
            best,
            answer: (None, String::new()),
            next_draw,
        }
    }

    fn draw(&mut self, search: &Search, running: usize) {
        let (clock, tally) = (Instant::now(), &search.tally);
        if self.answer.0 != Some(tally.evaluations) {
            let answer = search.leaders(1).pop().map(|answer| {
                format!("answer {}", with_error(answer.objective, answer.standard_error))
            });
            self.answer =
                (Some(tally.evaluations), answer.unwrap_or_else(|| "no answer yet".to_owned()));
        }
        let mut count = tally.evaluations.to_string();
        count.extend(self.goal.map(|goal| format!("/{goal}")));
        // The clock shows that a run is alive through a long evaluation.
        count += &format!(" in {}", duration::display(search.elapsed_seconds.ceil().max(1.0)));
        count.extend(
            self.seconds_left(search)
                .map(|left| format!(", {} left", duration::display(left.ceil().max(1.0)))),
        );
        let state = format!(
            "{}, {running} running, {} failed, zoom {}",
            self.answer.1,
            tally.failed,
            search.optimizer.zoom()
        );
        let interval = match &self.bar {
            Some(bar) => {
                let by_count = self.goal.map_or(0.0, |goal| tally.evaluations as f64 / goal as f64);
                let by_time =
                    self.time_limit(search).map_or(0.0, |limit| search.elapsed_seconds / limit);
                bar.set_prefix(count);
                bar.set_message(state);
                bar.set_position((by_count.max(by_time) * BAR_STEPS as f64) as u64);
                BAR_INTERVAL
            }
            None => {
                info!("evaluations {count}: {state}");
                LINE_INTERVAL
            }
        };
        // Showing the answer may cost a model fit, which must stay a small share of the time.
        self.next_draw = Instant::now() + interval.max(20 * clock.elapsed());
    }

    fn time_limit(&self, search: &Search) -> Option<f64> {
        search.settings.budget.time.filter(|_| self.is_timed).map(|limit| limit.as_secs_f64())
    }

    fn seconds_left(&self, search: &Search) -> Option<f64> {
        let done = search.tally.evaluations - self.evaluations_before;
        // The first results of a batch say little about the pace of the rest.
        let pace_is_known = done >= search.settings.max_concurrent as u64;
        let by_count = self.goal.filter(|_| pace_is_known).map(|goal| {
            let each = (self.last_result - self.began).as_secs_f64() / done as f64;
            goal.saturating_sub(search.tally.evaluations) as f64 * each
                - self.last_result.elapsed().as_secs_f64()
        });
        by_count
            .into_iter()
            .chain(self.time_limit(search).map(|limit| limit - search.elapsed_seconds))
            .reduce(f64::min)
    }
}

impl Progress for Display {
    fn update(&mut self, search: &Search, rows: &[Row], running: usize) {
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
        let has_news = self.bar.is_some() || self.answer.0 != Some(search.tally.evaluations);
        // Right after a result its slot is empty, and the count of those running would dip.
        let is_settled = rows.is_empty();
        if has_news
            && is_settled
            && Instant::now() >= self.next_draw
            && tracing::enabled!(Level::INFO)
        {
            self.draw(search, running);
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            BARS.remove(bar);
        }
    }
}
