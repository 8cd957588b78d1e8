//! Every number that is known of a point, each with its error bar.

use std::collections::{BTreeMap, BTreeSet};

use super::Estimate;
use crate::optimizer::history::{History, KnownPoint};
use crate::optimizer::method::Context;
use crate::optimizer::{Goal, Observation, outcomes};
use crate::space::Point;

#[derive(Clone, Debug)]
pub struct Profile {
    pub objectives: Vec<Mean>,
    pub metrics: BTreeMap<String, Mean>,
    /// By how much it meets each limit; `None` where the limit is waived or cannot be judged.
    pub margins: Vec<Option<Mean>>,
    pub is_feasible: bool,
}

/// An estimate of one number, made as that of a single objective is.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub value: f64,
    /// `None` when the point was evaluated once.
    pub standard_error: Option<f64>,
}

/// One for each of `points`, which have all succeeded.
pub fn profiles(context: Context, points: &[&Point]) -> Vec<Profile> {
    let Context { history, settings, .. } = context;
    let wanted = Vec::from_iter(points.iter().filter_map(|point| history.at(point)));
    // The repeated points tell the noise.
    let seen = Vec::from_iter(wanted.iter().copied().chain(history.repeated()));
    let project =
        |read: &dyn Fn(&Observation) -> Option<f64>| outcomes::project(context, &seen, read);
    let results =
        wanted.iter().flat_map(|known| known.successes()).filter_map(|(id, _)| history.get(id));
    let names: BTreeSet<&String> = results.flat_map(|it| it.measurement.metrics.keys()).collect();
    let metric = |name: &&String| {
        project(&|result| result.measurement.metrics.get(*name).copied()).spanning_scales()
    };
    let metrics = Vec::from_iter(names.iter().map(metric));
    let objective = |index| {
        project(&|result| result.measurement.objectives().get(index).copied()).spanning_scales()
    };
    let objectives = Vec::from_iter((0..settings.criteria.objectives.len().max(1)).map(objective));
    let margin = |limit| project(&|result| outcomes::slack(context, limit, result).margin());
    let margins = Vec::from_iter(settings.criteria.limits.iter().map(margin));

    let profile = |known: &&KnownPoint| {
        let mean = |history: &History| {
            let estimate = Estimate::of(history.at(&known.point)?, history, Goal::Minimize)?;
            Some(Mean { value: estimate.objective, standard_error: estimate.standard_error })
        };
        let named = names.iter().zip(&metrics);
        Profile {
            objectives: objectives.iter().filter_map(mean).collect(),
            metrics: named.filter_map(|(&name, it)| Some((name.clone(), mean(it)?))).collect(),
            margins: margins.iter().map(mean).collect(),
            is_feasible: outcomes::shortfall(context, known).is_none(),
        }
    };
    wanted.iter().map(profile).collect()
}
