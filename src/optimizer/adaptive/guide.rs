//! The points that a scaled model chooses: its minimum, and then candidates around it.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::shortlist::{Shortlist, expected_improvement};
use crate::numeric::stats;
use crate::optimizer::bounds::Bounds;
use crate::optimizer::candidates::{Candidates, step};
use crate::optimizer::model::Model;
use crate::optimizer::propose::Proposer;
use crate::optimizer::{Ingredient, Phase};

const CANDIDATES: usize = 200;
/// Of those, the steps along differences of good sites.
const ALONG_ELITE: usize = 30;
/// Of those, the ones with the most expected improvement, which all reach the shortlist.
const PROMISING: usize = 64;
/// The share of choices that are made for information rather than improvement.
const INFORMATIVE: f64 = 2.0 / 3.0;
/// The best sites, which may be repeated, and which candidates have to beat.
const KNOWN: usize = 8;
/// The latest pending points are enough to keep a choice away from the others.
const MOST_AWAITED: usize = 64;

/// Says which places of a box a search may use.
type Territory<'a> = &'a dyn Fn(&[f64]) -> bool;

impl<'a> Proposer<'a> {
    /// Fills up to `slots` from inside `bounds`.
    pub(super) fn guide(
        &mut self,
        model: &Model,
        bounds: &Bounds,
        slots: usize,
        territory: Option<Territory>,
    ) {
        let is_inside =
            |place: &[f64]| bounds.contains(place) && territory.is_none_or(|holds| holds(place));
        let place_of = |&site: &usize| model.sites[site].place.as_slice();
        let mut ranking = model.ranking.clone();
        ranking.retain(|site| is_inside(place_of(site)));
        let elite: Vec<&[f64]> =
            ranking.iter().take(2 * bounds.lower.len() + 4).map(place_of).collect();
        let Some(best) = elite.first().filter(|_| slots > 0) else { return };
        let minimum = self.minimum(model, best, bounds);
        let mut candidates = self.candidates(&minimum, &elite, bounds);
        candidates.retain(candidates.places().into_iter().map(is_inside).collect());
        candidates.avoid(self.hazard.as_ref());

        let mut known: Vec<usize> = ranking.iter().copied().take(KNOWN).collect();
        // A result too good for the model to believe deserves a second look.
        let lowest = stats::least(ranking.iter().filter_map(|&site| model.sites[site].loss()));
        known.extend(lowest.filter(|&rank| rank >= KNOWN).map(|rank| ranking[rank]));
        let mut places: Vec<&[f64]> = known.iter().map(place_of).collect();
        places.extend(promising(model, &minimum, candidates.places(), self.doubt()));
        let may_repeat = territory.is_none() && self.optimizer.is_noisy() == Some(true);
        self.choose(model, &places, &known, slots, may_repeat);
    }

    /// Fills up to `slots` from `places`: those of the sites `known`, then the lowest new one, then
    /// other new ones.
    fn choose(
        &mut self,
        model: &Model,
        places: &[&[f64]],
        known: &[usize],
        slots: usize,
        may_repeat: bool,
    ) {
        let mut shortlist = self.shortlist(model, places, known);
        let first_open = if may_repeat { 0 } else { known.len() };
        let mut open: Vec<usize> = (first_open..places.len()).collect();
        // Slots that come one by one must not all go to the minimum.
        let takes_minimum = self.rng.random_bool((0.25 * slots as f64).min(1.0));
        let mut lowest = Some(known.len()).filter(|&entry| takes_minimum && entry < places.len());
        let uses_information = self.optimizer.settings.uses(Ingredient::Information);
        let (end, mut lot) = (self.batch.room().saturating_sub(slots), self.rng.random::<f64>());
        while self.batch.room() > end {
            lot = lot.fract() + INFORMATIVE;
            let by_worth = if lot >= 1.0 && uses_information {
                Shortlist::most_informative
            } else {
                Shortlist::most_promising
            };
            let Some(entry) = lowest.take().or_else(|| by_worth(&shortlist, &open)) else { return };
            if let Some(&site) = known.get(entry) {
                self.batch.repeat(&model.sites[site].point);
            } else {
                open.retain(|&other| other != entry);
                if !self.batch.offer(places[entry], Phase::Search) {
                    continue;
                }
            }
            shortlist.await_result(entry);
        }
    }

    /// The model's joint belief about `places`, less what the results under way will settle.
    fn shortlist(&self, model: &Model, places: &[&[f64]], known: &[usize]) -> Shortlist {
        let awaited =
            self.batch.awaited.iter().skip(self.batch.awaited.len().saturating_sub(MOST_AWAITED));
        let entries: Vec<&[f64]> =
            places.iter().copied().chain(awaited.map(Vec::as_slice)).collect();
        let belief = model.believe(&entries, known);
        let covariance = model.covariance(&belief);
        let noises = belief.means.iter().map(|&mean| model.noise_at(mean)).collect();
        let mut shortlist =
            Shortlist::new(belief.means, covariance, noises, places.len(), self.doubt());
        (places.len()..entries.len()).for_each(|entry| shortlist.await_result(entry));
        shortlist
    }

    /// The factor on the model's deviations. It falls as there is less budget left to explore with.
    fn doubt(&self) -> f64 {
        2.2 - 0.6 * self.optimizer.progress()
    }

    /// The model's minimum near `start`, or `start` itself if that is infeasible or unsafe.
    pub(super) fn minimum(&self, model: &Model, start: &[f64], bounds: &Bounds) -> Vec<f64> {
        let polished = model.polish(start, bounds);
        let mut candidates = Candidates::new(&self.optimizer.space, bounds);
        candidates.add(1, Some(start), |place| place.copy_from_slice(&polished));
        candidates.avoid(self.hazard.as_ref());
        candidates.places().first().copied().unwrap_or(start).to_vec()
    }

    /// `centre`, and steps from it of many lengths: along a few axes or all, or along the
    /// differences of the `elite`, which follow a valley.
    fn candidates<'b>(
        &mut self,
        centre: &[f64],
        elite: &[&[f64]],
        bounds: &'b Bounds,
    ) -> Candidates<'b>
    where
        'a: 'b,
    {
        let (space, rng) = (&self.optimizer.space, &mut self.rng);
        let (axes, dimension) = (space.axes(), space.dimension());
        let mut candidates = Candidates::new(space, bounds);
        candidates.add(1, None, |place| place.copy_from_slice(centre));
        candidates.add(CANDIDATES - ALONG_ELITE, Some(centre), |place| {
            let sigma = rng.random_range(0.03f64.ln()..0.5f64.ln()).exp();
            let others = ((dimension as f64).powf(rng.random()) - 1.0) / dimension as f64;
            let surely = rng.random_range(0..dimension);
            for (axis, at) in place.iter_mut().enumerate() {
                let moves = axis == surely || rng.random_bool(others);
                *at = if moves {
                    step(axes[axis], centre[axis], sigma * bounds.edge(axis), rng)
                } else {
                    centre[axis]
                };
            }
        });
        candidates.add(if elite.len() > 2 { ALONG_ELITE } else { 0 }, Some(centre), |place| {
            place.copy_from_slice(centre);
            let scale = rng.random_range(-2.5..0.0f64).exp();
            for _ in 0..2 {
                let from = rng.random_range(0..elite.len());
                let (a, b) =
                    (elite[from], elite[(from + rng.random_range(1..elite.len())) % elite.len()]);
                let length = scale * rng.sample::<f64, _>(StandardNormal);
                (0..dimension)
                    .filter(|&axis| axes[axis].is_ordered())
                    .for_each(|axis| place[axis] += length * (a[axis] - b[axis]));
            }
        });
        candidates
    }
}

/// The lowest of `candidates`, those with the most expected improvement on `minimum`, and a fair
/// sample of the rest, which may be more informative.
fn promising<'c>(
    model: &Model,
    minimum: &[f64],
    candidates: Vec<&'c [f64]>,
    doubt: f64,
) -> Vec<&'c [f64]> {
    let belief = model.believe(&[&[minimum], candidates.as_slice()].concat(), &[]);
    let contrasts = model.contrasts(minimum, &belief);
    let improvement = |index: usize| {
        -expected_improvement(belief.means[index] - belief.means[0], doubt * contrasts[index])
    };
    let by_improvement =
        stats::ranking(&(1..=candidates.len()).map(improvement).collect::<Vec<_>>());
    let (best, rest) = by_improvement.split_at(PROMISING.min(candidates.len()));
    let lowest = stats::least(belief.means[1..].iter().copied());
    let mut chosen: Vec<&[f64]> = Vec::new();
    for &index in lowest.iter().chain(best).chain(rest.iter().step_by(3)) {
        if !chosen.contains(&candidates[index]) {
            chosen.push(candidates[index]);
        }
    }
    chosen
}
