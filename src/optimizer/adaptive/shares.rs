//! How the slots of a batch are shared out.

use crate::optimizer::Ingredient;
use crate::optimizer::method::Context;

/// Slots for each way of choosing a point. The scaled models get the rest.
#[derive(Debug, Default, PartialEq)]
pub struct Shares {
    pub probes: usize,
    pub rival: usize,
    pub blends: usize,
    pub paper: usize,
}

impl Shares {
    /// Deals `count` slots, from the one numbered `turn`. Turns follow the golden ratio's evenly
    /// spread sequence, so the shares hold whether slots come one at a time or by the thousand.
    pub fn deal(context: Context, turn: usize, count: usize) -> Self {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let progress = super::progress(context);
        let with =
            |ingredient, share: f64| if context.settings.uses(ingredient) { share } else { 0.0 };
        let probes = super::repeats::probe_share(context);
        // A rival needs a first look at the space before it, and time to be refined after it.
        let rival =
            with(Ingredient::RivalBasin, if (0.15..0.7).contains(&progress) { 0.22 } else { 0.0 });
        let blends = with(Ingredient::Blends, 0.15);
        // The paper's search explores more than the models do, so its part of the rest falls from
        // two thirds to one.
        let paper =
            with(Ingredient::PaperShare, (1.0 - probes - rival - blends) * (2.0 - progress) / 3.0);

        let mut shares = Self::default();
        for turn in turn..turn + count {
            let mut lot = (turn as f64 * GOLDEN).fract();
            let takers = [
                (probes, &mut shares.probes),
                (rival, &mut shares.rival),
                (blends, &mut shares.blends),
                (paper, &mut shares.paper),
            ];
            for (share, slots) in takers {
                *slots += usize::from((0.0..share).contains(&lot));
                lot -= share;
            }
        }
        shares
    }
}
