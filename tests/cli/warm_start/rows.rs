//! Rows that are not each one evaluation: the steps of a curve, and copies.

use super::*;

const CURVES: &str = "trial_id,epoch,x,loss,size
1,1,0.1,9,10
2,1,0.2,8,20
1,2,0.1,1,11
2,2,0.2,6,21
3,1,0.3,0,30
1,3,0.1,5,12
2,3,0.2,4,22
";

#[test]
fn a_row_for_each_epoch_makes_one_result_for_each_trial() {
    let (header, rows) = CURVES.split_once('\n').unwrap();
    let backwards = String::from_iter(rows.lines().rev().map(|row| format!("{row}\n")));
    let without_ids = CURVES.lines().map(|row| format!("{}\n", row.split_once(',').unwrap().1));
    for sheet in [
        CURVES.to_owned(),
        format!("{header}\n{backwards}"),
        without_ids.collect(),
        CURVES.replace(",x,", ",config_x,"),
        CURVES.replace("epoch,x", "training_iteration,config/x"),
        format!("{CURVES}1,4,0.1,,\n"),
    ] {
        let table = Imported::of(X, "", &sheet);
        let mut results = table.cells("param_x objective");
        results.sort();
        assert_eq!(results, ["0.1 5", "0.2 4"], "{sheet}");
        table.outcome.says("make 3 trials").says("1 row of trials that ended before the longest");
    }
}

#[test]
fn a_curve_is_read_as_pick_says() {
    for (pick, expected) in
        [("last", ["5 12", "4 22"]), ("min", ["1 11", "4 22"]), ("mean", ["5 12", "6 22"])]
    {
        let table = Imported::of(X, &format!("pick = '{pick}'\nmetrics.size = {{}}"), CURVES);
        assert_eq!(table.cells("objective metric_size"), expected, "{pick}");
    }
}

#[test]
fn repeats_are_not_taken_for_steps() {
    for sheet in [
        "epoch,x,loss\n12,0.1,1\n17,0.1,2\n9,0.2,3\n30,0.2,4\n",
        "iteration,x,loss\n1,0.1,1\n2,0.1,2\n1,0.2,3\n2,0.2,4\n",
        "epoch,x,loss\n1,0.1,9\n2,0.1,1\n1,0.1,9\n2,0.1,2\n1,0.2,9\n1,0.2,9\n2,0.2,3\n2,0.2,4\n",
    ] {
        assert_eq!(Imported::of(X, "", sheet).cells("objective"), ["1", "2", "3", "4"], "{sheet}");
    }
    let unknown_step = Imported::of(X, "", "trial_id,trees,x,loss\n1,10,0.1,2\n1,20,0.1,1\n");
    unknown_step.outcome.says("rows that share a `trial_id` are taken as repeats (line 2, 3)");
}

#[test]
fn a_row_that_comes_twice_counts_once_and_a_tie_twice() {
    let ties = "x,loss\n0.1,1\n0.1,1\n";
    Imported::of(X, "", ties).outcome.says("2 results").never_says("warning");
    let twice = Imported::of(X, "", &format!("{ties}{ties}0.2,3\n"));
    assert_eq!(twice.cells("objective"), ["1", "1", "3"]);
    twice.outcome.says("2 rows that the table has already (line 5, 6)");

    let joined = ",number,loss,params_x\n0,0,1,0.1\n1,1,1,0.1\n2,0,1,0.1\n";
    Imported::of(X, "", joined).outcome.says("2 results").says("has already (line 4)");
}

#[test]
fn a_second_table_with_other_columns_is_refused() {
    let sheet = "number,value,params_rate,params_layers,params_solver\n0,1,1,2,sgd\n\
                 number,value,params_layers,params_rate,params_solver\n0,1,1,2,sgd\n";
    run_from(sheet).1.exits(2).says("another table begins here").says("line 3");
}

#[test]
fn a_point_to_try_is_not_passed_over_without_a_word() {
    let table = Imported::of(X, "", "x,loss\n0.1,\n0.1,\n0.2,\n0.2,5\n");
    table.outcome.says("1 point to try first").says("that another row has (line 3, 4)");
}

#[test]
fn seeds_of_unequal_length_are_neither_dropped_nor_spliced() {
    let sheet =
        "x,seed,epoch,loss\n0.1,1,1,0.01\n0.1,1,2,END\n0.1,2,1,0.8\n0.1,2,2,0.7\n0.1,2,3,0.6\n";
    let unlabelled = sheet.replace("seed", "note");
    for sheet in [sheet, &unlabelled] {
        let diverged = Imported::of(X, "", &sheet.replace("END", "nan"));
        assert_eq!(diverged.cells("status objective"), ["failed ", "ok 0.6"]);
        let short = Imported::of(X, "pick = 'min'", &sheet.replace("END", "0.02"));
        assert_eq!(short.cells("objective"), ["0.6"]);
        short.outcome.says("1 row of trials that ended before the longest (line 3)");
    }
    let side_by_side = "x,seed,epoch,loss\n0.1,1,1,0.01\n0.1,2,1,0.8\n0.1,2,2,0.7\n";
    assert_eq!(Imported::of(X, "pick = 'min'", side_by_side).cells("objective"), ["0.7"]);
    let unknown = Imported::of(X, "pick = 'min'", &side_by_side.replace("seed", "note"));
    assert!(unknown.log.is_empty());
    unknown.outcome.says("have a step more than once");
}

#[test]
fn a_crash_does_not_hide_that_a_parameter_sets_the_length() {
    let parameters = format!("{X}\nepochs = {{ type = 'int', min = 1, max = 20 }}");
    let sheet = "loss,training_iteration,trial_id,config/x,config/epochs\n\
                 0.5,10,a,0.1,10\n0.4,15,b,0.2,15\n0.1,5,c,0.3,5\n0.9,17,d,0.4,20\n";
    let table = Imported::of(&parameters, "", sheet);
    assert_eq!(table.cells("objective"), ["0.5", "0.4", "0.1"]);
    table.outcome.says("1 row of trials that ended before their set length (line 5)");
}

#[test]
fn an_id_whose_parameters_vary_is_no_trials() {
    let sheet = "run,iteration,x,loss\nA,1,0.1,5\nA,2,0.2,4\nA,3,0.3,1\nA,4,0.2,3\nA,5,0.6,7\n";
    for sheet in [sheet, &sheet.replace("iteration", "step")] {
        assert_eq!(Imported::of(X, "", sheet).cells("objective"), ["5", "4", "1", "3", "7"]);
    }
    let joined = "trial,iteration,x,loss\n0,1,0.1,9\n0,2,0.1,1\n0,1,0.2,9\n0,2,0.2,2\n";
    assert_eq!(Imported::of(X, "", joined).cells("objective"), ["1", "2"]);
}

#[test]
fn a_step_that_comes_twice_in_one_trial_makes_no_repeat() {
    let sheet = "trial_id,x,epoch,split,loss\n1,0.1,1,train,5\n1,0.1,1,val,6\n\
                 1,0.1,2,train,1\n1,0.1,2,val,7\n";
    let table = Imported::of(X, "", sheet);
    assert!(table.log.is_empty());
    table.outcome.says("have a step more than once (line 5); keep one row for each step");
    let folds = Imported::of(X, "", &sheet.replace("split", "fold"));
    assert_eq!(folds.cells("objective"), ["1", "7"]);
    folds.outcome.never_says("warning");
    let without_id = Imported::of(X, "", &sheet.replace("trial_id", "note"));
    without_id.outcome.says("share their `epoch` are taken as repeats (line 4, 5)");
}
