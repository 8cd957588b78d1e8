//! Which evaluated points are best, and how well their objectives are known.

use super::ledger::Site;
use super::{Observation, Optimizer};
use crate::numeric::stats;
use crate::space::Point;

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
        let sites: Vec<&Site> =
            self.ledger.sites_since(0).filter(|site| site.loss().is_some()).collect();
        let last_repeat =
            sites.iter().filter_map(|site| site.successes().skip(1).last()).map(|(id, _)| id).max();
        let mut ranked: Vec<_> = sites
            .into_iter()
            .map(|site| {
                (
                    site.losses().len() == 1 && last_repeat.is_some_and(|last| site.id() < last),
                    self.estimate(site),
                )
            })
            .collect();
        let loss = |estimate: &Estimate| self.settings.goal.orient(estimate.objective);
        ranked.sort_by(|a, b| a.0.cmp(&b.0).then(loss(&a.1).total_cmp(&loss(&b.1))));
        ranked.into_iter().take(count).map(|(_, estimate)| estimate).collect()
    }

    /// The single best result, which noise flatters.
    pub fn best_observation(&self) -> Option<&Observation> {
        let losses = self
            .history()
            .iter()
            .filter_map(|observation| Some((self.ledger.loss(observation)?, observation)));
        losses.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, observation)| observation)
    }

    fn estimate(&self, site: &Site) -> Estimate {
        let losses = site.losses();
        let fresh = &losses[1.min(losses.len() - 1)..];
        Estimate {
            id: site.id(),
            point: site.point.clone(),
            objective: self.settings.goal.orient(stats::mean(fresh)),
            standard_error: (losses.len() > 1)
                .then(|| stats::scatter(&losses) / fresh.len() as f64),
            repeats: losses.len(),
        }
    }
}
