#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# In a guest with 4 CPUs: three of them fork and one scans, while interrupts on
# all four read the list of this process group. Run it in a session of its own.

set -eu
counts=/sys/kernel/debug/psrwlock_event_counts

echo 1 >$counts/.reset_counts
insmod /tasklist_reader.ko
/load group 5000 0 &
first=$!
/load storm 5000 1 &
second=$!
/load -s 3 fork 5000 2
wait $first
wait $second
rmmod tasklist_reader

# On PREEMPT_RT the kernel's own lock does the waiting, and counts nothing here.
case $(uname -v) in
*PREEMPT_RT*) exit ;;
esac

# The run shows nothing unless interrupts met writers, and some got past one.
for event in write_slow_np read_slow_bh read_slow_irq read_late; do
	count=$(cat $counts/$event)
	echo "$event=$count"
	[ "$count" -gt 0 ]
done
