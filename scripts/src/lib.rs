// SPDX-License-Identifier: GPL-2.0

//! The host tool behind psrwlock's Makefile.
//!
//! A [`toolchain`] builds a [`kernel`] of some [`flavour`], and [`modules`] for it. A [`guest`]
//! boots them. The [`commands`] and the test [`suites`] are written in those terms.

#![warn(missing_docs)]

pub mod arch;
pub mod bench;
pub mod cache;
pub mod caller;
pub mod cargo;
pub mod commands;
pub mod cross_call;
pub mod external;
pub mod figures;
pub mod files;
pub mod flavour;
pub mod guest;
pub mod irqsoff;
pub mod kconfig;
pub mod kernel;
pub mod loads;
pub mod modules;
pub mod own_source;
pub mod own_tree;
pub mod plot;
pub mod report;
pub mod results;
pub mod runner;
pub mod source;
pub mod step;
pub mod suites;
pub mod sync;
pub mod tasklist;
pub mod toolchain;
pub mod workspace;
