//! How many slots the repeats take, and when.

use crate::optimizer::context::Context;
use crate::optimizer::{Noise, Part, Phase, Strategy};

/// For each objective and each noisy constraint, the closing race takes one evaluation in this many.
const EVALUATIONS_PER_RACE_SLOT: u64 = 20;
/// It fills at least the last batch, within these lengths.
const RACE_LENGTHS: (u64, u64) = (3, 64);
/// No race takes more than one evaluation in this many.
const FEWEST_EVALUATIONS_PER_RACE_SLOT: u64 = 5;
/// A race has a runner-up for each this many of its evaluations.
const RACE_SLOTS_PER_RUNNER_UP: u64 = 4;
const MOST_RUNNERS_UP: u64 = 4;
/// A gain can put the end of `max_without_gain` off again and again, so the race before it is this short.
const PATIENCE_RACE: u64 = 4;
/// Under noise the baseline gets as large a share of the budget as the race, within these numbers.
const BASELINE_RESULTS: (u64, u64) = (3, 10);
/// A run without a known end is planned for as if it had this budget.
const USUAL_BUDGET: u64 = 100;

/// The repeats with which a run ends.
pub struct Race {
    /// The evaluations that are left for it.
    pub length: usize,
    pub runners_up: usize,
    /// How many of the slots at hand are its own.
    pub slots: usize,
}

impl Race {
    /// `None` unless it reaches into the next `count` slots.
    pub fn due(context: Context, without_gain: Option<u64>, count: usize) -> Option<Self> {
        Self::before_budget(context, count)
            .or_else(|| Self::before_patience(context, without_gain?, count))
    }

    fn before_budget(context: Context, count: usize) -> Option<Self> {
        let length = race_length(context);
        let runners_up = (length / RACE_SLOTS_PER_RUNNER_UP).clamp(1, MOST_RUNNERS_UP);
        Self::before_end(length, context.progress.trials_left()?, runners_up, count)
    }

    fn before_patience(context: Context, without_gain: u64, count: usize) -> Option<Self> {
        let patience = context.settings.budget.without_gain?;
        if context.history.is_noisy() != Some(true) {
            return None;
        }
        let length = PATIENCE_RACE.min(patience / FEWEST_EVALUATIONS_PER_RACE_SLOT);
        let left = patience.saturating_sub(without_gain + context.pending.len() as u64);
        Self::before_end(length, left, 0, count)
    }

    /// A race over the last `length` of the trials that are `left`.
    fn before_end(length: u64, left: u64, runners_up: u64, count: usize) -> Option<Self> {
        let count = count as u64;
        let slots = (length + count).saturating_sub(left).min(length).min(count);
        (slots > 0).then_some(Self {
            length: length.min(left).max(slots) as usize,
            runners_up: runners_up as usize,
            slots: slots as usize,
        })
    }
}

/// The paper repeats nothing. But a gain over the baseline and a margin to a limit need error bars.
pub fn wants_error_bars(context: Context) -> bool {
    let settings = context.settings;
    settings.strategy == Strategy::Adaptive
        || context.baseline().is_some()
        || settings.criteria.has_limits()
}

/// Of the race at the end of the budget.
pub fn race_length(context: Context) -> u64 {
    let Context { settings, history, progress, .. } = context;
    // With early stopping a repeat costs as much as dozens of trials, so noise must have shown.
    let may_be_noisy = history.is_noisy().unwrap_or(settings.steps.is_none());
    if !may_be_noisy || !wants_error_bars(context) || !settings.tuning.uses(Part::Race) {
        return 0;
    }
    let budget = progress.total_cost().unwrap_or(0);
    let quantities = (history.objectives() + history.noisy_constraints()) as u64;
    // Whole batches, so that no new result arrives after the finalists are chosen.
    let n_par = settings.n_par as u64;
    let share = budget.saturating_mul(quantities) / EVALUATIONS_PER_RACE_SLOT;
    let length = (share.saturating_add(n_par / 2) / n_par).max(1) * n_par;
    length.clamp(RACE_LENGTHS.0, RACE_LENGTHS.1).min(budget / FEWEST_EVALUATIONS_PER_RACE_SLOT)
}

/// How many of the next `count` slots are noise probes. Under noise they never stop, so that the best
/// point has an error bar whenever the run ends. Noise may also lie in a region that the search has
/// yet to reach, so after a proof there is one whenever the run has doubled, and one as it ends.
pub fn probes_due(context: Context, count: usize) -> usize {
    let Context { settings, history, pending, progress, .. } = context;
    if settings.strategy == Strategy::Paper || settings.noise == Noise::Deterministic {
        return 0;
    }
    let mut period = settings.tuning.probe_period.max(2.0);
    let wanted = match history.is_noisy() {
        Some(true) => count,
        None => proof_wanted(context),
        Some(false) if progress.trials_left().is_some_and(|left| left <= count as u64) => return 1,
        Some(false) => {
            period = period.max(progress.cost_so_far() as f64 / 2.0);
            1
        }
    };
    // In full evaluations, of which a repeat is always one.
    let mut since_last = 0.0;
    let cost = |steps: Option<u32>| {
        steps.zip(settings.steps).map_or(1.0, |(run, full)| f64::from(run) / f64::from(full))
    };
    let ended =
        history.observations().iter().map(|it| (it.trial.phase, cost(it.measurement.cost.steps)));
    let awaited =
        pending.iter().map(|trial| (trial.phase, 1.0 / progress.trials_per_full_evaluation()));
    for (phase, cost) in ended.chain(awaited).rev() {
        if phase == Phase::Repeat || since_last >= period - 1.0 {
            break;
        }
        since_last += cost;
    }
    (((since_last + count as f64) / period) as usize).min(wanted)
}

/// How many more repeats it takes to prove that there is no noise.
pub fn proof_wanted(Context { history, pending, .. }: Context) -> usize {
    let awaited = pending.iter().filter(|trial| trial.phase == Phase::Repeat).count();
    history.proof_of_determinism().saturating_sub(history.totals().own_repeats + awaited)
}

/// How many results the baseline should have in the end. It is at least one: a failure that was the
/// fault of a broken evaluator is forgotten, and made up for.
pub fn baseline_results(context: Context) -> usize {
    let known = context.baseline().and_then(|trial| context.history.at(&trial.point));
    let budget = context.progress.total_cost().unwrap_or(USUAL_BUDGET);
    let wanted = match context.history.is_noisy() {
        _ if known.is_none_or(|known| known.has_failed()) => 1,
        Some(false) => 1,
        None => 2,
        Some(true) => {
            (budget / EVALUATIONS_PER_RACE_SLOT).clamp(BASELINE_RESULTS.0, BASELINE_RESULTS.1)
        }
    };
    wanted.min(budget / 4).max(1) as usize
}

/// How many it should have once the next `count` trials are out. They are spread over the first half
/// of the run, so that they also sample a machine whose speed drifts.
pub fn baseline_results_due(context: Context, count: usize) -> usize {
    let wanted = baseline_results(context);
    let half = context.progress.total.unwrap_or(USUAL_BUDGET) as f64 / 2.0;
    let share = ((context.progress.trials as f64 + count as f64) / half).min(1.0);
    (share * wanted as f64).ceil() as usize
}
