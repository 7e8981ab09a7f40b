// SPDX-License-Identifier: GPL-2.0

//! The host tool behind psrwlock's Makefile. Each folder has one job.
//!
//! On the [`host`], a [`toolchain`] builds a [`kernel`] and [`modules`] for it, and a [`guest`]
//! boots them. What they print is read by [`parse`], or by [`report`] if it is the log of
//! `test_psrwlock.ko`, and [`output`] presents it.
//!
//! The [`commands`] are written in those terms, and so are the test [`suites`], which [`testing`]
//! runs.

#![warn(missing_docs)]

// The files in commands/ and suites/, as build.rs found them.
include!(concat!(env!("OUT_DIR"), "/folders.rs"));

pub mod cargo;
pub mod commands;
pub mod guest;
pub mod host;
pub mod kernel;
pub mod modules;
pub mod output;
pub mod parse;
pub mod report;
pub mod suites;
pub mod testing;
pub mod toolchain;
