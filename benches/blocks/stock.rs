//! FutureSDR's stock blocks at the same jobs, under the same names as ours.

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};
use futuresdr::blocks::{Apply, Fft, Fir, XlatingFir};
use futuresdr::futuredsp::{DecimatingFirFilter, Rotator, firdes};
use futuresdr::runtime::dev::CpuSample;
use futuresdr::runtime::mocker::{Mocker, Reader, Writer};
use longwave::Complex32;

const PASS: usize = 1 << 15;
const WIDE: &str = "cf32 2.4 MS/s";

/// Runs a block outside any graph, as a function from its input to its output.
macro_rules! mocked {
    ($block:expr) => {{
        let mut block = Mocker::new($block);
        move |input: Vec<_>| {
            block.output().reserve(input.len());
            block.input().set(input);
            block.run();
            block.output().take().0
        }
    }};
}

pub fn all(criterion: &mut Criterion) {
    let iq = |count: usize| vec![Complex32::new(0.3, -0.4); count];

    let scale = |&[i, q]: &[u8; 2]| (Complex32::new(i.into(), q.into()) - CU8_ZERO) / 128.0;
    time(criterion, "conversion", "cu8 2.4 MS/s", vec![[100, 200]; PASS], apply(scale));
    let scale = |&x: &i16| Complex32::from(f32::from(x) / 32768.0);
    time(criterion, "conversion", "s16 192 kS/s", vec![1000; PASS], apply(scale));

    let mut rotator = Rotator::new(0.2);
    time(criterion, "mixer", WIDE, iq(PASS), |mut samples| {
        rotator.rotate_inplace(&mut samples);
        samples
    });
    time(criterion, "decimator", WIDE, iq(PASS), fir(10, vec![1.0 / 79.0; 79]));

    // These blocks keep no history, so a long pass is needed for the last stage to have work.
    time(criterion, "mixer and decimator", WIDE, iq(16 * PASS), cascade(2.4e6, [100, 5, 2]));
    let (mut convert, mut narrow) = (apply(scale), cascade(192e3, [20, 2, 2]));
    let both = |samples| narrow(convert(samples));
    time(criterion, "mixer and decimator", "s16 192 kS/s", vec![1000; 2 * PASS], both);

    let fft = mocked!(Fft::<Reader<_>, Writer<_>>::with_buffers(4096));
    time(criterion, "periodogram", WIDE, iq(PASS), fft);

    let (mut cells, mut magnitude) =
        (fir(24, vec![1.0 / 96.0; 96]), apply(|z: &Complex32| z.norm()));
    time(criterion, "envelope", "cf32 2.4 kS/s", iq(PASS), |samples| magnitude(cells(samples)));
}

const CU8_ZERO: Complex32 = Complex32::new(127.5, 127.5);

fn time<A: Clone, B>(
    criterion: &mut Criterion,
    block: &str,
    input: &str,
    samples: Vec<A>,
    mut pass: impl FnMut(Vec<A>) -> Vec<B>,
) {
    assert!(!pass(samples.clone()).is_empty(), "{block} gave nothing");
    let mut group = criterion.benchmark_group(block);
    group.throughput(Throughput::Elements(samples.len() as u64));
    group.bench_function(BenchmarkId::new(input, "FutureSDR"), |bencher| {
        bencher.iter_batched(|| samples.clone(), &mut pass, BatchSize::PerIteration);
    });
}

fn apply<A: CpuSample, B: CpuSample>(
    function: impl FnMut(&A) -> B + Send + 'static,
) -> impl FnMut(Vec<A>) -> Vec<B> {
    mocked!(Apply::<_, A, B, Reader<A>, Writer<B>>::with_buffers(function))
}

fn fir(factor: usize, taps: Vec<f32>) -> impl FnMut(Vec<Complex32>) -> Vec<Complex32> {
    let filter = DecimatingFirFilter::<Complex32, Complex32, _>::new(factor, taps);
    mocked!(Fir::<Complex32, Complex32, f32, _, Reader<_>, Writer<_>>::new(filter))
}

/// Three stages that keep 1 kHz to either side of 77.5 kHz, with aliases 60 dB down.
fn cascade(rate_hz: f64, factors: [usize; 3]) -> impl FnMut(Vec<Complex32>) -> Vec<Complex32> {
    let mut stage_hz = rate_hz;
    let [first, second, third] = factors.map(|factor| {
        let flat = 1000.0 / stage_hz;
        stage_hz /= factor as f64;
        firdes::kaiser::lowpass::<f32>(flat, 1.0 / factor as f64 - 2.0 * flat, 1e-3)
    });
    let mut first = mocked!(XlatingFir::<Reader<_>, Writer<_>>::with_taps_and_buffers(
        first,
        factors[0],
        77_500.0,
        rate_hz as f32
    ));
    let (mut second, mut third) = (fir(factors[1], second), fir(factors[2], third));
    move |samples| third(second(first(samples)))
}
