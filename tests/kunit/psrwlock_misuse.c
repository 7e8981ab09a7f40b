// SPDX-License-Identifier: GPL-2.0
/*
 * Each misuse gets its own report, the first time it runs and with nobody else
 * near the lock. Needs a guest with one CPU: see lib/kunit/capture.c.
 */
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/wait_bit.h>

#include "../lib/interrupt.h"
#include "../lib/kunit/capture.h"
#include "../lib/locks/maps.h"
#include "../lib/masks.h"

#define CIRCULAR	"possible circular locking dependency detected"
#define RECURSIVE	"possible recursive locking detected"
#define INCONSISTENT	"inconsistent lock state"
#define IRQ_UNSAFE	"HARDIRQ-safe -> HARDIRQ-unsafe lock order detected"
#define WAIT_CONTEXT	"Invalid wait context"
#define SLEEPING	"sleeping function called from invalid context"
#define UNBALANCED	"bad unlock balance detected"
#define OURS(text)	"psrwlock victim: " text
#define RAW		OURS("taken under a raw spinlock")

/**
 * struct misuse - a wrong thing to do, and what the kernel must say
 * @name: the test's name
 * @commit: does it
 * @map: the map of the lock, whose class is called "victim"
 * @a: for @commit: the first access, or the context
 * @b: for @commit: the second access
 * @report: part of the report
 * @detail: another part, or NULL
 */
struct misuse {
	const char *name;
	void (*commit)(enum lock_access a, enum lock_access b);
	const char *map;
	enum lock_access a, b;
	const char *report, *detail;
};

/* Lockdep remembers classes, so each test has its own. */
struct classes {
	struct psrwlock_class_key victim;
	struct lock_class_key mutex, spinlock, raw_spinlock;
};

static const struct lock_ops *ops;
static full_lock_t lock, twin;
static struct mutex other_mutex;
static spinlock_t other_spinlock;
static raw_spinlock_t other_raw_spinlock;
static bool quiet_before;

/* All until here was correct. */
static void misuse_begins(void)
{
	quiet_before = !*captured();
}

/* These two mask what @access needs, and return what they masked. */
static enum lock_access enter(enum lock_access access)
{
	enum lock_access masked = mask_for(access);

	mask_here(masked);
	return masked;
}

static enum lock_access take(void *which, enum lock_access access)
{
	enum lock_access masked = enter(access);

	ops->access[access].acquire[WAIT_BLOCK](which);
	return masked;
}

static void drop(void *which, enum lock_access access, enum lock_access masked)
{
	ops->access[access].release(which);
	unmask_here(masked);
}

static void pass(void *which, enum lock_access access)
{
	drop(which, access, take(which, access));
}

static void abba_with_mutex(enum lock_access a, enum lock_access b)
{
	enum lock_access masked = take(&lock, a);

	mutex_lock(&other_mutex);
	mutex_unlock(&other_mutex);
	drop(&lock, a, masked);

	mutex_lock(&other_mutex);
	misuse_begins();
	pass(&lock, b);
	mutex_unlock(&other_mutex);
}

static void spinlock_under(enum lock_access access)
{
	enum lock_access masked = take(&lock, access);

	spin_lock(&other_spinlock);
	spin_unlock(&other_spinlock);
	drop(&lock, access, masked);
}

static void abba_with_spinlock(enum lock_access a, enum lock_access b)
{
	enum lock_access masked;

	spinlock_under(a);
	masked = enter(b);
	spin_lock(&other_spinlock);
	misuse_begins();
	pass(&lock, b);
	spin_unlock(&other_spinlock);
	unmask_here(masked);
}

/* Some of these would really hang, so the inner call is shown an idle lock. */
static void nest(enum lock_access outer, enum lock_access inner)
{
	enum lock_access masked = take(&lock, outer);
	int word = atomic_xchg(&lock.base.state.uc, 0);

	misuse_begins();
	pass(&lock, inner);
	atomic_set(&lock.base.state.uc, word);
	drop(&lock, outer, masked);
}

static void nest_in_one_class(enum lock_access outer, enum lock_access inner)
{
	enum lock_access masked = take(&lock, outer);

	misuse_begins();
	pass(&twin, inner);
	drop(&lock, outer, masked);
}

static void call_from(enum lock_access context, enum lock_access access)
{
	mask_here(context);
	misuse_begins();
	/* The row would disable preemption for us. */
	if (access == READ_NP) {
		psread_lock_inatomic(&lock);
		psread_unlock(&lock);
	} else {
		ops->access[access].acquire[WAIT_BLOCK](&lock);
		ops->access[access].release(&lock);
	}
	unmask_here(context);
}

static void call_in_handler(void *access)
{
	call_from(READ_P, *(enum lock_access *)access);
}

static void call_from_interrupt(enum lock_access context, enum lock_access access)
{
	run_in_interrupt(context, call_in_handler, &access);
}

static void under_raw_spinlock(enum lock_access access, enum lock_access unused)
{
	raw_spin_lock(&other_raw_spinlock);
	misuse_begins();
	pass(&lock, access);
	raw_spin_unlock(&other_raw_spinlock);
}

static void under_raw_spinlock_irq(enum lock_access access, enum lock_access unused)
{
	guard(irq)();
	under_raw_spinlock(access, unused);
}

/* An interrupt that wants the outer lock may land on the reader that we wait for. */
static void write_under_irq_safe_lock(enum lock_access unused, enum lock_access also_unused)
{
	static psrwlock_t(PSRW_PRIO_NP, PSR_IRQ) outer;

	psrwlock_init(&outer);
	pass(&lock, READ_NP);
	guard(pswrite)(&outer);
	misuse_begins();
	pass(&lock, WRITER);
}

static void non_owner_abba(enum lock_access unused, enum lock_access also_unused)
{
	scoped_guard(psread, &lock) {
		guard(mutex)(&other_mutex);
	}
	guard(mutex)(&other_mutex);
	misuse_begins();
	psread_lock_non_owner(&lock);
	psread_unlock_non_owner(&lock);
}

/* The unlock would take a lock of this class if anybody were asleep. */
static void under_scheduler_lock(enum lock_access access, enum lock_access unused)
{
	guard(raw_spinlock_irqsave)(&current->pi_lock);
	misuse_begins();
	pass(&lock, access);
}

static void mutex_under(enum lock_access access, enum lock_access unused)
{
	enum lock_access masked = take(&lock, access);

	misuse_begins();
	mutex_lock(&other_mutex);
	mutex_unlock(&other_mutex);
	drop(&lock, access, masked);
}

static void irq_unsafe_lock_under(enum lock_access access, enum lock_access unused)
{
	spin_lock(&other_spinlock);
	spin_unlock(&other_spinlock);
	misuse_begins();
	spinlock_under(access);
}

static void pass_spinlock(void *unused)
{
	spin_lock(&other_spinlock);
	spin_unlock(&other_spinlock);
}

/* A writer that has shut this reader out may be under a softirq that wants the spinlock. */
static void read_low_under_softirq_lock(enum lock_access access, enum lock_access unused)
{
	pass(&lock, WRITER);
	run_in_interrupt(READ_BH, pass_spinlock, NULL);
	spin_lock_bh(&other_spinlock);
	misuse_begins();
	pass(&lock, access);
	spin_unlock_bh(&other_spinlock);
}

static void unlock_idle(enum lock_access access, enum lock_access unused)
{
	misuse_begins();
	ops->access[access].release(&lock);
}

static void unlock_as_the_other(enum lock_access taken, enum lock_access released)
{
	take(&lock, taken);
	misuse_begins();
	ops->access[released].release(&lock);
}

static void unmask_under(enum lock_access context, enum lock_access access, enum lock_wait wait)
{
	mask_here(context);
	ops->access[access].acquire[wait](&lock);
	misuse_begins();
	unmask_here(context);
	mask_here(context);
	drop(&lock, access, context);
}

static void unmask_under_lock(enum lock_access context, enum lock_access access)
{
	unmask_under(context, access, WAIT_BLOCK);
}

static void unmask_under_trylock(enum lock_access context, enum lock_access access)
{
	unmask_under(context, access, WAIT_TRY);
}

static void unlock_preemptible(enum lock_access access, enum lock_access unused)
{
	take(&lock, access);
	misuse_begins();
	preempt_enable();
	preempt_enable();
	psread_unlock(&lock);
}

static void assert_write_held(enum lock_access access, enum lock_access unused)
{
	enum lock_access masked = take(&lock, access);

	misuse_begins();
	lockdep_assert_held_write(&lock);
	drop(&lock, access, masked);
}

static void assert_idle_held(enum lock_access unused, enum lock_access also_unused)
{
	misuse_begins();
	lockdep_assert_held(&lock);
}

static void init_held(enum lock_access access, enum lock_access unused)
{
	take(&lock, access);
	misuse_begins();
	psrwlock_init(&lock);
}

static const struct misuse misuses[] = {
	{ "abba_of_p_reads", abba_with_mutex, FULL_MAP, READ_P, READ_P, CIRCULAR, "victim" },
	{ "abba_of_read_and_write", abba_with_mutex, FULL_MAP, READ_P, WRITER,
	  CIRCULAR, "victim" },
	{ "abba_of_write_and_read", abba_with_mutex, "p:p", WRITER, READ_P, CIRCULAR, "victim" },
	{ "abba_of_writes", abba_with_spinlock, "np:np", WRITER, WRITER, CIRCULAR, "victim[np]" },
	{ "abba_of_np_reads", abba_with_spinlock, FULL_MAP, READ_NP, READ_ANY,
	  CIRCULAR, "victim[np]" },
	{ "abba_of_bh_reads", abba_with_spinlock, FULL_MAP, READ_BH, READ_BH,
	  CIRCULAR, "victim[bh]" },
	{ "abba_of_write_and_irq_read", abba_with_spinlock, FULL_MAP, WRITER, READ_IRQ,
	  CIRCULAR, "victim[irq]" },
	{ "abba_of_a_non_owner_read", non_owner_abba, FULL_MAP, 0, 0, CIRCULAR, "victim" },

	{ "p_read_twice", nest, FULL_MAP, READ_P, READ_P, RECURSIVE, "victim" },
	{ "np_read_twice", nest, FULL_MAP, READ_NP, READ_NP, RECURSIVE, "victim[np]" },
	{ "bh_read_twice", nest, FULL_MAP, READ_BH, READ_BH, RECURSIVE, "victim[bh]" },
	{ "irq_read_twice", nest, FULL_MAP, READ_IRQ, READ_ANY, RECURSIVE, "victim[irq]" },
	{ "any_read_twice", nest, "np:np+irq", READ_ANY, READ_ANY, RECURSIVE, "victim[np]" },
	{ "lower_read_inside_higher", nest, FULL_MAP, READ_IRQ, READ_BH,
	  OURS("softirq read inside a read of a higher context") },
	{ "p_read_while_writing", nest, "p:p", WRITER, READ_P, RECURSIVE, "victim" },
	{ "np_read_while_writing", nest, "np:np+irq", WRITER, READ_NP, RECURSIVE, "victim[np]" },
	{ "irq_read_while_writing", nest, FULL_MAP, WRITER, READ_IRQ, RECURSIVE, "victim[irq]" },
	{ "write_while_reading", nest, FULL_MAP, READ_P, WRITER, RECURSIVE, "victim" },
	{ "write_twice", nest, "np:np", WRITER, WRITER, RECURSIVE, "victim[np]" },
	{ "two_of_one_class", nest_in_one_class, FULL_MAP, READ_P, WRITER, RECURSIVE, "victim" },

	{ "np_read_unmasked", call_from, FULL_MAP, READ_P, READ_NP,
	  OURS("non-preemptible read by a preemptible thread") },
	{ "bh_read_unmasked", call_from, FULL_MAP, READ_NP, READ_BH,
	  OURS("softirq read by a thread with preemption off") },
	{ "irq_read_unmasked", call_from, FULL_MAP, READ_BH, READ_IRQ,
	  OURS("hardirq read by a thread with softirqs off") },
	{ "np_read_in_softirq", call_from_interrupt, FULL_MAP, READ_BH, READ_NP,
	  OURS("non-preemptible read by a softirq handler") },
	{ "bh_read_in_hardirq", call_from_interrupt, FULL_MAP, READ_IRQ, READ_BH,
	  OURS("softirq read by a hardirq handler") },
	{ "any_read_outside_the_map", call_from_interrupt, "np:np+irq", READ_BH, READ_ANY,
	  OURS("non-preemptible read by a softirq handler") },
	{ "write_in_softirq", call_from_interrupt, "np:np+bh", READ_BH, WRITER,
	  OURS("write by a softirq handler, on a map with non-preemptible writers") },
	{ "sleeping_write_with_interrupts_off", call_from, FULL_MAP, READ_IRQ, WRITER, SLEEPING,
	  OURS("write by a thread with interrupts off, on a map with preemptible writers") },
	{ "write_in_hardirq", call_from_interrupt, "bh:bh+irq", READ_IRQ, WRITER,
	  OURS("write by a hardirq handler, on a map with softirq writers") },
	{ "sleeping_write_with_preemption_off", call_from, FULL_MAP, READ_NP, WRITER, SLEEPING,
	  OURS("write by a thread with preemption off, on a map with preemptible writers") },
	{ "sleeping_read_with_preemption_off", call_from, FULL_MAP, READ_NP, READ_P, SLEEPING,
	  OURS("preemptible read by a thread with preemption off") },

	{ "np_read_under_raw_spinlock", under_raw_spinlock, FULL_MAP, READ_NP, 0,
	  WAIT_CONTEXT, "victim[np]" },
	{ "write_under_raw_spinlock", under_raw_spinlock, "np:np+irq", WRITER, 0,
	  WAIT_CONTEXT, "victim[np]" },
	{ "any_read_under_raw_spinlock_irq", under_raw_spinlock_irq, FULL_MAP, READ_ANY, 0, RAW },
	{ "irq_read_under_raw_spinlock_irq", under_raw_spinlock_irq, FULL_MAP, READ_IRQ, 0, RAW },
	{ "irq_write_under_raw_spinlock_irq", under_raw_spinlock_irq, "irq:irq", WRITER, 0, RAW },
	{ "read_under_scheduler_lock", under_scheduler_lock, FULL_MAP, READ_IRQ, 0, RECURSIVE },
	{ "mutex_under_np_read", mutex_under, FULL_MAP, READ_NP, 0, WAIT_CONTEXT, "victim[np]" },
	{ "mutex_under_write", mutex_under, "p:p+np", WRITER, 0, WAIT_CONTEXT, "victim[np]" },
	{ "irq_unsafe_lock_under_write", irq_unsafe_lock_under, FULL_MAP, WRITER, 0,
	  IRQ_UNSAFE, "victim[irq]" },
	{ "write_under_lock_that_interrupts_take", write_under_irq_safe_lock, "np:np+irq", 0, 0,
	  IRQ_UNSAFE, "victim[np]" },
	{ "np_read_under_softirq_safe_lock", read_low_under_softirq_lock, FULL_MAP, READ_NP, 0,
	  "SOFTIRQ-safe -> SOFTIRQ-unsafe lock order detected", "victim[np]" },

	{ "read_unlock_without_lock", unlock_idle, "p:p", READ_P, 0, UNBALANCED, "victim" },
	{ "write_unlock_without_lock", unlock_idle, "p:p", WRITER, 0, UNBALANCED, "victim" },
	{ "read_unlock_by_writer", unlock_as_the_other, "p:p", WRITER, READ_P,
	  OURS("read unlock by the writer") },
	{ "write_unlock_by_reader", unlock_as_the_other, "p:p", READ_P, WRITER,
	  OURS("write unlock by a reader") },

	{ "interrupts_on_under_read", unmask_under_lock, FULL_MAP, READ_IRQ, READ_IRQ,
	  INCONSISTENT, "{IN-HARDIRQ-W} -> {HARDIRQ-ON-W}" },
	{ "interrupts_on_under_any_read", unmask_under_lock, "np:np+irq", READ_IRQ, READ_ANY,
	  INCONSISTENT, "{IN-HARDIRQ-W} -> {HARDIRQ-ON-W}" },
	{ "interrupts_on_under_tried_read", unmask_under_trylock, FULL_MAP, READ_IRQ, READ_IRQ,
	  INCONSISTENT, "{IN-HARDIRQ-W} -> {HARDIRQ-ON-W}" },
	{ "interrupts_on_under_write", unmask_under_lock, "irq:irq", READ_IRQ, WRITER,
	  INCONSISTENT, "{IN-HARDIRQ-W} -> {HARDIRQ-ON-W}" },
	{ "softirqs_on_under_read", unmask_under_lock, FULL_MAP, READ_BH, READ_BH,
	  INCONSISTENT, "{IN-SOFTIRQ-W} -> {SOFTIRQ-ON-W}" },
	{ "softirqs_on_under_any_read", unmask_under_lock, "np:np+bh", READ_BH, READ_ANY,
	  INCONSISTENT, "{IN-SOFTIRQ-W} -> {SOFTIRQ-ON-W}" },
	{ "softirqs_on_under_tried_read", unmask_under_trylock, FULL_MAP, READ_BH, READ_ANY,
	  INCONSISTENT, "{IN-SOFTIRQ-W} -> {SOFTIRQ-ON-W}" },
	{ "preemption_on_under_read", unlock_preemptible, FULL_MAP, READ_NP, 0,
	  OURS("non-preemptible read ended by a preemptible thread") },

	{ "false_write_assertion", assert_write_held, FULL_MAP, READ_P, 0,
	  "WARNING", "assert_write_held" },
	{ "false_held_assertion", assert_idle_held, FULL_MAP, 0, 0, "WARNING", "assert_idle_held" },
	{ "init_while_held", init_held, "p:p", READ_P, 0, "held lock freed" },
};

KUNIT_ARRAY_PARAM_DESC(misuse, misuses, name);

static void init_locks(const char *map, struct classes *classes)
{
	struct psrwlock_class_key *victim = &classes->victim;

	ops = map_named(map);
	ops->init(&lock);
	ops->init(&twin);
	psrwlock_set_class(&lock, victim);
	psrwlock_set_class(&twin, victim);
	mutex_init(&other_mutex);
	lockdep_set_class(&other_mutex, &classes->mutex);
	spin_lock_init(&other_spinlock);
	lockdep_set_class(&other_spinlock, &classes->spinlock);
	raw_spin_lock_init(&other_raw_spinlock);
	lockdep_set_class(&other_raw_spinlock, &classes->raw_spinlock);
}

static void expect_said(struct kunit *test, const char *text)
{
	if (text)
		KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(captured(), text), "no \"%s\"", text);
}

static void is_reported(struct kunit *test)
{
	static struct classes classes[ARRAY_SIZE(misuses)];
	const struct misuse *misuse = test->param_value;

	init_locks(misuse->map, &classes[misuse - misuses]);
	/* might_sleep() complains at most once a second. */
	if (!strcmp(misuse->report, SLEEPING))
		msleep(MSEC_PER_SEC + 100);

	quiet_before = false;
	KUNIT_ASSERT_EQ_MSG(test, capture_begin(), 0, "needs one CPU, and lockdep on");
	misuse->commit(misuse->a, misuse->b);
	capture_end();

	KUNIT_EXPECT_TRUE_MSG(test, quiet_before, "the report came too early");
	expect_said(test, misuse->report);
	expect_said(test, misuse->detail);
}

static struct kunit_case misuse_cases[] = {
	KUNIT_CASE_PARAM_ATTR(is_reported, misuse_gen_params, { .speed = KUNIT_SPEED_SLOW }),
	{}
};

static struct kunit_suite misuse_suite = {
	.name = "psrwlock_misuse",
	.test_cases = misuse_cases,
};

kunit_test_suite(misuse_suite);
