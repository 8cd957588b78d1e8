//! The tables that other tools export.

use super::*;

fn run_with(objective: &str, sheet: &str) -> (Project, Outcome) {
    run_problem_from(PROBLEM, sheet, &format!("--warm-start-objective {objective}"))
}

#[test]
fn optunas_value_is_found_under_each_of_its_names() {
    for header in [
        ",number,value_loss,params_layers,params_rate,params_solver,state",
        ",number,value,params,params,params,state\n,,,layers,rate,solver,",
    ] {
        let (project, outcome) = run_from(format!("{header}\n0,0,0.5,3.0,0.01,sgd,COMPLETE\n"));
        outcome.succeeds().never_says("warning");
        assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5"]);
    }
}

#[test]
fn one_of_a_studys_several_objectives_must_be_chosen() {
    let sheet = "number,values_0,values_1,params_layers,params_rate,params_solver,system_attrs_constraints,state
0,0.5,70,3,0.01,sgd,\"(1.0,)\",COMPLETE
";
    run_from(sheet).1.exits(2).says("--warm-start-objective: perhaps `values_0` or `values_1`");
    run_with("values_2", sheet).1.exits(2).says("no column `values_2`").says("`values_1`");
    let (project, outcome) = run_with("values_1", sheet);
    outcome.succeeds().says("broke the constraints in `system_attrs_constraints`");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 70"]);
}

#[test]
fn a_trial_that_ctrl_c_ended_is_no_failure() {
    let (project, outcome) = run_from(
        "number,value,datetime_start,datetime_complete,params_layers,params_rate,params_solver,state
0,0.5,2026-01-05 10:00:00.000100,2026-01-05 10:01:00.000100,1,0.01,sgd,COMPLETE
1,,2026-01-05 10:01:00.004000,2026-01-05 10:01:09.000000,2,0.01,sgd,FAIL
2,,2026-01-05 10:01:09.003000,2026-01-05 10:01:30.000000,3,0.01,sgd,FAIL
3,0.4,2026-01-05 10:01:38.000000,2026-01-05 10:02:38.000000,4,0.01,sgd,COMPLETE
4,,2026-01-05 10:02:38.002000,2026-01-05 10:02:50.000000,5,0.01,sgd,FAIL
",
    );
    outcome.succeeds().says("as on Ctrl-C (line 4, 6)");
    let expected = ["0.01 1 sgd ok 0.5", "0.01 2 sgd failed ", "0.01 4 sgd ok 0.4"];
    assert_eq!(imported(&project.log()), expected);

    let without_times = "value,params_layers,params_rate,params_solver,state\n\
                         ,1,1,sgd,FAIL\n1,2,1,sgd,COMPLETE\n,3,1,sgd,FAIL\n";
    let (project, _) = run_from(without_times);
    assert_eq!(imported(&project.log()), ["1 1 sgd failed ", "1 2 sgd ok 1"]);
}

#[test]
fn an_empty_cell_is_an_inactive_parameter_or_none() {
    let problem = r#"
        [parameters]
        model = { choices = ["svm", "tree"] }
        C = { min = 0.1, max = 10, when = "model == 'svm'" }
        depth = { choices = ["None", "3", "5"], when = "model == 'tree'" }
        [evaluator]
        command = "echo 9"
        [run]
        n_par = 1
        max_evaluations = 1
        warm_start = "earlier.csv""#;
    let sheet = "number,value,params_C,params_depth,params_model,state
0,1,2.5,,svm,COMPLETE
1,2,,3.0,tree,COMPLETE
2,3,,,tree,COMPLETE
3,4,500,5.0,tree,COMPLETE
4,5,,,svm,COMPLETE
";
    let (project, outcome) = run_problem_from(problem, sheet, "");
    outcome.succeeds().says("1 row with an empty parameter (line 6)");
    let log = project.log();
    assert_eq!(column(&log[..4], "param_C"), ["2.5", "", "", ""]);
    assert_eq!(column(&log[..4], "param_depth"), ["", "3", "None", "5"]);

    project.run(&format!("--out again --warm-start {RUN}")).succeeds().says("5 results");
    assert_eq!(column(&project.log_of("again")[..5], "param_C"), column(&log, "param_C"));
}

#[test]
fn ray_tunes_trials_count_only_if_they_ran_to_the_end() {
    let sheet =
        ",loss,rate,done,training_iteration,trial_id,config/train/rate,config/layers,config/solver
0,0.5,0.0001,True,9,a_0,0.01,1,sgd
1,0.1,0.0001,True,3,a_1,0.01,2,sgd
2,0.2,0.0001,False,9,a_2,0.01,3,sgd
3,,,,,a_3,0.01,4,sgd
";
    let (project, outcome) = run_with("loss", sheet);
    outcome.succeeds().says("ended before the longest (line 3)").says("with no result (line 5)");
    // Ray Tune sets `done` when it stops a trial, and not when the function returns.
    assert_eq!(imported(&project.log()), ["0.01 1 sgd ok 0.5", "0.01 3 sgd ok 0.2"]);

    let epochs_are_tuned = "loss,done,training_iteration,config/rate,config/layers,config/solver\n\
                            0.5,False,1,1,1,sgd\n0.4,False,2,1,2,sgd\n";
    let (project, outcome) = run_with("loss", epochs_are_tuned);
    outcome.succeeds().never_says("warning");
    assert_eq!(imported(&project.log()), ["1 1 sgd ok 0.5", "1 2 sgd ok 0.4"]);
}

#[test]
fn the_last_value_of_a_run_that_weights_and_biases_lost_is_no_result() {
    let sheet = r#""Name","State","Notes","Runtime","rate","layers","solver","val/loss"
"a-1","crashed","-","3","0.01","1","sgd","0.1"
"a-2","killed","-","3","0.01","2","sgd","0.1"
"a-3","failed","-","3","0.01","3","sgd","0.1"
"a-4","finished","-","3","0.01","4","sgd",""
"a-5","finished","two
lines","31","0.01","5","sgd","0.5""#;
    let problem = format!("{PROBLEM}warm_start_objective = 'val/loss'");
    let (project, outcome) = run_problem_from(&problem, sheet, "");
    outcome.succeeds().says("unfinished trials (line 2, 3)").says("no result (line 5)");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd failed ", "0.01 5 sgd ok 0.5"]);
}

#[test]
fn scikit_learns_score_can_be_turned_into_a_loss() {
    let sheet = r#",mean_fit_time,param_net__rate,param_net__layers,param_solver,params,split0_test_score,mean_test_score,rank_test_score
0,0.1,0.01,3,sgd,"{'net__rate': 0.01, 'solver': 'sgd'}",-0.4,-0.5,1
1,0.1,0.02,4,sgd,"{'net__rate': 0.02, 'solver': 'sgd'}",,,2
"#;
    run_from(sheet).1.exits(2).says("perhaps `mean_test_score`;");
    run_with("mean_test_score", sheet).1.succeeds().says("a higher `mean_test_score` is better");
    let (project, outcome) = run_with("-mean_test_score", sheet);
    outcome.succeeds().never_says("warning");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5", "0.02 4 sgd failed "]);
}

#[test]
fn dakotas_tabular_data_is_read() {
    let (project, outcome) = run_from(
        "%eval_id interface      rate  layers  solver   obj_fn nln_ineq_con_1 \n\
         1            NO_ID      0.01       3     sgd  5.0e-01           0.26 \n\
         2            NO_ID      0.02       4     sgd      nan           0.26 \n",
    );
    outcome.succeeds().says("broke the constraints in `nln_ineq_con_1`");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5", "0.02 4 sgd failed "]);
}

#[test]
fn a_column_without_a_table_is_an_error() {
    let project = Project::new(PROBLEM.replace("warm_start", "# warm_start"));
    project.run("--warm-start-objective loss").exits(2).says("no `warm_start`");
}
