// SPDX-License-Identifier: GPL-2.0
/*
 * The storm: threads and interrupts on every CPU take turns at one lock for a
 * round, then move to another. A round lasts until each of them has finished
 * the turn it was in when time ran out, so the load never moves away from a
 * waiter that it is starving.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/sched/debug.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "../lib/deadline.h"
#include "torture.h"

#define MAX_ROUND_MS		250
#define TURNS_PER_INTERRUPT	4
#define TURNS_PER_BURST		32

struct seat {
	struct player player;
	struct storm *storm;
	unsigned long turns;
	unsigned long turns_at_deadline;
	bool realtime;
	struct task_struct *task;	/* or else the interrupts of: */
	unsigned int cpu;
};

struct storm {
	struct guarded **locks;
	unsigned int nr_locks;
	struct guarded *target;		/* one of locks, or NULL to rest */
	struct load load;
	struct seat *seats;		/* threads, then interrupts */
	unsigned int nr_seats;
	unsigned int rounds;
};

#define for_each_seat(seat, storm) \
	for (__auto_type seat = (storm)->seats; \
	     (seat) < (storm)->seats + (storm)->nr_seats; (seat)++)

static bool play_turns(struct seat *seat, unsigned int turns)
{
	while (turns--) {
		struct guarded *target = READ_ONCE(seat->storm->target);

		if (!target)
			return false;
		take_turn(&seat->player, target);
		WRITE_ONCE(seat->turns, seat->turns + 1);
		if (seat->task && signal_pending(current))
			flush_signals(current);
	}
	return true;
}

static void seat_interrupt(void *seat)
{
	play_turns(seat, TURNS_PER_INTERRUPT);
}

static void seat_thread(void *arg, unsigned int index)
{
	struct seat *seat = arg;

	allow_signal(SIGUSR1);
	allow_signal(SIGKILL);
	if (seat->realtime)
		sched_set_fifo_low(current);

	while (!kthread_should_stop()) {
		/* A real-time thread must leave the others some of its CPU. */
		if (!play_turns(seat, TURNS_PER_BURST) || seat->realtime)
			usleep_range(2000, 6000);
		give_way();
	}
}

static struct seat *add_seat(struct storm *storm, enum lock_access context,
			     unsigned int write_percent)
{
	struct seat *seat = &storm->seats[storm->nr_seats++];

	seat->storm = storm;
	seat->player.context = context;
	seat->player.write_percent = write_percent;
	prandom_seed_state(&seat->player.dice, (u64)params.seed * 4096 + storm->nr_seats);
	return seat;
}

static void add_thread(struct storm *storm, unsigned int n)
{
	/* Some never write: a starved writer would otherwise draw them all in behind it. */
	static const unsigned int write_percents[] = { 0, 100, 0, 10, 30 };
	struct seat *seat = add_seat(storm, READ_P, write_percents[n % ARRAY_SIZE(write_percents)]);

	seat->realtime = params.realtime && n % 4 == 3;
	seat->task = crew_add(&storm->load.crew, ANY_CPU, seat_thread, seat, "psrw_storm/%u", n);
}

static void add_interrupt(struct storm *storm, enum lock_access context, unsigned int cpu)
{
	struct seat *seat = add_seat(storm, context, 10);

	seat->cpu = cpu;
	load_add_interrupts(&storm->load, context, cpu, params.irq_delay_us * num_online_cpus(),
			    seat_interrupt, seat);
}

static int storm_prepare(struct storm *storm, const struct lock_ops *const *rows)
{
	unsigned int threads = params.threads ?: 2 * num_online_cpus() + 3;
	unsigned int nr_rows = 0, cpu;

	while (rows[nr_rows])
		nr_rows++;
	storm->locks = kcalloc(nr_rows, sizeof(*storm->locks), GFP_KERNEL);
	storm->seats = kvcalloc(threads + 2 * nr_cpu_ids, sizeof(*storm->seats), GFP_KERNEL);
	if (!storm->locks || !storm->seats)
		return -ENOMEM;

	while (storm->nr_locks < nr_rows) {
		struct guarded *guarded = guarded_create(rows[storm->nr_locks]);

		if (IS_ERR(guarded))
			return PTR_ERR(guarded);
		storm->locks[storm->nr_locks++] = guarded;
	}
	for (unsigned int n = 0; n < threads; n++)
		add_thread(storm, n);
	for_each_online_cpu(cpu) {
		add_interrupt(storm, READ_BH, cpu);
		add_interrupt(storm, READ_IRQ, cpu);
	}
	return 0;
}

static void storm_free(struct storm *storm)
{
	load_stop(&storm->load);
	while (storm->nr_locks)
		guarded_destroy(storm->locks[--storm->nr_locks]);
	kvfree(storm->seats);
	kfree(storm->locks);
}

static bool is_behind(const struct seat *seat)
{
	return READ_ONCE(seat->turns) == seat->turns_at_deadline;
}

static void report_stall(const struct seat *seat)
{
	const char *lock = seat->storm->target->ops->name;

	if (seat->task) {
		torture_fail("%s: %s stalled for %u ms", lock, seat->task->comm, params.stall_ms);
		sched_show_task(seat->task);
	} else {
		torture_fail("%s: the %s of CPU %u stalled for %u ms", lock,
			     seat->player.context == READ_BH ? "softirqs" : "hardirqs",
			     seat->cpu, params.stall_ms);
	}
}

static void play_round(struct storm *storm, struct guarded *target, unsigned int ms)
{
	struct deadline stall;

	WRITE_ONCE(storm->target, target);
	msleep(ms);

	for_each_seat(seat, storm)
		seat->turns_at_deadline = READ_ONCE(seat->turns);
	stall = deadline_in(params.stall_ms);
	for_each_seat(seat, storm) {
		while (is_behind(seat) && !deadline_passed(&stall))
			msleep(20);
		if (is_behind(seat))
			report_stall(seat);
	}
	storm->rounds++;
}

/* Every lock once, however short the time; then at random, half the rounds on the first. */
static int play_rounds(struct storm *storm)
{
	unsigned int ms = min(params.seconds * 1000 / storm->nr_locks, MAX_ROUND_MS);
	unsigned long end = jiffies + (unsigned long)params.seconds * HZ;
	struct rnd_state dice;

	prandom_seed_state(&dice, params.seed);
	while (!torture_failed()) {
		unsigned int pick = storm->rounds;

		if (signal_pending(current))
			return -EINTR;
		if (pick >= storm->nr_locks) {
			if (time_after_eq(jiffies, end))
				break;
			pick = roll(&dice, 2) ? roll(&dice, storm->nr_locks) : 0;
		}
		play_round(storm, storm->locks[pick], ms);
	}
	return 0;
}

static u64 count_taken(struct storm *storm, enum lock_access access, enum lock_wait wait)
{
	u64 taken = 0;

	for_each_seat(seat, storm)
		taken += seat->player.tally.taken[access][wait];
	return taken;
}

static bool is_offered(struct storm *storm, enum lock_access access, enum lock_wait wait)
{
	for (unsigned int i = 0; i < storm->nr_locks; i++)
		if (storm->locks[i]->ops->access[access].acquire[wait])
			return true;
	return false;
}

/* Logs how often @access succeeded, and returns that. Each of its calls must have. */
static u64 judge_access(struct storm *storm, enum lock_access access)
{
	static const char *const names[NR_ACCESSES] = {
		"read", "read_inatomic", "read_bh", "read_irq", "read_any", "write"
	};
	static const char *const waits[NR_WAITS] = { "block", "try", "interruptible", "killable" };
	u64 taken[NR_WAITS], total = 0;

	for (enum lock_wait wait = 0; wait < NR_WAITS; wait++) {
		taken[wait] = count_taken(storm, access, wait);
		total += taken[wait];
		if (!taken[wait] && is_offered(storm, access, wait) && !torture_failed())
			torture_fail("%s %s never got the lock", names[access], waits[wait]);
	}
	pr_info("storm: %s block=%llu try=%llu interruptible=%llu killable=%llu\n", names[access],
		taken[WAIT_BLOCK], taken[WAIT_TRY], taken[WAIT_INTERRUPTIBLE],
		taken[WAIT_KILLABLE]);
	return total;
}

/* With everyone gone, no lock is held, and the words have counted every write. */
static void judge_locks(struct storm *storm, unsigned long writes)
{
	for (unsigned int i = 0; i < storm->nr_locks; i++) {
		struct guarded *guarded = storm->locks[i];

		writes -= guarded->words[0];
		if (guarded->ops->is_locked && guarded->ops->is_locked(guarded->lock))
			torture_fail("%s: left locked", guarded->ops->name);
	}
	if (writes)
		torture_fail("%lu writes were lost", writes);
}

static u64 judge(struct storm *storm, unsigned int hotplugs)
{
	u64 reads = 0, writes, downgrades = 0, refused = 0, interrupted = 0;

	for (enum lock_access access = 0; access < WRITER; access++)
		reads += judge_access(storm, access);
	writes = judge_access(storm, WRITER);
	judge_locks(storm, writes);

	for_each_seat(seat, storm) {
		downgrades += seat->player.tally.downgrades;
		refused += seat->player.tally.refused;
		interrupted += seat->player.tally.interrupted;
	}
	pr_info("storm: total locks=%u rounds=%u downgrades=%llu refused=%llu interrupted=%llu hotplugs=%u\n",
		storm->nr_locks, storm->rounds, downgrades, refused, interrupted, hotplugs);
	return reads + writes;
}

static int storm_play(struct storm *storm, u64 *acquisitions)
{
	struct nuisance nuisance = {};
	int err = crew_start(&storm->load.crew);

	if (err)
		return err;
	load_start_interrupts(&storm->load);

	err = nuisance_start(&nuisance, &storm->load.crew) ?: play_rounds(storm);

	WRITE_ONCE(storm->target, NULL);
	crew_stop(&nuisance.crew);
	load_stop(&storm->load);

	if (!err)
		*acquisitions += judge(storm, nuisance.hotplugs);
	return err;
}

/* @rows ends with NULL. */
int storm_run(const struct lock_ops *const *rows, u64 *acquisitions)
{
	struct storm storm = {};
	int err;

	load_init(&storm.load);
	err = storm_prepare(&storm, rows) ?: storm_play(&storm, acquisitions);
	storm_free(&storm);
	return err;
}
