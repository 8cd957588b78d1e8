//! Which of many matches counts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Found;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Pick {
    #[default]
    Last,
    Min,
    Max,
    Mean,
}

/// Reduces the matches, as they come, to the one result that they give.
pub struct Picker {
    pick: Pick,
    last: Option<Found>,
    /// The first match that cannot be read and cannot be passed over.
    fault: Option<Found>,
    /// The least or the greatest.
    extreme: Option<(f64, Found)>,
    mean: f64,
    count: u64,
}

impl Picker {
    pub fn new(pick: Pick) -> Self {
        Self { pick, last: None, fault: None, extreme: None, mean: 0.0, count: 0 }
    }

    pub fn push(&mut self, found: Found) {
        match (self.pick, &found.number) {
            (Pick::Last, _) => {}
            (Pick::Mean, &Ok(number)) => {
                self.count += 1;
                self.mean += number / self.count as f64 - self.mean / self.count as f64;
            }
            (Pick::Min | Pick::Max, &Ok(number)) => {
                let beats = |so_far: f64| {
                    if self.pick == Pick::Min { number < so_far } else { number > so_far }
                };
                if self.extreme.as_ref().is_none_or(|(so_far, _)| beats(*so_far)) {
                    self.extreme = Some((number, found.clone()));
                }
            }
            // An early `nan` or `inf` is usual, and is not the best epoch. Text that cannot be
            // read might have been.
            (Pick::Min | Pick::Max, Err(_)) if found.is_missing => {}
            (_, Err(_)) => drop(self.fault.get_or_insert_with(|| found.clone())),
        }
        self.last = Some(found);
    }

    /// Output that ends in `nan` has diverged, and gives no result whatever came before.
    pub fn finish(self) -> Option<Found> {
        let last = self.last?;
        Some(match (self.fault, self.extreme) {
            (Some(fault), _) => fault,
            _ if last.number.is_err() || self.pick == Pick::Last => last,
            (None, Some((_, extreme))) => extreme,
            (None, None) => Found {
                text: format!("the mean of {}, of which the last is: {}", self.count, last.text),
                number: Ok(self.mean),
                ..last
            },
        })
    }
}
