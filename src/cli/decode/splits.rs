//! Joining the files into which a recorder split one recording.
//!
//! Numbered captures look just like such files: a number gives the order, not the time, and a
//! scheduler starts each capture on the same second of the minute. So a receiver reads the files
//! as one stream, and each seam is judged by what it heard on the two sides. The receiver's own
//! dates are no evidence, because it carries a time across any seam that nothing contradicts.

mod heard;
mod seams;
mod step;
mod symbols;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

use heard::Heard;
use seams::{Seam, Verdict};

use crate::capture::{self, Found, Link, Overrides, Series};
use crate::cli::signal::SignalArgs;

/// How much of a run of files is heard first. The weakest signals give a time within this long.
const OPENING_S: f64 = 1800.0;
/// How much is heard after the last seam that is to be judged: enough for two whole frames.
const AFTER_SEAM_S: f64 = 180.0;
/// No file is heard in more passes than this, which bounds the cost of a series with many gaps.
const MAX_PASSES: usize = 6;

/// If most seams among this many first files are gaps, and none continues, no more are heard.
const FIRST_FILES: usize = 6;

struct Listener<'a> {
    found: &'a [Found],
    series: &'a Series,
    overrides: &'a Overrides,
    signal: &'a SignalArgs,
}

impl Listener<'_> {
    fn hear(&self, run: Range<usize>, length_s: f64) -> Heard {
        let paths: Vec<PathBuf> =
            self.series[run].iter().map(|file| self.found[file.index].path.clone()).collect();
        Heard::read(&paths, length_s, self.overrides, self.signal).unwrap_or_default()
    }

    /// The verdict on each seam within a run of two or more files.
    fn judge(&self, run: Range<usize>) -> Vec<Verdict> {
        let mut at_s = 0.0;
        let seams = self.series[run.clone()].windows(2).map(|pair| {
            at_s += pair[0].length_s;
            Seam { at_s, link: pair[1].link }
        });
        let seams: Vec<Seam> = seams.collect();

        let mut length_s = OPENING_S.max(seams[0].at_s + AFTER_SEAM_S);
        let mut heard = self.hear(run.clone(), length_s);
        let is_heard = |seam: &Seam, length_s: f64| seam.at_s + AFTER_SEAM_S <= length_s;
        // Where the opening bears the stamps out, they vouch for the later seams.
        if let Some(last) = seams.iter().rfind(|seam| seam.link != Link::Stamp)
            && !is_heard(last, length_s)
            && !heard.is_whole
            && heard.has_time()
        {
            length_s = last.at_s + AFTER_SEAM_S;
            heard = self.hear(run, length_s);
        }
        let count = seams.partition_point(|seam| heard.is_whole || is_heard(seam, length_s));
        let mut verdicts = seams::judge(&heard, &seams[..count]);
        let is_borne_out = verdicts.last() == Some(&Verdict::Continues);
        let unheard = if is_borne_out { Verdict::Continues } else { Verdict::Unknown };
        verdicts.resize(seams.len(), unheard);
        verdicts
    }

    /// Sets `continues[n]` for each file of a run that continues the one before it.
    fn mark(&self, run: Range<usize>, passes_left: usize, continues: &mut [bool]) {
        if run.len() < 2 || passes_left == 0 {
            return;
        }
        let verdicts = self.judge(run.clone());
        // A gap disturbs the receiver on both sides, so the parts between gaps are heard again.
        // So are files that gave no evidence: a receiver may drop the seconds before a gap.
        let has_gap = verdicts.contains(&Verdict::Gap);
        let divider = if has_gap { Verdict::Gap } else { Verdict::Continues };
        for (file, verdict) in (run.start + 1..).zip(&verdicts) {
            continues[file] = !has_gap && *verdict == Verdict::Continues;
        }
        let mut first = run.start;
        for between in verdicts.split(|verdict| *verdict == divider) {
            let mut part = first..first + between.len() + 1;
            first = part.end;
            if !has_gap {
                // Leave out the files that are joined to a neighbour.
                part.start += usize::from(part.start > run.start);
                part.end -= usize::from(part.end < run.end);
            }
            if part != run {
                self.mark(part, passes_left - 1, continues);
            }
        }
    }

    /// Whether a long series begins with one gap after another, as a scheduler's captures do.
    fn is_scheduled(&self) -> bool {
        if self.series.len() <= 2 * FIRST_FILES {
            return false;
        }
        let verdicts = self.judge(0..FIRST_FILES);
        let gaps = verdicts.iter().filter(|&verdict| *verdict == Verdict::Gap).count();
        2 * gaps > verdicts.len() && !verdicts.contains(&Verdict::Continues)
    }

    /// For each file, whether it continues the one before.
    fn continues(&self) -> Vec<bool> {
        let mut continues = vec![false; self.series.len()];
        if !self.is_scheduled() {
            self.mark(0..self.series.len(), MAX_PASSES, &mut continues);
        }
        continues
    }
}

/// The recordings, each split one in the place of its first file.
pub(super) fn join(
    found: Vec<Found>,
    overrides: &Overrides,
    signal: &SignalArgs,
    jobs: usize,
) -> Vec<Found> {
    let all = capture::series(&found, overrides);
    let (queue, joins) = (Mutex::new(all.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().ok()?.next();
    let work = || {
        while let Some(series) = next() {
            let listener = Listener { found: &found, series, overrides, signal };
            let mut first = 0;
            for (member, continues) in series.iter().zip(listener.continues()) {
                match joins.lock() {
                    Ok(mut joins) if continues => joins.push((first, member.index)),
                    _ => first = member.index,
                }
            }
        }
    };
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        // Files that stop a reader are left apart, and reported when they are decoded.
        let workers: Vec<_> = (0..jobs.min(all.len())).filter_map(spawn).collect();
        workers.into_iter().for_each(|worker| drop(worker.join()));
    });
    let mut found: Vec<Option<Found>> = found.into_iter().map(Some).collect();
    for (first, later) in joins.into_inner().unwrap_or_default() {
        if let (Some(later), Some(first)) = (found[later].take(), &mut found[first]) {
            first.append(later);
        }
    }
    found.into_iter().flatten().collect()
}
