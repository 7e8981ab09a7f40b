// SPDX-License-Identifier: GPL-2.0

//! The locks without their maps or data, and the calls on them.
//!
//! [`contract`] says what the typed interface needs of one. On most kernels `plain` and `percpu`
//! provide that with the algorithm. On `PREEMPT_RT`, `rt` does with the kernel's own locks.

pub(crate) mod contract;
mod debug;
#[cfg(not(CONFIG_PREEMPT_RT))]
mod percpu;
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) mod plain;
pub(crate) mod qrcu;
#[cfg(CONFIG_PREEMPT_RT)]
mod rt;

#[cfg(CONFIG_PREEMPT_RT)]
pub(crate) use rt::{UntypedLock, UntypedPercpuLock};
#[cfg(not(CONFIG_PREEMPT_RT))]
pub(crate) use {percpu::object::UntypedPercpuLock, plain::object::UntypedLock};
