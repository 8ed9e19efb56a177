//! The panels that show the oscillator: its phase against time, and its Allan deviation.

use plotters::prelude::*;

use super::style::{Area, Axis, Drawn, GRID, MUTED, SIGNAL, bounds, chart, text, titled, vacant};
use crate::output::phase::{Phases, deviations};

/// The phase is thinned to the extremes of about this many stretches.
const MOST_STRETCHES: usize = 900;

pub(super) fn draw<B: DrawingBackend>(area: &Area<B>, phases: &Phases) -> Drawn<B> {
    let (left, right) = area.split_horizontally(area.dim_in_pixel().0 * 5 / 8);
    phase(&left, phases)?;
    allan(&right, phases)
}

fn phase<B: DrawingBackend>(area: &Area<B>, phases: &Phases) -> Drawn<B> {
    let (slope, runs) = phases.detrended();
    let removed = match phases.has_arbitrary_slope {
        true => "its slope (tuning unknown)".to_owned(),
        false => format!("a slope of {:+.5} ppm", slope * 1e6),
    };
    let hint = format!("less {removed}; each unbroken run about its own mean");
    let area = titled(area, "Carrier phase", &hint)?;
    let Some(reach_s) = bounds(runs.iter().flatten().map(|point| point.1.abs()), 0.0) else {
        return vacant(&area, "The carrier's phase was never steady enough to follow");
    };
    let reach_s = 1.1 * reach_s.end.max(1e-9);
    let (unit, per_s) = if reach_s < 2e-6 { ("ns gained", 1e9) } else { ("µs gained", 1e6) };
    let length = phases.errors_s.len();
    let (span, each_s) = if length > 20_000 { ("hours", 3600.0) } else { ("seconds", 1.0) };
    let y_axis = Axis(-reach_s * per_s..reach_s * per_s, unit);
    let mut chart = chart(&area, Axis(0.0..length as f64 / each_s, span), y_axis)?;
    let stride = length / MOST_STRETCHES + 1;
    let extremes = |points: &[(f64, f64)]| {
        let errors_s = || points.iter().map(|point| point.1);
        [errors_s().fold(f64::MAX, f64::min), errors_s().fold(f64::MIN, f64::max)]
            .map(|error_s| (points[0].0 / each_s, error_s * per_s))
    };
    for piece in runs.iter().flat_map(|run| run.chunk_by(|a, b| b.0 - a.0 <= stride as f64)) {
        chart.draw_series(LineSeries::new(piece.chunks(stride).flat_map(extremes), SIGNAL))?;
    }
    Ok(())
}

fn allan<B: DrawingBackend>(area: &Area<B>, phases: &Phases) -> Drawn<B> {
    let area = titled(area, "Allan deviation", "oscillator, path and noise together")?;
    let all = deviations(phases).into_iter().filter(|it| it.value > 0.0);
    let points: Vec<_> = all.map(|it| ((it.tau_s as f64).log10(), it.value.log10())).collect();
    let Some((last, levels)) = points.last().zip(bounds(points.iter().map(|it| it.1), 0.0)) else {
        return vacant(&area, "Too few seconds in a row");
    };
    let (right, bottom, top) =
        (last.0.floor() + 1.0, levels.start.floor(), levels.end.floor() + 1.0);
    let mut chart = ChartBuilder::on(&area)
        .margin_top(4)
        .margin_right(28)
        .x_label_area_size(46)
        .y_label_area_size(64)
        .build_cartesian_2d(
            (1.0..10_f64.powf(right)).log_scale(),
            (10_f64.powf(bottom)..10_f64.powf(top)).log_scale(),
        )?;
    chart
        .configure_mesh()
        .light_line_style(GRID.mix(0.4))
        .bold_line_style(GRID)
        .axis_style(MUTED)
        .label_style(text(15, MUTED))
        .x_label_formatter(&|tau_s| format!("{tau_s:.0}"))
        .y_label_formatter(&|value| format!("{value:.0e}"))
        .x_desc("averaging time, seconds")
        .draw()?;
    let points = points.iter().map(|it| (10_f64.powf(it.0), 10_f64.powf(it.1)));
    chart.draw_series(LineSeries::new(points, SIGNAL.filled()).point_size(3))?;
    Ok(())
}
