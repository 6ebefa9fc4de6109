//! Working memory that grows with what the user asks for is claimed here before it is allocated,
//! because a failed allocation would abort the process.
//!
//! A refusal unwinds with an [`Error`] as its payload, for the caller of the kernel to catch. That
//! keeps a `Result` out of every operation on a graph, and runs no panic hook.

use std::cell::OnceCell;
use std::panic::resume_unwind;
use std::sync::Arc;

use crate::{Control, Error};

/// The caller keeps a reserve that covers smaller allocations.
pub(crate) const SMALL: usize = 1 << 20;

/// Says whether so many more bytes fit.
type Gauge = fn(usize) -> bool;

thread_local! {
    static WATCH: OnceCell<(Arc<Control>, Gauge)> = const { OnceCell::new() };
}

/// From now on this thread asks `fits` before it takes much memory, and stops there if `control`
/// is cancelled.
pub fn watch_memory(control: Arc<Control>, fits: Gauge) {
    WATCH.with(|watch| drop(watch.set((control, fits))));
}

fn give_up(error: Error) -> ! {
    resume_unwind(Box::new(error))
}

pub(crate) fn claim(bytes: usize) {
    if bytes >= SMALL
        && let Some((control, fits)) = WATCH.with(|watch| watch.get().cloned())
    {
        control.check().unwrap_or_else(|error| give_up(error));
        if !fits(bytes) {
            give_up(Error::NoRoom { bytes });
        }
    }
}

/// Like `Vec::reserve`.
#[inline]
pub(crate) fn reserve<T>(values: &mut Vec<T>, additional: usize) {
    if additional > values.capacity() - values.len() {
        grow(values, additional.max(values.len()));
    }
}

#[cold]
fn grow<T>(values: &mut Vec<T>, additional: usize) {
    let bytes = additional.saturating_mul(size_of::<T>());
    claim(bytes);
    // Another thread may have been granted the same room.
    if values.try_reserve_exact(additional).is_err() {
        give_up(Error::NoRoom { bytes });
    }
}

/// Like `Vec::resize`.
#[inline]
pub(crate) fn resize<T: Clone>(values: &mut Vec<T>, length: usize, value: T) {
    reserve(values, length.saturating_sub(values.len()));
    values.resize(length, value);
}

/// Like `vec![value; length]`.
pub(crate) fn filled<T: Clone>(value: T, length: usize) -> Vec<T> {
    let mut values = Vec::new();
    resize(&mut values, length, value);
    values
}
