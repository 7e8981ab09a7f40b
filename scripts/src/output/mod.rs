// SPDX-License-Identifier: GPL-2.0

//! Presents results: as text and tables for the terminal, and as charts and figures in `out/`.

pub mod figures;
pub mod plot;
pub mod sample;
pub mod table;
pub mod text;
