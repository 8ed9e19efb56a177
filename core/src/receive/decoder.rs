//! From the tuner's channels to one stream of events. It passes data between the stages, and makes
//! no decision about the signal itself.

use super::arbiter::Arbiter;
use super::band::{Band, ChannelId, InputHealth};
use super::channel::Channel;
use super::config::Config;
use super::diagnosis::Diagnosis;
use super::event::{Event, Summary};
use super::monitor::{Monitor, View};
use super::reorder::ReorderBuffer;
use super::selection;
use super::track::{Track, TrackStatus};
use super::validation::{Ending, LockQuality};

pub struct Decoder {
    config: Config,
    channels: Vec<Channel>,
    reorder: ReorderBuffer,
    arbiter: Arbiter,
    monitor: Monitor,
    diagnosis: Diagnosis,
}

impl Decoder {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            channels: Vec::new(),
            reorder: ReorderBuffer::default(),
            arbiter: Arbiter::new(config.trace),
            monitor: Monitor::new(config.live),
            diagnosis: Diagnosis::new(config),
        }
    }

    pub fn push(&mut self, band: Band, events: &mut Vec<Event>) {
        match band {
            Band::Open(tuning) => self.channels.push(Channel::new(tuning, &self.config)),
            Band::Samples(id, samples) => {
                let (Some(index), mut samples) = (self.index_of(id), &samples[..]) else { return };
                while !samples.is_empty() {
                    if self.channels[index].take(&mut samples) {
                        self.tick(index, events);
                    }
                    self.arbitrate(index, events);
                    self.channels[index].forget_ended_tracks();
                }
            }
            Band::Retune { id, carrier_hz, drift_hz_per_s } => {
                let Some(index) = self.index_of(id) else { return };
                self.channels[index].retune(carrier_hz, drift_hz_per_s);
            }
            Band::Turn(id, knots) => {
                let Some(index) = self.index_of(id) else { return };
                self.channels[index].note_tuner_phase(&knots);
            }
            Band::Close(id) => {
                let Some(index) = self.index_of(id) else { return };
                self.end(index, Ending::Break, events);
                self.channels.remove(index);
            }
            Band::Health(health) => self.note_health(health, events),
            Band::Gap { at_s } => {
                self.end_input(events);
                self.channels.iter_mut().for_each(|channel| channel.resume_at(at_s));
            }
        }
    }

    pub fn finish(&mut self, events: &mut Vec<Event>) {
        self.end_input(events);
        let duration_s = self.monitor.duration_s();
        let mut summaries = self.arbiter.summaries(duration_s);
        if summaries.is_empty() {
            summaries.push(self.diagnosis.summary(duration_s));
        }
        for summary in summaries {
            events.push(Event::Summary(Summary { warnings: self.monitor.warnings(), ..summary }));
        }
    }

    fn index_of(&self, id: ChannelId) -> Option<usize> {
        self.channels.iter().position(|channel| channel.tuning().id == id)
    }

    fn tick(&mut self, index: usize, events: &mut Vec<Event>) {
        // A radio signal that gives the time leaves no reason to read the input as a module's level.
        let may_acquire = self.channels[index].front().is_carrier()
            || !self.channels.iter().any(Channel::is_settled);
        if self.channels[index].tick(may_acquire) {
            self.channels.iter_mut().for_each(Channel::note_other_signal);
        }
        if self.config.scope {
            let id = self.channels[index].tuning().id;
            let view = view(&self.channels).filter(|view| view.channel.tuning().id == id);
            events.extend(view.and_then(|view| self.monitor.scope(view)).map(Event::Scope));
        }
    }

    fn arbitrate(&mut self, index: usize, events: &mut Vec<Event>) {
        let reports = self.channels[index].take_reports(events);
        if !reports.is_empty() {
            let all = statuses(&self.channels);
            reports.into_iter().for_each(|report| self.reorder.push(report));
            self.release(&all, events);
        }
    }

    fn release(&mut self, all: &[TrackStatus], events: &mut Vec<Event>) {
        while let Some(report) = self.reorder.pop(all) {
            self.arbiter.submit(report, all, events);
        }
    }

    /// Ends every channel's tracks. The best goes first, so that its minutes are passed on.
    fn end_input(&mut self, events: &mut Vec<Event>) {
        let best = selection::best(&statuses(&self.channels)).map(|track| track.id.channel);
        let mut order: Vec<usize> = (0..self.channels.len()).collect();
        order.sort_by_key(|&index| Some(self.channels[index].tuning().id) != best);
        order.into_iter().for_each(|index| self.end(index, Ending::OfInput, events));
        self.release(&[], events);
    }

    fn end(&mut self, index: usize, ending: Ending, events: &mut Vec<Event>) {
        self.channels[index].end(ending);
        self.arbitrate(index, events);
        if !self.arbiter.has_passed_a_minute() {
            self.diagnosis.examine(&self.channels[index], ending);
        }
        self.channels[index].forget_ended_tracks();
    }

    fn note_health(&mut self, mut health: InputHealth, events: &mut Vec<Event>) {
        let view = view(&self.channels);
        // A module's logic level is meant to swing from one limit to the other.
        let is_module =
            view.is_some_and(|it| it.track.is_some() && !it.channel.front().is_carrier());
        health.clipping &= !is_module;
        self.diagnosis.note(health);
        self.monitor.update(health, view, events);
    }
}

fn statuses(channels: &[Channel]) -> Vec<TrackStatus> {
    channels.iter().flat_map(Channel::tracks).map(Track::status).collect()
}

/// The best track's channel, or else the one with the strongest line. A track whose time still
/// holds comes first, even if its signal has been away for a few seconds.
fn view(channels: &[Channel]) -> Option<View<'_>> {
    let all = statuses(channels);
    let has_time =
        |track: &&TrackStatus| track.time.lock.is_some_and(|it| it != LockQuality::Contradicted);
    if let Some(best) =
        selection::best(all.iter().filter(has_time)).or_else(|| selection::best(&all))
    {
        let channel = channels.iter().find(|channel| channel.tuning().id == best.id.channel)?;
        return Some(View { channel, track: channel.tracks().find(|track| track.id == best.id) });
    }
    let strength = |channel: &Channel| (channel.front().is_carrier(), channel.line_cn0_dbhz());
    let stronger = |best, next| if strength(next) > strength(best) { next } else { best };
    channels.iter().reduce(stronger).map(|channel| View { channel, track: None })
}
