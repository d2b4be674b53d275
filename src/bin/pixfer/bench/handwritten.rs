//! The yardstick: what an application does without pixfer, done well. It copies the texture to a
//! staging buffer that it keeps, maps that, and converts in one pass of loops that the compiler can
//! vectorise, with tables where they help. `cargo bench` compiles this file too.

use anyhow::{Context, Result};
use pixfer::{Engine, Raster, wgpu};

use super::workloads::{BIAS, GAUSSIAN, SCALE, SHARPEN, Workload, gamma_map};

pub struct Handwritten {
    workload: Workload,
    device: wgpu::Device,
    queue: wgpu::Queue,
    texture: wgpu::Texture,
    /// The part of the texture that is copied, and how it lies in `staging`.
    origin: wgpu::Origin3d,
    size: wgpu::Extent3d,
    row_bytes: usize,
    stride: usize,
    staging: wgpu::Buffer,
    table: [u8; 256],
    /// An upload's texels.
    expanded: Vec<u8>,
    /// A filter's rows.
    floats: Vec<f32>,
}

impl Handwritten {
    pub fn new(engine: &Engine, raster: &Raster, workload: Workload) -> Option<Self> {
        let (device, queue, texture) = (engine.device()?, engine.queue()?, raster.texture()?);
        let (mut origin, mut size) = (wgpu::Origin3d::ZERO, texture.size());
        if workload == Workload::Pick {
            (origin.x, origin.y) = (size.width / 2, size.height - 1 - size.height / 2);
            (size.width, size.height) = (1, 1);
        }
        let row_bytes = (size.width * texture.format().block_copy_size(None)?) as usize;
        let stride = row_bytes.next_multiple_of(256);
        let bytes = stride as u64 * u64::from(size.height);
        let can_copy = !texture.format().is_depth_stencil_format()
            || device.adapter_info().backend != wgpu::Backend::Gl;
        if !can_copy || bytes > device.limits().max_buffer_size {
            return None;
        }
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let staging = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage,
            mapped_at_creation: false,
        });
        let gamma = gamma_map();
        let table = std::array::from_fn(|code| {
            let scaled = to_byte(code as f32 * SCALE + BIAS * 255.0);
            if workload == Workload::ScaleBiasMap {
                to_byte(gamma[usize::from(scaled)] * 255.0)
            } else {
                scaled
            }
        });
        let (device, queue, texture) = (device.clone(), queue.clone(), texture.clone());
        let (expanded, floats) = Default::default();
        Some(Self {
            workload,
            device,
            queue,
            texture,
            origin,
            size,
            row_bytes,
            stride,
            staging,
            table,
            expanded,
            floats,
        })
    }

    /// One frame. `memory` takes the result, or holds the frame to upload.
    pub fn run(&mut self, memory: &mut [u8]) -> Result<()> {
        if self.workload == Workload::UploadRgb8 {
            return self.upload(memory);
        }
        self.with_mapped(|this, mapped| this.convert(mapped, memory))
    }

    /// Copies and maps, and lends the mapped rows to `work`.
    pub fn with_mapped(&mut self, work: impl FnOnce(&mut Self, &[u8])) -> Result<()> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let from =
            wgpu::TexelCopyTextureInfo { origin: self.origin, ..self.texture.as_image_copy() };
        let to = wgpu::TexelCopyBufferInfo { buffer: &self.staging, layout: layout(self.stride) };
        encoder.copy_texture_to_buffer(from, to, self.size);
        self.queue.submit([encoder.finish()]);
        self.staging.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let mapped =
            self.staging.get_mapped_range(..).context("the staging buffer was not mapped")?;
        work(self, &mapped);
        drop(mapped);
        self.staging.unmap();
        Ok(())
    }

    fn upload(&mut self, rgb: &[u8]) -> Result<()> {
        self.expanded.resize(rgb.len() / 3 * 4, 0);
        each(rgb, &mut self.expanded, |[r, g, b]| [r, g, b, 255]);
        self.queue.write_texture(
            self.texture.as_image_copy(),
            &self.expanded,
            layout(self.row_bytes),
            self.size,
        );
        self.queue.submit([]);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }

    fn convert(&mut self, mapped: &[u8], memory: &mut [u8]) {
        // Bottom row first, as GL returns them.
        let rows: Vec<&[u8]> =
            mapped.chunks(self.stride).rev().map(|row| &row[..self.row_bytes]).collect();
        let table = &self.table;
        // Each closure is for one row, with its bytes for each texel.
        let mut by_rows = |bytes: usize, convert: &dyn Fn(&[u8], &mut [u8])| {
            let length = (self.size.width as usize * bytes).next_multiple_of(4);
            let length = if self.workload == Workload::Subsampled {
                self.size.width as usize / 2 * 4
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
            Workload::Rgba8 | Workload::Pick | Workload::Depth | Workload::UploadRgb8 => {
                by_rows(4, &copy)
            }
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
                memory.copy_from_slice(&rows[rows.len() / 2][self.row_bytes / 8 * 4..][..4])
            }
            Workload::Histogram => histogram(&rows, memory),
            Workload::Convolve3x3 => sharpen(&rows, &mut self.floats, memory),
            Workload::Separable7x7 => blur(&rows, &mut self.floats, memory),
        }
    }
}

fn layout(stride: usize) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout {
        offset: 0,
        bytes_per_row: Some(stride as u32),
        rows_per_image: None,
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

/// 256 bins of four 64-bit counts.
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
