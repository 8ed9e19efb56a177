//! The polarity of a spread phase code, which many frames show where one is too weak to.
//!
//! Such a code leaves the carrier standing, so only a break can turn it over.

use crate::dsp::narrow::argmax;
use crate::receive::soft::{Alphabet, Polarity, States, Window};
use crate::station::{PhaseCode, Station};

/// What the choice of a polarity costs, in nats.
const CHOICE: f32 = 3.0;
/// A frame that fits so many nats better in another way is read in that.
const EXCEPTION: f32 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct Prevailing {
    polarity: Polarity,
    /// The log-likelihood of all the frames in it.
    pub score: f32,
}

impl Prevailing {
    /// Each frame is its first second and what it should hold.
    pub fn of(
        station: Station,
        window: Window<'_>,
        frames: impl Iterator<Item = (i64, impl AsRef<[States]>)>,
    ) -> Option<Self> {
        let Some(PhaseCode::Spread(_)) = station.description().phase_code else { return None };
        let (alphabet, mut sums) = (Alphabet::of(station), [0.0, -CHOICE, -CHOICE]);
        for (start, states) in frames {
            for (sum, &polarity) in sums.iter_mut().zip(alphabet.polarities()) {
                *sum += window.score(start, states.as_ref(), alphabet, polarity);
            }
        }
        let best = argmax(sums);
        (best > 0).then(|| Self { polarity: alphabet.polarities()[best], score: sums[best] })
    }

    /// The polarity, if it holds for a frame with these scores whose best is `own`.
    pub fn for_frame(self, score: impl Fn(Polarity) -> f32, own: f32) -> Option<Polarity> {
        (score(self.polarity) + EXCEPTION > own).then_some(self.polarity)
    }
}
