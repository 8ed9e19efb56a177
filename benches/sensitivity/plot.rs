//! Success against C/N0, for both detectors.

use longwave::Detector;
use plotters::prelude::*;

use super::{ROWS, Row, measure};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/images/sensitivity.svg");
const DBHZ: std::ops::Range<f64> = -2.0..26.0;

/// Climbs from well below a row's threshold until every capture gives the time.
fn curve(row: &Row, detector: Detector, captures: u64, wrong: &mut usize) -> Vec<(f64, f64)> {
    let (mut points, mut dbhz) = (Vec::new(), row.dbhz[0] - 7.0);
    while dbhz <= DBHZ.end
        && points.iter().filter(|point: &&(f64, f64)| point.1 == 100.0).count() < 2
    {
        let outcome = measure(row, 10, dbhz, true, detector, captures);
        *wrong += outcome.wrong;
        points.push((dbhz, 100.0 * outcome.captures));
        dbhz += 1.0;
    }
    points
}

/// Says whether no time was wrong.
pub fn draw(captures: u64) -> bool {
    plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()).ok();
    let sheet = SVGBackend::new(PATH, (960, 520)).into_drawing_area();
    sheet.fill(&WHITE).unwrap();
    let title = "Ten-minute captures that give the time, in %, against C/N0 in dB-Hz: matched (blue), slicer (orange)";
    let sheet = sheet.titled(title, ("sans-serif", 20)).unwrap();
    let mut wrong = 0;
    for (row, area) in ROWS.iter().zip(sheet.split_evenly((2, 4))) {
        let mut builder = ChartBuilder::on(&area);
        builder
            .caption(row.label, ("sans-serif", 17))
            .margin(10)
            .x_label_area_size(22)
            .y_label_area_size(32);
        let mut chart = builder.build_cartesian_2d(DBHZ, 0.0..102.0).unwrap();
        let whole = |value: &f64| format!("{value:.0}");
        chart
            .configure_mesh()
            .x_labels(6)
            .y_labels(6)
            .max_light_lines(0)
            .x_label_formatter(&whole)
            .y_label_formatter(&whole)
            .draw()
            .unwrap();
        for (detector, colour) in
            [(Detector::Matched, RGBColor(0, 90, 180)), (Detector::Slicer, RGBColor(230, 120, 0))]
        {
            let points = curve(row, detector, captures, &mut wrong);
            println!("{} {detector:?}: {points:?}", row.label);
            chart.draw_series(LineSeries::new(points, colour.stroke_width(2))).unwrap();
        }
    }
    sheet.present().unwrap();
    println!("Drew {PATH}; wrong times: {wrong}");
    wrong == 0
}
