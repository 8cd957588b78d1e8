//! The best basin other than the leader's. A model is sure of what it has seen, so without this a
//! search settles for good in the first deep basin that it meets.

use super::Proposer;
use super::guide::Guide;
use super::models::Models;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::sampling::Bounds;

const MOST_STARTS: usize = 6;
/// Of two basins: about a sixth of the range along each axis, squared.
const LEAST_SEPARATION: f64 = 0.025;
const BOX_EDGE: f64 = 0.45;

/// Searches around the best point from which the model does not slope to the leader.
pub struct RivalBasin;

impl Proposer for RivalBasin {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        if slots == 0 {
            return;
        }
        let (space, model) = (context.space, &models.wide);
        let whole = Bounds::whole(space.dimension());
        let are_apart = |a: &[f64], b: &[f64]| model.separation(a, b) > LEAST_SEPARATION;
        let leader = model.polish(space, model.position(model.ranking[0]), &whole);
        let mut tried = vec![leader.as_slice()];
        for start in model.ranking.iter().map(|&known| model.position(known)) {
            if tried.len() <= MOST_STARTS && tried.iter().all(|other| are_apart(other, start)) {
                if are_apart(&model.polish(space, start, &whole), &leader) {
                    let is_own = |position: &[f64]| {
                        model.separation(position, start) < model.separation(position, &leader)
                    };
                    let bounds = &whole.shrunk(space, start, BOX_EDGE);
                    return Guide { model, bounds, territory: Some(&is_own) }
                        .propose(context, models, slots, proposal);
                }
                tried.push(start);
            }
        }
    }
}
