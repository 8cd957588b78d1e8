//! How an evaluator counts its steps.

#[derive(Clone, Copy)]
pub enum Numbering {
    Unknown,
    /// Its first number was 0, which is step 1 whatever follows.
    BeganAtZero,
    /// 0, 1, 2: each number is one short.
    FromZero,
    /// 1, 2, 3, or 0, 100, 200: each number is the steps that are done.
    AsDone,
}

impl Numbering {
    /// The step that the evaluator's `own` number stands for.
    pub fn step(&mut self, own: u64) -> u64 {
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

    #[test]
    fn only_a_count_from_zero_in_ones_is_shifted() {
        let steps = |own: [u64; 3]| {
            let mut numbering = Numbering::Unknown;
            own.map(|own| numbering.step(own))
        };
        assert_eq!(steps([0, 1, 2]), [1, 2, 3]);
        assert_eq!(steps([0, 0, 1]), [1, 1, 2]);
        assert_eq!(steps([1, 2, 3]), [1, 2, 3]);
        assert_eq!(steps([0, 100, 200]), [1, 100, 200]);
    }
}
