// SPDX-License-Identifier: GPL-2.0

//! The typed interface, which is all that other crates see.

mod calls;
pub(crate) mod guard;
pub(crate) mod lock;
pub(crate) mod non_owner;
pub(crate) mod percpu;
pub(crate) mod qrcu;
pub(crate) mod qrcu_ptr;
