//! Seeded scenes, each of which leans on something that drivers do differently.

use fastrand::Rng;

pub const SIZE: [u32; 2] = [192, 144];

/// How `scene.wgsl` colours a vertex's triangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    Flat,
    Gradient,
    Mipmapped,
    Nearest,
    Lit,
    Waves,
    Translucent,
}

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub name: &'static str,
    pub paint: Paint,
    pub has_lines: bool,
    pub samples: u32,
    pub is_srgb: bool,
}

const fn kind(name: &'static str, paint: Paint) -> Kind {
    Kind { name, paint, has_lines: false, samples: 1, is_srgb: false }
}

const KINDS: [Kind; 12] = [
    kind("flat", Paint::Flat),
    kind("gradient", Paint::Gradient),
    kind("mipmapped", Paint::Mipmapped),
    kind("nearest", Paint::Nearest),
    kind("lit", Paint::Lit),
    kind("waves", Paint::Waves),
    kind("blended", Paint::Translucent),
    Kind { is_srgb: true, ..kind("blended-srgb", Paint::Translucent) },
    Kind { has_lines: true, ..kind("lines", Paint::Flat) },
    Kind { samples: 4, ..kind("multisampled", Paint::Gradient) },
    Kind { samples: 4, is_srgb: true, ..kind("multisampled-lit", Paint::Lit) },
    Kind { has_lines: true, is_srgb: true, ..kind("lines-over-texture", Paint::Mipmapped) },
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Regression {
    Missing,
    Moved,
    Tinted,
    Enlarged,
    Darker,
    Speck,
}

impl Regression {
    pub const ALL: [Self; 6] =
        [Self::Missing, Self::Moved, Self::Tinted, Self::Enlarged, Self::Darker, Self::Speck];
}

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub kind: Kind,
    pub seed: u64,
}

pub fn all(seeds: u64) -> Vec<Scene> {
    let kinds = KINDS.into_iter().zip(0..);
    kinds
        .flat_map(|(kind, row)| (0..seeds).map(move |it| Scene { kind, seed: 100 * row + it }))
        .collect()
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Vertex {
    position: [f32; 4],
    color: [f32; 4],
    /// Two coordinates on the surface, and the number of the paint.
    surface: [f32; 3],
}

#[derive(Default)]
pub struct Geometry {
    pub triangles: Vec<Vertex>,
    pub lines: Vec<Vertex>,
}

/// A regular polygon. Lengths are in pixels.
struct Object {
    centre: [f32; 2],
    radius: f32,
    corners: u32,
    turn: f32,
    color: [f32; 3],
}

impl Object {
    fn random(random: &mut Rng) -> Self {
        Self {
            centre: SIZE.map(|it| 24.0 + random.f32() * (it - 48) as f32),
            radius: 8.0 + 14.0 * random.f32(),
            corners: random.u32(3..9),
            turn: random.f32(),
            color: [(); 3].map(|()| 0.25 + 0.7 * random.f32()),
        }
    }

    fn vertex(&self, [x, y]: [f32; 2], paint: Paint) -> Vertex {
        let clip = |axis: usize, offset: f32| {
            2.0 * (self.centre[axis] + self.radius * offset) / SIZE[axis] as f32 - 1.0
        };
        let [red, green, blue] = self.color;
        Vertex {
            position: [clip(0, x), clip(1, y), 0.5, 1.0],
            color: [red, green, blue, 1.0],
            surface: [x, y, paint as u32 as f32],
        }
    }

    fn add_to(&self, geometry: &mut Geometry, kind: Kind) {
        let corner = |index: u32| {
            let angle = std::f32::consts::TAU * (self.turn + index as f32 / self.corners as f32);
            [angle.cos(), angle.sin()]
        };
        for index in 0..self.corners {
            let [middle, from, to] = [[0.0; 2], corner(index), corner(index + 1)];
            if kind.has_lines {
                geometry
                    .lines
                    .extend([middle, from, from, to].map(|it| self.vertex(it, Paint::Flat)));
            } else {
                geometry.triangles.extend([middle, from, to].map(|it| self.vertex(it, kind.paint)));
            }
        }
    }
}

impl Scene {
    pub fn file_name(self, regression: Option<Regression>) -> String {
        let suffix = regression.map(|it| format!("-{it:?}")).unwrap_or_default();
        format!("{}-{}{suffix}.png", self.kind.name, self.seed)
    }

    /// A floor in perspective and a dozen objects, the last of which suffers the regression.
    pub fn geometry(self, regression: Option<Regression>) -> Geometry {
        let (mut random, mut geometry) = (Rng::with_seed(self.seed), Geometry::default());
        let (far, tilt) = (3.0 + 5.0 * random.f32(), 0.3 * random.f32());
        let floor = |[x, y]: [f32; 2]| Vertex {
            position: [2.0 * x, y * 0.6 * far - 1.0 + tilt * x, 0.5, 1.0 + y * (far - 1.0)],
            color: [0.35, 0.3, 0.25, 1.0],
            surface: [2.0 * x, 4.0 * y, self.kind.paint as u32 as f32],
        };
        let corners = [[-1.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0]];
        geometry.triangles.extend([0, 1, 2, 0, 2, 3].map(|it| floor(corners[it])));

        let mut objects: Vec<_> = (0..12).map(|_| Object::random(&mut random)).collect();
        match (regression, &mut objects[11]) {
            (Some(Regression::Missing), last) => last.corners = 0,
            (Some(Regression::Moved), last) => last.centre[0] += 3.0,
            (Some(Regression::Tinted), last) => last.color[2] *= 0.8,
            (Some(Regression::Enlarged), last) => last.radius *= 1.2,
            (Some(Regression::Darker | Regression::Speck) | None, _) => {}
        }
        objects.iter().for_each(|it| it.add_to(&mut geometry, self.kind));
        geometry
    }

    /// Plants the regressions that change the finished frame.
    pub fn spoil(self, frame: &mut pixfer::image::RgbaImage, regression: Option<Regression>) {
        match regression {
            Some(Regression::Darker) => frame
                .pixels_mut()
                .flat_map(|it| &mut it.0[..3])
                .for_each(|it| *it = (f32::from(*it) * 0.93).round() as u8),
            Some(Regression::Speck) => {
                let mut random = Rng::with_seed(!self.seed);
                let [x, y] = SIZE.map(|it| random.u32(..it - 1));
                for [right, down] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
                    frame.put_pixel(x + right, y + down, [255; 4].into());
                }
            }
            _ => {}
        }
    }
}
