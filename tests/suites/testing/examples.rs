// SPDX-License-Identifier: GPL-2.0

//! The examples of the manual.

use anyhow::{ensure, Result};

/// An example.
pub struct Example {
    /// What it is written in.
    pub language: &'static str,
    /// The name of its module.
    pub module: &'static str,
}

/// The one in C.
pub const C: Example = Example {
    language: "c",
    module: "shares",
};
/// The one in Rust.
pub const RUST: Example = Example {
    language: "rust",
    module: "rust_shares",
};

impl Example {
    /// Where it is in the checkout.
    pub fn folder(&self) -> String {
        format!("Documentation/examples/{}", self.language)
    }

    /// Requires that it has left its signs of life in `log`.
    pub fn worked(&self, log: &str) -> Result<()> {
        let module = self.module;
        let said = |text: &str| log.contains(&format!(" {module}: {text}"));
        ensure!(
            said("copied shares that add up to 100%")
                && said("the last queue earned")
                && !said("the last queue earned 0"),
            "{module} should have scanned its table, and read it from its timer:\n{log}"
        );
        Ok(())
    }
}
