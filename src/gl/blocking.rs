//! The calls that may have to wait for the device.
//!
//! Each is written once, as an `async fn` that waits as its context's [`Waiting`] says. An
//! application's context blocks, so the public method runs the future to its end at once. In a
//! browser, which cannot block, the case runner awaits the same function.
//!
//! [`Waiting`]: crate::engine::Waiting

/// Declares the public method for each such function. It also keeps the error for `glGetError`.
macro_rules! blocking {
    ($(
        $(#[$doc:meta])*
        $name:ident => $body:ident $(<$life:lifetime>)? ($($argument:ident: $kind:ty),* $(,)?);
    )*) => {$(
        $(#[$doc])*
        pub fn $name $(<$life>)? (&mut self, $($argument: $kind),*) -> Result<()> {
            let result = pollster::block_on(self.$body($($argument),*));
            self.announce_packing();
            self.flag(result)
        }
    )*};
}
