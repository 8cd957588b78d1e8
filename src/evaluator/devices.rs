//! Each evaluator's GPUs, in the variables that NVIDIA's and AMD's runtimes read.

use crate::error::{Error, Result};

const CUDA: &str = "CUDA_VISIBLE_DEVICES";
/// AMD's HIP reads this one, and that of CUDA only while it is empty.
const HIP: &str = "HIP_VISIBLE_DEVICES";
/// AMD's driver applies this one first, and the other two count within what it leaves.
const ROCR: &str = "ROCR_VISIBLE_DEVICES";

/// Each variable to set, with its value for each entry of `gpus`.
pub struct Devices(Vec<(&'static str, Vec<String>)>);

impl Devices {
    /// The entries of `gpus`, kept within the devices of the variables that prosrs was `given`.
    pub fn new(gpus: &[String], given: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let given_to_amd = |variable| given(variable).filter(|list| !list.is_empty());
        let for_hip = given_to_amd(HIP).map(|list| within(gpus, HIP, &list)).transpose()?;
        let for_cuda = match (given(CUDA), &for_hip, given_to_amd(ROCR)) {
            // Slurm sets ROCR beside it whatever the make, so that says nothing here.
            (Some(list), ..) => within(gpus, CUDA, &list)?,
            // Ray and vLLM insist that the two agree.
            (None, Some(entries), _) => entries.clone(),
            (None, None, Some(list)) => positions(&within(gpus, ROCR, &list)?, &list),
            (None, None, None) => gpus.to_vec(),
        };
        Ok(Self([(CUDA, for_cuda)].into_iter().chain(for_hip.map(|it| (HIP, it))).collect()))
    }

    /// Slots get the entries in rotation.
    pub fn variables(&self, slot: usize) -> impl Iterator<Item = (String, String)> {
        self.0.iter().filter_map(move |(variable, entries)| {
            Some(((*variable).to_owned(), entries.iter().cycle().nth(slot)?.clone()))
        })
    }
}

/// The entries of `gpus` as `variable` names them, where prosrs may use only the `inherited` ones.
///
/// These lists do not nest: a child's value counts from the machine's first device. So entries
/// that are not all in the inherited list are taken as positions in it.
fn within(gpus: &[String], variable: &str, inherited: &str) -> Result<Vec<String>> {
    let allowed: Vec<&str> = names(inherited).collect();
    if gpus.iter().flat_map(|entry| names(entry)).all(|name| allowed.contains(&name)) {
        return Ok(gpus.to_vec());
    }
    let refusal = |name: &str| {
        let remedy = match allowed.len().checked_sub(1) {
            None => format!("ask your scheduler for a device, or unset {variable}"),
            Some(last) => format!("list only those devices, or their positions from 0 to {last}"),
        };
        let fault =
            format!("`gpus` has {name}, but prosrs was started with {variable}=\"{inherited}\"");
        Error::input(fault).remedy(remedy)
    };
    let at_position = |name: &str| {
        let device = name.parse().ok().and_then(|position: usize| allowed.get(position));
        device.copied().ok_or_else(|| refusal(name))
    };
    let translate =
        |entry: &String| Ok(names(entry).map(at_position).collect::<Result<Vec<_>>>()?.join(","));
    gpus.iter().map(translate).collect()
}

/// The entries, with each device as its position in `list`.
fn positions(entries: &[String], list: &str) -> Vec<String> {
    let position = |name| Some(names(list).position(|it| it == name)?.to_string());
    entries
        .iter()
        .map(|entry| Vec::from_iter(names(entry).filter_map(position)).join(","))
        .collect()
}

/// A list is read up to its first invalid name, so "-1" and "" both mean no device.
fn names(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).take_while(|name| !name.is_empty() && !name.starts_with('-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(gpus: &[&str], inherited: &str) -> Option<String> {
        let gpus: Vec<String> = gpus.iter().map(|&entry| entry.to_owned()).collect();
        within(&gpus, CUDA, inherited).ok().map(|entries| entries.join(" "))
    }

    #[test]
    fn devices_stay_within_the_inherited_list() {
        assert_eq!(resolved(&["3", "2"], "2,3").unwrap(), "3 2");
        assert_eq!(resolved(&["0", "1"], "2,3").unwrap(), "2 3");
        assert_eq!(resolved(&["0", "1"], "1, 2").unwrap(), "1 2");
        assert_eq!(resolved(&["0,1", "2,3", "-1"], "4,5,6,7").unwrap(), "4,5 6,7 ");
        assert_eq!(resolved(&["1"], "GPU-a,GPU-b").unwrap(), "GPU-b");
        for (entry, inherited) in [("2", "4,5"), ("GPU-c", "GPU-a"), ("0", ""), ("0", "-1,0")] {
            assert_eq!(resolved(&[entry], inherited), None, "{entry} in {inherited}");
        }
    }
}
