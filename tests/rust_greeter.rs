// SPDX-License-Identifier: GPL-2.0

//! A user's Rust module, for the tests of `make run`.

use kernel::prelude::*;
use psrwlock::{new_psrwlock, Context, PsRwLock};

module! {
    type: Greeter,
    name: "rust_greeter",
    description: "Greets under a psrwlock",
    license: "GPL",
}

const MAP: u32 = psrwlock::map(Context::Preemptible, &[Context::Preemptible]);

struct Greeter;

impl kernel::Module for Greeter {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let whom: Pin<KBox<PsRwLock<&str, MAP>>> =
            KBox::pin_init(new_psrwlock!("nobody", "whom"), GFP_KERNEL)?;
        *whom.write() = "Rust";
        pr_info!("hello, {}\n", *whom.read());
        Ok(Self)
    }
}
