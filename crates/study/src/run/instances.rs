//! A run's instances, as it is opened again: they may be added to, and never taken from.

use std::sync::Arc;

use indexmap::IndexSet;
use tracing::info;

use super::changes;
use crate::error::Result;
use crate::optimizer::MOST_INSTANCES;
use crate::spec::{InstanceNames, Problem};
use crate::store::{self, RunFolder};
use crate::text::phrase::count;

const MOST_NAMED: usize = 5;

/// Gives `problem` the instances that its run has. If their record is lost, they are found anew.
pub fn recall(problem: &mut Problem, folder: &RunFolder) -> Result<()> {
    match (&mut problem.instances, store::instances::read(folder)) {
        (Some(spec), Some(names)) => spec.names = Arc::new(names),
        _ => problem.find_instances()?,
    }
    Ok(())
}

/// Finds the instances of `edited`, and keeps those of `stored` in their places.
pub fn extend(stored: &Problem, edited: &mut Problem, folder: &RunFolder) -> Result<()> {
    edited.find_instances()?;
    let (Some(before), Some(after)) = (&stored.instances, &edited.instances) else { return Ok(()) };
    let extended = |kind: &str, before: &IndexSet<String>, after: &IndexSet<String>| {
        let lost = before.difference(after).map(|name| format!("the {kind} `{name}` is gone"));
        let lost = Vec::from_iter(lost.take(MOST_NAMED));
        if !lost.is_empty() {
            let reason = "its results are over the instances that it has had";
            let remedy = "put them back: instances can be added, but not removed";
            return Err(changes::refusal(edited, &lost, reason, remedy, folder));
        }
        if after.len() > before.len() {
            info!("{} added", count(after.len() - before.len(), kind));
        }
        Ok(before.union(after).take(MOST_INSTANCES).cloned().collect())
    };
    let names = InstanceNames {
        training: extended("instance", &before.names.training, &after.names.training)?,
        test: extended("test instance", &before.names.test, &after.names.test)?,
    };
    edited.instances.iter_mut().for_each(|spec| spec.names = Arc::new(names.clone()));
    Ok(())
}

/// Stores the instances of `problem`, unless the folder has just those. Returns whether it did.
pub fn store(problem: &Problem, folder: &RunFolder) -> Result<bool> {
    let Some(spec) = &problem.instances else { return Ok(false) };
    let is_stored = store::instances::read(folder).is_some_and(|stored| {
        stored.training.as_slice() == spec.names.training.as_slice()
            && stored.test.as_slice() == spec.names.test.as_slice()
    });
    if !is_stored {
        store::instances::write(folder, &spec.names)?;
    }
    Ok(!is_stored)
}
