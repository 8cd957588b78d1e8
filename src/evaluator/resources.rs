//! Each evaluator's share of the machine: its devices and its threads.

use crate::error::{Error, Result};

pub const DEVICES_VARIABLE: &str = "CUDA_VISIBLE_DEVICES";

/// The sizes of the usual thread pools, each of which takes every core unless it is told otherwise.
pub const THREAD_VARIABLES: [&str; 9] = [
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
];

/// The cores that this process may use, within its affinity mask and its container's quota.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The entries of `gpus` as CUDA names them, where prosrs itself may use only the `inherited` ones.
///
/// CUDA does not nest these lists: a child's value counts from the machine's first device. So
/// entries that are not all in the inherited list are taken as positions in it.
pub fn devices(gpus: &[String], inherited: Option<&str>) -> Result<Vec<String>> {
    let Some(inherited) = inherited else { return Ok(gpus.to_vec()) };
    let allowed: Vec<&str> = names(inherited).collect();
    if gpus.iter().flat_map(|entry| names(entry)).all(|name| allowed.contains(&name)) {
        return Ok(gpus.to_vec());
    }
    let at_position = |name: &str| {
        name.parse().ok().and_then(|position: usize| allowed.get(position).copied()).ok_or_else(
            || {
                let remedy = match allowed.len() {
                    0 => format!("ask your scheduler for a device, or unset {DEVICES_VARIABLE}"),
                    count => format!(
                        "list only those devices, or their positions from 0 to {}",
                        count - 1
                    ),
                };
                Error::input(format!(
                "`gpus` has {name}, but prosrs was started with {DEVICES_VARIABLE}=\"{inherited}\""
            ))
            .remedy(remedy)
            },
        )
    };
    let translate =
        |entry: &String| Ok(names(entry).map(at_position).collect::<Result<Vec<_>>>()?.join(","));
    gpus.iter().map(translate).collect()
}

/// CUDA reads a list up to its first invalid name, so "-1" and "" both mean no device.
fn names(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(str::trim).take_while(|name| !name.is_empty() && !name.starts_with('-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(gpus: &[&str], inherited: &str) -> Option<String> {
        let gpus: Vec<String> = gpus.iter().map(|&entry| entry.to_owned()).collect();
        devices(&gpus, Some(inherited)).ok().map(|entries| entries.join(" "))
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
