//! Which evaluated points are best, and how well their objectives are known.

use std::collections::HashSet;

use super::ledger::Site;
use super::{Observation, Optimizer, Phase, Strategy};
use crate::numeric::stats;
use crate::space::Point;

/// Of a site's own uncertainty, which counts against it.
const CAUTION: f64 = 0.8;
/// In noise deviations: what a finalist is worth for having an error bar.
const FINALISTS_EDGE: f64 = 0.7;

/// The best of several finalists is still lucky, by about half a standard error on the benchmarks.
/// That is added to its error in quadrature.
const WINNERS_LUCK: f64 = 0.5;

/// Trials among which a run without a closing race has repeated its leader twice.
const LATELY: u64 = 24;

#[derive(Clone, Debug)]
pub struct Estimate {
    /// Of the point's first evaluation.
    pub id: u64,
    pub point: Point,
    /// With the user's sign.
    pub objective: f64,
    /// `None` when the point was evaluated once.
    pub standard_error: Option<f64>,
    /// Its successful evaluations.
    pub repeats: usize,
}

impl Optimizer {
    /// The best `count` points, the answer first.
    pub fn leaders(&self, count: usize) -> Vec<Estimate> {
        let finalists = self.finalists();
        let is_finalist = |site: &Site| finalists.contains(&site.id());
        let mut ranked = self.ranked_by_model(is_finalist).unwrap_or_default();
        if ranked.len() < count || !self.state.confirmed.is_empty() {
            let seen: HashSet<u64> = ranked.iter().map(|site| site.id()).collect();
            let rest = self.ledger.sites_since(0).filter(|site| !seen.contains(&site.id()));
            let is_noisy = self.is_noisy() == Some(true);
            let mut rest: Vec<_> = rest
                .filter_map(|site| Some((is_noisy && !is_finalist(site), fair_loss(site)?.0, site)))
                .collect();
            rest.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            ranked.extend(rest.into_iter().map(|(_, _, site)| site));
        }
        if !self.state.confirmed.is_empty() {
            ranked.sort_by_cached_key(|site| !is_finalist(site));
        }
        self.let_repeats_overrule(&mut ranked, is_finalist);
        ranked.into_iter().filter_map(|site| self.estimate(site)).take(count).collect()
    }

    /// The single best result, which noise flatters.
    pub fn best_observation(&self) -> Option<Estimate> {
        let Observation { trial, measurement, .. } = self.ledger.best()?;
        Some(Estimate {
            id: trial.id,
            point: trial.point.clone(),
            objective: measurement.objective()?,
            standard_error: None,
            repeats: 1,
        })
    }

    /// The ids of the sites of the latest confirmation, or else of those repeated as the search ended.
    fn finalists(&self) -> HashSet<u64> {
        if !self.state.confirmed.is_empty() {
            return self
                .state
                .confirmed
                .iter()
                .filter_map(|point| self.ledger.site_at(point))
                .map(Site::id)
                .collect();
        }
        let last_new =
            self.history().iter().rfind(|observation| observation.trial.phase != Phase::Repeat);
        let closing = if self.settings.strategy == Strategy::Paper {
            0
        } else {
            self.race_length().max(LATELY)
        };
        let since = last_new.map_or(0, |observation| observation.trial.id.saturating_sub(closing));
        self.ledger
            .repeated()
            .filter(|site| site.successes().skip(1).any(|(id, _)| id > since))
            .map(Site::id)
            .collect()
    }

    /// `None` when the results themselves are the better guide, as they are until noise shows.
    fn ranked_by_model(&self, is_finalist: impl Fn(&Site) -> bool) -> Option<Vec<&Site>> {
        if self.settings.strategy == Strategy::Paper || self.is_noisy() != Some(true) {
            return None;
        }
        let model = self.wide_model(false)?;
        let deviations = model.site_deviations();
        let merit = |site: usize| {
            let mean = model.site_means[site];
            let bonus = if is_finalist(model.sites[site]) {
                FINALISTS_EDGE * model.noise_at(mean).sqrt()
            } else {
                0.0
            };
            mean + CAUTION * deviations[site] - bonus
        };
        let order = stats::ranking(&(0..model.sites.len()).map(merit).collect::<Vec<_>>());
        Some(order.into_iter().map(|site| model.sites[site]).collect())
    }

    /// A finalist whose repeats beat the answer's by over two standard errors takes its place,
    /// whatever a model says.
    fn let_repeats_overrule(&self, ranked: &mut [&Site], is_finalist: impl Fn(&Site) -> bool) {
        let measured = |site: &Site| {
            let estimate = self.estimate(site)?;
            Some((self.settings.goal.orient(estimate.objective), estimate.standard_error?))
        };
        for rank in 1..ranked.len() {
            if is_finalist(ranked[rank])
                && let (Some(answer), Some(other)) = (measured(ranked[0]), measured(ranked[rank]))
                && answer.0 - other.0 > 2.0 * answer.1.hypot(other.1)
            {
                ranked[..=rank].rotate_right(1);
            }
        }
    }

    fn estimate(&self, site: &Site) -> Option<Estimate> {
        let ((loss, count), repeats) = (fair_loss(site)?, site.successes().count());
        Some(Estimate {
            id: site.id(),
            point: site.point.clone(),
            objective: self.settings.goal.orient(loss),
            standard_error: (repeats > 1)
                .then(|| self.noise_near(site))
                .flatten()
                .map(|noise| (noise.standard_error(count) * WINNERS_LUCK.hypot(1.0)).min(f64::MAX)),
            repeats,
        })
    }
}

/// The mean loss and the number of results in it. A site is repeated because its first result was
/// good, and so probably lucky: that one is left out.
fn fair_loss(site: &Site) -> Option<(f64, usize)> {
    let repeats: Vec<f64> = site.successes().skip(1).map(|(_, loss)| loss).collect();
    if repeats.is_empty() {
        Some((site.loss()?, 1))
    } else {
        Some((stats::mean(&repeats), repeats.len()))
    }
}
