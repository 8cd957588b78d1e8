//! What an edited problem file, or new flags, mean for a run under way.

use indexmap::IndexMap;
use tracing::{info, warn};

use crate::error::{Error, Result};
use crate::spec::{Problem, RunTable};
use crate::store::RunFolder;
use crate::template::shell::quote_path;
use crate::text::phrase::one_line;

/// Refuses edits that change what the logged results mean, and reports the others.
pub fn accept(before: &Problem, mut after: Problem, folder: &RunFolder) -> Result<Problem> {
    let refused = differences(&meaning(before), &meaning(&after));
    if !refused.is_empty() {
        return Err(Error::input(format!("the run cannot go on, because its problem has changed:\n    {}", refused.join("\n    ")))
            .in_file(&after.path)
            .remedy(format!(
                "undo the change, or start a new run (--out) that learns from this one: set `warm_start`, or pass --warm-start {}",
                quote_path(&folder.log())
            )));
    }
    for change in differences(&settings(before), &settings(&after)) {
        info!("{} has changed: {change}", after.path.file_name().unwrap_or_default().display());
    }
    after.space = before.space.clone();
    Ok(after)
}

/// The newest word wins: a flag now, then an edit of the file, then an earlier flag.
pub fn overrides(
    earlier: &RunTable,
    before: &Problem,
    after: &Problem,
    flags: &RunTable,
) -> RunTable {
    let was = earlier.or(&before.run);
    let mut overrides = flags.or(&earlier.without_edits(&before.run, &after.run));
    let asked = overrides.or(&after.run);
    for (key, changed) in [
        ("seed", asked.seed.is_some() && asked.seed != was.seed),
        ("strategy", asked.strategy.is_some() && asked.strategy != was.strategy),
        ("warm_start", asked.warm_start.is_some() && asked.warm_start != was.warm_start),
    ] {
        if changed {
            warn!("`{key}` is settled when a run starts, so its new value is ignored");
        }
    }
    (overrides.seed, overrides.strategy) = (was.seed, was.strategy);
    overrides
}

/// What gives the logged results their meaning.
fn meaning(problem: &Problem) -> IndexMap<String, String> {
    let space = &problem.space;
    let parameters = space
        .parameters()
        .iter()
        .map(|parameter| (format!("parameters.{}", parameter.name), parameter.domain.to_string()));
    let mut constraints: Vec<String> =
        space.constraints().iter().map(|rule| rule.text().replace(' ', "")).collect();
    constraints.sort();
    let goal = format!("{:?}", problem.objective.goal).to_lowercase();
    parameters
        .chain([
            ("constraints".to_owned(), format!("[{}]", constraints.join(", "))),
            ("objective.goal".to_owned(), goal),
        ])
        .collect()
}

/// Every other key of the file.
fn settings(problem: &Problem) -> IndexMap<String, String> {
    let file: toml::Table = problem.text.parse().unwrap_or_default();
    let tables = file
        .iter()
        .filter(|(name, _)| *name != "parameters")
        .filter_map(|(name, table)| Some((name, table.as_table()?)));
    tables
        .flat_map(|(name, table)| {
            table.iter().map(move |(key, value)| {
                (format!("{name}.{key}"), one_line(&value.to_string(), usize::MAX))
            })
        })
        .collect()
}

fn differences(before: &IndexMap<String, String>, after: &IndexMap<String, String>) -> Vec<String> {
    let keys = before.keys().chain(after.keys().filter(|key| !before.contains_key(*key)));
    let shown = |value: Option<&String>| value.map_or("not given", String::as_str).to_owned();
    keys.filter(|key| before.get(*key) != after.get(*key))
        .map(|key| {
            format!("{key} was {}; now it is {}", shown(before.get(key)), shown(after.get(key)))
        })
        .collect()
}
