// SPDX-License-Identifier: GPL-2.0
/*
 * A signal ends each interruptible and killable call from every state of its
 * wait, and leaves the lock as if the call had not come. The holder never leaves
 * before that, so a call that misses the signal runs into the deadline.
 */
#include "../lib/kunit/suite.h"
#include "../lib/locks/rwsem_row.h"
#include "../lib/locks/scalable_rows.h"

/* Less than the scheduler lets a real-time task keep others off its CPU. */
#define PROMPT_MS	500

/* When the signal comes, and who else waits. */
enum state {
	ALREADY_PENDING,
	JUST_BEGUN,
	SETTLED,
	/* No other task can end its spin by wanting the CPU. */
	REAL_TIME,
	BEHIND_A_WRITER,
	AHEAD_OF_A_WRITER,
	AHEAD_OF_A_READER,
	NR_STATES
};

static const char *const state_names[NR_STATES] = {
	"already pending", "just begun", "settled", "real-time",
	"behind a writer", "ahead of a writer", "ahead of a reader",
};

struct plot {
	enum lock_access held, access;
	enum lock_wait wait;
	enum state state;
	bool holder_runs;
};

/* The holder may be waiting for its next cue already. */
static void keep_running(struct actor *self)
{
	WRITE_ONCE(self->restless, true);
}

/* An rwsem's writer that spins fires no event. */
static bool rwsem_spins(const struct plot *plot)
{
	return scene_ops() == &rwsem_row && plot->holder_runs && plot->held == WRITER;
}

static void join(const struct plot *plot, struct actor *other, enum lock_access access)
{
	start_pass(other, access);
	if (!rwsem_spins(plot))
		settle(other);
}

static void play(const struct plot *plot)
{
	struct actor *holder = thread_on(1), *waiter = thread_on(2), *other = thread_on(3);

	take(holder, plot->held);
	if (plot->holder_runs)
		call(holder, keep_running);
	if (plot->state == BEHIND_A_WRITER)
		join(plot, other, WRITER);

	if (plot->state == REAL_TIME && await(READ_ONCE(waiter->arrived)))
		sched_set_fifo(waiter->task);
	if (plot->state == ALREADY_PENDING) {
		waiter->wait = plot->wait;
		send_signal_to(waiter);
	}
	start_lock(waiter, plot->access, plot->wait);
	if (plot->state == JUST_BEGUN)
		await(READ_ONCE(waiter->waits));
	else if (plot->state != ALREADY_PENDING)
		settle(waiter);
	if (plot->state >= AHEAD_OF_A_WRITER)
		join(plot, other, plot->state == AHEAD_OF_A_WRITER ? WRITER : READ_P);
	if (plot->state != ALREADY_PENDING)
		send_signal_to(waiter);
	if (plot->state == REAL_TIME)
		expect(within(PROMPT_MS, !is_busy(waiter)));
	finish(waiter);

	/* A reader may have joined the reader inside. */
	expect(!waiter->got || (plot->held != WRITER && plot->access != WRITER));
	leave(waiter);
	if (plot->held != WRITER && plot->state != BEHIND_A_WRITER &&
	    plot->state != AHEAD_OF_A_WRITER) {
		/* No writer is left, so nothing keeps readers out. */
		finish(other);
		expect(!is_shut(plot->held));
	}
	leave(holder);
	finish(other);
}

static bool makes_sense(const struct lock_ops *ops, const struct plot *plot)
{
	if (!ops->access[plot->access].acquire[plot->wait])
		return false;
	if (plot->state == AHEAD_OF_A_READER && !lock_offers(ops, READ_P))
		return false;
	/* It takes a writer to make a reader wait for a reader. */
	if (plot->held != WRITER && plot->access != WRITER && plot->state != BEHIND_A_WRITER)
		return false;
	/* The control's own fault: its writer heeds no signal while the owner runs. */
	return ops != &rwsem_row || plot->access != WRITER || plot->held != WRITER ||
	       !plot->holder_runs;
}

static void play_all(struct kunit *test, const struct lock_ops *ops, enum lock_access held)
{
	struct plot plot = { .held = held };
	/* A holder that has masked something runs in any case. */
	bool may_sleep = held == WRITER ? !lock_offers(ops, READ_NP) : held == READ_P;

	for (unsigned int i = 0; i < 8 * NR_STATES; i++) {
		plot.access = i & 1 ? WRITER : READ_P;
		plot.wait = i & 2 ? WAIT_KILLABLE : WAIT_INTERRUPTIBLE;
		plot.holder_runs = i & 4;
		plot.state = i / 8;
		if (!makes_sense(ops, &plot) || (!plot.holder_runs && !may_sleep))
			continue;
		scene_begin(ops, "%s %s, %s, holder %s %s", access_names[plot.access],
			    wait_names[plot.wait], state_names[plot.state], access_names[held],
			    plot.holder_runs ? "runs" : "sleeps");
		play(&plot);
		end_scene(test);
	}
}

static void play_both(struct kunit *test, const struct lock_ops *ops)
{
	play_all(test, ops, WRITER);
	play_all(test, ops, first_stage(ops));
}

static void on_rwsem_as_the_control(struct kunit *test)
{
	play_both(test, &rwsem_row);
}

static void on_the_map_for_threads(struct kunit *test)
{
	play_both(test, map_named("p:p"));
}

static void on_the_full_map(struct kunit *test)
{
	play_both(test, map_named(FULL_MAP));
}

static void on_a_map_without_preemptible_readers(struct kunit *test)
{
	play_both(test, map_named("p:np"));
}

static void on_the_per_cpu_lock(struct kunit *test)
{
	play_both(test, &percpu_row);
}

static struct kunit_case signals_cases[] = {
	KUNIT_CASE_SLOW(on_rwsem_as_the_control),
	KUNIT_CASE_SLOW(on_the_map_for_threads),
	KUNIT_CASE_SLOW(on_the_full_map),
	KUNIT_CASE_SLOW(on_a_map_without_preemptible_readers),
	KUNIT_CASE_SLOW(on_the_per_cpu_lock),
	{}
};

SCENE_SUITE(signals);
