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
