//! The texture objects, their levels and their bindings.

use std::collections::{BTreeMap, HashMap};

use crate::{Error, Extent, InternalFormat, Result, Texture, gl, pixel::Enum};

/// The targets and their binding queries, by number of dimensions less one.
pub const TARGETS: [(Enum, Enum); 4] = [
    (gl::TEXTURE_1D, gl::TEXTURE_BINDING_1D),
    (gl::TEXTURE_2D, gl::TEXTURE_BINDING_2D),
    (gl::TEXTURE_3D, gl::TEXTURE_BINDING_3D),
    (gl::TEXTURE_4D_SGIS, gl::TEXTURE_4D_BINDING_SGIS),
];

pub const PROXIES: [Enum; 4] =
    [gl::PROXY_TEXTURE_1D, gl::PROXY_TEXTURE_2D, gl::PROXY_TEXTURE_3D, gl::PROXY_TEXTURE_4D_SGIS];

/// The target that `target` is the proxy of, if it is one.
pub fn behind_proxy(target: Enum) -> Option<Enum> {
    PROXIES.iter().position(|proxy| *proxy == target).map(|at| TARGETS[at].0)
}

/// What a level, or its proxy, was defined as.
#[derive(Clone, Copy)]
pub struct Definition {
    pub internal: InternalFormat,
    pub extent: Extent,
    pub border: u32,
}

/// One level of the texture that is bound to a target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Slot {
    pub dimensions: usize,
    pub level: u32,
}

#[derive(Clone)]
pub struct Level {
    /// Border texels are part of it.
    pub texture: Texture,
    pub internal: InternalFormat,
    pub border: u32,
}

#[derive(Default)]
pub struct Textures {
    pub bound: [u32; 4],
    pub enabled: [bool; 4],
    /// The levels of each texture. The key is the number of dimensions and the name, since each target
    /// has its own texture 0.
    pub objects: HashMap<(usize, u32), BTreeMap<u32, Level>>,
    /// What has been defined through the proxy targets. A level that would not fit has no entry.
    pub proxies: HashMap<Slot, Definition>,
}

pub fn dimensions_of(target: Enum) -> Result<usize> {
    let found = TARGETS.iter().position(|(name, _)| *name == target);
    found.map(|at| at + 1).ok_or(target.refused("texture target"))
}

impl Textures {
    pub fn switch(&mut self, target: Enum) -> Option<&mut bool> {
        Some(&mut self.enabled[dimensions_of(target).ok()? - 1])
    }

    pub fn get(&self, name: Enum) -> Option<f64> {
        Some(self.bound[TARGETS.iter().position(|(_, query)| *query == name)?].into())
    }

    pub fn levels(&mut self, dimensions: usize) -> &mut BTreeMap<u32, Level> {
        self.objects.entry((dimensions, self.bound[dimensions - 1])).or_default()
    }

    pub fn level(&mut self, slot: Slot) -> Option<Level> {
        self.levels(slot.dimensions).get(&slot.level).cloned()
    }

    pub fn define(&mut self, slot: Slot, level: Level) {
        self.levels(slot.dimensions).insert(slot.level, level);
    }

    pub fn check_room(&self, sizes: &[u32], limit: u64) -> Result<()> {
        let texels =
            |sizes: &[u32]| sizes.iter().fold(1_u64, |all, &size| all.saturating_mul(size.into()));
        let levels = self.objects.values().flat_map(BTreeMap::values);
        let held: u64 = levels.map(|level| texels(level.texture.extent.sizes())).sum();
        Error::check_limit(
            "the number of texels in all textures",
            held.saturating_add(texels(sizes)),
            limit,
        )
    }
}
