// SPDX-License-Identifier: GPL-2.0

//! The plain lock: [`calls`] are inline and go on to [`slow`], and both work on an [`object`].

mod calls;
pub(crate) mod object;
pub(crate) mod slow;
