//! Getting started: `init`, the help, completions, the manual page and the schema.

use serde_json::Value;

use crate::support::*;

/// Every command that `--help` lists.
fn commands(project: &Project) -> Vec<String> {
    let help = project.prosrs("--help").finish().succeeds().stdout;
    let list = help.split("\n\n").find_map(|part| part.strip_prefix("Commands:\n")).unwrap();
    let names = list.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> =
        names.filter(|name| !["", "help"].contains(name)).map(String::from).collect();
    assert!(names.contains(&"report".to_owned()), "{help}");
    names
}

/// The starter problem, with every commented setting switched on.
fn uncommented(starter: &str) -> String {
    let setting = regex::Regex::new(r"(?m)^# (\w+ = )").unwrap();
    setting.replace_all(starter, "$1").into_owned()
}

#[test]
fn the_commands_that_init_prints_work_as_they_are() {
    for language in ["shell", "python"] {
        let project = Project::empty();
        let init = project.prosrs(&format!("init --lang {language}")).arg("it's new").finish();
        let advice = init.succeeds().stdout;
        let steps: Vec<_> =
            advice.lines().filter_map(|line| line.split_once("  prosrs ")).collect();
        assert_eq!(steps.len(), 3, "{advice}");
        for (_, step) in steps {
            project.sh(&format!("\"$PROSRS\" {step}")).finish().succeeds().never_says("warning");
        }
        let log = project.log_of("it's new/runs/problem");
        assert_eq!(column(&log, "status"), ["ok"; 80]);
    }
}

#[test]
fn init_writes_nothing_if_any_of_its_files_exists() {
    for existing in ["problem.toml", "evaluate.sh", "problem.schema.json"] {
        let project = Project::empty();
        project.write(existing, "mine");
        project.prosrs("init").finish().exits(2).says(existing).says("nothing was written");
        assert_eq!(project.read(existing), "mine");
        assert_eq!(project.path("").read_dir().unwrap().count(), 1);
    }
}

#[test]
fn the_starters_commented_settings_are_valid() {
    let project = Project::empty();
    project.prosrs("init").finish().succeeds();
    project.write("problem.toml", uncommented(&project.read("problem.toml")));
    let understood = project.prosrs("check --config problem.toml --dry-run").finish().succeeds();
    understood.prints("solver").prints("timeout").prints("Constraints");
}

#[test]
fn every_help_has_an_example_of_its_own_command() {
    let project = Project::empty();
    for command in commands(&project).into_iter().chain([String::new()]) {
        for flag in ["-h", "--help"] {
            let help = project.prosrs(&format!("{command} {flag}")).finish().succeeds().stdout;
            let example = help.split_once("Example:").map_or("", |(_, example)| example);
            assert!(example.contains(&format!("prosrs {command}")), "{help}");
        }
    }
}

#[test]
fn bash_completes_commands_and_flags() {
    let project = Project::empty();
    let script = project.prosrs("completions bash").finish().succeeds().stdout;
    for (words, expected) in [("rep", "report\n"), ("run --max-ev", "--max-evaluations\n")] {
        let complete = format!(
            r#"COMP_WORDS=(prosrs {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
               _prosrs prosrs "${{COMP_WORDS[COMP_CWORD]}}" "${{COMP_WORDS[COMP_CWORD - 1]}}"
               echo "${{COMPREPLY[@]}}""#
        );
        let bash = project.sh("bash").stdin(format!("{script}\n{complete}\n"));
        assert_eq!(bash.finish().succeeds().stdout, expected);
    }
    for shell in ["zsh", "fish"] {
        project.prosrs("completions").arg(shell).finish().succeeds().prints("max-evaluations");
    }
}

#[test]
fn the_manual_has_a_page_for_every_command() {
    let project = Project::empty();
    project.prosrs("man").finish().succeeds().prints(".TH prosrs 1").prints(".SH EXIT STATUS");
    project.prosrs("man --out pages").finish().succeeds();
    for command in commands(&project) {
        let page = project.read(format!("pages/prosrs-{command}.1"));
        assert!(page.contains(".SH EXAMPLE"), "{page}");
    }
}

#[test]
fn the_schema_describes_every_key_and_forbids_others() {
    let project = Project::empty();
    project.prosrs("init").finish().succeeds();
    let schema = project.prosrs("schema").finish().succeeds().json();
    assert_eq!(
        serde_json::from_str::<Value>(&project.read("problem.schema.json")).unwrap(),
        schema
    );

    let definitions = schema["definitions"].as_object().unwrap().values();
    let tables: Vec<_> =
        definitions.chain([&schema]).filter(|it| it["properties"].is_object()).collect();
    assert!(tables.iter().any(|table| table["properties"]["max_evaluations"].is_object()));
    for table in tables {
        assert_eq!(table["additionalProperties"], false, "{table}");
        for (key, about) in table["properties"].as_object().unwrap() {
            // A table's description is with its definition.
            let is_table = about.to_string().contains("$ref");
            assert!(is_table || about["description"].is_string(), "`{key}` has no description");
        }
    }
}
