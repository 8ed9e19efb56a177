//! Choosing among the readings of a log, by playing its opening under each.
//!
//! A reading is in the running if it has the rhythm of a time signal. Where several are, a
//! receiver tries them, and the one that gives valid frames wins.

use super::lack;
use super::reading::{Hints, Pace, Reading, Standing};
use super::resemblance::{self, CONVINCING, TRACE_HZ};
use super::roles::Columns;
use super::rows::Line;
use super::steps::{Boxes, Step, Steps};
use super::trial::Trial;
use crate::error::{Error, Result};

/// How much of the opening is played at a time.
const MOST_S: f64 = 900.0;
/// Less than this shows no rhythm.
const LEAST_S: f64 = 8.0;
/// This much holds a whole frame, and is as long as a live log is kept waiting for one.
const FRAME_S: f64 = 125.0;
const PATIENCE_S: f64 = 200.0;
/// This much holds enough frames to tell two stations apart, if any number does.
const DISPUTE_S: f64 = 330.0;
/// A rhythm that is worth following when there is no better.
const FAINT: f64 = 0.08;
/// Fewer lines than this may be only a beginning.
const FEW_LINES: usize = 100;
const MOST_TRIALS: usize = 16;

pub(super) struct Choice {
    pub reading: Reading,
    /// It has the rhythm of a time signal.
    pub is_convincing: bool,
    /// More lines would not change it.
    pub is_settled: bool,
    /// It gave a minute in a trial, or its lines spell out a valid frame.
    gives_time: bool,
    /// A reading that fits as well, where no frame told the two apart.
    pub rival: Option<Columns>,
    /// Why it must not be played without a flag.
    pub refusal: Option<Error>,
}

/// The opening under one reading.
struct Played {
    reading: Reading,
    levels: Vec<f32>,
    /// The same with its dropouts at full length, which keeps the frames after them in step.
    heard: Vec<f32>,
    rhythm: f64,
    /// How many lines were left over.
    unplayed: usize,
}

impl Played {
    fn new(reading: Reading, lines: &[Line]) -> Self {
        let most = (MOST_S * TRACE_HZ) as usize;
        let (mut player, mut steps, mut boxes) =
            (reading.clone(), Steps::default(), Boxes::default());
        let mut heard = Boxes::default();
        let sample_s = if let Pace::Sampled(rate_hz) = reading.pace { 1.0 / rate_hz } else { 0.0 };
        let mut lines = lines.iter();
        while boxes.levels.len() < most && reading.pace != Pace::Unknown {
            let line = lines.next();
            match line {
                Some(line) => player.read(line.number, &line.text, &mut steps),
                None => player.finish(&mut steps),
            }
            for step in steps.queue.drain(..) {
                let (level, length_s) = match step {
                    Step::Sample(level) => (level.into(), sample_s),
                    Step::Hold { level, length_s } => (level, length_s),
                    Step::Break(_) => continue,
                };
                // A long stillness says no more than a short one.
                if boxes.levels.len() < most {
                    boxes.hold(level, length_s.min(5.0) * TRACE_HZ);
                }
                if heard.levels.len() < 2 * most {
                    heard.hold(level, if length_s < FRAME_S { length_s } else { 5.0 } * TRACE_HZ);
                }
            }
            if line.is_none() {
                break;
            }
        }
        let trace: Vec<f64> = boxes.levels.iter().map(|&level| level.into()).collect();
        let is_long = trace.len() as f64 >= LEAST_S * TRACE_HZ;
        let rhythm = resemblance::score(&trace).filter(|_| is_long).unwrap_or(-1.0);
        Self { reading, levels: boxes.levels, heard: heard.levels, rhythm, unplayed: lines.len() }
    }

    fn is_assumed(&self) -> bool {
        self.reading.standing.is_assumed()
    }

    fn length_s(&self) -> f64 {
        self.levels.len() as f64 / TRACE_HZ
    }

    /// The share of the pulses that begin just a second after the one before.
    fn steadiness(&self, lines: &[Line]) -> f64 {
        let levels = Self::new(self.reading.as_stamped(), lines).levels;
        let mean = levels.iter().sum::<f32>() / levels.len() as f32;
        let rises = |&n: &usize| levels[n - 1] <= mean && levels[n] > mean;
        let starts: Vec<usize> = (1..levels.len()).filter(rises).collect();
        let is_steady = |two: &&[usize]| ((two[1] - two[0]) as f64 / TRACE_HZ - 1.0).abs() < 0.045;
        starts.windows(2).filter(is_steady).count() as f64 / starts.len().max(1) as f64
    }

    fn trial(&self) -> Trial {
        // Among the readings that state their timing, none assumes more than another.
        let standing = self.reading.standing.max(Standing::OneOfSeveral);
        let is_short = (self.heard.len() as f64) < 55.0 * TRACE_HZ;
        if is_short { Trial::untried(standing) } else { Trial::of(&self.heard, standing) }
    }

    fn chosen(self, is_settled: bool, rival: Option<Columns>) -> Choice {
        let is_settled = is_settled || self.length_s() >= PATIENCE_S;
        let is_convincing = self.rhythm > CONVINCING;
        let reading = self.reading;
        Choice { is_convincing, reading, is_settled, gives_time: false, rival, refusal: None }
    }
}

pub(super) fn choose(lines: &[Line], hints: Hints) -> Result<Choice> {
    let likeliest = match Reading::likeliest(lines, hints) {
        Ok(reading) if reading.has_valid_frames() => {
            let (rival, refusal) = (None, None);
            return Ok(Choice {
                reading,
                is_convincing: true,
                is_settled: true,
                gives_time: true,
                rival,
                refusal,
            });
        }
        likeliest => likeliest,
    };
    let (mut all, refusal) = match likeliest.map(|it| Played::new(it, lines)) {
        Ok(it) if it.reading.standing == Standing::Plain && it.rhythm > CONVINCING => {
            return Ok(it.chosen(true, None));
        }
        Ok(played) => (vec![played], None),
        Err(refusal) => (Vec::new(), Some(refusal)),
    };
    // Another reading may make more seconds of a few lines, and so show its rhythm sooner.
    let is_early = all.iter().any(|it| it.length_s() < LEAST_S) && lines.len() < FEW_LINES;
    for played in Reading::others(lines, hints).into_iter().map(|it| Played::new(it, lines)) {
        let is_same = |other: &Played| {
            other.reading.description == played.reading.description && other.levels == played.levels
        };
        if played.rhythm > FAINT && !all.iter().any(is_same) {
            all.push(played);
        }
    }
    if all.iter().any(|played| played.rhythm > CONVINCING) {
        all.retain(|played| played.rhythm > CONVINCING);
        let mut all = likelier_first(all, lines);
        all.truncate(MOST_TRIALS);
        let choice = by_first_frames(all, lines);
        return Ok(Choice { is_settled: choice.is_settled && !is_early, ..choice });
    }
    let best = all.into_iter().rev().max_by(|a, b| a.rhythm.total_cmp(&b.rhythm));
    match (best, refusal) {
        (Some(best), _) => {
            let has_had_time = best.length_s() >= 30.0 && lines.len() >= FEW_LINES;
            let lacks_rate = best.reading.pace == Pace::Unknown;
            let refusal = lacks_rate.then(|| lack::data(lines).unwrap_or_else(lack::rate));
            Ok(Choice { refusal, ..best.chosen(has_had_time, None) })
        }
        (None, refusal) => {
            let lack = lack::data(lines).filter(|_| hints.columns.is_none());
            Err(lack.or(refusal).unwrap_or_else(super::layout::not_a_log))
        }
    }
}

/// Stamps at the wrong end of their pulses make valid frames too, but ragged seconds.
fn likelier_first(all: Vec<Played>, lines: &[Line]) -> Vec<Played> {
    if all.len() == 1 {
        return all;
    }
    let mut all: Vec<_> = all.into_iter().map(|it| (it.steadiness(lines), it)).collect();
    let steadiest = all.iter().filter(|it| !it.1.is_assumed()).map(|it| it.0).fold(0.0, f64::max);
    all.sort_by_key(|(steadiness, played)| (played.is_assumed(), *steadiness < 0.8 * steadiest));
    all.into_iter().map(|it| it.1).collect()
}

/// Tries the readings in turn, for as long as a later one could win.
fn trials(all: &[Played]) -> Vec<Trial> {
    let mut trials: Vec<Trial> = Vec::new();
    for played in all {
        // Stamps or periods that show a station are true, even if a count of rows gives more minutes.
        let shows_station = |it: &Trial| !it.standing.is_assumed() && it.station.is_some();
        if played.is_assumed() && trials.iter().any(shows_station) {
            break;
        }
        let trial = played.trial();
        trials.push(trial);
        if trial.is_conclusive() && trial.is_full() {
            break;
        }
    }
    trials
}

/// Of some trials, the first that gives nearly as many minutes as any, or else names a fault.
fn best(trials: &[Trial], is_among: impl Fn(&Trial) -> bool) -> Option<usize> {
    let among = || (0..trials.len()).filter(|&n| is_among(&trials[n]));
    let most = among().map(|n| trials[n].minutes).fold(0.0, f64::max);
    let is_good = |it: Trial| {
        if most > 0.0 { it.minutes >= 0.8 * most || it.is_full() } else { it.has_fault }
    };
    among().find(|&n| is_good(trials[n])).or_else(|| among().next())
}

/// The reading that the frames bear out, in the first stretch of the lines that has any.
fn by_first_frames(all: Vec<Played>, lines: &[Line]) -> Choice {
    let unplayed = |all: &[Played]| {
        let paced = all.iter().filter(|it| it.reading.pace != Pace::Unknown);
        paced.map(|it| it.unplayed).max().unwrap_or(0)
    };
    let readings: Vec<Reading> = all.iter().map(|it| it.reading.clone()).collect();
    let mut left = unplayed(&all);
    let first = by_frames(all);
    while first.rival.is_some() && left > 0 {
        let rest = &lines[lines.len() - left..];
        let all: Vec<Played> = readings.iter().map(|it| Played::new(it.clone(), rest)).collect();
        left = unplayed(&all);
        let later = by_frames(all);
        if later.gives_time || later.refusal.is_some() {
            return later;
        }
    }
    first
}

/// The reading that the frames of one stretch bear out.
fn by_frames(mut all: Vec<Played>) -> Choice {
    if all.len() == 1 {
        return all.remove(0).chosen(true, None);
    }
    let trials = trials(&all);
    let mut winner = best(&trials, |_| true).unwrap_or(0);
    let leader = trials[winner];
    let is_other = |it: &Trial| it.station.is_some() && it.station != leader.station;
    let other = best(&trials, is_other).filter(|_| leader.minutes > 0.0);
    match other {
        Some(other) if trials[other].prevails(&leader) => winner = other,
        Some(other) if !leader.prevails(&trials[other]) => {
            let two = [winner.min(other), winner.max(other)];
            let refusal = Some(dispute(two.map(|n| (&all[n].reading, &trials[n]))));
            let is_settled = all[winner].length_s() >= DISPUTE_S;
            return Choice { refusal, is_settled, ..all.swap_remove(winner).chosen(false, None) };
        }
        _ => {}
    }
    let (winner, trial) = (all.remove(winner), trials[winner]);
    all.retain(|other| other.is_assumed() == winner.is_assumed());
    let mut rivals = all.iter().filter_map(|other| other.reading.columns);
    let rival = rivals.find(|&it| Some(it) != winner.reading.columns);
    let is_open = trial.minutes == 0.0 && winner.length_s() >= FRAME_S;
    let choice = winner.chosen(all.is_empty() || trial.minutes >= 1.0, rival.filter(|_| is_open));
    Choice { gives_time: trial.minutes > 0.0, ..choice }
}

fn dispute(two: [(&Reading, &Trial); 2]) -> Error {
    let [a, b] = two.map(|it| it.1.station.map(|it| it.to_string()).unwrap_or_default());
    let way_out = match two.map(|it| it.0.columns) {
        [Some(own), Some(other)] if own != other => {
            format!("--columns {own} for {a}, or --columns {other} for {b}")
        }
        _ => "--channel, to name the one that is meant".into(),
    };
    let cause =
        format!("read one way it is {a} and another way {b}, and its frames do not tell which");
    Error::new(cause).try_this(way_out)
}
