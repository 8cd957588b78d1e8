//! Run folders with chosen results, so that no test depends on what the search would propose.

use std::fmt::Write;

use jiff::{SignedDuration, Timestamp};

use crate::support::*;

pub const PAGE: &str = "runs/problem/report.html";
/// The best evaluation of a [`long`] run.
pub const LUCKY_ID: usize = 7_777;
pub const SLOTS: usize = 4;

pub struct Entry {
    /// The parameters' cells, as CSV.
    cells: String,
    /// The objective, or the message of a failure.
    result: Result<f64, String>,
}

impl Entry {
    pub fn new(cells: impl Into<String>, result: Result<f64, String>) -> Self {
        Self { cells: cells.into(), result }
    }
}

/// A run of the problem whose text follows `[parameters]`, in batches of [`SLOTS`] that take a
/// second each. `names` are its parameters', with commas between.
pub fn recorded(text: &str, names: &str, entries: impl IntoIterator<Item = Entry>) -> Project {
    let columns = names.replace(',', ",param_");
    let mut log = format!("id,iteration,status,objective,param_{columns},");
    log += "seed,phase,zoom,attempts,started,seconds,message\n";
    for (index, Entry { cells, result }) in entries.into_iter().enumerate() {
        let (id, batch) = (index + 1, index / SLOTS);
        let started = Timestamp::UNIX_EPOCH + SignedDuration::from_secs(batch as i64);
        let (outcome, message) = match result {
            Ok(objective) => (format!("ok,{objective:e}"), String::new()),
            Err(message) => ("failed,".to_owned(), quoted(&message)),
        };
        let iteration = batch + 1;
        writeln!(log, "{id},{iteration},{outcome},{cells},{id},design,0,1,{started},1,{message}")
            .unwrap();
    }
    let project = Project::empty();
    let problem =
        format!("[parameters]\n{text}\n[run]\nn_par = {SLOTS}\nseed = 1\nstrategy = 'paper'\n");
    project.write(format!("{RUN}/problem.toml"), problem);
    project.write(LOG, log);
    project
}

pub fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

/// The default run's report.
pub fn page(project: &Project) -> String {
    project.prosrs(&format!("report {RUN}")).finish().succeeds();
    project.read(PAGE)
}

/// The `k`th of a sequence of places that fills the unit cube evenly.
pub fn place(k: usize) -> [f64; 3] {
    [2.0f64, 3.0, 5.0].map(|prime| ((k + 1) as f64 * prime.sqrt()).fract())
}

/// Eighty points of a loss that `rate` rules, `solver` shifts and `idle` leaves alone. Those with
/// a rate above 0.3 fail, and so does the third, for another reason. The tenth is wild.
pub fn tuning() -> Project {
    let text = "epochs = { value = 20 }
                idle = { min = 0, max = 1 }
                solver = { choices = ['sgd', 'adam'] }
                rate = { min = 1e-4, max = 1, log = true }";
    let entry = |k| {
        let [a, b, idle] = place(k);
        let (rate, is_adam) = (10f64.powf(4.0 * a - 4.0), b > 0.5);
        let result = match k {
            2 => Err("timed out after 1s".to_owned()),
            9 => Ok(1e3),
            _ if rate > 0.3 => Err(format!("exit status 1; stderr: diverged at step {k}")),
            _ => Ok(1.0 + 8.0 * (a - 0.4).powi(2) + if is_adam { 0.0 } else { 0.3 }),
        };
        Entry::new(format!("20,{idle},{},{rate}", if is_adam { "adam" } else { "sgd" }), result)
    };
    recorded(text, "epochs,idle,solver,rate", (0..80).map(entry))
}

/// Every tenth evaluation fails. They are all imported, which spares replaying the search.
pub fn long(evaluations: usize) -> Project {
    let text = ["x", "y", "z"].map(|name| format!("{name} = {{ min = 0, max = 1 }}")).join("\n");
    let entry = |k| {
        let [x, y, z] = place(k);
        let result = match k + 1 {
            LUCKY_ID => Ok(0.9),
            id if id % 10 == 0 => Err("exit status 1".to_owned()),
            _ => Ok(1.0 + x + y * z),
        };
        Entry::new(format!("{x},{y},{z}"), result)
    };
    let project = recorded(&text, "x,y,z", (0..evaluations).map(entry));
    project.edit(LOG, ",design,", ",imported,");
    project
}
