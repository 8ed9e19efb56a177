//! Text, JSON, CSV and exit codes.

use std::io::Read;
use std::process::Stdio;

use super::build::wav;
use super::{Folder, MINUTES, clean_audio, summary};
use crate::support::{ROOT, assert_says, events, exits, generate, number, refuse, succeed, text};

fn with_recording(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, wav(&clean_audio(), "i16", 1, 2000));
    folder
}

#[test]
fn text_gives_each_minute_in_utc_and_in_the_stations_zone_whatever_tz_is() {
    let folder = with_recording("a.wav");
    let run = |zone: &str| succeed(folder.longwave("decode a.wav").env("TZ", zone));
    let output = run("UTC");
    assert_says(
        &text(&output.stdout),
        &["a.wav", "2024-03-01 12:02:00 UTC  DCF77  Fri 13:02 +01:00", "confirmed", "3 minutes"],
    );
    assert_eq!(
        (text(&output.stderr), run("Pacific/Chatham").stdout),
        (String::new(), output.stdout)
    );
}

#[test]
fn json_keeps_the_contract_and_the_manual_explains_every_key() {
    let output = with_recording("a.wav").decode("a.wav", "--seconds");
    let minute = &events(&output, "minute")[1];
    assert_eq!(
        [&minute["source"], &minute["station"], &minute["basis"]],
        ["a.wav", "dcf77", "confirmed"]
    );
    assert_eq!([&minute["utc"], &minute["local"]], [MINUTES[1], "2024-03-01T13:02:00+01:00"]);
    assert!((number(minute, "cn0_dbhz") - 45.0).abs() < 2.0, "{minute}");
    let summary = summary(&output);
    assert!(summary["minutes"] == 3 && summary["reason"].is_null(), "{summary}");
    assert!((number(&summary, "carrier_hz") - 600.0).abs() < 0.05, "{summary}");
    assert!(number(&summary, "clock_error_ppm").abs() < 5.0, "{summary}");
    let seconds = events(&output, "second");
    assert!((170..=180).contains(&seconds.len()), "{}", seconds.len());

    let manual = std::fs::read_to_string(format!("{ROOT}/docs/json.md")).unwrap();
    for event in [minute, &summary, &seconds[0]] {
        event
            .as_object()
            .unwrap()
            .keys()
            .for_each(|key| assert!(manual.contains(&format!("`{key}`")), "{key}"));
    }
}

#[test]
fn a_files_name_stays_text_in_csv_and_on_a_terminal() {
    let name = "=1+1,\"x\";@y\x1b[2J\n.wav";
    let folder = with_recording(name);
    let printed =
        |flags: &str| text(&succeed(folder.longwave(&format!("decode {flags}")).arg(name)).stdout);
    let csv = printed("--csv");
    let rows: Vec<&str> = csv.lines().collect();
    assert!(rows.len() == 5 && rows[0].starts_with("type,source,station,utc,local,"), "{csv}");
    let cell = r#""'=1+1,""x"";'@y\u{1b}[2J\n.wav""#;
    assert!(rows[2].starts_with(&format!("minute,{cell},dcf77,{},", MINUTES[1])), "{csv}");
    assert!(!printed("").contains('\x1b'));
    assert_eq!(summary(&folder.decode(name, ""))["source"], name);
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_stay_distinct() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new();
    let recording = wav(&[0.0; 2000], "i16", 1, 2000);
    for (name, bytes) in [(b"\xe8.wav", &recording[..]), (b"\xe9.wav", b"RIFF")] {
        std::fs::write(folder.path().join(std::ffi::OsStr::from_bytes(name)), bytes).unwrap();
    }
    for flags in ["--json", "--csv", "--list --json", ""] {
        let output = folder.longwave(&format!("decode . {flags}")).output().unwrap();
        let printed = text(&output.stdout) + &text(&output.stderr);
        assert_says(&printed, &[r"\xE8.wav", r"\xE9.wav"]);
        assert!(!printed.contains(char::REPLACEMENT_CHARACTER), "{printed}");
    }
}

#[test]
fn the_exit_code_is_that_of_the_worst_input() {
    let folder = with_recording("good.wav");
    folder.write("silent.wav", wav(&[0.0; 9000], "i16", 1, 2000));
    folder.write("night.raw", [1, 2, 3, 4]);
    folder.write("empty/notes.md", "");
    exits(&mut folder.longwave("decode good.wav good.wav"), 0);
    exits(&mut folder.longwave("decode silent.wav good.wav"), 1);
    for (words, said) in [
        ("absent.wav silent.wav good.wav", &["absent.wav", "no such file"][..]),
        ("night.raw", &["night.raw", "try:", "decode night.raw --rate"]),
        ("empty", &["empty", "no recordings"]),
        ("- -", &["only once"]),
        ("good.wav --carrier 5k", &["good.wav", "outside"]),
    ] {
        refuse(&mut folder.longwave(&format!("decode {words}")), said);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = with_recording("a.wav");
    let mut command = folder.longwave(&format!("decode --json --seconds {}", "a.wav ".repeat(500)));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn text_fits_80_columns() {
    let folder = Folder::new();
    let long = "a folder/with a name that is longer than its column.wav";
    for station in ["als162", "wwvb"] {
        let flags = "--format f32 --rate 2k --carrier 600 --cn0 45 --leap-second 2024-03-31";
        let start = "--start 2024-03-31T00:57:20Z --duration 135";
        let audio = bytemuck::pod_collect_to_vec(&generate(&format!("{station} {start} {flags}")));
        folder.write(&format!("{station}.wav"), wav(&audio, "i16", 1, 2000));
        folder.write(long, wav(&audio[..40_000], "i16", 1, 2000));
    }
    let mut said = text(&exits(&mut folder.longwave("decode --seconds ."), 1).stdout);
    assert_says(
        &said,
        &["too short", "ALS162", "clock change", "WWVB", "leap second", "2 of 3 recordings"],
    );
    let commands = "decode listen transmit generate plot run frame devices bench completions";
    let helps = commands.split(' ').map(|name| format!("{name} --help"));
    let frames =
        ["jjy", "wwvb", "dcf77", "msf", "bpc"].map(|it| format!("frame {it} 2024-03-31T00:15Z"));
    for words in helps.chain(frames) {
        said += &text(&succeed(&mut folder.longwave(&words)).stdout);
    }
    let wide: Vec<&str> = said.lines().filter(|line| line.chars().count() > 80).collect();
    assert!(wide.is_empty(), "{wide:#?}");
}
