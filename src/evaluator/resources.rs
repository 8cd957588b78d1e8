//! Each evaluator's share of the machine's cores.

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

/// The variables that keep Open MPI from binding the ranks of every evaluation to the same first
/// cores. There are none unless the command's `sources` start MPI and leave the placing to it.
pub fn unbound_ranks(sources: &str) -> Vec<(String, String)> {
    /// Up to Open MPI 4, and from 5 on.
    const BINDING: [&str; 2] =
        ["OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"];
    const PLACING: [&str; 7] =
        ["-bind-to", ":pe=", "-cpu-set", "-cpu-list", "-cpus-per-", "rankfile", "binding_policy"];
    let sources = sources.to_lowercase();
    let starts_mpi = sources.contains("mpirun") || sources.contains("mpiexec");
    let is_placed = PLACING.iter().any(|option| sources.contains(option))
        || BINDING.iter().any(|name| std::env::var_os(name).is_some());
    if !starts_mpi || is_placed {
        return Vec::new();
    }
    BINDING.map(|name| (name.to_owned(), "none".to_owned())).into()
}
