//! One chart, as values for the `chart` macro of `assets/parts.html`.
//!
//! Places run from 0 to 1, rightward and upward. They are written as percentages, so a chart
//! fills any width while its text and marks keep their size.

use std::fmt::Write;

use indexmap::IndexMap;
use minijinja::{Value, context};

use super::Facts;
use super::scale::Scale;
use super::ticks::{self, Tick};
use crate::measurement::Status;
use crate::search::Answer;
use crate::store::Row;
use crate::text::phrase::one_line;

/// The characters that fit side by side under a chart on a phone.
const NARROWEST: f64 = 42.0;
const LONGEST_SLANTED: usize = 16;
/// More dots than this are drawn smaller.
const CROWD: usize = 500;

#[derive(Default)]
pub struct Chart {
    description: String,
    x: Vec<Tick>,
    y: Vec<Tick>,
    /// By phase, or whatever else their colour stands for.
    dots: IndexMap<&'static str, Vec<Value>>,
    off_scale: Vec<Value>,
    failures: Vec<Value>,
    stopped: Vec<Value>,
    bars: Vec<Value>,
    paths: Vec<Value>,
    answer: Option<Value>,
}

impl Chart {
    /// `description` is for those who cannot see the chart.
    pub fn new(description: impl Into<String>, x: Vec<Tick>, y: Vec<Tick>) -> Self {
        Self { description: description.into(), x, y, ..Self::default() }
    }

    /// The objective of each of `rows`, at the place that `across` gives it.
    pub(super) fn scatter(
        description: impl Into<String>,
        x: Vec<Tick>,
        facts: &Facts,
        rows: &[&Row],
        across: impl Fn(&Row) -> f64,
    ) -> Self {
        let scale = &facts.scale;
        let has_results = rows.iter().any(|row| row.measurement.objective().is_some());
        let y = if has_results { ticks::of_reals(scale.range) } else { Vec::new() };
        let mut chart = Self::new(description, x, y);
        for row in rows {
            let (marks, y) = match row.measurement.objective() {
                None if is_stopped(row) => (&mut chart.stopped, 1.0),
                None => (&mut chart.failures, 1.0),
                Some(value) if !scale.holds(value) => (&mut chart.off_scale, scale.place(value)),
                Some(value) => {
                    let class =
                        if facts.is_feasible(row) { row.phase_name() } else { "infeasible" };
                    (chart.dots.entry(class).or_default(), scale.place(value))
                }
            };
            marks.push(mark(row.trial.id, across(row), y));
        }
        chart
    }

    pub fn mark_answer(&mut self, answer: &Answer, x: f64, scale: &Scale) {
        self.mark_answer_at(answer, [x, scale.place(answer.objective)]);
    }

    pub fn mark_answer_at(&mut self, answer: &Answer, [x, y]: [f64; 2]) {
        self.answer = Some(mark(answer.id, x, y));
    }

    pub fn dot(&mut self, class: &'static str, id: u64, [x, y]: [f64; 2]) {
        self.dots.entry(class).or_default().push(mark(id, x, y));
    }

    /// A dot that is no one evaluation, and so brings its own tooltip.
    pub fn dot_with_tip(&mut self, class: &'static str, tip: String, [x, y]: [f64; 2]) {
        let dot = context! { tip, x => percent(x), y => percent(1.0 - y) };
        self.dots.entry(class).or_default().push(dot);
    }

    /// Marks where an evaluation's curve ends.
    pub fn mark_end(&mut self, row: &Row, [x, y]: [f64; 2], is_answer: bool) {
        let end = mark(row.trial.id, x, y);
        match row.measurement.status() {
            _ if is_answer => self.answer = Some(end),
            Status::Ok => self.dots.entry(row.phase_name()).or_default().push(end),
            Status::Stopped => self.dots.entry("stopped").or_default().push(end),
            _ => self.failures.push(end),
        }
    }

    pub fn bar(&mut self, row: &Row, [left, right]: [f64; 2], [bottom, top]: [f64; 2]) {
        self.bars.push(context! {
            class => if row.measurement.objective().is_some() { row.phase_name() } else if is_stopped(row) { "stopped" } else { "failed" },
            width => percent(right - left),
            height => percent(top - bottom),
            ..mark(row.trial.id, left, top)
        });
    }

    /// Adds a line through each run of places, in the style that `class` names.
    pub fn path<Run>(&mut self, class: &'static str, runs: impl IntoIterator<Item = Run>)
    where
        Run: IntoIterator<Item = [f64; 2]>,
    {
        let mut outline = String::new();
        for run in runs {
            let mut corners: Vec<_> =
                run.into_iter().map(|[x, y]| [x, 1.0 - y].map(percent)).collect();
            corners.dedup();
            for (index, [x, y]) in corners.into_iter().enumerate() {
                let _ = write!(outline, "{}{x} {y}", if index == 0 { 'M' } else { 'L' });
            }
        }
        self.paths.push(context! { class, outline });
    }
}

impl From<Chart> for Value {
    fn from(chart: Chart) -> Self {
        let width = |tick: &Tick| console::measure_text_width(&tick.label);
        let is_slanted = chart.x.windows(2).any(|pair| {
            let needed = (width(&pair[0]) + width(&pair[1])) as f64 / 2.0 + 1.0;
            needed > (pair[1].at - pair[0].at) * NARROWEST
        });
        let slant = chart.x.iter().map(width).max().filter(|_| is_slanted);
        let x = chart.x.iter().map(|Tick { at, label }| {
            let short = one_line(label, if is_slanted { LONGEST_SLANTED } else { usize::MAX });
            context! { at => percent(*at), label, short }
        });
        let y =
            chart.y.iter().map(|Tick { at, label }| context! { at => percent(1.0 - at), label });
        let is_crowded = chart.dots.values().map(Vec::len).sum::<usize>() > CROWD;
        let dots = chart.dots.into_iter().map(|(phase, marks)| context! { phase, marks });
        context! {
            description => chart.description,
            x => Value::from_iter(x),
            y => Value::from_iter(y),
            gutter => chart.y.iter().map(width).max().unwrap_or(0),
            slant => slant.map_or(0, |longest| longest.min(LONGEST_SLANTED)),
            dots => Value::from_iter(dots),
            radius => if is_crowded { 2 } else { 3 },
            off_scale => chart.off_scale,
            failures => chart.failures,
            stopped => chart.stopped,
            bars => chart.bars,
            paths => chart.paths,
            answer => chart.answer,
        }
    }
}

/// The corners of a line that holds each level until the next, and the last to the right edge.
pub fn staircase(levels: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut corners: Vec<[f64; 2]> = Vec::new();
    for [x, y] in levels {
        corners.extend(corners.last().map(|&[_, before]| [x, before]));
        corners.push([x, y]);
    }
    corners.extend(corners.last().map(|&[_, last]| [1.0, last]));
    corners
}

/// A place as a percentage, no finer than a screen can show.
pub fn percent(place: f64) -> f64 {
    (place * 1e4).round() / 100.0
}

fn is_stopped(row: &Row) -> bool {
    row.measurement.status() == Status::Stopped
}

fn mark(id: u64, x: f64, y: f64) -> Value {
    context! { id, x => percent(x), y => percent(1.0 - y) }
}
