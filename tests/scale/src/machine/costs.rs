// SPDX-License-Identifier: GPL-2.0

//! What things cost.

/// A time or a duration, in picoseconds.
pub type Time = u64;

/// A nanosecond.
pub const NS: Time = 1_000;

/// The prices of one machine. The defaults are fitted to `rwlock_t`'s throughput on two CPUs of an
/// AMD EPYC, except for `rust_access`, which is an estimate.
#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Costs, in nanoseconds")]
pub struct Costs {
    /// Fetching a line, which serves no other miss meanwhile
    #[arg(long, value_parser = parse, default_value = "25")]
    pub miss: Time,
    /// The end of a miss, during which the line's last holders have lost it already
    #[arg(long, value_parser = parse, default_value = "10")]
    pub flight: Time,
    /// The most that chance adds to a miss
    #[arg(long, value_parser = parse, default_value = "8")]
    pub jitter: Time,
    /// A load or a store that hits, with the plain instructions around it
    #[arg(long, value_parser = parse, default_value = "1")]
    pub plain: Time,
    /// The same for a read-modify-write
    #[arg(long, value_parser = parse, default_value = "3")]
    pub atomic: Time,
    /// cpu_relax()
    #[arg(long, value_parser = parse, default_value = "28")]
    pub relax: Time,
    /// Entering and leaving a slow path
    #[arg(long, value_parser = parse, default_value = "10")]
    pub slow_path: Time,
    /// What each access of a Rust slow path costs on top, in instructions around it
    #[arg(long, value_parser = parse, default_value = "1")]
    pub rust_access: Time,
    /// A call that changes or reads the state of the CPU, such as preempt_disable()
    #[arg(long, value_parser = parse, default_value = "1")]
    pub helper: Time,
    /// Reading the clock
    #[arg(long, value_parser = parse, default_value = "15")]
    pub clock: Time,
    /// The benchmark's loop, for each section
    #[arg(long, value_parser = parse, default_value = "1")]
    pub section: Time,
}

fn parse(text: &str) -> Result<Time, &'static str> {
    let ns = text.parse().ok().filter(|ns| (0.1..=1e4).contains(ns));
    let ns: f64 = ns.ok_or("a cost is from 0.1 to 10000 ns")?;
    Ok((ns * NS as f64) as Time)
}
