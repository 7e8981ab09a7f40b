// SPDX-License-Identifier: GPL-2.0

//! The hooks of the kernel's debugging options.

use crate::algorithm::map::Context;
use crate::bindings as c;

/// Calls a hook of `c_shim/lockdep.c` on a lock, if there is lockdep. Otherwise it yields zero.
macro_rules! lockdep {
    ($hook:ident($lock:expr $(, $arg:expr)*)) => {{
        #[cfg(CONFIG_DEBUG_LOCK_ALLOC)]
        // SAFETY: The hooks need only an initialised lock. Misuse makes them print a report.
        let result = unsafe { $crate::bindings::$hook($lock.as_ptr() $(, $arg)*) };
        #[cfg(not(CONFIG_DEBUG_LOCK_ALLOC))]
        let result = {
            $(let _ = $arg;)*
            0u64
        };
        result
    }};
}
pub(crate) use lockdep;

/// In place of the outer lock of a `_nest_lock` call, which only C has.
pub(crate) const NO_NEST: *mut c::lockdep_map = core::ptr::null_mut();

#[inline(always)]
pub(crate) fn might_sleep() {
    if cfg!(CONFIG_DEBUG_ATOMIC_SLEEP) {
        // SAFETY: This may be called in any context; it complains about the wrong ones.
        unsafe { c::__psrw_helper_might_sleep() }
    }
}

#[inline(always)]
pub(crate) fn context_bits(ctx: Option<Context>) -> u32 {
    ctx.map_or(c::PSRW_PRIO_ANY, |ctx| ctx as u32)
}
