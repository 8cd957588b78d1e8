//! What the search has learnt of the space, for showing to people.

use ndarray::ArrayView2;

use super::bounds::{Bounds, Frame};
use super::rbf::Rbf;
use super::sample::Sample;
use super::{Goal, Optimizer};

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
    extremes: (f64, f64),
    goal: Goal,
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

    /// `None` with too few results to show a shape.
    pub fn landscape(&self) -> Option<Landscape> {
        let sample = Sample::new(
            self.ledger.sites_since(0).filter(|site| site.loss().is_some()).collect(),
            300,
        );
        let frame = Frame::new(&self.space, &Bounds::whole(self.space.dimension()));
        (sample.sites.len() >= 5).then(|| Landscape {
            rbf: sample.rbf(&frame, 0.0),
            frame,
            extremes: sample.extremes(),
            goal: self.settings.goal,
        })
    }
}

impl Landscape {
    /// The objective at snapped places in the unit cube, in the user's units and sign.
    pub fn predict(&self, places: &[Vec<f64>]) -> Vec<f64> {
        let rows = self.frame.rows(&places.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let (least, greatest) = self.extremes;
        self.rbf
            .predict(ArrayView2::from(&rows))
            .into_iter()
            .map(|value| self.goal.orient(least * (1.0 - value) + greatest * value))
            .collect()
    }
}
