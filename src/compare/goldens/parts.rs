//! The parts of a texture that each have a golden file: its levels, layers and aspects.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use crate::Raster;

/// One 2D image of a texture.
pub(super) struct Part {
    pub name: PartName,
    pub raster: Raster,
}

/// Which part it is, among those that are checked. The default is the first.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct PartName {
    level: u32,
    layer: u32,
    /// Whether it is the stencil that goes with a depth.
    pub is_stencil: bool,
}

impl Part {
    /// The parts to check, of which there is at least one. It also names those that would come next,
    /// which must have no file: otherwise the texture has lost them.
    ///
    /// A test that has its own read has picked its aspect and level, and one that has an area its
    /// level.
    pub fn all(source: &Raster, has_read: bool, has_area: bool) -> (Vec<Self>, Vec<PartName>) {
        let [all_levels, all_layers] = source.is_whole();
        let all_levels = all_levels && all_layers && !has_read && !has_area;
        let has_stencil = !has_read && source.format().has_depth_aspect() && source.has_stencil();
        let levels = match all_levels {
            true => (0..source.levels()).map(|level| source.with_both_at_level(level)).collect(),
            false => vec![source.clone()],
        };
        let mut parts = Vec::new();
        for (level, raster) in (0..).zip(&levels) {
            let layers = if all_layers && raster.layers().len() > 1 {
                raster.layers().collect()
            } else {
                vec![raster.clone()]
            };
            for (layer, raster) in (0..).zip(layers) {
                let aspects =
                    [false, true].into_iter().filter(|&is_stencil| has_stencil || !is_stencil);
                parts.extend(aspects.map(|is_stencil| Self {
                    name: PartName { level, layer, is_stencil },
                    raster: raster.clone(),
                }));
            }
        }
        let first = PartName::default();
        let absent = [
            all_levels.then_some(PartName { level: source.levels(), ..first }),
            all_layers.then_some(PartName { layer: source.layers().len().max(1) as u32, ..first }),
            (!has_read && !has_stencil).then_some(PartName { is_stencil: true, ..first }),
        ];
        (parts, absent.into_iter().flatten().collect())
    }
}

impl PartName {
    /// The first part has the golden's own name, and the others such names as
    /// `frame@level1-layer2.png`.
    pub fn file_of(self, golden: &Path) -> PathBuf {
        if self == Self::default() {
            return golden.into();
        }
        let mut name = golden.file_stem().unwrap_or_default().to_owned();
        name.push(format!("@{}", self.words().join("-").replace(' ', "")));
        golden.extension().inspect(|extension| name.extend([".".as_ref(), *extension]));
        golden.with_file_name(name)
    }

    fn words(self) -> Vec<String> {
        let numbered = [("level", self.level), ("layer", self.layer)]
            .into_iter()
            .filter(|(_, number)| *number > 0);
        numbered
            .map(|(word, number)| format!("{word} {number}"))
            .chain(self.is_stencil.then(|| "stencil".into()))
            .collect()
    }
}

impl fmt::Display for PartName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self == Self::default() {
            true => f.write_str("the first part"),
            false => f.write_str(&self.words().join(", ")),
        }
    }
}
