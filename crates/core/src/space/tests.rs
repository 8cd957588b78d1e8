use std::collections::HashSet;

use proptest::prelude::*;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::*;

/// A parameter's name, its domain, and its condition, which may be empty.
type Declared = (&'static str, Domain, &'static str);

/// The constraints are not checked for a feasible point.
fn space(declared: &[Declared], constraints: &[&str]) -> Space {
    let parameter =
        |(name, domain, _): &Declared| Parameter { name: (*name).into(), domain: domain.clone() };
    let parameters: Vec<Parameter> = declared.iter().map(parameter).collect();
    let parse = |text: &str| Constraint::parse(text, &parameters).unwrap();
    let condition = |&(name, _, when): &Declared| {
        let otherwise = (name == "degree").then_some(Value::Integer(0));
        (!when.is_empty()).then(|| Condition { when: parse(when), otherwise })
    };
    Space::new(parameters.clone(), constraints.iter().copied().map(parse).collect())
        .with_conditions(declared.iter().map(condition).collect())
        .unwrap()
}

fn integers(min: f64, max: f64) -> Domain {
    Domain::Stepped(Grid::integers(Interval { min, max, log: false }, 1.0))
}

fn values(numbers: &[i64]) -> Domain {
    Domain::Ordered(numbers.iter().copied().map(Value::Integer).collect())
}

fn choices(names: &[&str]) -> Domain {
    Domain::Unordered(names.iter().map(|&name| Value::Text(name.into())).collect())
}

fn rng() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(1)
}

/// Children stand before their parents, to show that the order of the file does not matter.
fn nested() -> [Declared; 4] {
    [
        ("degree", integers(2.0, 4.0), "kernel == 'poly'"),
        ("kernel", choices(&["rbf", "poly"]), "model == 'svm'"),
        ("depth", values(&[1, 2]), "model not in ['svm', 'bayes']"),
        ("model", choices(&["bayes", "svm", "tree"]), ""),
    ]
}

#[test]
fn points_that_differ_only_in_inactive_parameters_are_one() {
    let space = space(&nested(), &[]);
    let bayes = space.decode(&[0.1, 0.9, 0.1, 0.1]);
    assert_eq!(bayes, space.decode(&[0.9, 0.1, 0.9, 0.2]));
    assert_eq!(space.encode(&bayes), [0.5, 0.5, 0.5, 0.5 / 3.0]);
    assert_eq!(Vec::from_iter(space.values(&bayes).into_keys()), ["model"]);
    assert_eq!(Vec::from_iter(space.inputs(&bayes).into_keys()), ["degree", "model"]);

    let json = serde_json::to_string(&bayes).unwrap();
    assert_eq!(json, "[null,null,null,0.0]");
    assert!(HashSet::from([bayes]).contains(&serde_json::from_str(&json).unwrap()));
    assert_eq!(space.points().count(), 1 + (1 + 3) + 2);
}

#[test]
fn snapping_agrees_with_decoding() {
    let space = space(&nested(), &[]);
    let mut position = [0.1, 0.1, 0.9, 0.5];
    assert_eq!(space.active_axes(&position), [false, true, false, true]);
    let encoded = space.encode(&space.decode(&position));
    space.snap(&mut position);
    assert_eq!(position.to_vec(), encoded);
}

#[test]
fn a_point_from_outside_has_just_its_active_parameters() {
    let (space, none) = (space(&nested(), &[]), f64::NAN);
    assert_eq!(space.point(vec![1.0, 1.0, 1.0, 2.0]), Ok(vec![none, none, 1.0, 2.0].into()));
    assert_eq!(space.point(vec![none, 1.0, none, 1.0]), Err(0));
    assert_eq!(space.point(vec![none, none, none, none]), Err(3));
    assert!(space.holds(&vec![none, 0.0, none, 1.0].into()));
    assert!(!space.holds(&vec![0.0, 0.0, none, 1.0].into()));
    assert!(!space.holds(&vec![none, none, none, 1.0].into()));
}

#[test]
fn the_first_parameter_of_a_plain_space_changes_fastest() {
    let space = space(
        &[
            ("a", values(&[1, 2]), ""),
            ("b", Domain::Fixed(Value::Integer(0)), ""),
            ("c", values(&[1, 2]), ""),
        ],
        &[],
    );
    let listed: Vec<Vec<f64>> = space.points().map(|point| point.coordinates().into()).collect();
    assert_eq!(listed, [[0., 0., 0.], [1., 0., 0.], [0., 0., 1.], [1., 0., 1.]]);
}

fn mixed() -> [Declared; 4] {
    [
        ("model", choices(&["bayes", "svm", "tree"]), ""),
        ("C", Domain::Real(Interval { min: 1e-3, max: 7e3, log: true }), ""),
        ("shift", Domain::real(-1.0, 2.0), ""),
        ("depth", integers(1.0, 6.0), ""),
    ]
}

#[test]
fn a_repair_keeps_its_pin_and_changes_no_more_than_it_must() {
    let space = space(&mixed(), &["model == 'svm' or (C == 0.3 and shift == 0)"]);
    let point = space.repair(&[0.9, 0.9, 0.9, 0.6], Some(0), &mut rng()).unwrap();
    assert_eq!(point.coordinates(), [2.0, 0.3, 0.0, 3.0]);
    assert_eq!(space.decode(&space.encode(&point)), point);
}

#[test]
fn a_pinned_parameter_is_made_active() {
    let point = space(&nested(), &[]).repair(&[0.9, 0.1, 0.1, 0.1], Some(0), &mut rng()).unwrap();
    assert_eq!(point, vec![2.0, 1.0, f64::NAN, 1.0].into());
}

#[test]
fn draws_spread_over_an_equality_of_reals() {
    let shares = ["x", "y", "z"].map(|name| (name, Domain::real(0.0, 1.0), ""));
    let (space, mut rng) = (space(&shares, &["x + y + z == 1"]), rng());
    let points: Vec<Point> = (0..60).filter_map(|_| space.draw_feasible(&mut rng)).collect();
    assert_eq!(points.len(), 60);
    let is_inside = |point: &&Point| point.coordinates().iter().all(|&share| share > 0.01);
    assert!(points.iter().filter(is_inside).count() > 30);
    assert!(points.iter().all(|it| (it.coordinates().iter().sum::<f64>() - 1.0).abs() < 1e-14));
}

#[test]
fn an_empty_set_is_proved_empty() {
    for rule in ["shift > 0.7 and shift < 0.2", "C * depth > 1e5", "depth % 7 == 0"] {
        assert_eq!(space(&mixed(), &[rule]).find_feasible(), Existence::Impossible, "{rule}");
    }
}

/// Random arithmetic on `a`, `b` and `c`, which may divide by zero or leave a function's domain.
fn arithmetic() -> impl Strategy<Value = String> {
    "[abc]|[0-4]|0\\.5".prop_recursive(3, 8, 2, |inner| {
        prop_oneof![
            (inner.clone(), "[-+*/%^]", inner.clone())
                .prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            ("abs|sqrt|exp|log|floor|-", inner.clone()).prop_map(|(f, x)| format!("{f}({x})")),
            ("min|max", inner.clone(), inner).prop_map(|(f, a, b)| format!("{f}({a}, {b})")),
        ]
    })
}

fn logic() -> impl Strategy<Value = String> {
    let comparison = prop_oneof![
        4 => (arithmetic(), "<|<=|>|>=|==|!=", arithmetic()).prop_map(|(a, op, b)| format!("{a} {op} {b}")),
        1 => (arithmetic(), "in|not in", arithmetic()).prop_map(|(a, op, b)| format!("{a} {op} [1, {b}]")),
        1 => "kind == 'p'|kind not in \\['p', 'r'\\]|on|on == false",
    ];
    comparison.prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), "and|or|and not|or not", inner)
            .prop_map(|(a, op, b)| format!("({a}) {op} ({b})"))
    })
}

proptest! {
    #![proptest_config(crate::seeded_properties())]

    #[test]
    fn pruning_loses_no_point(rule in logic()) {
        let halves = Grid::reals(Interval { min: 0.0, max: 2.0, log: false }, 0.5);
        let declared = [
            ("a", integers(-4.0, 9.0), ""),
            ("b", Domain::Stepped(halves), "kind != 'q'"),
            ("c", values(&[3, -1, 8]), "on or a > 5"),
            ("on", Domain::Unordered([true, false].map(Value::Boolean).into()), "b < 1"),
            ("kind", choices(&["p", "q", "r"]), ""),
        ];
        let space = space(&declared, &[&rule]);
        let expected: HashSet<Point> = space.points().filter(|it| space.is_feasible(it)).collect();
        let mut walk = space.feasible_points();
        let listed: Vec<Point> = walk.by_ref().collect();
        prop_assert!(walk.is_complete());
        prop_assert_eq!(listed.len(), expected.len());
        prop_assert_eq!(HashSet::from_iter(listed), expected);
    }
}

#[test]
fn divisors_are_listed_among_billions_of_points() {
    let sizes = ["a", "b"].map(|name| (name, integers(1.0, 65536.0), ""));
    let space = space(&sizes, &["65536 % a == 0", "(65536 / a) % b == 0"]);
    let mut walk = space.feasible_points();
    assert_eq!((walk.by_ref().count(), walk.is_complete()), (153, true));
}

#[test]
fn pinned_reals_are_listed_and_free_ones_prove_nothing() {
    let pinned = space(&mixed(), &["C in [0.1, 1, 10] and shift * 3 == 1"]);
    let mut walk = pinned.feasible_points();
    assert_eq!((walk.by_ref().count(), walk.is_complete()), (3 * 3 * 6, true));
    let free = space(&mixed(), &["C == 1"]);
    let mut walk = free.feasible_points();
    assert_eq!((walk.by_ref().count(), walk.is_complete()), (3 * 6, false));
}
