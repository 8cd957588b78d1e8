//! The budget, the parallelism and the time limits.

use super::scenario::Scenario;
use super::source::Notes;
use crate::error::Result;

pub enum Budget {
    Evaluations(u64),
    Seconds(f64),
}

pub struct Settings {
    pub budget: Budget,
    pub parallel: u64,
    pub seed: Option<u64>,
    pub retries: u64,
    pub is_deterministic: bool,
    /// The seconds that the runner is told to keep within.
    pub bound: Option<f64>,
    pub timeout: Option<f64>,
    /// With capping, what a run that reaches the bound counts as.
    pub penalty: Option<f64>,
}

impl Settings {
    pub fn read(scenario: &Scenario, notes: &mut Notes) -> Result<Self> {
        let parallel = if scenario.is_code("parallel") {
            notes.add(
                &scenario.place("parallel"),
                "`parallel` is R code, so `n_par` is 1 until you set it",
            );
            1
        } else {
            scenario.whole("parallel")?.unwrap_or(1).max(1)
        };
        let budget = budget(scenario, parallel, notes)?;
        let bound = scenario.positive("boundMax")?;
        let penalty = penalty(scenario, bound, notes)?;
        let mut timeout = scenario.positive("targetRunnerTimeout")?;
        if penalty.is_some() && std::mem::replace(&mut timeout, bound).is_some() {
            let note = "`targetRunnerTimeout` is left out: `timeout` is `boundMax`";
            notes.add(&scenario.place("targetRunnerTimeout"), note);
        }
        Ok(Self {
            budget,
            parallel,
            seed: scenario.whole("seed")?,
            retries: scenario.whole("targetRunnerRetries")?.unwrap_or(0),
            is_deterministic: scenario.positive("deterministic")?.is_some(),
            bound,
            timeout,
            penalty,
        })
    }
}

fn budget(scenario: &Scenario, parallel: u64, notes: &mut Notes) -> Result<Budget> {
    let count = |name| scenario.whole(name).map(|number| number.filter(|number| *number > 0));
    match (count("maxExperiments")?, count("minExperiments")?, scenario.positive("maxTime")?) {
        (Some(most), None, None) => Ok(Budget::Evaluations(most)),
        (None, Some(least), None) => {
            let note = "`minExperiments` becomes `max_evaluations`, though irace may run more";
            notes.add(&scenario.place("minExperiments"), note);
            Ok(Budget::Evaluations(least))
        }
        (None, None, Some(seconds)) => {
            notes.add(&scenario.place("maxTime"), format!(
                "`maxTime` sums the times that the runner reports, while `max_time` goes by the clock, \
                 so it is {seconds} s divided by {parallel} at once"
            ));
            Ok(Budget::Seconds((seconds / parallel as f64).ceil()))
        }
        (None, None, None) => Err(scenario
            .place("maxExperiments")
            .error("the scenario has no budget", "add a line such as maxExperiments = 1000")),
        _ => Err(scenario.place("maxTime").error(
            "the scenario has several budgets",
            "keep one of maxExperiments, minExperiments and maxTime",
        )),
    }
}

fn penalty(scenario: &Scenario, bound: Option<f64>, notes: &mut Notes) -> Result<Option<f64>> {
    let asked = scenario.number("capping")?.map(|number| number > 0.0);
    let is_implied = bound.is_some()
        && scenario.positive("maxTime")?.is_some()
        && scenario.number("elitist")? != Some(0.0);
    let factor = scenario.positive("boundPar")?.unwrap_or(1.0);
    if !asked.unwrap_or(is_implied) {
        if factor != 1.0 {
            notes.add(&scenario.place("boundPar"), "`boundPar` is left out: it needs `capping`");
        }
        return Ok(None);
    }
    let place = scenario.place("capping");
    let bound = bound.ok_or_else(|| {
        place.error("`capping` needs `boundMax`", "set it to the longest run, in seconds")
    })?;
    if asked.is_none() {
        notes.add(&place, "`maxTime` with `boundMax` turns capping on, as in irace 4; for irace 3, set capping = 0");
    }
    let penalty = bound * factor;
    notes.add(&place, format!(
        "capping becomes a fixed `timeout` of {bound} s. A run that reaches it, fails or prints Inf counts as {penalty}. \
         To cut slow runs sooner, put source = \"wall_time\" in place of `regex`, and set `timeout_factor`"
    ));
    Ok(Some(penalty))
}
