// SPDX-License-Identifier: GPL-2.0

//! Maps that cannot be.

#![allow(dead_code)]

use psrwlock::{map, Context::*};

const RIGHT: u32 = map(Softirq, &[Softirq, Hardirq]);
const UNREAD: u32 = map(Preemptible, &[]); //~ it has no reader context
const LOW: u32 = map(Softirq, &[NonPreemptible, Hardirq]); //~ below the writer context
