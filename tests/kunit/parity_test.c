// SPDX-License-Identifier: GPL-2.0
/*
 * The counterparts of the kernel's less common lock calls. These cases also run
 * on PREEMPT_RT. Any report from lockdep fails the guest.
 */
#include <kunit/test.h>
#include <linux/debug_locks.h>
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/percpu_psrwlock.h>

#include "../lib/deadline.h"
#include "../lib/interrupt.h"
#include "../lib/kunit/partner.h"
#include "../lib/masks.h"

typedef psrwlock_t(PSRW_PRIO_P, PSR_PTHREAD) sleeping_lock_t;
typedef psrwlock_t(PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ) spinning_lock_t;

static DEFINE_PSRWLOCK(full, PSRW_PRIO_P, PSR_ALL);
static sleeping_lock_t sleeping = __PSRWLOCK_UNLOCKED(sleeping);
static spinning_lock_t spinning = __PSRWLOCK_UNLOCKED(spinning);
static DECLARE_PERCPU_PSRWLOCK(percpu, PSRW_PRIO_P, PSR_ALL);
static DECLARE_PERCPU_PSRWLOCK(gate, PSRW_PRIO_P, PSR_PTHREAD);

/* The sections that the partner has been through. */
static unsigned int passes;
static struct task_struct *partner;
static int handed_token;
static bool cued;

#ifdef CONFIG_LOCKDEP
#define locks_held_by(task)	READ_ONCE((task)->lockdep_depth)
#else
#define locks_held_by(task)	0
#endif

/* Repeats @step until @cond holds, for ten seconds at most. It needs no tick. */
#define repeat_until(cond, step) ({					\
	struct deadline __end = deadline_in(10 * MSEC_PER_SEC);		\
	bool __holds;							\
									\
	while (!(__holds = (cond)) && !deadline_passed(&__end))		\
		step;							\
	__holds;							\
})

/* Defines @name, in which the partner makes one pass between two calls. */
#define PASS(name, lock, unlock)					\
	static void name(void *unused)					\
	{								\
		int token __maybe_unused;				\
									\
		WRITE_ONCE(partner, current);				\
		lock;							\
		WRITE_ONCE(passes, passes + 1);				\
		unlock;							\
	}

PASS(write_full, pswrite_lock(&full), pswrite_unlock(&full))
PASS(write_sleeping, pswrite_lock(&sleeping), pswrite_unlock(&sleeping))
PASS(write_spinning, pswrite_lock(&spinning), pswrite_unlock(&spinning))
PASS(write_percpu, percpu_pswrite_lock(&percpu), percpu_pswrite_unlock(&percpu))
PASS(read_sleeping, psread_lock(&sleeping), psread_unlock(&sleeping))
PASS(read_spinning, psread_lock_any(&spinning), psread_unlock_any(&spinning))
PASS(read_percpu, token = percpu_psread_lock(&percpu), percpu_psread_unlock(&percpu, token))
PASS(read_freezable, psread_lock_freezable(&sleeping), psread_unlock(&sleeping))
PASS(read_gate, token = percpu_psread_lock_freezable(&gate), percpu_psread_unlock(&gate, token))

static void start_partner(struct kunit *test, void (*fn)(void *arg))
{
	passes = 0;
	KUNIT_ASSERT_TRUE(test, partner_start(fn, NULL));
}

static void (*cued_fn)(void *arg);

static void await_cue(void *unused)
{
	repeat_until(READ_ONCE(cued), cpu_relax());
	cued_fn(NULL);
}

/* For a caller that will then take a lock under which it cannot start a thread. */
static void start_partner_on_cue(struct kunit *test, void (*fn)(void *arg))
{
	cued = false;
	cued_fn = fn;
	start_partner(test, await_cue);
}

static void join_partner(struct kunit *test)
{
	KUNIT_ASSERT_TRUE(test, partner_returns());
	KUNIT_EXPECT_EQ(test, passes, 1);
}

/* Lockdep has 48 slots for a task. */
#define DEEP	40
#define MANY	200

static void sleeping_locks_with_keys_on_the_heap_nest_deeply(struct kunit *test)
{
	struct {
		sleeping_lock_t lock;
		struct psrwlock_class_key key;
	} *all = kunit_kcalloc(test, DEEP, sizeof(*all), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, all);
	for (int i = 0; i < DEEP; i++) {
		psrwlock_register_key(&all[i].key);
		psrwlock_init(&all[i].lock);
		psrwlock_set_class(&all[i].lock, &all[i].key);
		pswrite_lock(&all[i].lock);
	}
	KUNIT_EXPECT_EQ(test, locks_held_by(current), IS_ENABLED(CONFIG_LOCKDEP) * DEEP);
	for (int i = DEEP; i--;)
		pswrite_unlock(&all[i].lock);

	for (int i = 0; i < DEEP; i++)
		psread_lock(&all[i].lock);
	KUNIT_EXPECT_EQ(test, locks_held_by(current), IS_ENABLED(CONFIG_LOCKDEP) * DEEP);
	for (int i = DEEP; i--;) {
		psread_unlock(&all[i].lock);
		psrwlock_unregister_key(&all[i].key);
	}
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

#define WRITE_UNDER_NEST_LOCK(type, count) do {				\
	static DEFINE_MUTEX(outer);					\
	type *all = kunit_kcalloc(test, count, sizeof(*all), GFP_KERNEL); \
									\
	KUNIT_ASSERT_NOT_NULL(test, all);				\
	for (int i = 0; i < (count); i++)				\
		psrwlock_init(&all[i]);					\
	mutex_lock(&outer);						\
	for (int i = 0; i < (count); i++)				\
		pswrite_lock_nest_lock(&all[i], &outer);		\
	for (int i = (count); i--;) {					\
		psrwlock_assert_held_write(&all[i]);			\
		pswrite_unlock(&all[i]);				\
	}								\
	mutex_unlock(&outer);						\
	KUNIT_EXPECT_TRUE(test, debug_locks && !locks_held_by(current)); \
} while (0)

static void any_number_nest_under_an_outer_lock(struct kunit *test)
{
	WRITE_UNDER_NEST_LOCK(sleeping_lock_t, MANY);
	/* Each of these adds to the preemption count, or on PREEMPT_RT takes four slots. */
	WRITE_UNDER_NEST_LOCK(spinning_lock_t, IS_ENABLED(CONFIG_PREEMPT_RT) ? 10 : 100);
}

static void killable_calls_take_a_subclass(struct kunit *test)
{
	static sleeping_lock_t pair[2];

	for (int i = 0; i < ARRAY_SIZE(pair); i++)
		psrwlock_init(&pair[i]);
	guard(pswrite)(&pair[0]);
	KUNIT_ASSERT_EQ(test, pswrite_lock_killable_nested(&pair[1], SINGLE_DEPTH_NESTING), 0);
	psrwlock_assert_held_write(&pair[1]);
	pswrite_unlock(&pair[1]);
	KUNIT_ASSERT_EQ(test, psread_lock_killable_nested(&pair[1], SINGLE_DEPTH_NESTING), 0);
	psrwlock_assert_held(&pair[1]);
	psread_unlock(&pair[1]);
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

PASS(unlock_full, (void)0, psread_unlock_non_owner(&full))
PASS(unlock_percpu, (void)0, percpu_psread_unlock_non_owner(&percpu, handed_token))

static void another_task_may_end_a_read(struct kunit *test)
{
	psread_lock_non_owner(&full);
	KUNIT_EXPECT_EQ(test, locks_held_by(current), 0);
	KUNIT_EXPECT_TRUE(test, psrwlock_is_locked(&full));
	start_partner(test, unlock_full);
	join_partner(test);
	KUNIT_EXPECT_FALSE(test, psrwlock_is_locked(&full));

	handed_token = percpu_psread_lock_non_owner(&percpu);
	KUNIT_EXPECT_EQ(test, locks_held_by(current), 0);
	start_partner(test, unlock_percpu);
	join_partner(test);
	start_partner(test, write_percpu);
	join_partner(test);
}

/* The writer is asleep by then, so the interrupt has to wake it. */
static void end_in_hardirq(struct kunit *test, void (*write)(void *arg), void (*unlock)(void *arg))
{
	start_partner(test, write);
	KUNIT_EXPECT_TRUE(test, partner_blocks());
	run_in_interrupt(READ_IRQ, unlock, NULL);
	KUNIT_ASSERT_TRUE(test, partner_returns());
	KUNIT_EXPECT_EQ(test, passes, 2);
}

static void a_hardirq_may_end_a_read_tried_with_interrupts_off(struct kunit *test)
{
	bool got;

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		kunit_skip(test, "a reader's trylock fails there");

	scoped_guard(irqsave)
		got = psread_trylock_non_owner(&full);
	KUNIT_ASSERT_TRUE(test, got);
	end_in_hardirq(test, write_full, unlock_full);

	scoped_guard(irqsave)
		got = percpu_psread_trylock_non_owner(&percpu, &handed_token);
	KUNIT_ASSERT_TRUE(test, got);
	end_in_hardirq(test, write_percpu, unlock_percpu);
}

/* The partner waits for our lock, and only @step_aside can let it in. */
#define LETS_IN(waiter, lock, step_aside, unlock) do {			\
	bool dropped = false, passed;					\
									\
	start_partner_on_cue(test, waiter);				\
	lock;								\
	WRITE_ONCE(cued, true);						\
	passed = repeat_until(READ_ONCE(passes), dropped |= (step_aside)); \
	unlock;								\
	KUNIT_EXPECT_TRUE_MSG(test, passed && dropped, "%s", #step_aside); \
	join_partner(test);						\
} while (0)

static void a_reader_steps_aside(struct kunit *test)
{
	int token;

	LETS_IN(write_full, psread_lock(&full), cond_resched_psrwlock_read(&full),
		psread_unlock(&full));
	LETS_IN(write_full, psread_lock_any(&full), cond_resched_psrwlock_read_any(&full),
		psread_unlock_any(&full));
	LETS_IN(write_spinning, psread_lock_any(&spinning),
		cond_resched_psrwlock_read_any(&spinning), psread_unlock_any(&spinning));
	LETS_IN(write_percpu, token = percpu_psread_lock(&percpu),
		cond_resched_percpu_psrwlock_read(&percpu, &token),
		percpu_psread_unlock(&percpu, token));
	LETS_IN(write_percpu, token = percpu_psread_lock_any(&percpu),
		cond_resched_percpu_psrwlock_read_any(&percpu, &token),
		percpu_psread_unlock_any(&percpu, token));
}

static void a_writer_steps_aside(struct kunit *test)
{
	LETS_IN(read_sleeping, pswrite_lock(&sleeping), cond_resched_psrwlock_write(&sleeping),
		pswrite_unlock(&sleeping));
	LETS_IN(write_sleeping, pswrite_lock(&sleeping), cond_resched_psrwlock_write(&sleeping),
		pswrite_unlock(&sleeping));
	LETS_IN(read_spinning, pswrite_lock(&spinning), cond_resched_psrwlock_write(&spinning),
		pswrite_unlock(&spinning));
	LETS_IN(write_spinning, pswrite_lock(&spinning), cond_resched_psrwlock_write(&spinning),
		pswrite_unlock(&spinning));
	LETS_IN(read_percpu, percpu_pswrite_lock(&percpu),
		cond_resched_percpu_psrwlock_write(&percpu), percpu_pswrite_unlock(&percpu));
}

static void a_preemptible_holder_keeps_a_lock_that_nobody_wants(struct kunit *test)
{
	int token = percpu_psread_lock(&percpu);

	KUNIT_EXPECT_FALSE(test, cond_resched_percpu_psrwlock_read(&percpu, &token));
	percpu_psread_unlock(&percpu, token);
	scoped_guard(pswrite, &sleeping)
		KUNIT_EXPECT_FALSE(test, cond_resched_psrwlock_write(&sleeping));

	scoped_guard(psread, &sleeping) {
		KUNIT_EXPECT_FALSE(test, cond_resched_psrwlock_read(&sleeping));
		KUNIT_EXPECT_FALSE(test, psrwlock_needbreak(&sleeping));
		start_partner(test, write_sleeping);
		KUNIT_EXPECT_TRUE(test, repeat_until(psrwlock_needbreak(&sleeping), fsleep(100)));
	}
	join_partner(test);
}

/* These are the freezer's two conditions. The suite kernel_tools has it freeze such a task. */
static bool is_freezable(struct task_struct *task)
{
	return (READ_ONCE(task->__state) & TASK_FREEZABLE) && !locks_held_by(task);
}

static void expect_freezable(struct kunit *test, void (*read)(void *arg))
{
	start_partner(test, read);
	KUNIT_EXPECT_TRUE(test, partner_blocks());
	KUNIT_EXPECT_TRUE(test, repeat_until(is_freezable(partner), fsleep(100)));
}

static void a_freezable_reader_sleeps_so(struct kunit *test)
{
	scoped_guard(pswrite, &sleeping)
		expect_freezable(test, read_freezable);
	join_partner(test);

	pswrite_lock(&sleeping);
	expect_freezable(test, read_freezable);
	pswrite_downgrade(&sleeping);
	join_partner(test);
	psread_unlock(&sleeping);

	scoped_guard(percpu_pswrite, &gate)
		expect_freezable(test, read_gate);
	join_partner(test);
}

/* Whether the body of a scope of @class runs, and holds the per-CPU lock if so. */
#define ENTERS(class) ({						\
	bool __entered = false;						\
									\
	scoped_guard(class, &percpu) {					\
		lockdep_assert_held(&percpu);				\
		__entered = true;					\
	}								\
	lockdep_assert_not_held(&percpu);				\
	__entered;							\
})

static unsigned int tries_that_enter(void)
{
	unsigned int count = ENTERS(percpu_psread_try) + ENTERS(percpu_psread_any_try);

	for (enum lock_access context = READ_NP; context <= READ_IRQ; context++) {
		enum lock_access masked = mask_for(context);

		mask_here(masked);
		count += context == READ_NP ? ENTERS(percpu_psread_inatomic_try) :
			 context == READ_BH ? ENTERS(percpu_psread_bh_try) :
					      ENTERS(percpu_psread_irq_try);
		unmask_here(masked);
	}
	return count;
}

static void try_every_class(void *unused)
{
	WRITE_ONCE(passes, 1 + tries_that_enter());
}

static void conditional_per_cpu_guards_may_fail(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, tries_that_enter(), 5);
	KUNIT_EXPECT_TRUE(test, ENTERS(percpu_psread_intr) && ENTERS(percpu_psread_kill));
	KUNIT_EXPECT_TRUE(test, ENTERS(percpu_pswrite_kill));
#ifndef CONFIG_PREEMPT_RT
	KUNIT_EXPECT_TRUE(test, ENTERS(percpu_pswrite_intr));
#endif

	start_partner_on_cue(test, try_every_class);
	scoped_guard(percpu_pswrite, &percpu) {
		WRITE_ONCE(cued, true);
		repeat_until(READ_ONCE(passes), cpu_relax());
	}
	join_partner(test);
}

static int parity_init(struct kunit_suite *suite)
{
	return percpu_psrwlock_init(&percpu) ?: percpu_psrwlock_init(&gate);
}

static void parity_exit(struct kunit_suite *suite)
{
	percpu_psrwlock_destroy(&percpu);
	percpu_psrwlock_destroy(&gate);
}

static struct kunit_case parity_cases[] = {
	KUNIT_CASE_SLOW(sleeping_locks_with_keys_on_the_heap_nest_deeply),
	KUNIT_CASE(any_number_nest_under_an_outer_lock),
	KUNIT_CASE(killable_calls_take_a_subclass),
	KUNIT_CASE(another_task_may_end_a_read),
	KUNIT_CASE(a_hardirq_may_end_a_read_tried_with_interrupts_off),
	KUNIT_CASE(a_reader_steps_aside),
	KUNIT_CASE(a_writer_steps_aside),
	KUNIT_CASE(a_preemptible_holder_keeps_a_lock_that_nobody_wants),
	KUNIT_CASE(a_freezable_reader_sleeps_so),
	KUNIT_CASE(conditional_per_cpu_guards_may_fail),
	{}
};

static struct kunit_suite parity_suite = {
	.name = "psrwlock_parity",
	.suite_init = parity_init,
	.suite_exit = parity_exit,
	.test_cases = parity_cases,
};

kunit_test_suite(parity_suite);
