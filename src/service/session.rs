//! One run of `listen`.
//!
//! The device, the receive graph and the time outputs each have a thread, and tell this one what
//! happens through one queue.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::journal::{Journal, Style};
use super::once;
use super::plan::{Ending, Plan, Recording};
use super::pulses::PulseMeter;
use super::record::{Notice, Recorder};
use super::serve::{Report, Server};
use super::stall::Stall;
use super::time::{Arrivals, Comparison, Jitter, Keeper};
use super::view::View;
use crate::capture::Drafts;
use crate::device::clock::{self, Reading, SystemClock};
use crate::device::source::{Crystal, Feed, Input, News};
use crate::error::{Error, Result};
use crate::graph::{Description, Output, Wording};
use crate::output::console;
use crate::output::phase::PhaseLog;
use crate::output::report::clock::{REFUSED, Setting};
use crate::output::transmitter::TransmitterId;
use crate::receive::{Basis, Cause, Config, Event, Minute, State, Timebase};
use crate::station::Station;
use crate::stream::{Source, StreamInfo};

/// How often the view is drawn and the timers are looked at.
const BEAT: Duration = Duration::from_millis(100);
/// How long the receiver gets to give its summary once it is told to stop.
const WIND_DOWN: Duration = Duration::from_millis(650);

enum Message {
    Device(News),
    Receiver(Output),
    Outputs(Report),
    Ended(Result<()>),
}

impl Plan {
    /// Listens until the input ends, the plan is fulfilled or `stop` is set. `config` gives the
    /// receiver's settings for the stream that the device grants.
    pub fn run(
        &self,
        stop: &'static AtomicBool,
        config: impl FnOnce(StreamInfo) -> Config,
        mut graph: Description,
    ) -> Result<Ending> {
        self.check_files(&graph)?;
        let (sender, messages) = mpsc::sync_channel(1024);
        let timed_out = self.start_timer(stop);
        let outputs = sender.clone();
        // The outputs never wait for us; a full queue costs them a line of the log.
        let server = Server::start(&self.targets, move |report| {
            drop(outputs.try_send(Message::Outputs(report)))
        })?;
        let tell = self.device_teller(sender.clone(), graph.wording.clone());
        let Some(feed) = Feed::start(self.input.clone(), stop, tell)? else {
            if timed_out.load(Relaxed) {
                Journal::new(self.style, self.input.name(), &graph.wording)
                    .note("warning", &self.input.never_opened());
            }
            return Ok(if self.once || timed_out.load(Relaxed) {
                Ending::NoTime
            } else {
                Ending::Done
            });
        };
        let (info, mut config) = (feed.info(), config(feed.info()));
        (config.live, config.scope) = (true, true);
        config.check().map_err(|cause| Error::new(cause.to_string()))?;
        if feed.crystal.also_tunes {
            graph.claim_one_clock();
        }
        // The log gets its name only once the recording has begun too.
        let drafts = Drafts::default();
        let log = |it| PhaseLog::create(it, &self.input.name(), &drafts);
        let phase_log = self.phase_log.as_ref().map(log).transpose()?;
        let record = |it: &Recording| Recorder::create(&it.path, it.overwrite, info);
        let recorder = self.recording.as_ref().map(record).transpose()?;
        drafts.publish()?;
        let mut session = Session {
            plan: self,
            recorder,
            phase_log,
            has_taps: graph.files().next().is_some(),
            crystal: feed.crystal,
            rate_hz: info.rate_hz,
            keeper: Keeper::new(self.delays),
            journal: Journal::new(self.style, self.input.name(), &graph.wording),
            server,
            stop,
            heard: Heard::default(),
            jitter: Jitter::default(),
            pulses: PulseMeter::default(),
            arrivals: Arrivals::default(),
            undated: false,
            clock_logged: false,
            stall: Stall::new(),
            inverted: None,
            next_health: Instant::now() + self.log_every,
            fulfilled: false,
            failure: None,
        };
        if self.style == Style::View {
            // A terminal that cannot be taken over still shows lines.
            session.journal.view = View::open(self.input.name(), session.stop).ok();
        }
        thread::spawn(move || receive(feed, &graph, &sender));
        let interrupted = session.follow(messages);
        if self.timeout.is_none() && timed_out.load(Relaxed) {
            let line = "leaving, so that others may have the receiver; --timeout stays longer";
            session.journal.note("device", line);
        }
        session.finish(interrupted && !timed_out.load(Relaxed))
    }

    /// Passes the device's news to the session. Opening may take minutes, and until it is done
    /// there is no session, so what is said meanwhile is printed at once.
    fn device_teller(
        &self,
        session: SyncSender<Message>,
        wording: Wording,
    ) -> impl Fn(News) + Send + Sync + use<> {
        let (style, name, is_open) = (self.style, self.input.name(), AtomicBool::new(false));
        move |news| {
            let say =
                |state, line: &str| Journal::new(style, name.clone(), &wording).note(state, line);
            match &news {
                News::Note(line) if !is_open.load(Relaxed) => say("device", line),
                News::Warning(line) if !is_open.load(Relaxed) => say("warning", line),
                _ => {
                    is_open.store(true, Relaxed);
                    drop(session.send(Message::Device(news)));
                }
            }
        }
    }

    /// Sets `stop` and the flag that it gives at the timeout, even if the device is still opening.
    fn start_timer(&self, stop: &'static AtomicBool) -> Arc<AtomicBool> {
        let timed_out = Arc::new(AtomicBool::new(false));
        if let Some(timeout) = self.timeout.or(self.input.time_limit()) {
            let timed_out = timed_out.clone();
            thread::spawn(move || {
                thread::sleep(timeout);
                timed_out.store(true, Relaxed);
                stop.store(true, Relaxed);
            });
        }
        timed_out
    }
}

fn receive(feed: Feed, graph: &Description, sender: &SyncSender<Message>) {
    let result = graph.listen(Box::new(feed), |output| {
        sender.send(Message::Receiver(output)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    });
    let _ = sender.send(Message::Ended(result));
}

/// What the receiver has said so far.
#[derive(Default)]
struct Heard {
    state: Option<State>,
    /// The station that the last status named.
    station: Option<Station>,
    cn0_dbhz: Option<f64>,
    any_minute: bool,
    /// The edges contradict the claim of one clock.
    refused: bool,
    first_confirmed: Option<Minute>,
    /// The transmitter that last gave a time fit for a clock.
    served: Option<TransmitterId>,
}

struct Session<'a> {
    plan: &'a Plan,
    stop: &'static AtomicBool,
    keeper: Keeper,
    server: Server,
    journal: Journal,
    recorder: Option<Recorder>,
    phase_log: Option<PhaseLog>,
    /// The graph has `file` blocks.
    has_taps: bool,
    crystal: Crystal,
    rate_hz: f64,
    heard: Heard,
    jitter: Jitter,
    pulses: PulseMeter,
    arrivals: Arrivals,
    /// The input's delay is unknown, so there will never be a time fit for a clock.
    undated: bool,
    /// The last periodic line had the clock's offset.
    clock_logged: bool,
    stall: Stall,
    /// What the device said of a module that is the wrong way up, which is then why there is no time.
    inverted: Option<String>,
    next_health: Instant,
    /// `--once` has given its answer.
    fulfilled: bool,
    failure: Option<Error>,
}

impl Session<'_> {
    /// Handles messages to the end. Gives whether that was asked for, and not the input's own.
    fn follow(&mut self, messages: Receiver<Message>) -> bool {
        let mut next_beat = Instant::now();
        let mut stopped: Option<Instant> = None;
        while stopped.is_none_or(|since| since.elapsed() < WIND_DOWN) {
            match messages.recv_timeout(next_beat.saturating_duration_since(Instant::now())) {
                Ok(Message::Ended(result)) => {
                    self.failure = self.failure.take().or(result.err());
                    break;
                }
                Ok(Message::Device(news)) => self.device(news),
                Ok(Message::Receiver(Output::Band(band))) => {
                    self.pulses.band(&band);
                    self.record(|it| it.band(band));
                }
                Ok(Message::Receiver(Output::Levels(levels))) => {
                    self.pulses.levels(self.rate_hz, &levels);
                }
                Ok(Message::Receiver(Output::Event(event, block))) => {
                    self.journal.block = block;
                    self.event(&event);
                }
                Ok(Message::Outputs(Report::Serving(line))) => self.journal.note("serving", &line),
                Ok(Message::Outputs(Report::Trouble(line))) => self.journal.note("warning", &line),
                Err(_) => {}
            }
            let is_all = self.plan.once && self.undated && self.heard.first_confirmed.is_some();
            let writes_files = self.has_taps || self.recorder.is_some() || self.phase_log.is_some();
            if (console::has_ended() && !writes_files) || self.fulfilled || is_all {
                self.stop.store(true, Relaxed);
            }
            if Instant::now() >= next_beat {
                self.beat();
                next_beat = Instant::now() + BEAT;
            }
            stopped = stopped.or_else(|| self.stop.load(Relaxed).then(Instant::now));
        }
        self.stop.load(Relaxed)
    }

    fn device(&mut self, news: News) {
        match news {
            News::Arrival { offset_s, steady_s, stamped } => {
                self.keeper.arrival(offset_s, steady_s, stamped);
                return self.reach(offset_s, false);
            }
            News::Undated { offset_s } => return self.reach(offset_s, true),
            News::Gps { offset_s, week_s } => return self.arrivals.stamp(offset_s, week_s),
            News::Note(note) => self.journal.note("device", &note),
            News::LateLog(progress) => {
                self.stall.follow(Some(progress));
                self.pulses.hides_polarity = true;
            }
            News::Inverted(warning) => {
                self.journal.note("warning", &warning);
                self.inverted = Some(warning);
            }
            News::Connected(description) => {
                self.stall.follow(None);
                self.pulses.hides_polarity = false;
                self.journal.note("connected", &format!("listening to {description}"))
            }
            News::Warning(warning) => self.journal.note("warning", &warning),
            News::Gap { offset_s, reason } => {
                self.keeper.gap(offset_s);
                self.server.update(None);
                self.stall.excuse();
                self.journal.note("gap", &reason);
                self.journal.view.iter_mut().for_each(|view| view.model.forget_time());
            }
        }
        // Drivers write to the terminal as they open and fail.
        self.journal.view.iter_mut().for_each(View::repaint);
    }

    fn reach(&mut self, offset_s: f64, undated: bool) {
        (self.journal.offset_s, self.undated) = (offset_s, undated);
        self.stall.arrival();
    }

    fn event(&mut self, event: &Event) {
        self.record(|recorder| recorder.event(event));
        if let Some(Err(error)) = self.phase_log.as_mut().map(|log| log.event(event)) {
            self.journal.note("warning", &format!("the phase log has stopped: {}", error.message));
            (self.phase_log, self.failure) = (None, Some(error));
        }
        if self.fulfilled {
            return;
        }
        let steady_s = clock::steady_s();
        if let Some(line) = self.keeper.event(event, steady_s) {
            self.journal.note(if self.keeper.is_holding() { "held" } else { "released" }, &line);
        }
        let fix = self.keeper.fix(steady_s);
        self.server.update(fix);
        if fix.is_some() {
            self.note_transmitter();
        }
        let aside = self.keeper.is_aside(event);
        self.journal.view.iter_mut().for_each(|view| view.model.event(event, aside));
        let mut arrival_s = None;
        match event {
            Event::Status(status) if matches!(status.state, State::Clipping | State::Silent) => {}
            Event::Status(status) => {
                (self.heard.state, self.heard.station) = (Some(status.state), status.station)
            }
            Event::Warning(warning) => self.journal.note("warning", &warning.message),
            Event::Scope(scope) if self.heard.state != Some(State::Locked) => {
                self.heard.cn0_dbhz = scope.cn0_dbhz
            }
            Event::Second(second) if !aside => {
                self.heard.cn0_dbhz = second.cn0_dbhz;
                self.jitter.add(fix);
                self.note_timebase(second.timebase);
                arrival_s = self.arrivals.second(second.offset_s);
                self.pulses
                    .second(second, self.heard.station)
                    .iter()
                    .for_each(|manner| self.journal.module(manner));
            }
            Event::Minute(minute) => {
                self.heard.any_minute = true;
                if minute.basis == Basis::Confirmed {
                    self.heard.first_confirmed.get_or_insert_with(|| minute.clone());
                }
            }
            // The summary is to outlast the view.
            Event::Summary(_) => self.journal.view = None,
            _ => {}
        }
        let wanted = match event {
            Event::Second(_) => self.plan.seconds && self.journal.view.is_none(),
            Event::Minute(_) => !self.plan.once || self.plan.style == Style::Json,
            _ => true,
        };
        match (event, arrival_s) {
            _ if !wanted => {}
            (Event::Summary(summary), _) => {
                let setting = Setting::new(summary, |ppm| self.crystal.error_ppm(ppm));
                let is_radio = matches!(self.plan.input, Input::Radio(..) | Input::RtlTcp(..));
                let mut summary = summary.clone();
                if let Some(why) = self.inverted.clone().filter(|_| summary.minutes == 0) {
                    (summary.cause, summary.reason) = (Some(Cause::Inverted), Some(why));
                }
                self.journal.summary(&Event::Summary(summary), &setting, is_radio);
            }
            (_, Some(arrival_s)) => self.journal.stamped_second(event, arrival_s),
            (_, None) => self.journal.event(event),
        }
        if let Some(clock) = self.comparison().filter(|_| self.plan.once) {
            self.conclude(&clock);
        }
    }

    /// Says when the time begins to come from another transmitter.
    fn note_transmitter(&mut self) {
        let Some(followed) = self.keeper.followed() else { return };
        if self.heard.served.replace(followed).is_some_and(|before| !before.may_be(followed)) {
            self.journal.note("switched", &format!("the clock follows {followed}"));
        }
    }

    /// Warns once each time that the claim of one clock falls.
    fn note_timebase(&mut self, timebase: Timebase) {
        if timebase == Timebase::Refused && !self.heard.refused {
            self.journal.note("warning", REFUSED);
        }
        if timebase != Timebase::Edges {
            self.heard.refused = timebase == Timebase::Refused;
        }
    }

    fn comparison(&self) -> Option<Comparison> {
        let now = Reading::now();
        let (fix, transmitter) = self.keeper.fix(now.steady_s).zip(self.keeper.followed())?;
        Some(Comparison { fix, now, jitter_s: self.jitter.rms_s(), transmitter })
    }

    fn conclude(&mut self, clock: &Comparison) {
        self.fulfilled = true;
        self.journal.time(clock, self.heard.cn0_dbhz);
        if self.plan.set_clock {
            match once::set_clock(&mut SystemClock, &clock.fix) {
                Ok(()) => self.journal.note("set", "the system clock is set"),
                Err(error) => self.failure = Some(error),
            }
        }
    }

    /// A recording that fails does not take the clock down with it.
    fn record(&mut self, step: impl FnOnce(&mut Recorder) -> Result<()>) {
        if let Some(Err(error)) = self.recorder.as_mut().map(step) {
            self.journal.note("warning", &format!("the recording has stopped: {}", error.message));
            (self.recorder, self.failure) = (None, Some(error));
        }
        for notice in self.recorder.iter_mut().flat_map(|it| it.notices.drain(..)) {
            match notice {
                Notice::Begun(line) => self.journal.note("recording", &line),
                Notice::Failed(line) => self.journal.note("warning", &line),
            }
        }
    }

    fn beat(&mut self) {
        if let Some(warning) = self.stall.warning(Instant::now()) {
            self.journal.note("warning", &warning);
        }
        let clock = self.comparison();
        let why =
            if self.undated { "the input's delay is unknown" } else { self.keeper.why_unfit() };
        let unfit = format!("locked, but not fit for a clock: {why}");
        let state = match self.heard.state {
            None | Some(State::Searching) => "searching",
            Some(State::Lost) => "lost",
            Some(State::Locked) if clock.is_some() => "locked",
            Some(State::Locked) if self.keeper.is_holding() => "locked, but held back",
            Some(State::Locked) => &unfit,
            Some(_) => "synchronising",
        };
        // Nobody should wait a minute to hear that there is a time.
        let is_news = clock.is_some() && !self.clock_logged && !self.plan.once;
        if is_news || Instant::now() >= self.next_health {
            self.clock_logged = clock.is_some();
            self.next_health = Instant::now() + self.plan.log_every;
            self.journal.health(
                state,
                self.heard.cn0_dbhz,
                clock.as_ref(),
                self.arrivals.usual_s(),
            );
        }
        if let Some(view) = &mut self.journal.view {
            // A terminal that has hung up ends the run, as its signal does.
            if view.draw(state, self.journal.offset_s, clock.as_ref()).is_err() {
                self.stop.store(true, Relaxed);
            }
        }
    }

    /// `interrupted`: by a signal, a key or a closed pipe.
    fn finish(mut self, interrupted: bool) -> Result<Ending> {
        self.stop.store(true, Relaxed);
        self.journal.view = None;
        self.recorder.take().map(Recorder::finish).transpose()?;
        if let Some(error) = self.failure {
            return Err(error);
        }
        let done = match self.heard.first_confirmed {
            _ if !self.plan.once => self.heard.any_minute || interrupted,
            _ if self.fulfilled => true,
            Some(minute) => {
                if self.plan.style != Style::Json {
                    self.journal.event(&Event::Minute(minute));
                }
                let why = match self.undated {
                    true => "this input comes with a delay that nobody knows",
                    false => "no confirmed second came in real time",
                };
                self.journal
                    .note("warning", &format!("the system clock's offset is unknown: {why}"));
                !self.plan.set_clock
            }
            None => {
                self.journal.note("warning", "no confirmed time was heard");
                false
            }
        };
        Ok(if done { Ending::Done } else { Ending::NoTime })
    }
}
