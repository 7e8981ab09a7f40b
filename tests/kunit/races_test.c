// SPDX-License-Identifier: GPL-2.0
/*
 * Races, at every point where they can happen. One actor, the subject, is paused
 * after its first access to the lock, and others act meanwhile. The scene is then
 * replayed with the pause after the second access, and so on to the last.
 */
#include <linux/uaccess.h>

#include "../lib/kunit/suite.h"
#include "../lib/scene/stepper.h"

/* No call takes this many steps. */
#define MAX_STEPS	200

#define WORD(member)	offsetof(struct psrwlock, state.member)

static const size_t lock_words[STEPPER_WORDS] = {
	WORD(uc), WORD(sift), WORD(gate), WORD(owner),
};

/**
 * struct race - a subject that locks and unlocks while a holder is in its way
 * @map: the lock's map
 * @held: how the holder holds the lock
 * @access: how the subject takes it
 * @wait: and how it waits
 * @signalled: the subject has a signal pending from the start
 */
struct race {
	const char *map;
	enum lock_access held, access;
	enum lock_wait wait;
	bool signalled;
};

/* The bystander is a reader that comes after the subject, and has to be woken. */
static struct actor *subject, *holder, *bystander;

/* How often an interlude got to do what it is for. */
static unsigned int hits;

static void bystander_arrives(void)
{
	if (bystander)
		return;
	bystander = thread_on(1);
	start_pass(bystander, first_stage(scene_ops()));
	settle(bystander);
}

static void holder_leaves(void)
{
	if (holder)
		leave(holder);
	holder = NULL;
}

/* Returns whether the subject is paused. If not, it has been through all its steps. */
static bool run_to_pause(const struct race *race, unsigned int steps)
{
	holder = thread_on(2);
	subject = thread_on(STEPPER_CPU);
	take(holder, race->held);
	if (race->signalled) {
		await(READ_ONCE(subject->arrived));
		subject->wait = race->wait;
		send_signal_to(subject);
	}

	pause_after(subject, steps);
	start_lock(subject, race->access, race->wait);
	if (pauses_or_waits())
		return true;
	/* A bystander that spins would keep the interludes off its CPU. */
	if (first_stage(scene_ops()) == READ_P)
		bystander_arrives();
	holder_leaves();
	if (pauses())
		return true;
	if (!subject->got)
		return false;
	start(subject, do_undo);
	return pauses();
}

static void at_every_step(struct kunit *test, const struct lock_ops *ops, const struct race *race,
			  bool (*run)(const struct race *race, unsigned int steps),
			  void (*interlude)(void))
{
	unsigned int steps = 0;
	bool paused;

	do {
		KUNIT_ASSERT_LT(test, ++steps, MAX_STEPS);
		scene_begin(ops, "%s %s against %s, %ps after step %u", access_names[race->access],
			    wait_names[race->wait], access_names[race->held], interlude, steps);
		stepper_watch(lock_words);
		holder = NULL;
		bystander = NULL;
		paused = run(race, steps);
		if (paused)
			interlude();
		resume();
		end_scene(test);
	} while (paused);
	KUNIT_EXPECT_GT_MSG(test, steps, 1, "the watchpoints never fired");
}

static void run_races(struct kunit *test, const struct race *races, size_t count,
		      void (*interlude)(void))
{
	for (const struct race *race = races; race < races + count; race++)
		at_every_step(test, map_named(race->map), race, run_to_pause, interlude);
}

static const struct race writers[] = {
	{ FULL_MAP, READ_P, WRITER },
	{ "np:np+irq", READ_NP, WRITER },
};

/* Changed by a reader, which the writer must therefore come after. */
static atomic_t swapped;

static void swap_if_in(struct actor *self)
{
	self->access = READ_IRQ;
	self->wait = WAIT_TRY;
	do_lock(self);
	if (self->got)
		atomic_xchg_relaxed(&swapped, 1);
}

static void read_swapped(struct actor *self)
{
	expect(atomic_read(&swapped) == 1);
}

/* The reader stays until the writer has had every chance to overlook it. */
static void hardirq_reader_slips_in(void)
{
	struct actor *reader = interrupt_on(1, READ_IRQ);
	bool locking = subject->cue == do_lock;

	atomic_set(&swapped, 0);
	call(reader, swap_if_in);
	if (!reader->got || !locking)
		return;
	hits++;
	holder_leaves();
	resume();
	expect(!within(QUIET_MS, !is_busy(subject)));
	leave(reader);
	finish(subject);
	call(subject, read_swapped);
}

static void a_writer_follows_a_reader_that_slips_in(struct kunit *test)
{
	run_races(test, writers, ARRAY_SIZE(writers), hardirq_reader_slips_in);
	KUNIT_EXPECT_GT(test, hits, 0);
}

static const struct race sleepers[] = {
	{ FULL_MAP, READ_P, WRITER },
	{ "p:p", WRITER, WRITER },
	{ "p:p", WRITER, READ_P },
	{ "p:p", READ_P, READ_P },
	{ FULL_MAP, WRITER, READ_P, WAIT_TRY },
	{ FULL_MAP, WRITER, READ_IRQ, WAIT_TRY },
	{ FULL_MAP, READ_P, WRITER, WAIT_TRY },
	{ "p:p+np", READ_P, WRITER, WAIT_INTERRUPTIBLE, true },
	{ "p:p", WRITER, WRITER, WAIT_INTERRUPTIBLE, true },
	{ "p:p", WRITER, READ_P, WAIT_INTERRUPTIBLE, true },
};

static void a_holder_may_leave_at_any_step(struct kunit *test)
{
	run_races(test, sleepers, ARRAY_SIZE(sleepers), holder_leaves);
}

/* It sees whatever the subject has added to the lock so far, and sleeps on that. */
static void new_writer_arrives(void)
{
	struct actor *writer;

	holder_leaves();
	writer = thread_on(2);
	start_pass(writer, WRITER);
	settle(writer);
}

static void a_writer_may_go_to_sleep_at_any_step(struct kunit *test)
{
	run_races(test, sleepers, ARRAY_SIZE(sleepers), new_writer_arrives);
}

static void sleeper_wakes_too_soon(void)
{
	bystander_arrives();
	if (is_asleep(bystander) && wake_up_process(bystander->task))
		hits++;
	settle(bystander);
}

static void a_sleeper_may_wake_at_any_step(struct kunit *test)
{
	run_races(test, sleepers, 2, sleeper_wakes_too_soon);
	KUNIT_EXPECT_GT(test, hits, 0);
}

static void signal_arrives(void)
{
	bystander_arrives();
	send_signal_to(subject);
	resume();
	if (!holder)
		return;

	hits++;
	expect(finish(subject) && !subject->got);
	if (holder->access != WRITER)
		finish(bystander);
}

static void a_signal_may_come_at_any_step(struct kunit *test)
{
	static const struct race races[] = {
		{ FULL_MAP, READ_P, WRITER, WAIT_INTERRUPTIBLE },
		{ "p:p", READ_P, WRITER, WAIT_KILLABLE },
		{ "p:p", WRITER, WRITER, WAIT_INTERRUPTIBLE },
		{ "p:p", WRITER, READ_P, WAIT_KILLABLE },
	};

	run_races(test, races, ARRAY_SIZE(races), signal_arrives);
	KUNIT_EXPECT_GT(test, hits, 0);
}

/*
 * Here the subject holds the lock and is paused in its unlock. With @race->held
 * it had to sift or is a late reader. With @race->signalled a waiter has come,
 * set its flag and given up; without, a sifting writer is still there.
 */
static bool unlock_to_pause(const struct race *race, unsigned int steps)
{
	struct actor *waiter = thread_on(1), *early = NULL;
	bool is_late = race->access != WRITER && race->held != race->access;

	subject = thread_on(STEPPER_CPU);
	if (race->held != race->access) {
		early = thread_on(2);
		take(early, race->held);
	}
	if (is_late) {
		block(waiter, WRITER, race->wait);
		await(is_sifting());
	}
	start_lock(subject, race->access, WAIT_BLOCK);
	settle(subject);
	if (early && !is_late) {
		await(is_sifting());
		leave(early);
	}
	finish(subject);

	if (!is_late && (race->signalled || race->access != WRITER))
		block(waiter, WRITER, race->wait);
	if (race->signalled) {
		await(is_asleep(waiter));
		send_signal_to(waiter);
		finish(waiter);
	}
	if (is_late)
		leave(early);
	start_leaving(waiter);
	bystander = waiter;

	pause_after(subject, steps);
	start(subject, do_undo);
	return pauses();
}

/* A touch after this is a page fault. */
static void last_user_frees(void)
{
	/* A sleeper that the subject has yet to wake is a user too, if it comes by itself. */
	if (!has_left(bystander))
		wake_up_process(bystander->task);
	if (!within(10 * QUIET_MS, has_left(bystander)) || is_shut(WRITER))
		return;
	scene_free_lock();
	hits++;
}

static void the_lock_may_be_freed_once_it_can_be_taken(struct kunit *test)
{
	static const struct race races[] = {
		{ "p:p", WRITER, WRITER },
		{ "p:p", WRITER, WRITER, WAIT_INTERRUPTIBLE, true },
		{ FULL_MAP, WRITER, WRITER, WAIT_INTERRUPTIBLE, true },
		{ FULL_MAP, READ_P, WRITER },
		{ "np:np+irq", WRITER, WRITER },
		{ "np:np+irq", READ_NP, WRITER },
		{ "np:np+bh+irq", READ_NP, WRITER },
		{ "bh:bh", WRITER, WRITER },
		{ FULL_MAP, READ_P, READ_P },
		{ FULL_MAP, READ_P, READ_P, WAIT_INTERRUPTIBLE, true },
		{ "np:np+irq", READ_NP, READ_NP },
		{ FULL_MAP, READ_P, READ_NP },
		{ FULL_MAP, READ_P, READ_IRQ },
		{ FULL_MAP, READ_P, READ_BH, WAIT_INTERRUPTIBLE, true },
	};

	for (const struct race *race = races; race < races + ARRAY_SIZE(races); race++)
		at_every_step(test, map_named(race->map), race, unlock_to_pause, last_user_frees);
	KUNIT_EXPECT_GT(test, hits, 0);
}

static unsigned int faults;

/* Looks for waiters after the release, in a way that survives the fault. */
static void careless_unlock(void *lock)
{
	u32 word;

	map_named("p:p")->access[WRITER].release(lock);
	if (get_kernel_nofault(word, (u32 *)(lock + WORD(uc))))
		faults++;
}

static void a_touch_after_the_release_is_caught(struct kunit *test)
{
	static const struct race race = { "p:p", WRITER, WRITER, WAIT_INTERRUPTIBLE, true };
	static struct lock_ops careless;

	careless = *map_named(race.map);
	careless.access[WRITER].release = careless_unlock;
	faults = 0;
	at_every_step(test, &careless, &race, unlock_to_pause, last_user_frees);
	KUNIT_EXPECT_GT(test, faults, 0);
}

static int races_init(struct kunit *test)
{
	hits = 0;
	return stepper_create();
}

static void races_exit(struct kunit *test)
{
	stepper_destroy();
}

static struct kunit_case races_cases[] = {
	KUNIT_CASE_SLOW(a_writer_follows_a_reader_that_slips_in),
	KUNIT_CASE_SLOW(a_holder_may_leave_at_any_step),
	KUNIT_CASE_SLOW(a_writer_may_go_to_sleep_at_any_step),
	KUNIT_CASE_SLOW(a_sleeper_may_wake_at_any_step),
	KUNIT_CASE_SLOW(a_signal_may_come_at_any_step),
	KUNIT_CASE_SLOW(the_lock_may_be_freed_once_it_can_be_taken),
	KUNIT_CASE_SLOW(a_touch_after_the_release_is_caught),
	{}
};

SCENE_SUITE(races, .init = races_init, .exit = races_exit);
