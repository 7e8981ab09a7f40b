// SPDX-License-Identifier: GPL-2.0

//! The host tool behind psrwlock's Makefile. Each folder has one job.
//!
//! On the [`host`], a [`toolchain`] builds a [`kernel`] and [`modules`] for it, and a [`guest`]
//! boots them. What they print is read by [`parse`], or by [`report`] if it is the log of
//! `test_psrwlock.ko`, and [`output`] presents it.
//!
//! The [`commands`] are written in those terms, and so are the suites in `tests/suites/`. There,
//! `structure.rs` has the order in which these folders may import each other.

#![warn(missing_docs)]

pub mod cargo;
pub mod commands;
pub mod guest;
pub mod host;
pub mod kernel;
pub mod modules;
pub mod output;
pub mod parse;
pub mod report;
pub mod toolchain;
