// SPDX-License-Identifier: GPL-2.0
/* Each counter in debugfs moves when its event happens, and only then. */
#include "../lib/kunit/kernel_file.h"
#include "../lib/kunit/suite.h"

#define DIR	"psrwlock_event_counts/"

static const char *const counters[] = {
	"read_slow_p", "read_slow_np", "read_slow_bh", "read_slow_irq",
	"write_slow_p", "write_slow_np", "write_slow_bh", "write_slow_irq",
	"stage_wait_p", "stage_wait_np", "stage_wait_bh", "stage_wait_irq",
	"read_late", "read_parked", "write_queued", "gate_wait", "lease_expired",
	"spin_won", "spin_lost", "sleep", "wakeup",
};

static_assert(ARRAY_SIZE(counters) == PSRW_NR_EVENTS);

static u64 count_of(struct kunit *test, const char *counter)
{
	char path[64];
	u64 count;

	snprintf(path, sizeof(path), DIR "%s", counter);
	KUNIT_ASSERT_EQ(test, kstrtou64(read_kernel_file(test, "debugfs", path), 10, &count), 0);
	return count;
}

static void reset(struct kunit *test)
{
	write_kernel_file(test, "debugfs", DIR ".reset_counts", "1\n");
}

static bool is_among(const char *counter, const char *names)
{
	char word[32];

	snprintf(word, sizeof(word), " %s ", counter);
	return strstr(names, word);
}

/* These scripts do not probe with is_shut(), which would be counted too. */
static void nobody_waits(enum lock_access access)
{
	struct actor *actor = thread_on(1);

	take(actor, access);
	undo(actor);
	take(actor, WRITER);
}

static void wait_for_writer(enum lock_access access)
{
	struct actor *waiter = thread_on(2);

	take(thread_on(1), WRITER);
	block(waiter, access, WAIT_BLOCK);
	await(is_contended());
	if (scene_ops()->writer_context == READ_P && (access == READ_P || access == WRITER))
		await(is_asleep(waiter));
}

/* The director may take longer to answer than a waiter spins for. */
static void leave_once_contended(struct actor *self)
{
	while (!is_contended() && !scene_is_over())
		cpu_relax();
	do_undo(self);
}

static void wait_for_running_writer(enum lock_access access)
{
	struct actor *holder = thread_on(1);

	holder->restless = true;
	take(holder, WRITER);
	start(holder, leave_once_contended);
	take(thread_on(2), access);
}

static struct actor *wait_for_reader_in(enum lock_access access)
{
	struct actor *reader = thread_on(1), *writer = thread_on(3);

	take(reader, access);
	block(writer, WRITER, WAIT_BLOCK);
	await(is_sifting());
	/* The writer shows no other sign of having seen the reader. */
	within(10 * QUIET_MS, is_asleep(writer));
	return reader;
}

static void wait_for_reader(enum lock_access access)
{
	wait_for_reader_in(access);
}

static void come_late(enum lock_access access)
{
	struct actor *early = wait_for_reader_in(READ_NP);

	take(thread_on(2), access);
	leave(early);
	within(10 * QUIET_MS, false);
}

static void be_turned_away(enum lock_access access)
{
	wait_for_reader_in(access);
	block(thread_on(2), access, WAIT_BLOCK);
	within(10 * QUIET_MS, false);
}

static void stop_a_writer(enum lock_access access)
{
	struct actor *early = wait_for_reader_in(access), *reader = thread_on(2);

	mask(thread_on(3), READ_NP);
	start_pass(reader, access);
	settle(reader);
	leave(early);
	finish(reader);
}

/*
 * A script, the counters that it must move, and those that it may. Each name has
 * a space on either side.
 */
static const struct counted {
	const char *name, *map;
	void (*script)(enum lock_access access);
	enum lock_access access;
	const char *must, *may;
} scripts[] = {
	{ "uncontended", FULL_MAP, nobody_waits, READ_P, "", "" },
	{ "p reader", FULL_MAP, wait_for_writer, READ_P,
	  " read_slow_p read_parked spin_lost sleep wakeup ", "" },
	{ "np reader", FULL_MAP, wait_for_writer, READ_NP, " read_slow_np ", "" },
	{ "bh reader", FULL_MAP, wait_for_writer, READ_BH, " read_slow_bh ", "" },
	{ "irq reader", FULL_MAP, wait_for_writer, READ_IRQ, " read_slow_irq ", "" },
	{ "queued writer", "p:p", wait_for_writer, WRITER,
	  " write_slow_p write_queued spin_lost sleep wakeup ", "" },
	{ "spinning writer", "p:p", wait_for_running_writer, WRITER,
	  " write_slow_p spin_won ", " write_queued spin_lost sleep wakeup " },
	{ "p stage", "p:p", wait_for_reader, READ_P,
	  " write_queued write_slow_p stage_wait_p spin_lost sleep wakeup ", "" },
	{ "np stage", "np:np", wait_for_reader, READ_NP,
	  " write_queued write_slow_np stage_wait_np ", "" },
	{ "bh stage", "bh:bh", wait_for_reader, READ_BH,
	  " write_queued write_slow_bh stage_wait_bh ", "" },
	{ "irq stage", "irq:irq", wait_for_reader, READ_IRQ,
	  " write_queued write_slow_irq stage_wait_irq ", "" },
	{ "late reader", "np:np+irq", come_late, READ_IRQ,
	  " write_queued write_slow_np stage_wait_np read_slow_irq read_late stage_wait_irq ", "" },
	{ "reader at the gate", "np:np", be_turned_away, READ_ANY,
	  " write_queued write_slow_np stage_wait_np read_slow_np gate_wait ",
	  " read_parked lease_expired " },
	{ "stopped writer", "np:np", stop_a_writer, READ_ANY,
	  " write_queued write_slow_np stage_wait_np read_slow_np gate_wait lease_expired ",
	  " read_parked " },
};

KUNIT_ARRAY_PARAM_DESC(script, scripts, name);

#define ROUNDS		4
/*
 * A spinner gives up if it or the holder is preempted, or if it looks for the
 * owner just as that unlocks. Under emulation, that ends up to half of all spins.
 */
#define SPIN_ROUNDS	40

static void counters_follow_events(struct kunit *test)
{
	const struct counted *it = test->param_value;
	int rounds = is_among("spin_won", it->must) ? SPIN_ROUNDS : ROUNDS;

	reset(test);
	for (int round = 0; round < rounds; round++) {
		scene_begin(map_named(it->map), "%s", it->name);
		it->script(it->access);
		end_scene(test);
	}

	for (int i = 0; i < ARRAY_SIZE(counters); i++) {
		u64 count = count_of(test, counters[i]);

		if (!is_among(counters[i], it->must) && !is_among(counters[i], it->may))
			KUNIT_EXPECT_EQ_MSG(test, count, 0, "%s", counters[i]);
		else if (strstr(counters[i], "_slow_"))
			KUNIT_EXPECT_EQ_MSG(test, count, rounds, "%s", counters[i]);
		else if (is_among(counters[i], it->must))
			KUNIT_EXPECT_GT_MSG(test, count, 0, "%s", counters[i]);
	}
	/* However they end, all spins are counted. */
	if (rounds == SPIN_ROUNDS)
		KUNIT_EXPECT_GE(test, count_of(test, "spin_won") + count_of(test, "spin_lost"),
				rounds);
}

static void every_counter_has_a_script(struct kunit *test)
{
	for (int i = 0; i < ARRAY_SIZE(counters); i++) {
		bool moved = false;

		for (int j = 0; j < ARRAY_SIZE(scripts); j++)
			moved |= is_among(counters[i], scripts[j].must);
		KUNIT_EXPECT_TRUE_MSG(test, moved, "%s", counters[i]);
	}
}

static void a_reset_zeroes_every_cpus_counts(struct kunit *test)
{
	scene_begin(map_named("np:np"), "counts on two CPUs");
	be_turned_away(READ_ANY);
	end_scene(test);
	KUNIT_EXPECT_GT(test, count_of(test, "read_slow_np"), 0);
	KUNIT_EXPECT_GT(test, count_of(test, "write_slow_np"), 0);

	reset(test);
	for (int i = 0; i < ARRAY_SIZE(counters); i++)
		KUNIT_EXPECT_EQ_MSG(test, count_of(test, counters[i]), 0, "%s", counters[i]);
}

static struct kunit_case events_cases[] = {
	KUNIT_CASE_PARAM_ATTR(counters_follow_events, script_gen_params,
			      { .speed = KUNIT_SPEED_SLOW }),
	KUNIT_CASE(every_counter_has_a_script),
	KUNIT_CASE(a_reset_zeroes_every_cpus_counts),
	{}
};

SCENE_SUITE(events);
