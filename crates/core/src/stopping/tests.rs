use proptest::prelude::*;

use super::*;

const CONFIG: CurveConfig = CurveConfig {
    steps: 32,
    min_steps: 1,
    objective: 0,
    is_maximized: false,
    reduction: Reduction::Last,
};

fn curve_on(config: CurveConfig, steps: u32, value: impl Fn(f64) -> f64) -> Curve {
    let steps = (1..=steps).map(|number| Step { number, value: value(number.into()) });
    Curve::through(config, &steps.collect::<Vec<_>>())
}

/// A curve that falls towards `end`, and is there at the last step.
fn falling(end: f64) -> impl Fn(f64) -> f64 {
    move |step| end + 1.0 / step - 1.0 / 32.0
}

/// Eight finished curves that end at 1 to 8, by the paths that `path` gives for those ends.
fn finished<P: Fn(f64) -> f64>(
    config: CurveConfig,
    path: impl Fn(f64) -> P,
) -> Vec<(Curve, TrialState)> {
    let whole = |end| (curve_on(config, 32, path(end)), TrialState::Finished(end));
    (1..=8).map(f64::from).map(whole).collect()
}

fn trials(curves: &[(Curve, TrialState)]) -> Vec<TrialCurve<'_>> {
    curves.iter().map(|(curve, state)| TrialCurve { curve, state: *state }).collect()
}

/// The step at which a curve is stopped.
fn stop_of(others: &[(Curve, TrialState)], value: impl Fn(f64) -> f64) -> Option<u32> {
    let config = others[0].0.config();
    (1..=config.steps).find(|&step| should_stop(&curve_on(config, step, &value), &trials(others)))
}

#[test]
fn a_poor_curve_is_stopped_at_once_and_the_best_one_never() {
    let others = finished(CONFIG, falling);
    assert_eq!(stop_of(&others, falling(6.5)), Some(1));
    assert_eq!(stop_of(&others, falling(0.9)), None);
}

#[test]
fn nothing_is_stopped_before_min_steps_or_without_evidence() {
    for min_steps in [3, 8, 30] {
        let others = finished(CurveConfig { min_steps, ..CONFIG }, falling);
        assert_eq!(stop_of(&others, falling(9.0)), Some(min_steps));
    }
    assert_eq!(stop_of(&finished(CONFIG, falling)[..2], falling(9.0)), None);
}

#[test]
fn a_higher_curve_is_the_better_one_when_maximizing() {
    let rising = |end| move |step| -falling(end)(step);
    let others = finished(CurveConfig { is_maximized: true, ..CONFIG }, rising);
    assert_eq!((stop_of(&others, rising(6.5)), stop_of(&others, rising(0.9))), (Some(1), None));
}

#[test]
fn a_rung_is_not_used_where_early_values_have_misled() {
    let warm_up = |end| move |step| if step < 6.0 { 20.0 - end } else { falling(end)(step) };
    let others = finished(CONFIG, warm_up);
    assert_eq!((stop_of(&others, warm_up(6.5)), stop_of(&others, warm_up(0.9))), (Some(8), None));
}

#[test]
fn a_curve_that_is_behind_but_falls_fast_goes_on() {
    let others = finished(CurveConfig { min_steps: 4, ..CONFIG }, falling);
    assert_eq!(stop_of(&others, |step| 12.0 / step), None);
    assert_eq!(stop_of(&others, |_| 3.0), Some(4));
}

#[test]
fn of_two_curves_with_the_same_last_fall_the_one_that_is_speeding_up_goes_on() {
    let others = finished(CurveConfig { min_steps: 8, ..CONFIG }, falling);
    let from = |start: f64| {
        move |step: f64| {
            if step <= 2.0 {
                start
            } else if step <= 4.0 {
                4.0
            } else {
                3.0
            }
        }
    };
    assert_eq!(stop_of(&others, from(7.0)), Some(8));
    assert_ne!(stop_of(&others, from(4.5)), Some(8));
}

#[test]
fn a_curve_that_turns_up_is_judged_by_its_best_only_if_that_is_the_result() {
    let turning = |step: f64| if step <= 4.0 { falling(0.5)(step) } else { 9.0 };
    let by = |reduction| stop_of(&finished(CurveConfig { reduction, ..CONFIG }, falling), turning);
    assert_eq!((by(Reduction::Last), by(Reduction::Best)), (Some(8), None));
}

#[test]
fn estimates_are_on_the_scale_of_results_and_never_the_best() {
    let mut curves = finished(CONFIG, falling);
    let stopped = [(2.5, 1), (4.5, 8), (11.0, 2), (0.0, 1)];
    curves.extend(
        stopped.map(|(end, steps)| (curve_on(CONFIG, steps, falling(end)), TrialState::Stopped)),
    );
    let estimates = estimates(&trials(&curves));
    assert_eq!(estimates[..8], [None; 8]);
    for (estimate, expected) in estimates[8..].iter().zip([2.5, 4.5, 11.0, 1.0]) {
        assert!((estimate.unwrap() - expected).abs() < 1e-9 && estimate.unwrap() > 1.0);
    }
}

#[test]
fn a_curve_that_was_stopped_on_misleading_values_has_no_estimate() {
    let mut curves = finished(CONFIG, |end| move |step| if step < 32.0 { -end } else { end });
    curves.push((curve_on(CONFIG, 2, |_| 0.0), TrialState::Stopped));
    assert_eq!(estimates(&trials(&curves))[8], None);
}

proptest! {
    #![proptest_config(crate::seeded_properties())]

    #[test]
    fn any_values_give_finite_estimates_in_any_order(
        shapes in prop::collection::vec((any::<f64>(), any::<f64>(), 1..60u32), 1..20),
    ) {
        let curve = |&(first, rest, steps): &(f64, f64, u32)| {
            let curve = curve_on(CONFIG, steps, |step| if step < 2.0 { first } else { rest });
            (curve, if steps < 32 { TrialState::Stopped } else { TrialState::Finished(rest) })
        };
        let curves: Vec<_> = shapes.iter().map(curve).collect();
        let (forward, mut backward) = (trials(&curves), trials(&curves));
        backward.reverse();
        let found = estimates(&forward);
        prop_assert!(found.iter().flatten().all(|estimate| estimate.is_finite()));
        prop_assert!(found.iter().eq(estimates(&backward).iter().rev()));
        prop_assert_eq!(should_stop(&curves[0].0, &forward), should_stop(&curves[0].0, &backward));
    }
}
