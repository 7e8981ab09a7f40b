// SPDX-License-Identifier: GPL-2.0

//! Reads what other programs print.

pub mod fields;
pub mod irqsoff;
pub mod results;
