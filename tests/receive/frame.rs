//! `longwave frame`.

use crate::STATIONS;
use crate::common::longwave;

/// The exit code, and all that was printed.
fn frame(args: &[&str]) -> (Option<i32>, String) {
    let output = longwave().arg("frame").args(args).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn symbols(station: &str, time: &str) -> String {
    let text = frame(&[station, time]).1;
    text.lines().find_map(|line| line.strip_prefix("symbols  ")).expect(&text).to_owned()
}

#[test]
fn printed_symbols_can_be_pasted_back() {
    for station in STATIONS {
        let symbols = symbols(station, "2028-02-29T13:57:20Z");
        let (code, text) = frame(&[station, &symbols[..30], &symbols[30..]]);
        assert!(code == Some(0) && text.contains("2028-02-29 13:57 UTC"), "{text}");
    }
}

#[test]
fn each_field_is_explained_without_the_unmarked_second() {
    let text = frame(&["dcf77", &symbols("dcf77", "2023-06-25T20:29Z")[..59]]).1;
    let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    let lines: Vec<String> = text.lines().map(words).collect();
    for line in
        ["21-28 minute 10010101 29", "42-44 weekday 111 Sunday", "16-18 zone 010 summer time"]
    {
        assert!(lines.iter().any(|found| found == line), "{text}");
    }
}

#[test]
fn a_refusal_names_its_reason() {
    let mut flipped = symbols("dcf77", "2023-06-25T20:29Z");
    flipped.replace_range(21..22, "0");
    for (args, reason) in [
        (["dcf77", &flipped], "the parity in second 28"),
        (["jjy", &symbols("wwvb", "2023-06-25T20:29Z")], "longwave frame wwvb"),
        (["msf", "2090-06-01T00:00Z"], "1990 to 2089"),
        (["msf", "12:61"], "is not a time"),
    ] {
        let (code, text) = frame(&args);
        assert!(code == Some(2) && text.contains(reason), "{text}");
    }
}
