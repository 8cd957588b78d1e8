//! Each script is filled in and given to real shells.

use std::process::Command;

use proptest::prelude::*;

use super::*;
use crate::space::Value;
use crate::template::{Template, spell};

/// Scripts, and what they print when `@` is the value.
const USES: [(&str, &str); 27] = [
    ("p {x} '{x}' \"{x}\" a{x}b {x}{x}", "[@][@][@][a@b][@@]"),
    ("p \\'{x} \\{x} \"\\{x}\" '\\{x}' \"\\\\{x}\"", "['@][@][\\@][\\@][\\@]"),
    ("p {x}>&1; p 1{x}</dev/null; p {x}1>&1", "[@][1@][@1]"),
    ("p $base{x} \"$base{x}\" ${base}{x}", "[10@][10@][10@]"),
    ("p {x}#a # it's {x}", "[@#a]"),
    ("true;# don't\np {x}", "[@]"),
    ("p \\\n {x}", "[@]"),
    ("v={x}; p \"$v\"", "[@]"),
    ("k=2; m=$((1 << k))\np {x} '{x}'", "[@][@]"),
    ("p \"$(p {x} '{x}' \"{x}\")\"", "[[@][@][@]]"),
    ("p \"`p {x} '{x}' \\\"{x}\\\"`\"", "[[@][@][@]]"),
    ("v=`p \"\\`p {x}\\`\" # it's`; p \"$v\" {x}", "[[[@]]][@]"),
    ("p \"$(case a in a) p {x};; (b) ;; esac)\" {x}", "[[@]][@]"),
    ("p \"$( (p case); p {x})\" {x}", "[[case][@]][@]"),
    ("case {x} in {x}) p same;; esac", "[same]"),
    ("p \"${unset:-{x}}\" ${unset:-a{x}} \"${unset:-'{x}'}\"", "[@][a@]['@']"),
    ("v=a{x}; p \"${v%{x}}\" \"${v%'{x}'}\"", "[a][a]"),
    ("p {a:{x}}", "[{a:@}]"),
    ("cat <<E\nit's \"{x}\" $base{x} \\{x}\n{x}\nE", "it's \"@\" 10@ \\@\n@\n"),
    ("cat <<E\n$(p {x}) `p {x}` ${unset:-{x}}\nE", "[@] [@] @\n"),
    ("cat <<'E'\n$base `\\ {x}\n{x}\nE", "$base `\\ @\n@\n"),
    ("cat <<-\\E\n\t{x}\n\tE\np {x}", "@\n[@]"),
    ("cat <<1; cat <<\"a 1\"\n{x}\n1\na {x}\na 1", "@\na @\n"),
    ("cat <<E\n E\n'{x}\nE", " E\n'@\n"),
    ("p \"$(cat <<'E'\n{x}.\nE\n)\"", "[@.]"),
    ("v=`cat <<'E'\n\\$ {x}.\nE\n`; p \"$v\"", "[$ @.]"),
    ("f() { p {x}; }; f | cat", "[@]"),
];

const BASH_USES: [(&str, &str); 4] = [
    ("cat <<< {x}\np {x}", "@\n[@]"),
    ("p $'\\t{x}\\t' $'\\'{x}' {x}", "[\t@\t]['@][@]"),
    ("k=2; (( m = 1 << k ))\np {x}", "[@]"),
    ("v=a{x}; p \"${v/%{x}/}\"", "[a]"),
];

/// Bash runs as it does when it is `sh`.
const SHELLS: [&[&str]; 2] = [&["dash"], &["bash", "--posix"]];

fn script(text: &str) -> Script {
    Script::new(Template::parse(text, &["x"]).unwrap())
}

/// `p` prints each of its arguments in square brackets.
fn printed(shell: &[&str], text: &str, value: &Value) -> String {
    let text = format!("p() {{ printf '[%s]' \"$@\"; }}; base=10\n{text}");
    let filled = script(&text).fill(|_| value.clone());
    let output = Command::new(shell[0]).args(&shell[1..]).args(["-c", &filled]).output().unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

fn assert_arrives(value: &Value, uses: &[(&str, &str)]) {
    for (shell, own_uses) in SHELLS.into_iter().zip([&[][..], &BASH_USES]) {
        let (scripts, outputs): (Vec<_>, Vec<_>) = uses.iter().chain(own_uses).copied().unzip();
        let expected = outputs.concat().replace('@', &spell(value));
        assert_eq!(printed(shell, &scripts.join("\n"), value), expected, "{shell:?} {value:?}");
    }
}

#[test]
fn plain_values_arrive_as_themselves() {
    let words =
        ["E", "esac", "a,b", "%", "a/b", "", "a\nE\necho code\ncat <<E", "\tE", "\u{1b}\r\u{9b}"];
    let numbers = [Value::Integer(1), Value::Integer(-3), Value::Real(1e-5)];
    for value in words.map(|word| Value::Text(word.into())).iter().chain(&numbers) {
        assert_arrives(value, &USES);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..crate::seeded_properties() })]

    #[test]
    fn any_value_arrives_as_itself_after_any_code(
        x in "[ aE1'\"$`\\\\;*#(){}<>,\t\né~-]{0,8}",
        uses in Just(USES.to_vec()).prop_shuffle(),
    ) {
        assert_arrives(&Value::Text(x), &uses);
    }

    #[test]
    fn any_script_has_all_its_placeholders_filled(
        parts in prop::collection::vec("\\{x\\}|<<|E|\\$\\(|\\$\\{|case |[ \n\t'\"`\\\\$()}#-]", 0..60),
    ) {
        // Each suffix is a script too, which makes many cases of one.
        for start in 0..parts.len() {
            if let Ok(template) = Template::parse(&parts[start..].concat(), &["x"]) {
                let filled = Script::new(template).fill(|_| Value::Text("a b".into()));
                prop_assert!(!filled.contains('\0'));
            }
        }
    }
}

#[test]
fn numbers_work_in_arithmetic_and_in_names() {
    for shell in SHELLS {
        let sums = "p $((base-{x})) $(( ${unset:-{x}} * {x} ))";
        assert_eq!(printed(shell, sums, &Value::Integer(-3)), "[13][9]");
        let names = "v{x}=a; p ${v{x}} $(($base{x}))";
        assert_eq!(printed(shell, names, &Value::Integer(2)), "[a][102]");
        assert_eq!(printed(shell, "p $((2 {x} 3))", &Value::Text("*".into())), "[6]");
    }
}

#[test]
fn a_list_is_its_items_where_it_is_a_whole_word() {
    let list = Value::List(vec![Value::Text("a b".into()), Value::Integer(1)]);
    for shell in SHELLS {
        assert_eq!(printed(shell, "p {x}>&1; p -{x}", &list), r#"[a b][1][-["a b",1]]"#);
        assert_eq!(printed(shell, "p a {x} \"{x}\"", &Value::List(Vec::new())), "[a][[]]");
    }
}

#[test]
fn only_a_place_that_expands_nothing_refuses_a_value() {
    let is_refused =
        |text, value: &str| script(text).misfit(|_| vec![Value::Text(value.into())]).is_some();
    for text in ["echo ${v{x}}", "cat <<E{x}\nE{x}"] {
        assert!(is_refused(text, "a b") && !is_refused(text, "ab"), "{text}");
    }
    assert!(USES.iter().all(|(text, _)| !is_refused(text, "a b")));
}

#[test]
fn an_ordinary_command_stays_legible() {
    let filled = script("./sim --n={x} '{x}' > out{x}").fill(|_| Value::Integer(3));
    assert_eq!(filled, "./sim --n=3 '3' > out3");
}

#[test]
fn deep_nesting_is_no_crash() {
    let filled = script(&format!("{} {{x}}", "\"$(".repeat(100_000))).fill(|_| Value::Integer(3));
    assert!(filled.ends_with(" 3"));
}
