//! The values that reach the kernels in uniform buffers.
//!
//! One pooled buffer holds all three bindings, and only the part in use is written:
//!
//! ```text
//! [ Params ][ 4 tables of 256 entries ][ filter weights ]
//! ```

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{
    stages::{self, KernelStage, Table},
    variant::MAX_TAPS,
};
use crate::{
    pixel::{Area, Border, MAX_TABLE_SIZE, Point, Size},
    plan::{Axis, Job, Regions, Stage, Stages},
};

/// Declares the struct together with a list of its offsets, which a test holds against naga's.
macro_rules! params {
    ($($field:ident: $kind:ty,)*) => {
        /// The twin of `Params` in `params.wgsl`, which explains the fields.
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        pub struct Params {
            $(pub $field: $kind,)*
        }

        #[cfg(test)]
        pub const OFFSETS: &[(&str, usize)] =
            &[$((stringify!($field), std::mem::offset_of!(Params, $field))),*];
    };
}

params! {
    source_corner: [i32; 2],
    source_first_bit: u32,
    source_stride_bits: u32,
    source_size: [i32; 2],
    layer: i32,
    source_last_word: u32,
    tile_size: [u32; 2],
    shown_first: [i32; 2],
    shown_step: [i32; 2],
    starts_odd: u32,
    first_partner: i32,
    target_first_bit: u32,
    target_stride_bits: u32,
    run_columns: u32,
    histogram_bins: u32,
    line_bits: u32,
    line_words: u32,
    target_corner: [i32; 2],
    filter_anchor: [i32; 2],
    tie_margin: f32,
    filter_extent: u32,
    border_color: [f32; 4],
    paint: [u32; 4],
    plane_starts: [u32; 4],
    plane_strides: [u32; 4],
    values: [[u32; 4]; STAGE_VALUES],
}

/// Vectors for the values of all stages together.
pub const STAGE_VALUES: usize = 26;

/// Counted in 16-byte vectors. Each starts at a multiple of the largest offset alignment.
const TABLES_AT: usize = 48;
const WEIGHTS_AT: usize = TABLES_AT + 4 * MAX_TABLE_SIZE;

/// The bytes of bindings 0, 1 and 2.
pub const BINDINGS: [Range<u64>; 3] = [
    0..size_of::<Params>() as u64,
    16 * TABLES_AT as u64..16 * WEIGHTS_AT as u64,
    16 * WEIGHTS_AT as u64..16 * (WEIGHTS_AT + MAX_TAPS) as u64,
];

pub fn signed_point(point: Point) -> [i32; 2] {
    [point.x as i32, point.y as i32]
}

fn signed_size(size: Size) -> [i32; 2] {
    [size.width as i32, size.height as i32]
}

pub struct Uniforms {
    pub params: Params,
    /// The whole buffer as vectors, as far as it is used, with room for `params` at the start.
    vectors: Vec<[u32; 4]>,
}

impl Uniforms {
    /// Everything but where the source and the target are.
    pub fn new(job: &Job, tile: Area) -> Self {
        let step = |axis: &Axis| if axis.is_forwards() { 1 } else { -1 };
        let first = Point { x: job.columns.pixel(tile.corner.x), y: job.rows.pixel(tile.corner.y) };
        let params = Params {
            source_size: signed_size(job.size),
            tile_size: [tile.size.width, tile.size.height],
            shown_first: signed_point(first),
            shown_step: [step(&job.columns), step(&job.rows)],
            starts_odd: job.is_odd(tile.corner.x).into(),
            first_partner: -i32::from(tile.corner.x > 0),
            ..Params::zeroed()
        };
        let mut uniforms = Self { params, vectors: vec![[0; 4]; size_of::<Params>() / 16] };
        uniforms.set_stages(&job.stages);
        uniforms
    }

    pub fn set_planes(&mut self, regions: &Regions) {
        for (n, region) in regions.iter().enumerate() {
            self.params.plane_starts[n] = (region.first_bit / 8) as u32;
            self.params.plane_strides[n] = region.stride() as u32;
        }
    }

    fn set_stages(&mut self, stages: &Stages) {
        self.params.tie_margin = stages.tie_margin;
        self.params.histogram_bins = stages.measures().histogram_bins;
        for KernelStage { call, values, table } in stages::for_kernels(stages) {
            self.params.values[call.first_value..][..values.len()].copy_from_slice(&values);
            let first = TABLES_AT + call.table * MAX_TABLE_SIZE;
            match table {
                Some(Table::Indices(map)) => self.set_lane(first, 0, map),
                Some(Table::Colors(tables)) => {
                    for (lane, table) in tables.iter().enumerate() {
                        self.set_lane(first, lane, bytemuck::cast_slice(table));
                    }
                }
                Some(Table::Palette(maps)) => {
                    for (lane, map) in maps.iter().enumerate() {
                        let repeated = map.repeat(stages::palette_length(maps) / map.len());
                        self.set_lane(first, lane, bytemuck::cast_slice(&repeated));
                    }
                }
                None => {}
            }
        }
        // The kernel of a filter's pass has that pass as its last stage.
        if let Some(Stage::Convolve(passes)) = stages.list.last()
            && let [pass] = &passes[..]
        {
            self.params.filter_anchor = signed_point(pass.anchor);
            if let Border::Constant(color) = pass.border {
                self.params.border_color = color;
            }
            let weights = self.vectors_at(WEIGHTS_AT, pass.weights.len());
            weights.copy_from_slice(bytemuck::cast_slice(&pass.weights));
        }
    }

    /// Fills one lane of the vectors from `first` on.
    fn set_lane(&mut self, first: usize, lane: usize, words: &[u32]) {
        let vectors = self.vectors_at(first, words.len());
        vectors.iter_mut().zip(words).for_each(|(vector, &word)| vector[lane] = word);
    }

    fn vectors_at(&mut self, first: usize, count: usize) -> &mut [[u32; 4]] {
        self.vectors.resize(self.vectors.len().max(first + count), [0; 4]);
        &mut self.vectors[first..first + count]
    }

    pub fn bytes(&mut self) -> &[u8] {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.vectors);
        bytes[..size_of::<Params>()].copy_from_slice(bytemuck::bytes_of(&self.params));
        bytes
    }
}
