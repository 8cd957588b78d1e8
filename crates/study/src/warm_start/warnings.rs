//! Tells the user what a table says of the results that were taken, and prosrs has not used.

use indexmap::IndexSet;
use tracing::{info, warn};

use super::columns::Columns;
use super::state::State;
use super::tool::{PARAMETER_PREFIXES, Tool};
use super::{Earlier, omission};
use crate::optimizer::Goal;
use crate::sheet::{Sheet, SheetRow};
use crate::space::{Domain, Space};
use crate::spec::Problem;
use crate::text::number::Number;
use crate::text::phrase::one_line;

/// How the columns begin in which Optuna and Dakota record whether a result was acceptable.
const LIMIT_PREFIXES: [&str; 3] = ["system_attrs_constraints", "nln_ineq_con", "nln_eq_con"];

pub fn report(sheet: &Sheet, tool: Tool, columns: &Columns, rows: &[&SheetRow], problem: &Problem) {
    if rows.is_empty() {
        return;
    }
    assumed_parameters(columns, problem);
    other_columns(sheet, tool, columns, rows);
    unreadable_metrics(sheet, columns, rows);
    if let Some(column) = columns.state {
        let words = distinct(rows, column).into_iter();
        if let Some(words) = quoted(words.filter(|word| State::named(word) == State::Unknown)) {
            let name = &sheet.header[column];
            warn!("warm start: rows whose `{name}` is {words} are taken as finished");
        }
    }
    for column in columns.objectives.iter().filter(|_| tool == Tool::ScikitLearn) {
        let name = &sheet.header[column.index];
        let seeks_higher =
            (problem.objective.criteria.first_goal() == Goal::Maximize) == (column.sign > 0.0);
        if name.starts_with("mean_test_") && !seeks_higher {
            warn!(
                "warm start: to scikit-learn a higher `{name}` is better, but this run takes it for worse; \
                 a minus before the name in `warm_start_objective` turns its sign"
            );
        }
    }
}

/// The cell of an inactive parameter is not read. But with `otherwise` the evaluator still gets a
/// value, so another one may have had an effect. There is one of `rows` for each of `results`.
pub fn replaced_values(
    sheet: &Sheet,
    columns: &Columns,
    rows: &[&SheetRow],
    results: &[Earlier],
    space: &Space,
) {
    for &index in space.conditional_parameters() {
        let otherwise = space.condition(index).and_then(|it| it.otherwise.as_ref());
        let (Some(otherwise), Some(column)) = (otherwise, columns.parameters[index]) else {
            continue;
        };
        let is_another = |cell: &str| match (sheet.number(cell), otherwise.as_f64()) {
            (Number::Finite(number), Some(otherwise)) => number != otherwise,
            _ => !cell.is_empty() && !cell.eq_ignore_ascii_case(&otherwise.to_string()),
        };
        let inactive = rows.iter().zip(results).filter(|(_, it)| it.point.get(index).is_none());
        let lines: Vec<usize> = inactive
            .filter(|(row, _)| is_another(row.cell(column).trim()))
            .map(|(row, _)| row.line)
            .collect();
        if !lines.is_empty() {
            warn!(
                "warm start: `{}` is inactive and had another value than {otherwise} ({}), which is \
                 taken to have had no effect; if it had, delete those rows",
                space.parameters()[index].name,
                omission::list(&lines)
            );
        }
    }
}

fn assumed_parameters(columns: &Columns, problem: &Problem) {
    let space = &problem.space;
    for (index, parameter) in space.parameters().iter().enumerate() {
        if let (None, Some(default)) = (columns.parameters[index], space.default_of(index))
            && !matches!(parameter.domain, Domain::Fixed(_))
        {
            warn!(
                "warm start: `{}` has no column, so every row is taken to have had its default, {}",
                parameter.name,
                parameter.domain.value(default).brief()
            );
        }
    }
}

fn other_columns(sheet: &Sheet, tool: Tool, columns: &Columns, rows: &[&SheetRow]) {
    let is_read = |index| columns.of_values().chain(columns.state).any(|read| read == index);
    let (mut varied, mut constant, mut limits, mut others) = (vec![], vec![], vec![], vec![]);
    for (index, name) in sheet.header.iter().enumerate() {
        let values = distinct(rows, index);
        if is_read(index) || name.is_empty() || values.iter().all(|value| value.is_empty()) {
            continue;
        }
        let starts_with_any = |prefixes: &[&str]| prefixes.iter().any(|it| name.starts_with(it));
        if starts_with_any(&LIMIT_PREFIXES) {
            limits.push(name.as_str());
        } else if starts_with_any(&PARAMETER_PREFIXES) && values.len() > 1 {
            varied.push(name.as_str());
        } else if starts_with_any(&PARAMETER_PREFIXES) {
            constant.push(format!("{name} = {}", values[0]));
        } else if !tool.is_bookkeeping(name) {
            others.push(name.as_str());
        }
    }
    if let Some(names) = quoted(varied) {
        warn!(
            "warm start: the results also depend on {names}, which this problem lacks, so it may not \
             reproduce them; declare each as a parameter, or fix its `value` to take only the rows that had it"
        );
    }
    if let Some(settings) = quoted(constant.iter().map(String::as_str)) {
        warn!(
            "warm start: the results were measured with {settings}, which this problem does not set"
        );
    }
    if let Some(names) = quoted(limits) {
        warn!("warm start: results count even if they broke the constraints in {names}");
    }
    if let Some(names) = quoted(others) {
        info!("warm start: no parameter or metric is called {names}, so that is not read");
    }
}

fn unreadable_metrics(sheet: &Sheet, columns: &Columns, rows: &[&SheetRow]) {
    for &(_, column) in &columns.metrics {
        let is_unreadable = |row: &&&SheetRow| {
            let cell = row.cell(column).trim();
            !cell.is_empty() && matches!(sheet.number(cell), Number::Ambiguous | Number::Other)
        };
        let lines: Vec<usize> = rows.iter().filter(is_unreadable).map(|row| row.line).collect();
        if !lines.is_empty() {
            let (name, lines) = (&sheet.header[column], omission::list(&lines));
            warn!("warm start: `{name}` is left empty where it is not plainly a number ({lines})");
        }
    }
}

fn distinct<'a>(rows: &[&'a SheetRow], column: usize) -> IndexSet<&'a str> {
    rows.iter().map(|row| row.cell(column).trim()).collect()
}

/// `None` if there are no words.
fn quoted<'a>(words: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let words: Vec<String> =
        words.into_iter().map(|it| format!("`{}`", one_line(it, 60))).collect();
    (!words.is_empty()).then(|| one_line(&words.join(", "), 400))
}
