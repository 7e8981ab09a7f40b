// SPDX-License-Identifier: GPL-2.0
/*
 * Who gets in next on a map whose writers sleep, when some of its waiters are
 * real-time threads, have something masked, or get no CPU. Each script also runs
 * on the kernel's own lock. "make bench ONLY=sleeping" times the same schedules.
 */
#include <linux/rwsem.h>

#include "../lib/kunit/suite.h"
#include "../lib/locks/rwsem_row.h"

/* More than a waker wakes before any of them can preempt it. */
#define READERS		20
#define WRITERS		6
/* Within the time for which a psrwlock is kept for a real-time task that does not run. */
#define HANDOFF_NS	(90 * NSEC_PER_MSEC)
/* Holds of QUIET_MS that add up to far longer than a sleeper may be overtaken for. */
#define RETAKES		20

static void make_real_time(struct actor *actor)
{
	if (await(READ_ONCE(actor->arrived)))
		sched_set_fifo(actor->task);
}

static void block_asleep(struct actor *actor, enum lock_access access)
{
	block(actor, access, WAIT_BLOCK);
	await(is_asleep(actor));
}

static void on_both(struct kunit *test, void (*script)(void))
{
	on_row(test, &rwsem_row, script);
	on_row(test, map_named("p:p"), script);
}

static u64 taken_back_after;

static void take_straight_back(struct actor *self)
{
	u64 start = ktime_get_ns();

	do_undo(self);
	do_pass(self);
	taken_back_after = ktime_get_ns() - start;
}

static void hand_off(void)
{
	struct actor *holder = thread_on(1), *real_time = thread_on(2);

	take(holder, WRITER);
	make_real_time(real_time);
	block_asleep(real_time, WRITER);
	start(holder, take_straight_back);
	finish(real_time);
	leave(real_time);
	finish(holder);
	/* The host may have stopped the real-time writer's CPU for longer than that. */
	expect(real_time->seen == 1 || (scene_ops()->sifts && taken_back_after > HANDOFF_NS));
}

static void a_real_time_writer_is_not_overtaken(struct kunit *test)
{
	on_both(test, hand_off);
}

static void take_back_and_hold(struct actor *self)
{
	do_undo(self);
	do_lock(self);
}

/* They share a CPU, so the writer runs only while the other holds the lock or sleeps on it. */
static void outlast_a_real_time_thread(enum lock_access access)
{
	struct actor *real_time = thread_on(1), *writer = thread_on(1);

	make_real_time(real_time);
	take(real_time, access);
	block_asleep(writer, WRITER);
	for (int i = 0; i < RETAKES && is_busy(writer); i++) {
		within(QUIET_MS, false);
		start(real_time, take_back_and_hold);
		await(!is_busy(writer) || (!is_busy(real_time) && is_asleep(writer)));
	}
	if (expect(!is_busy(writer)))
		leave(writer);
	finish(real_time);
}

static void a_real_time_thread_starves_no_writer(struct kunit *test)
{
	const struct lock_ops *rows[] = { &rwsem_row, map_named("p:p") };

	for (unsigned int i = 0; i < 2 * ARRAY_SIZE(rows); i++) {
		enum lock_access access = i & 1 ? WRITER : READ_P;

		scene_begin(rows[i / 2], "against %s", access_names[access]);
		outlast_a_real_time_thread(access);
		end_scene(test);
	}
}

/* Not even the scheduler's care for ordinary tasks gives the CPU back. */
static void lock_and_keep_the_cpu(struct actor *self)
{
	do_lock(self);
	preempt_disable();
	while (!scene_is_over())
		cpu_relax();
	preempt_enable();
}

static void preempt_the_waker(void)
{
	struct actor *writer = thread_on(1), *first = thread_on(1), *others[READERS];

	take(writer, WRITER);
	make_real_time(first);
	first->access = READ_P;
	start(first, lock_and_keep_the_cpu);
	await(READ_ONCE(first->waits) && is_asleep(first));
	for (int i = 0; i < READERS; i++) {
		others[i] = thread_on(2 + i % 2);
		block_asleep(others[i], READ_P);
	}
	start(writer, do_undo);
	for (int i = 0; i < READERS; i++)
		finish(others[i]);
}

static void all_readers_wake_though_the_first_preempts_the_waker(struct kunit *test)
{
	on_both(test, preempt_the_waker);
}

/* The first readers fill a batch, and get no CPU. */
static void wake_with_preemption_off(void)
{
	struct actor *writer = thread_on(1), *hog = thread_on(2), *last = thread_on(3);

	mask(writer, READ_NP);
	expect(try_take(writer, WRITER, WAIT_TRY));
	for (int i = 1; i < THREADS_PER_CPU; i++)
		block_asleep(thread_on(2), READ_P);
	block_asleep(last, READ_P);
	mask(hog, READ_NP);
	undo(writer);
	finish(last);
}

static void a_masked_waker_wakes_past_readers_without_a_cpu(struct kunit *test)
{
	on_both(test, wake_with_preemption_off);
}

/*
 * The host can stop a writer for so long, on its way into the queue, that it asks
 * for a handoff at once. The control then has every right to wait for it.
 */
static bool control_hands_off(void)
{
	const long handoff = BIT(2);

	return scene_ops() == &rwsem_row &&
	       atomic_long_read(&((struct rw_semaphore *)scene_lock())->count) & handoff;
}

static void pass_a_woken_writer(enum lock_access held, enum lock_access access)
{
	struct actor *holder = thread_on(1), *woken = thread_on(2), *hog = thread_on(2);
	struct actor *newcomer = thread_on(3);

	take(holder, held);
	start_pass(woken, WRITER);
	settle(woken);
	mask(hog, READ_NP);
	if (control_hands_off())
		return;
	leave(holder);
	start_pass(newcomer, access);
	finish(newcomer);
	expect(is_busy(woken));
	leave(hog);
	finish(woken);
}

static void a_woken_writer_without_a_cpu_holds_up_nobody(struct kunit *test)
{
	const struct lock_ops *rows[] = { &rwsem_row, map_named("p:p"), map_named(FULL_MAP) };

	for (unsigned int i = 0; i < 4 * ARRAY_SIZE(rows); i++) {
		enum lock_access held = i & 1 ? WRITER : READ_P, access = i & 2 ? WRITER : READ_P;

		scene_begin(rows[i / 4], "%s after %s", access_names[access], access_names[held]);
		pass_a_woken_writer(held, access);
		end_scene(test);
	}
}

/* The one that holds the lock, if any. */
static struct actor *one_inside(struct actor **writers)
{
	for (int i = 0; i < WRITERS; i++)
		if (!is_busy(writers[i]) && writers[i]->got)
			return writers[i];
	return NULL;
}

/* With softirqs off, a reader of rwlock_t shows no other sign of its wait. */
static bool control_counts_a_reader(void)
{
	return !scene_ops()->sifts &&
	       atomic_read(&((rwlock_t *)scene_lock())->raw_lock.cnts) >= _QR_BIAS;
}

/* Any other reports its wait before it has its place, and a host may stop it in between. */
static bool control_queues_a_reader(void)
{
	return arch_spin_is_contended(&((rwlock_t *)scene_lock())->raw_lock.wait_lock);
}

static void read_behind_writers(enum lock_access masked)
{
	struct actor *holder = thread_on(1), *reader = thread_on(3), *writers[WRITERS], *inside;

	take(holder, WRITER);
	for (int i = 0; i < WRITERS; i++) {
		writers[i] = thread_on(2);
		start_lock(writers[i], WRITER, WAIT_BLOCK);
		/* The control's first writer keeps the CPU from the others. */
		if (scene_ops()->sifts || !i)
			settle(writers[i]);
	}
	mask(reader, masked);
	start_lock(reader, READ_ANY, WAIT_BLOCK);
	await(READ_ONCE(reader->waits) || control_counts_a_reader());
	/* The unfair queue of a guest never shows it. */
	if (!scene_ops()->sifts && masked != READ_BH)
		within(2 * MSEC_PER_SEC, control_queues_a_reader());
	expect(!within(QUIET_MS, !is_busy(reader)));

	leave(holder);
	while (await(!is_busy(reader) || one_inside(writers)) && is_busy(reader)) {
		inside = one_inside(writers);
		/* The control's next writer may keep the CPU that this one needs to finish. */
		start_leaving(inside);
		inside->got = false;
	}
	/* The section under way, and one more. */
	expect(reader->seen <= 2);
}

static void a_masked_reader_waits_for_two_writers_at_most(struct kunit *test)
{
	const struct lock_ops *rows[] = { lock_find(lock_table, "rwlock"), map_named(FULL_MAP) };

	for (int i = 0; i < ARRAY_SIZE(rows); i++) {
		for (enum lock_access masked = READ_NP; masked <= READ_IRQ; masked++) {
			scene_begin(rows[i], "%s masked", access_names[masked]);
			read_behind_writers(masked);
			end_scene(test);
		}
	}
}

static struct kunit_case sleepers_cases[] = {
	KUNIT_CASE(a_real_time_writer_is_not_overtaken),
	KUNIT_CASE_SLOW(a_real_time_thread_starves_no_writer),
	KUNIT_CASE_SLOW(a_masked_waker_wakes_past_readers_without_a_cpu),
	KUNIT_CASE_SLOW(all_readers_wake_though_the_first_preempts_the_waker),
	KUNIT_CASE_SLOW(a_woken_writer_without_a_cpu_holds_up_nobody),
	KUNIT_CASE_SLOW(a_masked_reader_waits_for_two_writers_at_most),
	{}
};

SCENE_SUITE(sleepers);
