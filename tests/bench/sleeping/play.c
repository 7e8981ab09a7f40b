// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/random.h>

#include "../../lib/deadline.h"
#include "../../lib/param.h"
#include "play.h"

/* Enough for a thread to start, and to fall asleep until its first cue. */
#define START_US	20
/* How long waiters may take to fall asleep. */
#define PATIENCE_MS	5000

struct sleeping_params sleeping = { .crowd = 1 };

#define PARAM(name, ...)	RANGE_PARAM(name, sleeping.name, __VA_ARGS__)

PARAM(crowd, 1, 10000, "Threads in the crowd of a scene about sleepers");
PARAM(reads, 0, 1, "1 if the threads that such a scene times are readers");
PARAM(holder_reads, 0, 1, "1 if the thread that they first wait for is a reader");
PARAM(mask, 0, 3, "What its readers have off: nothing, preemption, softirqs or interrupts");

void play_init(struct play *play, struct guarded *guarded)
{
	*play = (struct play){ .guarded = guarded };
	crew_init(&play->crew);
}

static struct task_struct *add(struct play *play, unsigned int cpu, part_fn *part)
{
	return crew_add(&play->crew, cpumask_nth(cpu % params.cpus, cpu_online_mask), part, play,
			"bench_psrwlock/%u", play->crew.size);
}

/* If params.cpus is too few, @cpu wraps around. */
void play_add(struct play *play, unsigned int cpu, part_fn *part)
{
	add(play, cpu, part);
}

void play_add_real_time(struct play *play, unsigned int cpu, part_fn *part)
{
	struct task_struct *task = add(play, cpu, part);

	if (task)
		sched_set_fifo(task);
}

/* Deals the threads out over all CPUs but the first, which is for whoever watches them. */
void play_add_crowd(struct play *play, unsigned int size, part_fn *part)
{
	for (unsigned int i = 0; i < size; i++)
		add(play, 1 + i % max(params.cpus - 1, 1U), part);
}

int play_run(struct play *play)
{
	play->start = ktime_get_ns() + (u64)(play->crew.size + 10) * START_US * NSEC_PER_USEC;
	return crew_run(&play->crew) ?: play->err;
}

/* Until @us after the start. The caller idles, so it does not look like a lock's waiter. */
void play_sleep_until(struct play *play, unsigned int us)
{
	ktime_t end = ns_to_ktime(play->start + (u64)us * NSEC_PER_USEC);

	do {
		set_current_state(TASK_IDLE);
	} while (schedule_hrtimeout(&end, HRTIMER_MODE_ABS));
}

bool play_is_over(struct play *play)
{
	return ktime_get_ns() >= play->start + (u64)params.duration_ms * NSEC_PER_MSEC;
}

/* Notes a wait that ends now. */
void play_note_wait(struct play *play, u64 since)
{
	s64 wait = ktime_get_ns() - since, longest = atomic64_read(&play->longest_wait);

	while (wait > longest && !atomic64_try_cmpxchg(&play->longest_wait, &longest, wait))
		;
	atomic_inc(&play->waits);
}

/* An empty section, whose wait is noted. */
void play_timed_section(struct play *play, enum lock_access access)
{
	u64 since = ktime_get_ns();

	play_lock(play, access);
	play_note_wait(play, since);
	play_unlock(play, access);
}

/* Waits until @count threads, from the index @first on, sleep on the lock. */
void play_await_sleepers(struct play *play, unsigned int first, unsigned int count)
{
	struct deadline deadline = deadline_in(PATIENCE_MS);

	for (unsigned int i = first; i < first + count; i++) {
		while (!task_is_blocked(crew_task(&play->crew, i))) {
			if (deadline_passed(&deadline)) {
				pr_err("a waiter for %s does not sleep\n",
				       play->guarded->ops->name);
				play->err = -ETIMEDOUT;
				return;
			}
			linger_for(500);
		}
	}
}

void compute_for(unsigned int us)
{
	scene_spin_until(ktime_get_ns() + (u64)us * NSEC_PER_USEC);
}

/* Sleeps if the caller may, and otherwise computes. */
void linger_for(unsigned int us)
{
	if (preemptible())
		usleep_range_state(us, us, TASK_IDLE);
	else
		compute_for(us);
}

/* Within a quarter of @us, so that periodic threads do not fall into step. */
unsigned int about(unsigned int us)
{
	return get_random_u32_inclusive(us - us / 4, us + us / 4);
}
