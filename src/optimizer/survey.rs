//! What the search has learnt of the space, for showing to people.

use std::ops::RangeInclusive;

use super::Optimizer;
use super::ledger::Site;
use super::model::{Model, Options};
use super::sample::Sample;

const FEWEST_SITES: usize = 5;
const MOST_SITES: usize = 300;
/// Each fit starts from the last, and learns only so much.
const FITS: usize = 6;

/// A box of the zoom tree, in the unit cube.
#[derive(Clone, Debug)]
pub struct Region {
    pub parent: Option<usize>,
    pub depth: u32,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The points of this cycle inside it.
    pub evaluations: usize,
    pub is_current: bool,
}

/// A sample of the results from the whole space.
pub struct Landscape<'a> {
    optimizer: &'a Optimizer,
    sites: Vec<Site>,
}

impl Optimizer {
    /// This cycle's zoom tree, the root first.
    pub fn tree(&self) -> Vec<Region> {
        let cycle = &self.state.cycle;
        let regions = cycle.tree.nodes.iter().enumerate().map(|(index, node)| Region {
            parent: node.parent,
            depth: node.depth,
            lower: node.bounds.lower.clone(),
            upper: node.bounds.upper.clone(),
            evaluations: self
                .ledger
                .sites_since(cycle.first_id)
                .filter(|site| node.bounds.contains(&site.place))
                .count(),
            is_current: index == cycle.tree.current,
        });
        regions.collect()
    }

    /// Results outside `range` count as on its edge, so that a few wild ones cannot shape it.
    pub fn landscape(&self, range: RangeInclusive<f64>) -> Landscape<'_> {
        let orient = |value: f64| self.settings.goal.orient(value);
        let tame = |loss: f64| orient(orient(loss).clamp(*range.start(), *range.end()));
        let successes = self.ledger.sites_since(0).filter(|site| site.loss().is_some());
        let sample = Sample::best(successes.collect(), MOST_SITES);
        let sites = sample.sites.iter().map(|site| site.with_losses(tame)).collect();
        Landscape { optimizer: self, sites }
    }
}

impl Landscape<'_> {
    /// Predicts the objective at snapped places in the unit cube, in the user's units and sign.
    /// `None` with too few results to show a shape.
    pub fn surrogate(&self) -> Option<impl Fn(&[Vec<f64>]) -> Vec<f64>> {
        if self.sites.len() < FEWEST_SITES {
            return None;
        }
        let Optimizer { space, settings, .. } = self.optimizer;
        let options = Options { is_noisy: true, learns: true, without: None };
        let fit =
            |memory: Option<&_>| Model::fit(space, self.sites.iter().collect(), memory, options);
        let fits = std::iter::successors(fit(None), |last| fit(Some(&last.memory)));
        let model = fits.take(FITS).last()?;
        Some(move |places: &[Vec<f64>]| {
            let belief = model.believe(&places.iter().map(Vec::as_slice).collect::<Vec<_>>(), &[]);
            belief.means.iter().map(|&mean| settings.goal.orient(model.unwarped(mean))).collect()
        })
    }
}
