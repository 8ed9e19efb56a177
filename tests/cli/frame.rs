//! `frame` at the leap second of 31 December 2016.

use serde_json::Value;

use crate::support::{events, generate, longwave, pipe_into, succeed};

fn frame(station: &str, input: &str) -> Value {
    events(&succeed(&mut longwave(&format!("frame {station} {input} --json"))), "frame").remove(0)
}

fn symbols(event: &Value) -> &str {
    event["symbols"].as_str().unwrap()
}

#[test]
fn the_frame_with_a_leap_second_has_61_symbols_and_can_be_pasted_back() {
    // DCF77, MSF and ALS162 name the end of the frame, and the others its start.
    let (start, end) = ("2016-12-31T23:59:00Z", "2017-01-01T00:00:00Z");
    for (station, time) in
        [("wwvb", start), ("jjy", start), ("dcf77", end), ("msf", end), ("als162", end)]
    {
        let made = frame(station, time);
        assert_eq!(symbols(&made).len(), 61, "{made}");
        let pasted = frame(station, symbols(&made));
        assert_eq!(pasted["utc"], time, "{pasted}");
        // MSF has no announcement.
        assert_eq!(made["leap_second"] == true, station != "msf", "{made}");
    }
    let dcf77 = frame("dcf77", end);
    let without_last_second = symbols(&dcf77).strip_suffix('-').unwrap();
    assert_eq!(frame("dcf77", without_last_second)["utc"], end);
}

#[test]
fn a_leap_second_is_announced_in_the_published_bits_and_only_before_it() {
    // NIST's SP 432 puts WWVB's warning in second 56. NICT puts JJY's LS1 and LS2 in 53 and 54.
    for (station, seconds, announced) in [("wwvb", 56..57, "1"), ("jjy", 53..55, "11")] {
        let before = frame(station, "2016-12-15T12:00Z");
        assert_eq!((symbols(&before).len(), &symbols(&before)[seconds.clone()]), (60, announced));
        assert_eq!(before["leap_direction"], "insert");
        let after = frame(station, "2017-01-01T00:00Z");
        assert!(symbols(&after).len() == 60 && !symbols(&after)[seconds].contains('1'), "{after}");
    }
}

#[test]
fn the_symbols_are_those_that_generate_sends() {
    const RAW: &str = "--rate 1k --format s16";
    for station in ["wwvb", "jjy", "dcf77"] {
        let start = "--start 2016-12-31T23:56:50Z --duration 200";
        let samples = generate(&format!("{station} {start} {RAW} --carrier 250 --cn0 50"));
        let decoded = pipe_into(&mut longwave(&format!("decode - {RAW} --json")), &samples);
        let minutes = events(&decoded, "minute");
        let leap = minutes.iter().find(|minute| symbols(minute).len() == 61).expect(station);
        assert_eq!(symbols(&frame(station, leap["utc"].as_str().unwrap())), symbols(leap));
    }
}
