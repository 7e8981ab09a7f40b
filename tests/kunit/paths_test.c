// SPDX-License-Identifier: GPL-2.0
/* What must hold on every path into the lock and out of it. */
#include "../lib/kunit/suite.h"

/* What a call finds in its way. */
enum obstacle { A_READER, A_WRITER, A_SIFTING_WRITER, NR_OBSTACLES };

static const char *const obstacle_names[] = { "a reader", "a writer", "a sifting writer" };

/* Uses CPUs 2 and 3. The obstacle is gone once the returned actor has left. */
static struct actor *put_up(enum obstacle obstacle)
{
	struct actor *actor = thread_on(3), *reader;

	if (obstacle != A_SIFTING_WRITER) {
		take(actor, obstacle == A_WRITER ? WRITER : first_stage(scene_ops()));
		return actor;
	}
	reader = stall(actor, last_stage(scene_ops()));
	start_leaving(actor);
	return reader;
}

static struct actor *pending_softirq;

/* From the CPU itself, so that it is pending even with interrupts off. */
static void raise_softirq_here(struct actor *self)
{
	pending_softirq = interrupt_on(self->cpu, READ_BH);
}

static void call_masked(enum lock_access masked, enum lock_access access, enum lock_wait wait,
			enum obstacle obstacle)
{
	struct actor *in_the_way = put_up(obstacle), *caller = thread_on(1);
	struct actor *intruders[3];
	int n = 0;

	/* Everything that the mask keeps out is ready to come in at the first chance. */
	mask(caller, masked);
	intruders[n++] = thread_on(caller->cpu);
	sched_set_fifo(intruders[0]->task);
	if (masked >= READ_BH) {
		call(caller, raise_softirq_here);
		intruders[n++] = pending_softirq;
	}
	if (masked == READ_IRQ)
		intruders[n++] = interrupt_on(caller->cpu, READ_IRQ);
	if (scene_is_over())
		return;
	for (int i = 0; i < n; i++)
		start_leaving(intruders[i]);

	start_lock(caller, access, wait);
	settle(caller);
	expect(wait == WAIT_TRY ? !is_busy(caller) && !caller->got : is_busy(caller));
	leave(in_the_way);
	finish(caller);
	if (wait == WAIT_TRY)
		await(try_take(caller, access, wait));
	undo(caller);

	for (int i = 0; i < n; i++)
		expect(!READ_ONCE(intruders[i]->arrived));
	undo(caller);
	for (int i = 0; i < n; i++)
		await(has_left(intruders[i]));
}

/* Whether the call is allowed with @masked masked, and never sleeps. */
static bool is_atomic_call(const struct lock_ops *ops, enum lock_access masked,
			   enum lock_access access, enum lock_wait wait)
{
	if (access == WRITER)
		return wait == WAIT_TRY || masked <= ops->writer_context;
	if (access == READ_P && wait != WAIT_TRY)
		return false;
	return lock_offers(ops, access) && (access == READ_ANY || access <= masked);
}

static void call_masked_past_each_obstacle(struct kunit *test, const struct lock_ops *ops,
					   enum lock_access masked, enum lock_access access,
					   enum lock_wait wait)
{
	if (!is_atomic_call(ops, masked, access, wait))
		return;
	for (int obstacle = access == WRITER ? A_READER : A_WRITER; obstacle < NR_OBSTACLES;
	     obstacle++) {
		scene_begin(ops, "%s %s with %s masked, behind %s", access_names[access],
			    wait_names[wait], access_names[masked], obstacle_names[obstacle]);
		call_masked(masked, access, wait, obstacle);
		end_scene(test);
	}
}

static void no_call_lifts_its_callers_masks(struct kunit *test)
{
	/* Each writer context, and each context in which a writer can hold the lock. */
	static const char *const maps[] = { FULL_MAP, "np:np+bh", "np:np", "bh:bh+irq", "irq:irq" };

	for (int i = 0; i < ARRAY_SIZE(maps); i++)
		for (enum lock_access masked = READ_NP; masked <= READ_IRQ; masked++)
			for (enum lock_access access = READ_P; access < NR_ACCESSES; access++)
				for (enum lock_wait wait = WAIT_BLOCK; wait <= WAIT_TRY; wait++)
					call_masked_past_each_obstacle(test, map_named(maps[i]),
								       masked, access, wait);
}

enum way_out { PLAIN_UNLOCK, UNLOCK_AFTER_SIFT, DOWNGRADE, NR_WAYS_OUT };
enum way_in { FAST, TRY, BEHIND_THE_WRITER, PARKED, LATE, NR_WAYS_IN };

static bool paths_can_meet(const struct lock_ops *ops, enum way_out out, enum way_in in,
			   enum lock_access access)
{
	if (!lock_offers(ops, access) || (out == DOWNGRADE && access == WRITER))
		return false;
	/* Two writers that wait for one reader may go in either order. */
	if (in == PARKED)
		return out != PLAIN_UNLOCK && access != WRITER;
	return in != LATE || (access > first_stage(ops) && access <= READ_IRQ);
}

/* Emulation has x86's ordering, so this checks the paths. The model checks their barriers. */
static void pass_on_a_write(enum way_out out, enum way_in in, enum lock_access access)
{
	struct actor *writer = thread_on(3), *next, *reader = NULL;
	enum lock_access shared = lock_offers(scene_ops(), READ_P) ? READ_P : READ_ANY;

	if (out == UNLOCK_AFTER_SIFT || in == PARKED)
		reader = stall(writer, last_stage(scene_ops()));
	else
		start_lock(writer, WRITER, WAIT_BLOCK);
	next = thread_on(1);
	if (in == PARKED)
		block(next, access, WAIT_BLOCK);
	if (reader)
		leave(reader);
	finish(writer);
	if (in == BEHIND_THE_WRITER)
		block(next, access, WAIT_BLOCK);

	if (out == DOWNGRADE)
		downgrade(writer, shared);
	else
		undo(writer);

	if (in == LATE) {
		if (out != DOWNGRADE)
			take(writer, shared);
		start_lock(thread_on(2), WRITER, WAIT_BLOCK);
		await(is_sifting());
	}
	if (in != PARKED && in != BEHIND_THE_WRITER)
		start_lock(next, access, in == TRY ? WAIT_TRY : WAIT_BLOCK);
	expect(finish(next) && next->got && next->seen == 1);
}

static void pass_on_by_every_path(struct kunit *test, const struct lock_ops *ops)
{
	for (enum way_out out = 0; out < NR_WAYS_OUT; out++) {
		for (enum way_in in = 0; in < NR_WAYS_IN; in++) {
			for (enum lock_access access = READ_P; access < NR_ACCESSES; access++) {
				if (!paths_can_meet(ops, out, in, access))
					continue;
				scene_begin(ops, "way out %d, way in %d, %s", out, in,
					    access_names[access]);
				pass_on_a_write(out, in, access);
				end_scene(test);
			}
		}
	}
}

static void every_lock_path_sees_every_unlock_path(struct kunit *test)
{
	/* A map with sleepers ends a write with an exchange, and one without with a store. */
	pass_on_by_every_path(test, map_named(FULL_MAP));
	pass_on_by_every_path(test, map_named("np:np+irq"));
}

static struct actor *realtime;

/*
 * The scheduler lends the CPU to a starved normal task after about a second,
 * which would hide the fault. But the real-time waiter would still be runnable.
 */
static void lock_ahead_of_realtime(struct actor *self)
{
	do_lock(self);
	expect(!task_is_running(realtime->task));
}

static void share_a_cpu(enum lock_access held, enum lock_access first, enum lock_access second)
{
	struct actor *holder = thread_on(1), *normal = thread_on(2);

	/* An owner that is running invites its waiters to spin. */
	holder->restless = true;
	take(holder, held);
	realtime = thread_on(normal->cpu);
	await(READ_ONCE(realtime->arrived));
	sched_set_fifo(realtime->task);

	normal->access = first;
	start(normal, lock_ahead_of_realtime);
	await(is_contended() && (held == WRITER || is_shut(READ_P)));
	/* Two writers wait together, so this one may go first. */
	start_pass(realtime, second);
	settle(realtime);
	expect(is_busy(realtime));
	undo(holder);
	finish(normal);
	start_leaving(normal);
	finish(realtime);
}

static void a_realtime_waiter_lets_the_first_waiter_run(struct kunit *test)
{
	static const char *const maps[] = { "p:p", FULL_MAP };
	static const enum lock_access lines[][3] = {
		{ WRITER, WRITER, WRITER }, { WRITER, READ_P, WRITER },
		{ READ_P, WRITER, WRITER }, { READ_P, WRITER, READ_P },
	};

	for (int i = 0; i < ARRAY_SIZE(maps); i++) {
		for (int j = 0; j < ARRAY_SIZE(lines); j++) {
			const enum lock_access *line = lines[j];

			scene_begin(map_named(maps[i]), "%s, %s, real-time %s",
				    access_names[line[0]], access_names[line[1]],
				    access_names[line[2]]);
			share_a_cpu(line[0], line[1], line[2]);
			end_scene(test);
		}
	}
}

static struct kunit_case paths_cases[] = {
	KUNIT_CASE_SLOW(no_call_lifts_its_callers_masks),
	KUNIT_CASE_SLOW(every_lock_path_sees_every_unlock_path),
	KUNIT_CASE_SLOW(a_realtime_waiter_lets_the_first_waiter_run),
	{}
};

SCENE_SUITE(paths);
