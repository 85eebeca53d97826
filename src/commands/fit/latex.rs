//! Parameters as a LaTeX `tabular` that needs no package, rounded as their errors allow.

use std::io::Write;

use anyhow::Result;
use labarc_schemas::describe::fits::{INTERVALS, interval, is_fixed};
use labarc_schemas::fit::Estimate;

use crate::terminal::text;

pub fn print(title: &str, estimates: &[Estimate], sigma: f64, out: &mut dyn Write) -> Result<()> {
    let [confidence, credible] = INTERVALS.map(|(_, heading, _)| format!("{heading} (${sigma}\\sigma$)"));
    let headings =
        ["Time", "Parameter", "Value", "Bounds", &confidence, &credible].map(String::from).to_vec();
    let rows: Vec<_> = estimates.iter().map(|estimate| row(estimate, sigma)).collect();
    let used: Vec<_> = (0..headings.len()).filter(|&at| rows.iter().any(|row| !row[at].is_empty())).collect();
    let line = |row: &Vec<String>| text::join(used.iter().map(|&at| &row[at]), " & ") + " \\\\";
    writeln!(
        out,
        "% {title}\n\\begin{{tabular}}{{{}}}\n\\hline\n{}\n\\hline",
        "l".repeat(used.len().max(1)),
        line(&headings)
    )?;
    for row in &rows {
        writeln!(out, "{}", line(row))?;
    }
    Ok(writeln!(out, "\\hline\n\\end{{tabular}}")?)
}

fn row(estimate: &Estimate, sigma: f64) -> Vec<String> {
    let stderr = estimate.stderr.filter(|stderr| stderr.is_finite() && *stderr > 0.0 && !is_fixed(estimate));
    let bounds = estimate.constraint.as_ref().map(|constraint| match &constraint.expr {
        Some(expr) => format!("$=$ {}", escape(expr)),
        None if !constraint.vary => "fixed".into(),
        None => range(constraint.min, constraint.max),
    });
    let cells = [
        estimate.slice.map(|(_, time)| format!("${}$", number(time))),
        Some(escape(&estimate.name)),
        Some(format!(
            "${}$",
            stderr.map_or_else(|| number(estimate.value), |stderr| with_error(estimate.value, stderr))
        )),
        bounds,
    ];
    let intervals =
        INTERVALS.map(|(.., of)| interval(of(estimate), sigma).map(|ends| range(ends.low, ends.high)));
    cells.into_iter().chain(intervals).map(Option::unwrap_or_default).collect()
}

fn range(low: f64, high: f64) -> String {
    format!("$[{}]$", [low, high].map(|end| typeset(&text::number_within(end, high - low))).join(", "))
}

fn number(x: f64) -> String {
    typeset(&text::number(x))
}

fn typeset(text: &str) -> String {
    match text.split_once('e') {
        Some((digits, exponent)) => format!("{digits} \\times 10^{{{exponent}}}"),
        None => text.replace("inf", "\\infty").replace("NaN", "\\mathrm{NaN}"),
    }
}

/// The error gets two digits, and the value as many places.
fn with_error(value: f64, error: f64) -> String {
    let magnitude =
        |x: f64| format!("{x:.1e}").split_once('e').and_then(|(_, power)| power.parse::<i32>().ok());
    let Some(last) = magnitude(error).map(|power| power - 1) else { return number(value) };
    let Some(first) = magnitude(value.abs().max(error)) else { return number(value) };
    let power = if last > 0 || first < -3 { first } else { 0 };
    let places = (power - last).min(16) as usize;
    let unit = 10f64.powi(power);
    let digits = format!("{:.places$} \\pm {:.places$}", value / unit, error / unit);
    if power == 0 { digits } else { format!("({digits}) \\times 10^{{{power}}}") }
}

fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        // After the end of a row, these would be taken for its options.
        '[' | '*' => format!("{{{c}}}"),
        _ => c.into(),
    };
    text::escape(text).chars().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_rounded_to_their_errors() {
        assert_eq!(with_error(19.97490414, 0.20237251), r"19.97 \pm 0.20");
        assert_eq!(with_error(-271.10469, 0.0996), r"-271.10 \pm 0.10");
        assert_eq!(with_error(123_456.0, 2345.0), r"(1.235 \pm 0.023) \times 10^{5}");
        assert_eq!(with_error(1.5e-9, 2.5e-11), r"(1.500 \pm 0.025) \times 10^{-9}");
        assert_eq!(range(7111.99881, 7112.00203), "$[7111.9988, 7112.002]$");
        assert_eq!([f64::NEG_INFINITY, 2e-7].map(number), [r"-\infty", r"2 \times 10^{-7}"]);
        assert_eq!(escape(r"a_1 50% \x"), r"a\_1 50\% \textbackslash{}x");
    }
}
