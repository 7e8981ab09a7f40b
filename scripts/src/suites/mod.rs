// SPDX-License-Identifier: GPL-2.0

//! The suites of `make test` and `make test-all`.

mod build_errors;
mod conversion;
mod docs;
mod fast_path;
mod host;
mod install;
mod interface;
mod judging;
mod kernels;
mod kunit;
mod model;
mod preflight;
mod report;
mod scalable;
mod scale;
mod tasklist;
mod test_module;
mod torture;
mod user_module;

use crate::runner::Suite;
use crate::runner::Tier::{All, Quick};

/// Every suite, in the order in which they run: cheap ones first.
pub const SUITES: &[Suite] = &[
    Suite::new("tool", Quick, host::tool),
    Suite::new("model", Quick, model::run),
    Suite::new("mutants", All, model::mutants),
    Suite::new("scale", Quick, scale::run),
    Suite::new("build_errors", Quick, build_errors::run),
    Suite::new("fast_path", Quick, fast_path::run),
    Suite::new("judging", Quick, judging::run),
    Suite::new("kunit", Quick, kunit::scenes),
    Suite::new("lockdep", Quick, kunit::misuse),
    Suite::new("interface", Quick, interface::run),
    Suite::new("scalable", Quick, scalable::run),
    Suite::new("test_psrwlock", Quick, test_module::run),
    Suite::new("report", Quick, report::run),
    Suite::new("torture", Quick, torture::run),
    Suite::new("run", Quick, user_module::run),
    Suite::new("examples", All, install::examples),
    Suite::new("preflight", All, preflight::run),
    Suite::new("install", All, install::run),
    Suite::new("docs", All, docs::run),
    Suite::new("conversion", All, conversion::run),
    Suite::new("tasklist", All, tasklist::run),
    Suite::new("arm64", All, kernels::arm64),
    Suite::new("long_term", All, kernels::long_term),
    Suite::new("up", All, kernels::up),
    Suite::new("rt", All, kernels::rt),
    Suite::new("rt_module", All, kernels::rt_module),
];
