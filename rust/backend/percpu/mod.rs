// SPDX-License-Identifier: GPL-2.0

//! The per-CPU lock, in the same three parts as the [`plain`](super::plain) one that it contains.

mod calls;
pub(crate) mod object;
mod slow;
