//! Parsers for the values that several subcommands take.

/// Reads `77500`, `77.5k`, `77.5kHz`, `2.4M` or `2.4e6`, with an optional sign.
pub(super) fn frequency_hz(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let units = ["hz", "s/s", "sps"];
    let bare = units.iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    // The prefix becomes an exponent, so that 77.5k is exactly 77500.
    let number = [('k', "e3"), ('m', "e6"), ('g', "e9")]
        .iter()
        .find_map(|(prefix, power)| Some(format!("{}{power}", bare.strip_suffix(*prefix)?.trim())))
        .unwrap_or_else(|| bare.trim().to_owned());
    let hz = number.parse::<f64>().ok().filter(|hz| hz.is_finite());
    hz.ok_or_else(|| "write a frequency like 77500, 77.5k, 77.5kHz or 2.4M".to_owned())
}

/// A frequency above zero.
pub(super) fn rate_hz(text: &str) -> Result<f64, String> {
    let hz = frequency_hz(text)?;
    if hz > 0.0 { Ok(hz) } else { Err("a sample rate is above zero".to_owned()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_frequency() {
        for text in ["77500", "77.5k", "77.5kHz", "77.5 KHZ", "7.75e4", "0.0775M", "+77500Hz"] {
            assert_eq!(frequency_hz(text), Ok(77_500.0), "{text}");
        }
        assert_eq!(frequency_hz("-2.4M"), Ok(-2.4e6));
        for text in ["", "k", "nan", "inf", "77,5k", "1e999"] {
            assert!(frequency_hz(text).is_err(), "{text}");
        }
        assert!(rate_hz("0").is_err());
    }
}
