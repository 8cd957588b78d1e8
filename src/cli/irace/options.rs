//! irace's options by name, and what is said of those that have no counterpart.

use super::scenario::Scenario;
use super::source::Notes;
use crate::text::suggest;

const READ: &str = "aclib batchmode boundMax boundPar capping configurationsFile deterministic \
    digits elitist execDir forbiddenFile instances maxExperiments maxTime minExperiments parallel \
    parameterFile parameters scenarioFile seed targetCmdline targetEvaluator targetRunner \
    targetRunnerLauncher targetRunnerLauncherArgs targetRunnerParallel targetRunnerRetries \
    targetRunnerTimeout testInstances testInstancesDir testInstancesFile trainInstancesDir \
    trainInstancesFile";

/// Options, and why they are left out.
const LEFT_OUT: [(&str, &str); 9] = [
    (
        "blockSize boundAsTimeout boundDigits boundType budgetEstimation cappingAfterFirstTest \
         cappingType confidence eachTest elitist elitistLimit elitistNewInstances firstTest \
         minMeasurableTime minNbSurvival mu nbConfigurations nbExperimentsPerIteration \
         nbIterations postselection sampleInstances softRestart softRestartThreshold testType",
        "it steers irace's race, and prosrs has its own",
    ),
    ("debugLevel logFile quiet", "prosrs keeps its own log, in the run folder"),
    ("testIterationElites testNbElites", "prosrs tests the answer and the baseline"),
    ("loadBalancing mpi", "evaluations run on this machine, unless you add [slurm]"),
    ("recoveryFile", "prosrs cannot read irace's log, so the search starts anew"),
    ("targetRunnerData", "only R functions can read it"),
    ("initConfigurations", "to carry them over, put them in a `configurationsFile`"),
    ("forbiddenExps", "what it forbids WILL be tried, unless you add it to `constraints`"),
    (
        "repairConfiguration",
        "the runner WILL get unrepaired points, unless you rule them out in `constraints`",
    ),
];

fn known<'a>() -> impl Iterator<Item = &'a str> {
    LEFT_OUT.iter().map(|(names, _)| *names).chain([READ]).flat_map(str::split_whitespace)
}

pub fn is_known(name: &str) -> bool {
    known().any(|option| option == name)
}

pub fn name_those_left_out(scenario: &Scenario, notes: &mut Notes) {
    for name in scenario.names() {
        let group =
            LEFT_OUT.iter().find(|(names, _)| names.split_whitespace().any(|it| it == name));
        let reason = match (group, suggest::nearest(name, known())) {
            (Some((_, reason)), _) => (*reason).to_owned(),
            _ if is_known(name) => continue,
            (_, Some(meant)) => format!("it is no known option; did you mean `{meant}`?"),
            _ => "it is no known option".to_owned(),
        };
        notes.add(&scenario.place(name), format!("`{name}` is left out: {reason}"));
    }
}
