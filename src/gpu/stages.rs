//! How the kernels run each stage: which WGSL function they call, and what it finds in the
//! uniforms.
//!
//! A shader is specialised for the functions that it calls, and never for their values. So changing
//! a scale or a table compiles nothing.

use std::fmt;

use crate::{
    pixel::Curve,
    plan::{Lookup, Range, Stage, Stages},
};

/// A vector of the uniforms, as its bits.
pub type Vector = [u32; 4];

/// One stage as the kernels see it.
pub struct KernelStage<'a> {
    pub call: Call,
    /// The stage's parameters, which go into `params.values` from the call's first slot on.
    pub values: Vec<Vector>,
    pub table: Option<Table<'a>>,
}

pub enum Table<'a> {
    Indices(&'a [u32]),
    Colors(&'a Lookup),
    /// The same with each column repeated to the length of the longest, so that one index finds a whole
    /// colour. The lengths are powers of two.
    Palette(&'a Lookup),
}

pub fn palette_length(maps: &Lookup) -> usize {
    maps.iter().map(Vec::len).max().unwrap_or(1)
}

/// A call of a stage's function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    /// The function's name in `color.wgsl`, `light.wgsl`, `distance.wgsl` or `index.wgsl` of `shaders`.
    pub function: &'static str,
    pub first_value: usize,
    /// The place of its table among `tables`, if it has one.
    pub table: usize,
    pub has_table: bool,
}

/// Lists, in order, the stages that a kernel runs on single pixels.
pub fn for_kernels(stages: &Stages) -> impl Iterator<Item = KernelStage<'_>> {
    let (mut values_used, mut tables_used) = (0, 0);
    stages.list.iter().filter_map(describe).map(move |(function, values, table)| {
        let call = Call {
            function,
            first_value: values_used,
            table: tables_used,
            has_table: table.is_some(),
        };
        values_used += values.len();
        tables_used += usize::from(table.is_some());
        KernelStage { call, values, table }
    })
}

/// A stage's function, values and table. `None` if a whole kernel does its work.
fn describe(stage: &Stage) -> Option<(&'static str, Vec<Vector>, Option<Table<'_>>)> {
    let floats = |vectors: &[[f32; 4]]| bytemuck::cast_slice(vectors).to_vec();
    let plain = |function| (function, Vec::new(), None);
    // An empty table gives -1.
    let last_entries =
        |tables: &Lookup| vec![tables.each_ref().map(|table| (table.len() as u32).wrapping_sub(1))];
    Some(match stage {
        &Stage::ShiftIndex { shift, offset } => {
            ("shift_index", vec![[shift as u32, offset as u32, 0, 0]], None)
        }
        Stage::MapIndex(map) => {
            ("map_index", vec![[map.len() as u32 - 1; 4]], Some(Table::Indices(map)))
        }
        Stage::IndexToColor(maps) => (
            "index_to_color",
            vec![[palette_length(maps) as u32 - 1; 4]],
            Some(Table::Palette(maps)),
        ),
        Stage::DecodeSrgb => plain("decode_srgb"),
        Stage::Distance(planes) => {
            let function = if planes.is_perspective {
                "perspective_distance"
            } else {
                "orthographic_distance"
            };
            let [at_0, at_1] = planes.ends().map(|end| end as f32);
            (function, floats(&[[at_0, at_1, f32::INFINITY, 0.0]]), None)
        }
        Stage::Decode(curve) => plain(curve_functions(*curve)[0]),
        Stage::Primaries(columns) => {
            ("change_primaries", floats(&columns.map(|[x, y, z]| [x, y, z, 0.0])), None)
        }
        &Stage::Gain(gain) => ("gain", floats(&[[gain, gain, gain, 1.0]]), None),
        Stage::RollOff(curve) => {
            let values = [curve.white, curve.source_peak, curve.knee(), curve.target_peak];
            ("roll_off", floats(&[values.map(|value| value as f32)]), None)
        }
        Stage::Encode(curve) => plain(curve_functions(*curve)[1]),
        Stage::Unpremultiply => plain("unpremultiply"),
        Stage::ScaleBias(values) => ("scale_bias", floats(&[values.scale, values.bias]), None),
        Stage::Clamp(Range::Unit) => plain("clamp_unit"),
        Stage::Clamp(Range::Signed) => plain("clamp_signed"),
        Stage::LookUp(tables) => {
            let is_partial = tables.iter().any(Vec::is_empty);
            let function = if is_partial { "look_up_some" } else { "look_up" };
            (function, last_entries(tables), Some(Table::Colors(tables)))
        }
        Stage::Matrix(columns, after) => {
            let scaled =
                columns.map(|column| std::array::from_fn(|lane| column[lane] * after.scale[lane]));
            ("color_matrix", [floats(&scaled), floats(&[after.bias])].concat(), None)
        }
        Stage::Premultiply => plain("premultiply"),
        Stage::EncodeSrgb => plain("encode_srgb"),
        Stage::Clamp(Range::Any) | Stage::Resize(_) | Stage::Convolve(_) | Stage::Measure(_) => {
            return None;
        }
    })
}

/// The functions that decode and that encode.
pub fn curve_functions(curve: Curve) -> [&'static str; 2] {
    match curve {
        Curve::Srgb => ["decode_clamped_srgb", "encode_clamped_srgb"],
        Curve::ExtendedSrgb => ["decode_extended_srgb", "encode_extended_srgb"],
        Curve::Pq => ["decode_pq", "encode_pq"],
        Curve::Hlg => ["decode_hlg", "encode_hlg"],
    }
}

impl Call {
    /// The WGSL expression that applies it to `input`.
    pub fn on(self, input: impl fmt::Display) -> String {
        format!("{}({input}, Slots({}u, {}u))", self.function, self.first_value, self.table)
    }
}
