//! Line charts as SVG that needs no script, font or style sheet.

use std::fmt::Write;

const WIDTH: f64 = 860.0;
const HEIGHT: f64 = 250.0;
/// Left, right, top and bottom.
const MARGINS: [f64; 4] = [64.0, 28.0, 30.0, 42.0];
/// Okabe and Ito's colours, each with its own dashes, so that neither print nor colour-blindness loses a line.
pub const STROKES: [(&str, &str); 5] =
    [("#0072b2", "none"), ("#d55e00", "6 3"), ("#009e73", "2 3"), ("#000000", "8 3 2 3"), ("#cc79a7", "12 4")];

pub struct Chart {
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// Each with its name. A value that is not finite breaks the line.
    pub lines: Vec<(String, Vec<[f64; 2]>)>,
}

/// Text from a user's file stays text.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Round values that cover the range.
fn ticks(low: f64, high: f64) -> Vec<f64> {
    let rough = (high - low).max(1e-6 * high.abs()).max(1e-9) / 6.0;
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= rough).unwrap_or(10.0) * power;
    let first = (low / step + 1e-9).floor() as i64;
    (first..=((high / step - 1e-9).ceil() as i64).max(first + 1)).map(|index| index as f64 * step).collect()
}

impl Chart {
    fn draw(&self, svg: &mut String) -> std::fmt::Result {
        let points = || self.lines.iter().flat_map(|(_, points)| points).filter(|point| point[1].is_finite());
        let range = |axis: usize| {
            points().map(|point| [point[axis]; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0])
        };
        let ([left, right, top, bottom], [x, y]) = (MARGINS, [0, 1].map(range));
        let (x_ticks, y_ticks) = (ticks(x[0], x[1]), ticks(y[0].min(0.0), y[1].max(0.0)));
        let share = |ticks: &[f64], value: f64| (value - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);
        let place = |[x, y]: [f64; 2]| {
            [
                left + share(&x_ticks, x) * (WIDTH - left - right),
                HEIGHT - bottom - share(&y_ticks, y) * (HEIGHT - top - bottom),
            ]
        };
        let label = |value: f64| (value * 1e6).round() / 1e6 + 0.0;
        for &tick in &x_ticks {
            let [x, y] = place([tick, y_ticks[0]]);
            write!(
                svg,
                r##"<path d="M{x:.1} {top}V{y:.1}" stroke="#ddd"/><text x="{x:.1}" y="{}" text-anchor="middle">{}</text>"##,
                y + 15.0,
                label(tick)
            )?;
        }
        for &tick in &y_ticks {
            let ([x, y], shade) = (place([x_ticks[0], tick]), if tick == 0.0 { "#777" } else { "#ddd" });
            write!(
                svg,
                r#"<path d="M{x:.1} {y:.1}H{}" stroke="{shade}"/><text x="{}" y="{:.1}" text-anchor="end">{}</text>"#,
                WIDTH - right,
                x - 5.0,
                y + 4.0,
                label(tick)
            )?;
        }
        write!(svg, r#"<text x="{}" y="{}" text-anchor="middle">{}</text>"#, WIDTH / 2.0, HEIGHT - 8.0, self.x_label)?;
        write!(
            svg,
            r#"<text transform="translate(14 {}) rotate(-90)" text-anchor="middle">{}</text>"#,
            HEIGHT / 2.0,
            self.y_label
        )?;
        let mut legend_x = left;
        for ((name, points), (colour, dashes)) in self.lines.iter().zip(STROKES.iter().cycle()) {
            let mut path = format!("M{legend_x} 16h26");
            for run in points.split(|point| !point[1].is_finite()) {
                run.iter().map(|point| place(*point)).enumerate().try_for_each(|(index, [x, y])| {
                    write!(path, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { ' ' })
                })?;
            }
            write!(
                svg,
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="1.3"/>"#
            )?;
            writeln!(svg, r#"<text x="{}" y="20">{}</text>"#, legend_x + 30.0, escape(name))?;
            legend_x += 48.0 + 6.5 * name.len() as f64;
        }
        Ok(())
    }
}

/// The start of a picture of this size.
pub fn open_svg(width: f64, height: f64) -> String {
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>"##
    )
}

/// The charts, one above the other.
pub fn stack(charts: &[Chart]) -> String {
    let mut svg = open_svg(WIDTH, HEIGHT * charts.len() as f64);
    for (index, chart) in charts.iter().enumerate() {
        svg += &format!("\n<g transform=\"translate(0 {})\">", HEIGHT * index as f64);
        chart.draw(&mut svg).ok();
        svg += "</g>";
    }
    svg + "</svg>\n"
}
