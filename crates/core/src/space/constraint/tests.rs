use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::*;
use crate::space::Space;

fn parameters() -> Vec<Parameter> {
    let solvers = ["sgd", "adam"].map(|name| Value::Text(name.into()));
    [
        ("a", Domain::real(0.0, 10.0)),
        ("drop-rate", Domain::real(0.0, 1.0)),
        ("solver", Domain::Unordered(solvers.into())),
        ("bias", Domain::Unordered(vec![Value::Boolean(false), Value::Boolean(true)])),
    ]
    .map(|(name, domain)| Parameter { name: name.into(), domain })
    .into()
}

/// At a = 3, drop-rate = 0.1, solver = adam, bias = true.
fn holds(text: &str) -> bool {
    parsed(text).is_true(&parameters(), &[3.0, 0.1, 1.0, 1.0])
}

fn parsed(text: &str) -> Constraint {
    Constraint::parse(text, &parameters()).unwrap()
}

#[test]
fn arithmetic_follows_the_usual_rules() {
    for text in [
        "1 + a * 2 == 7",
        "-a^2 == -9",
        "2 ** a ^ 2 == 512",
        "a - 2 - 1 == 0",
        "a / 2 == 1.5",
        "a % 2 == 1",
        "2^-1 == 5e-1",
        "drop-rate + 0.2 <= 0.3",
        "max(a, 4) == abs(-4)",
        "solver == 'adam' and solver != \"sgd\"",
        "not a > 3 and bias",
        "bias == true or a > 5 and a < 1",
        "a + 1 in [2, 2 * 2] and a not in (-3,)",
        "solver in ['sgd', 'adam',] and solver not in ['sgd']",
        "bias in [true] and not a in [1]",
    ] {
        assert!(holds(text), "{text}");
        assert!(!holds(&format!("not ({text})")), "not ({text})");
    }
    assert!(!holds("a < 3"));
    assert!(!holds("sqrt(-a) < 1"));
}

#[test]
fn an_inactive_parameter_fails_a_condition_and_excuses_a_constraint() {
    let only_a = [3.0, f64::NAN, f64::NAN, f64::NAN];
    for (text, as_condition, as_constraint) in [
        ("drop-rate < 2", false, true),
        ("min(drop-rate, a) != 7", false, true),
        ("solver != 'sgd'", false, true),
        ("solver not in ['sgd']", false, true),
        ("bias", false, true),
        ("bias == false", false, true),
        ("not solver == 'sgd'", true, true),
        ("bias or a == 3", true, true),
        ("bias or a == 4", false, true),
        ("bias and a == 3", false, true),
        ("bias and a == 4", false, false),
        ("not (bias or a == 3)", false, false),
    ] {
        let rule = parsed(text);
        assert_eq!(rule.is_true(&parameters(), &only_a), as_condition, "{text}");
        assert_eq!(rule.violation(&parameters(), &only_a) == 0.0, as_constraint, "{text}");
    }
}

#[test]
fn mistakes_are_explained() {
    for (text, expected) in [
        ("drop_rate < 1", "did you mean `drop-rate`?"),
        ("a = 1", "write `==`"),
        ("1 < a < 2", "write `a < b and b < c`"),
        ("a + 1", "compare it"),
        ("solver > 1", "solver == 'sgd'"),
        ("solver == 'adm'", "did you mean `adam`?"),
        ("2a < 1", "products with `*`"),
        ("(a < 1", "write a comparison"),
        ("solver == adam", "in quotes: 'adam'"),
        ("solver in ['adm']", "did you mean `adam`?"),
        ("solver in [adam]", "solver == 'sgd'"),
        ("solver in 'adam'", "model in ['tree', 'forest']"),
        ("a in [1 2]", "n in [1, 2]"),
        ("a in []", "n in [1, 2]"),
    ] {
        let remedy = Constraint::parse(text, &parameters()).unwrap_err().remedy;
        assert!(remedy.contains(expected), "{text}: {remedy}");
    }
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    let nested = |depth| format!("{}a{} > 1", "(".repeat(depth), ")".repeat(depth));
    assert!(holds(&nested(64)));
    assert!(Constraint::parse(&nested(65), &parameters()).unwrap_err().fault.contains("64"));
    assert!(holds(&format!("{}a > 1", "a + ".repeat(50_000))));
}

#[test]
fn a_thin_feasible_region_is_found() {
    let names: Vec<String> = (0..10).map(|i| format!("x{i}")).collect();
    let shares: Vec<_> = names
        .iter()
        .map(|name| Parameter { name: name.clone(), domain: Domain::real(0.0, 1.0) })
        .collect();
    let rule = Constraint::parse(&format!("{} <= 1", names.join(" + ")), &shares).unwrap();
    let point =
        Space::new(shares, vec![rule]).draw_feasible(&mut ChaCha8Rng::seed_from_u64(1)).unwrap();
    assert!(point.coordinates().iter().sum::<f64>() <= 1.0 + 1e-12);
}
