//! The blocks that run on one channel, and those that see one sample a second.

use std::hint::black_box;

use num_complex::Complex32;

use super::{START, Stream, Workload, station};
use crate::dsp::SampleFormat;
use crate::dsp::narrow::{Binner, Envelope, Threshold};
use crate::receive::Detector;
use crate::receive::workloads::Baseband;
use crate::station::{Bulletin, Station, UtcMinute};

const CHANNEL: Stream = Stream::new(SampleFormat::Cf32, 2400.0, 0.3);
const CELL_RATE_HZ: f64 = 100.0;
const SECONDS: usize = 180;

pub(super) fn all() -> Vec<Workload> {
    vec![
        CHANNEL.workload("envelope", envelope),
        Workload::new("threshold", "f32", CELL_RATE_HZ, threshold),
        Workload::new("slicer", "f32", CELL_RATE_HZ, || {
            let baseband = Baseband::new(station(), CHANNEL.rate_hz, &channel());
            move || baseband.detect(Detector::Slicer) * CELL_RATE_HZ as usize
        }),
        CHANNEL.workload("correlators", || {
            let baseband = Baseband::new(station(), CHANNEL.rate_hz, &channel());
            move || baseband.detect(Detector::Matched) * CHANNEL.rate_hz as usize
        }),
        Workload::new("time search", "evidence", 1.0, || {
            Baseband::new(station(), CHANNEL.rate_hz, &channel()).time_search()
        }),
        Workload::new("encoders", "symbols", 1.0, encoders),
        Workload::new("decoders", "symbols", 1.0, decoders),
    ]
}

fn channel() -> Vec<Complex32> {
    bytemuck::pod_collect_to_vec(&CHANNEL.record(SECONDS * CHANNEL.rate_hz as usize).words)
}

fn envelope_of(samples: &[Complex32]) -> Vec<f32> {
    let (mut detector, mut values) = (Envelope::default(), Vec::new());
    Binner::new(CHANNEL.rate_hz / CELL_RATE_HZ).push(samples, |it| values.push(detector.next(it)));
    values
}

fn envelope() -> impl FnMut() -> usize {
    let samples = channel();
    move || {
        black_box(envelope_of(&samples));
        samples.len()
    }
}

fn threshold() -> impl FnMut() -> usize {
    let (values, mut threshold) = (envelope_of(&channel()), Threshold::new(true));
    move || {
        values.iter().for_each(|&value| threshold.push(value, |sliced| _ = black_box(sliced)));
        values.len()
    }
}

/// Ten minutes of each station.
fn minutes() -> impl Iterator<Item = (Station, UtcMinute)> {
    let first = UtcMinute::containing(START);
    Station::all().flat_map(move |station| (0..10).map(move |later| (station, first + later)))
}

fn encoders() -> impl FnMut() -> usize {
    let encode = |(station, minute): (Station, _)| station.frame(minute, &Bulletin::default());
    move || minutes().map(|minute| black_box(encode(black_box(minute))).seconds()).sum()
}

fn decoders() -> impl FnMut() -> usize {
    let text = |station: Station, minute| station.frame(minute, &Bulletin::default()).text();
    let frames: Vec<_> = minutes().map(|(station, at)| (station, text(station, at))).collect();
    move || {
        let decodes = |(station, text): &&(Station, String)| station.decode(text, None).is_ok();
        60 * frames.iter().filter(decodes).count()
    }
}
