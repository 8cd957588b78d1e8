//! Whether to stop a curve that has just reached a rung.

use super::correlation::RankCorrelation;
use super::{Curve, TrialCurve, TrialState};

/// Below this correlation with the results, a rung's levels are not acted on. It is high, because
/// most parameters show early even where the one that makes a slow starter does not.
const LEAST_CORRELATION: f64 = 0.9;
/// Stopped curves may use this many steps for each step of the finished ones, times z², where z is
/// the correlation's z-score.
const STOPPED_STEP_RATIO: f64 = 2.5;
/// Of n curves, the best max(1, c · n · R / r) go on from the rung at step r of R, where c is this.
/// As in successive halving, every doubling of the steps then costs about the same.
const PROMOTED_SHARE: f64 = 0.011;

/// Whether `curve` should end at the last rung that it has reached, given the other `trials`.
pub fn should_stop(curve: &Curve, trials: &[TrialCurve]) -> bool {
    let Some(rung) = curve.rungs_reached().checked_sub(1) else { return false };
    let config = curve.config();
    if curve.step_of(rung) < config.min_steps || curve.reached() >= config.steps {
        return false;
    }
    // Weak evidence stops only a few curves. The one that is let through then adds to it.
    let is_predictive = RankCorrelation::at(rung, trials).is_some_and(|correlation| {
        correlation.coefficient >= LEAST_CORRELATION
            && stopped_step_ratio(trials) <= STOPPED_STEP_RATIO * correlation.z_score.powi(2)
    });
    let this = TrialCurve { curve, state: TrialState::Running };
    let result_and_level = |trial: &TrialCurve| Some((trial.result()?, trial.level(rung)?));
    let best = trials.iter().filter_map(result_and_level).reduce(|a, b| if b < a { b } else { a });
    // A curve that is ahead of where the best one was goes on, however slow a starter that was.
    let is_behind_best = best.is_some_and(|(_, level)| this.level(rung) >= Some(level));
    is_predictive && is_behind_best && !is_promoted(this, rung, trials)
}

/// Whether `curve`, at the last rung that it has reached, is better than `other` was there.
pub fn is_ahead_of(curve: &Curve, other: &TrialCurve) -> bool {
    let Some(rung) = curve.rungs_reached().checked_sub(1) else { return false };
    curve.level(rung).zip(other.level(rung)).is_some_and(|(own, other)| own < other)
}

/// The steps of the stopped curves, for each step of the finished ones.
fn stopped_step_ratio(trials: &[TrialCurve]) -> f64 {
    let steps = |is_counted: fn(TrialState) -> bool| {
        let counted = trials.iter().filter(|trial| is_counted(trial.state));
        counted.map(|trial| f64::from(trial.curve.reached())).sum::<f64>()
    };
    let stopped = steps(|state| state == TrialState::Stopped);
    stopped / steps(|state| matches!(state, TrialState::Finished(_)))
}

/// Where a curve would end if it kept the trend that it has at a rung.
pub fn extrapolated_loss(trial: &TrialCurve, rung: usize) -> Option<f64> {
    Some(trial.level(rung)? + trial.curve.trend(rung))
}

/// Whether it is among the curves that go on from this rung, by its level or by its extrapolated
/// loss. The second saves a slow starter.
fn is_promoted(this: TrialCurve, rung: usize, trials: &[TrialCurve]) -> bool {
    let rank = |measure: fn(&TrialCurve, usize) -> Option<f64>| {
        let own = measure(&this, rung);
        trials.iter().filter_map(|trial| measure(trial, rung)).filter(|&it| Some(it) <= own).count()
    };
    let progress = f64::from(this.curve.step_of(rung)) / f64::from(this.curve.config().steps);
    let promoted = (PROMOTED_SHARE / progress * (trials.len() + 1) as f64).max(1.0);
    let best_rank = rank(|trial, rung| trial.level(rung)).min(rank(extrapolated_loss));
    (best_rank as f64) < promoted
}
