use proptest::prelude::*;

use super::*;

fn read_in_chunks(
    reader: impl Into<Reader>,
    output: &[u8],
    chunk: usize,
    reach: usize,
) -> Option<Result<f64, String>> {
    let mut scanner = Scanner::new([reader.into()], reach);
    output.chunks(chunk).for_each(|bytes| scanner.push(bytes));
    scanner.finish().remove(0).map(|found| found.number)
}

fn read(pattern: &Pattern, output: impl AsRef<[u8]>) -> Option<Result<f64, String>> {
    read_in_chunks(pattern.clone(), output.as_ref(), 3, Scanner::STREAM_REACH)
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
        b"0.25\n{\n \"shape\": [\n  64,\n  3\n ]\n}\n",
        b"{\"objective\": 0.25, \"gradient\": NaN}",
    ] {
        assert_eq!(read(&Pattern::LastNumber, output), Some(Ok(0.25)), "{}", output.escape_ascii());
    }
}

#[test]
fn a_missing_last_value_hides_earlier_ones() {
    for last in ["NaN", "-Infinity", "null", "1e999", "[1, 2]", "", "0,25", "0.25,"] {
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
        ("loss", "{'loss': 0.25}\n{'setup': {'loss': 'mse', 'act': <Act.RELU: 1>}}"),
        ("val.loss", "{'val': {'loss': 0.25}}\n{'test': {'loss': 9}, 'tags': {'a', 'b'}}"),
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
    assert_eq!(read(&regex(r"gain.*(?:=|:) -(\S+) .*(?:dB)"), "gain = -0.25 dB"), Some(Ok(0.25)));
    assert_eq!(read(&regex(r"gain=-(\S+)"), "gain=-0.25"), Some(Ok(0.25)));
    assert_eq!(read(&regex(r"a=(\S+)|b=(\S+)"), "a=1 b=0.25"), Some(Ok(0.25)));
}

#[test]
fn a_regex_that_cuts_a_number_short_is_a_failure() {
    for (pattern, output) in [
        (r"loss=([\d.]+)", "loss=1.5e-05"),
        (r"loss=(\d+)", "loss=1.5"),
        (r"([\d.]+) J", "-1.5 J"),
        (r"n=(\d+)", "n=1,250"),
        (r"n=(\d+)", "n=1'250"),
        (r"n=(\S+)", "n=1\u{202f}250,5"),
        (r"loss.*(\d+\.\d+)", "loss = 12.5"),
        (r"loss.*([\d.]+)", "loss = 0.1234"),
        (r"loss.*?([\d.]+)$", "loss 1.5e-03"),
        (r"ener.*?\s*(\d+\.\d+)", "energy tensor(-3.25)"),
        (r"energy\D*([\d.]+)", "energy = -1.5"),
    ] {
        assert!(
            read(&regex(pattern), output).unwrap().unwrap_err().contains("part of a number"),
            "{output}"
        );
    }
}

fn picked(pick: Pick, pattern: Pattern, output: &str) -> Result<f64, String> {
    read_in_chunks(Reader { pattern, pick, units: None }, output.as_bytes(), 7, 64).unwrap()
}

#[test]
fn a_pick_passes_over_an_early_nan_and_nothing_else() {
    let lines = |pick, output| picked(pick, regex(r"v=(\S+)"), output);
    assert_eq!(lines(Pick::Min, "v=nan v=3 v=1 v=2"), Ok(1.0));
    assert_eq!(lines(Pick::Max, "v=inf v=1 v=3 v=2"), Ok(3.0));
    assert!(lines(Pick::Min, "v=1 v=nan").unwrap_err().contains("`nan`"));
    assert!(lines(Pick::Mean, "v=1 v=nan v=2").unwrap_err().contains("`nan`"));
    assert!(lines(Pick::Max, "v=1,250 v=2").unwrap_err().contains("ambiguous"));
    assert_eq!(lines(Pick::Mean, "v=1e308 v=1e308"), Ok(1e308));
    let output = "4\n{\"objective\": 3, \"all\": [\n1\n]}\n5\n";
    assert_eq!(picked(Pick::Min, Pattern::LastNumber, output), Ok(3.0));
}

fn measured(units: Units, pattern: Pattern, output: &str) -> Result<f64, String> {
    let reader = Reader { pattern, pick: Pick::Last, units: Some(units) };
    read_in_chunks(reader, output.as_bytes(), 3, Scanner::STREAM_REACH).unwrap()
}

#[test]
fn a_unit_is_read_by_every_kind_of_pattern() {
    for (units, text, expected) in [
        (Units::Time, "656us", 0.000_656),
        (Units::Time, "1.06 ms", 0.001_06),
        (Units::Time, "3µs", 3e-6),
        (Units::Time, "1m2.5s", 62.5),
        (Units::Time, "1h 2min 3s", 3_723.0),
        (Units::Time, "1:02.5", 62.5),
        (Units::Time, "1 day, 2:03:04", 93_784.0),
        (Units::Time, "1-02:03:04", 93_784.0),
        (Units::Time, "1.5 (ms)", 0.001_5),
        (Units::Time, "1e3 ns/op", 1e-6),
        (Units::Time, "0,5 Seconds", 0.5),
        (Units::Time, "2.5", 2.5),
        (Units::Size, "3.2MiB", 3_355_443.2),
        (Units::Size, "12 kB", 12_000.0),
        (Units::Size, "2G", 2_147_483_648.0),
        (Units::Percent, "95%", 95.0),
        (Units::Percent, "0.5 %", 0.5),
    ] {
        let output = format!("took {text}, in all\n{{\"v\": \"{text}\"}}\n{text}\n3 files\n");
        for pattern in
            [regex(r"took (\S+)"), regex(r"took ([\d.]+)"), key("v"), Pattern::LastNumber]
        {
            assert_eq!(
                measured(units, pattern.clone(), &output),
                Ok(expected),
                "{text} {pattern:?}"
            );
        }
    }
}

#[test]
fn a_unit_is_never_guessed() {
    let time = |output| measured(Units::Time, regex(r"t=([\d.,]+)"), output);
    assert_eq!(time("t=1.06ms 10.00us"), Ok(0.001_06));
    assert_eq!(time("t=2 h=3"), Ok(2.0));
    for (output, seconds) in [
        ("t=1.5D-03 s", 0.001_5),
        ("t=1.e-03 s", 0.001),
        ("t=5. ms", 0.005),
        ("t=5. Min loss 3", 5.0),
        ("t=2 min, 3 s/it", 120.0),
        ("t=1 minute, 30 seconds", 90.0),
        ("t=2 min and 30 s", 150.0),
    ] {
        assert_eq!(time(output), Ok(seconds), "{output}");
    }
    assert_eq!(measured(Units::Time, regex(r"^run,(\d+),"), "run,12,34"), Ok(12.0));
    assert_eq!(time("t=1.5[ms]"), Ok(0.001_5));
    for output in ["t=3MB", "t=3M", "t=3 fortnights", "t=3.4it/s", "t=1,250ms", "t=1:2"] {
        assert!(time(output).is_err(), "{output}");
    }
    assert!(["t=1_234ms", "t=1h2", "t=1-02:03"].into_iter().all(|output| time(output).is_err()));
    assert!(measured(Units::Time, Pattern::LastNumber, "3ms\n1,250 ms").is_err());
    let unset = read(&regex(r"t=(\S+)"), "t=656us").unwrap().unwrap_err();
    assert!(unset.contains("units = \"time\""), "{unset}");
}

#[test]
fn only_a_change_of_scale_is_a_clash() {
    let clash = |a, b| Suffix::split(a).0.clashes_with(&Suffix::split(b).0);
    for (a, b) in [("us", "ms"), (" KiB", " MiB"), ("", "k"), ("x", "y"), (" MFLOPS", " GFLOPS")] {
        assert!(clash(a, b) && clash(b, a), "{a} {b}");
    }
    for (a, b) in
        [("ms", " ms"), (" second", " seconds"), (" better", " worse"), ("", " s=1"), ("", "")]
    {
        assert!(!clash(a, b), "{a} {b}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_properties())]

    #[test]
    fn each_match_counts_once_in_any_window(gaps in prop::collection::vec(0..90usize, 1..40), chunk in 1..200usize) {
        let entry = |(n, &gap): (usize, &usize)| format!("{}\n{{\"v\": {n}}}\n{n}\n", "x".repeat(gap));
        let output: String = gaps.iter().enumerate().map(entry).collect();
        for pattern in [Pattern::LastNumber, key("v"), regex(r": (\d+)")] {
            let reader = Reader { pattern, pick: Pick::Mean, units: None };
            let mean = read_in_chunks(reader, output.as_bytes(), chunk, 64).unwrap().unwrap();
            prop_assert!((mean - (gaps.len() - 1) as f64 / 2.0).abs() < 1e-9);
        }
    }

    #[test]
    fn lines_are_the_same_for_every_reader_in_any_window(best in 0..30usize, chunk in 1..200usize) {
        let line = |n: usize| format!("b=-1\nloss={} b={n}\nb=-1\n", n.abs_diff(best));
        let output: String = (0..30).map(line).collect();
        let readers = [(r"loss=(\S+)", Pick::Min), (r"b=(\S+)", Pick::SameEpoch)];
        let mut scanner = Scanner::new(readers.map(|(it, pick)| Reader { pick, ..regex(it).into() }), 64);
        output.as_bytes().chunks(chunk).for_each(|bytes| scanner.push(bytes));
        let matches = scanner.into_matches();
        prop_assert_eq!(matches[1].in_epoch_of(&matches[0], true).unwrap().number, Ok(best as f64));
    }

    #[test]
    fn the_window_never_changes_the_result(before in 0..700usize, after in 0..700usize, chunk in 1..200usize, filler in "[x\n]") {
        let (before, after) = (filler.repeat(before), filler.repeat(after));
        let output = format!("{{\"v\": 1}}\n1.5\n{before}\n{{\"v\": 123.25}}\n123.25\n{after}");
        for pattern in [Pattern::LastNumber, key("v"), regex(r"([\d.]+)")] {
            prop_assert_eq!(read_in_chunks(pattern, output.as_bytes(), chunk, 64), Some(Ok(123.25)));
        }
    }
}
