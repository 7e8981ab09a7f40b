// SPDX-License-Identifier: GPL-2.0

//! The entry points that only C calls.

mod lock;
mod percpu;
