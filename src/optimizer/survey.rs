//! What the search has learnt of the space, for showing to people.

use super::Optimizer;
use super::bounds::{Bounds, Frame};
use super::ledger::Site;
use super::rbf::Rbf;
use super::sample::Sample;
use crate::numeric::stats;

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

/// A surrogate of the whole space.
pub struct Landscape {
    frame: Frame,
    rbf: Rbf,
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

    /// A surrogate of `height(objective)`, by which the caller tames outliers and picks a scale
    /// from 0 to 1. `None` with too few results to show a shape.
    pub fn landscape(&self, height: impl Fn(f64) -> f64) -> Option<Landscape> {
        let successes = self.ledger.sites_since(0).filter(|site| site.loss().is_some());
        let sample = Sample::best(successes.collect(), 300);
        let mean_height = |site: &&Site| {
            let objectives = site.successes().map(|(_, loss)| self.settings.goal.orient(loss));
            stats::mean(&objectives.map(&height).collect::<Vec<_>>())
        };
        let heights: Vec<f64> = sample.sites.iter().map(mean_height).collect();
        let frame = Frame::new(&self.space, &Bounds::whole(self.space.dimension()));
        let has_shape = heights.len() >= 5 && heights.iter().any(|&other| other != heights[0]);
        has_shape.then(|| Landscape {
            rbf: Rbf::fit(frame.rows(&sample.places()), &heights, 0.0),
            frame,
        })
    }
}

impl Landscape {
    /// The heights at snapped places in the unit cube.
    pub fn predict(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let rows = self.frame.rows(&places.iter().map(Vec::as_slice).collect::<Vec<_>>());
        self.rbf.predict(rows.view(), |_, at| at)
    }
}
