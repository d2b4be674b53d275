//! Statistics of sources with one byte a component: count the codes, then run the stages once for
//! each code instead of once for each pixel.

use super::table::byte_of_lane;
use crate::{
    pixel::{Area, Size, Statistics},
    plan::{Job, Region, Window},
    reference::{self, Value, color},
};

pub fn covers(job: &Job) -> bool {
    job.input.fields().all(|field| field.width == 8 && field.offset % 8 == 0)
        && job.input.subsampled.is_none()
        && job.stages.is_per_channel()
        && job.size.pixels() >= 256
}

pub fn measure(job: &Job, source: Window, band: Area) -> Statistics {
    let bytes = job.input.bytes();
    let mut counts = [[0_u32; 256]; 4];
    for y in band.rows() {
        for pixel in source.row(band.columns(), y).chunks_exact(bytes) {
            counts.iter_mut().zip(pixel).for_each(|(counts, &code)| counts[usize::from(code)] += 1);
        }
    }

    let stages = &job.stages;
    let byte_of = [0, 1, 2, 3].map(|lane| byte_of_lane(job, lane).unwrap_or(0));
    let mut statistics = Statistics::with_bins(stages.histogram_bins);
    for code in 0..=255 {
        let pixel = [code; 4];
        let pixel = Window::whole(&pixel, Region::tight(job.input.bits, Size::new(1, 1)));
        let color = reference::unpack::group(&job.input, &pixel, 0, 0).map(Value::real);
        let color = color::after_filter(stages, color::before_filter(stages, color));
        for (lane, component) in color.into_iter().enumerate() {
            let times = counts[byte_of[lane]][usize::from(code)].into();
            if times > 0 {
                reference::statistics::count(stages, lane, component, times, &mut statistics);
            }
        }
    }
    statistics
}
