// SPDX-License-Identifier: GPL-2.0
/* A writer that never sleeps may come with more masked than its map's writer context. */
#include "../lib/kunit/suite.h"

#define SPINNING_MAP	"np:np+bh+irq"
typedef psrwlock_t(PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ) spinning_lock_t;

static void wait_with_mask(enum lock_access context, enum lock_access access)
{
	struct actor *holder = thread_on(1), *writer = thread_on(2);

	take(holder, access);
	mask(writer, context);
	block(writer, WRITER, WAIT_BLOCK);
	await(has_long_waiters());
	leave(holder);
	finish(writer);
	leave(writer);
}

ON_EVERY_MAP(it_waits_for_every_holder)
{
	enum lock_access own = scene_ops()->writer_context;

	for (enum lock_access context = own + 1; own != READ_P && context <= READ_IRQ; context++)
		for (enum lock_access access = READ_NP; access < NR_ACCESSES; access++)
			if (lock_offers(scene_ops(), access))
				wait_with_mask(context, access);
}

static void write_inner(struct actor *self)
{
	pswrite_lock_nested((spinning_lock_t *)scene_lock(), SINGLE_DEPTH_NESTING);
	scene_enter(true);
	scene_exit(true);
	pswrite_unlock((spinning_lock_t *)scene_lock());
	expect(irqs_disabled());
}

/*
 * One writer has sifted the inner lock as far as @stage, when an interrupt on its
 * CPU begins to wait for the outer one. The holder of that has to pass it.
 */
static void pass_an_interrupted_writer(enum lock_access stage)
{
	static spinning_lock_t outer;
	struct actor *first = thread_on(3), *reader, *second, *handler;

	scene_ops()->init(&outer);
	reader = stall(first, stage);

	second = thread_on(1);
	second->lock = &outer;
	take(second, WRITER);
	handler = interrupt_on(3, READ_IRQ);
	handler->lock = &outer;
	start_pass(handler, READ_IRQ);
	await(psrwlock_is_contended(&outer));

	start(second, write_inner);
	expect(!within(QUIET_MS, !is_busy(second)));
	leave(reader);
	finish(second);
	expect(is_busy(handler) && is_busy(first));

	leave(second);
	finish(handler);
	leave(handler);
	finish(first);
	expect(first->seen == 1);
}

static void nested_writes_finish(struct kunit *test)
{
	for (enum lock_access stage = READ_NP; stage <= READ_BH; stage++) {
		scene_begin(map_named(SPINNING_MAP), "stage %s", access_names[stage]);
		pass_an_interrupted_writer(stage);
		end_scene(test);
	}
}

static void spin_then_write(struct actor *self)
{
	static DEFINE_PSRWLOCK(lock, PSRW_PRIO_NP, PSR_IRQ);
	static DEFINE_SPINLOCK(irq_safe);

	if (in_hardirq()) {
		pass_spinlock_in_handler(&irq_safe);
		return;
	}
	pswrite_lock(&lock);
	pswrite_unlock(&lock);
	scoped_guard(spinlock_irq, &irq_safe) {
		pswrite_lock(&lock);
		pswrite_unlock(&lock);
	}
}

/* Other writers wait with interrupts on, but it does not depend on those. */
ON_MAP(lockdep_lets_it_hold_a_lock_that_interrupts_take, SPINNING_MAP)
{
	call(interrupt_on(1, READ_IRQ), spin_then_write);
	call(thread_on(2), spin_then_write);
}

static struct kunit_case masked_writer_cases[] = {
	KUNIT_CASE_SLOW(it_waits_for_every_holder),
	KUNIT_CASE(nested_writes_finish),
	KUNIT_CASE(lockdep_lets_it_hold_a_lock_that_interrupts_take),
	{}
};

SCENE_SUITE(masked_writer);
