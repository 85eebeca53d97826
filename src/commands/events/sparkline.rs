//! A spectrum in a few lines of text.

pub const WIDTH: usize = 60;
const HEIGHT: usize = 4;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Bars from the top line down, and then the two ends of the axis. A bin with any count shows.
pub fn draw(counts: &[u64], start: &str, end: &str) -> Vec<String> {
    let mean = |bins: &[u64]| bins.iter().map(|&count| count as f64).sum::<f64>() / bins.len() as f64;
    let bars = Vec::from_iter(counts.chunks(counts.len().div_ceil(WIDTH).max(1)).map(mean));
    let Some(peak) = bars.iter().copied().reduce(f64::max).filter(|&peak| peak > 0.0) else {
        return Vec::new();
    };
    let bar_width = WIDTH / bars.len();
    let line = |level: usize| {
        let part =
            |bar: &f64| ((bar / peak * (8 * HEIGHT) as f64).ceil() as usize).saturating_sub(8 * level).min(8);
        let line = String::from_iter(bars.iter().flat_map(|bar| vec![EIGHTHS[part(bar)]; bar_width]));
        line.trim_end().to_owned()
    };
    let room = (bars.len() * bar_width).saturating_sub(start.len() + 1);
    (0..HEIGHT).rev().map(line).chain([format!("{start} {end:>room$}")]).collect()
}
