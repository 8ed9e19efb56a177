//! Whether a scene leaves a receiver any way to be right.
//!
//! A mishap may give just the samples of a true transmitter that sends another time: a dip that
//! turns a 0 into a perfect 1, or a jump after which the symbols are the same. No receiver can catch
//! that, so such scenes are not used. The test is made on the noise-free signal, with no receiver.
//!
//! Each second is compared with each symbol of the main station, under a gain that is fitted to its
//! minute by least squares. The distance between signals x and s is their difference's energy, in
//! seconds of full carrier:
//!
//! ```text
//! D = ∫ |x − s|² dt            expected log-likelihood ratio = D C/N0
//! ```
//!
//! A second is *misread* if another symbol is nearer than the true one. Its *misfit* is its distance
//! to the nearest symbol. Wherever a second is misread, there must be enough misfit to warn of it.

use std::ops::Range;

use longwave_core::{Complex32, Detector};

use crate::keying::alphabet;
use crate::scene::{Scene, Segment};
use crate::transmitter::Transmitter;

/// The signals are compared at this rate, which resolves every symbol.
const RATE_HZ: f64 = 100.0;
/// The least misfit in a minute, at any C/N0. It equals a width that is 20 ms off, which is four
/// times the tolerance that JJY states.
const MIN_MISFIT_S: f64 = 0.015;
/// The least misfit against the noise. The two signals are then sqrt(2 × 15) = 5.5 standard
/// deviations apart, so a test can pass 99 % of true signals and 0.1 % of mishaps.
const MIN_MISFIT_NATS: f64 = 15.0;
/// Distances below one sample of a module's output are rounding.
const RESOLUTION_S: f64 = 1.0 / RATE_HZ;

/// False if the capture is, within its noise, that of a true transmitter with another time.
pub fn is_fair(scene: &Scene) -> bool {
    let scene = &Scene { rate_hz: RATE_HZ, ..scene.clone() };
    let Segment { main, other, .. } = &scene.segments[0];
    let has_mishap = other.is_some() || main.pulses.is_some() || !main.bends.is_empty();
    scene.segments.windows(2).all(|pair| break_shows(scene, &pair[0], &pair[1]))
        && (!has_mishap || has_second_opinion(scene) || misreadings_show(scene))
}

/// Whether each side of a break differs from the other side's timeline.
fn break_shows(scene: &Scene, first: &Segment, second: &Segment) -> bool {
    /// Any two timelines differ within this long: two frames, since one may hold a call sign.
    const LONGEST_S: f64 = 130.0;
    let differs = |own: &Segment, other: &Segment| {
        let span_s = own.span_s.start..own.span_s.end.min(own.span_s.start + LONGEST_S);
        let [own, other] = [own, other].map(|it| {
            let phase_code = it.main.phase_code && scene.module.is_none();
            Transmitter { gain: Complex32::ONE, carrier_hz: 0.0, phase_code, ..it.main.clone() }
                .signal(RATE_HZ, scene.span(&span_s))
        });
        own.iter().zip(other).any(|(a, b)| (a - b).norm_sqr() > 0.01)
    };
    first.main.start_s == second.main.start_s || (differs(first, second) && differs(second, first))
}

/// Whether WWVB's phase code gives the whole time too, before any time has to be reported.
fn has_second_opinion(scene: &Scene) -> bool {
    let main = scene.main();
    let is_heard = scene.module.is_none() && scene.detector != Detector::Slicer;
    let is_ordinary = |minute: usize| {
        !main.station.frame(main.minute_at(60.0 * minute as f64), &main.bulletin).special
    };
    let minutes = (scene.duration_s() / 60.0) as usize;
    let in_time = match scene.live {
        true => (0..3).all(is_ordinary),
        false => (1..minutes).any(is_ordinary),
    };
    main.station.name() == "wwvb" && main.phase_code && is_heard && in_time
}

/// Whether every minute that holds a misread second also holds enough misfit.
fn misreadings_show(scene: &Scene) -> bool {
    let seconds = read_seconds(scene);
    let misfit_s = |seconds: &[Reading]| seconds.iter().map(|it| it.misfit_s).sum::<f64>();
    let (cn0_hz, in_all_s) = (10_f64.powf(scene.cn0_dbhz / 10.0), misfit_s(&seconds));
    seconds.windows(60).filter(|minute| minute.iter().any(|it| it.is_misread)).all(|minute| {
        let evidence_s = if scene.live { misfit_s(minute) } else { in_all_s };
        misfit_s(minute) >= MIN_MISFIT_S && evidence_s * cn0_hz >= MIN_MISFIT_NATS
    })
}

struct Reading {
    is_misread: bool,
    misfit_s: f64,
}

/// Compares each whole second of the capture with the main station's symbols.
fn read_seconds(scene: &Scene) -> Vec<Reading> {
    let as_received = |samples: Vec<Complex32>| match scene.module {
        Some(module) => {
            let levels = module.levels(&samples, RATE_HZ, scene.main().low_level);
            levels.into_iter().map(Complex32::from).collect()
        }
        None => samples,
    };
    let signal = as_received(scene.signal());
    let faultless = Transmitter { bends: Vec::new(), pulses: None, ..scene.main().clone() };
    // The first template has the true symbols, and each of the others has one symbol throughout.
    let symbols = std::iter::once(None).chain(alphabet(faultless.station).chars().map(Some));
    let templates: Vec<Vec<Complex32>> = symbols
        .map(|only| as_received(faultless.signal_of(only, RATE_HZ, 0..signal.len())))
        .collect();
    let edge_s = |second: u32| faultless.offset_s(faultless.start_s.ceil() + f64::from(second));
    let spans = (0..).map(|second| scene.span(&(edge_s(second)..edge_s(second + 1))));
    let spans: Vec<Range<usize>> = spans.take_while(|span| span.end <= signal.len()).collect();

    let pairs = |span: &Range<usize>, template: usize| {
        signal[span.clone()].iter().zip(&templates[template][span.clone()])
    };
    let distance_s = |span: &Range<usize>, template: usize, gain: Complex32| {
        let energy: f32 = pairs(span, template).map(|(x, s)| (x - s * gain).norm_sqr()).sum();
        f64::from(energy) / RATE_HZ
    };
    let nearest = |span: &Range<usize>, gain: Complex32| {
        let all = (0..templates.len()).map(|template| (template, distance_s(span, template, gain)));
        all.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a true template")
    };
    let fit_gain = |minute: &[Range<usize>], choose: &dyn Fn(&Range<usize>) -> usize| {
        let all = minute.iter().flat_map(|span| pairs(span, choose(span)));
        let (product, energy) = all.fold((Complex32::ZERO, 0.0), |(product, energy), (x, s)| {
            (product + x * s.conj(), energy + s.norm_sqr())
        });
        product / energy
    };
    let mut readings = Vec::new();
    for minute in spans.chunks(60) {
        // A misread second biases the fit to the true symbols, so it is repeated with the nearest.
        let (gain, rounding_s) = if scene.module.is_some() {
            (Complex32::ONE, RESOLUTION_S)
        } else {
            let rough = fit_gain(minute, &|_| 0);
            (fit_gain(minute, &|span| nearest(span, rough).0), 0.0)
        };
        readings.extend(minute.iter().map(|span| {
            let least_s = nearest(span, gain).1;
            let is_misread = distance_s(span, 0, gain) > least_s + 1.5 * RESOLUTION_S;
            Reading { is_misread, misfit_s: (least_s - rounding_s).max(0.0) }
        }));
    }
    readings
}
