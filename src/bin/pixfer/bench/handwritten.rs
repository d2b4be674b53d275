//! The yardstick: what an application does without pixfer, done well. It copies the texture to a
//! staging buffer that it keeps, maps that, and converts in one pass of loops that the compiler can
//! vectorise, with tables where they help. `cargo bench` compiles this file too.

use anyhow::Result;
use pixfer::{Engine, wgpu};

use super::{
    scene::Scene,
    staging::Staging,
    workloads::{BIAS, GAUSSIAN, Request, SCALE, SHARPEN, Workload, gamma_map},
};

pub struct Handwritten {
    workload: Workload,
    pub staging: Staging,
    table: [u8; 256],
    /// Scratch space for the texels of an upload.
    expanded: Vec<u8>,
    /// Scratch space for the rows of a filter.
    floats: Vec<f32>,
}

impl Handwritten {
    /// `None` unless the workload is a named one that wgpu has a copy for.
    pub fn new(engine: &Engine, scene: &Scene) -> Option<Self> {
        let workload = scene.workload;
        let staging = match &scene.request {
            Request::Elements(buffer) => Staging::of_buffer(engine, buffer),
            _ if workload == Workload::SCREENSHOT
                || Workload::ALL.iter().any(|named| named.1 == workload) =>
            {
                let texture = scene.raster.texture()?;
                let (mut origin, mut size) = (wgpu::Origin3d::ZERO, texture.size());
                if workload == Workload::Pick {
                    (origin.x, origin.y) = (size.width / 2, size.height - 1 - size.height / 2);
                    (size.width, size.height) = (1, 1);
                }
                Staging::new(engine, texture, wgpu::TextureAspect::All, (origin, size))
            }
            _ => None,
        }?;
        let gamma = gamma_map();
        let table = std::array::from_fn(|code| {
            let scaled = to_byte(code as f32 * SCALE + BIAS * 255.0);
            if workload == Workload::ScaleBiasMap {
                to_byte(gamma[usize::from(scaled)] * 255.0)
            } else {
                scaled
            }
        });
        Some(Self { workload, staging, table, expanded: Vec::new(), floats: Vec::new() })
    }

    /// Transfers one frame. `memory` takes the result, or holds the frame to upload.
    pub fn run(&mut self, memory: &mut [u8]) -> Result<()> {
        if self.workload == Workload::UploadRgb8 {
            self.expanded.resize(memory.len() / 3 * 4, 0);
            each(memory, &mut self.expanded, |[r, g, b]| [r, g, b, 255]);
            return self.staging.write(&self.expanded);
        }
        let mut floats = std::mem::take(&mut self.floats);
        let result = self.staging.with_mapped(|mapped| self.convert(mapped, &mut floats, memory));
        self.floats = floats;
        result
    }

    /// The host's part of a read whose copy has been recorded, and has run.
    pub fn take(&mut self, memory: &mut [u8]) -> Result<()> {
        let mut floats = std::mem::take(&mut self.floats);
        let result = self.staging.take(|mapped| self.convert(mapped, &mut floats, memory));
        self.floats = floats;
        result
    }

    fn convert(&self, mapped: &[u8], floats: &mut Vec<f32>, memory: &mut [u8]) {
        let Staging { size, row_bytes, stride, .. } = self.staging;
        // The rows are taken bottom first, as GL returns them.
        let rows: Vec<&[u8]> = mapped.chunks(stride).rev().map(|row| &row[..row_bytes]).collect();
        let table = &self.table;
        // Runs `convert` on every row. `bytes` is the size of one pixel of the result.
        let mut by_rows = |bytes: usize, convert: &dyn Fn(&[u8], &mut [u8])| {
            let length = (size.width as usize * bytes).next_multiple_of(4);
            let length = if self.workload == Workload::Subsampled {
                size.width as usize / 2 * 4
            } else {
                length
            };
            rows.iter()
                .zip(memory.chunks_mut(length.max(1)))
                .for_each(|(from, to)| convert(from, to));
        };
        let copy = |from: &[u8], to: &mut [u8]| to[..from.len()].copy_from_slice(from);
        let narrow = |code: u8, max: u16| (u16::from(code) * max + 127) / 255;
        match self.workload {
            Workload::Rgba8 | Workload::Pick | Workload::Depth => by_rows(4, &copy),
            Workload::Stencil => by_rows(1, &copy),
            Workload::Bgra8 => by_rows(4, &|from, to| {
                each(from, to, |p| u32::from_be_bytes(p).rotate_right(8).to_le_bytes())
            }),
            Workload::Rgb8 => by_rows(3, &|from, to| each(from, to, |[r, g, b, _]| [r, g, b])),
            Workload::Rgb565 => by_rows(2, &|from, to| {
                each(from, to, |[r, g, b, _]| {
                    (narrow(r, 31) << 11 | narrow(g, 63) << 5 | narrow(b, 31)).to_le_bytes()
                });
            }),
            Workload::Float => by_rows(16, &|from, to| {
                each(from, to, |[code]| (f32::from(code) / 255.0).to_le_bytes())
            }),
            Workload::Luminance => by_rows(1, &|from, to| {
                each(from, to, |[r, g, b, _]| [r.saturating_add(g).saturating_add(b)]);
            }),
            Workload::U16Swapped => by_rows(8, &|from, to| {
                each(from, to, |[code]| (u16::from(code) * 257).to_be_bytes())
            }),
            Workload::ScaleBias | Workload::ScaleBiasMap => {
                by_rows(4, &|from, to| {
                    each(from, to, |pixel: [u8; 4]| pixel.map(|code| table[usize::from(code)]))
                });
            }
            Workload::Subsampled => {
                by_rows(2, &|from, to| each(from, to, |p: [u8; 8]| [p[0], p[1], p[2], p[5]]))
            }
            // wgpu copies depth only whole, so the usual pick pays for all of it.
            Workload::PickDepth => {
                memory.copy_from_slice(&rows[rows.len() / 2][row_bytes / 8 * 4..][..4])
            }
            Workload::Screenshot(_) => {
                for (from, to) in rows.iter().rev().zip(memory.chunks_mut(row_bytes / 4 * 3)) {
                    each(from, to, |[b, g, r, _]| [r, g, b]);
                }
            }
            Workload::Elements => memory.copy_from_slice(mapped),
            Workload::UploadRgb8
            | Workload::Any(_)
            | Workload::Planar(..)
            | Workload::ReadYuv(_)
            | Workload::UploadYuv(_) => {}
            Workload::Histogram => histogram(&rows, memory),
            Workload::Convolve3x3 => sharpen(&rows, floats, memory),
            Workload::Separable7x7 => blur(&rows, floats, memory),
        }
    }
}

fn to_byte(value: f32) -> u8 {
    // Adding 2^23 leaves the rounded value in the low bits, and unlike a cast it vectorises.
    (value.clamp(0.0, 255.0) + 8_388_608.0).to_bits() as u8
}

fn each<const IN: usize, const OUT: usize>(
    from: &[u8],
    to: &mut [u8],
    convert: impl Fn([u8; IN]) -> [u8; OUT],
) {
    for (from, to) in from.as_chunks().0.iter().zip(to.as_chunks_mut().0) {
        *to = convert(*from);
    }
}

/// Counts the pixels into 256 bins, each of which is four 64-bit counts.
fn histogram(rows: &[&[u8]], memory: &mut [u8]) {
    let mut bins = [[0_u64; 4]; 256];
    for pixel in rows.iter().flat_map(|row| row.as_chunks::<4>().0) {
        (0..4).for_each(|lane| bins[usize::from(pixel[lane])][lane] += 1);
    }
    memory.copy_from_slice(bytemuck::cast_slice(&bins));
}

/// Adds `weight` times `row`, moved by `pixels` with its edge pixel repeated.
fn add_shifted<T: Copy + Into<f32>>(sums: &mut [f32], row: &[T], pixels: isize, weight: f32) {
    let (length, reach) = (row.len(), (4 * pixels.unsigned_abs()).min(row.len()));
    let (to, from, edge) = match pixels < 0 {
        true => (reach..length, 0..length - reach, (0..reach, 0)),
        false => (0..length - reach, reach..length, (length - reach..length, length - 4)),
    };
    sums[to].iter_mut().zip(&row[from]).for_each(|(sum, &value)| *sum += weight * value.into());
    edge.0.for_each(|at| sums[at] += weight * row[edge.1 + at % 4].into());
}

fn neighbour<'a>(rows: &[&'a [u8]], y: usize, offset: isize) -> &'a [u8] {
    rows[y.saturating_add_signed(offset).min(rows.len() - 1)]
}

fn sharpen(rows: &[&[u8]], sums: &mut Vec<f32>, memory: &mut [u8]) {
    for (y, to) in memory.chunks_mut(rows[0].len()).enumerate() {
        sums.clear();
        sums.resize(to.len(), 0.0);
        for (tap, weight) in (0..).zip(SHARPEN) {
            add_shifted(sums, neighbour(rows, y, tap / 3 - 1), tap % 3 - 1, weight);
        }
        to.iter_mut().zip(&*sums).for_each(|(to, &sum)| *to = to_byte(sum));
    }
}

fn blur(rows: &[&[u8]], floats: &mut Vec<f32>, memory: &mut [u8]) {
    for (y, to) in memory.chunks_mut(rows[0].len()).enumerate() {
        floats.clear();
        floats.resize(2 * to.len(), 0.0);
        let (column, sums) = floats.split_at_mut(to.len());
        (-3..).zip(GAUSSIAN).for_each(|(offset, weight)| {
            add_shifted(column, neighbour(rows, y, offset), 0, weight)
        });
        (-3..).zip(GAUSSIAN).for_each(|(offset, weight)| add_shifted(sums, column, offset, weight));
        to.iter_mut().zip(&*sums).for_each(|(to, &sum)| *to = to_byte(sum));
    }
}
