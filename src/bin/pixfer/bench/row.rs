//! One line of results, as the JSON output and a baseline file have it. Times are in milliseconds.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    pub workload: String,
    /// The route that was asked for.
    pub route: String,
    pub width: u32,
    pub height: u32,
    pub frames_in_flight: u32,
    #[serde(default = "one")]
    pub cameras: u32,
    /// The render load that was asked for.
    #[serde(default)]
    pub render_ms: f64,
    pub median_ms: f64,
    #[serde(flatten)]
    pub details: Details,
}

fn one() -> u32 {
    1
}

/// The fields of a result that a baseline file may lack.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    pub route_taken: String,
    pub samples: usize,
    pub p95_ms: f64,
    pub p99_ms: f64,
    pub frames_per_second: f64,
    /// The throughput, counted in the bytes that the caller gets or gives.
    pub gigabytes_per_second: f64,
    /// Half the range of the rounds' medians or frame rates, as a share of their middle.
    pub noise: f64,
    /// The time of a fixed piece of work on every core, which has nothing to do with wgpu.
    pub machine_ms: Option<f64>,
    pub kernel_ms: Option<f64>,
    pub wait_ms: f64,
    pub host_ms: f64,
    /// CPU time for each frame, on all threads.
    pub cpu_ms: f64,
    /// The part of the CPU time that the calling thread takes.
    pub calling_thread_ms: f64,
    pub staging_bytes: u64,
    /// What `Engine::set_staging_limit` must be given, if the default is not enough.
    pub staging_limit: Option<u64>,
    pub handwritten_ms: Option<f64>,
    pub handwritten_frames_per_second: Option<f64>,
    /// See [`Floor`](super::floor::Floor).
    pub floor_ms: Option<f64>,
    pub floor_frames_per_second: Option<f64>,
    /// The route that `auto` passed over. The next two fields give that route's speed.
    pub rival_route: Option<String>,
    pub rival_ms: Option<f64>,
    pub rival_frames_per_second: Option<f64>,
    pub adapter: String,
}

impl Row {
    /// Whether both time the same transfers, if perhaps in other ways.
    pub fn has_frame_of(&self, other: &Self) -> bool {
        let frame = |row: &Self| (row.width, row.height, row.cameras, row.render_ms);
        self.workload == other.workload && frame(self) == frame(other)
    }

    /// Whether both time the same thing in the same way.
    pub fn is_line_of(&self, other: &Self) -> bool {
        self.has_frame_of(other)
            && (&self.route, self.frames_in_flight) == (&other.route, other.frames_in_flight)
    }

    /// Such as "read-rgb8 on auto at 640x480 x3".
    pub fn title(&self) -> String {
        let load = if self.render_ms > 0.0 {
            format!(" after {} ms of rendering", self.render_ms)
        } else {
            String::new()
        };
        format!(
            "{} on {} at {}{}{load}",
            self.workload,
            self.route,
            self.size(),
            self.frames_suffix()
        )
    }

    /// Such as "640x480", or "4 of 640x480" for several cameras.
    pub fn size(&self) -> String {
        let cameras =
            if self.cameras > 1 { format!("{} of ", self.cameras) } else { String::new() };
        format!("{cameras}{}x{}", self.width, self.height)
    }

    pub fn frames_suffix(&self) -> String {
        if self.frames_in_flight > 1 {
            format!(" x{}", self.frames_in_flight)
        } else {
            String::new()
        }
    }

    /// The time for each frame. Where frames overlap that goes by the frame rate, since their latency
    /// includes the queue.
    pub fn frame_ms(&self) -> f64 {
        self.time_of(Some(self.median_ms), Some(self.details.frames_per_second))
            .unwrap_or(self.median_ms)
    }

    /// [`Self::frame_ms`] of the hand-written code, with as many frames in flight.
    pub fn handwritten_frame_ms(&self) -> Option<f64> {
        self.time_of(self.details.handwritten_ms, self.details.handwritten_frames_per_second)
    }

    /// The time for each frame that the floor takes.
    pub fn floor_frame_ms(&self) -> Option<f64> {
        self.time_of(self.details.floor_ms, self.details.floor_frames_per_second)
    }

    /// The route that `auto` passed over, and the same of that.
    pub fn rival_frame_ms(&self) -> Option<(&str, f64)> {
        let time = self.time_of(self.details.rival_ms, self.details.rival_frames_per_second);
        self.details.rival_route.as_deref().zip(time)
    }

    fn time_of(&self, median_ms: Option<f64>, frames_per_second: Option<f64>) -> Option<f64> {
        if self.frames_in_flight > 1 { frames_per_second.map(|rate| 1e3 / rate) } else { median_ms }
    }
}

pub fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}
