//! Checks `[parameters]` and `constraints`, and builds the space.

mod domain;

use indexmap::IndexMap;

use super::file::ParameterTable;
use super::invalid::Invalid;
use crate::space::{Condition, Constraint, Cycle, Existence, Limit, Parameter, Space};
use crate::template::{BUILT_IN, is_name};
use domain::{Fault, refuse};

const MOST_PARAMETERS: usize = 200;

/// The constraints that name one of the `results` are limits, which are no part of the space.
pub fn space(
    tables: IndexMap<String, ParameterTable>,
    constraints: &[String],
    results: &[&str],
) -> Result<(Space, Vec<Limit>), Invalid> {
    if tables.len() > MOST_PARAMETERS {
        let fault =
            format!("{} parameters are more than the limit of {MOST_PARAMETERS}", tables.len());
        return Err(
            Invalid::new(&["parameters"], fault).remedy("leave out those that matter least")
        );
    }
    let parameters: Vec<_> =
        tables.iter().map(|(name, table)| parameter(name, table)).collect::<Result<_, _>>()?;
    let rules = constraints.iter().enumerate().map(|(index, text)| {
        Limit::parse(text, &parameters, results).map_err(|error| {
            Invalid::new(&["constraints", &index.to_string()], error.fault).remedy(error.remedy)
        })
    });
    let mut limits: Vec<Limit> = rules.collect::<Result<_, _>>()?;
    let constraints = limits.iter().filter_map(Limit::as_constraint).cloned().collect();
    limits.retain(|limit| limit.as_constraint().is_none());
    let (mut conditions, mut defaults) = (Vec::new(), Vec::new());
    for (Parameter { name, domain }, table) in parameters.iter().zip(tables.values()) {
        let located = |fault: Fault| fault.of_parameter(name);
        conditions.push(condition(table, &parameters).map_err(located)?);
        let default = table.default.as_ref().map(|setting| domain::default(domain, setting));
        defaults.push(default.transpose().map_err(located)?);
    }
    let space = Space::new(parameters, constraints)
        .with_defaults(defaults)
        .with_conditions(conditions)
        .map_err(|cycle| explain_cycle(&cycle, &tables))?;
    if space.dimension() == 0 {
        return Err(Invalid::new(&["parameters"], "there is no parameter to tune")
            .remedy("add one such as `x = { min = 0, max = 1 }`"));
    }
    require_live_conditions(&space)?;
    require_feasible_point(&space)?;
    Ok((space, limits))
}

fn parameter(name: &str, table: &ParameterTable) -> Result<Parameter, Invalid> {
    let invalid = |fault: String| Invalid::new(&["parameters", name], fault);
    if !is_name(name) {
        return Err(invalid(format!("`{name}` cannot name a parameter"))
            .remedy("start with a letter, and use letters, digits, `_`, `-` and `.`"));
    }
    if BUILT_IN.contains(&name) {
        return Err(invalid(format!("`{name}` is taken by the built-in placeholder {{{name}}}"))
            .remedy(format!("rename the parameter, say to `my_{name}`")));
    }
    let domain = domain::domain(table).map_err(|fault| fault.of_parameter(name))?;
    Ok(Parameter { name: name.to_owned(), domain })
}

fn condition(table: &ParameterTable, parameters: &[Parameter]) -> Result<Option<Condition>, Fault> {
    let otherwise =
        table.otherwise.as_ref().map(|it| domain::value("otherwise", it)).transpose()?;
    match &table.when {
        Some(text) => match Constraint::parse(text, parameters) {
            Ok(when) => Ok(Some(Condition { when, otherwise })),
            Err(error) if error.names_missing_value => refuse(
                "when",
                error.fault,
                format!(
                    "{} (if that value was taken out on purpose, remove this parameter too: a run keeps its rows)",
                    error.remedy
                ),
            ),
            Err(error) => refuse("when", error.fault, error.remedy),
        },
        None if otherwise.is_some() => refuse(
            "otherwise",
            "it has `otherwise` but no `when`",
            "add a condition, as in when = \"model == 'svm'\"; the value that you use today is `default`",
        ),
        None => Ok(None),
    }
}

fn explain_cycle(Cycle(members): &Cycle, tables: &IndexMap<String, ParameterTable>) -> Invalid {
    let all: Vec<&str> = tables.keys().map(String::as_str).collect();
    let names: Vec<&str> = members.iter().map(|&index| all[index]).collect();
    let first = names[0];
    let (fault, remedy) = if names.len() == 1 {
        (
            format!("the `when` of `{first}` depends on `{first}` itself"),
            "name only other parameters in it; to limit a parameter's own values, use `constraints`",
        )
    } else {
        (
            format!(
                "the conditions form a cycle: `{first}` depends on `{}`, which depends on `{first}`",
                names[1..].join("`, which depends on `")
            ),
            "remove one of these `when`s; to rule out a combination, use `constraints`",
        )
    };
    Invalid::new(&["parameters", first, "when"], fault).remedy(remedy)
}

/// The constraints are left aside, so that one of them can switch off a whole branch.
fn require_live_conditions(space: &Space) -> Result<(), Invalid> {
    // Parents come first, since the children of a dead parameter are dead through no fault of theirs.
    let mut conditional = space.conditional_parameters().iter().copied();
    let Some(dead) = conditional.find(|&index| space.find_active(index) == Existence::Impossible)
    else {
        return Ok(());
    };
    let parents = space.condition(dead).map_or(&[][..], |condition| condition.when.reads());
    let described = parents.iter().map(|&parent| {
        format!("; `{}` is {}", space.parameters()[parent].name, space.describe(parent))
    });
    let name = &space.parameters()[dead].name;
    Err(Invalid::new(
        &["parameters", name, "when"],
        format!("parameter `{name}`: its `when` can never hold{}", String::from_iter(described)),
    )
    .remedy("correct the condition, or remove the parameter"))
}

fn require_feasible_point(space: &Space) -> Result<(), Invalid> {
    let reason = match space.find_feasible() {
        Existence::Found(_) => return Ok(()),
        Existence::Impossible => "nothing within the bounds meets all the constraints",
        Existence::NotFound => {
            "if anything within the bounds meets all the constraints, it is too rare"
        }
    };
    Err(Invalid::new(&["constraints"], format!("no feasible point was found: {reason}"))
        .remedy("loosen a constraint or widen a bound; for several equalities of reals, drop a parameter and compute it in the script"))
}
