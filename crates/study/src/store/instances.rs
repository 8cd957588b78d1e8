//! `instances.json`: a run's instances, in the order that it came by them.
//!
//! A pending trial names its instance by its place here, and a glob may match other files tomorrow.

use super::{RunFolder, durable};
use crate::error::Result;
use crate::spec::InstanceNames;

/// `None` if the file is missing or damaged.
pub fn read(folder: &RunFolder) -> Option<InstanceNames> {
    let names: InstanceNames =
        serde_json::from_slice(&std::fs::read(folder.instances()).ok()?).ok()?;
    (!names.training.is_empty()).then_some(names)
}

pub fn write(folder: &RunFolder, names: &InstanceNames) -> Result<()> {
    let text = serde_json::to_vec_pretty(names).expect("lists of text are JSON");
    durable::replace(&folder.instances(), &text)
}
