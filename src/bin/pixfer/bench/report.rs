//! Results as a table and as a chart.

use std::fmt::Write;

use super::measure::Row;
use crate::output::escaped;

pub fn table(rows: &[Row]) -> String {
    let header = [
        "workload",
        "size",
        "route",
        "median ms",
        "p95 ms",
        "frames/s",
        "GB/s",
        "kernel ms",
        "wait ms",
        "host ms",
        "by hand ms",
        "speed-up",
        "floor ms",
    ];
    let cells = |row: &Row| {
        let (it, time) = (&row.details, |ms: f64| format!("{ms:.3}"));
        let taken = if it.route_taken == row.route {
            String::new()
        } else {
            format!(":{}", it.route_taken)
        };
        [
            row.workload.clone(),
            format!("{}x{}", row.width, row.height),
            format!("{}{taken}{}", row.route, frames_suffix(row)),
            time(row.median_ms),
            time(it.p95_ms),
            format!("{:.0}", it.frames_per_second),
            format!("{:.2}", it.gigabytes_per_second),
            it.kernel_ms.map_or("-".into(), time),
            time(it.wait_ms),
            time(it.host_ms),
            it.handwritten_ms.map_or("-".into(), time),
            // By throughput where frames overlap, since their latency includes the queue.
            it.handwritten_ms
                .map_or("-".into(), |by_hand| format!("{:.2}x", by_hand / frame_ms(row))),
            it.floor_ms.map_or("-".into(), time),
        ]
    };
    let lines: Vec<_> =
        std::iter::once(header.map(String::from)).chain(rows.iter().map(cells)).collect();
    let width = |column: usize| lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
    let aligned = |(column, cell): (usize, &String)| match (column, width(column)) {
        (..3, width) => format!("{cell:<width$}"),
        (_, width) => format!("{cell:>width$}"),
    };
    let line =
        |cells: &[String; 13]| cells.iter().enumerate().map(aligned).collect::<Vec<_>>().join("  ");
    lines.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// How each route stands to the floor, and where `auto` took the slower route.
pub fn summary(rows: &[Row]) -> Vec<String> {
    /// Less than this much between two routes may be noise.
    const CLEARLY: f64 = 1.15;
    let mut routes: Vec<_> = rows.iter().map(|row| &row.route).collect();
    routes.sort();
    routes.dedup();
    let over_floor = |route: &String| {
        let rows = rows.iter().filter(|row| row.route == *route);
        let ratios: Vec<_> =
            rows.filter_map(|row| Some((frame_ms(row) / row.details.floor_ms?, row))).collect();
        let &(worst, row) = ratios.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mean = (ratios.iter().map(|it| it.0.ln()).sum::<f64>() / ratios.len() as f64).exp();
        Some(format!(
            "{route} over the floor: {mean:.2} as the geometric mean of {}, and at worst {worst:.2}, for {}",
            ratios.len(),
            row.workload,
        ))
    };
    let mut lines: Vec<_> = routes.into_iter().filter_map(over_floor).collect();

    let rivalled: Vec<_> = rows
        .iter()
        .filter_map(|row| Some((row, row.details.rival_route.as_ref()?, row.details.rival_ms?)))
        .collect();
    let slower: Vec<_> =
        rivalled.iter().filter(|(row, _, rival_ms)| row.median_ms > CLEARLY * rival_ms).collect();
    if !rivalled.is_empty() {
        lines.push(format!("auto took the slower route in {} of {}", slower.len(), rivalled.len()));
    }
    lines.extend(slower.iter().map(|(row, rival, rival_ms)| {
        let Row { workload, width, height, median_ms, details, .. } = row;
        format!(
            "  {workload} at {width}x{height}{}: {median_ms:.3} ms on {}, but {rival_ms:.3} on {rival}",
            frames_suffix(row),
            details.route_taken,
        )
    }));
    lines
}

fn frames_suffix(row: &Row) -> String {
    if row.frames_in_flight > 1 { format!(" x{}", row.frames_in_flight) } else { String::new() }
}

fn frame_ms(row: &Row) -> f64 {
    if row.frames_in_flight > 1 { 1e3 / row.details.frames_per_second } else { row.median_ms }
}

/// A group of bars for each workload and size. Times span four powers of ten, so each group has
/// its own scale and every bar its figure.
pub fn chart(adapter: &str, rows: &[Row]) -> String {
    const LEFT: f64 = 290.0;
    const LONGEST: f64 = 380.0;
    const STEP: u32 = 15;
    let mut body = String::new();
    let mut y = 58;
    for group in
        rows.chunk_by(|a, b| (&a.workload, a.width, a.height) == (&b.workload, b.width, b.height))
    {
        let Row { workload, width, height, details, .. } = &group[0];
        let label = |row: &Row| format!("{}{}", row.route, frames_suffix(row));
        let by_hand = details.handwritten_ms.map(|ms| ("by hand".to_owned(), ms));
        let bars: Vec<_> =
            group.iter().map(|row| (label(row), frame_ms(row))).chain(by_hand).collect();
        let slowest = bars.iter().map(|(_, ms)| *ms).fold(f64::MIN_POSITIVE, f64::max);
        let name = escaped(workload);
        let _ = writeln!(body, r#"<text x="12" y="{}" font-weight="bold">{name}</text>"#, y + 11);
        let _ = writeln!(
            body,
            r##"<text x="12" y="{}" fill="#666">{width}x{height}</text>"##,
            y + 11 + STEP
        );
        for (label, ms) in &bars {
            let (length, baseline) = ((LONGEST * ms / slowest).max(1.0), y + 11);
            let color = match label.split(' ').next() {
                Some("auto") => "#0072b2",
                Some("gpu") => "#e69f00",
                Some("by") => "#999999",
                _ => "#009e73",
            };
            let _ = writeln!(
                body,
                r#"<text x="{}" y="{baseline}" text-anchor="end">{}</text>
<rect x="{LEFT}" y="{y}" width="{length:.1}" height="13" fill="{color}"/>
<text x="{:.1}" y="{baseline}">{ms:.3} ms</text>"#,
                LEFT - 6.0,
                escaped(label),
                LEFT + length + 6.0,
            );
            y += STEP;
        }
        y += STEP * (2 - bars.len().min(2) as u32) + 10;
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{y}"
font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="22" font-size="15" font-weight="bold">Time per frame; a scale for each workload</text>
<text x="12" y="40" fill="#666">{}</text>
{body}</svg>
"##,
        escaped(adapter),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_names_the_worst_transfer_and_each_slower_choice() {
        let row = |workload: &str, median_ms, rival_ms| {
            let mut row = Row {
                workload: workload.into(),
                route: "auto".into(),
                median_ms,
                ..Row::default()
            };
            (row.details.floor_ms, row.details.route_taken) = (Some(2.0), "cpu".into());
            (row.details.rival_route, row.details.rival_ms) = (Some("gpu".into()), Some(rival_ms));
            row
        };
        assert_eq!(
            summary(&[row("near", 2.0, 1.9), row("far", 8.0, 4.0)]),
            [
                "auto over the floor: 2.00 as the geometric mean of 2, and at worst 4.00, for far",
                "auto took the slower route in 1 of 2",
                "  far at 0x0: 8.000 ms on cpu, but 4.000 on gpu",
            ]
        );
    }

    #[test]
    fn names_in_the_chart_stay_text() {
        let row = Row {
            workload: "<a&b>".into(),
            route: "\"]]>".into(),
            median_ms: 1.0,
            ..Row::default()
        };
        let chart = chart("</text><script>", &[row]);
        let document = roxmltree::Document::parse(&chart).unwrap();
        let texts: Vec<_> = document
            .descendants()
            .filter(|node| node.is_text())
            .filter_map(|node| node.text())
            .collect();
        for name in ["</text><script>", "<a&b>", "\"]]>"] {
            assert!(texts.contains(&name), "{name} is not in {texts:?}");
        }
    }
}
