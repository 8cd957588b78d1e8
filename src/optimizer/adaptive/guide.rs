//! The points that a scaled model chooses: its minimum, and then candidates around it.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::Proposer;
use super::shortlist::{Shortlist, expected_improvement};
use crate::numeric::stats;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::models::GaussianProcess;
use crate::optimizer::paper::FailureRisk;
use crate::optimizer::sampling::{Bounds, Candidates, step};
use crate::optimizer::{Ingredient, Phase};
use crate::space::Space;

const CANDIDATES: usize = 200;
/// Of those, the steps along differences of good points.
const ALONG_ELITE: usize = 30;
/// Of those, the ones with the most expected improvement, which all reach the shortlist.
const PROMISING: usize = 64;
/// The share of choices that are made for information rather than improvement.
const INFORMATIVE: f64 = 2.0 / 3.0;
/// The best points, which may be repeated, and which candidates have to beat.
const KNOWN: usize = 8;
/// The latest pending points are enough to keep a choice away from the others.
const MOST_AWAITED: usize = 64;

/// A fitted model is surer than it should be, so its deviations are multiplied by this, less the
/// fall for the share of the budget that is spent.
const FIRST_INFLATION: f64 = 2.2;
const INFLATION_FALL: f64 = 0.6;

/// Says which positions of a box a search may use.
type Territory<'a> = &'a dyn Fn(&[f64]) -> bool;

/// Lets the model choose, inside `bounds`.
pub struct Guide<'a> {
    pub bounds: &'a Bounds,
    pub territory: Option<Territory<'a>>,
}

impl Proposer for Guide<'_> {
    fn propose(
        &mut self,
        context: Context,
        model: &GaussianProcess,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        let Self { bounds, territory } = *self;
        let is_inside = |position: &[f64]| {
            bounds.contains(position) && territory.is_none_or(|holds| holds(position))
        };
        let position_of = |&known: &usize| model.points[known].position.as_slice();
        let mut ranking = model.ranking.clone();
        ranking.retain(|known| is_inside(position_of(known)));
        let elite: Vec<&[f64]> =
            ranking.iter().take(2 * bounds.lower.len() + 4).map(position_of).collect();
        let Some(best) = elite.first().filter(|_| slots > 0) else { return };
        let minimum = minimum(context.space, &proposal.risk, model, best, bounds);
        let mut candidates = candidates(context.space, &minimum, &elite, bounds, &mut proposal.rng);
        candidates.retain(candidates.positions().into_iter().map(is_inside).collect());
        proposal.risk.screen(&mut candidates);

        let mut known: Vec<usize> = ranking.iter().copied().take(KNOWN).collect();
        // A result too good for the model to believe deserves a second look.
        let lowest = stats::least(ranking.iter().filter_map(|&known| model.points[known].loss()));
        known.extend(lowest.filter(|&rank| rank >= KNOWN).map(|rank| ranking[rank]));
        let mut positions: Vec<&[f64]> = known.iter().map(position_of).collect();
        positions.extend(promising(model, &minimum, candidates.positions(), inflation(context)));
        let may_repeat = territory.is_none() && context.history.is_noisy() == Some(true);
        choose(context, model, &positions, &known, slots, may_repeat, proposal);
    }
}

/// Fills up to `slots` from `positions`: those of the points `known`, then the lowest new one, then
/// other new ones.
fn choose(
    context: Context,
    model: &GaussianProcess,
    positions: &[&[f64]],
    known: &[usize],
    slots: usize,
    may_repeat: bool,
    proposal: &mut Proposal,
) {
    let mut shortlist = shortlist(context, model, positions, known, &proposal.batch.awaited);
    let first_open = if may_repeat { 0 } else { known.len() };
    let mut open: Vec<usize> = (first_open..positions.len()).collect();
    // Slots that come one by one must not all go to the minimum.
    let takes_minimum = proposal.rng.random_bool((0.25 * slots as f64).min(1.0));
    let mut lowest = Some(known.len()).filter(|&entry| takes_minimum && entry < positions.len());
    let uses_information = context.settings.uses(Ingredient::Information);
    let (end, mut lot) =
        (proposal.batch.room().saturating_sub(slots), proposal.rng.random::<f64>());
    while proposal.batch.room() > end {
        lot = lot.fract() + INFORMATIVE;
        let by_worth = if lot >= 1.0 && uses_information {
            Shortlist::most_informative
        } else {
            Shortlist::most_promising
        };
        let Some(entry) = lowest.take().or_else(|| by_worth(&shortlist, &open)) else { return };
        if let Some(&known) = known.get(entry) {
            proposal.batch.repeat(&model.points[known].point);
        } else {
            open.retain(|&other| other != entry);
            if !proposal.batch.offer(positions[entry], Phase::Search) {
                continue;
            }
        }
        shortlist.await_result(entry);
    }
}

/// The model's joint belief about `positions`, less what the results under way will settle.
fn shortlist(
    context: Context,
    model: &GaussianProcess,
    positions: &[&[f64]],
    known: &[usize],
    awaited: &[Vec<f64>],
) -> Shortlist {
    let awaited = awaited.iter().skip(awaited.len().saturating_sub(MOST_AWAITED));
    let entries: Vec<&[f64]> =
        positions.iter().copied().chain(awaited.map(Vec::as_slice)).collect();
    let prediction = model.predict(&entries, known);
    let covariance = model.covariance(&prediction);
    let noises = prediction.means.iter().map(|&mean| model.noise_at(mean)).collect();
    let mut shortlist =
        Shortlist::new(prediction.means, covariance, noises, positions.len(), inflation(context));
    (positions.len()..entries.len()).for_each(|entry| shortlist.await_result(entry));
    shortlist
}

/// The factor on the model's deviations. It falls as there is less budget left to explore with.
fn inflation(context: Context) -> f64 {
    FIRST_INFLATION - INFLATION_FALL * super::progress(context)
}

/// The model's minimum near `start`, or `start` itself if that is infeasible or unsafe.
pub fn minimum(
    space: &Space,
    risk: &FailureRisk,
    model: &GaussianProcess,
    start: &[f64],
    bounds: &Bounds,
) -> Vec<f64> {
    let polished = model.polish(start, bounds);
    let mut candidates = Candidates::new(space, bounds);
    candidates.add(1, Some(start), |position| position.copy_from_slice(&polished));
    risk.screen(&mut candidates);
    candidates.positions().first().copied().unwrap_or(start).to_vec()
}

/// `centre`, and steps from it of many lengths: along a few axes or all, or along the
/// differences of the `elite`, which follow a valley.
fn candidates<'a>(
    space: &'a Space,
    centre: &[f64],
    elite: &[&[f64]],
    bounds: &'a Bounds,
    rng: &mut impl Rng,
) -> Candidates<'a> {
    let (axes, dimension) = (space.axes(), space.dimension());
    let mut candidates = Candidates::new(space, bounds);
    candidates.add(1, None, |position| position.copy_from_slice(centre));
    candidates.add(CANDIDATES - ALONG_ELITE, Some(centre), |position| {
        let sigma = rng.random_range(0.03f64.ln()..0.5f64.ln()).exp();
        let others = ((dimension as f64).powf(rng.random()) - 1.0) / dimension as f64;
        let surely = rng.random_range(0..dimension);
        for (axis, at) in position.iter_mut().enumerate() {
            let moves = axis == surely || rng.random_bool(others);
            *at = if moves {
                step(axes[axis], centre[axis], sigma * bounds.edge(axis), rng)
            } else {
                centre[axis]
            };
        }
    });
    candidates.add(if elite.len() > 2 { ALONG_ELITE } else { 0 }, Some(centre), |position| {
        position.copy_from_slice(centre);
        let scale = rng.random_range(-2.5..0.0f64).exp();
        for _ in 0..2 {
            let from = rng.random_range(0..elite.len());
            let (a, b) =
                (elite[from], elite[(from + rng.random_range(1..elite.len())) % elite.len()]);
            let length = scale * rng.sample::<f64, _>(StandardNormal);
            (0..dimension)
                .filter(|&axis| axes[axis].is_ordered())
                .for_each(|axis| position[axis] += length * (a[axis] - b[axis]));
        }
    });
    candidates
}

/// The lowest of `candidates`, those with the most expected improvement on `minimum`, and a fair
/// sample of the rest, which may be more informative.
fn promising<'c>(
    model: &GaussianProcess,
    minimum: &[f64],
    candidates: Vec<&'c [f64]>,
    inflation: f64,
) -> Vec<&'c [f64]> {
    let prediction = model.predict(&[&[minimum], candidates.as_slice()].concat(), &[]);
    let contrasts = model.contrasts(minimum, &prediction);
    let improvement = |index: usize| {
        -expected_improvement(
            prediction.means[index] - prediction.means[0],
            inflation * contrasts[index],
        )
    };
    let by_improvement =
        stats::ranking(&(1..=candidates.len()).map(improvement).collect::<Vec<_>>());
    let (best, rest) = by_improvement.split_at(PROMISING.min(candidates.len()));
    let lowest = stats::least(prediction.means[1..].iter().copied());
    let mut chosen: Vec<&[f64]> = Vec::new();
    for &index in lowest.iter().chain(best).chain(rest.iter().step_by(3)) {
        if !chosen.contains(&candidates[index]) {
            chosen.push(candidates[index]);
        }
    }
    chosen
}
