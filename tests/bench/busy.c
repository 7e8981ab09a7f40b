// SPDX-License-Identifier: GPL-2.0
/*
 * A busy machine. One thread scans on a CPU of its own: it holds a read for
 * params.hold_us, again and again. The callers share the other CPUs with each
 * other, with busy tasks and with a real-time thread.
 *
 * The times need an instrument that stops no CPU for long: counted emulation.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/hrtimer.h>
#include <linux/minmax.h>
#include <linux/moduleparam.h>
#include <linux/prandom.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#include "params.h"
#include "scene.h"

/* A caller's section, and the longest that it computes between two. */
#define SECTION_US	2
#define PAUSE_US	250
/* One pause in this many is left out. */
#define BACK_TO_BACK	4
/* A busy task has preemption off for this long at a time, so that a wakeup is not instant. */
#define HOG_ATOMIC_US	20
/* Time for every thread to get to the start. */
#define LEAD_US		3000

/**
 * struct busy_load - what runs beside the scanner
 * @name: what the busy parameter calls it
 * @cpus: the CPUs that it has; the next three are for each of them
 * @callers: threads that take the lock
 * @hogs: threads that only compute
 * @rt_run_us: how long the real-time thread runs each time it wakes
 * @rt_sleep_us: how long it then sleeps
 * @read_percent: the share of the callers' sections that read
 * @scan_rest_us: how long the scanner sleeps between two scans
 * @stops: the real-time thread runs once only, and so stops the callers
 *
 * No period divides another, or the threads would fall into step.
 */
struct busy_load {
	const char *name;
	unsigned int cpus, callers, hogs, rt_run_us, rt_sleep_us, read_percent, scan_rest_us;
	bool stops;
};

static const struct busy_load busy_loads[] = {
	{ "periodic", 1, .callers = 1, .rt_run_us = 500, .rt_sleep_us = 500 },
	{ "crowd", 1, .callers = 40, .rt_sleep_us = 970 },
	{ "hogs", 1, .callers = 1, .hogs = 3, .rt_sleep_us = 970 },
	{ "busy", 2, .callers = 4, .hogs = 2, .rt_sleep_us = 970, .read_percent = 90 },
	{ "rare", 2, .callers = 4, .hogs = 2, .rt_sleep_us = 970, .read_percent = 90,
	  .scan_rest_us = 20000 },
	{ "stopped", 1, .callers = 1, .rt_run_us = 150000, .rt_sleep_us = 51000, .stops = true },
};

static char *load_name = "";
module_param_named(busy, load_name, charp, 0);
MODULE_PARM_DESC(busy, "The busy scene's load: periodic, crowd, hogs, busy, rare or stopped");

/**
 * struct busy - one playing of a load
 * @guarded: the lock
 * @load: the load
 * @start: when the threads set off
 * @end: when they begin nothing more
 * @scans_begun: so far, but for those of a stop
 * @scans_ended: how many of these have ended
 * @stopped: the callers are stopped now
 * @scans_in_stop: the scans that began while they were
 * @sections: those of the callers that began before @end
 * @writes: the writes among them
 * @wait_scans: the most scans that one lock call overlapped
 * @wait_ns: the longest lock call
 * @gap_ns: the longest that one caller went without a section
 * @late_ns: the most that a real-time thread woke late by
 */
struct busy {
	struct guarded *guarded;
	const struct busy_load *load;
	u64 start, end;
	unsigned int scans_begun, scans_ended;
	bool stopped;
	unsigned int scans_in_stop;
	atomic_t sections, writes;
	atomic64_t wait_scans, wait_ns, gap_ns, late_ns;
};

static void note_most(atomic64_t *most, s64 value)
{
	s64 old = atomic64_read(most);

	while (value > old && !atomic64_try_cmpxchg(most, &old, value))
		;
}

static u64 us_from_now(unsigned int us)
{
	return ktime_get_ns() + (u64)us * NSEC_PER_USEC;
}

static void sleep_until(u64 ns)
{
	ktime_t due = ns_to_ktime(ns);

	do
		set_current_state(TASK_UNINTERRUPTIBLE);
	while (schedule_hrtimeout(&due, HRTIMER_MODE_ABS));
}

static bool goes_on(const struct busy *busy)
{
	return ktime_get_ns() < busy->end;
}

static void scanner_thread(void *data, unsigned int index)
{
	struct busy *busy = data;
	enum lock_access access = scene_read_access(busy->guarded);

	sleep_until(busy->start);
	while (goes_on(busy)) {
		guarded_acquire(busy->guarded, access, WAIT_BLOCK);
		/* A scan that got in only because the callers had finished does not count. */
		if (goes_on(busy)) {
			if (READ_ONCE(busy->stopped))
				busy->scans_in_stop++;
			else
				WRITE_ONCE(busy->scans_begun, busy->scans_begun + 1);
			scene_spin_until(us_from_now(params.hold_us));
			WRITE_ONCE(busy->scans_ended, busy->scans_begun);
		}
		guarded_release(busy->guarded, access);
		if (busy->load->scan_rest_us)
			sleep_until(us_from_now(busy->load->scan_rest_us));
	}
}

/* Returns when the section began. */
static u64 call_once(struct busy *busy, enum lock_access access)
{
	unsigned int ended = READ_ONCE(busy->scans_ended), scans;
	u64 asked = ktime_get_ns(), entered;

	guarded_acquire(busy->guarded, access, WAIT_BLOCK);
	entered = ktime_get_ns();
	scans = READ_ONCE(busy->scans_begun) - ended;
	scene_spin_until(entered + SECTION_US * NSEC_PER_USEC);
	guarded_release(busy->guarded, access);

	note_most(&busy->wait_scans, scans);
	note_most(&busy->wait_ns, entered - asked);
	/* After the end the scanner has gone, and even a starved caller gets in. */
	if (entered < busy->end) {
		atomic_inc(&busy->sections);
		atomic_add(access == WRITER, &busy->writes);
	}
	return entered;
}

static void caller_thread(void *data, unsigned int index)
{
	struct busy *busy = data;
	struct rnd_state random;
	u64 last = busy->start;

	/* Every lock meets the same sequence of reads, writes and pauses. */
	prandom_seed_state(&random, index);
	sleep_until(busy->start);
	while (goes_on(busy)) {
		bool reads = prandom_u32_state(&random) % 100 < busy->load->read_percent;
		u64 entered = call_once(busy, reads ? scene_read_access(busy->guarded) : WRITER);

		note_most(&busy->gap_ns, entered - last);
		last = entered;
		if (prandom_u32_state(&random) % BACK_TO_BACK)
			scene_spin_until(us_from_now(prandom_u32_state(&random) % PAUSE_US));
	}
	note_most(&busy->gap_ns, busy->end - last);
}

static void hog_thread(void *data, unsigned int index)
{
	struct busy *busy = data;

	sleep_until(busy->start);
	while (goes_on(busy)) {
		preempt_disable();
		scene_spin_until(us_from_now(HOG_ATOMIC_US));
		preempt_enable();
	}
}

static void real_time_thread(void *data, unsigned int index)
{
	struct busy *busy = data;
	const struct busy_load *load = busy->load;

	sched_set_fifo(current);
	sleep_until(busy->start);
	do {
		u64 due = us_from_now(load->rt_sleep_us);

		sleep_until(due);
		note_most(&busy->late_ns, ktime_get_ns() - due);
		WRITE_ONCE(busy->stopped, load->stops);
		scene_spin_until(us_from_now(load->rt_run_us));
		WRITE_ONCE(busy->stopped, false);
	} while (!load->stops && goes_on(busy));
}

static const struct busy_load *find_load(const char *name)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(busy_loads); i++)
		if (!strcmp(busy_loads[i].name, name))
			return &busy_loads[i];
	pr_err("bad parameter busy: there is no load \"%.32s\"\n", name);
	return NULL;
}

static void add_threads(struct crew *crew, unsigned int nth_cpu, unsigned int count,
			void (*fn)(void *data, unsigned int index), struct busy *busy)
{
	while (count--)
		crew_add(crew, cpumask_nth(nth_cpu, cpu_online_mask), fn, busy,
			 "bench_psrwlock/%u", crew->size);
}

int play_busy(struct guarded *guarded)
{
	struct busy busy = { .guarded = guarded, .load = find_load(load_name) };
	struct crew crew;
	int err;

	if (!busy.load)
		return -EINVAL;
	if (params.cpus <= busy.load->cpus) {
		pr_err("bad parameter cpus: the load needs %u\n", busy.load->cpus + 1);
		return -EINVAL;
	}

	crew_init(&crew);
	add_threads(&crew, 0, 1, scanner_thread, &busy);
	for (unsigned int cpu = 1; cpu <= busy.load->cpus; cpu++) {
		add_threads(&crew, cpu, busy.load->callers, caller_thread, &busy);
		add_threads(&crew, cpu, busy.load->hogs, hog_thread, &busy);
		add_threads(&crew, cpu, 1, real_time_thread, &busy);
	}
	busy.start = us_from_now(LEAD_US);
	busy.end = busy.start + (u64)params.duration_ms * NSEC_PER_MSEC;
	err = crew_run(&crew);
	if (err)
		return err;

	scene_log(guarded, "sections=%d writes=%d scans=%u wait_scans=%lld",
		  atomic_read(&busy.sections), atomic_read(&busy.writes),
		  busy.load->stops ? busy.scans_in_stop : busy.scans_begun,
		  atomic64_read(&busy.wait_scans));
	scene_log(guarded, "wait_ns=%lld gap_ns=%lld late_ns=%lld", atomic64_read(&busy.wait_ns),
		  atomic64_read(&busy.gap_ns), atomic64_read(&busy.late_ns));
	return 0;
}
