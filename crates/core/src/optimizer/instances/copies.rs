//! Points that behave exactly like another, because they differ only in parameters that have no effect.
//!
//! Such a point is as good as its original on every instance, so a race between them would never end.

use super::table::Cell;
use crate::numeric::stats;

/// A point is a copy once its ties are less likely than this to be chance.
const SIGNIFICANCE: f64 = 0.01;
/// A parameter may matter on only some instances, so no one tie counts as less likely than this.
const LEAST_CHANCE: f64 = 0.2;
/// A longer row that is still no copy has only ties that many points share.
const LONGEST_ROW: usize = 16;

/// For each row, the longer row that it is a copy of. Cells are in order of column.
pub fn originals(rows: &[Vec<Cell>], columns: usize) -> Vec<Option<usize>> {
    let mut originals = vec![None; rows.len()];
    // For each column, the row and the value of each point so far that is no copy.
    let mut seen: Vec<Vec<(usize, f64)>> = vec![Vec::new(); columns];
    let lengths = Vec::from_iter(rows.iter().map(|row| -(row.len() as f64)));
    for point in stats::ranking(&lengths) {
        let row = &rows[point];
        let ties = |cell: &Cell| {
            let (others, mean) = (&seen[cell.column], cell.mean);
            others.iter().filter(move |&&(_, other)| other == mean).map(|&(other, _)| other)
        };
        // The share of the other points that have the same value, with half a point to smooth it.
        let chance = |cell: &Cell| {
            let share = (ties(cell).count() as f64 - 0.5) / seen[cell.column].len() as f64;
            share.max(LEAST_CHANCE)
        };
        let is_original = |&other: &usize| {
            rows[other].len() > row.len() && row.iter().all(|it| ties(it).any(|tied| tied == other))
        };
        if (2..=LONGEST_ROW).contains(&row.len())
            && let Some(original) = ties(&row[0]).find(is_original)
            && row.iter().map(chance).product::<f64>() < SIGNIFICANCE
        {
            originals[point] = Some(original);
        } else {
            row.iter().for_each(|cell| seen[cell.column].push((point, cell.mean)));
        }
    }
    originals
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_original(rows: &[&[f64]]) -> Option<usize> {
        let cell = |(column, &mean)| Cell { column, mean, count: 1.0, scatter: 0.0 };
        let rows = rows.iter().map(|row| row.iter().enumerate().map(cell).collect());
        *originals(&Vec::from_iter(rows), 4).last().unwrap()
    }

    #[test]
    fn ties_make_a_copy_only_where_other_points_differ() {
        let varied: [&[f64]; 3] = [&[1.0, 2.0, 3.0, 4.0], &[5.0, 6.0, 7.0, 8.0], &[9.0; 4]];
        assert_eq!(last_original(&[&varied[..], &[&[5.0, 6.0, 7.0]]].concat()), Some(1));
        assert_eq!(last_original(&[&varied[..], &[&[5.0, 6.0, 7.5]]].concat()), None);
        let coarse: [&[f64]; 4] =
            [&[0.0, 0.0, 0.0, 1.0], &[0.0, 1.0, 0.0, 0.0], &[0.0, 0.0, 1.0, 0.0], &[0.0; 3]];
        assert_eq!(last_original(&coarse), None);
    }
}
