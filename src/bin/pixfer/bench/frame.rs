//! A frame is all that is transferred at once: some textures for each of some cameras.

use std::{
    collections::HashSet,
    hash::{BuildHasher, RandomState},
};

use anyhow::Result;
use pixfer::Engine;

use super::{scene::Scene, workloads::Workload};
use crate::parse::Size;

/// What a frame consists of.
#[derive(Clone, Debug, PartialEq)]
pub struct Contents {
    /// There is a workload for each texture of a camera.
    pub parts: Vec<Workload>,
    pub cameras: u32,
}

impl Contents {
    pub fn name(&self) -> String {
        self.parts.iter().map(|part| part.name()).collect::<Vec<_>>().join("+")
    }

    /// The bytes of all its textures.
    pub fn texel_bytes(&self, size: Size) -> u64 {
        let bytes =
            |part: &Workload| u64::from(part.texture().block_copy_size(None).unwrap_or(4).max(4));
        let pixels = u64::from(size.width) * u64::from(size.height) * u64::from(self.cameras);
        pixels.saturating_mul(self.parts.iter().map(bytes).sum())
    }
}

pub struct Frame {
    pub contents: Contents,
    /// The scenes of the first camera, then those of the second, and so on.
    pub scenes: Vec<Scene>,
    /// Hashes of the results of reads that have been found right. The reference is slow, and most
    /// results are the same for every camera and contender.
    right_results: HashSet<u64>,
    hasher: RandomState,
}

impl Frame {
    pub fn new(engine: &Engine, contents: &Contents, size: Size) -> Result<Self> {
        let workloads = (0..contents.cameras).flat_map(|_| &contents.parts);
        let scenes =
            workloads.map(|&workload| Scene::new(engine, workload, size.width, size.height));
        let (scenes, (right_results, hasher)) =
            (scenes.collect::<Result<_>>()?, Default::default());
        Ok(Self { contents: contents.clone(), scenes, right_results, hasher })
    }

    /// Whether several such frames can be in flight.
    pub fn can_be_recorded(&self) -> bool {
        self.scenes.iter().all(Scene::can_be_recorded)
    }

    /// The bytes in the caller's memory.
    pub fn bytes(&self) -> usize {
        self.scenes.iter().map(|scene| scene.memory.len()).sum()
    }

    /// Runs `contender`, and holds what it did against the reference.
    pub fn check<T>(
        &mut self,
        engine: &Engine,
        who: &str,
        contender: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.scenes.iter_mut().try_for_each(|scene| scene.spoil(engine))?;
        let outcome = contender(self)?;
        for scene in &self.scenes {
            let result = self.hasher.hash_one((scene.workload.name(), &scene.memory));
            if scene.is_upload() || !self.right_results.contains(&result) {
                scene.check(engine, who)?;
                self.right_results.insert(result);
            }
        }
        Ok(outcome)
    }
}
