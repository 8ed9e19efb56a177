//! Least-squares fits of whole seconds whose complex gains are unknown: matched subspace detection.
//!
//! ```text
//! residual = Σ over the seconds of ( |x|² − Σ |n* x|² − max |u* x|² )
//! ```
//!
//! The n are an orthonormal basis of the waveforms that any second may hold. Each u is a template,
//! made orthogonal to them and of length 1. Cells are averaged in blocks, which keeps the fits cheap.

use num_complex::Complex32;

use crate::dsp::narrow::quantile;
use crate::receive::detect::alignment::Template;
use crate::receive::front::CELLS;

/// The cells in a block. Derived: half of the shortest pulse of any station.
pub(super) const BLOCK_CELLS: usize = 5;
pub(super) const BLOCKS: usize = CELLS / BLOCK_CELLS;
/// The complex degrees of freedom in a second's residual, after two free factors.
pub(super) const FREEDOM: f32 = (BLOCKS - 2) as f32;
/// The least residual of a second whose cells have a size of about 1. Derived: well above the
/// rounding error of its energy.
const MIN_RESIDUAL: f32 = 1e-4;

/// How well a model fits when the seconds begin at the cell `start`.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub start: usize,
    pub residual: f32,
    /// The log-likelihood if each second has its own unknown noise. A few seconds with a strong
    /// interferer rule the residual, but here they weigh no more than the others.
    pub nats: f32,
}

/// One second in blocks. Separate parts let the compiler use vector instructions.
#[derive(Clone, Copy)]
struct Vector {
    re: [f32; BLOCKS],
    im: [f32; BLOCKS],
}

impl Vector {
    fn from_fn(block: impl Fn(usize) -> Complex32) -> Self {
        let blocks: [Complex32; BLOCKS] = std::array::from_fn(block);
        Self { re: blocks.map(|it| it.re), im: blocks.map(|it| it.im) }
    }

    fn of(template: &Template) -> Self {
        Self::from_fn(|i| template[i * BLOCK_CELLS..][..BLOCK_CELLS].iter().sum())
    }

    fn at(&self, i: usize) -> Complex32 {
        Complex32::new(self.re[i], self.im[i])
    }

    /// The inner product, with `other` conjugated.
    #[inline(always)]
    fn dot(&self, other: &Self) -> Complex32 {
        let (mut re, mut im) = ([0.0; 4], [0.0; 4]);
        for first in (0..BLOCKS).step_by(4) {
            for lane in 0..4 {
                let i = first + lane;
                re[lane] += self.re[i] * other.re[i] + self.im[i] * other.im[i];
                im[lane] += self.im[i] * other.re[i] - self.re[i] * other.im[i];
            }
        }
        Complex32::new(re.iter().sum(), im.iter().sum())
    }

    /// One step of Gram-Schmidt. Returns `None` if the basis holds this vector already.
    fn orthonormal_to(self, basis: &[Self]) -> Option<Self> {
        let rest = basis.iter().fold(self, |rest, unit| {
            let part = rest.dot(unit);
            Self::from_fn(|i| rest.at(i) - unit.at(i) * part)
        });
        let energy = rest.dot(&rest).re;
        (energy > 1e-6 * self.dot(&self).re).then(|| Self::from_fn(|i| rest.at(i) / energy.sqrt()))
    }
}

pub(super) struct Model {
    common: Vec<Vector>,
    templates: Vec<Vector>,
}

impl Model {
    /// A second is a sum of all the `common` waveforms and one of the `templates`.
    pub fn new(common: &[Template], templates: impl IntoIterator<Item = Template>) -> Self {
        let mut basis = Vec::new();
        for waveform in common {
            basis.extend(Vector::of(waveform).orthonormal_to(&basis));
        }
        let templates =
            templates.into_iter().filter_map(|it| Vector::of(&it).orthonormal_to(&basis));
        Self { templates: templates.collect(), common: basis }
    }

    fn residual(&self, second: &Vector) -> f32 {
        let explained = |unit: &Vector| second.dot(unit).norm_sqr();
        let best = self.templates.iter().map(explained).fold(0.0, f32::max);
        second.dot(second).re - self.common.iter().map(explained).sum::<f32>() - best
    }
}

/// A stretch of cells, which can be cut into seconds at any start.
pub(super) struct Seconds {
    /// `blocks[c]` holds the parts of the blocks that begin at the cells c, c + 5, c + 10 and so on.
    blocks: [(Vec<f32>, Vec<f32>); BLOCK_CELLS],
    count: usize,
}

impl Seconds {
    pub fn new(cells: &[Complex32]) -> Self {
        let blocks = std::array::from_fn(|first| {
            let blocks = cells.get(first..).unwrap_or_default().as_chunks::<BLOCK_CELLS>().0;
            let mean = |block: &[Complex32; BLOCK_CELLS]| {
                block.iter().sum::<Complex32>() / BLOCK_CELLS as f32
            };
            blocks.iter().map(mean).map(|mean| (mean.re, mean.im)).unzip()
        });
        Self { blocks, count: (cells.len() / CELLS).saturating_sub(1) }
    }

    /// How many whole seconds there are at every start.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The power that a twentieth of the blocks exceed, which is about the unreduced carrier's.
    pub fn peak_power(&self) -> f32 {
        let (re, im) = &self.blocks[0];
        quantile(&mut re.iter().zip(im).map(|(a, b)| a * a + b * b).collect::<Vec<_>>(), 0.95)
    }

    pub fn fit(&self, model: &Model, start: usize) -> Fit {
        let mut fit = Fit { start, residual: 0.0, nats: 0.0 };
        for residual in self.residuals(model, start) {
            fit.residual += residual;
            fit.nats -= FREEDOM * residual.max(MIN_RESIDUAL).ln();
        }
        fit
    }

    /// The likeliest fit at any start. It is searched in steps of a block, and then of a cell.
    pub fn best_fit(&self, model: &Model) -> Fit {
        let likelier = |best: Fit, start: usize| {
            let next = self.fit(model, start % CELLS);
            if next.nats > best.nats { next } else { best }
        };
        let coarse = (BLOCK_CELLS..CELLS).step_by(BLOCK_CELLS).fold(self.fit(model, 0), likelier);
        [CELLS - 2, CELLS - 1, 1, 2]
            .map(|shift| coarse.start + shift)
            .into_iter()
            .fold(coarse, likelier)
    }

    /// The sum of [`Seconds::residuals`].
    pub fn residual(&self, model: &Model, start: usize) -> f32 {
        self.residuals(model, start).sum()
    }

    /// The energy that a model leaves in each second, if the seconds begin at the cell `start`.
    fn residuals(&self, model: &Model, start: usize) -> impl Iterator<Item = f32> {
        let (re, im) = &self.blocks[start % BLOCK_CELLS];
        let [re, im] = [re, im].map(|part| part[start / BLOCK_CELLS..].as_chunks::<BLOCKS>().0);
        let seconds = re.iter().zip(im).take(self.count);
        seconds.map(|(&re, &im)| model.residual(&Vector { re, im }))
    }
}
