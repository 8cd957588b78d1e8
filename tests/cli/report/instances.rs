//! The page of a run over instances.

use std::fmt::Write;

use super::runs;
use crate::support::*;

/// A name that is markup, unless it is kept as text.
const ODD_NAME: &str = "<img src=x onerror=alert(1)>";

/// The loss is least at `x` = 0.3, times a size from 1 to 1000. Every point fails on `never`.
pub fn tuned(default: &str) -> Project {
    let worker = r#"while read -r line; do
        echo "$line" | awk -F '[:,{}]+' '{
            for (k = 1; k < NF; k++) field[$k] = $(k + 1)
            name = field["\"instance\""]; size = name ~ /^"[0-9]/ ? substr(name, 2) + 0 : 5
            if (name ~ /never/) printf "{\"id\": %d, \"error\": \"no such file\"}\n", field["\"id\""]
            else printf "{\"id\": %d, \"objective\": %g}\n", field["\"id\""], size * (1 + (field["\"x\""] - 0.3) ^ 2)
        }'; done"#;
    let project = Project::new(format!(
        "[parameters]\nx = {{ min = 0, max = 1{default} }}\n\
         [instances]\nnames = ['1', '10', '100', '1000', 'never', '{ODD_NAME}']\ntest.names = ['3', '300']\n\
         [objective]\nnoisy = false\n[evaluator]\nmode = 'persistent'\ncommand = ['sh', 'worker.sh']\n\
         [run]\nn_par = 2\nmax_evaluations = 60\nseed = 1\nschedule = 'batch'"
    ));
    project.write("worker.sh", worker);
    project.run("").succeeds();
    project
}

/// A run of `count` instances, whose log has these values of `x`, instances and results.
fn recorded(count: usize, rows: impl IntoIterator<Item = (f64, usize, Option<f64>)>) -> Project {
    let mut log = "id,iteration,status,objective,instance,param_x,".to_owned();
    log += "seed,phase,zoom,attempts,started,seconds,message\n";
    for (id, (x, instance, result)) in (1..).zip(rows) {
        let outcome = result.map_or("failed,".to_owned(), |value| format!("ok,{value}"));
        writeln!(log, "{id},0,{outcome},{instance},{x},1,imported,0,0,,,").unwrap();
    }
    let project = Project::empty();
    let problem = format!("[parameters]\nx = {{ min = 0, max = 1 }}\n[instances]\ncount = {count}");
    project.write(format!("{RUN}/problem.toml"), problem + "\n[run]\nseed = 1");
    project.write(LOG, log);
    project
}

fn section<'a>(page: &'a str, id: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("<section id=\"{id}\"")).unwrap();
    rest.split_once("</section>").unwrap().0
}

#[test]
fn the_answer_is_set_against_the_baseline_on_each_instance() {
    let page = runs::page(&tuned(", default = 0.9"));
    let instances = section(&page, "instances");
    assert!(instances.contains("on log scales") && instances.contains("<b>2</b> of 2 test"));
    assert!(instances.contains("300 (test): answer 30") && instances.contains("baseline 408"));
    assert!(section(&page, "answer").contains("The answer on 2 test instances"));
    let race = section(&page, "race");
    assert!(race.contains(">answer<") && race.contains(">baseline<") && race.contains("grade-0"));
    assert!(section(&page, "evaluations").contains("<button>instance</button>"));
    assert!(!page.contains(ODD_NAME) && page.contains("&lt;img src=x"));
}

#[test]
fn a_point_is_one_mark_at_its_aggregate() {
    let rows = (1..=6).flat_map(|k| {
        let x = f64::from(k) / 10.0;
        [(x, 0, Some(1.0 + x)), (x, 1, Some(1000.0 * (1.0 + x)))]
    });
    let page = runs::page(&recorded(2, rows));
    for id in ["convergence", "parameters"] {
        assert_eq!(section(&page, id).matches("data-id=").count(), 6, "{id}");
    }
    assert!(page.contains("<td>1</td><td>550.55</td><td>2</td><td>0.1</td>"));
    assert!(section(&page, "instances").contains("1 (training): 1100"));
    assert!(section(&page, "race").contains("grade-4\" data-tip=\"1600, rank 6 of 6"));
}

#[test]
fn the_race_tells_a_run_that_was_cut_short_from_a_failure() {
    let project = recorded(1, [(0.1, 0, Some(1.0)), (0.2, 0, None), (0.3, 0, None)]);
    let evaluator = "[evaluator]\ncommand = 'solve {x}'\ntimeout = '10s'\n[run]";
    project.edit(&format!("{RUN}/problem.toml"), "[run]", evaluator);
    project.edit(LOG, "failed,,0,0.2,1,imported,0,0,,", "timeout,,0,0.2,1,imported,0,0,,2");
    let page = runs::page(&project);
    assert!(page.contains("class=\"cut\" data-tip=\"cut after 2"));
    assert_eq!(section(&page, "race").matches("<td class=\"failed\"").count(), 1);
}

#[test]
fn no_parameter_is_blamed_for_an_instance_or_for_one_point() {
    let places = (1..=20).map(|k| f64::from(k) / 20.0);
    let successes = places.clone().map(|x| (x, 0, Some(x)));
    let unsolved = places.clone().take(5).map(|x| (x, 1, None));
    let page = runs::page(&recorded(9, successes.clone().chain(unsolved)));
    let failures = section(&page, "failures");
    assert!(!failures.contains("All have") && failures.contains("No point has succeeded on"));

    let of_one = (1..=6).flat_map(|instance| [(0.05, instance, Some(1.0)), (1.0, instance, None)]);
    assert!(!runs::page(&recorded(9, successes.clone().chain(of_one))).contains("All have"));
    let of_a_range = places.map(|x| (x, 1, (x < 0.78).then_some(x)));
    assert!(runs::page(&recorded(9, successes.chain(of_a_range))).contains("All have <b>x</b>"));
}

#[test]
fn ten_thousand_instances_fit_on_a_page_that_says_what_it_leaves_out() {
    let result = |x: f64, instance: usize| (x, instance, Some((1.0 + x) * (1 + instance) as f64));
    let complete = (0..10_000).map(|instance| result(0.0, instance));
    let others = (0..40_000).map(|k| result((1 + k / 10) as f64 / 4_000.0, k % 97));
    let page = runs::page(&recorded(10_000, complete.chain(others)));
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    let race = section(&page, "race");
    assert!(race.contains("40 of 4001 points") && race.contains("80 of 10000 instances"));
    assert!(section(&page, "instances").contains("of 10000 instances"));
    assert!(page.contains("2000 of 4001 points") && page.contains("2000 of 50000"));
}
