//! Display lists. A compiled call is a closure over its arguments. As in GL, an image is unpacked
//! under the store modes that were set when the list was compiled, and goes through the transfer
//! modes that are set when it runs.

use std::sync::Arc;

use super::{
    Context, Enum,
    state::{
        arguments::unsigned,
        lists::{Command, MAX_NESTING, OpenList, Running},
    },
};
use crate::{Error, Result, gl};

/// A list that calls itself twice would take 2^64 calls to reach that depth everywhere.
const MAX_NESTED_CALLS: u64 = 100_000;

impl Context {
    blocking! {
        /// `glCallList`. As in GL, a call that fails does not stop the list; the first error is
        /// returned at the end.
        ///
        /// Lists nest 64 deep, and deeper calls are ignored. One call may lead to 100,000 others,
        /// and is then cut short with OUT_OF_MEMORY.
        #[doc(alias = "glCallList")]
        call_list => call_list_async(name: u32);
    }

    /// Runs or compiles a call that is not allowed between `glBegin` and `glEnd`.
    pub(super) fn command(
        &mut self,
        body: impl Fn(&mut Self) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        self.listed(move |gl| gl.check_outside_begin().and_then(|()| body(gl)))
    }

    /// Runs or compiles a call. A compiled one reports its errors when it runs.
    pub(super) fn listed(
        &mut self,
        body: impl Fn(&mut Self) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        let body = Arc::new(body);
        let result =
            if self.lists.compile(Command::Immediate(body.clone())) { body(self) } else { Ok(()) };
        self.flag(result)
    }

    /// [`Self::command`] for a call that may wait for the device.
    pub(super) async fn waiting_command(
        &mut self,
        body: impl Fn(&mut Self) -> Running<'_> + Send + Sync + 'static,
    ) -> Result<()> {
        self.waiting_listed(move |gl| match gl.check_outside_begin() {
            Ok(()) => body(gl),
            refusal => Box::pin(std::future::ready(refusal)),
        })
        .await
    }

    async fn waiting_listed(
        &mut self,
        body: impl Fn(&mut Self) -> Running<'_> + Send + Sync + 'static,
    ) -> Result<()> {
        let body = Arc::new(body);
        if self.lists.compile(Command::Waiting(body.clone())) { body(self).await } else { Ok(()) }
    }

    /// `glNewList`.
    #[doc(alias = "glNewList")]
    pub fn new_list(&mut self, name: u32, mode: Enum) -> Result<()> {
        self.call(|gl| {
            if name == 0 {
                return Err(Error::value("list name", name, "1 or more"));
            } else if mode != gl::COMPILE && mode != gl::COMPILE_AND_EXECUTE {
                return Err(mode.refused("list mode"));
            } else if gl.lists.is_compiling() {
                return Err(Error::InvalidState("glNewList came before the last list's glEndList"));
            }
            gl.lists.open = Some(OpenList { name, mode, commands: Vec::new() });
            Ok(())
        })
    }

    /// `glEndList`.
    #[doc(alias = "glEndList")]
    pub fn end_list(&mut self) -> Result<()> {
        self.call(|gl| {
            let open = gl
                .lists
                .open
                .take()
                .ok_or(Error::InvalidState("glEndList came with no glNewList"))?;
            gl.lists.defined.insert(open.name, open.commands.into());
            Ok(())
        })
    }

    pub(crate) async fn call_list_async(&mut self, name: u32) -> Result<()> {
        self.waiting_listed(move |gl| Box::pin(gl.run_list(name))).await
    }

    async fn run_list(&mut self, name: u32) -> Result<()> {
        let lists = &mut self.lists;
        lists.nested_calls = if lists.depth == 0 { 0 } else { lists.nested_calls + 1 };
        Error::check_limit(
            "the number of nested list calls",
            lists.nested_calls,
            MAX_NESTED_CALLS,
        )?;
        let Some(commands) =
            lists.defined.get(&name).filter(|_| lists.depth < MAX_NESTING).cloned()
        else {
            return Ok(());
        };
        lists.depth += 1;
        let mut first_error = Ok(());
        for command in commands.iter() {
            let result = match command {
                Command::Immediate(body) => body(self),
                Command::Waiting(body) => body(self).await,
            };
            first_error = first_error.and(result);
        }
        self.lists.depth -= 1;
        first_error
    }

    /// `glGenLists`: the first of `count` new, empty lists with consecutive names; 0 if `count` is.
    #[doc(alias = "glGenLists")]
    pub fn gen_lists(&mut self, count: i32) -> Result<u32> {
        self.call(|gl| {
            let count = unsigned("number of lists", count)?;
            Error::check_limit("the number of lists", count.into(), 1 << 16)?;
            let mut first = 1_u32;
            for &used in gl.lists.defined.keys() {
                if used - first >= count {
                    break;
                }
                first = used.saturating_add(1);
            }
            let Some(end) = first.checked_add(count).filter(|_| count > 0) else { return Ok(0) };
            gl.lists.defined.extend((first..end).map(|name| (name, Arc::from([]))));
            Ok(first)
        })
    }

    /// `glDeleteLists`.
    #[doc(alias = "glDeleteLists")]
    pub fn delete_lists(&mut self, first: u32, count: i32) -> Result<()> {
        self.call(|gl| {
            let count = unsigned("number of lists", count)?;
            gl.lists.defined.retain(|name, _| name.checked_sub(first).is_none_or(|n| n >= count));
            Ok(())
        })
    }

    /// `glIsList`.
    #[doc(alias = "glIsList")]
    pub fn is_list(&mut self, name: u32) -> Result<bool> {
        self.call(|gl| Ok(gl.lists.defined.contains_key(&name)))
    }
}
