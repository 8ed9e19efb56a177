//! A radio, through SoapySDR.

use bytemuck::Pod;
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Device, ErrorCode, Format, Range, RxStream, StreamSample};

use super::connection::{Connection, Crystal};
use super::news::READ_TIMEOUT;
use super::rtl2832;
use super::tuning::{DIRECT_SAMPLING, Tuning};
use crate::device::radio::{self, refused};
use crate::dsp::{SampleFormat, Samples};
use crate::error::{Error, Result};
use crate::stream::{Chunk, Source, StreamInfo};

const BUFFER_SAMPLES: usize = 1 << 16;
/// A driver that reports a frequency further than this from the one asked for is not believed.
const COARSEST_STEP_HZ: f64 = 100.0;

pub(super) fn connect(args: &str, tuning: &Tuning) -> Result<Connection> {
    let device = radio::open(args)?;
    let driver = device.driver_key().unwrap_or_default();
    let rate_hz = radio::set_rate(&device, Rx, tuning.rate_hz, tuning.least_rate_hz())?;
    let center_hz = tuning.choose_center_hz(rate_hz)?;
    let tuned_hz = center_hz + tuning.upconverter_hz;

    // The declared range is the tuner chip's: it says whether direct sampling is needed, and is
    // no guide to what the radio reaches with it.
    let ranges = device.frequency_range(Rx, 0).unwrap_or_default();
    let is_rtl = format!("{driver},{args}").to_lowercase().split(',').any(names_an_rtl_sdr)
        || device.read_setting(DIRECT_SAMPLING).is_ok_and(|mode| !mode.is_empty());
    let reaches = radio::declares(&ranges, tuned_hz);
    let direct_sampling = is_rtl && !reaches && tuned_hz < 24e6 && !upconverts(&device, args);
    let mut warnings = radio::write_settings(&device, tuning.settings(direct_sampling))?;
    set_front_end(&device, tuning)?;
    // librtlsdr takes a correction as a whole number.
    let ppm = tuning.ppm.map(|ppm| if is_rtl { ppm.round() } else { ppm });
    let (told_hz, crystal) = tune(&device, tuned_hz, ppm)?;
    let (real_hz, crystal) = match () {
        () if is_rtl => rtl2832::as_tuned(tuning, rate_hz, center_hz, direct_sampling),
        () if tuning.upconverter_hz == 0.0 => (told_hz, crystal),
        () => (center_hz, crystal),
    };

    let info = |format| StreamInfo { rate_hz, format, center_hz: Some(real_hz) };
    // The driver's default buffer lasts half a second at this rate, which blurs arrival times.
    let stream_args = if is_rtl && rate_hz < 500e3 { "bufflen=32768" } else { "" };
    let source = match device.native_stream_format(Rx, 0) {
        Ok((Format::CS8, _)) => start::<i8>(&device, stream_args, info(SampleFormat::Cs8)),
        _ => start::<f32>(&device, stream_args, info(SampleFormat::Cf32)),
    }
    .or_else(|_| start::<f32>(&device, "", info(SampleFormat::Cf32)))?;
    warnings.extend((!reaches && !is_rtl && !ranges.is_empty()).then(|| {
        format!("this radio does not claim to tune to {tuned_hz} Hz; it may need --upconverter")
    }));
    let set_up = tuning.describe(rate_hz, center_hz, direct_sampling);
    Ok(Connection {
        source,
        description: format!("the radio {driver} {set_up}"),
        warnings,
        prompt: true,
        crystal,
        late_log: None,
        progress: Default::default(),
    })
}

/// Whether an RTL-SDR is a Blog V4, which has an upconverter where others have direct sampling.
/// Its driver declares nothing below 24 MHz all the same, and the V4L has an ordinary tuner.
fn upconverts(device: &Device, args: &str) -> bool {
    let says_so =
        |found: &soapysdr::Args| found.get("product").is_some_and(|it| it.contains("Blog V4"));
    device.hardware_key().is_ok_and(|tuner| tuner == "R828D")
        || soapysdr::enumerate(args).is_ok_and(|found| found.first().is_some_and(says_so))
}

fn names_an_rtl_sdr(word: &str) -> bool {
    matches!(word.trim().trim_start_matches("driver="), "rtlsdr" | "rtltcp")
}

fn set_front_end(device: &Device, tuning: &Tuning) -> Result<()> {
    if let Some(antenna) = &tuning.antenna {
        let offered = device.antennas(Rx, 0).unwrap_or_default();
        if !offered.is_empty() && !offered.contains(antenna) {
            return Err(Error::new(format!("the radio has no antenna called {antenna:?}"))
                .try_this(format!("--antenna with one of {}", offered.join(", "))));
        }
        device.set_antenna(Rx, 0, antenna.as_str()).map_err(refused("that antenna"))?;
    }
    if tuning.agc {
        device.set_gain_mode(Rx, 0, true).map_err(refused("automatic gain"))?;
    }
    if let Some(gain_db) = tuning.gain_db {
        if device.has_gain_mode(Rx, 0).unwrap_or(false) {
            device.set_gain_mode(Rx, 0, false).map_err(refused("manual gain"))?;
        }
        set_gain(device, gain_db).map_err(refused(format!("a gain of {gain_db} dB")))?;
    }
    Ok(())
}

/// An SDRplay's two elements are reductions, so SoapySDR's overall gain would work backwards.
fn set_gain(device: &Device, gain_db: f64) -> Result<(), soapysdr::Error> {
    if !device.list_gains(Rx, 0).unwrap_or_default().iter().any(|name| name == "IFGR") {
        return device.set_gain(Rx, 0, gain_db);
    }
    let range = |name| device.gain_element_range(Rx, 0, name);
    let (if_db, rf_steps) = reductions(gain_db, range("IFGR")?, range("RFGR")?.maximum);
    device.set_gain_element(Rx, 0, "RFGR", rf_steps)?;
    device.set_gain_element(Rx, 0, "IFGR", if_db)
}

/// The reductions, in dB at IF and in steps at RF, that leave a gain this far above the least.
fn reductions(gain_db: f64, if_range: Range, rf_steps: f64) -> (f64, f64) {
    /// The steps differ by model, and the driver does not give them.
    const STEP_DB: f64 = 6.0;
    let span_db = if_range.maximum - if_range.minimum + STEP_DB * rf_steps;
    let steps_up = (rf_steps * (gain_db / span_db.max(1.0)).clamp(0.0, 1.0)).round();
    let if_db = (if_range.maximum - (gain_db - STEP_DB * steps_up)).round();
    (if_db.min(if_range.maximum).max(if_range.minimum), rf_steps - steps_up)
}

/// Gives the frequency that is really tuned, by the stream's own clock, as far as the driver tells.
fn tune(device: &Device, tuned_hz: f64, ppm: Option<f64>) -> Result<(f64, Crystal)> {
    let parts = device.list_frequencies(Rx, 0).unwrap_or_default();
    let correctable = parts.iter().any(|part| part == "CORR");
    let asked_hz = tuned_hz / (1.0 + ppm.filter(|_| !correctable).unwrap_or(0.0) * 1e-6);
    // SoapySDR spreads a frequency over all the parts, and would take what the others leave over
    // as a correction unless it is told one.
    let args = match ppm {
        Some(ppm) if correctable => {
            let set = device.set_component_frequency(Rx, 0, "CORR", ppm, ());
            set.map_err(refused(format!("a correction of {ppm} ppm")))?;
            "CORR=IGNORE"
        }
        _ => "",
    };
    device.set_frequency(Rx, 0, asked_hz, args).map_err(|error| {
        refused(format!("to tune to {tuned_hz} Hz"))(error)
            .try_this("--upconverter 125M, with an upconverter in front of the radio")
    })?;
    // The overall frequency is the sum of the parts, a correction in ppm among them.
    let told_hz = device.frequency(Rx, 0).ok().filter(|_| !correctable);
    let told_hz = told_hz.filter(|hz| (hz - asked_hz).abs() < COARSEST_STEP_HZ).unwrap_or(asked_hz);
    // A driver's own correction is taken to act on its rate too.
    let rate_share = 1.0 / (1.0 + ppm.filter(|_| correctable).unwrap_or(0.0) * 1e-6);
    Ok((told_hz, Crystal { rate_share, also_tunes: false }))
}

fn start<T>(device: &Device, args: &str, info: StreamInfo) -> Result<Box<dyn Source>>
where
    T: Pod + Send,
    Complex<T>: StreamSample,
{
    let mut stream = device.rx_stream_args(&[0], args).map_err(refused("to set up a stream"))?;
    stream.activate(None).map_err(refused("to start its stream"))?;
    let buffer = bytemuck::zeroed_vec(BUFFER_SAMPLES);
    Ok(Box::new(Radio::<T> { stream, buffer, info, counter: Counter::default() }))
}

struct Radio<T>
where
    Complex<T>: StreamSample,
{
    stream: RxStream<Complex<T>>,
    buffer: Vec<Complex<T>>,
    info: StreamInfo,
    counter: Counter,
}

impl<T: Pod + Send> Source for Radio<T>
where
    Complex<T>: StreamSample,
{
    fn info(&self) -> StreamInfo {
        self.info
    }

    fn read(&mut self) -> Result<Chunk<'_>> {
        let count = match self.stream.read(&mut [&mut self.buffer], READ_TIMEOUT.as_micros() as i64)
        {
            Ok(0) => return Ok(Chunk::Idle),
            Ok(count) => count.min(BUFFER_SAMPLES),
            Err(error) => {
                return match error.code {
                    ErrorCode::Timeout => Ok(Chunk::Idle),
                    ErrorCode::Overflow | ErrorCode::Corruption => {
                        self.counter = Counter::default();
                        Ok(Chunk::Gap("overflow: the radio dropped samples".to_owned()))
                    }
                    code => Err(Error::new(format!("the radio is disconnected ({code:?})"))),
                };
            }
        };
        if self.counter.skipped(self.stream.time_ns(), count, self.info.rate_hz) {
            return Ok(Chunk::Gap("the radio's timestamps skipped".to_owned()));
        }
        let bytes = bytemuck::cast_slice(&self.buffer[..count]);
        Ok(Chunk::Samples(Samples::from_bytes(self.info.format, bytes), None))
    }
}

/// Finds lost samples from a radio's timestamps, which count from an epoch of its own.
#[derive(Default)]
struct Counter {
    expected_ns: i64,
    /// A driver with no timestamps leaves anything there, so they must first prove exact.
    exact_run: u32,
}

impl Counter {
    fn skipped(&mut self, time_ns: i64, count: usize, rate_hz: f64) -> bool {
        let exact = time_ns.abs_diff(self.expected_ns) as f64 <= 2e9 / rate_hz;
        let skipped = !exact && self.exact_run >= 64;
        self.exact_run = if exact { self.exact_run.saturating_add(1) } else { 0 };
        self.expected_ns = time_ns.saturating_add((count as f64 * 1e9 / rate_hz) as i64);
        skipped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_gain_is_less_reduction_on_an_sdrplay() {
        let at =
            |db: i32| reductions(db.into(), Range { minimum: 20.0, maximum: 59.0, step: 0.0 }, 6.0);
        assert_eq!(
            [at(-5), at(0), at(75), at(99)],
            [(59.0, 6.0), (59.0, 6.0), (20.0, 0.0), (20.0, 0.0)]
        );
        for db in 0..=75 {
            assert_eq!(at(db).0 + 6.0 * at(db).1, f64::from(95 - db), "{db}");
        }
    }

    #[test]
    fn only_exact_timestamps_are_believed() {
        let skips = |stamp: fn(i64) -> i64| {
            let mut counter = Counter::default();
            (0..300).filter(|&n| counter.skipped(stamp(n), 1000, 250e3)).collect::<Vec<_>>()
        };
        assert_eq!(skips(|n| n * 4_000_000 + if n >= 100 { 50_000 } else { 0 }), [100]);
        assert!(skips(|_| 0).is_empty());
        assert!(skips(|n| n * 4_000_000 + n % 3 * 100_000).is_empty());
    }
}
