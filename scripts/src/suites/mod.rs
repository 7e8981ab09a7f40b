// SPDX-License-Identifier: GPL-2.0

//! The suites of `make test` and `make test-all`. Each file here lists its own in `SUITES`.
//!
//! `judging.rs` is a short example.

use crate::testing::Suite;

macro_rules! suites {
    ($($file:ident)*) => {
        $(mod $file;)*

        /// Every suite.
        pub fn all() -> Vec<Suite> {
            let mut suites = [$($file::SUITES),*].concat();
            suites.sort_by_key(Suite::turn);
            suites
        }
    };
}
with_suites!(suites);
