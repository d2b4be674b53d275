//! What the results say, in sentences and as a chart.

use std::{collections::BTreeMap, fmt::Write};

use super::{
    measure::distinct,
    row::{Row, mebibytes},
};
use crate::output::escaped;

/// How long the first workload took, and how pixfer stands to code that is written by hand.
pub fn headline(rows: &[Row]) -> Vec<String> {
    let Some(first) = rows.first() else { return Vec::new() };
    let Row { workload, median_ms, route, frames_in_flight, details, .. } = first;
    let what = if workload == "read-rgba8" { "Reading RGBA bytes" } else { workload };
    let (result, by_hand) = match frames_in_flight {
        1 => (
            format!("takes {median_ms:.3} ms"),
            details.handwritten_ms.map(|ms| format!("{ms:.3} ms")),
        ),
        _ => (
            format!(
                "with {frames_in_flight} frames in flight gives {:.0} frames a second",
                details.frames_per_second
            ),
            details.handwritten_frames_per_second.map(|rate| format!("{rate:.0} with as many")),
        ),
    };
    let by_hand = by_hand.map(|result| format!("; by hand, {result}")).unwrap_or_default();
    let mut lines = vec![format!("{what} at {} {result} on {route}{by_hand}.", first.size())];

    let on_route =
        |row: &&Row| (&row.route, row.frames_in_flight) == (route, first.frames_in_flight);
    let gains = rows
        .iter()
        .filter(on_route)
        .filter_map(|row| Some((row.handwritten_frame_ms()? / row.frame_ms(), row)));
    let gains: Vec<_> = gains.collect();
    if let Some((least, row)) =
        gains.iter().min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| gains.len() > 1)
    {
        let (count, mean) = (gains.len(), geometric_mean(&gains));
        lines.push(format!(
            "Over {count} workloads, {route} typically has {mean:.2}x the speed of code written by hand, \
             and at worst {least:.2}x, for {}.",
            row.workload
        ));
    }
    lines.extend(best_route(rows));
    lines
}

fn geometric_mean(ratios: &[(f64, &Row)]) -> f64 {
    (ratios.iter().map(|ratio| ratio.0.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// Which route was the fastest how often, wherever several were timed.
fn best_route(rows: &[Row]) -> Option<String> {
    let mut wins = BTreeMap::<&str, usize>::new();
    for group in rows.chunk_by(Row::has_frame_of) {
        let own = group.iter().map(|row| (row.details.route_taken.as_str(), row.frame_ms()));
        let rivals = group.iter().filter_map(Row::rival_frame_ms);
        let times: Vec<_> = own.chain(rivals).collect();
        let (best, _) = times.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        if times.iter().any(|(route, _)| route != best) {
            *wins.entry(best).or_default() += 1;
        }
    }
    let (best, count) = wins.iter().max_by_key(|(_, count)| **count)?;
    Some(format!(
        "The best route here is {best}, in {count} of {} workloads.",
        wins.values().sum::<usize>()
    ))
}

/// How each route stands to the floor, where `auto` took the slower route, and which lines need a
/// setting.
pub fn summary(rows: &[Row]) -> Vec<String> {
    /// Less than this much between two routes may be noise.
    const CLEARLY: f64 = 1.15;
    let mut routes: Vec<_> = rows.iter().map(|row| &row.route).collect();
    routes.sort();
    routes.dedup();
    let over_floor = |route: &String| {
        let rows = rows.iter().filter(|row| row.route == *route);
        let ratios: Vec<_> =
            rows.filter_map(|row| Some((row.frame_ms() / row.floor_frame_ms()?, row))).collect();
        let &(worst, row) = ratios.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mean = geometric_mean(&ratios);
        Some(format!(
            "{route} over the floor: {mean:.2} as the geometric mean of {}, and at worst {worst:.2}, for {}",
            ratios.len(),
            row.workload,
        ))
    };
    let mut lines: Vec<_> = routes.into_iter().filter_map(over_floor).collect();

    let rivalled: Vec<_> =
        rows.iter().filter_map(|row| Some((row, row.rival_frame_ms()?))).collect();
    let slower: Vec<_> = rivalled
        .iter()
        .filter(|(row, (_, rival_ms))| row.frame_ms() > CLEARLY * rival_ms)
        .collect();
    if !rivalled.is_empty() {
        lines.push(format!("auto took the slower route in {} of {}", slower.len(), rivalled.len()));
    }
    lines.extend(slower.iter().map(|(row, (rival, rival_ms))| {
        format!(
            "  {} at {}{}: {:.3} ms on {}, but {rival_ms:.3} on {rival}",
            row.workload,
            row.size(),
            row.frames_suffix(),
            row.frame_ms(),
            row.details.route_taken,
        )
    }));
    lines.extend(rows.iter().filter_map(|row| {
        let limit = mebibytes(row.details.staging_limit?);
        Some(format!(
            "{} fails on a default engine: it needs set_staging_limit({limit:.0} << 20)",
            row.title()
        ))
    }));
    lines
}

/// A group of bars for each workload and size. Times span four powers of ten, so each group has
/// its own scale and every bar its figure.
pub fn chart(adapter: &str, rows: &[Row]) -> String {
    const LEFT: f64 = 290.0;
    const LONGEST: f64 = 380.0;
    const STEP: u32 = 15;
    let mut body = String::new();
    let mut y = 58;
    for group in rows.chunk_by(Row::has_frame_of) {
        let own = group
            .iter()
            .map(|row| (format!("{}{}", row.route, row.frames_suffix()), row.frame_ms()));
        let by_hand = group.iter().filter_map(|row| {
            Some((format!("by hand{}", row.frames_suffix()), row.handwritten_frame_ms()?))
        });
        let bars = distinct(own.chain(by_hand));
        let slowest = bars.iter().map(|(_, ms)| *ms).fold(f64::MIN_POSITIVE, f64::max);
        let (name, size) = (escaped(&group[0].workload), group[0].size());
        let _ = writeln!(body, r#"<text x="12" y="{}" font-weight="bold">{name}</text>"#, y + 11);
        let _ = writeln!(body, r##"<text x="12" y="{}" fill="#666">{size}</text>"##, y + 11 + STEP);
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
                frames_in_flight: 1,
                ..Row::default()
            };
            (row.details.floor_ms, row.details.route_taken) = (Some(2.0), "cpu".into());
            (row.details.rival_route, row.details.rival_ms) = (Some("gpu".into()), Some(rival_ms));
            row
        };
        let headline =
            headline(&[row("near", 2.0, 2.1), row("far", 3.0, 4.0), row("lost", 8.0, 4.0)]);
        assert_eq!(
            headline,
            [
                "near at 0x0 takes 2.000 ms on auto.",
                "The best route here is cpu, in 2 of 3 workloads."
            ]
        );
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
