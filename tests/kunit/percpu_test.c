// SPDX-License-Identifier: GPL-2.0
/* Scenes on the per-CPU lock. percpu_lifetime_test.c has the tests that need none. */
#include "../lib/kunit/suite.h"
#include "../lib/locks/scalable_rows.h"

/* Several grace periods, if they can end at all. */
#define LONG_QUIET_MS	100

static struct percpu_psrwlock *the_lock(void)
{
	return &((struct percpu_row *)scene_lock())->full_lock.percpu;
}

static bool shared_lock_is_idle(void)
{
	return !atomic_read(&the_lock()->shared.state.uc);
}

static void read_every_way(struct actor *self)
{
	for (self->access = READ_P; self->access < WRITER; self->access++) {
		for (self->wait = WAIT_BLOCK; self->wait < NR_WAITS; self->wait++) {
			if (!scene_ops()->access[self->access].acquire[self->wait])
				continue;
			do_lock(self);
			expect(self->got && per_cpu_readers(the_lock()) == 1);
			expect(shared_lock_is_idle());
			do_undo(self);
		}
	}
}

static void idle_lock(void)
{
	call(thread_on(1), read_every_way);
}

static void readers_stay_on_their_cpu(struct kunit *test)
{
	on_row(test, &percpu_row, idle_lock);
	on_row(test, &percpu_atomic_row, idle_lock);
}

static void expect_to_stay_blocked(struct actor *writer, enum lock_wait wait)
{
	block(writer, WRITER, wait);
	expect(!within(LONG_QUIET_MS, !is_busy(writer)));
}

static void each_reader_and_a_writer(void)
{
	for (enum lock_access access = READ_P; access < WRITER; access++) {
		struct actor *reader, *writer;

		if (!lock_offers(scene_ops(), access))
			continue;
		await(gate_is_open(the_lock()));
		reader = thread_on(1);
		writer = thread_on(2);
		take(reader, access);
		expect_to_stay_blocked(writer, WAIT_BLOCK);
		undo(reader);
		finish(writer);

		expect(is_shut(access));
		block(reader, access, WAIT_BLOCK);
		leave(writer);
		finish(reader);
		leave(reader);
	}
}

static void readers_and_writers_exclude_each_other(struct kunit *test)
{
	on_row(test, &percpu_row, each_reader_and_a_writer);
	on_row(test, &percpu_atomic_row, each_reader_and_a_writer);
}

/* Has @writer wait for a per-CPU reader on CPU 1, which this returns. */
static struct actor *hold_at_gate(struct actor *writer, enum lock_wait wait)
{
	struct actor *reader = thread_on(1);

	take(reader, READ_P);
	expect_to_stay_blocked(writer, wait);
	await(is_asleep(writer));
	expect(shared_lock_is_idle());
	return reader;
}

/* Has it go on, and sift a reader of the shared lock on CPU 2, which this returns. */
static struct actor *hold_at_first_stage(struct actor *writer, enum lock_wait wait)
{
	struct actor *per_cpu = hold_at_gate(writer, wait), *shared = thread_on(2);

	take(shared, READ_P);
	expect(per_cpu_readers(the_lock()) == 1);
	leave(per_cpu);
	await(is_shut(READ_P));
	expect(is_busy(writer));
	return shared;
}

static void pass_and_leave(struct actor *actor, enum lock_access access)
{
	start_pass(actor, access);
	finish(actor);
	leave(actor);
}

/* The writer is on CPU 3, and the reader that it waits for on @cpu. */
static void expect_higher_readers_to_pass(unsigned int cpu)
{
	pass_and_leave(thread_on(3), READ_NP);
	for (enum lock_access context = READ_BH; context <= READ_IRQ; context++) {
		pass_and_leave(interrupt_on(3, context), context);
		pass_and_leave(interrupt_on(cpu, context), context);
	}
}

ON_ROW(a_writer_at_the_gate_shuts_out_nobody, &percpu_row)
{
	struct actor *writer = thread_on(3);

	hold_at_gate(writer, WAIT_BLOCK);
	pass_and_leave(thread_on(3), READ_P);
	expect_higher_readers_to_pass(1);
	expect(is_busy(writer));
}

ON_ROW(a_writer_behind_the_gate_sifts, &percpu_row)
{
	struct actor *writer = thread_on(3), *reader = hold_at_first_stage(writer, WAIT_BLOCK);

	expect_higher_readers_to_pass(2);
	leave(reader);
	finish(writer);
	expect(is_shut(READ_IRQ));
}

/* No grace period can end while the blocker has preemption off. */
ON_ROW(writers_share_a_grace_period_and_the_fast_path_returns, &percpu_row)
{
	struct actor *blocker = thread_on(1), *first = thread_on(2), *second = thread_on(3);

	mask(blocker, READ_NP);
	expect_to_stay_blocked(first, WAIT_BLOCK);
	undo(blocker);
	finish(first);

	mask(blocker, READ_NP);
	leave(first);
	for (int i = 0; i < 3; i++) {
		take(second, WRITER);
		undo(second);
	}
	expect(!within(LONG_QUIET_MS, gate_is_open(the_lock())));

	undo(blocker);
	await(gate_is_open(the_lock()));
	call(second, read_every_way);
}

static void expect_to_give_up(struct actor *waiter, struct actor *obstacle)
{
	send_signal_to(waiter);
	finish(waiter);
	expect(!waiter->got && waiter->wait_result == -EINTR);
	leave(waiter);
	leave(obstacle);
	await(gate_is_open(the_lock()));
}

ON_ROW(a_signal_ends_every_sleep, &percpu_row)
{
	for (enum lock_wait wait = WAIT_INTERRUPTIBLE; wait <= WAIT_KILLABLE; wait++) {
		struct actor *waiter = thread_on(3), *obstacle = thread_on(1);

		mask(obstacle, READ_NP);
		block(waiter, WRITER, wait);
		expect_to_give_up(waiter, obstacle);

		waiter = thread_on(3);
		expect_to_give_up(waiter, hold_at_gate(waiter, wait));

		waiter = thread_on(3);
		expect_to_give_up(waiter, hold_at_first_stage(waiter, wait));

		waiter = thread_on(3);
		obstacle = thread_on(1);
		take(obstacle, WRITER);
		block(waiter, READ_P, wait);
		expect_to_give_up(waiter, obstacle);
	}
}

static struct kunit_case percpu_cases[] = {
	KUNIT_CASE(readers_stay_on_their_cpu),
	KUNIT_CASE_SLOW(readers_and_writers_exclude_each_other),
	KUNIT_CASE_SLOW(a_writer_at_the_gate_shuts_out_nobody),
	KUNIT_CASE_SLOW(a_writer_behind_the_gate_sifts),
	KUNIT_CASE_SLOW(writers_share_a_grace_period_and_the_fast_path_returns),
	KUNIT_CASE_SLOW(a_signal_ends_every_sleep),
	{}
};

SCENE_SUITE(percpu);
