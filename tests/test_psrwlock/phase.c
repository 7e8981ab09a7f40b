// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/delay.h>
#include <linux/kernel.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "../lib/deadline.h"
#include "actor.h"
#include "clock.h"
#include "log.h"
#include "offtime.h"
#include "params.h"
#include "phase.h"
#include "probe.h"

#define OVERTIME_STEP_MS	4

const struct phase phases[NR_PHASES] = {
	{ "writer", BIT(ROLE_WRITER), &params.solo_ms },
	{ "trylock_writer", BIT(ROLE_TRYLOCK_WRITER), &params.solo_ms },
	{ "preader", BIT(ROLE_PREADER), &params.solo_ms },
	{ "npreader", BIT(ROLE_NPREADER), &params.solo_ms },
	{ "readers", BIT(ROLE_PREADER) | BIT(ROLE_NPREADER), &params.solo_ms,
	  "preaders, npreaders" },
	{ "contention", BIT(NR_ROLES) - 1, &params.duration_ms,
	  "writers, preaders, npreaders or any other role" },
};

/* One running of a phase. */
struct run {
	const char *name;
	enum cue cue;
	struct guarded *shared;
	u64 elapsed_ns;
	unsigned int nr_threads;
	unsigned int nr_actors;
	struct load load;
	struct actor cast[];
};

#define for_each_actor(actor, run) \
	for (__auto_type actor = (run)->cast; (actor) < (run)->cast + (run)->nr_actors; (actor)++)

static unsigned int role_actors(const struct phase *phase, enum role_id id)
{
	if (!(phase->roles & BIT(id)))
		return 0;
	if (!phase->needs)
		return 1;
	return *roles[id].count * (role_is_thread(&roles[id]) ? 1 : num_online_cpus());
}

unsigned int phase_actors(const struct phase *phase)
{
	unsigned int actors = 0;

	for (enum role_id id = 0; id < NR_ROLES; id++)
		actors += role_actors(phase, id);
	return actors;
}

/* The @n-th online CPU, going round. */
static unsigned int online_cpu(unsigned int n)
{
	return cpumask_local_spread(n, NUMA_NO_NODE);
}

/* The CPU of the @n-th writer or reader thread. */
static int thread_cpu(bool writer, unsigned int n)
{
	unsigned int cpus = num_online_cpus();
	unsigned int n_in_half = n % max(cpus / 2, 1U);

	if (!params.pin)
		return ANY_CPU;
	return online_cpu(writer ? cpus - 1 - n_in_half : n_in_half);
}

static int add_actor(struct run *run, const struct role *role, unsigned int index, int cpu)
{
	struct actor *actor = &run->cast[run->nr_actors++];

	actor->role = role;
	actor->index = index;
	actor->cue = &run->cue;
	actor->guarded = run->shared;
	if (params.floor && role->access == WRITER)
		actor->guarded = guarded_create(params.lock);
	actor_join(actor, &run->load, cpu);
	if (role->access == WRITER)
		probes_add_thread(cpu);
	return PTR_ERR_OR_ZERO(actor->guarded) ?: run->load.crew.err;
}

static int add_actors(struct run *run, const struct phase *phase)
{
	unsigned int threads[2] = {};	/* readers, writers */
	int err = 0;

	for (enum role_id id = 0; id < NR_ROLES; id++) {
		const struct role *role = &roles[id];
		bool writer = role->access == WRITER;

		for (unsigned int i = 0; !err && i < role_actors(phase, id); i++) {
			if (role_is_thread(role))
				err = add_actor(run, role, i,
						thread_cpu(writer, threads[writer]++));
			else
				err = add_actor(run, role, online_cpu(i), online_cpu(i));
		}
	}
	run->nr_threads = threads[0] + threads[1];
	return err;
}

static void run_destroy(struct run *run)
{
	probes_exit();
	load_stop(&run->load);
	for_each_actor(actor, run)
		if (actor->guarded != run->shared)
			guarded_destroy(actor->guarded);
	guarded_destroy(run->shared);
	kvfree(run);
}

/* Ends early on a signal, so that Ctrl-C stops a long run. */
static int sleep_ms(unsigned int ms)
{
	msleep_interruptible(ms);
	return signal_pending(current) ? -EINTR : 0;
}

static bool all_served(struct run *run, enum lock_wait wait)
{
	for_each_actor(actor, run)
		if (actor->role->wait == wait && !READ_ONCE(actor->served))
			return false;
	return true;
}

/*
 * An actor may be between two rounds, and a fair lock may then make it sit
 * through every thread's hold. Neither counts against the grace.
 */
static unsigned int overtime_ms(struct run *run)
{
	u64 holds_us = 4ULL * run->nr_threads * params.hold_us;
	unsigned int delay_us = 0;

	for_each_actor(actor, run)
		delay_us = max(delay_us, *actor->role->delay_us);
	return params.grace_ms + div_u64(delay_us + holds_us, USEC_PER_MSEC);
}

/* Keeps the phase going until all who @wait in that way have been served. */
static int overtime(struct run *run, enum lock_wait wait)
{
	struct deadline deadline = deadline_in(overtime_ms(run));
	int err = 0;

	while (!err && !all_served(run, wait) && !deadline_passed(&deadline))
		err = sleep_ms(OVERTIME_STEP_MS);

	/* Judge now: once the others stop, even a starved actor gets in. */
	for_each_actor(actor, run)
		if (actor->role->wait == wait)
			actor->starved = !READ_ONCE(actor->served);
	return err;
}

/*
 * Prints nothing, because a console can keep interrupts off for milliseconds.
 * Starting and stopping the interrupt readers' timers is not measured either.
 */
static int perform(struct run *run, unsigned int duration_ms)
{
	unsigned long half_time = jiffies + msecs_to_jiffies(duration_ms) / 2;
	u64 start = ktime_get_ns();
	int err;

	for_each_actor(actor, run)
		actor->half_time = half_time;
	load_start_interrupts(&run->load);
	offtime_start();
	if (params.trace)
		tracing_on();

	err = crew_start(&run->load.crew) ?: sleep_ms(duration_ms) ?: overtime(run, WAIT_BLOCK);
	if (!err) {
		/* A trylock is promised nothing on a busy lock, only on a free one. */
		WRITE_ONCE(run->cue, CUE_MAKE_WAY);
		err = overtime(run, WAIT_TRY);
	}

	WRITE_ONCE(run->cue, CUE_STOP);
	crew_wait(&run->load.crew);
	if (params.trace)
		tracing_off();
	offtime_stop();
	run->elapsed_ns = ktime_get_ns() - start;
	probes_stop();
	load_stop(&run->load);
	return err;
}

static void report(struct run *run, struct result *result)
{
	u64 elapsed_us = div_u64(run->elapsed_ns, NSEC_PER_USEC);
	u64 holds[2] = {};	/* reads, writes */
	u64 thread_reads = 0, wait = 0;

	for_each_actor(actor, run) {
		bool writer = actor->role->access == WRITER;

		actor_report(actor, run->name);
		holds[writer] += actor->lock_delay.count;
		if (writer)
			wait = max(wait, actor->lock_delay.max);
		else if (role_is_thread(actor->role))
			thread_reads += actor->lock_delay.count;
	}
	*result = (struct result){
		.writer_wait_us = clock_to_us(wait),
		.reads_per_s = DIV64_U64_ROUND_CLOSEST(thread_reads * USEC_PER_SEC, elapsed_us),
		.writes_per_s = DIV64_U64_ROUND_CLOSEST(holds[1] * USEC_PER_SEC, elapsed_us),
	};
	offtime_report(run->name);
	probes_report(run->name, result);
	log_line("%s: total threads=%u reads=%llu writes=%llu elapsed_us=%llu", run->name,
		 run->nr_threads, holds[0], holds[1], elapsed_us);
}

static int judge(struct run *run)
{
	int err = 0;

	for_each_actor(actor, run) {
		if (actor->torn)
			pr_err("%s: FAIL: %s/%u had %llu torn reads\n", run->name,
			       actor->role->name, actor->index, actor->torn);
		if (actor->starved)
			pr_err("%s: FAIL: %s/%u never got the lock after half-time\n", run->name,
			       actor->role->name, actor->index);
		if (actor->torn || actor->starved)
			err = -EIO;
	}
	return err;
}

/*
 * Returns -EIO if the lock failed, and any other error if the phase could not
 * run. The caller keeps CPUs from coming and going.
 */
int phase_run(const struct phase *phase, struct result *result)
{
	struct run *run;
	int err;

	if ((phase->roles & BIT(ROLE_PREADER)) && !lock_offers(params.lock, READ_P)) {
		if (!phase->needs) {
			log_line("%s: skipped: %s has no preemptible readers",
				 phase->name, params.lock->name);
			return 0;
		}
		if (params.preaders)
			log_line("%s: note: with %s, preader threads are not preemptible",
				 phase->name, params.lock->name);
	}

	run = kvzalloc(struct_size(run, cast, phase_actors(phase)), GFP_KERNEL);
	if (!run)
		return -ENOMEM;
	run->name = phase->name;
	load_init(&run->load);
	run->shared = guarded_create(params.lock);

	err = PTR_ERR_OR_ZERO(run->shared) ?: probes_init() ?: add_actors(run, phase);
	if (!err)
		err = probes_start() ?: perform(run, *phase->duration_ms);
	if (!err) {
		report(run, result);
		err = judge(run);
	}
	run_destroy(run);
	return err;
}
