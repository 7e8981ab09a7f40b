#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Measures psrwlock and rwlock_t on this machine, and leaves a log for
# "make report". Beside a shell it uses insmod, rmmod, dmesg and sed.
# See Documentation/hardware.rst.

set -eu

usage() {
	echo "Usage: $0 [-m MODULES] [-d MILLISECONDS] [-r REPEATS] [LOG]"
	echo
	echo "Run it as root on an idle test machine. It adds to LOG, by default psrwlock.log."
	echo
	echo "  -m  the folder with psrwlock.ko and test_psrwlock.ko. By default they are"
	echo "      beside this script, in its checkout, or installed"
	echo "  -d  the length of each run, by default 2000"
	echo "  -r  how often to repeat each run, by default 1"
}

fail() {
	echo "${0##*/}: $1" >&2
	exit 1
}

check_number() {
	case $2 in
	'' | 0* | *[!0-9]* | ????????*) ;;
	*) [ "$2" -gt "$3" ] || return 0 ;;
	esac
	fail "-$1 takes a number from 1 to $3, not '$2'."
}

parse_arguments() {
	modules='' duration_ms=2000 repeats=1
	while getopts m:d:r:h option; do
		case $option in
		m) modules=$OPTARG ;;
		d) duration_ms=$OPTARG ;;
		r) repeats=$OPTARG ;;
		h) usage && exit ;;
		*) usage >&2 && exit 2 ;;
		esac
	done
	shift $((OPTIND - 1))
	[ $# -le 1 ] || fail "name one log, after the options."
	log=${1-psrwlock.log}
	check_number d "$duration_ms" 3600000
	check_number r "$repeats" 1000
}

# Sets lock_ko and test_ko, which stay empty if the modules are installed.
find_modules() {
	case $0 in
	*/*) here=${0%/*} ;;
	*) here=. ;;
	esac
	for dir in "${modules:-$here}" "${modules:-$here/..}"; do
		lock_ko=$dir/psrwlock.ko
		for test_ko in "$dir/test_psrwlock.ko" "$dir/tests/test_psrwlock.ko"; do
			[ ! -f "$test_ko" ] || return 0
		done
	done
	lock_ko='' test_ko=''
	if [ -n "$modules" ] || ! modprobe -n test_psrwlock >/dev/null 2>&1; then
		fail "test_psrwlock.ko is not in ${modules:-$here}: build it for this kernel, and name its folder with -m."
	fi
}

# Loads the module called $1, from the file $2 if that is not empty.
load() {
	name=$1 file=$2
	shift 2
	if [ -n "$file" ]; then
		insmod "$file" "$@"
	else
		modprobe "$name" "$@"
	fi
}

refused() {
	dmesg | sed -n '/psrwlock/p' | sed -n '$p' >&2
	fail "cannot load $1. Was it built for this kernel, and may this kernel load it unsigned?"
}

restore() {
	if [ -n "$tracing_was" ]; then
		echo nop >$tracing/current_tracer
		echo "$tracing_was" >$tracing/tracing_on
	fi
	[ ! -d /sys/module/test_psrwlock ] || rmmod test_psrwlock
	[ -z "$loaded_lock" ] || rmmod psrwlock
}

prepare() {
	[ -d /sys/module ] || fail "/sys is not mounted."
	[ "$(sed -n 's/^Uid:.[0-9]*.\([0-9]*\).*/\1/p' /proc/self/status)" = 0 ] ||
		fail "only root can load modules: run this with sudo."
	[ ! -d /sys/module/test_psrwlock ] || fail "test_psrwlock is loaded: run 'rmmod test_psrwlock'."
	cpus=$(sed -n '/^cpu[0-9]/p' /proc/stat | sed -n '$=')
	[ "$cpus" -ge 2 ] || fail "a lock is contended only with 2 CPUs or more."
	true >>"$log" || fail "cannot write to $log."

	tracing=/sys/kernel/tracing tracing_was='' loaded_lock='' failures=0
	trap restore EXIT
	trap 'exit 130' HUP INT TERM
	if [ ! -d /sys/module/psrwlock ] && [ -f "$lock_ko" ]; then
		load psrwlock "$lock_ko" || refused psrwlock
		loaded_lock=y
	fi
	load test_psrwlock "$test_ko" phases=calibration || refused test_psrwlock
	rmmod test_psrwlock
}

# One contention phase, with the parameters in the arguments.
run() {
	echo "  $*"
	if load test_psrwlock "$test_ko" phases=contention duration_ms="$duration_ms" \
		preaders=0 trylock_readers=0 trylock_writers=0 "$@"; then
		rmmod test_psrwlock
	else
		failures=$((failures + 1))
	fi
}

# The same, and saves what the kernel has logged since the run began. A whole
# sweep could overflow the kernel's buffer, and its contents are not ours to clear.
save() {
	run "$@"
	dmesg | sed -n '/test_psrwlock: begin format=/h; /test_psrwlock: begin format=/!H; $ {x;p;}' >>"$log"
}

save_both() {
	save lock=psrwlock "$@"
	save lock=rwlock "$@"
}

sweep() {
	# The floor is the same load with no contention: that much is the machine's own.
	for hold in 10 100 1000 10000; do
		save_both pin=1 writers=1 npreaders=1 hold_us=$hold
		save lock=psrwlock floor=1 pin=1 writers=1 npreaders=1 hold_us=$hold
	done

	# The two sweeps of threads differ in a delay, which gives each a chart of its own.
	threads=1
	while [ $threads -le $((4 * cpus)) ] && [ $threads -le 1024 ]; do
		save_both offtimes=0 writers=1 npreaders=$threads
		save_both offtimes=0 writers=$threads npreaders=1 writer_delay_us=10
		threads=$((2 * threads))
	done
}

# The tracer gives a second opinion, and names the code behind the longest section.
ask_the_tracer() {
	if [ -z "$(sed -n /irqsoff/p $tracing/available_tracers 2>/dev/null)" ] ||
		[ "$(sed -n p $tracing/current_tracer)" != nop ]; then
		echo "The irqsoff tracer is missing, or another tracer is in use, so the log has no trace."
		return
	fi
	read -r tracing_was <$tracing/tracing_on
	echo 1 >$tracing/tracing_on
	echo irqsoff >$tracing/current_tracer
	# With trace=1, tracing is on only while a load runs. This first run stops it.
	load test_psrwlock "$test_ko" trace=1 phases=calibration
	rmmod test_psrwlock
	for lock in psrwlock rwlock; do
		echo 0 >$tracing/tracing_max_latency
		run lock=$lock trace=1 pin=1 writers=1 npreaders=1 hold_us=10000
		echo "# The irqsoff trace of lock=$lock" >>"$log"
		sed 40q $tracing/trace >>"$log"
	done
}

parse_arguments "$@"
find_modules
prepare
while [ "$repeats" -gt 0 ]; do
	sweep
	repeats=$((repeats - 1))
done
ask_the_tracer
echo "Take $log to a machine with cargo, and run: make report LOG=$log"
[ $failures = 0 ] || fail "$failures runs failed. The report says why."
