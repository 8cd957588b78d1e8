//! Early stopping, as two pure functions of the learning curves so far.
//!
//! [`should_stop`] says whether a running evaluation is worth its next steps, and [`estimates`]
//! says what the stopped ones would have come to. Neither depends on the order of the curves.
//! docs/early-stopping.md gives the method and what it is worth.

mod curve;
mod estimate;
mod rule;
#[cfg(test)]
mod tests;
mod trust;

pub use curve::{Course, Curve, Step, Summary};
pub use estimate::estimates;
pub use rule::should_stop;

/// Another evaluation of the same run.
#[derive(Clone, Copy)]
pub struct Peer<'a> {
    pub curve: &'a Curve,
    pub fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Running,
    Stopped,
    /// It ran to its own end with this result, of which lower is better.
    Finished(f64),
}

impl Peer<'_> {
    /// Its curve's level at a rung. One that finished sooner, by its own patience, keeps its last.
    fn level(&self, rung: usize) -> Option<f64> {
        self.curve.level(rung).or_else(|| self.result().and(self.curve.last_level()))
    }

    /// `None` unless it finished, and showed more of its curve than the result alone.
    fn result(&self) -> Option<f64> {
        match self.fate {
            Fate::Finished(loss) if self.curve.has_history() => Some(loss),
            _ => None,
        }
    }
}
