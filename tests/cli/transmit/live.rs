//! `transmit` into a pipe, and its refusals.

use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

use chrono::Utc;

use super::pulses::{Trace, from_s16};
use crate::support::{Process, longwave, refuse, succeed};

#[test]
fn a_pipe_gets_real_time_with_edges_on_the_system_clocks_seconds() {
    let mut command = longwave("transmit msf - --rate 8k --carrier 2k --offset 250ms --duration 3");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut pipe, mut bytes, mut chunk) = (child.stdout.take().unwrap(), Vec::new(), [0; 4096]);
    // No sample arrives before its time, so the earliest arrival says when the stream began.
    let mut began_s = f64::MAX;
    while let count @ 1.. = pipe.read(&mut chunk).unwrap() {
        bytes.extend(&chunk[..count]);
        began_s =
            began_s.min(Utc::now().timestamp_micros() as f64 / 1e6 - bytes.len() as f64 / 16e3);
    }
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("names"));
    assert_eq!(bytes.len(), 48_000);

    let trace = Trace::new(&from_s16(&bytes), 8000, 2000.0);
    let opens =
        |&ms: &usize| trace.level(ms) < 0.45 && (ms - 200..ms).all(|ms| trace.level(ms) >= 0.45);
    let edges: Vec<usize> = (500..3000).filter(opens).collect();
    assert!(edges.len() >= 2, "{edges:?}");
    for ms in edges {
        let fraction_s = (began_s + ms as f64 / 1e3).fract();
        assert!((fraction_s - 0.75).abs() < 0.005, "{fraction_s}");
    }
}

#[test]
fn another_time_and_zone_show_in_the_frame_that_is_printed() {
    let flags = "--time 2025-07-23T13:37:20Z --zone +09:00 --rate 48k --duration 0.1";
    let output = succeed(&mut longwave(&format!("transmit jjy40 - {flags}")));
    let notes = String::from_utf8_lossy(&output.stderr);
    let frame = "M01100111M001000010M001000000M010000010M000100101M011000000M";
    assert!(notes.contains("2025-07-23 22:37 +09:00") && notes.contains(frame), "{notes}");
    assert!(notes.contains("13333.33 Hz"), "{notes}");
}

#[test]
fn sigterm_ends_it_cleanly_even_if_nobody_reads() {
    let mut command = longwave("transmit wwvb -");
    let mut process = Process::start(command.stdout(Stdio::piped()).stderr(Stdio::null()));
    process.0.stdout.as_mut().unwrap().read_exact(&mut [0; 100]).unwrap();
    std::thread::sleep(Duration::from_millis(400));
    assert_eq!(process.signal(libc::SIGTERM), Some(0));
}

#[test]
fn each_refusal_says_what_to_do() {
    refuse(&mut longwave("transmit dcf77"), &["--audio"]);
    refuse(
        &mut longwave("transmit dcf77 --sdr driver=replay"),
        &["regulated", "--acknowledge-regulations"],
    );
    refuse(&mut longwave("transmit dcf77 - --antiphase"), &["--antiphase"]);
    refuse(&mut longwave("transmit dcf77 - --rate 48k --harmonic 1"), &["outside", "try:"]);
    let folder = tempfile::tempdir().unwrap();
    let line = format!("{}/chip:4", folder.path().display());
    refuse(longwave("transmit dcf77 --gpio").arg(&line), &[&line, "try:"]);
    refuse(longwave("transmit als162 --gpio").arg(&line), &["phase", "try:"]);
}
