//! Seeded scenes, each of which leans on something that drivers do differently.

use fastrand::Rng;

use crate::target::Target;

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
    /// One object has another colour, depth, stencil value or ID.
    Tinted,
    Enlarged,
    /// All colours or depths are 7% lower, or all IDs are off by one.
    Darker,
    Speck,
}

impl Regression {
    pub const ALL: [Self; 6] =
        [Self::Missing, Self::Moved, Self::Tinted, Self::Enlarged, Self::Darker, Self::Speck];
}

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub target: Target,
    pub kind: Kind,
    pub seed: u64,
}

/// 8-bit colour has twelve scenes for each seed, and every other target six.
pub fn all(seeds: u64) -> Vec<Scene> {
    let of_target = |target: Target| {
        // Without colours, the only thing that tells the kinds apart is whether they have lines.
        let suits = |kind: &Kind| target.is_color() || kind.paint == Paint::Flat;
        let kinds: Vec<_> = KINDS.into_iter().zip(0..).filter(|(kind, _)| suits(kind)).collect();
        let count =
            (seeds * if target == Target::Color8 { 12 } else { 6 }).div_ceil(kinds.len() as u64);
        kinds.into_iter().flat_map(move |(kind, row)| {
            (0..count).map(move |n| Scene { target, kind, seed: 1000 * row + n })
        })
    };
    Target::ALL.into_iter().flat_map(of_target).collect()
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Vertex {
    position: [f32; 4],
    color: [f32; 4],
    /// Two coordinates on the surface, the number of the paint, and the object's ID.
    surface: [f32; 4],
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
    /// At its centre. It leans away towards the right.
    depth: f32,
    id: u32,
}

impl Object {
    fn random(random: &mut Rng, id: u32) -> Self {
        Self {
            centre: SIZE.map(|side| 24.0 + random.f32() * (side - 48) as f32),
            radius: 8.0 + 14.0 * random.f32(),
            corners: random.u32(3..9),
            turn: random.f32(),
            color: [(); 3].map(|()| 0.25 + 0.7 * random.f32()),
            depth: 0.55 + 0.35 * random.f32(),
            id,
        }
    }

    fn vertex(&self, [x, y]: [f32; 2], paint: Paint) -> Vertex {
        let clip = |axis: usize, offset: f32| {
            2.0 * (self.centre[axis] + self.radius * offset) / SIZE[axis] as f32 - 1.0
        };
        let [red, green, blue] = self.color;
        Vertex {
            position: [clip(0, x), clip(1, y), self.depth + 0.02 * x, 1.0],
            color: [red, green, blue, 1.0],
            surface: [x, y, paint as u32 as f32, self.id as f32],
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
                geometry.lines.extend(
                    [middle, from, from, to].map(|corner| self.vertex(corner, Paint::Flat)),
                );
            } else {
                geometry
                    .triangles
                    .extend([middle, from, to].map(|corner| self.vertex(corner, kind.paint)));
            }
        }
    }
}

impl Scene {
    pub fn file_name(self, regression: Option<Regression>) -> String {
        let suffix = regression.map(|regression| format!("-{regression:?}")).unwrap_or_default();
        format!("{:?}-{}-{}{suffix}.raw", self.target, self.kind.name, self.seed)
    }

    /// A floor in perspective and a dozen objects, the last of which suffers the regression.
    pub fn geometry(self, regression: Option<Regression>) -> Geometry {
        let (mut random, mut geometry) = (Rng::with_seed(self.seed), Geometry::default());
        let (far, tilt) = (3.0 + 5.0 * random.f32(), 0.3 * random.f32());
        let floor = |[x, y]: [f32; 2]| Vertex {
            position: [2.0 * x, y * 0.6 * far - 1.0 + tilt * x, 0.5, 1.0 + y * (far - 1.0)],
            color: [0.35, 0.3, 0.25, 1.0],
            surface: [2.0 * x, 4.0 * y, self.kind.paint as u32 as f32, 1.0],
        };
        let corners = [[-1.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0]];
        geometry.triangles.extend([0, 1, 2, 0, 2, 3].map(|corner| floor(corners[corner])));

        let mut objects: Vec<_> = (2..14).map(|id| Object::random(&mut random, id)).collect();
        match (regression, &mut objects[11]) {
            (Some(Regression::Missing), last) => last.corners = 0,
            (Some(Regression::Moved), last) => last.centre[0] += 3.0,
            (Some(Regression::Tinted), last) if self.target == Target::DepthStencil => {
                last.add_to(&mut geometry, self.kind)
            }
            (Some(Regression::Tinted), last) => {
                (last.color[2], last.depth, last.id) =
                    (last.color[2] * 0.8, last.depth * 0.99, last.id + 1);
            }
            (Some(Regression::Enlarged), last) => last.radius *= 1.2,
            (Some(Regression::Darker | Regression::Speck) | None, _) => {}
        }
        objects.iter().for_each(|object| object.add_to(&mut geometry, self.kind));
        if regression == Some(Regression::Speck) {
            geometry.triangles.extend(self.speck());
        }
        for vertex in geometry.triangles.iter_mut().chain(&mut geometry.lines) {
            let exposure = if self.target == Target::ColorFloat { 4.0 } else { 1.0 };
            let factor = if regression == Some(Regression::Darker) { 0.93 } else { 1.0 };
            vertex.color[..3].iter_mut().for_each(|component| *component *= exposure * factor);
            vertex.position[2] *= factor;
            vertex.surface[3] += f32::from(factor < 1.0);
        }
        geometry
    }

    /// Two triangles that cover 2x2 pixels.
    fn speck(self) -> [Vertex; 6] {
        let mut random = Rng::with_seed(!self.seed);
        let centre = SIZE.map(|length| random.u32(1..length) as f32);
        let speck = Object {
            centre,
            radius: 1.0,
            corners: 4,
            turn: 0.0,
            color: [1.0; 3],
            depth: 0.97,
            id: 99,
        };
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
        [0, 1, 2, 0, 2, 3].map(|corner| speck.vertex(corners[corner], Paint::Flat))
    }
}
