#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The guest's first process. It runs /script, and writes three things to the
# port named by $output: what the script printed, the kernel's log, and last the
# script's exit status. The kernel passes $output on from its command line.

/bin/busybox --install -s /bin
export PATH=/bin:/usr/bin:/sbin:/usr/sbin
mkdir -p /proc /sys /dev /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t tmpfs tmp /tmp
mkdir /dev/pts /dev/shm
mount -t devpts pts /dev/pts
mount -t tmpfs shm /dev/shm
mount -t debugfs debug /sys/kernel/debug
if [ -d /sys/kernel/tracing ]; then
	mount -t tracefs tracing /sys/kernel/tracing
fi

kunit_filter=/sys/module/kunit/parameters/filter_glob
if grep -qsx none $kunit_filter; then
	printf '*' >$kunit_filter
fi

exec </dev/null >"/dev/${output:?}" 2>&1
# The console has had the boot, and a serial port is slow.
dmesg -c >/tmp/boot.log
sh -e /script
status=$?

printf '\n%s\n' '@guest dmesg'
dmesg -s 16777216
echo "@guest exit $status"

# Changing a terminal's settings waits until its output has drained.
stty -echo <"/dev/$output"
poweroff -f
