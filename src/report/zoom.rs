//! The zoom level over the run, and the tree of regions that the search has zoomed into.

use minijinja::{Value, context};

use super::chart::{Chart, percent, staircase};
use super::convergence::id_range;
use super::{Facts, Searched, ticks};
use crate::optimizer::{Phase, Region};
use crate::space::{Domain, Interval};

const MOST_REGIONS: usize = 30;
const MOST_PARAMETERS: usize = 5;
const MOST_STEPS: usize = 2_000;

pub fn section(facts: &Facts) -> Value {
    let tree = facts.search.optimizer().tree();
    // A region always holds all the choices of an unordered parameter.
    let is_ordered = |parameter: &&Searched| !matches!(parameter.domain, Domain::Unordered(_));
    let ordered: Vec<&Searched> = facts.searched.iter().filter(is_ordered).collect();
    let parameters = &ordered[..ordered.len().min(MOST_PARAMETERS)];
    let listed = outline(&tree);
    let row = |region: &&Region| {
        let sides = parameters.iter().map(|parameter| side(facts, region, parameter));
        context! {
            depth => region.depth,
            evaluations => region.evaluations,
            is_current => region.is_current,
            sides => Value::from_iter(sides),
        }
    };
    context! {
        chart => levels(facts),
        restarts => facts.search.optimizer().completed_cycles(),
        names => Value::from_iter(parameters.iter().map(|parameter| &parameter.name)),
        regions => Value::from_iter(listed.iter().map(row)),
        more_regions => tree.len() - listed.len(),
        more_parameters => ordered.len() - parameters.len(),
    }
}

fn levels(facts: &Facts) -> Chart {
    // A repeat or a test belongs to no region.
    let trials = facts.rows.iter().map(|row| &row.trial);
    let new_points = trials.filter(|trial| !matches!(trial.phase, Phase::Repeat | Phase::Test));
    let mut changes: Vec<_> = new_points.collect();
    changes.dedup_by_key(|trial| trial.zoom);
    let deepest = changes.iter().map(|trial| trial.zoom).max().unwrap_or(0).max(1);
    let (ids, depths) =
        (id_range(facts), Interval { min: 0.0, max: f64::from(deepest) * 1.05, log: false });

    let shown = changes.iter().step_by(changes.len().div_ceil(MOST_STEPS).max(1));
    let line = staircase(
        shown.map(|trial| [ids.unit_of(trial.id as f64), depths.unit_of(trial.zoom.into())]),
    );
    let floor = line.first().map(|&[x, _]| [[1.0, 0.0], [x, 0.0]]);
    let description = "The zoom level of each evaluation, in order";
    let mut chart = Chart::new(description, ticks::of_counts(ids), ticks::of_counts(depths));
    chart.path("area", [line.iter().copied().chain(floor.into_iter().flatten())]);
    chart.path("steps", [line]);
    chart
}

/// Each region before its children. A long list is cut, but never the way to the current region.
fn outline(tree: &[Region]) -> Vec<&Region> {
    let current = tree.iter().position(|region| region.is_current);
    let way: Vec<usize> = std::iter::successors(current, |&index| tree[index].parent).collect();
    let children =
        |parent| (0..tree.len()).rev().filter(move |&index| tree[index].parent == parent);
    let (mut listed, mut waiting) = (Vec::new(), Vec::from_iter(children(None)));
    while let Some(index) = waiting.pop() {
        if listed.len() < MOST_REGIONS || way.contains(&index) {
            listed.push(&tree[index]);
            waiting.extend(children(Some(index)));
        }
    }
    listed
}

/// The extent of a region along one parameter.
fn side(facts: &Facts, region: &Region, parameter: &Searched) -> Value {
    let (lower, upper) = (region.lower[parameter.axis], region.upper[parameter.axis]);
    let [low, high] = [lower, upper].map(|position| parameter.domain.coordinate_at(position));
    context! {
        start => percent(lower),
        width => percent(upper - lower),
        text => format!("{}: {}", parameter.name, parameter.span(low, high)),
        answer => facts.answer().and_then(|answer| parameter.place(&answer.point)).map(percent),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each region's count of evaluations is its index, to tell it by.
    fn listed(parents: &[Option<usize>], current: usize) -> Vec<usize> {
        let region = |(index, &parent): (usize, &Option<usize>)| Region {
            parent,
            depth: 0,
            lower: Vec::new(),
            upper: Vec::new(),
            evaluations: index,
            is_current: index == current,
        };
        let tree: Vec<Region> = parents.iter().enumerate().map(region).collect();
        outline(&tree).iter().map(|region| region.evaluations).collect()
    }

    #[test]
    fn children_follow_their_parent() {
        assert_eq!(listed(&[None, Some(0), Some(0), Some(1)], 0), [0, 1, 3, 2]);
    }

    #[test]
    fn a_cut_list_keeps_the_way_to_the_current_region() {
        let parents = [vec![None], vec![Some(0); 50], vec![Some(45)]].concat();
        assert_eq!(listed(&parents, 51)[MOST_REGIONS..], [45, 51]);
    }
}
