// SPDX-License-Identifier: GPL-2.0

//! The commands behind the Makefile's targets.

pub mod demo;
pub mod docs;
pub mod lint;
pub mod mutants;
pub mod report;
pub mod run;
pub mod scale;
pub mod tasklist;
pub mod torture;
