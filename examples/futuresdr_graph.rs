//! Puts longwave's blocks into a FutureSDR graph: three minutes of DCF77, through a stock block
//! that overdrives the signal, into a receiver that is told only the rate.
//!
//! ```sh
//! cargo run --release --example futuresdr_graph
//! ```

use futuresdr::blocks::{Apply, Head};
use futuresdr::prelude::*;
use longwave::graph::{ReceiverBlock, TransmitterBlock};
use longwave::{Config, Event};

const RATE_HZ: f64 = 8_000.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Unless told otherwise, FutureSDR starts a web server and logs to standard output.
    futuresdr::runtime::config::set("ctrlport_enable", false);
    futuresdr::runtime::config::set("log_level", "off");

    // Sinks first: FutureSDR drops an end-of-stream that reaches a block before its start.
    let mut graph = Flowgraph::new();
    let receiver = graph.add(ReceiverBlock::<f32>::new(&Config::new(RATE_HZ), |event| {
        if let Event::Minute(minute) = event {
            println!("{} {} ({})", minute.station, minute.local, minute.basis.name());
        }
    })?);
    let overdrive = graph.add(Apply::new(|sample: &f32| (2.0 * sample).tanh()));
    let head = graph.add(Head::<f32>::new(185 * RATE_HZ as u64));
    let (station, start) = ("dcf77".parse()?, "2025-07-23T13:36:58Z".parse()?);
    let transmitter = graph.add(TransmitterBlock::<f32>::new(station, start, RATE_HZ, 1_100.0)?);

    connect!(graph, transmitter > head > overdrive > receiver);
    Runtime::new().run(graph)?;
    Ok(())
}
