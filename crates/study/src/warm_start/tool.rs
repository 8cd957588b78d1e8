//! Which program wrote a table, and what that says of its columns.

use crate::sheet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Prosrs,
    Optuna,
    RayTune,
    WeightsAndBiases,
    ScikitLearn,
    Dakota,
    /// A person, or a program that is not known.
    Other,
}

/// What tools put before the name of a parameter.
pub const PARAMETER_PREFIXES: [&str; 4] = ["param_", "params_", "config/", "config."];

impl Tool {
    pub fn that_wrote(header: &[String]) -> Self {
        let has = |name: &str| sheet::column(header, name).is_some();
        let has_any = |start: &str| header.iter().any(|name| name.starts_with(start));
        if ["id", "iteration", "status", "phase"].into_iter().all(has) {
            Self::Prosrs
        } else if has_any("params_") && (has("number") || has("state")) {
            Self::Optuna
        } else if has_any("config/") || has_any("config.") && has("training_iteration") {
            Self::RayTune
        } else if has_any("param_") && (has_any("mean_test_") || has("params")) {
            Self::ScikitLearn
        } else if has("eval_id") {
            Self::Dakota
        } else if has("Name")
            && has("State")
            && ["Runtime", "Created", "Sweep"].into_iter().any(has)
        {
            Self::WeightsAndBiases
        } else {
            Self::Other
        }
    }

    /// Whether its tables are Python's, in which an empty cell may stand for `None`.
    pub fn writes_none_as_nothing(self) -> bool {
        matches!(self, Self::Optuna | Self::RayTune | Self::WeightsAndBiases | Self::ScikitLearn)
    }

    /// The column that says how far a trial got before the tool's scheduler ended it.
    pub fn progress_column(self) -> Option<&'static str> {
        match self {
            Self::RayTune => Some("training_iteration"),
            Self::ScikitLearn => Some("n_resources"),
            _ => None,
        }
    }

    /// Whether a column is the tool's own record-keeping, and so neither a setting nor a result.
    pub fn is_bookkeeping(self, column: &str) -> bool {
        let (names, prefixes) = match self {
            Self::Prosrs => (
                "id iteration status seed phase zoom attempts started seconds message steps \
                 last_value feasible",
                "",
            ),
            Self::Optuna => ("number duration", "datetime_ system_attrs_ distributions_"),
            Self::RayTune => (
                "done trial_id date timestamp pid hostname node_ip logdir training_iteration \
                 should_checkpoint checkpoint_dir_name warmup_time",
                "time_ timesteps_ iterations_ episodes_ experiment_",
            ),
            Self::WeightsAndBiases => {
                ("Name Notes User Tags Created Updated Runtime Sweep ID Group Hostname Commit", "_")
            }
            Self::ScikitLearn => {
                ("params iter n_resources", "split std_ rank_ mean_fit_ mean_score_")
            }
            Self::Dakota => ("eval_id interface", ""),
            Self::Other => ("", ""),
        };
        names.split_whitespace().any(|name| name == column)
            || prefixes.split_whitespace().any(|prefix| column.starts_with(prefix))
    }
}
