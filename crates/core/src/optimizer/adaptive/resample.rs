//! Points drawn from where the good ones lie. On a rough objective a Gaussian process chases slopes
//! that are not there, out to the corners of the box, so here it only picks among a few draws.

use super::Proposer;
use super::acquisition::Acquisition;
use super::models::Models;
use crate::optimizer::Phase;
use crate::optimizer::method::{Context, Proposal};
use crate::optimizer::models::Density;
use crate::optimizer::sampling::{Bounds, Candidates};

/// For each point. With many more, the choice would be the model's own again.
const DRAWS: usize = 24;

pub struct Resample;

impl Proposer for Resample {
    fn propose(
        &mut self,
        context: Context,
        models: &Models,
        slots: usize,
        proposal: &mut Proposal,
    ) {
        let (space, model, Proposal { batch, rng, .. }) = (context.space, &models.wide, proposal);
        let ranked: Vec<&[f64]> =
            model.ranking.iter().map(|&point| model.position(point)).collect();
        let (density, whole) =
            (Density::fit(space.axes(), &ranked), Bounds::whole(space.dimension()));
        for _ in 0..slots {
            let mut candidates = Candidates::new(space, &whole);
            candidates.add(DRAWS, Some(ranked[0]), |position| density.draw(position, rng));
            let acquisition =
                Acquisition::new(context, models, model, ranked[0].to_vec(), &batch.awaited);
            for candidate in acquisition.rate(candidates.positions()) {
                if batch.offer(&candidate.position, Phase::Search) {
                    break;
                }
            }
        }
    }
}
