//! Round numbers along an axis, and their labels.

use crate::space::{Domain, Interval};
use crate::text::phrase::significant;

/// An axis is cut into at most this many steps.
const STEPS: f64 = 6.0;
/// Up to this many levels of a stepped parameter are all labelled.
const FEW_LEVELS: u64 = 10;
const MOST_NAMES: usize = 20;

pub struct Tick {
    /// From 0 to 1.
    pub at: f64,
    pub label: String,
}

pub fn of_reals(range: Interval) -> Vec<Tick> {
    labelled(&round_numbers(range), |number| range.unit_of(number))
}

pub fn of_counts(range: Interval) -> Vec<Tick> {
    labelled(&whole_numbers(range), |number| range.unit_of(number))
}

/// From zero, in the largest unit that fits a few times.
pub fn of_seconds(seconds: f64) -> Vec<Tick> {
    let units = [(86_400.0, "d"), (3_600.0, "h"), (60.0, "m"), (1.0, "s")];
    let fitting = units.into_iter().find(|(length, _)| seconds >= 3.0 * length);
    let (length, unit) = fitting.unwrap_or((1e-3, "ms"));
    let mut ticks = of_reals(Interval { min: 0.0, max: seconds / length, log: false });
    ticks.iter_mut().skip(1).for_each(|tick| tick.label += unit);
    ticks
}

pub fn of_domain(domain: &Domain) -> Vec<Tick> {
    let level = |k: f64| Tick { at: domain.unit_of(k), label: domain.value(k).brief() };
    match domain {
        Domain::Real(range) => of_reals(*range),
        Domain::Stepped(grid) if grid.levels() <= FEW_LEVELS => {
            (0..grid.levels()).map(|k| level(k as f64)).collect()
        }
        Domain::Stepped(grid) => {
            let range = grid.interval();
            let numbers =
                if grid.is_integer() { whole_numbers(range) } else { round_numbers(range) };
            labelled(&numbers, |number| grid.unit_of((number - range.min) / grid.step()))
        }
        Domain::Ordered(_) | Domain::Unordered(_) | Domain::Fixed(_) => {
            let levels = domain.listed().len();
            (0..levels).step_by(levels.div_ceil(MOST_NAMES)).map(|k| level(k as f64)).collect()
        }
    }
}

fn whole_numbers(range: Interval) -> Vec<f64> {
    round_numbers(range).into_iter().filter(|number| number.fract() == 0.0).collect()
}

fn round_numbers(range: Interval) -> Vec<f64> {
    let inside = |mut numbers: Vec<f64>| {
        numbers.retain(|number| (range.min..=range.max).contains(number));
        numbers.dedup();
        numbers
    };
    let by_decades = range.log.then(|| inside(decades(range))).filter(|found| found.len() >= 3);
    let numbers = by_decades.unwrap_or_else(|| inside(multiples(range)));
    if numbers.len() >= 2 { numbers } else { vec![range.min, range.max] }
}

fn decades(Interval { min, max, .. }: Interval) -> Vec<f64> {
    let (low, high) = (min.log10(), max.log10());
    let leading: &[i64] = match high - low {
        ..2.0 => &[1, 2, 5],
        ..3.0 => &[1, 3],
        _ => &[1],
    };
    let stride = ((high - low) / STEPS).ceil().max(1.0) as i32;
    let exponents = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
    exponents.flat_map(|power| leading.iter().map(move |&digit| decimal(digit, power))).collect()
}

fn multiples(Interval { min, max, .. }: Interval) -> Vec<f64> {
    let least_step = max / STEPS - min / STEPS;
    let power = least_step.max(f64::MIN_POSITIVE).log10().floor() as i32;
    let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit, power) >= least_step);
    let digit = digit.unwrap_or(10);
    let first = (min / decimal(digit, power)).floor() as i64;
    (first..).take(STEPS as usize + 2).map(|k| decimal(k * digit, power)).collect()
}

/// The float nearest to `digits · 10^power`, which multiplying would miss.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn labelled(numbers: &[f64], place: impl Fn(f64) -> f64) -> Vec<Tick> {
    let plain = |number: f64| significant(number, 15);
    let is_wide = |text: String| text.len() > 6 || text.contains('e');
    let wants_exponents = numbers.iter().any(|&number| is_wide(plain(number)));
    let label = |number: f64| match (plain(number), format!("{number:e}")) {
        (plain, short) if wants_exponents && short.len() < plain.len() => short,
        (plain, _) => plain,
    };
    numbers.iter().map(|&number| Tick { at: place(number), label: label(number) }).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::space::Grid;

    fn labels(ticks: Vec<Tick>) -> String {
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        for (min, max, log, expected) in [
            (0.0, 0.5, false, "0 0.1 0.2 0.3 0.4 0.5"),
            (-5.0, 5.0, false, "-4 -2 0 2 4"),
            (1000.001, 1000.005, false, "1000.001 1000.002 1000.003 1000.004 1000.005"),
            (1e-5, 1.0, true, "1e-5 1e-4 1e-3 0.01 0.1 1"),
            (1.0, 30.0, true, "1 2 5 10 20"),
            (1.0, 1e12, true, "1 100 1e4 1e6 1e8 1e10 1e12"),
        ] {
            assert_eq!(labels(of_reals(Interval { min, max, log })), expected);
        }
        assert_eq!(labels(of_seconds(600.0)), "0 2m 4m 6m 8m 10m");
    }

    #[test]
    fn a_tick_of_a_stepped_parameter_stands_where_its_value_does() {
        let grid = Grid::integers(Interval { min: 1.0, max: 1000.0, log: true }, 1.0);
        let domain = Domain::Stepped(grid);
        let ticks = of_domain(&domain);
        for tick in &ticks {
            assert_eq!(domain.value(domain.coordinate_at(tick.at)).to_string(), tick.label);
        }
        assert_eq!(labels(ticks), "1 10 100 1000");
    }

    proptest! {
        #![proptest_config(crate::seeded_properties())]

        #[test]
        fn any_range_gets_a_few_ticks_in_order(a: f64, b: f64, log: bool) {
            prop_assume!(a != b);
            let ticks = of_reals(Interval { min: a.min(b), max: a.max(b), log: log && a.min(b) > 0.0 });
            prop_assert!((2..=8).contains(&ticks.len()));
            prop_assert!(ticks.is_sorted_by_key(|tick| tick.at));
        }
    }
}
