//! Run folders in each format that has been released. `tests/data/store-runs.sh` makes them.

use crate::support::*;

#[test]
fn a_killed_run_in_format_version_1_resumes_from_its_checkpoint() {
    for run in ["adaptive", "paper"] {
        let project = Project::empty();
        project.sh(r#"cp -R "$0"/* ."#).arg(repository("tests/data/version-1")).finish().succeeds();
        let before = project.log_of(run);
        let status = project.prosrs("status --json").arg(run).finish().succeeds().json();

        let outcome = project.prosrs("resume").arg(run).finish().succeeds();
        outcome.says("46 done, 2 under way").never_says("warning");
        let after = project.log_of(run);
        assert_eq!((&after[..46], after.len()), (&before[..], 60));
        let pending = &status["pending"][0];
        assert_eq!(pending["parameters"]["rate"].as_f64(), Some(after[46].number("param_rate")));
        // The seeds of a run must not change with the release that resumes it.
        assert_eq!(&after[46]["seed"], "661263186");
    }
}
