//! One finished evaluation, and its line in the log.

use crate::measurement::Measurement;
use crate::optimizer::{Phase, RawTrial};
use crate::space::{Space, Value};
use crate::text::cell;

pub const LEADING_COLUMNS: [&str; 4] = ["id", "iteration", "status", "objective"];
pub const TRAILING_COLUMNS: [&str; 7] =
    ["seed", "phase", "zoom", "attempts", "started", "seconds", "message"];
pub const PHASES: [(Phase, &str); 4] = [
    (Phase::Design, "design"),
    (Phase::Search, "search"),
    (Phase::Repeat, "repeat"),
    (Phase::Imported, "imported"),
];

#[derive(Clone, Debug)]
pub struct Row {
    pub trial: RawTrial,
    pub measurement: Measurement,
    pub seed: Option<u32>,
    pub attempts: u32,
    /// RFC 3339, unless a spreadsheet has reformatted it; empty when unknown.
    pub started: String,
    pub message: String,
}

/// The columns of one log.
#[derive(Clone)]
pub struct Layout {
    pub space: Space,
    /// The problem's metrics, then any that it has dropped since the run began.
    pub metrics: Vec<String>,
}

impl Layout {
    pub fn header(&self) -> Vec<String> {
        let parameters =
            self.space.parameters().iter().map(|parameter| format!("param_{}", parameter.name));
        let metrics = self.metrics.iter().map(|name| format!("metric_{name}"));
        LEADING_COLUMNS
            .map(String::from)
            .into_iter()
            .chain(parameters)
            .chain(metrics)
            .chain(TRAILING_COLUMNS.map(String::from))
            .collect()
    }

    pub fn cells(&self, row: &Row) -> Vec<String> {
        let real = |number: Option<f64>| {
            number.map(|number| Value::Real(number).to_string()).unwrap_or_default()
        };
        let Row { trial, measurement, .. } = row;
        let mut cells = vec![
            trial.id.to_string(),
            trial.iteration.to_string(),
            measurement.status().name().to_owned(),
            real(measurement.objective()),
        ];
        cells.extend((0..self.space.parameters().len()).map(|index| {
            match self.space.value(&trial.point, index) {
                Some(Value::Text(text)) => cell::guard(&text),
                Some(value) => value.to_string(),
                None => String::new(),
            }
        }));
        cells.extend(self.metrics.iter().map(|name| real(measurement.metrics.get(name).copied())));
        cells.extend([
            row.seed.map(|seed| seed.to_string()).unwrap_or_default(),
            row.phase_name().to_owned(),
            trial.zoom.to_string(),
            row.attempts.to_string(),
            cell::guard(&row.started),
            real(measurement.cost.seconds),
            cell::guard(&row.message),
        ]);
        cells
    }
}

impl Row {
    /// The row of a result that prosrs did not measure itself, and so has no times for.
    pub fn untimed(trial: RawTrial, measurement: Measurement, seed: Option<u32>) -> Self {
        let attempts = u32::from(trial.phase != Phase::Imported);
        Self { trial, measurement, seed, attempts, started: String::new(), message: String::new() }
    }

    pub fn is_imported(&self) -> bool {
        self.trial.phase == Phase::Imported
    }

    pub fn phase_name(&self) -> &'static str {
        PHASES.iter().find(|(phase, _)| *phase == self.trial.phase).map_or("", |(_, name)| name)
    }
}
