//! A table whose writer died, or is still at work.

use super::*;

#[test]
fn a_row_that_is_cut_anywhere_is_read_whole_or_reported() {
    let problem = "parameters.x = { min = 0, max = 1 }\nrun.max_evaluations = 1\n\
                   run.warm_start = 'earlier.csv'";
    for (header, row, objective) in [
        (
            "id,iteration,status,objective,param_x,seed,phase,zoom,attempts,started,seconds,message",
            "1,1,ok,12.5,0.25,7,design,0,1,,2,",
            "objective",
        ),
        ("number,value,params_x,state", "0,12.5,0.25,COMPLETE", "value"),
        ("loss,config/x", "12.5,0.25", "loss"),
        ("%eval_id x f ", "1 0.25 12.5 ", "f"),
        (r#""Name","State","Runtime","x","f""#, r#""a","finished","3","0.25","12.5""#, "f"),
    ] {
        for end in 1..=row.len() {
            let project =
                Project::new(format!("{problem}\nrun.warm_start_objective = '{objective}'"));
            project.write("earlier.csv", format!("{header}\n{}", &row[..end]));
            let outcome = project.prosrs("ask --config problem.toml").finish().succeeds();
            match &project.log()[..] {
                // A lone quote is an empty row.
                [] if &row[..end] == "\"" => {}
                [] => drop(outcome.says("cut short (line 2)")),
                [whole] => assert_eq!((&whole["param_x"], &whole["objective"]), ("0.25", "12.5")),
                more => panic!("{more:?}"),
            }
        }
    }
}

#[test]
fn a_torn_row_of_a_log_is_known_after_an_editor_has_ended_its_line() {
    let (project, outcome) = run_from(
        "id,iteration,status,objective,param_layers,param_solver,param_rate,seed,phase,message\n\
         1,1,ok,0.5,3,sgd,0.01,7,design\n2,1,ok,0.7,3,sgd,0.2\n",
    );
    outcome.succeeds().says("1 row that may have been cut short (line 3)");
    assert_eq!(imported(&project.log()), ["0.01 3 sgd ok 0.5"]);
}
