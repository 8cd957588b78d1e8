//! The best basin other than the leader's. A model is sure of what it has seen, so without this a
//! search settles for good in the first deep basin that it meets.

use crate::optimizer::bounds::Bounds;
use crate::optimizer::model::Model;
use crate::optimizer::propose::Proposer;

const MOST_STARTS: usize = 6;
/// Of two basins: about a sixth of the range along each axis, squared.
const LEAST_SEPARATION: f64 = 0.025;
const BOX_EDGE: f64 = 0.45;

impl Proposer<'_> {
    /// Spends `slots` around the best site from which the model does not slope to the leader.
    pub(super) fn descend_rival_basin(&mut self, model: &Model, slots: usize) {
        if slots == 0 {
            return;
        }
        let space = &self.optimizer.space;
        let whole = Bounds::whole(space.dimension());
        let are_apart = |a: &[f64], b: &[f64]| model.separation(a, b) > LEAST_SEPARATION;
        let leader = model.polish(&model.sites[model.ranking[0]].place, &whole);
        let mut tried = vec![leader.as_slice()];
        for start in model.ranking.iter().map(|&site| model.sites[site].place.as_slice()) {
            if tried.len() <= MOST_STARTS && tried.iter().all(|other| are_apart(other, start)) {
                if are_apart(&model.polish(start, &whole), &leader) {
                    let is_own = |place: &[f64]| {
                        model.separation(place, start) < model.separation(place, &leader)
                    };
                    return self.guide(
                        model,
                        &whole.shrunk(space, start, BOX_EDGE),
                        slots,
                        Some(&is_own),
                    );
                }
                tried.push(start);
            }
        }
    }
}
