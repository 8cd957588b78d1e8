//! `prosrs init --from-irace`.

use std::collections::BTreeSet;

use crate::support::{Outcome, Project, utf16};

const BUDGET: &str = "maxExperiments = 12\nseed = 1\n";
const ONE_REAL: &str = "x \"--x \" r (0, 1)\n";

/// Its runner appends its folder and arguments to `calls`, and prints a cost and a time.
fn scenario(settings: &str, parameters: &str) -> Project {
    let project = Project::empty();
    project.write("scenario.txt", format!("{BUDGET}{settings}"));
    project.write("parameters.txt", parameters);
    project.write("Instances/a.cnf", "");
    let calls = project.path("calls");
    let record = format!("echo \"$(printf '%s|' \"$(pwd -P)\" \"$@\")\" >> '{}'", calls.display());
    project.write_executable("target-runner", format!("#!/bin/sh\n{record}\necho \"$1.5 99\"\n"));
    project
}

fn convert(project: &Project) -> Outcome {
    project.prosrs("init --from-irace scenario.txt").finish()
}

/// The folder and the arguments of each call, with `@` for the project's folder.
fn calls(project: &Project) -> Vec<Vec<String>> {
    let root = project.path("").display().to_string();
    let calls = project.read("calls").replace(root.trim_end_matches('/'), "@");
    calls.lines().map(|line| line.split_terminator('|').map(str::to_owned).collect()).collect()
}

/// Every list of switches that a small space gives.
fn all_switches(parameters: &str) -> BTreeSet<String> {
    let project = scenario("maxExperiments = 60\ndeterministic = TRUE", parameters);
    convert(&project).succeeds();
    project.run("").succeeds();
    calls(&project).iter().map(|call| call[5..].join("|")).collect()
}

fn set<const N: usize>(items: [&str; N]) -> BTreeSet<String> {
    items.map(str::to_owned).into()
}

#[test]
fn the_runner_is_called_as_irace_calls_it() {
    let project = scenario(
        "configurationsFile <- 'first.txt'; digits = 2",
        r#"# A comment.
        method "--"        c     (slow, "quick")
        rate   "--rate "   r,log (0.01, 10)
        depth  "-d"        i     (1, 9)    | method == "quick"
        seed   "--level="  o     (007, 1e3)
        bare   ""          r     (-1, 1)
        fixed  "--a --b  " c     (2.0)
        odd    "{x}="      c     ("'$(id) \ {seed}'")"#,
    );
    let first = "method rate depth seed bare\nslow 2.0 NA 007 -0.25\n\"quick\" 0.5 3 1e3 0\n";
    project.write("first.txt", first);
    convert(&project).succeeds().says("line 5: `seed` cannot name a parameter, so it is `my_seed`");
    project.run("--max-evaluations 30").succeeds();

    let (calls, log) = (calls(&project), project.log());
    assert_eq!(calls[0][..3], ["@", "1", "1"]);
    assert_eq!(calls[0][3..5], [&log[0]["seed"], "@/Instances/a.cnf"]);
    assert_eq!(log[0].number("objective"), 1.5);
    let switches = Vec::from_iter(calls.iter().map(|call| call[5..].join("|")));
    let fixed = r"--a|--b|2.0|{x}=$(id) \ {seed}";
    assert_eq!(switches[0], format!("--slow|--rate|2|--level=007|-0.25|{fixed}"));
    assert!(switches.contains(&format!("--quick|--rate|0.5|-d3|--level=1e3|0|{fixed}")));
}

#[test]
fn values_are_split_as_the_shell_splits_them() {
    let switches = all_switches(
        r#"mode "--mode=" c ("very low", "'a b'", "")
           flag " "       c (" ", "--on") | mode == "very low"
           size " "       c (1)           | flag == "--on""#,
    );
    assert_eq!(
        switches,
        set(["--mode=very|low", "--mode=very|low|--on|1", "--mode=a b", "--mode="])
    );
}

#[test]
fn conditions_follow_the_rules_of_r_for_inactive_parameters() {
    let switches = all_switches(
        r#"p "" c (p) | !(b == 1)
           q "" c (q) | !b %in% c(1)
           r "" c (r) | is.na(b) || a == "no" && b > 5
           a "" c (off, on)
           b "" i (1, 2) | a != "off"
           s "" c (s) | a == "never""#,
    );
    assert_eq!(switches, set(["q|r|off", "on|1", "p|q|on|2"]));
}

#[test]
fn only_what_is_true_is_forbidden() {
    let space = "a \"\" c (0, 1)\nb \"\" c (x, y) | a == 1\nc \"\" i (1, 2)\n[forbidden]\n";
    let allowed = |rule: &str| all_switches(&format!("{space}{rule}"));
    assert_eq!(allowed("b != 'x' | c == 2"), set(["0|1", "1|x|1"]));
    assert_eq!(allowed("!(b %in% c('x'))"), set(["1|x|1", "1|x|2"]));
    assert_eq!(allowed("as.numeric(a) + c >= 2"), set(["0|1"]));
}

#[test]
fn a_category_is_compared_with_a_number_as_text() {
    let parameters = "a \"\" c (0.0001, 0.5, 2.0)\nb \"\" c (b) | a %in% c(0.0001, 0.50, 2.0)";
    assert_eq!(all_switches(parameters), set(["0.0001", "0.5|b", "2.0"]));
    convert(&scenario("", parameters)).succeeds().says("0.0001 never equals 1e-04");
    let parameters = "a \"\" o (2, 10, 7)\nb \"\" c (b) | a < 5";
    assert_eq!(all_switches(parameters), set(["2|b", "10|b", "7"]));
    convert(&scenario("", parameters)).succeeds().says("as text, not by size");
}

#[test]
fn a_dependent_bound_is_kept() {
    let switches = all_switches(
        r#"on "" c (no, yes)
           a  "" i (3, 5) | on == "yes"
           b  "" i ("round(a / 2)", "min(a - 1, 3)")"#,
    );
    assert_eq!(switches, set(["no", "yes|3|2", "yes|4|2", "yes|4|3", "yes|5|2", "yes|5|3"]));
}

#[test]
fn instances_keep_their_arguments_and_the_runner_its_folder() {
    let settings = "execDir = './my arena'\ntrainInstancesFile = 'train.txt'
        trainInstancesDir = 'data'\ntestInstancesDir = 'held'";
    let project = scenario(settings, ONE_REAL);
    project.write("train.txt", "a.cnf  --limit\t* # Hard.\n\n'b.cnf'\nb.cnf\n");
    for file in ["held/c.cnf", "held/deep/d.cnf", "held/.hidden"] {
        project.write(file, "");
    }
    convert(&project).succeeds().says("train.txt, line 4: the list leaves out 1 repeated instance");
    project.run("").succeeds();
    let seen = calls(&project)
        .into_iter()
        .map(|call| format!("{} {}", call[0], call[4..call.len() - 2].join("|")));
    let expected = ["data/a.cnf|--limit|*", "data/b.cnf", "held/c.cnf", "held/deep/d.cnf"];
    assert_eq!(BTreeSet::from_iter(seen), expected.map(|it| format!("@/my arena @/{it}")).into());
}

#[test]
fn the_syntax_of_irace_4_works_from_another_folder() {
    let settings = "targetRunnerLauncher = 'sh'\ninstances = paste0('fold', 1:2)\nboundMax = 7
        targetCmdline = '-e {targetRunner} {seed} --in={instance} {targetRunnerArgs} -t {bound}'";
    let project = scenario(
        settings,
        "x \"\" r (0.00001, 0.00002)\n[forbidden]\nx > 1e-5\n[global]\ndigits = 5",
    );
    project.prosrs("init out/new --from-irace scenario.txt").finish().succeeds();
    assert!(!project.read("out/new/problem.toml").contains("timeout"));
    project.prosrs("check out/new/problem.toml").finish().succeeds();
    let call = &calls(&project)[0];
    assert_eq!(call[0], "@");
    assert!(call[2].starts_with("--in=fold"), "{call:?}");
    assert_eq!(call[3..], ["0.00001", "-t", "7"]);
}

#[test]
fn capping_and_a_budget_of_time_are_approximated() {
    let settings = "maxExperiments = 0\n.hours = 2\nmaxTime = .hours * 3600\nsource('more.R')";
    let project = scenario(settings, ONE_REAL);
    project.write(
        "more.R",
        "capping = 1\nboundMax = 30\nboundPar = 10\nparallel = 4\ntargetRunnerRetries = 2",
    );
    convert(&project).succeeds().says("7200 s divided by 4").says("fixed `timeout` of 30 s");
    let problem = project.lines("problem.toml");
    for line in
        ["max_time = 1800", "n_par = 4", "timeout = 30", "failure_value = 300", "retries = 2"]
    {
        assert!(problem.contains(&line.to_owned()), "no `{line}` in {problem:#?}");
    }
    project.prosrs("check problem.toml").finish().succeeds();
    assert_eq!(calls(&project)[0][4..7], ["@/Instances/a.cnf", "30", "--x"]);
}

#[test]
fn the_cost_comes_first_and_inf_rejects_a_point() {
    let project = scenario("deterministic = 1", "x \"\" c (1, 2, 3)");
    let runner = "case $5 in 1) echo Inf 0;; 2) printf ' 2\\n'; sleep 0.1; echo 9;; 3) printf '3\\t0';; esac";
    project.write_executable("target-runner", format!("#!/bin/sh\n{runner}"));
    convert(&project).succeeds();
    project.run("").succeeds();
    let log = project.log();
    let results = log.iter().map(|row| format!("{}:{}", &row["param_x"], &row["objective"]));
    assert_eq!(BTreeSet::from_iter(results), set(["1:", "2:2", "3:3"]));
}

#[test]
fn what_is_left_out_is_named_on_stderr_and_in_the_file() {
    let settings =
        "testType = 't-test'\nparalel = 2\nlibrary(tools)\nrepairConfiguration = function(x)
        {\n  seed <- '}'\n  x\n}\nforbiddenFile = 'rules.txt'";
    let project = scenario(settings, ONE_REAL);
    project.write("rules.txt", "x > 0.5 &\n  x < 0.6\nsin(x) > 0\n");
    let outcome = convert(&project).succeeds();
    let problem = project.read("problem.toml").replace("\n#  ", "");
    for note in [
        "scenario.txt, line 3: `testType` is left out",
        "did you mean `parallel`?",
        "line 5: the R code `library(tools)` is left out",
        "line 6: `repairConfiguration` is left out",
        "rules.txt, line 3: `sin(x) > 0` is left out",
    ] {
        assert!(
            outcome.stderr.contains(note) && problem.contains(note),
            "{note}\n{outcome}\n{problem}"
        );
    }
    assert!(problem.contains("\"not (x > 0.5 and x < 0.6)\""), "{problem}");
}

#[test]
fn a_runner_that_prints_no_cost_is_not_run() {
    for setting in ["targetEvaluator = './judge'", "targetRunner = function(a, b) list(cost = 1)"] {
        let project = scenario(setting, ONE_REAL);
        convert(&project)
            .succeeds()
            .says("[evaluator] is commented out")
            .prints("cannot run until");
        project.run("").exits(2).says("[evaluator]");
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let deep = format!("{ONE_REAL}y \"\" c (a) | {}x > 0", "!".repeat(9000));
    let long = format!("{ONE_REAL}y \"\" c (a) | x > 0{}", " + x".repeat(9000));
    let large = "#".repeat(1 << 21);
    for (settings, parameters, fault, place) in [
        (
            "if (TRUE) { digits = 2 }",
            ONE_REAL,
            "only R could work out `digits`",
            "scenario.txt, line 3",
        ),
        ("execDir = Sys.getenv('A')", ONE_REAL, "only R could work out", "scenario.txt, line 3"),
        ("execDir = 'a", ONE_REAL, "never closed", "scenario.txt, line 3"),
        ("source('scenario.txt')", ONE_REAL, "includes itself", "scenario.txt, line 3"),
        ("maxExperiments = 0", ONE_REAL, "no budget", "scenario.txt, line 3"),
        ("capping = 1", ONE_REAL, "needs `boundMax`", "scenario.txt, line 3"),
        ("targetRunner = 'parameters.txt'", ONE_REAL, "not executable", "scenario.txt, line 3"),
        (
            "trainInstancesDir = 'none'",
            ONE_REAL,
            "cannot read the instances",
            "scenario.txt, line 3",
        ),
        ("parameterFile = 'Instances'", "", "no ordinary file", "scenario.txt, line 3"),
        ("", "\nx --x r (0, 1)", "declares no parameter", "parameters.txt, line 2"),
        ("", "x \"\" r,log (0.00001, 1)", "`digits` = 4", "parameters.txt, line 1"),
        ("", "x \"\" c (a, $HOME)", "shell would act on", "parameters.txt, line 1"),
        ("", "x \"\" c (a, b) | y == 1", "`y`, which is no parameter", "parameters.txt, line 1"),
        ("", "x \"\" c (a, b) | x == 'a'", "cycle", "parameters.txt, line 1"),
        ("", "x \"\" c (a, b)\ny \"\" c (a) | grepl('a', x)", "`grepl`", "parameters.txt, line 2"),
        ("", "x \"\" i (1, 2)\n[forbidden]\nx > 0", "no feasible point", "scenario.txt"),
        ("", &deep, "limit of 200", "parameters.txt, line 2"),
        ("", &long, "limit of 200", "parameters.txt, line 2"),
        ("", &large, "limit of 1 MiB", "parameters.txt"),
    ] {
        let project = scenario(settings, parameters);
        convert(&project).exits(2).says(fault).says(place).says("help:");
        assert!(!project.path("problem.toml").exists());
    }
}

#[test]
fn any_encoding_is_read_unless_it_would_change_an_argument() {
    let project = scenario("", "");
    project.write("scenario.txt", utf16("maxExperiments = 5\r\nforbiddenFile = 'rules.txt'\r\n"));
    project.write("rules.txt", "\u{feff}x == 'b'\r\n");
    project.write("parameters.txt", b"# Gr\xf6\xdfe\r\nx \"\" c (a, b, \xe4)\r\n");
    convert(&project).exits(2).says("not UTF-8").says("parameters.txt, line 2");
    project.write("parameters.txt", b"# Gr\xf6\xdfe\r\nx \"\" c (a, b, c)\r\n");
    convert(&project).succeeds();
    assert!(project.read("problem.toml").contains("not (x == 'b')"));
}

#[test]
fn no_file_is_overwritten() {
    let project = scenario("", ONE_REAL);
    project.write("problem-train.txt", "mine");
    convert(&project).exits(2).says("problem-train.txt already exists");
    assert_eq!(project.read("problem-train.txt"), "mine");
    assert!(!project.path("problem.toml").exists());
}
