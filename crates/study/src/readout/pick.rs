//! Which of many matches counts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Found;

/// So many matches of one pattern are remembered, at 16 bytes each.
const MOST_REMEMBERED: usize = 1_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Pick {
    #[default]
    Last,
    Min,
    Max,
    Mean,
    /// The match of the epoch that an objective's own `pick` has chosen.
    #[serde(skip)]
    SameEpoch,
}

/// The matches of one pattern, reduced as they come to what its [`Pick`] needs.
pub struct Matches {
    pick: Pick,
    /// With [`Pick::Last`], earlier matches may not have been counted.
    count: usize,
    last: Option<Found>,
    /// The first match that cannot be read and cannot be passed over.
    fault: Option<Found>,
    extreme: Option<Extreme>,
    mean: f64,
    /// Empty unless it takes part in finding the same epoch.
    remembered: Vec<Remembered>,
    /// The line of a number that the regex has passed over, and that might have changed the result.
    passed_over: Option<String>,
}

/// The least or the greatest match.
struct Extreme {
    index: usize,
    number: f64,
    found: Found,
}

#[derive(Clone, Copy)]
struct Remembered {
    /// The offset at which its line ends.
    line: u64,
    /// NaN if it has none.
    number: f64,
}

impl Matches {
    pub(super) fn new(pick: Pick) -> Self {
        Self {
            pick,
            count: 0,
            last: None,
            fault: None,
            extreme: None,
            mean: 0.0,
            remembered: Vec::new(),
            passed_over: None,
        }
    }

    /// A number that was not read from any text.
    pub fn only(found: Found) -> Self {
        let mut matches = Self::new(Pick::Last);
        matches.push(0, found);
        matches
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn passed_over(&self) -> Option<&str> {
        self.passed_over.as_deref()
    }

    pub(super) fn push(&mut self, line: u64, found: Found) {
        if found.is_passed_over {
            self.passed_over = Some(found.text);
            return;
        } else if self.pick == Pick::Last {
            self.passed_over = None;
        }
        let index = self.count;
        self.count += 1;
        match (self.pick, &found.number) {
            (Pick::Last | Pick::SameEpoch, _) => {}
            (Pick::Mean, &Ok(number)) => {
                self.mean += number / self.count as f64 - self.mean / self.count as f64;
            }
            (Pick::Min | Pick::Max, &Ok(number)) => {
                if self.is_new_extreme(number) {
                    self.extreme = Some(Extreme { index, number, found: found.clone() });
                }
            }
            // An early `nan` or `inf` is usual, and is not the best epoch. Text that cannot be
            // read might have been.
            (Pick::Min | Pick::Max, Err(_)) if found.is_missing => {}
            (_, Err(_)) => drop(self.fault.get_or_insert_with(|| found.clone())),
        }
        if !matches!(self.pick, Pick::Last | Pick::Mean) && index < MOST_REMEMBERED {
            let number = *found.number.as_ref().unwrap_or(&f64::NAN);
            self.remembered.push(Remembered { line, number });
        }
        self.last = Some(found);
    }

    fn is_new_extreme(&self, number: f64) -> bool {
        self.extreme.as_ref().is_none_or(|so_far| match self.pick {
            Pick::Min => number < so_far.number,
            _ => number > so_far.number,
        })
    }

    /// Adds the matches of a text that follows on, from the offset `start`.
    pub(super) fn append(&mut self, later: Self, start: u64) {
        if let Some(extreme) = later.extreme
            && self.is_new_extreme(extreme.number)
        {
            self.extreme = Some(Extreme { index: self.count + extreme.index, ..extreme });
        }
        let still_matters = self.pick != Pick::Last || later.count == 0;
        self.passed_over = later.passed_over.or(self.passed_over.take().filter(|_| still_matters));
        self.count += later.count;
        let share = later.count as f64 / self.count.max(1) as f64;
        self.mean = self.mean * (1.0 - share) + later.mean * share;
        self.fault = self.fault.take().or(later.fault);
        self.last = later.last.or(self.last.take());
        let moved = |it: &Remembered| Remembered { line: start + it.line, ..*it };
        self.remembered.extend(later.remembered.iter().map(moved));
    }

    /// The one result that the matches give; the last for [`Pick::SameEpoch`]. Output that ends in
    /// `nan` has diverged, and gives no result whatever came before.
    pub fn result(&self) -> Option<Found> {
        let last = self.last.clone()?;
        Some(match (&self.fault, &self.extreme) {
            (Some(fault), _) => fault.clone(),
            _ if last.number.is_err() => last,
            (None, Some(extreme)) => extreme.found.clone(),
            (None, None) if self.pick == Pick::Mean => Found {
                text: format!("the mean of {}, of which the last is: {}", self.count, last.text),
                number: Ok(self.mean),
                ..last
            },
            (None, None) => last,
        })
    }

    /// The match of the epoch that `objective` has picked, or the last if these are not printed for
    /// each epoch. `None` if the output does not show which that is.
    pub fn in_epoch_of(&self, objective: &Self, is_same_text: bool) -> Option<Found> {
        let last = self.last.clone()?;
        let picked = objective.extreme.as_ref();
        let is_apart = is_same_text && self.is_outside_epochs_of(objective);
        if self.count == 1 || objective.count == 1 || is_apart && self.count != objective.count {
            return Some(last);
        }
        let picked = picked?;
        let index = self.index_in_epoch(objective, picked.index, is_same_text)?;
        if index + 1 == self.count {
            return Some(last);
        }
        let place = format!("match {} of {}", index + 1, self.count);
        let number = self.remembered[index].number;
        Some(Found {
            number: if number.is_nan() { Err(format!("{place} is no number")) } else { Ok(number) },
            is_missing: number.is_nan(),
            text: format!("{place}, which goes with: {}", picked.found.text),
            ..last
        })
    }

    /// Whether none of the matches is from the first of `objective`'s to its last.
    fn is_outside_epochs_of(&self, objective: &Self) -> bool {
        let [first, .., last] = objective.remembered[..] else { return false };
        !self.remembered.iter().any(|it| (first.line..=last.line).contains(&it.line))
    }

    /// Goes by a line that the two share, or else by their order if they are as many, or else by
    /// which of them an epoch prints first.
    fn index_in_epoch(&self, objective: &Self, epoch: usize, is_same_text: bool) -> Option<usize> {
        let (own, epochs) = (&self.remembered, &objective.remembered);
        if own.len() < self.count || epochs.len() < objective.count {
            return None;
        }
        // A script may end by printing its best result once more.
        let has_summary = epoch + 1 < epochs.len() && epochs.last()?.number == epochs[epoch].number;
        let are_as_many = own.len() == epochs.len() || has_summary && own.len() + 1 == epochs.len();
        let by_order = are_as_many.then_some(epoch);
        if !is_same_text {
            return by_order;
        }
        let line = epochs[epoch].line;
        let previous = epoch.checked_sub(1).map(|index| epochs[index].line);
        let next = epochs.get(epoch + 1).map(|it| it.line);
        let after = own.partition_point(|it| it.line <= line);
        let before = after.checked_sub(1);

        let is_alone_on_line = previous != Some(line) && next != Some(line);
        let on_same_line = before.filter(|&index| is_alone_on_line && own[index].line == line);
        let opens_epochs = own.first()?.line < epochs.first()?.line;
        let closes_epochs = own.last()?.line > epochs.last()?.line;
        let by_side = match (opens_epochs, closes_epochs) {
            (true, false) => before.filter(|&index| Some(own[index].line) > previous),
            (false, true) => next.is_none_or(|next| own[after].line < next).then_some(after),
            _ => None,
        };
        on_same_line.or(by_order).or(by_side)
    }
}
