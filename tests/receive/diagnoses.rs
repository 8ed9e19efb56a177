//! A few inputs of each kind from the benchmark of diagnoses.

#[path = "../common/faults/mod.rs"]
mod faults;

use faults::names::{Naming, of_live_start, of_weak_capture};
use faults::{FAULTS, Verdict, judge};

#[test]
fn every_kind_of_fault_is_named_and_nothing_false_is_said() {
    let all: Vec<_> = (0..3 * FAULTS.len() as u64).map(judge).collect();
    for (kind, (_, name)) in FAULTS.iter().enumerate() {
        let own: Vec<_> = all.iter().filter(|it| it.0 == kind).collect();
        let any = |verdict| own.iter().any(|it| it.1 == verdict);
        assert!(any(Verdict::Named) && !any(Verdict::False), "{name}: {own:#?}");
    }
}

/// Asserts that no absent station is named, and that some inputs name the right one.
fn assert_named_safely(all: &[(Naming, String)]) {
    let with = |naming| all.iter().filter(|it| it.0 == naming).collect::<Vec<_>>();
    assert!(with(Naming::Absent).is_empty(), "{:#?}", with(Naming::Absent));
    assert!(4 * with(Naming::Right).len() >= all.len(), "{all:#?}");
}

#[test]
fn a_weak_capture_names_its_own_station_or_none() {
    assert_named_safely(&(0..24).filter_map(of_weak_capture).collect::<Vec<_>>());
}

#[test]
fn a_live_receiver_names_its_own_station_or_none() {
    assert_named_safely(&(0..32).map(of_live_start).collect::<Vec<_>>());
}
