// SPDX-License-Identifier: GPL-2.0

//! The suites of `make test` and `make test-all`.

mod host;
mod judging;
mod user_module;

use crate::runner::Suite;
use crate::runner::Tier::Quick;

/// Every suite, in the order in which they run: cheap ones first.
pub const SUITES: &[Suite] = &[
    Suite::new("tool", Quick, host::tool),
    Suite::new("model", Quick, host::model),
    Suite::new("judging", Quick, judging::run),
    Suite::new("run", Quick, user_module::run),
];
