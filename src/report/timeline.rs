//! Where the time went: evaluations beside the optimizer, and what each slot was doing.

use jiff::Timestamp;
use minijinja::{Value, context};

use super::chart::{Chart, percent, staircase};
use super::{Facts, percentage, ticks};
use crate::space::Interval;
use crate::store::Row;
use crate::text::duration;

/// The log's start times are rounded, so an evaluation may seem to begin this much too early.
const SLACK: f64 = 0.002;
/// An idle spell is cut out if it is longer than this many seconds and this share of the rest.
const PAUSE: (f64, f64) = (5.0, 0.25);
const BUCKETS: usize = 400;

/// An evaluation's time, in seconds from the start of the first.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Span {
    start: f64,
    end: f64,
}

pub fn section(facts: &Facts, sample: &[&Row]) -> Value {
    let timed = |&row: &&'_ Row| {
        let start = row.started.parse::<Timestamp>().ok()?.as_duration().as_secs_f64();
        let seconds =
            row.measurement.cost.seconds.filter(|seconds| (0.0..1e10).contains(seconds))?;
        Some(Span { start, end: start + seconds })
    };
    let mut timed: Vec<_> = facts.rows.iter().filter_map(|row| Some((*row, timed(row)?))).collect();
    timed.sort_by(|a, b| a.1.start.total_cmp(&b.1.start));
    let (rows, mut spans): (Vec<&Row>, Vec<Span>) = timed.into_iter().unzip();
    let pauses = cut_pauses(&mut spans);
    let length = spans.iter().map(|span| span.end).fold(SLACK, f64::max);
    let lanes = assign_lanes(&spans);
    let slots = lanes.iter().max().map_or(0, |last| last + 1);

    let slot_axis = Interval { min: -0.5, max: slots as f64 - 0.5, log: false };
    let is_complete = sample.len() == facts.rows.len();
    let chart = (slots > 0).then(|| {
        let x = ticks::of_seconds(length);
        let mut chart;
        if is_complete {
            chart = Chart::new("What each slot ran, over time", x, ticks::of_counts(slot_axis));
            // A few lanes would otherwise be slabs.
            let reach = 0.1 * slots.min(4) as f64;
            for ((row, span), &lane) in rows.iter().zip(&spans).zip(&lanes) {
                let sides = [-reach, reach].map(|side| slot_axis.unit_of(lane as f64 + side));
                chart.bar(row, [span.start / length, span.end / length], sides);
            }
        } else {
            let busy_axis = Interval { min: 0.0, max: slots as f64, log: false };
            chart = Chart::new("Busy slots over time", x, ticks::of_counts(busy_axis));
            let level = |(k, busy)| [k as f64 / BUCKETS as f64, busy_axis.unit_of(busy)];
            let line = staircase(busy_slots(&spans, length).into_iter().enumerate().map(level));
            chart.path("busy", [line.into_iter().chain([[1.0, 0.0], [0.0, 0.0]])]);
        }
        chart.path("pause", pauses.iter().map(|at| [[at / length, 0.0], [at / length, 1.0]]));
        chart
    });
    let evaluating: f64 = spans.iter().map(|span| span.end - span.start).sum();
    context! {
        chart,
        is_complete,
        slots,
        pauses => pauses.len(),
        usage => percentage((evaluating / (length * slots as f64)).min(1.0)),
        totals => totals(facts, evaluating, rows.len()),
    }
}

fn totals(facts: &Facts, evaluating: f64, timed: usize) -> Value {
    let search = facts.search;
    let evaluations = timed.max(search.tally().evaluations as usize).max(1);
    let longest = evaluating.max(search.elapsed_seconds()).max(search.optimizer_seconds());
    let display =
        |seconds| if seconds < 1e-3 { "<1ms".to_owned() } else { duration::display(seconds) };
    let total = |seconds: f64| {
        (seconds > 0.0).then(|| {
            context! {
                width => percent(seconds / longest),
                text => display(seconds),
                each => display(seconds / evaluations as f64),
            }
        })
    };
    let share = search.optimizer_seconds() / search.elapsed_seconds();
    context! {
        evaluating => total(evaluating),
        elapsed => total(search.elapsed_seconds()),
        optimizer => total(search.optimizer_seconds()),
        optimizer_share => (share > 0.0 && share <= 1.0).then(|| percentage(share)),
    }
}

/// Moves spans, which are in order of start, to begin at zero and to close up the long idle
/// spells between a run's sittings. Returns where those were.
fn cut_pauses(spans: &mut [Span]) -> Vec<f64> {
    let mut skipped = spans.first().map_or(0.0, |first| first.start);
    let mut busy_until = skipped;
    let idle_before = |span: &Span| {
        let idle = (span.start - busy_until).max(0.0);
        busy_until = busy_until.max(span.end);
        idle
    };
    let idle: Vec<f64> = spans.iter().map(idle_before).collect();
    let busy = busy_until - skipped - idle.iter().sum::<f64>();

    let mut pauses = Vec::new();
    for (span, idle) in spans.iter_mut().zip(idle) {
        if idle > PAUSE.0.max(PAUSE.1 * busy) {
            skipped += idle;
            pauses.push(span.start - skipped);
        }
        *span = Span { start: span.start - skipped, end: span.end - skipped };
    }
    pauses
}

/// The first lane that is free when each span starts. The log does not name slots.
fn assign_lanes(spans: &[Span]) -> Vec<usize> {
    let mut ends: Vec<f64> = Vec::new();
    let lane = |span: &Span| {
        let free = ends.iter().position(|&end| end <= span.start + SLACK).unwrap_or(ends.len());
        ends.resize(ends.len().max(free + 1), 0.0);
        ends[free] = span.end;
        free
    };
    spans.iter().map(lane).collect()
}

/// The mean number of evaluations under way in each of the equal parts of `length`.
fn busy_slots(spans: &[Span], length: f64) -> [f64; BUCKETS] {
    let mut busy = [0.0; BUCKETS];
    for span in spans {
        let [start, end] = [span.start, span.end].map(|at| at / length * BUCKETS as f64);
        for (k, bucket) in
            busy.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize)
        {
            *bucket += end.min(k as f64 + 1.0) - start.max(k as f64);
        }
    }
    busy
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spans(times: &[(f64, f64)]) -> Vec<Span> {
        times.iter().map(|&(start, end)| Span { start, end }).collect()
    }

    #[test]
    fn a_lane_is_reused_once_it_is_free() {
        let spans = spans(&[(0.0, 1.001), (0.0, 3.0), (1.0, 2.0), (1.5, 2.0), (3.0, 4.0)]);
        assert_eq!(assign_lanes(&spans), [0, 1, 0, 2, 0]);
    }

    #[test]
    fn a_night_between_sittings_is_cut_out_and_a_short_wait_is_kept() {
        let mut night = spans(&[(100.0, 110.0), (112.0, 120.0), (50_000.0, 50_010.0)]);
        assert_eq!(cut_pauses(&mut night), [20.0]);
        assert_eq!(night, spans(&[(0.0, 10.0), (12.0, 20.0), (20.0, 30.0)]));
    }

    #[test]
    fn busy_slots_are_averaged_over_each_bucket() {
        let busy = busy_slots(&spans(&[(0.0, 400.0), (0.5, 2.0)]), 400.0);
        assert_eq!([busy[0], busy[1], busy[2], busy[BUCKETS - 1]], [1.5, 2.0, 1.0, 1.0]);
    }
}
