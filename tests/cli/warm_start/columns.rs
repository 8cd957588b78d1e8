//! Which column a parameter is read from, and what an odd cell in it means.

use super::*;

#[test]
fn a_column_goes_to_the_parameter_that_it_fits_best() {
    let (lr, head) =
        ("lr = { min = 0, max = 1, default = 0.9 }", "'head.lr' = { min = 0, max = 1 }");
    for name in ["param_head.lr", "config/head/lr", "param_net__head__lr", "params.head.lr"] {
        for parameters in [format!("{lr}\n{head}"), format!("{head}\n{lr}")] {
            let table = Imported::of(&parameters, "", &format!("{name},loss\n0.25,3\n"));
            assert_eq!(table.cells("param_lr param_head.lr"), ["0.9 0.25"], "{name}");
        }
    }
    let cases = "c = { min = 0, max = 9, default = 1 }\nC = { min = 0, max = 9 }";
    assert_eq!(Imported::of(cases, "", "C,loss\n5,3\n").cells("param_c param_C"), ["1 5"]);
}

#[test]
fn a_new_parameter_is_not_read_from_a_tools_own_column() {
    for name in ["number", "value"] {
        let parameters = format!("x.values = [4]\n{name} = {{ min = 0, max = 9, default = 7 }}");
        let sheet = "number,value,loss,params_x,state\n2,3,3,4,COMPLETE\n";
        assert_eq!(Imported::of(&parameters, "", sheet).cells(&format!("param_{name}")), ["7"]);
    }
}

#[test]
fn a_parameter_of_an_earlier_run_is_not_renamed_without_a_word() {
    let sheet = "id,iteration,status,loss,param_head.x,phase\n1,1,ok,3,0.5,design\n";
    Imported::of(X, "", sheet).outcome.says("warning").says("read from `param_head.x`");
}

#[test]
fn a_word_among_numbers_is_outside_the_range_in_a_programs_table() {
    for header in ["param_x,params,loss", "params_x,number,loss", "params.x,run_id,loss"] {
        let table = Imported::of(X, "", &format!("{header}\nscale,1,2\n0.5,2,3\nNone,3,4\n"));
        assert_eq!(table.cells("param_x objective"), ["0.5 3"]);
        table.outcome.says("2 rows outside the parameters' bounds");
    }
}

#[test]
fn a_parameter_that_a_grid_does_not_set_is_not_none() {
    let sheet = "param_x,param_kind,params,loss\n\
                 0.1,,\"{'x': 0.1, 'kind': None}\",1\n0.2,,{'x': 0.2},2\n";
    let read = |kind: &str| Imported::of(&format!("{X}\nkind = {kind}"), "", sheet);
    let table = read("{ choices = ['sqrt', 'None'], default = 'sqrt' }");
    assert_eq!(table.cells("param_x param_kind"), ["0.1 None", "0.2 sqrt"]);
    table.outcome.says("where `kind` is empty, it is taken to have been sqrt (line 3)");

    let table = read("{ choices = ['sqrt', 'None'] }");
    assert_eq!(table.cells("param_x param_kind"), ["0.1 None"]);
    table.outcome.says("with an empty parameter (line 3)");

    assert_eq!(read("{ value = 'sqrt' }").cells("param_x param_kind"), ["0.2 sqrt"]);
}

#[test]
fn mlflows_runs_are_read_with_their_metrics() {
    let sheet = "run_id,status,metrics.loss,metrics.size,params.x,tags.mlflow.user\n\
                 a,FINISHED,3,70,0.5,me\nb,KILLED,1,80,0.6,me\nc,FAILED,,,0.7,me\n";
    let table = Imported::of(X, "metrics.size = {}", sheet);
    assert_eq!(
        table.cells("status objective param_x metric_size"),
        ["ok 3 0.5 70", "failed  0.7 "]
    );
    table.outcome.says("2 results (1 failed)").says("unfinished trials (line 3)");
}

#[test]
fn dakotas_columns_are_known_by_their_place() {
    for (header, lead) in [("%eval_id interface", "1 NO_ID"), ("%", "")] {
        let sheet = format!("{header} x depth loss stress\n{lead} 0.5 4 3 36\n");
        let outcome = Imported::of(X, "", &sheet).outcome;
        outcome.says("broke the constraints in `stress`").says("measured with `depth = 4`");
        Imported::of(X, "metrics.stress = {}", &sheet).outcome.never_says("broke");
    }
}
