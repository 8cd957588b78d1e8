//! `prosrs best`.

use crate::support::*;

fn on_run(project: &Project, command: &str) -> Outcome {
    project.prosrs(command).arg(RUN).finish()
}

#[test]
fn it_lists_as_many_leaders_as_there_are_in_order() {
    for (goal, order, extreme) in
        [("minimize", [1, 2, 3, 4], "Lowest"), ("maximize", [4, 3, 2, 1], "Highest")]
    {
        let project = Project::new(format!(
            "parameters.n.values = [1, 2, 3, 4]
             objective = {{ goal = '{goal}', noisy = false }}
             evaluator.command = 'echo {{n}}'"
        ));
        project.run("--max-evaluations 9").succeeds();
        for top in [1, 3, 99] {
            let answer = on_run(&project, &format!("best --json --top {top}")).succeeds().json();
            let leaders = answer["leaders"].as_array().unwrap().iter();
            let values: Vec<_> = leaders.map(|leader| leader["parameters"]["n"].clone()).collect();
            assert_eq!(values, order[..top.min(4)]);
        }
        let text = on_run(&project, "best --top 2").succeeds().prints("Leaders:");
        text.prints(&format!("{extreme} single observation: {}", order[0]));
        on_run(&project, "best --top 0").exits(2).says("--top");
    }
}

#[test]
fn there_is_nothing_to_list_or_confirm_before_a_success() {
    let project = Project::new(problem(&shell("exit 1 # {x}"), "max_evaluations = 1"));
    project.run("").exits(1);
    for command in ["best", "confirm"] {
        on_run(&project, command).exits(1).says("no evaluation has succeeded");
    }
    assert_eq!(project.log().len(), 1);
}
