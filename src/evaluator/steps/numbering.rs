//! How an evaluator counts its steps.

use crate::readout::Found;

/// Turns an evaluator's own numbers into steps that count from 1 and only rise. Where its count
/// starts again, as in each fold of a cross-validation, the steps go on.
#[derive(Default)]
pub struct Numbering {
    origin: Origin,
    /// The first and the highest of its own numbers, since its count last started.
    span: Option<(u64, u64)>,
    /// The steps that came before that.
    offset: u64,
    highest: u64,
    /// A match that has gone back to the first number. The next shows whether the count starts
    /// again, or whether this only recalled the best epoch so far.
    held: Option<Found>,
}

#[derive(Clone, Copy, Default)]
enum Origin {
    #[default]
    Unknown,
    /// Its first number was 0, which is step 1 whatever follows.
    BeganAtZero,
    /// 0, 1, 2: each number is one short.
    FromZero,
    /// 1, 2, 3, or 0, 100, 200: each number is the steps that are done.
    AsDone,
}

impl Numbering {
    /// The new steps that a match brings, each with its number.
    pub fn push(&mut self, found: Found) -> Vec<(u32, Found)> {
        let mut steps = Vec::new();
        if let (Some(own), Some((first, highest))) = (found.step, self.span) {
            let held = self.held.take_if(|held| held.step != found.step);
            if let Some(held) = held.filter(|held| held.step < found.step && own <= highest) {
                *self = Self { offset: self.highest, highest: self.highest, ..Self::default() };
                steps.extend(self.advance(held));
            } else if own <= first && own < highest {
                self.held.get_or_insert(found);
                return steps;
            }
        }
        steps.extend(self.advance(found));
        steps
    }

    /// The highest step so far; 0 before the first.
    pub fn highest(&self) -> u32 {
        self.highest.try_into().unwrap_or(u32::MAX)
    }

    pub fn has_started_again(&self) -> bool {
        self.offset > 0
    }

    /// `None` for a step that has been passed.
    fn advance(&mut self, found: Found) -> Option<(u32, Found)> {
        let step = match found.step {
            Some(own) => {
                let (first, highest) = self.span.unwrap_or((own, own));
                self.span = Some((first, highest.max(own)));
                self.offset.saturating_add(self.origin.step(own))
            }
            None => self.highest.saturating_add(1),
        };
        (step > self.highest).then(|| {
            self.highest = step;
            (self.highest(), found)
        })
    }
}

impl Origin {
    /// The step that the evaluator's `own` number stands for.
    fn step(&mut self, own: u64) -> u64 {
        *self = match (*self, own) {
            (Self::Unknown | Self::BeganAtZero, 0) => Self::BeganAtZero,
            (Self::BeganAtZero, 1) | (Self::FromZero, _) => Self::FromZero,
            _ => Self::AsDone,
        };
        own.saturating_add((!matches!(self, Self::AsDone)).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(own: &[u64]) -> Vec<u32> {
        let mut numbering = Numbering::default();
        let found = |&own: &u64| Found { step: Some(own), ..Found::read("1", b"", None) };
        own.iter().flat_map(|own| numbering.push(found(own))).map(|(step, _)| step).collect()
    }

    #[test]
    fn only_a_count_from_zero_in_ones_is_shifted() {
        assert_eq!(steps(&[0, 1, 2]), [1, 2, 3]);
        assert_eq!(steps(&[0, 0, 1]), [1, 2]);
        assert_eq!(steps(&[1, 2, 3]), [1, 2, 3]);
        assert_eq!(steps(&[0, 100, 200]), [1, 100, 200]);
    }

    #[test]
    fn a_count_that_starts_again_goes_on() {
        assert_eq!(steps(&[1, 2, 3, 1, 2, 1, 2, 3]), [1, 2, 3, 4, 5, 6, 7, 8]);
        assert_eq!(steps(&[0, 0, 1, 1, 0, 0, 1, 1]), [1, 2, 3, 4]);
        assert_eq!(steps(&[50, 100, 50, 100]), [50, 100, 150, 200]);
    }

    #[test]
    fn a_line_that_recalls_an_earlier_epoch_is_no_step() {
        assert_eq!(steps(&[1, 1, 2, 1, 3, 1, 4, 2, 5, 1]), [1, 2, 3, 4, 5]);
    }
}
