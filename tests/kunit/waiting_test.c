// SPDX-License-Identifier: GPL-2.0
/* Long waits: writers go together, waiters can be preempted, and those that are get passed. */
#include <linux/percpu_psrwlock_types.h>
#include <linux/timekeeping.h>

#include "../lib/kunit/suite.h"

#define TASKLIST_MAP	"np:np+bh+irq"

/* Whether another thread gets the CPU of one that waits for @wanted. */
static bool waiter_is_preempted(enum lock_access held, enum lock_access wanted,
				unsigned int patience_ms)
{
	struct actor *waiter = thread_on(2), *intruder;
	bool preempted;

	take(thread_on(1), held);
	block(waiter, wanted, WAIT_BLOCK);
	intruder = thread_on(waiter->cpu);
	if (scene_is_over())
		return false;
	sched_set_fifo(intruder->task);
	start_leaving(intruder);
	preempted = within(patience_ms, has_left(intruder));
	expect(is_busy(waiter));
	return preempted;
}

static void preempt_a_writer(void)
{
	expect(waiter_is_preempted(first_stage(scene_ops()), WRITER, SCENE_DEADLINE_MS));
}

static void preempt_a_writer_behind_another(void)
{
	expect(waiter_is_preempted(WRITER, WRITER, SCENE_DEADLINE_MS));
}

static void preempt_a_reader(void)
{
	if (lock_offers(scene_ops(), READ_ANY))
		expect(waiter_is_preempted(WRITER, READ_ANY, SCENE_DEADLINE_MS));
}

static void a_waiter_that_came_preemptible_stays_so(struct kunit *test)
{
	on_every_map(test, preempt_a_writer);
	on_every_map(test, preempt_a_writer_behind_another);
	on_every_map(test, preempt_a_reader);
}

static void a_waiting_rwlock_writer_keeps_its_cpu(struct kunit *test)
{
	control_begin();
	expect(!waiter_is_preempted(READ_NP, WRITER, CONTROL_MS));
	end_scene(test);
}

/* The first waiter is kept off its CPU until the second has been in. */
static void pass_a_stopped_waiter(enum lock_access held, enum lock_access first,
				  enum lock_access second)
{
	struct actor *holder = thread_on(1), *stopped = thread_on(2), *hog = thread_on(2);
	struct actor *passer = thread_on(3);

	take(holder, held);
	block(stopped, first, WAIT_BLOCK);
	await(has_long_waiters());
	mask(hog, READ_NP);
	leave(holder);
	start_lock(passer, second, WAIT_BLOCK);
	expect(finish(passer) && is_busy(stopped));
	leave(passer);
	start_leaving(hog);
	finish(stopped);
}

static void a_waiter_that_is_not_running_is_passed(struct kunit *test)
{
	static const struct {
		const char *map;
		enum lock_access held, first, second;
	} lines[] = {
		{ TASKLIST_MAP, READ_ANY, WRITER, READ_ANY },
		{ TASKLIST_MAP, READ_ANY, WRITER, WRITER },
		{ TASKLIST_MAP, WRITER, READ_ANY, WRITER },
		{ TASKLIST_MAP, WRITER, WRITER, READ_NP },
		{ FULL_MAP, WRITER, WRITER, READ_ANY },
		{ "p:p", READ_P, WRITER, WRITER },
	};

	for (int i = 0; i < ARRAY_SIZE(lines); i++) {
		scene_begin(map_named(lines[i].map), "%s, %s stopped, %s",
			    access_names[lines[i].held], access_names[lines[i].first],
			    access_names[lines[i].second]);
		pass_a_stopped_waiter(lines[i].held, lines[i].first, lines[i].second);
		end_scene(test);
	}
}

/* Far longer than it takes the director to have the holder leave and come back. */
#define LEASE_NS	(80 * NSEC_PER_MSEC)

static s64 passed_at;

static void timed_pass(struct actor *self)
{
	do_pass(self);
	passed_at = ktime_get_ns();
}

/* The first waiter has waited for long when it loses its CPU, and the holder comes back. */
static void keep_a_place(enum lock_access held, enum lock_access wanted)
{
	struct actor *holder = thread_on(1), *waiter = thread_on(2), *hog = thread_on(2);
	bool was_passed;
	s64 lease_end;

	take(holder, held);
	block(waiter, wanted, WAIT_BLOCK);
	await(has_long_waiters());
	/* Having been preempted once, it is owed its turn. */
	mask(hog, READ_NP);
	lease_end = lease_end_ns();
	undo(hog);
	await(lease_end_ns() != lease_end);
	await(lease_end_ns() >= ktime_get() + LEASE_NS);
	mask(hog, READ_NP);
	lease_end = lease_end_ns();
	undo(holder);
	start(holder, timed_pass);
	was_passed = within(QUIET_MS, !is_busy(holder));
	start_leaving(hog);
	finish(waiter);
	was_passed |= !is_busy(holder);
	leave(waiter);
	finish(holder);
	/* A host that stops the guest can make the lease run out. */
	expect(!was_passed || passed_at >= lease_end);
}

static void a_preempted_waiter_keeps_its_place(struct kunit *test)
{
	static const enum lock_access lines[][2] = {
		{ READ_ANY, WRITER }, { WRITER, READ_ANY }, { WRITER, WRITER },
	};

	for (int i = 0; i < ARRAY_SIZE(lines); i++) {
		scene_begin(map_named(TASKLIST_MAP), "%s behind %s", access_names[lines[i][1]],
			    access_names[lines[i][0]]);
		keep_a_place(lines[i][0], lines[i][1]);
		end_scene(test);
	}
}

static bool has_the_cpu, is_free;

static void try_once_free(struct actor *self)
{
	WRITE_ONCE(has_the_cpu, true);
	while (!READ_ONCE(is_free) && !scene_is_over())
		cpu_relax();
	do_pass(self);
}

/* A real-time thread takes the CPU of a waiting writer if it can, and then the holder leaves. */
static void try_over_a_writer(enum lock_access held, enum lock_access access, bool preempts)
{
	struct actor *holder = thread_on(1), *writer = thread_on(2), *realtime = thread_on(2);

	await(READ_ONCE(realtime->arrived));
	if (scene_is_over())
		return;
	sched_set_fifo(realtime->task);
	has_the_cpu = false;
	is_free = false;
	realtime->access = access;
	realtime->wait = WAIT_TRY;

	take(holder, held);
	start_pass(writer, WRITER);
	await(preempts ? has_long_waiters() : is_shut(READ_NP));
	start(realtime, try_once_free);
	expect(within(preempts ? SCENE_DEADLINE_MS : QUIET_MS, READ_ONCE(has_the_cpu)) == preempts);
	leave(holder);
	WRITE_ONCE(is_free, true);
	expect(finish(realtime) && realtime->got);
	finish(writer);
}

static void a_realtime_trylock_takes_a_lock_that_nobody_holds(struct kunit *test)
{
	for (enum lock_access access = READ_ANY; access <= WRITER; access++) {
		for (enum lock_access held = READ_ANY; held <= WRITER; held++) {
			scene_begin(map_named(TASKLIST_MAP), "%s after %s", access_names[access],
				    access_names[held]);
			try_over_a_writer(held, access, true);
			end_scene(test);
		}
		control_begin();
		try_over_a_writer(READ_NP, access == WRITER ? WRITER : READ_NP, false);
		end_scene(test);
	}
}

/* A reader comes behind the first of them, and still finds that all have written. */
ON_MAP(waiting_writers_go_in_one_round, "p:p")
{
	struct actor *early = thread_on(1), *next = thread_on(1), *writers[6];

	take(early, READ_P);
	for (int i = 0; i < ARRAY_SIZE(writers); i++) {
		writers[i] = thread_on(2 + i % 2);
		start_pass(writers[i], WRITER);
		await(writers[i]->waits && is_asleep(writers[i]));
		if (!i)
			block(next, READ_P, WAIT_BLOCK);
	}
	leave(early);
	expect(finish(next) && next->seen == ARRAY_SIZE(writers));
}

static unsigned int count_inside;

static void note_count(struct actor *self)
{
	count_inside = preempt_count();
}

/* So in_interrupt(), for one, does not depend on whom the writer had to wait for. */
AT_EVERY_STAGE(a_write_section_is_the_same_after_a_sift, READ_IRQ)
{
	struct actor *writer = thread_on(3);
	unsigned int uncontended;

	take(writer, WRITER);
	call(writer, note_count);
	uncontended = count_inside;
	undo(writer);

	leave(stall(writer, stage));
	finish(writer);
	call(writer, note_count);
	expect(count_inside == uncontended);
}

static struct actor *pending;

static void unlock_over_a_softirq(struct actor *self)
{
	local_irq_disable();
	self->access = WRITER;
	self->wait = WAIT_TRY;
	do_lock(self);
	pending = interrupt_on(self->cpu, READ_BH);
	start_leaving(pending);
	do_undo(self);
	local_irq_enable();
	/* A lock call that a tick followed within these few instructions would pass too. */
	for (int i = 0; i < 100 && !READ_ONCE(pending->arrived); i++)
		cpu_relax();
	expect(READ_ONCE(pending->arrived));
}

/* The writer could not run it when it enabled softirqs, since interrupts were off. */
ON_MAP(a_softirq_held_up_by_a_writer_runs_next, "np:np+bh")
{
	call(thread_on(1), unlock_over_a_softirq);
}

/* Few CPUs can change a misaligned word atomically. */
static void a_declared_lock_stays_aligned_when_packed(struct kunit *test)
{
	struct __packed header {
		u32 before;
		DECLARE_PSRWLOCK(lock, PSRW_PRIO_NP, PSR_NPTHREAD);
		u16 between;
		DECLARE_PERCPU_PSRWLOCK(percpu, PSRW_PRIO_P, PSR_PTHREAD);
	};

	KUNIT_EXPECT_EQ(test, __alignof__(struct header) % sizeof(u64), 0);
	KUNIT_EXPECT_EQ(test, offsetof(struct header, lock) % sizeof(u64), 0);
	KUNIT_EXPECT_EQ(test, offsetof(struct header, percpu) % sizeof(u64), 0);
}

#ifdef CONFIG_X86
/* A thread reads, a writer waits, and a reader with interrupts off comes and goes. */
ON_MAP(a_lock_may_be_packed, FULL_MAP)
{
	static struct __packed {
		u16 before;
		full_lock_t lock;
	} packed __aligned(1024);
	void *lock = (void *)&packed + sizeof(packed.before);
	struct actor *early = thread_on(1), *late = thread_on(2), *writer = thread_on(3);

	expect(!scene_ops()->init(lock));
	early->lock = lock;
	late->lock = lock;
	writer->lock = lock;

	take(early, READ_P);
	start_pass(writer, WRITER);
	await(is_asleep(writer) && writer->waits);
	take(late, READ_IRQ);
	undo(late);
	undo(early);
	finish(writer);
}
#endif

static struct kunit_case waiting_cases[] = {
	KUNIT_CASE_SLOW(a_waiter_that_came_preemptible_stays_so),
	KUNIT_CASE(a_waiting_rwlock_writer_keeps_its_cpu),
	KUNIT_CASE_SLOW(a_waiter_that_is_not_running_is_passed),
	KUNIT_CASE_SLOW(a_preempted_waiter_keeps_its_place),
	KUNIT_CASE(a_realtime_trylock_takes_a_lock_that_nobody_holds),
	KUNIT_CASE(waiting_writers_go_in_one_round),
	KUNIT_CASE_SLOW(a_write_section_is_the_same_after_a_sift),
	KUNIT_CASE(a_softirq_held_up_by_a_writer_runs_next),
	KUNIT_CASE(a_declared_lock_stays_aligned_when_packed),
#ifdef CONFIG_X86
	KUNIT_CASE(a_lock_may_be_packed),
#endif
	{}
};

SCENE_SUITE(waiting);
