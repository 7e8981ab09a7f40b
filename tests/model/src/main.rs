// SPDX-License-Identifier: GPL-2.0

//! Model-checks psrwlock. `Documentation/proof.rst` says what that shows.
//!
//! The files that ship are compiled as they are. [`standin`] plays the kernel for them, on a
//! [`machine`] whose every choice an [`engine`] makes. [`rwlock`] runs casts of readers and writers
//! there and judges them, and [`checks`] says which casts.

extern crate self as kernel;

// The model has no use for the parts of these that serve the typed interface.
#[allow(dead_code)]
#[path = "../../../rust/algorithm/mod.rs"]
mod algorithm;
#[allow(dead_code)]
#[path = "../../../rust/backend"]
mod backend {
    pub(crate) mod contract;
    mod debug;
    pub(crate) mod percpu;
    pub(crate) mod plain;

    pub(crate) use {percpu::object::UntypedPercpuLock, plain::object::UntypedLock};
}
#[path = "../../../rust/ffi/mod.rs"]
mod c_entry_points;

#[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
mod bindings {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

mod checks;
mod engine;
mod machine;
mod qrcu;
mod runner;
mod rwlock;
mod standin;

use standin::{error, ffi, linux, prelude, types};

fn main() -> std::process::ExitCode {
    runner::main(checks::CHECKS)
}
