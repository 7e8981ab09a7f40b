// SPDX-License-Identifier: GPL-2.0

//! How far from 1 a ratio may be and still be a tie.
//!
//! A margin is what the ratio varies by from run to run on an idle host. It is fixed, and not taken
//! from a run's own spread, so that a noisy run cannot pass a loss as a tie.

/// For a load on one of the host's CPUs, and for the mean of many loads.
pub const ONE_CPU: f64 = 0.02;
/// For a load on two, which depends on where the host puts them.
pub const TWO_CPUS: f64 = 0.05;
/// For a load under parallel emulation, which depends on the host's scheduler.
pub const EMULATED: f64 = 0.15;

/// What to call a `ratio` of our throughput to the peer's.
pub fn of_throughput(ratio: f64, noise: f64) -> &'static str {
    verdict(ratio - 1.0, noise)
}

/// What to call a `ratio` of our cost to the peer's.
pub fn of_cost(ratio: f64, noise: f64) -> &'static str {
    verdict(1.0 - ratio, noise)
}

fn verdict(lead: f64, noise: f64) -> &'static str {
    match lead {
        _ if lead > noise => "win",
        _ if lead >= -noise => "tie",
        _ => "loss",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_cuts_both_ways() {
        let ratios = [0.9, 0.97, 1.03, 1.1];
        let of = |judge: fn(f64, f64) -> &'static str| ratios.map(|it| judge(it, 0.05));
        assert_eq!(of(of_cost), ["win", "tie", "tie", "loss"]);
        assert_eq!(of(of_throughput), ["loss", "tie", "tie", "win"]);
    }
}
