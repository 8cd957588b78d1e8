//! How the points of a race over instances stand, and what another result of each is worth.
//!
//! A point's loss is believed to be normal, with the surrogate's posterior mean and deviation σ. So
//! its neighbours' results count as well as its own. Let Δ be how far it is behind the best other
//! point. Knowing its loss would gain σ · h(−|Δ| / σ): the knowledge gradient of Frazier et al.
//! (2008). That is divided by its runs so far, since it takes as many again to learn much more.

use crate::numeric::{normal, stats};
use crate::optimizer::answer::RISK_AVERSION;
use crate::optimizer::history::{History, KnownPoint};
use crate::optimizer::models::{GaussianProcess, Normal, Surrogate};
use crate::space::Point;

/// The points of each kind that are kept in sight.
const ELITES: usize = 32;
/// The factor on posterior deviations, since a fitted model is surer than it should be.
const INFLATION: f64 = 1.3;

pub struct Contenders<'a> {
    /// The point that is surest to be good by its own results, and so the answer as things stand.
    pub incumbent: Option<&'a KnownPoint>,
    /// The likely answers: the best by the models, and the incumbent; or the models' front.
    pub leaders: Vec<&'a KnownPoint>,
    /// From the surest to be good.
    by_upper_bound: Vec<&'a KnownPoint>,
    field: Vec<Contender<'a>>,
}

struct Contender<'a> {
    known: &'a KnownPoint,
    /// Its warped loss in each objective that varies.
    losses: Vec<Normal>,
    /// The probability that it meets the limits.
    feasibility: f64,
    /// Δ, in the objective where it is least, and σ there. It is negative for a leader.
    gap: Normal,
}

/// A model's posterior at the points that it was fitted to.
struct Posterior<'p, 'a> {
    process: &'p GaussianProcess<'a>,
    deviations: Vec<f64>,
}

impl<'p, 'a> Posterior<'p, 'a> {
    fn new(process: &'p GaussianProcess<'a>) -> Self {
        Self { process, deviations: process.point_deviations() }
    }

    fn at(&self, known: &KnownPoint) -> Option<Normal> {
        let index = self.process.points.binary_search_by_key(&known.id(), |it| it.id()).ok()?;
        let deviation = INFLATION * self.deviations[index];
        Some(Normal { mean: self.process.point_means[index], deviation: deviation.max(1e-12) })
    }
}

impl<'a> Contenders<'a> {
    pub fn new(history: &'a History, surrogate: Option<&Surrogate<'a>>) -> Self {
        let mut by_upper_bound =
            Vec::from_iter(history.points_since(0).filter(|it| it.is_racing()));
        let key = |known: &KnownPoint| {
            let upper_bound = known.upper_bound().unwrap_or(f64::INFINITY);
            ([!known.may_be_answer(), known.violation().is_some()], upper_bound)
        };
        by_upper_bound.sort_by(|a, b| {
            let (a, b) = (key(a), key(b));
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
        });
        // A lucky point with few results must not give the instances their levels.
        let least = super::runs_of_a_finalist(history).unwrap_or(0);
        let is_known = |known: &&KnownPoint| known.distinct_runs() >= least;
        let incumbent = by_upper_bound.iter().copied().find(is_known);

        let mut field = surrogate.map(field).unwrap_or_default();
        measure_gaps(&mut field);
        let mut leaders = if history.objectives() > 1 {
            Vec::from_iter(field.iter().filter(|it| it.is_feasible() && it.gap.mean <= 0.0))
        } else {
            let feasible = Vec::from_iter(field.iter().filter(|it| it.is_feasible()));
            let scores =
                feasible.iter().map(|it| it.gap.mean.max(0.0) + RISK_AVERSION * it.gap.deviation);
            Vec::from_iter(stats::least(scores).map(|index| feasible[index]))
        };
        leaders.retain(|it| it.known.may_be_answer());
        let mut leaders = Vec::from_iter(leaders.into_iter().map(|it| it.known));
        if leaders.is_empty() || history.objectives() == 1 {
            leaders.extend(incumbent);
            leaders.dedup_by_key(|known| known.id());
        }
        Self { incumbent, leaders, by_upper_bound, field }
    }

    /// The points whose standing is in `doubt`, from the one whose next result is worth most.
    pub fn by_value(&self, doubt: f64, awaited: impl Fn(&Point) -> usize) -> Vec<&'a Point> {
        let least_chance = normal::cdf(-doubt);
        let value = |&Contender { known, feasibility, gap, .. }: &Contender<'a>| {
            let made = known.evaluations() as f64;
            let booked = made + awaited(&known.point) as f64;
            let deviation = gap.deviation * (made / booked).sqrt();
            let z = gap.mean.abs() / deviation;
            // A point that would lead may also turn out to break a limit, or to meet it after all.
            let lead = (-gap.mean).max(0.0);
            let by_limits = if lead > 0.0 { feasibility.min(1.0 - feasibility) } else { 0.0 };
            let gain = feasibility * deviation * normal::improvement(-z) + by_limits * lead;
            let is_in_doubt = feasibility * normal::cdf(-z) + by_limits > least_chance;
            is_in_doubt.then(|| (gain / booked, &known.point))
        };
        let mut values = Vec::from_iter(self.field.iter().filter_map(value));
        values.sort_by(|a, b| b.0.total_cmp(&a.0));
        values.into_iter().map(|(_, point)| point).collect()
    }

    pub fn elites(&self) -> Vec<u64> {
        let gaps = Vec::from_iter(self.field.iter().map(|it| match it.is_feasible() {
            true => it.gap.mean,
            false => f64::INFINITY,
        }));
        let by_model = stats::ranking(&gaps).into_iter().map(|index| self.field[index].known);
        let by_results = self.by_upper_bound.iter().copied();
        let elites = by_model.take(ELITES).chain(by_results.take(ELITES));
        let elites = elites.chain(self.incumbent).chain(self.leaders.iter().copied());
        let mut ids = Vec::from_iter(elites.map(KnownPoint::id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

impl Contender<'_> {
    fn is_feasible(&self) -> bool {
        self.feasibility >= 0.5
    }
}

/// The points of the surrogate that are still in the race.
fn field<'a>(surrogate: &Surrogate<'a>) -> Vec<Contender<'a>> {
    let objectives = Vec::from_iter(surrogate.varying_objectives().map(Posterior::new));
    let constraints = surrogate.constraints.iter();
    let constraints =
        Vec::from_iter(constraints.map(|it| (it, it.process.as_ref().map(Posterior::new))));
    let contender = |known: &&'a KnownPoint| {
        let losses: Vec<Normal> =
            objectives.iter().map(|it| it.at(known)).collect::<Option<_>>()?;
        let applying = constraints.iter().filter(|(it, _)| surrogate.applies(it, &known.position));
        let chances = applying.map(|(constraint, posterior)| match posterior {
            None => f64::from(constraint.threshold > 0.0),
            Some(posterior) => posterior.at(known).map_or(0.5, |Normal { mean, deviation }| {
                normal::cdf((posterior.process.warped(0.0) - mean) / deviation)
            }),
        });
        Some(Contender { known, gap: *losses.first()?, losses, feasibility: chances.product() })
    };
    surrogate.ranked.iter().filter(|known| known.is_racing()).filter_map(contender).collect()
}

/// A point is behind another by its least excess in any objective, and behind the field by the
/// greatest of those. With one objective that is its distance from the best other point.
fn measure_gaps(field: &mut [Contender]) {
    /// One deviation of the warped losses, for a point that has no rival.
    const UNRIVALLED: f64 = -1.0;
    // They are ranked, so the first feasible ones include the front and its nearest rivals.
    let feasible = (0..field.len()).filter(|&index| field[index].is_feasible());
    let rivals = Vec::from_iter(feasible.take(ELITES));
    for index in 0..field.len() {
        let own = &field[index].losses;
        let behind = |&rival: &usize| {
            let excesses = own.iter().zip(&field[rival].losses);
            let excesses =
                excesses.map(|(own, other)| Normal { mean: own.mean - other.mean, ..*own });
            excesses.min_by(|a, b| a.mean.total_cmp(&b.mean))
        };
        let gaps = rivals.iter().filter(|&&rival| rival != index).filter_map(behind);
        let gap = gaps.max_by(|a, b| a.mean.total_cmp(&b.mean));
        field[index].gap = gap.unwrap_or(Normal { mean: UNRIVALLED, ..own[0] });
    }
}
