//! The instances that irace would find, as lists.

use std::fs;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::scenario::{Located, Scenario};
use super::source::{Notes, Place};
use super::words;
use crate::error::Result;
use crate::optimizer::MOST_INSTANCES;
use crate::text::phrase::{count, one_line};

/// In MiB.
const LARGEST_LIST: u64 = 64;
const TRAINING: [&str; 3] = ["instances", "trainInstancesDir", "trainInstancesFile"];
const TEST: [&str; 3] = ["testInstances", "testInstancesDir", "testInstancesFile"];

pub struct Instances {
    pub training: IndexSet<String>,
    pub test: IndexSet<String>,
    /// Whether the names are paths from the problem file's folder. irace passes them absolute.
    pub are_relative: bool,
    /// Whether a name may be several arguments, with blanks between.
    pub are_split: bool,
}

struct Set {
    folder: Option<Located>,
    /// The arguments of each instance. The first lies in `folder`.
    entries: Vec<(Place, Vec<String>)>,
}

impl Instances {
    /// `root` is the problem file's folder, as an absolute path.
    pub fn find(scenario: &Scenario, root: &Path, notes: &mut Notes) -> Result<Self> {
        let [_, folder, list] = TRAINING;
        let default = scenario.path_or(folder, "Instances");
        // irace 3 puts ./Instances before the lines of a list, and irace 4 puts nothing there.
        let default = default
            .ok()
            .filter(|it| scenario.omits(folder) && (!scenario.has(list) || it.here.is_dir()));
        if let Some(default) = default.as_ref().filter(|_| scenario.has(list)) {
            notes.add(&default.place, format!(
                "the listed instances are taken to be in {}, as in irace 3; for irace 4, set {folder} = \"\"",
                default.here.display()
            ));
        }
        let sets = [Set::find(scenario, TRAINING, default)?, Set::find(scenario, TEST, None)?];
        if sets[0].entries.is_empty() {
            let remedy = format!("set `{folder}` or `{list}`");
            return Err(scenario.place(folder).error("there are no instances", remedy));
        }
        let is_relative =
            |set: &Set| set.folder.as_ref().is_some_and(|it| !it.written.starts_with('/'));
        let are_relative = sets.iter().all(|set| set.entries.is_empty() || is_relative(set));
        let are_split = sets.iter().flat_map(|set| &set.entries).any(|(_, words)| words.len() > 1);
        let root = if are_relative { Path::new("") } else { root };
        let training = sets[0].names(root, are_split, notes)?;
        let mut test = sets[1].names(root, are_split, notes)?;
        let all = test.len();
        test.retain(|name| !training.contains(name));
        if let Some((place, _)) = sets[1].entries.first().filter(|_| test.len() < all) {
            let shared = count(all - test.len(), "instance");
            notes.add(place, format!("the test leaves out {shared} that the search trains on"));
        }
        Ok(Self { training, test, are_relative, are_split })
    }
}

impl Set {
    fn find(
        scenario: &Scenario,
        [given, folder, list]: [&str; 3],
        default: Option<Located>,
    ) -> Result<Self> {
        let entry =
            |place: Place, line: &str| words::split(line, &place).map(|words| (place, words));
        if scenario.has(given) {
            let entries =
                scenario.vector(given)?.iter().map(|it| entry(scenario.place(given), &it.text()));
            return Ok(Self { folder: None, entries: entries.collect::<Result<_>>()? });
        }
        let folder = scenario.path(folder)?.or(default);
        let (entries, place) = match (scenario.path(list)?, &folder) {
            (Some(list), _) => {
                let source = list.read(LARGEST_LIST)?;
                let lines = source.lines().take(MOST_INSTANCES + 1);
                (
                    lines.map(|(place, line)| entry(place, line)).collect::<Result<Vec<_>>>()?,
                    list.place,
                )
            }
            (None, Some(folder)) => {
                let files = files_below(folder)?.into_iter();
                (
                    files.map(|file| (folder.place.clone(), vec![file])).collect(),
                    folder.place.clone(),
                )
            }
            (None, None) => return Ok(Self { folder, entries: Vec::new() }),
        };
        if entries.is_empty() {
            return Err(place.error("this gives no instance", "put at least one there"));
        } else if entries.len() > MOST_INSTANCES {
            let fault = format!("there are more instances than the limit of {MOST_INSTANCES}");
            return Err(place.error(fault, "list a random sample of them"));
        }
        Ok(Self { folder, entries })
    }

    fn names(&self, root: &Path, are_split: bool, notes: &mut Notes) -> Result<IndexSet<String>> {
        let folder = self.folder.as_ref().map(|folder| root.join(&folder.written));
        let prefix = folder.map_or_else(String::new, |folder| format!("{}/", folder.display()));
        let (mut names, mut first_repeat) = (IndexSet::new(), None);
        for (place, words) in &self.entries {
            let name = format!("{prefix}{}", words.join(" "));
            let is_unfit = name.is_empty()
                || name.trim() != name
                || name.starts_with('#')
                || name.len() > 4096;
            if is_unfit || name.contains(char::is_control) {
                let fault = format!("`{}` cannot name an instance", one_line(&name, 80));
                return Err(place.error(
                    fault,
                    "use one line of at most 4096 bytes, with no blank at its ends",
                ));
            } else if are_split
                && name.split(' ').filter(|it| !it.is_empty()).count() != words.len()
            {
                let fault = format!(
                    "an argument of the instance `{}` is empty or holds a blank",
                    one_line(&name, 80)
                );
                return Err(place.error(
                    fault,
                    "where instances have several arguments, keep blanks out of each",
                ));
            } else if !names.insert(name) {
                first_repeat.get_or_insert(place);
            }
        }
        if let Some(place) = first_repeat {
            let repeats = count(self.entries.len() - names.len(), "repeated instance");
            notes.add(place, format!("the list leaves out {repeats}, so all weigh the same"));
        }
        Ok(names)
    }
}

/// At any depth and in order, without the hidden ones. It stops soon after the limit.
fn files_below(top: &Located) -> Result<Vec<String>> {
    let (mut files, mut folders) = (Vec::new(), vec![(PathBuf::new(), Vec::new())]);
    while files.len() <= MOST_INSTANCES
        && let Some((folder, mut above)) = folders.pop()
    {
        let path = PathBuf::from_iter(top.here.join(&folder).components());
        let unreadable = |cause| {
            let fault = format!("cannot read the instances in {}: {cause}", path.display());
            top.place.error(fault, "put them there, or name their folder in the scenario")
        };
        // A link may lead back to a folder above.
        let real = path.canonicalize().map_err(unreadable)?;
        if above.contains(&real) {
            continue;
        }
        above.push(real);
        for entry in fs::read_dir(&path).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let name = folder.join(entry.file_name());
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            } else if entry.path().is_dir() {
                folders.push((name, above.clone()));
            } else {
                files.push(name.into_os_string().into_string().map_err(|name| {
                    top.place
                        .error(format!("the name of {} is not UTF-8", name.display()), "rename it")
                })?);
            }
        }
    }
    files.sort();
    Ok(files)
}
