//! The complex envelope of one second of each station, as a run of constant pieces.
//!
//! Times are in seconds from the on-time point, and the unreduced carrier has amplitude 1.

use std::sync::LazyLock;

use longwave_core::{Complex32, Station};

/// What one second carries.
pub struct Second {
    /// The symbol's name, as in `Station::encode`.
    pub symbol: char,
    /// The second's place in its minute.
    pub index: usize,
    /// The share of the way to the digit whose lowest bit is the opposite. It is 0 for a true digit.
    pub bend: f64,
    /// The phase bits of the second before and of this one, if a phase code is sent.
    pub phase_bits: Option<[bool; 2]>,
    /// Random bits that stand for other users' data.
    pub foreign_bits: u64,
}

/// The amplitude of the reduced carrier.
pub fn low_level(station: Station) -> f32 {
    match station.name() {
        "jjy" => 0.1,
        "wwvb" => 0.141,
        "dcf77" => 0.15,
        "msf" => 0.0,
        "bpc" => 0.316,
        _ => 1.0,
    }
}

/// The names of the station's symbols.
pub fn alphabet(station: Station) -> &'static str {
    match station.name() {
        "jjy" | "wwvb" => "01M",
        "msf" => "0123M",
        "bpc" => "0123-",
        _ => "01-",
    }
}

/// The length of the pulse that opens a second. JJY's is at full level, ALS162's is in the phase,
/// and the others are at the low level.
pub fn width_s(station: Station, symbol: char) -> f64 {
    match (station.name(), symbol) {
        (_, '-') => 0.0,
        ("jjy", '0') | ("wwvb", 'M') => 0.8,
        ("jjy", 'M') | ("wwvb", '0') => 0.2,
        ("jjy" | "wwvb", _) | ("msf", 'M') => 0.5,
        ("bpc", '2') => 0.3,
        ("bpc", '3') => 0.4,
        (_, '0' | '2') => 0.1,
        _ => 0.2,
    }
}

/// Gives each piece of the second to `emit`, as its start, its end and its value.
pub fn key(
    station: Station,
    low: f32,
    second: &Second,
    emit: &mut impl FnMut(f64, f64, Complex32),
) {
    let opposite = match second.symbol {
        digit @ '0'..='3' => char::from(digit as u8 ^ 1),
        other => other,
    };
    let nominal_s = width_s(station, second.symbol);
    let width_s = nominal_s + second.bend * (width_s(station, opposite) - nominal_s);
    let (low, full) = (Complex32::from(low), Complex32::ONE);
    match (station.name(), second.phase_bits) {
        ("jjy", _) if second.symbol == '-' => call_sign(second.index, emit),
        ("jjy", _) => {
            emit(0.0, width_s, full);
            emit(width_s, 1.0, low);
        }
        ("wwvb", Some(bits)) => {
            // A 1 reverses the carrier, from 100 ms into its second until 100 ms into the next.
            let [before, now] = bits.map(|bit| if bit { -1.0 } else { 1.0 });
            emit(0.0, 0.1, low * before);
            emit(0.1, width_s, low * now);
            emit(width_s, 1.0, full * now);
        }
        ("dcf77", Some([_, bit])) => {
            emit(0.0, width_s, low);
            emit(width_s, 0.2, full);
            chips(bit, emit);
        }
        ("msf", _) if matches!(second.symbol, '2' | '3') => {
            emit(0.0, width_s, low);
            emit(width_s, 0.2, full);
            emit(0.2, 0.3, low);
            emit(0.3, 1.0, full);
        }
        ("als162", _) => ramps(second, width_s, emit),
        _ => {
            emit(0.0, width_s, low);
            emit(width_s, 1.0, full);
        }
    }
}

/// One second of "JJY JJY" in Morse, keyed fully on and off at the speed that was measured off air.
fn call_sign(index: usize, emit: &mut impl FnMut(f64, f64, Complex32)) {
    let mut at_s = 40.55 - index as f64;
    for sign in ".--- .--- -.--/.--- .--- -.--".chars() {
        let (on_s, off_s) = match sign {
            '.' => (0.1, 0.05),
            '-' => (0.25, 0.05),
            ' ' => (0.0, 0.25),
            _ => (0.0, 0.45),
        };
        emit(at_s.max(0.0), (at_s + on_s).min(1.0), Complex32::ONE);
        at_s += on_s + off_s;
    }
}

/// DCF77 from 200 ms on: 512 chips of 120 carrier cycles at ±15.6°, which a 1 inverts.
fn chips(bit: bool, emit: &mut impl FnMut(f64, f64, Complex32)) {
    const CHIP_S: f64 = 120.0 / 77_500.0;
    /// The shift register x⁹ + x⁵ + 1, after its first ten chips.
    static CHIPS: LazyLock<Vec<bool>> = LazyLock::new(|| {
        let mut chips: Vec<bool> = "0000010001".chars().map(|chip| chip == '1').collect();
        for k in 10..512 {
            chips.push(chips[k - 5] ^ chips[k - 9]);
        }
        chips
    });
    let one = Complex32::cis(15.6_f32.to_radians());
    let mut at_s = 0.2;
    for run in CHIPS.chunk_by(|a, b| a == b) {
        let end_s = at_s + run.len() as f64 * CHIP_S;
        emit(at_s, end_s, if run[0] ^ bit { one } else { one.conj() });
        at_s = end_s;
    }
    emit(at_s, 1.0, Complex32::ONE);
}

/// ALS162, from 50 ms before the on-time point: ten slots of 100 ms, each of four phase ramps.
///
/// The first slot has a triangle of ±1 rad, and the second has one for a 1. A bent digit has a
/// smaller second triangle. The next seven slots hold other users' data, and the last is quiet.
fn ramps(second: &Second, width_s: f64, emit: &mut impl FnMut(f64, f64, Complex32)) {
    const STEPS: usize = 10;
    const STEP_S: f64 = 0.025 / STEPS as f64;
    for slot in 0..10 {
        let peak_rad = match slot {
            _ if second.symbol == '-' => 0.0,
            0 => 1.0,
            1 => (width_s / 0.1 - 1.0) as f32,
            2..9 => [0.0, 1.0, -1.0, 0.0][(second.foreign_bits >> (2 * slot)) as usize % 4],
            _ => 0.0,
        };
        let mut at_s = 0.1 * f64::from(slot) - 0.05;
        if peak_rad == 0.0 {
            emit(at_s, at_s + 0.1, Complex32::ONE);
            continue;
        }
        let up = Complex32::cis(peak_rad / STEPS as f32 / 2.0);
        let mut value = Complex32::ONE;
        for half_step in [up, up.conj(), up.conj(), up] {
            for _ in 0..STEPS {
                value *= half_step;
                emit(at_s, at_s + STEP_S, value);
                value *= half_step;
                at_s += STEP_S;
            }
        }
    }
}
