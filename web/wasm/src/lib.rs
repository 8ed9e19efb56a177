//! longwave-core for the page, as plain exported functions. `../src/core.ts` is the other side.
//!
//! Requests and replies are JSON in UTF-16, since an audio worklet has no `TextDecoder`. Samples
//! go through one buffer. Each of the page's threads has an instance of its own.

mod events;
mod file;
mod send;
mod stations;

use std::cell::RefCell;

use longwave_core::{Config, Receiver, Samples};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use file::Recording;
use send::{Order, Sender};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Stations {},
    /// The frame that an order sends at its instant.
    Frame(Order),
    /// Begins to send, or changes what is sent.
    Send(Order),
    /// The output has stood still, so what is known of its timing is void.
    Resync {},
    Listen {
        rate_hz: f64,
    },
    /// The sample buffer holds the next of the live input.
    Hear {},
    Gap {},
    /// Ends the live input.
    Finish {},
    /// Fills the sample buffer with a simulated recording.
    Example {
        site: String,
        unix_s: i64,
    },
    Open(file::Offer),
    /// Decodes the next piece of the open recording.
    Step {},
}

/// Why a request failed, and the way out.
#[derive(Serialize)]
struct Failure {
    message: String,
    advice: String,
    /// The user can mend it by saying how the file is laid out.
    needs_layout: bool,
}

impl Failure {
    fn new(message: impl ToString, advice: &str) -> Self {
        Self { message: message.to_string(), advice: advice.into(), needs_layout: false }
    }
}

type Result<T> = std::result::Result<T, Failure>;

#[derive(Default)]
struct Instance {
    text: Vec<u16>,
    samples: Vec<f32>,
    sender: Option<Sender>,
    listener: Option<Receiver>,
    writer: events::Writer,
    recording: Option<Recording>,
}

thread_local! {
    static INSTANCE: RefCell<Instance> = RefCell::default();
}

impl Instance {
    fn answer(&mut self) -> Result<Value> {
        let request = serde_json::from_str(&String::from_utf16_lossy(&self.text))
            .map_err(|cause| Failure::new(cause, "Reload the page."))?;
        let idle = || Failure::new("No input is open.", "Reload the page.");
        Ok(match request {
            Request::Stations {} => stations::json(),
            Request::Frame(order) => order.frame()?,
            Request::Send(order) => {
                self.sender = Some(Sender::new(&order, self.sender.take())?);
                Value::Null
            }
            Request::Resync {} => {
                self.sender.iter_mut().for_each(Sender::resync);
                Value::Null
            }
            Request::Listen { rate_hz } => {
                let mut config = Config::new(rate_hz);
                (config.live, config.scope) = (true, true);
                let receiver = Receiver::new(&config)
                    .map_err(|cause| Failure::new(cause, "Choose another input."))?;
                (self.listener, self.writer) = (Some(receiver), events::Writer::default());
                Value::Null
            }
            Request::Hear {} => {
                let listener = self.listener.as_mut().ok_or_else(idle)?;
                self.writer.json(&listener.push(Samples::F32(&self.samples)))
            }
            Request::Gap {} => self.writer.json(&self.listener.as_mut().ok_or_else(idle)?.gap()),
            Request::Finish {} => {
                self.writer.json(&self.listener.take().ok_or_else(idle)?.finish())
            }
            Request::Example { site, unix_s } => {
                send::example(&site, unix_s, &mut self.samples)?;
                json!({ "rate_hz": send::EXAMPLE_RATE_HZ, "count": self.samples.len() })
            }
            Request::Open(offer) => {
                let reply;
                (self.recording, reply) = Recording::open(&offer)?;
                reply
            }
            Request::Step {} => self.recording.as_mut().ok_or_else(idle)?.step()?,
        })
    }
}

/// Makes the text buffer this long, and gives its address.
#[unsafe(no_mangle)]
extern "C" fn text(length: usize) -> *mut u16 {
    INSTANCE.with_borrow_mut(|instance| {
        instance.text.resize(length, 0);
        instance.text.as_mut_ptr()
    })
}

/// Makes the sample buffer this long, and gives its address.
#[unsafe(no_mangle)]
extern "C" fn samples(count: usize) -> *mut f32 {
    INSTANCE.with_borrow_mut(|instance| {
        instance.samples.resize(count, 0.0);
        instance.samples.as_mut_ptr()
    })
}

/// Replaces the request in the text buffer with its reply, and gives that one's length.
#[unsafe(no_mangle)]
extern "C" fn call() -> usize {
    INSTANCE.with_borrow_mut(|instance| {
        let reply = match instance.answer() {
            Ok(value) => json!({ "value": value }),
            Err(failure) => json!({ "failure": failure }),
        };
        instance.text = reply.to_string().encode_utf16().collect();
        instance.text.len()
    })
}

/// See [`Sender::observe`].
#[unsafe(no_mangle)]
extern "C" fn observe(at_s: f64, steady_s: f64, epoch_s: f64) {
    INSTANCE.with_borrow_mut(|instance| {
        if let Some(sender) = &mut instance.sender {
            sender.observe(at_s, steady_s, epoch_s);
        }
    });
}

/// Fills the sample buffer with what is sent from this place in the output on.
#[unsafe(no_mangle)]
extern "C" fn fill(at_s: f64) {
    INSTANCE.with_borrow_mut(|instance| match &mut instance.sender {
        Some(sender) => sender.fill(at_s, &mut instance.samples),
        None => instance.samples.fill(0.0),
    });
}
