//! A run from start to finish: budgets, the log and the answer.

use crate::support::*;

#[test]
fn the_budget_is_exact() {
    let project = Project::new(problem(&shell("echo {x}"), "n_par = 4\nmax_evaluations = 10"));
    let answer = project.run("--json").succeeds().json();
    assert_eq!(answer["evaluations"], 10);
    assert_eq!(project.log().len(), 10);
}
