//! `prosrs best` and `prosrs confirm`.

use nix::sys::signal::Signal;

use crate::support::*;

/// Three choices whose results are `script`'s, each evaluated once.
fn three_choices(script: &str, strategy: &str) -> Project {
    let project =
        Project::new(format!("parameters.x.choices = [1, 2, 3]\n[evaluator]\n{}", shell(script)));
    project
        .run(&format!("--n-par 3 --max-evaluations 3 --seed 1 --strategy {strategy}"))
        .succeeds();
    project
}

#[test]
fn a_race_unmasks_a_lucky_point() {
    for strategy in ["paper", "adaptive"] {
        let script = "[ {id} -le 3 ] && [ {x} = 3 ] && echo 0 || echo {x}.0{seed}";
        let project = three_choices(script, strategy);
        let answer =
            project.prosrs("confirm runs/problem --repeats 8 --json").finish().succeeds().json();
        assert_eq!((&answer["parameters"]["x"], &answer["repeats"]), (&1.into(), &9.into()));
        assert!(answer["standard_error"].as_f64().unwrap() < 0.5);
        let log = project.log();
        assert_eq!(column(&log[3..], "phase"), ["repeat"; 24]);
        assert_eq!(distinct(column(&log, "seed")), 27);

        let best = project.prosrs("best runs/problem --top 3 --json").finish().succeeds().json();
        assert_eq!(best["objective"], answer["objective"]);
        assert_eq!(best["leaders"].as_array().unwrap().len(), 3);
        project.resume("").succeeds().never_says("warning");
        assert_eq!(project.log().len(), 27);
    }
}

#[test]
fn leaders_that_cannot_be_told_apart_are_said_to_be() {
    let project = three_choices("echo >> calls{x}; echo $(($(wc -l < calls{x}) % 2))", "adaptive");
    project.prosrs("confirm runs/problem").finish().succeeds().prints("cannot be told apart");
}

#[test]
fn an_interrupted_race_is_finished_and_not_begun_again() {
    for budget in ["max_evaluations = 4", "max_iterations = 2", "max_evaluations = 40\ntarget = 2"]
    {
        let project = Project::new(problem(&shell(&gated(6)), &format!("n_par = 2\n{budget}")));
        project.run("").succeeds();
        let searched = project.log().len();
        let running = project.prosrs("confirm runs/problem --top 2 --repeats 3").spawn();
        project.wait_for_lines(LOG, 7);
        running.signal(Signal::SIGTERM);
        running.finish().exits(143).says("prosrs confirm runs/problem --top 2 --repeats 3");
        project.write("go", "");
        project.prosrs("confirm runs/problem --top 2 --repeats 3").finish().succeeds();
        assert_eq!(project.log().len(), searched + 6, "{budget}");
    }
}

#[test]
fn a_far_worse_point_that_was_evaluated_once_is_no_rival() {
    let project = three_choices("echo {x}00.0{seed}", "paper");
    project.prosrs("confirm --top 1").finish().succeeds();
    let page = project.prosrs("report --output -").finish().succeeds().prints("is ahead of");
    assert!(!page.stdout.contains("within two standard errors"));
}

#[test]
fn without_an_evaluator_the_repeats_are_printed_to_be_told() {
    let project = Project::new("parameters.x.choices = [1, 2]");
    project.prosrs("ask -n 2").finish().succeeds();
    let tell = |lines: &str| project.prosrs("tell").stdin(lines).finish().succeeds();
    tell("{\"id\": 1, \"objective\": 1}\n{\"id\": 2, \"objective\": 5}");
    let asked = project.prosrs("confirm --top 1 --repeats 2").finish().succeeds();
    let ids =
        asked.stdout.lines().map(|line| line.parse::<serde_json::Value>().unwrap()["id"].clone());
    assert_eq!(Vec::from_iter(ids), [3, 4]);
    tell("{\"id\": 3, \"objective\": 1.5}\n{\"id\": 4, \"objective\": 2.5}");
    let answer = project.prosrs("best --json").finish().succeeds().json();
    assert_eq!([&answer["id"], &answer["repeats"]], [1, 3]);
    assert!(number(&answer["objective"]) == 2.0 && number(&answer["standard_error"]) > 0.0);
}
