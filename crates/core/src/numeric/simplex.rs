//! Small dense linear programs, by the simplex method.

use super::simd::add_scaled;
use super::stats;

/// Smaller entries count as zero.
const TOLERANCE: f64 = 1e-10;
/// Pivots for each row. It ends the cycling that a degenerate problem can fall into.
const MOST_PIVOTS: usize = 8;

/// The `x` in the unit cube that minimizes `cost · x`, plus `penalty` times the amount by which it
/// breaks each `a · x <= b` of `rows`. Breaking them is allowed so that there is always a solution.
pub fn minimize(cost: &[f64], rows: &[(Vec<f64>, f64)], penalty: f64) -> Vec<f64> {
    // The columns are x, a slack for each line, an excess for each row, and the right side.
    let (size, height) = (cost.len(), rows.len() + cost.len());
    let right = size + height + rows.len();
    let mut costs = [cost, &vec![0.0; height], &vec![penalty; rows.len()], &[0.0]].concat();
    let (mut lines, mut basis) =
        (vec![vec![0.0; right + 1]; height], Vec::from_iter(size..size + height));
    for (index, line) in lines.iter_mut().enumerate() {
        line[size + index] = 1.0;
        let Some((a, b)) = rows.get(index) else {
            (line[index - rows.len()], line[right]) = (1.0, 1.0);
            continue;
        };
        line[..size].copy_from_slice(a);
        (line[size + height + index], line[right]) = (-1.0, *b);
        if *b < 0.0 {
            line.iter_mut().for_each(|entry| *entry = -*entry);
            basis[index] = size + height + index;
            add_scaled(&mut costs, -penalty, line);
        }
    }
    for _ in 0..MOST_PIVOTS * height {
        let entering =
            stats::least(costs[..right].iter().copied()).filter(|&it| costs[it] < -TOLERANCE);
        let Some(entering) = entering else { break };
        let room = |line: &Vec<f64>| {
            if line[entering] > TOLERANCE { line[right] / line[entering] } else { f64::INFINITY }
        };
        let leaving =
            stats::least(lines.iter().map(room)).filter(|&it| room(&lines[it]).is_finite());
        let Some(leaving) = leaving else { break };
        let pivot =
            Vec::from_iter(lines[leaving].iter().map(|entry| entry / lines[leaving][entering]));
        for line in lines.iter_mut().chain([&mut costs]) {
            let factor = -line[entering];
            add_scaled(line, factor, &pivot);
        }
        (lines[leaving], basis[leaving]) = (pivot, entering);
    }
    let value =
        |column| basis.iter().position(|&it| it == column).map_or(0.0, |line| lines[line][right]);
    (0..size).map(|column| value(column).clamp(0.0, 1.0)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn no_point_of_a_grid_does_better(
            cost in prop::collection::vec(-1.0..1.0, 2),
            rows in prop::collection::vec((prop::collection::vec(-1.0..1.0, 2), -1.0..1.0), 0..5),
        ) {
            let total = |x: &[f64]| {
                let dot = |a: &[f64]| a[0] * x[0] + a[1] * x[1];
                dot(&cost) + 3.0 * rows.iter().map(|(a, b)| f64::max(dot(a) - b, 0.0)).sum::<f64>()
            };
            let least = total(&minimize(&cost, &rows, 3.0));
            let grid = (0..441).map(|cell| [f64::from(cell / 21) / 20.0, f64::from(cell % 21) / 20.0]);
            prop_assert!(grid.into_iter().all(|x| total(&x) >= least - 1e-9));
        }
    }
}
