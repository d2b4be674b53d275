//! What a [`Recorder`](super::Recorder) collects, and how that is put into an encoder.

use super::Capabilities;
use crate::pixel::Size;

pub enum Command {
    /// A copy, a clear or the like, which needs no pass.
    Transfer(Box<dyn Fn(&mut wgpu::CommandEncoder)>),
    /// A whole render pass.
    Render(Box<dyn Fn(&mut wgpu::CommandEncoder)>),
    Dispatch(Dispatch),
}

/// The entry points that run with one set of bindings.
pub struct Dispatch {
    pub group: wgpu::BindGroup,
    /// Each with its number of workgroups.
    pub kernels: Vec<(wgpu::ComputePipeline, Size)>,
    pub work: u64,
    /// For its start and end, if it is timed.
    pub timestamps: Option<wgpu::QuerySet>,
}

/// `commands` in runs that each go into one pass, or need none. Dispatches that follow one another
/// share a pass, up to the limit on its work.
fn runs(commands: &[Command]) -> impl Iterator<Item = &[Command]> {
    let work_of = |command: &Command| match command {
        Command::Dispatch(Dispatch { work, timestamps: None, .. }) => Some(*work),
        _ => None,
    };
    let mut rest = commands;
    std::iter::from_fn(move || {
        let run;
        (run, rest) = rest.split_at_checked(sharing(rest.iter().map(work_of)))?;
        Some(run)
    })
}

/// How many commands go with the first, given the work of each that can share a pass.
pub fn sharing(work: impl Iterator<Item = Option<u64>>) -> usize {
    let totals = work.scan(0, |total, work| {
        *total += work?;
        Some(*total)
    });
    totals.take_while(|&total| total <= Capabilities::MAX_WORK).count().max(1)
}

pub fn count_passes(commands: &[Command]) -> u64 {
    runs(commands).filter(|run| !matches!(run, [Command::Transfer(_)])).count() as u64
}

pub fn encode(commands: &[Command], encoder: &mut wgpu::CommandEncoder) {
    for run in runs(commands) {
        let timestamps = match &run[0] {
            Command::Transfer(encode) | Command::Render(encode) => {
                encode(encoder);
                continue;
            }
            Command::Dispatch(first) => first.timestamps.as_ref(),
        };
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("pixfer"),
            timestamp_writes: timestamps.map(|query_set| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(0),
                end_of_pass_write_index: Some(1),
            }),
        });
        for command in run {
            let Command::Dispatch(Dispatch { group, kernels, .. }) = command else { continue };
            pass.set_bind_group(0, group, &[]);
            for (pipeline, groups) in kernels {
                pass.set_pipeline(pipeline);
                pass.dispatch_workgroups(groups.width, groups.height, 1);
            }
        }
    }
}
