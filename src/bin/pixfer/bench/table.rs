//! Results as a table, with a legend. A column that no row has a value for is left out.

use super::row::{Row, mebibytes};

struct Column {
    heading: &'static str,
    legend: &'static str,
    /// Whether only `--details` shows it.
    is_detail: bool,
    cell: fn(&Row) -> Option<String>,
}

/// The number of columns at the left that hold names. The others hold numbers.
const NAMES: usize = 3;

fn time(ms: f64) -> String {
    format!("{ms:.3}")
}

const fn shown(
    heading: &'static str,
    legend: &'static str,
    cell: fn(&Row) -> Option<String>,
) -> Column {
    Column { heading, legend, is_detail: false, cell }
}

const fn detail(
    heading: &'static str,
    legend: &'static str,
    cell: fn(&Row) -> Option<String>,
) -> Column {
    Column { heading, legend, is_detail: true, cell }
}

const COLUMNS: &[Column] = &[
    shown("workload", "", |row| Some(row.workload.clone())),
    shown("size", "", |row| Some(row.size())),
    shown(
        "route",
        "where pixels were converted; after a colon, what auto chose; xN is N frames in flight",
        |row| {
            let taken = &row.details.route_taken;
            let choice = if *taken == row.route { String::new() } else { format!(":{taken}") };
            Some(format!("{}{choice}{}", row.route, row.frames_suffix()))
        },
    ),
    shown(
        "median ms",
        "from the call, or the start of the render load, until the pixels are in place",
        |row| Some(time(row.median_ms)),
    ),
    detail("p95 ms", "19 of 20 calls took at most this long", |row| Some(time(row.details.p95_ms))),
    detail("p99 ms", "99 of 100 calls took at most this long", |row| {
        Some(time(row.details.p99_ms))
    }),
    shown("frames/s", "", |row| Some(format!("{:.0}", row.details.frames_per_second))),
    detail("noise", "how far the five rounds lie on either side of their middle", |row| {
        Some(format!("{:.0}%", 100.0 * row.details.noise))
    }),
    shown("MiB", "the staging memory that the engine holds", |row| {
        Some(format!("{:.1}", mebibytes(row.details.staging_bytes)))
    }),
    detail("CPU ms", "CPU time for each frame, on all threads", |row| {
        Some(time(row.details.cpu_ms))
    }),
    detail("GB/s", "of the caller's bytes", |row| {
        Some(format!("{:.2}", row.details.gigabytes_per_second))
    }),
    detail("kernel ms", "in compute shaders", |row| row.details.kernel_ms.map(time)),
    detail("wait ms", "waiting for the device", |row| Some(time(row.details.wait_ms))),
    detail("host ms", "copying or converting on the CPU", |row| Some(time(row.details.host_ms))),
    shown(
        "by hand ms",
        "the same job and frames in flight without pixfer: staging buffers and a plain loop",
        |row| row.details.handwritten_ms.map(time),
    ),
    shown("vs by hand", "pixfer's speed over that; above 1x, pixfer is faster", |row| {
        row.handwritten_frame_ms().map(|by_hand| format!("{:.2}x", by_hand / row.frame_ms()))
    }),
    shown(
        "floor ms",
        "moving the same bytes through wgpu on one thread, with no conversion",
        |row| row.details.floor_ms.map(time),
    ),
    shown("other route", "the route that auto passed over, and its median ms", |row| {
        Some(format!("{} {}", row.details.rival_route.as_ref()?, time(row.details.rival_ms?)))
    }),
];

/// The name of a frame has a part for each texture. This leaves out the parts that all rows share.
fn with_short_names(rows: &[Row]) -> Vec<Row> {
    let is_shared =
        |n: usize, part: &str| rows.iter().all(|row| row.workload.split('+').nth(n) == Some(part));
    let shortened = |row: &Row| {
        let parts = row.workload.split('+').enumerate();
        let mut parts: Vec<_> =
            parts.map(|(n, part)| if is_shared(n, part) { "..." } else { part }).collect();
        parts.dedup_by(|a, b| *a == "..." && a == b);
        let workload = if parts == ["..."] { "your frame".into() } else { parts.join("+") };
        if row.workload.contains('+') { Row { workload, ..row.clone() } } else { row.clone() }
    };
    rows.iter().map(shortened).collect()
}

pub fn table(rows: &[Row], has_details: bool) -> String {
    let rows = &with_short_names(rows);
    let is_shown = |column: &&Column| {
        (has_details || !column.is_detail) && rows.iter().any(|row| (column.cell)(row).is_some())
    };
    let columns: Vec<_> = COLUMNS.iter().filter(is_shown).collect();
    let mut lines = vec![String::new(); rows.len() + 1];
    for (n, column) in columns.iter().enumerate() {
        let values = rows.iter().map(|row| (column.cell)(row).unwrap_or("-".into()));
        let cells: Vec<_> = std::iter::once(column.heading.into()).chain(values).collect();
        let width = cells.iter().map(String::len).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line +=
                &if n < NAMES { format!("{cell:<width$}  ") } else { format!("{cell:>width$}  ") };
        }
    }
    lines.push(String::new());
    let explained = columns.iter().filter(|column| !column.legend.is_empty());
    lines.extend(explained.map(|column| format!("{:<13}{}", column.heading, column.legend)));
    lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n")
}
