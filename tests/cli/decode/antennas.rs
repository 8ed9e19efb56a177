//! Two loops on the channels of one recording.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::build::{pack, wav};
use super::{Folder, assert_minutes, signal, summary};
use crate::support::{
    assert_says, events, exits, longwave, number, pipe_into, refuse, succeed, text,
};

const RATE_HZ: u32 = 2000;
const TOLERANCE_S: f64 = 0.005;
/// Each loop's own noise, as a standard deviation.
const FLOOR: f32 = 0.005;

/// Crossed loops that hear DCF77 from one bearing in degrees. A loop that points at it has
/// `cn0_dbhz`. A noise source 30 dB over the floor may lie at another bearing.
fn loops(cn0_dbhz: f32, station_deg: f32, source_deg: Option<f32>) -> Vec<f32> {
    let amplitude = FLOOR * (4.0 * 10f32.powf(cn0_dbhz / 10.0) / RATE_HZ as f32).sqrt();
    let shares = |deg: f32| [deg.to_radians().cos(), deg.to_radians().sin()];
    let station = shares(station_deg).map(|share| share * amplitude / 0.5);
    let source = source_deg.map_or([0.0; 2], shares).map(|share| share * 1000f32.sqrt());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(24);
    let mut noise = || FLOOR * random.sample::<f32, _>(StandardNormal);
    let clean = signal("dcf77", "--format f32 --rate 2k --carrier 613 --level 0.5");
    let frame = |x: f32| {
        let common = noise();
        [0, 1].map(|k| station[k] * x + source[k] * common + noise())
    };
    clean.into_iter().flat_map(frame).collect()
}

/// The gain in a note, in dB.
fn gain_db(output: &str) -> f64 {
    let after = output.split_once("two antennas gain ").unwrap_or_else(|| panic!("{output}")).1;
    after.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn two_loops_give_the_time_where_one_gives_none() {
    let folder = Folder::new();
    for (station_deg, source_deg) in [(0.0, 45.0), (120.0, 30.0)] {
        folder.write("a.wav", wav(&loops(28.0, station_deg, Some(source_deg)), "i16", 2, RATE_HZ));
        for channel in ["left", "right"] {
            exits(&mut folder.longwave(&format!("decode a.wav --channel {channel}")), 1);
        }
        let output = folder.decode("a.wav", "");
        assert_minutes(&output, 0.0, TOLERANCE_S, "no flag");
        assert_eq!(summary(&output)["input"], "WAV, two antennas");
        assert!(gain_db(&text(&output.stdout)) > 20.0, "{}", summary(&output));
    }
}

#[test]
fn in_independent_noise_they_gain_three_decibels() {
    let folder = Folder::new();
    folder.write("a.wav", wav(&loops(33.0, 45.0, None), "i16", 2, RATE_HZ));
    let cn0_dbhz = |flags| number(&summary(&folder.decode("a.wav", flags)), "cn0_dbhz");
    let measured_db = cn0_dbhz("") - cn0_dbhz("--channel left").max(cn0_dbhz("--channel right"));
    assert!((2.5..3.5).contains(&measured_db), "{measured_db}");
    let said_db = gain_db(&text(&succeed(&mut folder.longwave("decode a.wav")).stdout));
    assert!((2.5..3.5).contains(&said_db), "{said_db}");
}

#[test]
fn raw_samples_on_a_pipe_are_combined() {
    let bytes = pack(&loops(35.0, 80.0, Some(20.0)), "i16");
    let flags = "--json --format s16 --rate 2k --channels 2 --channel both -";
    let decoded = pipe_into(&mut longwave(&format!("decode {flags}")), &bytes);
    assert_minutes(&decoded, 0.0, TOLERANCE_S, "decode");
    assert_eq!(number(&summary(&decoded), "duration_s"), 180.0);

    let heard = pipe_into(&mut longwave(&format!("listen {flags}")), &bytes);
    assert!(!events(&heard, "minute").is_empty());
    assert!(gain_db(&(text(&heard.stdout) + &text(&heard.stderr))) > 15.0);
}

#[test]
fn a_flowgraph_has_a_combiner_block() {
    let folder = Folder::new();
    folder.write("a.wav", wav(&loops(35.0, 80.0, Some(20.0)), "i16", 2, RATE_HZ));
    let graph = "version = 2
        block.air = { type = 'files', paths = ['a.wav'] }
        block.best = { type = 'combiner', from = 'air' }
        block.tap = { type = 'file', from = 'best', path = 'tap.wav' }
        block.tune = { type = 'tuner', from = 'best' }
        block.read = { type = 'decoder', from = 'tune' }
        block.out = { type = 'json', from = 'read' }";
    folder.write("graph.toml", graph);
    assert_minutes(&succeed(&mut folder.longwave("run graph.toml")), 0.0, TOLERANCE_S, "graph");
    assert_minutes(&folder.decode("tap.wav", ""), 0.0, TOLERANCE_S, "tap");

    for (old, new, cause) in [
        ("'file', from = 'best'", "'file', from = 'air'", "`best` takes both channels"),
        ("['a.wav']", "['a.wav'], channel = 'left'", "`best` takes both channels"),
        (
            "'combiner', from = 'air'",
            "'combiner', from = 'low' }\n block.low = { type = 'decimator', rate = 500, from = 'air'",
            "takes two antennas",
        ),
    ] {
        folder.write("wrong.toml", graph.replace(old, new));
        refuse(&mut folder.longwave("run wrong.toml"), &[cause, "try:"]);
    }
}

#[test]
fn an_input_without_two_real_channels_is_refused() {
    let folder = Folder::new();
    folder.write("mono.wav", wav(&[0.0; 4000], "i16", 1, RATE_HZ));
    folder.write("a.s16", [0; 4000]);
    refuse(&mut folder.longwave("decode mono.wav --channel both"), &["--channel", "1 real"]);
    refuse(&mut folder.longwave("decode a.s16 --rate 2k --channel both"), &["--channels 2"]);
    let output = exits(&mut folder.longwave("decode a.s16 --rate 2k --channels 0"), 2);
    assert_says(&text(&output.stderr), &["--channels", "1 to 64"]);
}
