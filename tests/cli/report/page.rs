//! The page in a browser. These need Chromium: `cargo test --test cli report::page -- --ignored`.

use super::browser::Browser;
use super::runs::{self, Entry, PAGE, SLOTS};
use crate::support::*;

const ONE_REAL: &str = "x = { min = 0, max = 1 }";

/// Opens the report, and checks what must hold for every run.
fn open(project: &Project) -> Browser {
    runs::page(project);
    let mut browser = Browser::open(&project.path(PAGE));
    for width in [360, 1280] {
        browser.resize(width);
        let overflow =
            "document.documentElement.scrollWidth - document.documentElement.clientWidth";
        assert_eq!(browser.eval::<i32>(overflow), 0, "it scrolls sideways at {width} pixels");
        let strays: Vec<String> = browser.eval(
            "all('.chart text, .chart [data-id]').filter(e => {
                 const a = e.getBoundingClientRect(), b = e.closest('section').getBoundingClientRect();
                 return a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom;
             }).map(e => e.outerHTML)",
        );
        assert!(strays.is_empty(), "outside their section at {width} pixels: {strays:?}");
    }
    assert!(!browser.eval::<bool>(r"/\bNaN\b|\binf\b/.test(all('main')[0].innerHTML)"));
    browser.assert_quiet();
    browser
}

fn panel(number: usize) -> String {
    format!("#parameters figure:nth-child({number})")
}

fn first_id(browser: &mut Browser) -> u64 {
    browser.texts("#evaluations tbody td:first-child")[0].parse().unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn a_real_run_shows_every_section_and_the_answer_of_the_command_line() {
    let project = Project::empty();
    project.prosrs("init").finish().succeeds();
    let printed = project.run("--seed 1").succeeds();
    let mut browser = open(&project);
    let sections: Vec<String> = browser.eval("all('section').map(e => e.id)");
    let expected =
        "answer convergence parameters leaders zoom-level zoom-tree time timeline evaluations";
    assert_eq!(sections.join(" "), expected);
    printed.prints(&format!("Answer: {} ", browser.texts(".headline")[0]));
    for marks in ["#convergence [data-id]", "#timeline [data-id]", "#evaluations tbody tr"] {
        assert_eq!(browser.centres(marks).len(), project.log().len(), "{marks}");
    }
    assert_eq!(browser.texts("#zoom-tree .current").len(), 1);
    assert!(browser.texts("#time dt").contains(&"Optimizer".to_owned()));
}

#[test]
#[ignore = "needs Chromium"]
fn parameters_come_by_importance_with_their_marks_over_the_right_ticks() {
    let project = runs::tuning();
    let mut browser = open(&project);
    assert_eq!(browser.texts("figcaption b"), ["rate", "solver", "idle"]);
    assert_eq!(browser.centres("#parameters .chart .slice").len(), 3);

    let (rate, solver) = (panel(1), panel(2));
    assert_eq!(
        browser.texts(&format!("{rate} .x-axis text")),
        ["0.0001", "0.001", "0.01", "0.1", "1"]
    );
    assert_eq!(browser.texts(&format!("{solver} .x-axis text")), ["sgd", "adam"]);
    let decades = browser.centres(&format!("{rate} .x-axis svg line"));
    let names = browser.centres(&format!("{solver} .x-axis svg line"));
    for row in project.log() {
        let marks = browser.centres(&format!("#parameters [data-id='{}']", row.id()));
        let decade = (marks[0][0] - decades[4][0]) / (decades[4][0] - decades[3][0]);
        assert!((decade - row.number("param_rate").log10()).abs() < 0.02, "{row:?}");
        let is_nearer_adam = marks[1][0] > names[0][0].midpoint(names[1][0]);
        assert_eq!(is_nearer_adam, &row["param_solver"] == "adam", "{row:?}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn failures_are_marked_grouped_and_located() {
    let project = runs::tuning();
    let failed = project.log().iter().filter(|row| &row["status"] == "failed").count();
    let mut browser = open(&project);
    for marks in [format!("{} .failed use", panel(1)), "#timeline rect.failed".to_owned()] {
        assert_eq!(browser.centres(&marks).len(), failed, "{marks}");
    }
    assert_eq!(browser.texts("#failures h3"), ["exit status 1", "timed out after 1s"]);
    assert_eq!(browser.texts("#failures .count"), [(failed - 1).to_string(), "1".to_owned()]);
    assert_eq!(browser.texts("#failures .pattern b"), ["rate"]);
    assert_eq!(browser.texts("#timeline .y-axis text").len(), SLOTS);
}

#[test]
#[ignore = "needs Chromium"]
fn pointing_at_a_mark_names_its_evaluation_in_every_chart() {
    let project = runs::tuning();
    let mut browser = open(&project);
    for (mark, id) in [("#convergence", 1), ("#timeline", 40), ("#convergence .failed", 3)] {
        browser.hover(&format!("{mark} [data-id='{id}']"));
        assert_eq!(browser.texts("#tooltip b"), [format!("Evaluation {id}")]);
        let (row, facts) = (&project.log()[id - 1], browser.texts("#tooltip dd"));
        assert!(facts.iter().any(|fact| fact == &row["param_solver"]), "{facts:?}");
        assert_eq!(browser.centres(&format!(".lit[data-id='{id}']")).len(), 5);
    }
    assert_eq!(browser.texts("#tooltip dd:last-child"), ["timed out after 1s"]);
    browser.hover("h1");
    assert!(browser.texts("#tooltip, .lit").is_empty());
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn the_table_sorts_by_value_with_failures_last_and_filters() {
    let results = [Ok(10.0), Err("no licence".to_owned()), Ok(-2.0), Ok(9.0), Ok(1e-7)];
    let entries = (1..).zip(results).map(|(k, result)| Entry::new(format!("0.{k}"), result));
    let mut browser = open(&runs::recorded(ONE_REAL, "x", entries));
    for expected in [["3", "5", "4", "1", "2"], ["1", "4", "5", "3", "2"]] {
        browser.click("#evaluations th:nth-child(2) button");
        assert_eq!(browser.texts("#evaluations tbody td:first-child"), expected);
    }
    browser.type_in("#evaluations input", "LICENCE");
    assert_eq!(browser.texts("#evaluations tbody td:first-child"), ["2"]);
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn markup_in_names_and_messages_stays_text() {
    let markup = r#""><img src=x onerror=document.title=1></script><!-- {{ 7 * 7 }} &amp;"#;
    let text = format!("kind = {{ choices = ['plain', '{markup}'] }}\n{ONE_REAL}");
    let entry = |k: usize| {
        let [x, ..] = runs::place(k);
        let result = if k % 3 == 1 { Err(format!("{markup}; {markup}")) } else { Ok(x) };
        Entry::new(format!("{},{x}", runs::quoted(markup)), result)
    };
    let project = runs::recorded(&text, "kind,x", (0..12).map(entry));
    let name = "name = '<img src=x><svg onload=alert(1)>'\n[parameters]";
    project.edit(&format!("{RUN}/problem.toml"), "[parameters]", name);

    let mut browser = open(&project);
    browser.hover("#convergence [data-id='2']");
    assert_eq!(browser.texts("h1"), ["<img src=x><svg onload=alert(1)>"]);
    for place in
        [".point .value", "#failures h3", "#failures pre", "#evaluations td", "#tooltip dd"]
    {
        assert!(browser.texts(place).iter().any(|text| text == markup), "{place}");
    }
    assert_eq!(browser.eval::<usize>("all('img, [onerror], [onload]').length"), 0);
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn outliers_sit_on_the_edge_and_leave_the_chart_to_the_rest() {
    let entry = |k| {
        let [x, ..] = runs::place(k);
        Entry::new(x.to_string(), Ok([1e300, 4e3].get(k).copied().unwrap_or(1.0 + x)))
    };
    let mut browser = open(&runs::recorded(ONE_REAL, "x", (0..30).map(entry)));
    assert_eq!(browser.centres("#convergence .chart .off-scale use").len(), 2);
    let heights = browser.centres("#convergence .chart .dots circle").into_iter().map(|[_, y]| y);
    let range = heights.clone().fold(0.0, f64::max) - heights.fold(f64::MAX, f64::min);
    assert!(range > 200.0, "{range} pixels");
}

#[test]
#[ignore = "needs Chromium"]
fn runs_with_next_to_nothing_in_them_read_well() {
    for (results, headline) in [
        (vec![], "None yet"),
        (vec![Err("exit status 1".to_owned())], "None yet"),
        (vec![Ok(0.25)], "0.25"),
        (vec![Ok(0.0); 9], "0"),
        (vec![Ok(f64::MAX), Ok(f64::MIN)], "-1.79769e308"),
    ] {
        let entries = (1..).zip(results).map(|(k, result)| Entry::new(format!("0.{k}"), result));
        let mut browser = open(&runs::recorded(ONE_REAL, "x", entries));
        assert_eq!(browser.texts(".headline"), [headline]);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn text_stands_out_in_light_and_in_dark() {
    let mut browser = open(&runs::tuning());
    for (scheme, is_dark) in [("light", false), ("dark", true)] {
        browser.prefer(scheme);
        let luminances: Vec<f64> = browser.eval(
            r"[['section', 'backgroundColor'], ['h2', 'color'], ['.note', 'color'], ['.chart text', 'fill'], ['td.failed', 'color']]
              .map(([selector, property]) => getComputedStyle(all(selector)[0])[property].match(/\d+/g))
              .map(rgb => rgb.map(channel => (channel / 255) ** 2.2))
              .map(([r, g, b]) => 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05)",
        );
        let (ground, texts) = luminances.split_first().unwrap();
        for text in texts {
            let contrast = if is_dark { text / ground } else { ground / text };
            assert!(contrast >= 4.5, "{scheme}: {luminances:?}");
        }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_run_says_that_it_is_sampled_and_still_sorts_to_its_best() {
    let mut browser = open(&runs::long(10_000));
    assert!(browser.texts("#sampling")[0].contains("2000 of 10000"));
    assert_eq!(browser.centres("#timeline .busy").len(), 1);
    browser.click("#evaluations th:nth-child(2) button");
    assert_eq!(first_id(&mut browser), runs::LUCKY_ID as u64);
}

#[test]
#[ignore = "needs Chromium"]
fn a_click_on_the_front_gives_that_points_parameters_and_command() {
    let project = Project::new(
        r#"parameters.n.values = [1, 2, 3, 4]
        objective.noisy = false
        objectives = { cost = {}, worth = { goal = "maximize" } }
        evaluator.command = ["echo", '{"cost": {n}, "worth": {n}}']"#,
    );
    project.run("--max-evaluations 4").succeeds();
    let mut browser = open(&project);
    for row in project.log() {
        let (id, n) = (row.id(), &row["param_n"]);
        let mark = format!("#front .front [data-id='{id}']");
        browser.click(&if n == "4" { format!("[data-choice='{id}']") } else { mark });
        let shown = browser.texts(".choice:not([hidden]) pre");
        assert_eq!(
            shown,
            [format!(r#"{{"n":{n}}}"#), format!(r#"echo '{{"cost": {n}, "worth": {n}}}'"#)]
        );
    }
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn over_instances_a_tooltip_tells_of_a_point_or_of_an_instance() {
    for default in ["", ", default = 0.9"] {
        let mut browser = open(&super::instances::tuned(default));
        assert!(browser.texts("main img").is_empty());
        for (mark, expected) in [
            ("#convergence circle[data-answer]", "the answerobjective, estimated"),
            ("#instances .test circle[data-tip]", "3 (test): "),
            ("#race .chosen .grade-0", ", rank "),
        ] {
            browser.hover(mark);
            let tooltip = browser.texts("#tooltip").concat();
            assert!(tooltip.contains(expected), "{mark}: {tooltip}");
        }
    }
}
