//! The colours, the type and the axes that the panels share.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) const FONT: &str = "sans-serif";
pub(super) const INK: RGBColor = RGBColor(0x1f, 0x29, 0x37);
pub(super) const MUTED: RGBColor = RGBColor(0x6b, 0x72, 0x80);
pub(super) const GRID: RGBColor = RGBColor(0xe5, 0xe7, 0xeb);
// Blue and orange stay apart in every kind of colour blindness.
pub(super) const SIGNAL: RGBColor = RGBColor(0x1d, 0x5f, 0xb4);
pub(super) const MARK: RGBColor = RGBColor(0xd9, 0x5f, 0x02);

pub(super) type Area<B> = DrawingArea<B, Shift>;
pub(super) type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(super) type Drawn<B, T = ()> =
    Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub(super) fn text(size: u32, colour: RGBColor) -> TextStyle<'static> {
    TextStyle { color: colour.to_backend_color(), ..(FONT, size).into_font().into() }
}

pub(super) fn centred(size: u32, colour: RGBColor) -> TextStyle<'static> {
    text(size, colour).pos(Pos::new(HPos::Center, VPos::Center))
}

/// `colour` thinned with white to a share of its strength.
pub(super) fn tint(colour: RGBColor, share: f64) -> RGBColor {
    let mix = |part: u8| (255.0 - share * f64::from(255 - part)) as u8;
    RGBColor(mix(colour.0), mix(colour.1), mix(colour.2))
}

/// Writes a panel's title with a hint on how to read it, and gives the room below.
pub(super) fn titled<B: DrawingBackend>(
    area: &Area<B>,
    title: &str,
    hint: &str,
) -> Drawn<B, Area<B>> {
    let width = area.estimate_text_size(title, &text(21, INK))?.0 as i32;
    area.draw_text(title, &text(21, INK), (12, 14))?;
    area.draw_text(hint, &text(16, MUTED), (28 + width, 18))?;
    Ok(area.margin(44, 0, 0, 0))
}

/// Fills a panel that has nothing to show with the reason.
pub(super) fn vacant<B: DrawingBackend>(area: &Area<B>, reason: &str) -> Drawn<B> {
    let inner = area.margin(4, 12, 12, 16);
    let (width, height) = inner.dim_in_pixel();
    inner.fill(&tint(GRID, 0.4))?;
    inner.draw_text(reason, &centred(18, MUTED), (width as i32 / 2, height as i32 / 2))
}

/// An axis: its range and what it counts.
pub(super) struct Axis<'a>(pub Range<f64>, pub &'a str);

impl Axis<'_> {
    /// Writes ticks with as many decimals as tell them apart.
    fn ticks(&self) -> impl Fn(&f64) -> String + use<> {
        let decimals = (1.0 - (self.0.end - self.0.start).abs().log10()).ceil().clamp(0.0, 9.0);
        move |tick| format!("{:.*}", decimals as usize, (tick * 1e9).round() / 1e9 + 0.0)
    }
}

pub(super) fn chart<'a, B: DrawingBackend>(
    area: &'a Area<B>,
    x: Axis<'_>,
    y: Axis<'_>,
) -> Drawn<B, Chart<'a, B>> {
    let mut chart = ChartBuilder::on(area)
        .margin_top(4)
        .margin_left(12)
        .margin_right(28)
        .x_label_area_size(46)
        .y_label_area_size(64)
        .build_cartesian_2d(x.0.clone(), y.0.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(MUTED)
        .x_labels(if area.dim_in_pixel().0 > 600 { 13 } else { 7 })
        .y_labels(7)
        .label_style(text(15, MUTED))
        .x_label_formatter(&x.ticks())
        .y_label_formatter(&y.ticks())
        .x_desc(x.1)
        .y_desc(y.1)
        .draw()?;
    Ok(chart)
}

/// The least and the greatest of some values, but for the outermost `share` at each end.
pub(super) fn bounds(values: impl Iterator<Item = f64>, share: f64) -> Option<Range<f64>> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let outer = (values.len() as f64 * share) as usize;
    Some(*values.get(outer)?..values[values.len() - 1 - outer])
}
