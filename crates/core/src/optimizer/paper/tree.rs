//! The tree of zoomed-in boxes.

use serde::{Deserialize, Serialize};

use super::Constants;
use super::schedule::Schedule;
use crate::numeric::stats;
use crate::optimizer::sampling::Bounds;
use crate::space::Space;

/// A node's data is not stored: it is every evaluation of the cycle inside its box.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Node {
    pub parent: Option<usize>,
    pub depth: u32,
    pub bounds: Bounds,
    pub schedule: Schedule,
    /// The chance of zooming out after an iteration.
    pub beta: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Tree {
    /// The root first; a parent comes before its children.
    pub nodes: Vec<Node>,
    pub current: usize,
}

impl Node {
    fn new(bounds: Bounds, constants: &Constants) -> Self {
        Self {
            parent: None,
            depth: 0,
            bounds,
            schedule: Schedule::initial(constants),
            beta: constants.initial_beta,
        }
    }

    /// The paper's restart condition: `count` points would be spaced closer than the resolution.
    pub fn is_resolved(&self, space: &Space, count: usize, constants: &Constants) -> bool {
        let spacing = (count as f64).powf(-1.0 / space.dimension() as f64);
        self.bounds.ordered_edges(space).all(|edge| spacing * edge < constants.resolution)
    }
}

impl Tree {
    pub fn new(dimension: usize, constants: &Constants) -> Self {
        Self { nodes: vec![Node::new(Bounds::whole(dimension), constants)], current: 0 }
    }

    pub fn node(&self) -> &Node {
        &self.nodes[self.current]
    }

    pub fn schedule_mut(&mut self) -> &mut Schedule {
        &mut self.nodes[self.current].schedule
    }

    /// Enters the child that holds `best` nearest to its centre, or else a new one around `best`.
    pub fn zoom_in(&mut self, space: &Space, best: &[f64], constants: &Constants) {
        *self.schedule_mut() = Schedule::initial(constants);
        let parent = Some(self.current);
        let holders: Vec<usize> = (0..self.nodes.len())
            .filter(|&index| {
                self.nodes[index].parent == parent && self.nodes[index].bounds.contains(best)
            })
            .collect();
        let distances = holders
            .iter()
            .map(|&index| self.nodes[index].bounds.squared_distance_from_centre(best));
        if let Some(nearest) = stats::least(distances) {
            self.current = holders[nearest];
            let beta = &mut self.nodes[self.current].beta;
            *beta = (*beta / 2.0).max(constants.min_beta);
        } else {
            let bounds = self.node().bounds.shrunk(space, best, constants.zoom_factor);
            self.nodes.push(Node {
                parent,
                depth: self.node().depth + 1,
                ..Node::new(bounds, constants)
            });
            self.current = self.nodes.len() - 1;
        }
    }

    /// The root stays where it is.
    pub fn zoom_out(&mut self) {
        self.current = self.node().parent.unwrap_or(self.current);
    }

    /// Whether a tree that was read from a file can be searched.
    pub fn is_sound(&self, dimension: usize) -> bool {
        let is_sound = |(index, Node { parent, bounds, .. }): (usize, &Node)| {
            parent.is_none_or(|parent| parent < index)
                && bounds.lower.len() == dimension
                && bounds.upper.len() == dimension
                && (0..dimension).all(|axis| bounds.edge(axis) >= 0.0)
        };
        self.current < self.nodes.len() && self.nodes.iter().enumerate().all(is_sound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::optimizer::testing::cube;

    #[test]
    fn the_nearest_child_is_revisited_and_its_beta_halves_to_the_floor() {
        let line = cube(1);
        let constants = Constants { initial_beta: 0.03, ..Constants::default() };
        let mut tree = Tree::new(1, &constants);
        let visits = [0.3, 0.6, 0.48, 0.42, 0.55].map(|best| {
            tree.schedule_mut().sigma = 0.01;
            tree.zoom_in(&line, &[best], &constants);
            let visit = (tree.current, tree.node().beta);
            tree.zoom_out();
            assert_eq!(tree.node().schedule, Schedule::initial(&constants));
            visit
        });
        // The children are [0.1, 0.5] and [0.4, 0.8].
        assert_eq!(visits, [(1, 0.03), (2, 0.03), (2, 0.015), (1, 0.015), (2, 0.01)]);
    }

    #[test]
    fn a_restart_needs_every_edge_resolved() {
        let constants = Constants::default();
        let node =
            Node::new(Bounds { lower: vec![0.0, 0.0], upper: vec![0.02, 0.064] }, &constants);
        // 0.064 / √n < 0.01 from n = 41 on.
        assert_eq!(
            [40, 41].map(|count| node.is_resolved(&cube(2), count, &constants)),
            [false, true]
        );
    }
}
