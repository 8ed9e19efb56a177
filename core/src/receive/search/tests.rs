//! Tests of the search on soft symbols that are made directly, with no detector.

use super::polarity::best_path;
use super::{MARGIN_NATS, Predictor, Query, Search, Timeline, states, sync};
use crate::receive::config::Detector;
use crate::receive::soft::Polarity::{Absent, Inverted, Upright};
use crate::receive::soft::{Alphabet, Likelihoods, Polarity, SmoothedTiming, SoftSymbol, Window};
use crate::receive::trace::{Rejection, Trace, Tracer};
use crate::station::UtcMinute;

fn timeline(station: &str) -> Timeline {
    let minute = UtcMinute::containing("2026-05-05T05:20:00Z".parse().unwrap());
    Timeline { station: station.parse().unwrap(), minute, second: 0, summer_time: None, leap: None }
}

/// Frames in which each second favours what was sent by `nats`, in the polarity given for it.
fn receive(sent: &Timeline, frames: i64, nats: f32, way: fn(usize) -> Polarity) -> Vec<SoftSymbol> {
    let alphabet = Alphabet::of(sent.station);
    let all = (0..frames).flat_map(|i| states(&sent.frame(sent.minute + i, false), alphabet));
    let mut symbols = Vec::new();
    for (second, states) in all.enumerate() {
        let seen = alphabet.seen(states, way(second));
        let logs: Vec<f32> =
            (0..alphabet.states()).map(|state| f32::from((seen >> state) & 1) * nats).collect();
        symbols.push(SoftSymbol {
            levels: None,
            reliability: 1.0,
            likelihoods: Likelihoods::from_logs(&logs),
            alignment: Default::default(),
            presence: 1.0,
            start_s: second as f64,
            uncertainty_s: 0.001,
            mark: None,
            fine: SmoothedTiming::default(),
            cn0_hz: Some(1000.0),
            sync: 0.0,
            information: 0.0,
        });
        symbols[second].sync = sync(sent.station, window(&symbols), second as i64 - 59).1;
    }
    symbols
}

fn window(symbols: &[SoftSymbol]) -> Window<'_> {
    Window { first: 0, symbols }
}

fn polarities(timeline: &Timeline, frames: i64, symbols: &[SoftSymbol]) -> Vec<Polarity> {
    let minutes = timeline.minute.0..timeline.minute.0 + frames;
    timeline.read_frames(minutes, window(symbols)).iter().map(|it| it.polarity).collect()
}

/// The trace of the longest span.
fn search(sent: &Timeline, symbols: &[SoftSymbol], known: Option<&Timeline>, other: f32) -> Trace {
    let query = Query {
        station: sent.station,
        detector: Detector::Matched,
        window: window(symbols),
        known,
        is_final: true,
        other_station_nats_per_s: other,
    };
    let mut tracer = Tracer::new(true);
    let solution = Search::default().run(query, &mut tracer);
    let mut traces: Vec<Trace> = tracer.drain().collect();
    assert_eq!(solution.is_some(), traces.last().unwrap().rejection.is_none());
    traces.remove(0)
}

#[test]
fn the_viterbi_path_is_the_best_of_all_paths() {
    let frames: Vec<[f32; 3]> = (0..6_u8)
        .map(|frame| [0.0, 1.0, 2.0].map(|i: f32| 7.0 * (f32::from(frame) * (i + 0.9) + i).sin()))
        .collect();
    for (station, switch_nats) in [("wwvb", 3.0), ("dcf77", 5.0)] {
        let score = |path: &[usize]| {
            let switches = path.windows(2).filter(|pair| pair[0] != pair[1]).count() as f32;
            let sum: f32 = frames.iter().zip(path).map(|(scores, &i)| scores[i]).sum();
            sum - switches * switch_nats - if path[0] == 0 { 0.0 } else { 1.5 }
        };
        let all = (0..729).map(|n: usize| score(&[1, 3, 9, 27, 81, 243].map(|unit| n / unit % 3)));
        let best = all.fold(f32::MIN, f32::max);
        let path = best_path(station.parse().unwrap(), &frames);
        let chosen: Vec<usize> = path.polarities.iter().map(|&it| it as usize).collect();
        assert!((path.score - best).abs() < 1e-4 && (score(&chosen) - best).abs() < 1e-4);
    }
}

#[test]
fn a_frame_that_has_not_begun_keeps_the_polarity() {
    for sent in ["wwvb", "dcf77"].map(timeline) {
        let symbols = receive(&sent, 3, 8.0, |second| if second < 60 { Upright } else { Inverted });
        assert_eq!(polarities(&sent, 4, &symbols), [Upright, Inverted, Inverted, Inverted]);
    }
}

#[test]
fn a_phase_code_counts_against_a_wrong_time_but_a_slip_does_not() {
    let sent = timeline("wwvb");
    let wrong = Timeline { minute: sent.minute + 60, ..sent };
    assert_eq!(polarities(&wrong, 3, &receive(&sent, 3, 20.0, |_| Inverted)), [Inverted; 3]);
    let slipped = receive(&sent, 3, 20.0, |second| if second < 90 { Upright } else { Inverted });
    assert_eq!(polarities(&sent, 3, &slipped), [Upright, Absent, Inverted]);
}

#[test]
fn the_prediction_has_the_latest_polarity_and_stops_after_a_slip() {
    let (sent, alphabet) = (timeline("wwvb"), Alphabet::of(timeline("wwvb").station));
    let next = |way| Predictor::default().next(&sent, window(&receive(&sent, 3, 8.0, way)));
    let first = states(&sent.frame(sent.minute + 3, false), alphabet)[0];
    assert_eq!(next(|_| Inverted), Some(alphabet.seen(first, Inverted)));
    assert_eq!(next(|second| if second < 150 { Upright } else { Inverted }), None);
    assert_eq!(next(|_| Absent), None);
}

#[test]
fn each_search_is_traced_with_its_margin_and_reason() {
    let sent = timeline("jjy");
    let strong = receive(&sent, 3, 10.0, |_| Absent);
    let found = search(&sent, &strong, None, 0.0);
    assert_eq!((found.rejection, found.utc), (None, Some((sent.minute + 3).start())));
    assert_eq!((found.offset_s, found.span_s), (180.0, 180.0));
    assert!(found.margin_nats >= MARGIN_NATS);
    assert_eq!(search(&sent, &strong, Some(&sent), 0.0).rejection, Some(Rejection::SameTime));

    let (nothing, weak) = (receive(&sent, 3, 0.0, |_| Absent), receive(&sent, 3, 2.0, |_| Absent));
    for (symbols, other_station, rejection) in [
        (&nothing, 0.0, Rejection::NoFrameSync),
        (&weak, 0.0, Rejection::LowMargin),
        (&strong, 2.0, Rejection::LowLikelihood),
    ] {
        let trace = search(&sent, symbols, None, other_station);
        assert_eq!(trace.rejection, Some(rejection));
        assert!(trace.margin_nats < MARGIN_NATS, "{trace:?}");
    }

    // Second 4 is always a zero. Here it is a marker in every frame.
    let mut bent = strong.clone();
    (0..3).for_each(|frame| bent[60 * frame + 4].likelihoods = strong[0].likelihoods);
    assert_eq!(search(&sent, &bent, None, 0.0).rejection, Some(Rejection::Misfit));
}
