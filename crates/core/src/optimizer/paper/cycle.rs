//! The search from one design to the next restart, and what a round of results does to it:
//! lines 11 to 22 of the paper's Algorithm 1.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::tree::{Node, Tree};
use super::{Constants, Penalty, Surrogate, Variant};
use crate::optimizer::context::{Context, RandomStream};
use crate::optimizer::history::{History, KnownPoint, subset};
use crate::optimizer::{Phase, RawTrial, Settings};
use crate::space::Space;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Cycle {
    /// How many cycles came before it.
    pub number: u64,
    /// The search sees only the results from this id on.
    pub first_id: u64,
    /// The last id before the user changed what is searched, or 0.
    #[serde(default)]
    pub revised_after: u64,
    /// Whether its design has been drawn.
    pub has_design: bool,
    tree: Tree,
    /// The ids of the results that have not advanced the search yet, in ascending order.
    new_results: Vec<u64>,
}

/// A box of the zoom tree, in the unit cube, for showing to people.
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

impl Cycle {
    pub fn new(number: u64, first_id: u64, space: &Space, constants: &Constants) -> Self {
        let tree = Tree::new(space.dimension(), constants);
        Self {
            number,
            first_id,
            revised_after: 0,
            has_design: false,
            tree,
            new_results: Vec::new(),
        }
    }

    /// The box that is being searched.
    pub fn node(&self) -> &Node {
        self.tree.node()
    }

    /// The paper's D: the points of this cycle inside that box.
    pub fn points_in_box<'a>(&self, history: &'a History) -> Vec<&'a KnownPoint> {
        self.points_in(self.node(), history).collect()
    }

    /// The zoom tree, the root first.
    pub fn regions(&self, history: &History) -> Vec<Region> {
        let region = |(index, node): (usize, &Node)| Region {
            parent: node.parent,
            depth: node.depth,
            lower: node.bounds.lower.clone(),
            upper: node.bounds.upper.clone(),
            evaluations: self.points_in(node, history).count(),
            is_current: index == self.tree.current,
        };
        self.tree.nodes.iter().enumerate().map(region).collect()
    }

    /// Counts a result towards the next round. Those of a design are not part of any, nor are
    /// those of a point on further instances.
    pub fn note_result(&mut self, trial: &RawTrial) {
        let is_repeat = trial.phase == Phase::Repeat && trial.block.instance.is_none();
        if (trial.phase == Phase::Search || is_repeat) && trial.id >= self.first_id {
            let index = self.new_results.partition_point(|&id| id < trial.id);
            self.new_results.insert(index, trial.id);
        }
    }

    /// Lets the results so far pass without advancing the search.
    pub fn skip_new_results(&mut self) {
        self.new_results.clear();
    }

    /// Forgets the results that have not advanced the search yet, and no longer exist.
    pub fn retain_results(&mut self, exists: impl Fn(u64) -> bool) {
        self.new_results.retain(|&id| exists(id));
    }

    /// Whether a cycle that was read from a file fits this space and these results.
    pub fn is_sound(&self, space: &Space, history: &History) -> bool {
        self.tree.is_sound(space.dimension())
            && self.new_results.iter().all(|&id| history.get(id).is_some())
    }

    /// The cycle after one more round of results, or the next cycle if that ends it; `None` until a
    /// round is complete.
    pub fn after_round(&self, context: Context, variant: &Variant) -> Option<Self> {
        let Context { space, settings, history, .. } = context;
        let constants = &settings.constants;
        let round = round_size(settings);
        let last_id = *self.new_results.get(round - 1)?;
        let mut next = Self { new_results: self.new_results[round..].to_vec(), ..self.clone() };

        let schedule = next.tree.schedule_mut();
        if schedule.is_exploring() {
            schedule.thin(&self.node().bounds, &subset::positions(&self.points_in_box(history)));
        } else {
            let patience = constants.patience(space.dimension(), settings.n_par);
            schedule.judge(self.has_improved(round, history), patience, constants);
        }
        if schedule.is_critical(constants) {
            let restarted = || Self {
                revised_after: self.revised_after,
                ..Self::new(self.number + 1, context.next_id, space, constants)
            };
            next = next.zoomed_in(context, variant).unwrap_or_else(restarted);
        }
        if RandomStream::ZoomOut.at(settings.seed, last_id).random::<f64>() < next.node().beta {
            next.tree.zoom_out();
        }
        Some(next)
    }

    /// `None` if the child would be finer than the resolution, which calls for a restart.
    fn zoomed_in(&self, context: Context, variant: &Variant) -> Option<Self> {
        let space = context.space;
        let constants = &context.settings.constants;
        let mut next = self.clone();
        next.tree.zoom_in(space, Surrogate::fit(context, self, variant)?.best, constants);
        let count = next.points_in_box(context.history).len();
        (!next.node().is_resolved(space, count, constants)).then_some(next)
    }

    /// Whether the first `round` new results beat all the earlier ones in the box.
    fn has_improved(&self, round: usize, history: &History) -> bool {
        let mut before = f64::INFINITY;
        let mut now = f64::INFINITY;
        let penalty = Penalty::new(history);
        for known in self.points_in(self.node(), history) {
            let Some((id, loss)) = penalty.first_loss(known) else { continue };
            match self.new_results.binary_search(&id) {
                Ok(index) if index < round => now = now.min(loss),
                Ok(_) => {}
                Err(_) => before = before.min(loss),
            }
        }
        now < before
    }

    fn points_in<'a>(
        &self,
        node: &Node,
        history: &'a History,
    ) -> impl Iterator<Item = &'a KnownPoint> {
        history.points_since(self.first_id).filter(|known| node.bounds.contains(&known.position))
    }
}

/// A round is `n_par` results, or a pair when that is 1.
fn round_size(settings: &Settings) -> usize {
    settings.n_par.max(2)
}
