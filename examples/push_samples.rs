//! Pushes samples into a receiver, with no runtime and no threads.
//!
//! It reads real 16-bit samples at 8 kS/s from standard input:
//!
//! ```sh
//! longwave generate msf --rate 8k --carrier 1k -o - | cargo run --release --example push_samples
//! ```

use std::io::Read;

use longwave::{Config, Event, Receiver, Samples};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut receiver = Receiver::new(&Config::new(8_000.0))?;
    let mut bytes = Vec::new();
    while std::io::stdin().take(16_000).read_to_end(&mut bytes)? > 0 {
        let samples: Vec<i16> =
            bytes.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect();
        receiver.push(Samples::S16(&samples)).into_iter().for_each(show);
        bytes.clear();
    }
    receiver.finish().into_iter().for_each(show);
    Ok(())
}

fn show(event: Event) {
    if let Event::Minute(minute) = event {
        println!("{} {} at {:.3} s", minute.station, minute.utc, minute.offset_s);
    }
}
