//! What the stages that run side by side have in common.

use std::thread::{Builder, Scope, ScopedJoinHandle};

use crate::error::{Error, Result};

/// Does a little more of a pass, and returns whether any is left.
pub type Advance<'a> = &'a mut (dyn FnMut() -> Result<bool> + Send);
/// Calls that until none is, on whichever threads it likes.
pub type Drive<'a> = &'a (dyn Fn(Advance) -> Result<()> + Sync);

pub fn on_this_thread(advance: Advance) -> Result<()> {
    while advance()? {}
    Ok(())
}

pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().spawn_scoped(scope, work).map_err(|error| Error::io("start a thread", &error))
}

pub fn join<T>(thread: ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A later thread stops only on a refusal, which is given in place of this one.
pub fn stopped() -> Error {
    Error::new("the correction has stopped", "run gcomp again")
}
