//! The answer for a frame that the user has described: how to read it fastest, and what that gives.

use super::{
    code,
    frame::Contents,
    row::{Row, mebibytes},
    space::Direction,
    workloads::Workload,
};

/// However steady their rounds were, two frame rates that are this close may swap in the next run.
const LEAST_NOISE: f64 = 0.03;

/// Writes a paragraph of advice for each size. `frames` are the alternatives, and `rows` may hold other
/// results too.
pub fn answers(frames: &[Contents], rows: &[Row], is_software: bool) -> Vec<String> {
    let is_read =
        |frame: &&Contents| frame.parts.iter().all(|part| part.ends().direction == Direction::Read);
    let frame_of =
        |row: &Row| frames.iter().filter(is_read).find(|frame| frame.name() == row.workload);
    let choices: Vec<_> = rows.iter().filter_map(|row| Some((row, frame_of(row)?))).collect();
    let sizes = choices.chunk_by(|(a, _), (b, _)| (a.width, a.height) == (b.width, b.height));
    sizes.filter_map(|choices| answer(choices, is_software)).collect()
}

fn answer(choices: &[(&Row, &Contents)], is_software: bool) -> Option<String> {
    let rate = |row: &Row| row.details.frames_per_second;
    let (fastest, _) = choices.iter().max_by(|(a, _), (b, _)| rate(a).total_cmp(&rate(b)))?;
    let is_as_fast = |row: &Row| {
        rate(row) * (1.0 + row.details.noise.max(fastest.details.noise).max(LEAST_NOISE))
            >= rate(fastest)
    };
    // Among choices whose speeds cannot be told apart, the best has the least latency and needs no
    // setting.
    let mut level: Vec<_> = choices.iter().copied().filter(|(row, _)| is_as_fast(row)).collect();
    let effort = |row: &Row| (row.frames_in_flight, row.route != "auto");
    level.sort_by(|(a, _), (b, _)| effort(a).cmp(&effort(b)).then(rate(b).total_cmp(&rate(a))));
    let (&(best, frame), others) = level.split_first()?;

    let details = &best.details;
    let few = if details.samples < 100 {
        format!(", of only {} frames; --seconds takes more", details.samples)
    } else {
        String::new()
    };
    let driver = if is_software { "; it includes this software driver's own work" } else { "" };
    let limit = details
        .staging_limit
        .map(|limit| format!(", which needs a staging limit of {:.0} MiB", mebibytes(limit)));
    let mut lines = vec![
        format!(
            "The best of {} for {}: {}.",
            count(choices.len(), "choice"),
            best.size(),
            describe(best, frame)
        ),
        format!("  speed      {:.0} frames a second", rate(best)),
        format!(
            "  latency    {:.2} ms at the median, and {:.2} ms at the 99th percentile{few}",
            best.median_ms, details.p99_ms
        ),
        format!(
            "  CPU time   {:.2} ms a frame, {:.2} of it on the calling thread{driver}",
            details.cpu_ms, details.calling_thread_ms
        ),
        format!(
            "  staging    {:.1} MiB{}",
            mebibytes(details.staging_bytes),
            limit.unwrap_or_default()
        ),
    ];
    if !others.is_empty() {
        let noise =
            100.0 * level.iter().map(|(row, _)| row.details.noise).fold(LEAST_NOISE, f64::max);
        lines.push(format!(
            "These are within the noise of it, which is up to {noise:.0}% in this run:"
        ));
        lines.extend(others.iter().map(|(row, frame)| {
            format!("  {:.0} frames a second: {}", rate(row), describe(row, frame))
        }));
    }
    Some(format!("{}\n\n{}", lines.join("\n"), code::rust(frame, best)))
}

/// Such as "NV12 and DEPTH_COMPONENT as FLOAT, on the auto route, with 2 frames in flight".
fn describe(row: &Row, frame: &Contents) -> String {
    let format = |part: &Workload| match part {
        Workload::Planar(_, format) => format.to_string().to_uppercase(),
        Workload::Screenshot(_) => "a screenshot".into(),
        other => format!("{} as {}", other.pixels().0, other.pixels().1).replace("GL_", ""),
    };
    let formats = frame.parts.iter().map(format).collect::<Vec<_>>().join(" and ");
    format!(
        "{formats}, on the {} route, with {} in flight",
        row.route,
        count(row.frames_in_flight as usize, "frame")
    )
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_of_the_choices_that_are_within_the_noise_is_the_answer() {
        let frames = [Contents { parts: vec![Workload::Rgb8], cameras: 1 }];
        let row = |route: &str, frames_in_flight, frames_per_second| {
            let mut row = Row {
                workload: "read-rgb8".into(),
                route: route.into(),
                frames_in_flight,
                ..Row::default()
            };
            (row.details.frames_per_second, row.details.noise) = (frames_per_second, 0.1);
            row
        };
        let rows = [
            row("auto", 1, 60.0),
            row("gpu", 2, 104.0),
            row("auto", 2, 100.0),
            row("auto", 3, 108.0),
        ];
        let text = answers(&frames, &rows, false).concat();
        let (answer, others) = text.split_once("within the noise").unwrap();
        assert!(
            answer.contains("auto route, with 2 frames in flight")
                && answer.contains("100 frames a second")
        );
        assert!(
            others.contains("104 frames")
                && others.contains("108 frames")
                && !others.contains("60 frames")
        );
    }
}
