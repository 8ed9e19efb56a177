//! Minutes across the turns of the calendar.

use longwave::simulation::Transmission;
use longwave::{Detector, Leap};

use crate::common::{events, longwave};
use crate::trial::Trial;
use crate::{STATIONS, capture, expect, signal_at};

/// Seven minutes less a few seconds on either side, of which six frames are whole.
fn across(start: &str, leap: Option<Leap>) {
    for station in STATIONS {
        for (detector, live) in
            [(Detector::Auto, false), (Detector::Auto, true), (Detector::Slicer, false)]
        {
            if station != "als162" || detector == Detector::Auto {
                let sent = Transmission { leap, ..signal_at(station, 35.0, start) };
                let score = Trial { detector, live, ..capture(sent, 380.0) }.run();
                expect(
                    &score,
                    6 - usize::from(live),
                    &format!("{station} from {start}, {detector:?}, live {live}"),
                );
            }
        }
    }
}

#[test]
fn new_year_in_every_zone() {
    for hour in [14, 15, 22, 23] {
        across(&format!("2029-12-31T{hour}:56:52Z"), None);
    }
}

#[test]
fn into_and_out_of_29_february() {
    across("2028-02-28T23:56:52Z", None);
    across("2028-02-29T23:56:52Z", None);
}

#[test]
fn both_changes_of_summer_time() {
    for start in ["2027-03-28T00:56:52Z", "2027-10-31T00:56:52Z"] {
        across(start, None);
    }
    let score = capture(signal_at("dcf77", 35.0, "2027-10-31T00:57:52Z"), 200.0).run();
    let local: Vec<_> =
        score.minutes().map(|minute| minute.local.format("%H:%M %z").to_string()).collect();
    assert_eq!(local, ["02:59 +0200", "02:00 +0100", "02:01 +0100"]);
}

#[test]
fn an_inserted_second() {
    across("2030-06-30T23:56:52Z", Some(Leap::Insert));
}

/// MSF's lies before the date, so the rest of that frame looks like any other.
#[test]
fn a_leap_second_just_before_the_recording_shifts_no_second() {
    for station in STATIONS {
        for leap in [Leap::Insert, Leap::Remove] {
            let sent = Transmission {
                leap: Some(leap),
                ..signal_at(station, 35.0, "2030-06-30T23:59:15Z")
            };
            for detector in [Detector::Auto, Detector::Slicer] {
                if station != "als162" || detector == Detector::Auto {
                    let score = Trial { detector, ..capture(sent, 200.0) }.run();
                    expect(&score, 2, &format!("{station}, {leap:?}, {detector:?}"));
                }
            }
        }
    }
}

#[test]
fn a_removed_second() {
    across("2030-12-31T23:56:52Z", Some(Leap::Remove));
}

#[test]
fn a_weak_signal_is_added_up_across_midnight_a_leap_second_and_special_frames() {
    for (station, cn0_dbhz, start, leap) in [
        ("jjy", 10.0, "2031-05-03T14:50:11Z", None),
        ("jjy", 10.0, "2031-05-03T03:05:11Z", None),
        ("wwvb", 4.0, "2031-05-03T03:03:11Z", None),
        ("wwvb", 13.0, "2030-06-30T23:52:11Z", Some(Leap::Insert)),
        ("msf", 14.0, "2027-03-28T00:52:11Z", None),
    ] {
        let sent = Transmission {
            leap,
            phase_code: cn0_dbhz < 5.0,
            ..signal_at(station, cn0_dbhz, start)
        };
        expect(&capture(sent, 1200.0).run(), 8, &format!("{station} from {start}"));
    }
}

#[test]
fn the_machines_zone_changes_nothing() {
    let decode = |zone: &str| {
        let captures = concat!(env!("CARGO_MANIFEST_DIR"), "/captures");
        events(
            &longwave().args(["decode", "--json", captures]).env("TZ", zone).output().unwrap(),
            "minute",
        )
    };
    let in_utc = decode("UTC");
    assert!(in_utc.len() > 10);
    assert_eq!(in_utc, decode("LHST-10:30LHDT-11,M10.1.0,M4.1.0"));
}
