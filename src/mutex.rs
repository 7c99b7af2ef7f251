//! Takes a lock, whatever became of its last holder.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic of the last holder goes on when its thread is joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
