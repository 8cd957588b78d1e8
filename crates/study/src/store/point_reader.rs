//! The point of a row of the log, from its `param_` cells.

use indexmap::IndexMap;

use super::row::parameter_cell;
use super::spaces::{Misfit, Spaces, Values, domain_in};
use crate::error::{Error, Result};
use crate::sheet::cells::{self, Precision};
use crate::sheet::{Sheet, SheetRow};
use crate::space::{Point, Space, Value};

pub struct PointReader<'a> {
    pub sheet: &'a Sheet,
    pub spaces: &'a Spaces,
    /// By name. A parameter that has just been added has none yet.
    pub columns: IndexMap<String, usize>,
}

impl PointReader<'_> {
    /// The columns that hold numbers only.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        let is_range = |name| self.spaces.domains(name).all(|domain| domain.interval().is_some());
        self.columns.iter().filter(move |(name, _)| is_range(name)).map(|(_, &column)| column)
    }

    /// For a run that has had one space, in which every row must lie.
    pub fn point(&self, row: &SheetRow) -> Result<Point> {
        let (sheet, space) = (self.sheet, self.spaces.current());
        let not_a_value = |index: usize| {
            let fault = format!("is not a value of that parameter ({})", space.describe(index));
            sheet.bad_cell(row, self.columns[index], &fault)
        };
        let coordinate = |(index, &column): (usize, &usize)| {
            let domain = &space.parameters()[index].domain;
            let read = cells::coordinate(sheet, row, column, domain, Precision::AsShown);
            // An empty cell is an inactive parameter or the choice "". The condition says which.
            if space.condition(index).is_some() && row.cell(column).trim().is_empty() {
                return Ok(read.ok().flatten().unwrap_or(f64::NAN));
            }
            read?.ok_or_else(|| not_a_value(index))
        };
        let coordinates = self.columns.values().enumerate().map(coordinate);
        space.point(coordinates.collect::<Result<_>>()?).map_err(not_a_value)
    }

    /// For a run whose space has changed: the values that evaluation `id` had, and what they are now.
    pub fn carried(&self, row: &SheetRow, id: u64) -> Result<(Values, Result<Point, Misfit>)> {
        let (revision, space) = (self.spaces.revision_of(id), self.spaces.current());
        let mut own = self.spaces.at(revision).parameters().iter().map(|it| &it.name);
        if let Some(name) = own.find(|name| !self.columns.contains_key(*name)) {
            let fault = format!("the log has no column `param_{name}`, which this row needs");
            return Err(Error::input(fault).at_line(&self.sheet.path, row.line));
        }
        let mut logged = Values::new();
        for (name, &column) in &self.columns {
            let value = self.value(row, column, name, self.spaces.at(revision))?;
            logged.extend(value.map(|value| (name.clone(), value)));
        }
        let mut values = self.spaces.complete(revision, logged.clone());
        let point = self.spaces.locate(&values);
        let is_active = |index| match &point {
            Ok(point) => point.get(index).is_some(),
            Err(_) => space.condition(index).is_none(),
        };
        values.retain(|name, _| {
            logged.contains_key(name) || space.index_of(name).is_some_and(is_active)
        });
        Ok((values, point))
    }

    /// An exact reading in any space comes before a loose one, which would take a value just
    /// outside a narrowed range for its bound, or a removed choice for one that is spelt alike.
    fn value(
        &self,
        row: &SheetRow,
        column: usize,
        name: &str,
        own: &Space,
    ) -> Result<Option<Value>> {
        let text = row.cell(column);
        let domains = || domain_in(own, name).into_iter().chain(self.spaces.domains(name));
        let mut listed = domains().flat_map(|domain| domain.listed());
        if let Some(value) = listed.find(|value| parameter_cell(value) == text) {
            return Ok(Some(value.clone()));
        }
        let can_lack =
            |space: &Space| space.index_of(name).is_none_or(|at| space.condition(at).is_some());
        if text.trim().is_empty() && self.spaces.all().any(can_lack) {
            return Ok(None);
        }
        let read = |precision| {
            domains().find_map(|domain| {
                let at = cells::coordinate(self.sheet, row, column, domain, precision).ok()??;
                Some(domain.value(at))
            })
        };
        let value = read(Precision::Exact).or_else(|| read(Precision::AsShown));
        value.map(Some).ok_or_else(|| {
            self.sheet.bad_cell(row, column, "is not a value that this parameter has ever had")
        })
    }
}
