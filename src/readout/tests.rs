use proptest::prelude::*;

use super::*;

fn read_in_chunks(
    pattern: &Pattern,
    output: &[u8],
    chunk: usize,
    reach: usize,
) -> Option<Result<f64, String>> {
    let mut scanner = Scanner::new([pattern.clone()], reach);
    output.chunks(chunk).for_each(|bytes| scanner.push(bytes));
    scanner.finish().remove(0).map(|found| found.number)
}

fn read(pattern: &Pattern, output: impl AsRef<[u8]>) -> Option<Result<f64, String>> {
    read_in_chunks(pattern, output.as_ref(), 3, Scanner::STREAM_REACH)
}

fn key(path: &str) -> Pattern {
    Pattern::Key(path.into())
}

fn regex(pattern: &str) -> Pattern {
    Pattern::regex(pattern).unwrap()
}

#[test]
fn the_default_is_the_last_number_or_object() {
    for output in [
        &b"1\n{\"objective\": 0.25}\ndone"[..],
        b"{\"objective\": 1}\n0.25",
        b"{\n \"objective\": 0.25,\n \"history\": [\n  3\n ]\n}\n",
        b"0.25\nsettings: {\"objective\": \"binary\"}\n",
        b"\x1b]0;title\x07\x1b[1;32m0.25\x1b(B\x1b[m\r\n",
        b"\x1b]\xff\n\xfe\0 0.25 \xff\n",
        b"{\"objective\": 0.25, \"gradient\": NaN}",
    ] {
        assert_eq!(read(&Pattern::LastNumber, output), Some(Ok(0.25)), "{}", output.escape_ascii());
    }
}

#[test]
fn a_missing_last_value_hides_earlier_ones() {
    for last in ["NaN", "-Infinity", "null", "1e999", "[1, 2]"] {
        let output = format!("{{\"objective\": 1}}\n{{\"objective\": {last}}}\n");
        assert!(read(&Pattern::LastNumber, &output).unwrap().is_err(), "{last}");
        assert!(read(&key("objective"), &output).unwrap().is_err(), "{last}");
    }
}

#[test]
fn keys_reach_into_objects_as_scripts_print_them() {
    for (path, output) in [
        ("val.loss", "INFO {\"val\": {\"loss\": 0.25}} {\"train\": {\"loss\": 9}}"),
        ("val.loss", "{\"val.loss\": 0.25, \"note\": \"it's }\"}"),
        ("runs.1.loss", "{\"runs\": [{\"loss\": 9}, {\"loss\": 0.25}]}"),
        ("eval_loss", "{'eval_loss': np.float64(0.25), 'shape': (1, 2), 'done': True}"),
        ("loss", "{\"torn\": \n{\"loss\": \"0.25\"}"),
    ] {
        assert_eq!(read(&key(path), output), Some(Ok(0.25)), "{output}");
    }
    assert_eq!(read(&key("loss"), "{\"val\": {\"loss\": 1}}"), None);
}

#[test]
fn a_regex_takes_its_last_match() {
    assert_eq!(read(&regex(r"loss=(\S+)"), "loss=9\nloss=0.25, acc=1"), Some(Ok(0.25)));
    assert_eq!(read(&regex(r"^E\n *(\S+)$"), "E\r\n  0.25\r\n"), Some(Ok(0.25)));
    assert_eq!(read(&regex(r"^x,([\d.]+)"), "x,0.25,17"), Some(Ok(0.25)));
    assert_eq!(read(&regex(r"a=(\S+)|b=(\S+)"), "a=1 b=0.25"), Some(Ok(0.25)));
}

#[test]
fn a_regex_that_cuts_a_number_short_is_a_failure() {
    for (pattern, output) in [
        (r"loss=([\d.]+)", "loss=1.5e-05"),
        (r"loss=(\d+)", "loss=1.5"),
        (r"([\d.]+) J", "-1.5 J"),
        (r"n=(\d+)", "n=1,250"),
    ] {
        assert!(
            read(&regex(pattern), output).unwrap().unwrap_err().contains("part of a number"),
            "{output}"
        );
    }
}

proptest! {
    #![proptest_config(crate::seeded_properties())]

    #[test]
    fn the_window_never_changes_the_result(before in 0..700usize, after in 0..700usize, chunk in 1..200usize, filler in "[x\n]") {
        let (before, after) = (filler.repeat(before), filler.repeat(after));
        let output = format!("{{\"v\": 1}}\n1.5\n{before}\n{{\"v\": 123.25}}\n123.25\n{after}");
        for pattern in [Pattern::LastNumber, key("v"), regex(r"([\d.]+)")] {
            prop_assert_eq!(read_in_chunks(&pattern, output.as_bytes(), chunk, 64), Some(Ok(123.25)));
        }
    }
}
