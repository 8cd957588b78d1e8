//! Warm starts where the table, the problem or both are over instances.

use super::*;

const INSTANCES: &str = "[instances]\nnames = ['a', '=b', 'c']\ntest.names = ['t']";
const HEADER: &str = "id,iteration,status,objective,instance,param_x,seed,phase,seconds\n";

/// `tables` follow `[parameters]`, and the warm start is `earlier`, a file or a run.
fn ask(project: &Project, tables: &str) -> Imported {
    project.write("problem.toml", format!("[parameters]\n{X}\n{tables}"));
    let outcome = project.prosrs("ask -n 8 --n-par 8 --warm-start earlier").finish().succeeds();
    Imported { log: project.log(), outcome }
}

fn from_table(tables: &str, sheet: &str) -> Imported {
    let project = Project::empty();
    project.write("earlier", sheet);
    let table = ask(&project, tables);
    project.prosrs("ask -n 1").finish().succeeds().never_says("warning");
    table
}

#[test]
fn rows_are_imported_on_their_instances() {
    let rows = "1,1,ok,1,a,0.1,7,design,3\n2,1,ok,1000,'=b,0.1,,design,3\n\
                3,1,timeout,,a,0.2,7,design,2.5\n4,1,ok,5,z,0.2,9,design,3\n\
                5,1,failed,,,0.3,1,design,3\n6,2,ok,2,t,0.1,4,test,3\n7,2,ok,0,c,0.1,5,repeat,3\n";
    let table = from_table(INSTANCES, &format!("{HEADER}{rows}"));
    assert_eq!(
        table.cells("instance status objective seed seconds"),
        ["a ok 1 7 ", "'=b ok 1000  ", "a timeout  7 2.5", "c ok 0 5 "]
    );
    let outcome = table.outcome.says("1 row on instances that are not among this problem's");
    outcome.says("could not be prepared (line 6)").says("on test instances (line 7)");

    let geometric = INSTANCES.replace("test", "aggregate = 'geometric_mean'\ntest");
    let table = from_table(&geometric, "x,instance,objective\n0.1,a,2\n0.1,c,0\n0.2,,3\n");
    assert_eq!(table.cells("instance status"), ["a ok", "c failed"]);
    table.outcome.says("1 row with no instance (line 4)");
}

#[test]
fn a_table_without_instances_gives_its_best_points_to_try() {
    let rows = String::from_iter((1..=9).map(|k| format!("0.{k},{}\n", 10 - k)));
    let table = from_table(INSTANCES, &format!("x,objective\n{rows}"));
    assert!(table.log.is_empty());
    let outcome = table.outcome.says("its best 5 points will be tried first").never_says("warning");
    let asked = |k: &i32| outcome.stdout.contains(&format!("\"x\":0.{k}}}"));
    assert_eq!(Vec::from_iter((1..=9).filter(asked)), [5, 6, 7, 8, 9], "{}", outcome.stdout);
}

#[test]
fn instances_are_not_taken_for_repeats() {
    let sheet = "x,instance,objective\n0.1,a,1\n0.1,a,3\n0.1,b,1000\n0.1,never,nan\n0.2,a,0.5\n\
                 0.3,a,1\n0.3,b,nan\n";
    let table = from_table("", sheet);
    assert_eq!(table.cells("param_x status objective"), ["0.1 ok 501", "0.3 failed "]);
    let outcome = table.outcome.says("its mean over the table's 2 on which any has succeeded");
    outcome.says("1 row of points that have not met every instance (line 6)");

    let only_one = from_table("", "x,instance,objective\n0.1,large,1\n0.1,large,3\n");
    assert_eq!(only_one.cells("objective"), ["1", "3"]);
}

#[test]
fn a_run_over_instances_is_totalled_by_its_own_rules() {
    let project = Project::empty();
    let rules = "aggregate = 'geometric_mean'\nfailure_value = 100\n\
                 [evaluator]\ncommand = 'solve {x}'\ntimeout = '10s'";
    project.write("earlier/problem.toml", format!("[parameters]\n{X}\n{INSTANCES}\n{rules}"));
    let rows = "1,1,ok,1,a,0.1,7,design,1\n2,1,timeout,,c,0.1,8,design,10\n\
                3,1,ok,1,a,0.2,7,design,1\n4,1,timeout,,c,0.2,8,design,2\n5,2,ok,9,t,0.1,4,test,9\n";
    project.write("earlier/evaluations.csv", format!("{HEADER}{rows}"));
    let table = ask(&project, "");
    assert_eq!(table.cells("param_x"), ["0.1"]);
    assert!((table.log[0].number("objective") - 10.0).abs() < 1e-9);
}
