//! What the stages that run side by side have in common.

use std::thread::{Builder, Scope, ScopedJoinHandle};

use crate::error::{Error, Result};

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
