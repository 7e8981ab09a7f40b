// SPDX-License-Identifier: GPL-2.0

//! The machine that the tool runs on: its files, its processes and its CPUs.

pub mod cache;
pub mod caller;
pub mod cpus;
pub mod files;
pub mod step;
pub mod sync;
pub mod workspace;
