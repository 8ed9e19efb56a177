//! Detects how a recording uses its channels: as IQ, as swapped IQ, as two copies of the same
//! audio, as two antennas, or with only one in use.
//!
//! The method compares the channels' spectra (Welch's method) at the strongest peak:
//!
//! ```text
//! coherence = S_lr / sqrt(S_ll S_rr)      +1: copies, -1: copies in antiphase, +j or -j: IQ
//! power of l + j r at +f and -f = S_ll + S_rr +/- 2 Im(S_lr)       shows whether IQ is swapped
//! impropriety = |S_ll - S_rr + 2j Re(S_lr)| / (S_ll + S_rr)        0: IQ, 1: one real source
//! ```
//!
//! Two antennas show in improper peaks or, if a noise source hides every peak, in improper noise.
//!
//! Left plus j times right keeps all that is in either channel, so IQ is the answer in any doubt.
//! The other answers gain up to 3 dB, and much more when there is noise that they can leave out.

use std::str::FromStr;

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::station::Station;

/// Which channels carry the signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channels {
    /// The first is I and the second Q.
    Iq,
    /// The first is Q and the second I.
    Qi,
    /// The first two, added.
    Sum,
    /// The first two, in antiphase.
    Difference,
    /// The first two are antennas, for a [`Combiner`](crate::stage::Combiner).
    Both,
    /// One alone, counted from 0.
    One(usize),
}

/// The error for a choice of channels that the recording does not have.
#[derive(Debug, thiserror::Error)]
#[error("does not fit its {channels} {kind} channel(s)")]
pub struct Misfit {
    channels: usize,
    kind: &'static str,
}

impl FromStr for Channels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "iq" => Self::Iq,
            "qi" => Self::Qi,
            "mix" => Self::Sum,
            "both" => Self::Both,
            "left" => Self::One(0),
            "right" => Self::One(1),
            number => {
                let index = number.parse::<usize>().ok().and_then(|n| n.checked_sub(1));
                Self::One(index.ok_or("write iq, qi, mix, both, left, right or a number from 1")?)
            }
        })
    }
}

impl Channels {
    pub fn is_iq(self) -> bool {
        matches!(self, Self::Iq | Self::Qi)
    }

    /// Refuses a choice that needs a channel which the recording lacks.
    pub fn check(self, channels: usize, complex: bool) -> Result<Self, Misfit> {
        match self {
            Self::One(index) if index < channels => Ok(self),
            Self::Iq if complex => Ok(Self::One(0)),
            Self::Qi if complex => Ok(self),
            Self::Iq | Self::Qi | Self::Sum | Self::Difference | Self::Both
                if channels > 1 && !complex =>
            {
                Ok(self)
            }
            _ => Err(Misfit { channels, kind: if complex { "IQ" } else { "real" } }),
        }
    }

    pub fn describe(self, channels: usize, complex: bool) -> String {
        match self {
            Self::Iq => "IQ".into(),
            Self::Qi => "IQ swapped".into(),
            Self::Sum => "the same audio twice".into(),
            Self::Difference => "the same audio twice in antiphase".into(),
            Self::Both => "two antennas".into(),
            Self::One(_) if channels == 1 => if complex { "IQ" } else { "real" }.into(),
            Self::One(0) if channels == 2 && !complex => "left channel".into(),
            Self::One(1) if channels == 2 && !complex => "right channel".into(),
            Self::One(index) => format!("channel {} of {channels}", index + 1),
        }
    }

    /// Appends the chosen signal from frames of `channels` samples. Two antennas stay a pair.
    pub fn pick(self, numbers: &[f32], channels: usize, complex: bool, out: &mut Vec<f32>) {
        let frames = numbers.chunks_exact(if complex { 2 * channels } else { channels });
        match self {
            Self::Iq | Self::Both => out.extend(frames.flat_map(|frame| [frame[0], frame[1]])),
            Self::Qi => out.extend(frames.flat_map(|frame| [frame[1], frame[0]])),
            Self::Sum => out.extend(frames.map(|frame| (frame[0] + frame[1]) / 2.0)),
            Self::Difference => out.extend(frames.map(|frame| (frame[0] - frame[1]) / 2.0)),
            Self::One(n) if complex => out.extend(frames.flat_map(|f| [f[2 * n], f[2 * n + 1]])),
            Self::One(n) => out.extend(frames.map(|frame| frame[n])),
        }
    }
}

/// What is known of a recording besides its samples.
pub struct Hints {
    pub rate_hz: f64,
    /// The header, the name or a flag says that it is IQ.
    pub said_iq: bool,
    pub center_hz: Option<f64>,
    pub carrier_hz: Option<f64>,
}

/// The least number of segments in a spectrum's average. With `MIN_PEAK_RATIO`, it makes a false
/// peak in noise very unlikely.
const MIN_SEGMENTS: usize = 16;
/// The least ratio of a peak's power to the median of its spectrum. Derived: a mean of 16 noise
/// powers exceeds this with a probability below 10^-15.
const MIN_PEAK_RATIO: f32 = 5.0;
/// Peaks below this frequency are ignored, because IQ with its carrier near 0 Hz may lie in one
/// channel for a long time. Empirical: above the main sidebands of the keying.
const MIN_PEAK_HZ: f64 = 30.0;
/// A recording at a lower rate can only be a module's level. IQ is supported from this rate.
const MIN_IQ_RATE_HZ: f64 = 200.0;
/// A greater impropriety rules out IQ. Derived: it takes an imbalance of 6 dB or 37 degrees.
const MAX_IQ_IMPROPRIETY: f32 = 0.6;
/// The least coherence of noise that both channels share. Empirical: well above the 0.05 of chance.
const MIN_SHARED_COHERENCE: f32 = 0.3;
/// Channels are copies if no more than this share of their power differs. Empirical: above the
/// rounding errors of 16 bits, and below the noise floor of two antennas that hear one source.
const MAX_COPY_RESIDUAL: f64 = 1e-5;
/// The noise is measured in bands of up to this many bins. Empirical: enough for a median that
/// ignores lines.
const NOISE_BAND_BINS: usize = 32;

/// Works out the channels from the opening of a recording.
pub fn detect(numbers: &[f32], channels: usize, hints: &Hints) -> Channels {
    let column = |n: usize| -> Vec<f32> {
        let all = numbers.iter().skip(n).step_by(channels);
        all.map(|&x| if x.abs() < 1e12 { x } else { 0.0 }).collect()
    };
    let mut columns: Vec<Vec<f32>> = (0..channels).map(column).collect();
    let varies = |n: &usize| columns[*n].windows(2).any(|pair| pair[0] != pair[1]);
    let live: Vec<usize> = (0..channels).filter(varies).collect();
    if hints.rate_hz < MIN_IQ_RATE_HZ {
        return Channels::One(live.first().copied().unwrap_or(0));
    }
    if live.is_empty() || columns[0].len() < 32 * MIN_SEGMENTS {
        return Channels::Iq;
    }
    if live == [0, 1] && columns[0] == columns[1] {
        return Channels::One(0);
    }
    // The rounding errors of a constant would look like peaks.
    (0..channels).filter(|n| !live.contains(n)).for_each(|n| columns[n].fill(0.0));
    let spectra = Spectra::of(&columns, hints.rate_hz);
    let peaks = live.iter().map(|&n| (n, spectra.peak(n).ratio));
    match peaks.max_by(|(_, a), (_, b)| a.total_cmp(b)) {
        Some((n, ratio)) if n >= 2 && (ratio > MIN_PEAK_RATIO || live[0] >= 2) => Channels::One(n),
        _ if hints.said_iq => spectra.iq_order(hints),
        _ if channels == 2 && live.len() == 2 && spectra.shows_antennas() => Channels::Both,
        _ => spectra.real_audio().unwrap_or_else(|| spectra.iq_order(hints)),
    }
}

#[derive(Clone, Copy)]
struct Peak {
    bin: usize,
    /// Its power over the noise floor.
    ratio: f32,
}

/// The noise of the first two channels, as a mean over the spectrum that is weighted by power.
struct Noise {
    impropriety: f32,
    /// The magnitude of the coherence.
    coherence: f32,
    /// The power of both channels in a bin of the noisiest band.
    highest: f32,
}

/// Averaged spectra of the channels, from 0 Hz to half the rate.
struct Spectra {
    power: Vec<Vec<f32>>,
    /// The first channel times the conjugate of the second.
    cross: Vec<Complex32>,
    bin_hz: f64,
    /// The first bin that may hold a peak.
    lowest: usize,
}

impl Spectra {
    fn of(columns: &[Vec<f32>], rate_hz: f64) -> Self {
        let size = 1 << (columns[0].len() / MIN_SEGMENTS).ilog2();
        let fft = FftPlanner::new().plan_fft_forward(size);
        let hann = |i: usize| (std::f32::consts::PI * i as f32 / size as f32).sin().powi(2);
        let window: Vec<f32> = (0..size).map(hann).collect();
        let mut power = vec![vec![0.0; size / 2]; columns.len()];
        let mut cross = vec![Complex32::ZERO; size / 2];
        let mut first = Vec::new();
        for segment in 0..columns[0].len() / size {
            for (n, column) in columns.iter().enumerate() {
                let windowed = column[segment * size..].iter().zip(&window);
                let mut bins: Vec<Complex32> = windowed.map(|(x, w)| (x * w).into()).collect();
                fft.process(&mut bins);
                power[n].iter_mut().zip(&bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
                match n {
                    0 => first = bins,
                    1 => (0..size / 2).for_each(|k| cross[k] += first[k] * bins[k].conj()),
                    _ => {}
                }
            }
        }
        let bin_hz = rate_hz / size as f64;
        Self { power, cross, bin_hz, lowest: ((MIN_PEAK_HZ / bin_hz) as usize).max(3) }
    }

    /// The noise floor: the median of a channel's spectrum.
    fn floor(&self, channel: usize) -> f32 {
        let mut bins = self.power[channel][self.lowest..].to_vec();
        let middle = bins.len() / 2;
        bins.select_nth_unstable_by(middle, f32::total_cmp).1.max(f32::MIN_POSITIVE)
    }

    /// A channel's strongest peak. Its ratio is zero if there is none.
    fn peak(&self, channel: usize) -> Peak {
        let power = &self.power[channel];
        // The sidebands of a keyed carrier at 0 Hz fall with frequency, and are not peaks.
        let peaks = (self.lowest..power.len()).filter(|&k| power[k] > 2.0 * power[k / 2]);
        let bin = peaks.max_by(|&a, &b| power[a].total_cmp(&power[b]));
        let bin = bin.filter(|&k| power[k] >= power[self.lowest]);
        let ratio = bin.map_or(0.0, |k| power[k] / self.floor(channel));
        Peak { bin: bin.unwrap_or(self.lowest), ratio }
    }

    /// The use of the channels that the strongest peak of channel `own` suggests, if it has one.
    /// The limits are empirical. A power 20 dB below the other channel's counts as crosstalk.
    fn classify(&self, own: usize, Peak { bin, ratio }: Peak) -> Option<Channels> {
        let (here, there) = (self.power[own][bin], self.power[1 - own][bin]);
        let coherence = self.cross[bin] / (here.sqrt() * there.sqrt());
        let only_noise_there = there < MIN_PEAK_RATIO / 2.0 * self.floor(1 - own);
        let only_here = only_noise_there && ratio > 2.0 * MIN_PEAK_RATIO;
        (ratio > MIN_PEAK_RATIO).then(|| match coherence {
            _ if there < here / 100.0 => Channels::One(own),
            c if here < there / 100.0 && c.norm() > 0.75 => Channels::One(1 - own),
            c if only_here && c.norm() < 0.6 => Channels::One(own),
            c if c.re > 0.75 && c.im.abs() < 0.3 => Channels::Sum,
            c if c.re < -0.75 && c.im.abs() < 0.3 => Channels::Difference,
            _ => Channels::Iq,
        })
    }

    /// The use of the channels as real audio, if the spectra show that they are not IQ.
    fn real_audio(&self) -> Option<Channels> {
        let peaks = [self.peak(0), self.peak(1)];
        let choice = match (self.classify(0, peaks[0]), self.classify(1, peaks[1])) {
            (Some(left), Some(right)) if left == right => left,
            (Some(only), None) | (None, Some(only)) => only,
            _ => Channels::Iq,
        };
        (choice != Channels::Iq && self.exceed_low_bins(peaks)).then_some(choice)
    }

    /// A spur beside a stronger IQ carrier at 0 Hz must not decide the result.
    fn exceed_low_bins(&self, peaks: [Peak; 2]) -> bool {
        let low = |n: usize| self.power[n][2..self.lowest].iter().copied().fold(0.0, f32::max);
        let peak = |n: usize| self.power[n][peaks[n].bin];
        peak(0).max(peak(1)) > low(0).max(low(1))
    }

    /// Whether two channels are neither IQ nor copies, and both are of use.
    fn shows_antennas(&self) -> bool {
        if self.are_copies() {
            return false;
        }
        let noise = self.noise();
        match self.real_audio() {
            // A channel without the station still helps if it shares the other's noise.
            Some(Channels::One(_)) => noise.coherence > MIN_SHARED_COHERENCE,
            Some(_) => true,
            None => self.has_improper_peaks() || self.is_improper(&noise),
        }
    }

    /// Whether one channel is a multiple of the other.
    fn are_copies(&self) -> bool {
        let bins = || self.lowest..self.cross.len();
        let power = |n: usize| bins().map(|k| f64::from(self.power[n][k])).sum::<f64>();
        let cross: f64 = bins().map(|k| f64::from(self.cross[k].re)).sum();
        cross * cross > (1.0 - MAX_COPY_RESIDUAL) * power(0) * power(1)
    }

    fn has_improper_peaks(&self) -> bool {
        let peaks = [self.peak(0), self.peak(1)];
        let mut clear = peaks.iter().filter(|peak| peak.ratio > MIN_PEAK_RATIO).peekable();
        clear.peek().is_some()
            && clear.all(|peak| self.impropriety(peak.bin).norm() > MAX_IQ_IMPROPRIETY)
            && self.exceed_low_bins(peaks)
    }

    /// The sidebands of a strong IQ carrier at 0 Hz are improper too, but they rise towards 0 Hz.
    fn is_improper(&self, noise: &Noise) -> bool {
        let low: f32 = (2..self.lowest).map(|k| self.total_power(k)).sum();
        let low = low / (self.lowest - 2) as f32;
        noise.impropriety > MAX_IQ_IMPROPRIETY && low < 2.0 * noise.highest
    }

    fn total_power(&self, bin: usize) -> f32 {
        (self.power[0][bin] + self.power[1][bin]).max(f32::MIN_POSITIVE)
    }

    /// The impropriety of a bin, before its magnitude is taken.
    fn impropriety(&self, bin: usize) -> Complex32 {
        let difference = self.power[0][bin] - self.power[1][bin];
        Complex32::new(difference, 2.0 * self.cross[bin].re) / self.total_power(bin)
    }

    fn noise(&self) -> Noise {
        // The first bands may hold the phase code of an IQ carrier at 0 Hz.
        let first = (self.cross.len() / 8).min(4 * NOISE_BAND_BINS).max(self.lowest);
        let bins: Vec<usize> = (first..self.cross.len()).collect();
        let coherence = |k: usize| {
            let powers = self.power[0][k].sqrt() * self.power[1][k].sqrt();
            self.cross[k] / powers.max(f32::MIN_POSITIVE)
        };
        let mut sums = Noise { impropriety: 0.0, coherence: 0.0, highest: 0.0 };
        let mut total = f32::MIN_POSITIVE;
        for band in bins.chunks(NOISE_BAND_BINS) {
            let mut powers: Vec<f32> = band.iter().map(|&k| self.total_power(k)).collect();
            let median = *powers.select_nth_unstable_by(band.len() / 2, f32::total_cmp).1;
            let impropriety: Complex32 = band.iter().map(|&k| self.impropriety(k)).sum();
            sums.impropriety += median * impropriety.norm();
            sums.coherence += median * band.iter().map(|&k| coherence(k)).sum::<Complex32>().norm();
            sums.highest = sums.highest.max(median);
            total += median * band.len() as f32;
        }
        Noise { impropriety: sums.impropriety / total, coherence: sums.coherence / total, ..sums }
    }

    /// Chooses swapped IQ if a carrier is much stronger at its mirror frequency than where it is
    /// expected, and plain IQ otherwise.
    fn iq_order(&self, hints: &Hints) -> Channels {
        let sites = Station::all().flat_map(Station::sites);
        let expected_hz: Vec<f64> = match hints.carrier_hz {
            Some(carrier_hz) => vec![carrier_hz],
            None => sites.filter_map(|site| Some(site.carrier_hz - hints.center_hz?)).collect(),
        };
        let floor = self.floor(0) + self.floor(1);
        let direct = expected_hz.iter().map(|&hz| self.iq_power(hz)).fold(floor, f32::max);
        let mirror = expected_hz.iter().map(|&hz| self.iq_power(-hz)).fold(floor, f32::max);
        if mirror > MIN_PEAK_RATIO * direct { Channels::Qi } else { Channels::Iq }
    }

    /// The greatest power of left plus j times right within 1,000 ppm and two bins of a frequency.
    fn iq_power(&self, hz: f64) -> f32 {
        let reach = 2 + (hz.abs() * 1e-3 / self.bin_hz).min(1e3) as usize;
        let bin = (hz.abs() / self.bin_hz).round().min(1e9) as usize;
        let bins =
            bin.saturating_sub(reach).max(self.lowest)..self.cross.len().min(bin + reach + 1);
        let quadrature = |k: usize| 2.0 * self.cross[k].im * hz.signum() as f32;
        bins.map(|k| self.power[0][k] + self.power[1][k] + quadrature(k)).fold(0.0, f32::max)
    }
}
