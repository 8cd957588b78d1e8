//! The points that a Gaussian process chooses: where the acquisition peaks, anywhere in a box.

use rand::RngExt;

use super::Proposer;
use super::acquisition::{self, Acquisition, Rated};
use super::models::Models;
use super::shortlist::Shortlist;
use crate::numeric::stats;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::models::GaussianProcess;
use crate::optimizer::sampling::{Bounds, Candidates, Moves};
use crate::optimizer::{Ingredient, Phase};
use crate::space::Axis;

/// The first candidates: steps from the model's minimum, steps along a valley from there, steps
/// from each of the best points, and uniform ones. A long run leaves those to the paper's search.
const STEPS: usize = 120;
const VALLEY_STEPS: usize = 30;
const STARTS: usize = 3;
const STEPS_FROM_A_START: usize = 30;
const UNIFORM: f64 = 70.0;
/// Some of the worthiest then climb. Neighbours in rank are often neighbours in space, so only
/// every third does.
const CLIMBERS: usize = 12;
const CLIMBER_SPACING: usize = 3;
const CLIMBS: usize = 2;
const STEPS_IN_A_CLIMB: usize = 16;
/// The shortlist has the worthiest candidates, a fair sample of the rest, which may be more
/// informative, and the best known points, which may be repeated and which the others must beat.
const WORTHIEST: usize = 64;
const SAMPLED: usize = 45;
const KNOWN: usize = 8;
/// The chance, for each slot, that the choice begins with the least mean.
const GREED: f64 = 0.12;
/// The share of choices that are made for information rather than improvement, in a long and noisy run.
const INFORMATIVE: f64 = 2.0 / 3.0;
/// The edge of a failing region can be approached for ever along a continuous axis, with one failure
/// in three. In a run longer than this, that costs more than it finds.
const KEEPS_CLEAR: f64 = 0.6;

/// Says which positions of a box a search may use.
type Territory<'a> = &'a dyn Fn(&[f64]) -> bool;

/// Lets `model` choose, inside `bounds`.
pub struct Guide<'a> {
    pub model: &'a GaussianProcess<'a>,
    pub bounds: &'a Bounds,
    pub territory: Option<Territory<'a>>,
}

impl Proposer for Guide<'_> {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        let Self { model, bounds, .. } = *self;
        let mut ranking = model.ranking.clone();
        ranking.retain(|&point| self.holds(model.position(point)));
        let elite = ranking.iter().take(2 * context.space.dimension() + 4);
        let elite: Vec<&[f64]> = elite.map(|&point| model.position(point)).collect();
        let Some(best) = elite.first().filter(|_| slots > 0) else { return };

        let incumbent = acquisition::minimum(context, models, model, best, bounds);
        let acquisition =
            Acquisition::new(context, models, model, incumbent, &proposal.batch.awaited);
        let moves = Moves { space: context.space, bounds, elite: &elite };
        let rated = self.search(context, &acquisition, &moves, proposal);
        let choice = Choice { known: contenders(model, &ranking), new: shortlisted(&rated) };
        // With nothing new to compare them with, repeats would only use up the budget.
        if !choice.new.is_empty() {
            self.choose(context, models, &acquisition, &choice, slots, proposal);
        }
    }
}

/// What a batch is chosen from.
struct Choice<'a> {
    /// Points of the model.
    known: Vec<usize>,
    /// The one with the least mean comes first.
    new: Vec<&'a Rated>,
}

impl Guide<'_> {
    fn holds(&self, position: &[f64]) -> bool {
        self.bounds.contains(position) && self.territory.is_none_or(|holds| holds(position))
    }

    /// Candidates, of which the first have climbed to a peak and the rest are in order of worth.
    fn search(
        &self,
        context: Context,
        acquisition: &Acquisition,
        moves: &Moves,
        Proposal { rng, risk, .. }: &mut Proposal,
    ) -> Vec<Rated> {
        let keeps_clear = super::length(context) > KEEPS_CLEAR
            && context.space.axes().contains(&Axis::Continuous);
        let fresh = || Candidates::new(moves.space, self.bounds);
        let rate = |mut candidates: Candidates| {
            if keeps_clear {
                risk.screen(&mut candidates);
            }
            let inside = candidates.positions().into_iter().filter(|position| self.holds(position));
            acquisition.rate(inside.collect())
        };
        let (mut candidates, incumbent) = (fresh(), &acquisition.incumbent);
        candidates.add(1, None, |position| position.copy_from_slice(incumbent));
        moves.add_steps(&mut candidates, STEPS, incumbent, rng);
        moves.add_valley_steps(&mut candidates, VALLEY_STEPS, incumbent, rng);
        for start in moves.elite.iter().take(STARTS) {
            moves.add_steps(&mut candidates, STEPS_FROM_A_START, start, rng);
        }
        candidates.add_uniform((UNIFORM * (1.0 - super::length(context))) as usize, rng);
        let mut rated = rate(candidates);

        let climb = |start: &Rated| {
            let mut peak: Option<Rated> = None;
            for _ in 0..CLIMBS {
                let (from, mut steps) = (peak.as_ref().unwrap_or(start), fresh());
                moves.add_steps(&mut steps, STEPS_IN_A_CLIMB, &from.position, rng);
                let next = rate(steps).into_iter().next().filter(|next| next.worth > from.worth);
                peak = next.or(peak);
            }
            peak
        };
        let mut peaks: Vec<Rated> =
            rated.iter().step_by(CLIMBER_SPACING).take(CLIMBERS).filter_map(climb).collect();
        peaks.append(&mut rated);
        peaks
    }

    /// Fills up to `slots` one by one, each as if the results of those before it were known.
    fn choose(
        &self,
        context: Context,
        models: &Models,
        acquisition: &Acquisition,
        choice: &Choice,
        slots: usize,
        Proposal { batch, rng, .. }: &mut Proposal,
    ) {
        let (model, Choice { known, new }) = (self.model, choice);
        let positions = known.iter().map(|&point| model.position(point));
        let positions: Vec<&[f64]> =
            positions.chain(new.iter().map(|it| &it.position[..])).collect();
        let mut shortlist = self.shortlist(acquisition, choice, &positions);

        let is_noisy = context.history.is_noisy() == Some(true);
        let first_open = if is_noisy && self.territory.is_none() { 0 } else { known.len() };
        let mut open: Vec<usize> = (first_open..positions.len()).collect();
        let is_greedy = rng.random_bool((GREED * slots as f64).min(1.0));
        let mut first = is_greedy.then_some(known.len());
        let informs = is_noisy && context.settings.uses(Ingredient::Information);
        let informative = if informs { INFORMATIVE * super::length(context) } else { 0.0 };
        let (end, mut lot) = (batch.room().saturating_sub(slots), rng.random::<f64>());
        while batch.room() > end {
            lot = lot.fract() + informative;
            let by_worth =
                if lot >= 1.0 { Shortlist::most_informative } else { Shortlist::most_promising };
            let Some(entry) = first.take().or_else(|| by_worth(&shortlist, &open)) else { return };
            if let Some(&point) = known.get(entry) {
                batch.repeat(&model.points[point].point);
            } else {
                open.retain(|&other| other != entry);
                if !batch.offer(positions[entry], Phase::Search) {
                    continue;
                }
            }
            shortlist.await_result(entry);
            if let Some(ties) = &models.ties {
                shortlist
                    .discount(|other| ties.chance_to_differ(positions[entry], positions[other]));
            }
        }
    }

    /// The model's joint belief about `positions`, less what the results under way will settle.
    fn shortlist(
        &self,
        acquisition: &Acquisition,
        choice: &Choice,
        positions: &[&[f64]],
    ) -> Shortlist {
        let (model, Choice { known, new }) = (self.model, choice);
        let awaited = acquisition.awaited.iter().map(Vec::as_slice);
        let entries: Vec<&[f64]> = positions.iter().copied().chain(awaited).collect();
        let prediction = model.predict(&entries, known);
        let covariance = model.covariance(&prediction);
        let noises = prediction.means.iter().map(|&mean| model.noise_at(mean)).collect();
        let weights = known.iter().map(|_| 1.0).chain(new.iter().map(|it| it.weight)).collect();
        // A mean that will never be had must not set the bar for the others.
        let likely = new.iter().map(|it| if it.is_likely() { it.mean } else { f64::INFINITY });
        let best = stats::least(prediction.means[..known.len()].iter().copied().chain(likely));
        let (best, optimism) = (best.unwrap_or_default(), acquisition.optimism);
        let mut shortlist =
            Shortlist::new(prediction.means, covariance, noises, weights, best, optimism);
        (positions.len()..entries.len()).for_each(|entry| shortlist.await_result(entry));
        shortlist
    }
}

/// The best of `ranking`, and its lowest result: one too good for the model deserves a second look.
fn contenders(model: &GaussianProcess, ranking: &[usize]) -> Vec<usize> {
    let lowest = stats::least(ranking.iter().filter_map(|&point| model.points[point].loss()));
    let ranks = (0..KNOWN.min(ranking.len())).chain(lowest.filter(|&rank| rank >= KNOWN));
    ranks.map(|rank| ranking[rank]).collect()
}

fn shortlisted(rated: &[Rated]) -> Vec<&Rated> {
    let likely = rated.iter().filter(|it| it.is_likely());
    let lowest = likely.min_by(|a, b| a.mean.total_cmp(&b.mean));
    let (worthiest, rest) = rated.split_at(WORTHIEST.min(rated.len()));
    let sample = rest.iter().step_by((rest.len() / SAMPLED).max(1));
    let mut chosen: Vec<&Rated> = Vec::new();
    for candidate in lowest.into_iter().chain(worthiest).chain(sample) {
        if chosen.iter().all(|other| other.position != candidate.position) {
            chosen.push(candidate);
        }
    }
    chosen
}
