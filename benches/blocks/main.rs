//! Every block in samples a second: `cargo bench --bench blocks [-- FILTER]`.

mod stock;

use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use longwave::workloads::{self, Workload};

fn own(criterion: &mut Criterion) {
    for workload in workloads::all() {
        let mut pass = workload.prepare();
        let samples = pass();
        assert!(samples > 0, "{} failed on {}", workload.block, workload.input);
        let Workload { block, input, isa, .. } = workload;
        let mut group = criterion.benchmark_group(block);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(samples as u64));
        let id = BenchmarkId::new(input, isa.unwrap_or("longwave"));
        group.bench_function(id, |bencher| bencher.iter(&mut pass));
    }
}

fn settings() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500))
}

criterion_group! { name = blocks; config = settings(); targets = own, stock::all }
criterion_main!(blocks);
