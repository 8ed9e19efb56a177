//! Never a wrong time: signals that stop, change or were never there.

use longwave::{Basis, Complex32, Config, Event, Receiver, Samples};

use crate::hazards::hazard;
use crate::trial::{Segment, Trial};
use crate::{STATIONS, expect, signal, signal_at};

/// A sample of the hazards, on our own transmitter's signals. `never-wrong` in `sim/` has more.
#[test]
fn no_hazard_gives_a_wrong_time() {
    let mut heard = 0;
    for seed in 0..105 {
        let (name, trial) = hazard(seed);
        let score = trial.run();
        expect(&score, 0, &format!("{name}, seed {seed}"));
        heard += score.heard;
    }
    assert!(heard > 150, "only {heard} minutes were heard");
}

/// Two jumps close together, shifts of under 0.1 s, and a splice to another station's carrier.
#[test]
fn the_breaks_that_are_hardest_to_see_give_no_wrong_time() {
    for seed in [7_000_769, 7_002_959, 7_003_721, 7_002_535] {
        let (name, trial) = hazard(seed);
        expect(&trial.run(), 1, &format!("{name}, seed {seed}"));
    }
}

/// A frame made of two times, a live signal's first minutes from before a jump, and a jump that
/// makes the evidence seem overstated.
#[test]
fn a_time_that_is_found_beside_a_jump_is_not_taken_across_it() {
    for seed in [8_004_028, 8_001_929, 8_007_044, 8_008_379] {
        let (name, trial) = hazard(seed);
        expect(&trial.run(), 1, &format!("{name}, seed {seed}"));
    }
}

/// Two jumps in a minute, and visits to another time that show in two clear bits or in some faint ones.
#[test]
fn jumps_that_come_in_bunches_give_no_wrong_time() {
    for seed in [9_000_687, 9_001_079, 9_002_008, 9_000_343, 7_001_204, 7_004_849] {
        let (name, trial) = hazard(seed);
        expect(&trial.run(), 3, &format!("{name}, seed {seed}"));
    }
}

/// ALS162 has DCF77's frame, and a crystal filter turns its phase into dips. And a faint live
/// signal's clock may be surer of itself than it should be.
#[test]
fn neither_a_narrow_filter_nor_a_misled_clock_gives_a_wrong_time() {
    for seed in [11_001_142, 11_001_459] {
        let (name, trial) = hazard(seed);
        expect(&trial.run(), 0, &format!("{name}, seed {seed}"));
    }
}

#[test]
fn a_known_gap_costs_no_minute_before_it() {
    let mut samples = vec![Complex32::ZERO; 200 * 2000];
    signal_at("dcf77", 45.0, "2025-07-23T13:36:50Z").begin(2000.0)(&mut samples);
    let mut receiver = Receiver::new(&Config::new(2000.0)).unwrap();
    let mut events = receiver.push(Samples::Cf32(&samples));
    events.extend(receiver.gap());
    let last = events.iter().rev().find_map(|event| match event {
        Event::Minute(minute) => Some((minute.utc.to_string(), minute.offset_s.round())),
        _ => None,
    });
    assert_eq!(last, Some(("2025-07-23 13:40:00 UTC".into(), 190.0)));
}

#[test]
fn the_time_is_found_again_after_any_break() {
    for (seed, station) in (0..).zip(STATIONS) {
        let first = Segment::new(signal(station, 30.0, seed), 250.0);
        for skipped_s in [0.07, 0.4, 1.0, 60.0, 3600.0, 86_400.0, 1e7 + 0.123] {
            let score = Trial::new(vec![first.clone(), first.continued(skipped_s, 310.0)]).run();
            let case = format!("{station}, {skipped_s} s skipped");
            // A jump of whole minutes shows only in its bits, and a second one may lie beside it.
            let least = if skipped_s % 60.0 == 0.0 { 2 } else { 3 };
            expect(&score, least + 2, &case);

            let after = score.minutes().filter(|minute| minute.offset_s > 250.0).count();
            assert!(after >= least, "{case}");
        }
    }
}

#[test]
fn a_fade_is_held_over_and_the_signal_is_taken_up_at_once() {
    for (seed, station) in (0..).zip(STATIONS) {
        let first = Segment::new(signal(station, 35.0, seed), 600.0);
        let fade = Segment { silent: true, ..first.continued(0.0, 600.0) };
        let last = Segment { silent: false, ..fade.continued(0.0, 200.0) };
        for live in [false, true] {
            let score =
                Trial { live, ..Trial::new(vec![first.clone(), fade.clone(), last.clone()]) }.run();
            expect(&score, 11, station);
            let faded = score.minutes().filter(|minute| (670.0..1130.0).contains(&minute.offset_s));
            let bases: Vec<Basis> = faded.map(|minute| minute.basis).collect();
            assert!(
                bases.len() >= 7 && bases.iter().all(|&basis| basis == Basis::Holdover),
                "{station}, live {live}: {bases:?}"
            );
        }
    }
}

#[test]
fn a_recording_that_ends_in_a_fade_is_not_held_over() {
    let first = Segment::new(signal("jjy", 35.0, 0), 300.0);
    let fade = Segment { silent: true, ..first.continued(0.0, 300.0) };
    let score = Trial::new(vec![first, fade]).run();
    expect(&score, 4, "jjy");
    assert_eq!(score.held, 0);
}

#[test]
fn holdover_ends_when_the_clock_no_longer_justifies_it() {
    let first = Segment::new(signal("msf", 25.0, 0), 240.0);
    let fade = Segment { silent: true, ..first.continued(0.0, 7200.0) };
    let score = Trial { live: true, ..Trial::new(vec![first, fade]) }.run();
    expect(&score, 2, "msf");
    assert!((3..90).contains(&score.held), "{} minutes were held over", score.held);
}
