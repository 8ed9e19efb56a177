//! The public blocks between stock FutureSDR blocks.

use std::sync::mpsc::channel;

use longwave::graph::futuresdr::blocks::Head;
use longwave::graph::futuresdr::prelude::*;
use longwave::graph::futuresdr::runtime::config;
use longwave::graph::{ReceiverBlock, Sample, TransmitterBlock};
use longwave::{Config, Event};

fn loop_back<T: Sample + Copy>() -> Result<()> {
    config::set("ctrlport_enable", false);
    config::set("log_level", "off");
    let (tell, events) = channel();
    let (station, start) = ("wwvb".parse().unwrap(), "2025-07-23T13:36:58Z".parse()?);
    assert!(TransmitterBlock::<T>::new(station, start, 2_000.0, 60e3).is_err());

    let mut graph = Flowgraph::new();
    let on_event = move |event| tell.send(event).unwrap();
    let receiver = graph.add(ReceiverBlock::<T>::new(&Config::new(2_000.0), on_event)?);
    let head = graph.add(Head::<T>::new(185 * 2_000));
    let transmitter = graph.add(TransmitterBlock::<T>::new(station, start, 2_000.0, 450.0)?);
    connect!(graph, transmitter > head > receiver);
    Runtime::new().run(graph)?;

    let events: Vec<Event> = events.try_iter().collect();
    let minute = |event: &Event| match event {
        Event::Minute(minute) => Some(format!("{} {:.2}", minute.utc.time(), minute.offset_s)),
        _ => None,
    };
    let minutes: Vec<String> = events.iter().filter_map(minute).collect();
    assert_eq!(minutes, ["13:37:00 2.00", "13:38:00 62.00", "13:39:00 122.00"]);
    assert!(matches!(events.last(), Some(Event::Summary(_))));
    Ok(())
}

#[test]
fn real_and_iq_streams_give_their_minutes_and_end() -> Result<()> {
    loop_back::<f32>()?;
    loop_back::<Complex32>()
}
