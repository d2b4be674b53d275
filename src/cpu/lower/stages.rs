//! The operations that each stage is lowered to.

use std::array::from_fn;

use super::{Group, Lowering, Value};
use crate::{
    cpu::{
        list::Id,
        op::{
            Bits, Op,
            Precision::{Double, Single},
            Table,
        },
        precision,
    },
    pixel::{Curve, ScaleBias, hlg},
    plan::{Lookup, Stage},
};

impl Lowering<'_> {
    pub(super) fn stage(&mut self, stage: &Stage, group: Group) -> Group {
        let precision = self.precision;
        match stage {
            &Stage::ShiftIndex { shift, offset } => {
                let index = self.index(group);
                [Value::Index(self.op(Op::ShiftOffset { shift, offset }, [index])); 4]
            }
            Stage::MapIndex(map) => {
                let index = self.index(group);
                [Value::Index(self.look_up(map, false, index)); 4]
            }
            Stage::IndexToColor(maps) => {
                let index = self.index(group);
                maps.each_ref().map(|map| self.look_up_color(map, index))
            }
            Stage::DecodeSrgb => self.map_rgb(group, Op::DecodeSrgb(precision)),
            Stage::Distance(planes) => {
                let depth = self.real(group[0], Double);
                [Value::Real(self.op(Op::Distance(*planes), [depth]), Double); 4]
            }
            Stage::Decode(curve) => {
                self.on_singles(group, |lowering, rgb| lowering.decode_curve(*curve, rgb))
            }
            Stage::Primaries(columns) => {
                let inputs = [0, 1, 2].map(|lane| self.real(group[lane], precision));
                from_fn(|lane| match lane {
                    0..3 => self.dot(
                        from_fn(|n| columns.get(n).map_or(0.0, |column| column[lane])),
                        &inputs,
                        precision,
                    ),
                    _ => group[3],
                })
            }
            &Stage::Gain(scale) => {
                self.map_rgb(group, Op::ScaleBias { scale, bias: 0.0, precision })
            }
            Stage::RollOff(curve) => self.on_singles(group, |lowering, rgb| {
                let factor = lowering.op(Op::RollOff(*curve), rgb);
                lowering.times(rgb, factor)
            }),
            Stage::Encode(curve) => {
                self.on_singles(group, |lowering, rgb| lowering.encode_curve(*curve, rgb))
            }
            Stage::Unpremultiply => self.with_alpha(group, Op::Unpremultiply(precision)),
            Stage::ScaleBias(values) => self.scale_bias(values, group),
            Stage::Clamp(range) => group.map(|value| self.within(*range, value)),
            Stage::LookUp(tables) => self.through(tables, group),
            Stage::Resize(_) | Stage::Convolve(_) => {
                unreachable!("a job is cut in two at each of its filters")
            }
            Stage::Matrix(columns, values) => {
                // Alpha comes first: channels are absent from the end, and a constant can lead a
                // sum.
                let inputs = [3, 2, 1, 0].map(|n| self.real(group[n], precision));
                let row = |lane: usize| [3, 2, 1, 0].map(|n| columns[n][lane]);
                let product = from_fn(|lane| self.dot(row(lane), &inputs, precision));
                self.scale_bias(values, product)
            }
            Stage::Measure(_) => group,
            Stage::Premultiply => self.with_alpha(group, Op::Multiply(precision)),
            Stage::EncodeSrgb => self.map_rgb(group, Op::EncodeSrgb(precision)),
        }
    }

    fn arithmetic(&mut self, op: Op, value: Value) -> Value {
        let real = self.real(value, self.precision);
        Value::Real(self.op(op, [real]), self.precision)
    }

    fn map_rgb(&mut self, color: Group, op: Op) -> Group {
        from_fn(|lane| if lane < 3 { self.arithmetic(op.clone(), color[lane]) } else { color[3] })
    }

    /// Applies `op` to each of R, G and B together with alpha.
    fn with_alpha(&mut self, mut color: Group, op: Op) -> Group {
        let alpha = self.real(color[3], self.precision);
        for value in &mut color[..3] {
            let component = self.real(*value, self.precision);
            *value = Value::Real(self.op(op.clone(), [component, alpha]), self.precision);
        }
        color
    }

    fn scale_bias(&mut self, values: &ScaleBias, color: Group) -> Group {
        from_fn(|lane| {
            let (scale, bias) = (values.scale[lane], values.bias[lane]);
            self.arithmetic(Op::ScaleBias { scale, bias, precision: self.precision }, color[lane])
        })
    }

    fn through(&mut self, tables: &Lookup, color: Group) -> Group {
        from_fn(|lane| match &tables[lane][..] {
            [] => color[lane],
            table => {
                let entry = self.entry(color[lane], table.len());
                self.look_up_color(table, entry)
            }
        })
    }

    fn look_up_color(&mut self, table: &[f32], key: Id) -> Value {
        Value::Real(self.look_up(bytemuck::cast_slice(table), true, key), Single)
    }

    fn look_up(&mut self, entries: &[u32], is_clamped: bool, key: Id) -> Id {
        let length = entries.len().next_power_of_two();
        let words = (0..length).map(|n| entries.get(n).copied().unwrap_or(0)).collect();
        let key = self.op(Op::Extract(Bits::low(length.ilog2())), [key]);
        self.op(Op::Lookup(Table { words, holds_doubles: false, is_clamped }), [key])
    }

    fn index(&mut self, group: Group) -> Id {
        if let Value::Index(index) = group[0] { index } else { self.op(Op::Constant(0), []) }
    }

    // The curves of the colour spaces. Their promised accuracy is low enough for singles.

    fn on_singles(
        &mut self,
        color: Group,
        change: impl FnOnce(&mut Self, [Id; 3]) -> [Id; 3],
    ) -> Group {
        let rgb = [0, 1, 2].map(|lane| self.real(color[lane], Single));
        let [red, green, blue] = change(self, rgb).map(|single| Value::Real(single, Single));
        [red, green, blue, color[3]]
    }

    fn each(&mut self, op: Op, rgb: [Id; 3]) -> [Id; 3] {
        rgb.map(|component| self.op(op.clone(), [component]))
    }

    fn times(&mut self, rgb: [Id; 3], factor: Id) -> [Id; 3] {
        rgb.map(|component| self.op(Op::Multiply(Single), [component, factor]))
    }

    fn clamped(&mut self, op: Op, rgb: [Id; 3]) -> [Id; 3] {
        let within = self.each(Op::Clamp(Single), rgb);
        self.each(op, within)
    }

    fn mirrored(&mut self, op: Op, rgb: [Id; 3]) -> [Id; 3] {
        let magnitudes = self.each(Op::Magnitude, rgb);
        let results = self.each(op, magnitudes);
        from_fn(|lane| self.op(Op::WithSign, [results[lane], rgb[lane]]))
    }

    fn with_gamma(&mut self, rgb: [Id; 3], gamma: f64) -> [Id; 3] {
        let weights = from_fn(|lane| hlg::LUMINANCE.get(lane).map_or(0.0, |&weight| weight as f32));
        let luminance = self.op(Op::Dot { weights, base: 0.0, precision: Single }, rgb);
        let factor = self.op(Op::Power((gamma - 1.0) as f32), [luminance]);
        self.times(rgb, factor)
    }

    fn decode_curve(&mut self, curve: Curve, codes: [Id; 3]) -> [Id; 3] {
        match curve {
            Curve::Srgb => self.clamped(Op::DecodeSrgb(Single), codes),
            Curve::ExtendedSrgb => self.mirrored(Op::DecodeSrgb(Single), codes),
            Curve::Pq => self.each(Op::DecodePq, codes),
            Curve::Hlg => {
                let scene = self.each(Op::DecodeHlg, codes);
                self.with_gamma(scene, hlg::GAMMA)
            }
        }
    }

    fn encode_curve(&mut self, curve: Curve, light: [Id; 3]) -> [Id; 3] {
        match curve {
            Curve::Srgb if precision::allows_coarse_curve(self.stages, &self.output) => {
                self.each(Op::EncodeSrgbCoarsely, light)
            }
            Curve::Srgb => self.clamped(Op::EncodeSrgb(Single), light),
            Curve::ExtendedSrgb => self.mirrored(Op::EncodeSrgb(Single), light),
            Curve::Pq if precision::allows_coarse_curve(self.stages, &self.output) => {
                self.each(Op::EncodePqCoarsely, light)
            }
            Curve::Pq => self.each(Op::EncodePq, light),
            Curve::Hlg => {
                let shown = self.each(Op::Clamp(Single), light);
                let scene = self.with_gamma(shown, 1.0 / hlg::GAMMA);
                self.each(Op::EncodeHlg, scene)
            }
        }
    }
}
