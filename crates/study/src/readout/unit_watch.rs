//! Notices a number whose unit changes, such as `656us` and then `1.06ms`, while it is read bare.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::{Found, Units};

/// The first reading of each quantity, by name; `None` once it has been warned of.
#[derive(Default)]
pub struct UnitWatch(Mutex<BTreeMap<String, Option<Found>>>);

impl UnitWatch {
    /// A warning, the first time that `quantity` is followed by another unit than before.
    pub fn note(&self, quantity: &str, found: &Found) -> Option<String> {
        found.number.as_ref().ok()?;
        let mut firsts = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let first = firsts.entry(quantity.to_owned()).or_insert_with(|| Some(found.clone()));
        let first = first.take_if(|first| first.suffix.clashes_with(&found.suffix))?;
        let suffixes = [&first.suffix, &found.suffix];
        let reads_both =
            |units: &Units| suffixes.iter().all(|it| it.word.is_empty() || units.knows(it));
        let remedy = match Units::ALL.into_iter().find(reads_both) {
            Some(units) => {
                format!("set units = \"{}\" beside its regex, and start a new run", units.name())
            }
            None => "print it in one unit, since `units` converts only time, size and percent"
                .to_owned(),
        };
        Some(format!(
            "{quantity} is read without its unit, and the unit has changed, so results cannot be compared: \
             `{}`, and now `{}`\n  help: {remedy}",
            first.text, found.text
        ))
    }

    /// A warning for each quantity whose first reading was followed by a unit that could change.
    pub fn unread(&self) -> Vec<String> {
        let warning = |(quantity, first): (&String, &Option<Found>)| {
            let suffix = &first.as_ref()?.suffix;
            let units = suffix.units().filter(|&units| units != Units::Percent)?;
            Some(format!(
                "{quantity} is read without the `{}` after it: if that unit can change, set units = \"{}\"",
                suffix.word,
                units.name()
            ))
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().filter_map(warning).collect()
    }
}
