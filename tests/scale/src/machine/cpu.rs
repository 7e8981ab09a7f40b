// SPDX-License-Identifier: GPL-2.0

//! What a program can ask of the CPU that it runs on.

use std::ops::RangeInclusive;

use super::{suspend, wait_until, with, Costs, Machine, Time, LINE_BYTES};

/// A kind of access, as x86 makes it.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// A load whose value the next instructions need.
    Load,
    /// A load whose value they do not need, so that plain work overlaps its miss.
    Glance,
    /// A store of any width. It is buffered, so plain work overlaps its miss too.
    Store,
    /// A locked instruction. A `cmpxchg` that fails takes the line like any other.
    Rmw,
}

impl Access {
    fn writes(self) -> bool {
        matches!(self, Self::Store | Self::Rmw)
    }

    fn stalls(self) -> bool {
        matches!(self, Self::Load | Self::Rmw)
    }
}

/// Returns at the moment when an access to `word` takes effect. The caller then makes it.
pub fn access<T>(word: *const T, kind: Access) {
    let line = word.addr() / LINE_BYTES;
    let start = catch_up();
    let miss = with(|machine| machine.begin_access(line, kind, start));
    if let Some(handover) = miss {
        wait_until(handover);
        with(|machine| machine.hand_over(line, kind, handover));
    }
}

impl Machine {
    /// Charges for an access. If it misses, returns when the line changes hands.
    fn begin_access(&mut self, line: usize, kind: Access, start: Time) -> Option<Time> {
        let (costs, cpu) = (&self.costs, &mut self.cpus[self.running]);
        let line = self.lines.entry(line).or_default();
        let arrival = (!line.hits(self.running, kind.writes()))
            .then(|| line.queue_miss(start, costs.miss + self.random.u64(..=costs.jitter)));

        let cost = match kind {
            Access::Rmw => costs.atomic,
            _ => costs.plain,
        };
        cpu.drained = arrival.unwrap_or(start) + cost;
        // One access is buffered at a time, so this one has waited for the last.
        cpu.clock = if kind.stalls() { cpu.drained } else { start };
        cpu.spin.polled = true;
        cpu.spin.stirred |= arrival.is_some() || kind.writes();
        arrival.map(|arrival| arrival - costs.flight.min(costs.miss))
    }

    fn hand_over(&mut self, line: usize, kind: Access, now: Time) {
        let line = self.lines.entry(line).or_default();
        if !kind.writes() {
            return line.share(self.running);
        }
        let poll = self.costs.relax + self.costs.plain;
        line.seize(self.running, |id| {
            let loser = &mut self.cpus[id];
            loser.spin.stirred = true;
            if std::mem::take(&mut loser.dozing) {
                // It notices at the first of the polls that it would have made.
                loser.clock += now.saturating_sub(loser.clock).next_multiple_of(poll);
                loser.due = Some(loser.clock);
                self.agenda.push(loser.clock, id);
            }
        });
    }
}

/// Waits for this CPU's buffered access and for the CPUs that are behind it, and returns the time.
pub fn catch_up() -> Time {
    let time = with(|machine| machine.cpu().clock.max(machine.cpu().drained));
    wait_until(time);
    time
}

/// Spends `time` on instructions that touch nothing shared.
pub fn work(time: Time) {
    with(|machine| machine.cpu().clock += time);
}

/// The same, for one of the machine's costs.
pub fn charge(cost: impl FnOnce(&Costs) -> Time) {
    work(with(|machine| cost(&machine.costs)));
}

/// Runs a slow path that is written in Rust. The kernel's fast paths are inline C.
pub fn rust_slow_path<R>(path: impl FnOnce() -> R) -> R {
    charge(|costs| costs.slow_path);
    with(|machine| machine.cpu().in_rust_slow_path = true);
    let result = path();
    with(|machine| machine.cpu().in_rust_slow_path = false);
    result
}

/// [`access`], from the algorithm's files.
pub fn rust_access<T>(word: *const T, kind: Access) {
    if with(|machine| machine.cpu().in_rust_slow_path) {
        charge(|costs| costs.rust_access);
    }
    access(word, kind);
}

/// `cpu_relax()`, in a loop of which nothing is known.
pub fn relax() {
    charge(|costs| costs.relax);
    let now = time();
    if let Some(length) = with(|machine| machine.cpu().spin.pause(now)) {
        doze(Some(now + length));
    }
}

/// So many calls of `cpu_relax()` with no poll between them. A loop that has those does not doze,
/// since it would then notice a change sooner than it can.
pub fn delay(pauses: u32) {
    charge(|costs| u64::from(pauses) * costs.relax);
    with(|machine| machine.cpu().spin.stirred |= pauses != 0);
}

/// `cpu_relax()`, after a poll in a loop that only a change to memory can end.
pub fn await_change() {
    charge(|costs| costs.relax);
    if !with(|machine| std::mem::take(&mut machine.cpu().spin).stirred) {
        doze(None);
    }
}

fn doze(until: Option<Time>) {
    with(|machine| machine.cpu().dozing = true);
    suspend(until);
    with(|machine| {
        let cpu = machine.cpu();
        if std::mem::take(&mut cpu.dozing) {
            cpu.clock = until.expect("nothing else ends the doze");
        }
    });
}

/// The time, for an observer: asking is free.
pub fn time() -> Time {
    with(|machine| machine.cpu().clock)
}

/// The time, for the program.
pub fn read_clock() -> Time {
    charge(|costs| costs.clock);
    with(|machine| machine.cpu().spin.read_clock = true);
    time()
}

/// Keeps other threads off this CPU. There are none, so this only counts and costs.
pub fn preempt_disable() {
    charge(|costs| costs.helper);
    with(|machine| machine.cpu().preempt_count += 1);
}

/// Undoes [`preempt_disable`].
pub fn preempt_enable() {
    charge(|costs| costs.helper);
    with(|machine| machine.cpu().preempt_count -= 1);
}

/// The calls of [`preempt_disable`] that have not been undone.
pub fn preempt_count() -> u32 {
    with(|machine| machine.cpu().preempt_count)
}

/// This CPU's number.
pub fn id() -> usize {
    with(|machine| machine.running)
}

/// How many CPUs the machine has.
pub fn count() -> usize {
    with(|machine| machine.cpus.len())
}

/// The line that holds the per-CPU data of CPU `id`. It starts as zeroes, and lasts for the run.
pub fn line_of(id: usize) -> *mut u8 {
    with(|machine| machine.cpu_lines[id].0.as_ptr().cast())
}

/// A number that the run's seed decides.
pub fn random(range: RangeInclusive<u64>) -> u64 {
    with(|machine| machine.random.u64(range))
}
