//! The display lists of a context. They hold calls on a `C`, so that this file need not know the context.

use std::{collections::BTreeMap, sync::Arc};

use crate::{Result, engine::Boxed, gl, pixel::Enum};

/// Calls to lists nested deeper than this are ignored, as GL says.
pub const MAX_NESTING: u32 = 64;

/// A call that is under way, and may be waiting for the device.
pub type Running<'a> = Boxed<'a, Result<()>>;

pub type ImmediateCall<C> = dyn Fn(&mut C) -> Result<()> + Send + Sync;

pub enum Command<C> {
    Immediate(Arc<ImmediateCall<C>>),
    Waiting(Arc<dyn Fn(&mut C) -> Running<'_> + Send + Sync>),
}

pub struct Lists<C> {
    pub defined: BTreeMap<u32, Arc<[Command<C>]>>,
    pub open: Option<OpenList<C>>,
    pub depth: u32,
    /// Calls to lists since the outermost one began.
    pub nested_calls: u64,
}

pub struct OpenList<C> {
    pub name: u32,
    pub mode: Enum,
    pub commands: Vec<Command<C>>,
}

impl<C> Default for Lists<C> {
    fn default() -> Self {
        Self { defined: BTreeMap::new(), open: None, depth: 0, nested_calls: 0 }
    }
}

impl<C> Lists<C> {
    pub fn is_compiling(&self) -> bool {
        self.open.is_some()
    }

    /// Adds a call to the open list, if there is one. Returns whether it is also to run now.
    pub fn compile(&mut self, command: Command<C>) -> bool {
        self.open.as_mut().is_none_or(|open| {
            open.commands.push(command);
            open.mode != gl::COMPILE
        })
    }

    pub fn get(&self, name: Enum) -> Option<f64> {
        match name {
            gl::LIST_INDEX => Some(self.open.as_ref().map_or(0, |open| open.name).into()),
            gl::LIST_MODE => Some(self.open.as_ref().map_or(gl::NONE, |open| open.mode).into()),
            _ => None,
        }
    }
}
