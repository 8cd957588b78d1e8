//! Which epoch each number comes from, also where a script resumes from its own checkpoint.

use crate::support::*;

const BY_BEST_LOSS: &str = r"[objective]
    regex = 'loss=(\S+)'
    pick = 'min'
    metrics.recall = { regex = 'recall=(\S+)' }";

/// Runs one evaluation, with two retries.
fn evaluate(script: &str, tables: &str) -> (Project, Outcome) {
    let evaluator = shell(script) + "\nretries = 2";
    let project = Project::new(problem(&evaluator, &format!("max_evaluations = 1\n{tables}")));
    let outcome = project.run("").succeeds();
    (project, outcome)
}

/// Four epochs, of which the second has the least loss. In `epoch`, `$l` is the loss and `$e` the number.
fn training(before: &str, epoch: &str, after: &str) -> String {
    format!("{before}\ne=0; for l in 5 3 4 6; do e=$((e + 1)); {epoch}; done\n{after}")
}

#[test]
fn a_metric_comes_from_the_epoch_that_the_objective_picks() {
    for (before, epoch, after) in [
        ("", "echo loss=$l recall=$e", ""),
        ("echo recall=0", "echo recall=$e loss=$l", "echo test recall=9"),
        ("", "echo loss=$l; echo recall=$e", ""),
        ("", "echo recall=$e; echo loss=$l", ""),
        ("", "echo loss=$l; echo recall=$e", "echo test recall=9"),
        ("", "echo loss=$l; echo recall=$e", "echo best loss=3"),
        ("", "echo recall=0; echo recall=$e; echo loss=$l", ""),
        ("", "echo loss=$l; [ $e = 1 -o $e = 3 ] || echo recall=$e", ""),
        ("", "printf 'loss=%s recall=%s ' $l $e", ""),
        ("", "echo loss=$l", "echo recall=9; echo recall=2"),
    ] {
        let (project, outcome) = evaluate(&training(before, epoch, after), BY_BEST_LOSS);
        let row = &project.log()[0];
        assert_eq!([&row["objective"], &row["metric_recall"]], ["3", "2"], "{epoch} {after}");
        outcome.never_says("last match");
    }
}

#[test]
fn so_does_another_objective_and_a_metric_in_another_place() {
    let tables = r"[objectives]
        size = {}
        loss = { pick = 'min' }
        [objective.metrics]
        recall = { regex = 'recall=(\S+)', file = '{dir}/log' }
        latest = { key = 'size', pick = 'last' }";
    let epoch = r#"echo '{"loss":' $l ', "size":' $e '}'; echo recall=$e >> {dir}/log"#;
    let row = &evaluate(&training("", epoch, ""), tables).0.log()[0];
    assert_eq!(
        ["objective_size", "metric_recall", "metric_latest"].map(|it| &row[it]),
        ["2", "2", "4"]
    );
}

#[test]
fn a_metric_that_the_picked_epoch_lacks_is_not_taken_from_another_without_a_word() {
    let sparse = training("", "echo loss=$l; [ $e = 2 ] || echo recall=$e", "");
    evaluate(&sparse, BY_BEST_LOSS).1.says("metric `recall` is read from its last match");
    let folds = training("", "echo loss=$l recall=$e", "");
    evaluate(&folds, &BY_BEST_LOSS.replace("min", "mean")).1.says("a `pick` of its own");
    let diverged = training("", "echo loss=$l recall=$(echo $e | sed s/2/nan/)", "");
    assert_eq!(&evaluate(&diverged, BY_BEST_LOSS).0.log()[0]["metric_recall"], "");
}

/// Six epochs, of which the second is the best. It dies after each of the epochs in `deaths`, once,
/// and saves its checkpoint in every epoch that is a multiple of `interval`.
fn resuming(epoch: &str, deaths: &str, interval: u32) -> String {
    format!(
        "e=$(cat {{dir}}/checkpoint 2> /dev/null || echo 0)
        while [ $e -lt 6 ]; do
            e=$((e + 1)); l=$(((e - 2) * (e - 2) + 1)); {epoch}
            [ $((e % {interval})) != 0 ] || echo $e > {{dir}}/checkpoint
            case '{deaths}' in *$e*) ! mkdir {{dir}}/died$e 2> /dev/null || exit 75;; esac
        done"
    )
}

fn stored_steps(project: &Project) -> Vec<String> {
    crate::early_stopping::steps_of(project, 1)
}

const WHOLE_CURVE: [&str; 6] = ["1,2", "2,1", "3,2", "4,5", "5,10", "6,17"];

#[test]
fn a_script_that_resumes_keeps_its_best_epoch_and_its_steps() {
    let tables = format!("{BY_BEST_LOSS}\n[early_stopping]\nsteps = 6");
    for (epoch, deaths, interval) in [
        ("echo epoch $e loss=$l recall=$e", "3", 1),
        ("echo Epoch $e/6; echo recall=$e; echo loss=$l", "3 5", 2),
        ("echo epoch $((e - 1)) loss=$l recall=$e", "1 4", 1),
        ("echo epoch $e loss=$l recall=$e", "6", 1),
        ("echo epoch $e loss=$l recall=$e", "3", 9),
    ] {
        let (project, outcome) = evaluate(&resuming(epoch, deaths, interval), &tables);
        let row = &project.log()[0];
        let cells = ["objective", "metric_recall", "steps"].map(|name| &row[name]);
        assert_eq!(cells, ["1", "2", "6"], "{epoch} {deaths}");
        assert_eq!(stored_steps(&project), WHOLE_CURVE, "{epoch} {deaths}");
        outcome.never_says("checkpoint");
    }
}

#[test]
fn a_mean_counts_a_fold_once_however_often_it_ran() {
    let tables = r"[objective]
        regex = '^(?<step>\d+),(\S+)'
        pick = 'mean'
        file = '{dir}/scores.csv'";
    let script = resuming("echo $e,$e >> {dir}/scores.csv", "3", 2);
    assert_eq!(evaluate(&script, tables).0.log()[0].number("objective"), 3.5);
}

#[test]
fn the_epochs_before_prosrs_was_killed_count_too() {
    let epoch = "echo epoch $e loss=$l; [ $e != 4 ] || [ -e go ] || sleep 600";
    let run = format!("max_evaluations = 1\n{BY_BEST_LOSS}");
    let project = Project::new(problem(&shell(&resuming(epoch, "", 1)), &run));
    let running = project.start("");
    project.wait_for_lines("runs/problem/evaluations/000001/stdout", 4);
    running.kill();
    project.write("go", "");
    assert_eq!(project.resume("--json").succeeds().json()["objective"], 1.0);
}

#[test]
fn a_worker_that_resumes_keeps_its_steps() {
    let epoch = r#"[ $e = 6 ] || { echo '{"id": 1, "step":' $e ', "value":' $l '}'; read -r _; }"#;
    let script = format!(
        r#"read -r _; {}; echo '{{"id": 1, "objective": 17}}'"#,
        resuming(epoch, "3", 2).replace("{dir}", ".")
    );
    let evaluator = shell(&script) + "\nretries = 1\nmode = 'persistent'";
    let project =
        Project::new(problem(&evaluator, "max_evaluations = 1\n[early_stopping]\nsteps = 6"));
    project.run("").succeeds();
    assert_eq!(stored_steps(&project), WHOLE_CURVE);
}

#[test]
fn an_attempt_that_starts_again_stands_alone() {
    let script = "[ -e tried ] || { touch tried; echo epoch 1 loss=0; exit 1; }
        echo epoch 1 loss=3; echo epoch 2 loss=2";
    let (project, outcome) = evaluate(script, BY_BEST_LOSS);
    assert_eq!(project.log()[0].number("objective"), 2.0);
    outcome.never_says("checkpoint");
}

#[test]
fn epochs_that_cannot_be_joined_are_warned_of() {
    let unnumbered = resuming("echo loss=$l", "3", 1);
    evaluate(&unnumbered, BY_BEST_LOSS).1.says("earlier attempt").says("print `epoch 8`");
    let flood = resuming("echo epoch $e loss=$l; yes | head -c 1000000", "3", 1);
    evaluate(&flood, BY_BEST_LOSS).1.says("raise max_output_bytes");
}
