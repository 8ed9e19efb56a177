//! One sheet that shows what a recording holds, whether or not it decodes.

mod figures;
mod frame;
mod signal;
mod spectrum;
mod stability;
mod style;
#[cfg(test)]
mod tests;
mod trace;

use plotters::prelude::*;
use plotters::style::register_font;

use super::phase::Phases;
use super::report::printable;
use crate::error::{Error, Result};
pub(crate) use spectrum::Spectrum;
use style::{Area, Drawn, FONT, INK, MARK, MUTED, text};
pub(crate) use trace::Trace;

const SIZE: (u32, u32) = (1600, 1200);
/// The room that the carrier's phase adds, where there is one.
const PHASE_HEIGHT: u32 = 320;
const MARGIN: u32 = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Picture {
    Png,
    Svg,
}

/// Everything that is drawn.
pub(crate) struct Sheet {
    pub title: String,
    pub subtitle: String,
    /// The outcome in words.
    pub verdict: String,
    pub spectrum: Spectrum,
    pub trace: Trace,
}

/// Something that is drawn in the same way into either kind of picture.
trait Drawing {
    fn draw<B: DrawingBackend>(&self, root: &Area<B>) -> Drawn<B>;
}

/// The contents of the picture's file.
fn render(drawing: &impl Drawing, size: (u32, u32), picture: Picture) -> Result<Vec<u8>> {
    // The font is built in, so that the sheet looks the same on a machine that has none.
    register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| Error::new("the built-in font cannot be read"))?;
    match picture {
        Picture::Png => {
            let mut pixels = vec![0; 3 * size.0 as usize * size.1 as usize];
            drawing
                .draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area())
                .map_err(not_drawn)?;
            encode_png(&pixels, size).map_err(not_drawn)
        }
        Picture::Svg => {
            let mut svg = String::new();
            drawing
                .draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area())
                .map_err(not_drawn)?;
            Ok(svg.into_bytes())
        }
    }
}

fn not_drawn(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot draw the picture: {cause}"))
}

/// `pixels` holds a byte each of red, green and blue.
fn encode_png(pixels: &[u8], (width, height): (u32, u32)) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_adaptive_filter(png::AdaptiveFilterType::Adaptive);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(bytes)
}

/// The sheet of a phase log.
pub(crate) struct LogSheet {
    pub title: String,
    pub phases: Phases,
}

impl LogSheet {
    /// Draws the sheet, and gives the contents of the picture's file.
    pub fn render(&self, picture: Picture) -> Result<Vec<u8>> {
        render(self, (SIZE.0, 2 * PHASE_HEIGHT), picture)
    }
}

impl Drawing for LogSheet {
    fn draw<B: DrawingBackend>(&self, root: &Area<B>) -> Drawn<B> {
        root.fill(&WHITE)?;
        let (heading, rest) = root.margin(MARGIN, MARGIN, MARGIN, MARGIN).split_vertically(48);
        heading.draw_text(&printable(&self.title), &text(30, INK), (12, 8))?;
        stability::draw(&rest, &self.phases)?;
        root.present()
    }
}

impl Drawing for Sheet {
    fn draw<B: DrawingBackend>(&self, root: &Area<B>) -> Drawn<B> {
        root.fill(&WHITE)?;
        let page = root.margin(MARGIN, MARGIN, MARGIN, MARGIN);
        let (page, below) = page.split_vertically(SIZE.1 - 2 * MARGIN);
        let (heading, rest) = page.split_vertically(108);
        let (middle, bottom) = rest.split_vertically(904);
        let (left, right) = middle.split_horizontally(1100);
        let rows = left.split_evenly((3, 1));
        let (widths, strength) = rows[2].split_horizontally(500);

        self.heading(&heading)?;
        signal::spectrum(&rows[0], &self.spectrum, &self.trace)?;
        signal::envelope(&rows[1], &self.trace)?;
        signal::widths(&widths, &self.trace)?;
        signal::strength(&strength, &self.trace)?;
        signal::raster(&right, &self.trace)?;
        frame::draw(&bottom, &self.trace)?;
        if self.has_phase() {
            stability::draw(&below, &self.trace.phases())?;
        }
        root.present()
    }
}

impl Sheet {
    /// Draws the sheet, and gives the contents of the picture's file.
    pub fn render(mut self, picture: Picture) -> Result<Vec<u8>> {
        self.trace.focus();
        let height = SIZE.1 + if self.has_phase() { PHASE_HEIGHT } else { 0 };
        render(&self, (SIZE.0, height), picture)
    }

    fn has_phase(&self) -> bool {
        self.trace.seconds.iter().any(|second| second.phase.is_some())
    }

    fn heading<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let title = printable(&self.title);
        let width = area.estimate_text_size(&title, &text(30, INK))?.0 as i32;
        area.draw_text(&title, &text(30, INK), (12, 8))?;
        area.draw_text(&printable(&self.subtitle), &text(18, MUTED), (32 + width, 18))?;

        let style = text(20, if self.trace.minutes.is_empty() { MARK } else { INK });
        let mut lines = vec![String::new()];
        for word in printable(&self.verdict).split_inclusive(' ') {
            let line = lines.pop().unwrap_or_default();
            if area.estimate_text_size(&format!("{line}{word}"), &style)?.0 < SIZE.0 - 5 * MARGIN {
                lines.push(line + word);
            } else {
                lines.extend([line, word.to_owned()]);
            }
        }
        let mut placed = lines.iter().zip([50, 73, 96]);
        placed.try_for_each(|(line, y)| area.draw_text(line, &style, (12, y)))
    }
}
