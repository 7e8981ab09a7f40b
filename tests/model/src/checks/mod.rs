// SPDX-License-Identifier: GPL-2.0

//! The checks. Every cast in each is held to all of the guarantees.

mod crowds;
mod limits;
mod ordering;
mod percpu;
mod qrcu;
mod schedules;
mod spinning;
mod stops;
mod stories;
mod thrift;
mod waits;

use crate::runner::Check;

/// In the order in which they run: those that find most for their time first.
pub(crate) const CHECKS: &[Check] = &[
    ("alone", schedules::alone),
    ("stories/short-waits", stories::short_waits),
    ("stories/long-waits", stories::long_waits),
    ("stories/sleepers", stories::sleepers),
    ("stories/sleepers-gate", stories::sleepers_gate),
    ("stories/trylocks", stories::trylocks),
    ("stories/leases", stories::leases),
    ("stops/straggling-reader", stops::straggling_reader),
    ("stops/straggling-writer", stops::straggling_writer),
    ("stops/unattended-sift", stops::unattended_sift),
    ("limits/rounds", limits::rounds),
    ("crowds", crowds::every_map),
    ("crowds/threads", crowds::threads),
    ("spinning", spinning::policy),
    ("spinning/sleepers-show", spinning::sleepers_show),
    ("spinning/woken-show", spinning::woken_show),
    ("thrift/wakeups", thrift::wakeups),
    ("thrift/write-unlock", thrift::write_unlock),
    ("waits/convoy", waits::convoy),
    ("waits/streams", waits::streams),
    ("waits/absences", waits::absences),
    ("waits/slow-wakeups", waits::slow_wakeups),
    ("waits/steals", waits::steals),
    ("waits/stopped", waits::stopped),
    ("waits/leases", waits::leases),
    ("waits/trylocks", waits::trylocks),
    ("waits/preempted", waits::preempted),
    ("waits/nested-writes", waits::nested_writes),
    ("schedules/interrupted", schedules::interrupted),
    ("schedules/giving-up", schedules::giving_up),
    ("schedules/slow-late-reader", schedules::slow_late_reader),
    ("schedules/parked", schedules::parked),
    ("schedules/abandoned", schedules::abandoned),
    ("schedules/queue", schedules::queue),
    ("schedules/gate", schedules::gate),
    ("schedules/one-cpu", schedules::one_cpu),
    ("schedules/notes", schedules::notes),
    ("schedules/buried-note", schedules::buried_note),
    ("loom/pairs", ordering::pairs),
    ("loom/late-reader", ordering::late_reader),
    ("loom/free", ordering::free),
    ("loom/wakeups", ordering::wakeups),
    ("limits/readers", limits::readers),
    ("limits/leaks", limits::leaks),
    ("percpu/alone", percpu::alone),
    ("percpu/fast-path-returns", percpu::fast_path_returns),
    ("percpu/crowds", percpu::crowds),
    ("percpu/gate", percpu::gate),
    ("percpu/migration", percpu::migration),
    ("percpu/interrupted-count", percpu::interrupted_count),
    ("percpu/shared-grace-period", percpu::shared_grace_period),
    ("percpu/last-reader-wakes", percpu::last_reader_wakes),
    ("percpu/outstaying", percpu::outstaying),
    ("percpu/giving-up", percpu::giving_up),
    ("percpu/destroy", percpu::destroy),
    ("qrcu/no-readers", qrcu::no_readers),
    ("qrcu/first-barrier", qrcu::first_barrier),
    ("qrcu/second-barrier", qrcu::second_barrier),
    ("qrcu/flip-between-loads", qrcu::flip_between_loads),
    ("qrcu/straggler", qrcu::straggler),
    ("qrcu/later-readers", qrcu::later_readers),
    ("qrcu/sharing", qrcu::sharing),
    ("qrcu/slow-updater", qrcu::slow_updater),
    ("qrcu/vouching", qrcu::vouching),
    ("qrcu/stale-flip", qrcu::stale_flip),
    ("qrcu/stopped-updater", qrcu::stopped_updater),
    ("qrcu/free", qrcu::free),
    ("qrcu/crowds", qrcu::crowds),
];
