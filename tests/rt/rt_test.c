// SPDX-License-Identifier: GPL-2.0
/* What psrwlock promises on PREEMPT_RT. Every case runs on each map of maps.c. */
#include <linux/irq_work.h>
#include <linux/kthread.h>
#include <linux/psrwlock.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/workqueue.h>

#include "party.h"

/* The first access from @access on that the lock offers, or NR_ACCESSES. */
static enum lock_access offered(struct guarded *guarded, enum lock_access access)
{
	while (access < NR_ACCESSES && !lock_offers(guarded->ops, access))
		access++;
	return access;
}

#define for_each_access(access, guarded)				\
	for (enum lock_access access = offered(guarded, 0); (access) < NR_ACCESSES; \
	     (access) = offered(guarded, (access) + 1))

static struct psrwlock *base(struct guarded *guarded)
{
	return (struct psrwlock *)guarded->lock;
}

static bool has_both_kinds(struct guarded *guarded)
{
	return lock_offers(guarded->ops, READ_P) && lock_offers(guarded->ops, READ_NP);
}

static bool can_take(struct guarded *guarded, enum lock_access access)
{
	if (!guarded_acquire(guarded, access, WAIT_TRY))
		return false;
	guarded_release(guarded, access);
	return true;
}

static int priority(struct party *party)
{
	return READ_ONCE(party->task->prio);
}

static void a_waiter_lends_the_writer_its_priority(struct kunit *test)
{
	struct guarded *guarded = test->priv;

	for_each_access(access, guarded) {
		struct party *writer = party_holding(test, WRITER);
		struct party *waiter = party_waiting(test, access, WAIT_BLOCK);
		int own = writer->task->normal_prio;

		/* Once in, it would keep the writer from saying that it has left. */
		WRITE_ONCE(waiter->leave, true);
		/* Above the kernel's own threads, which may wait for the writer's softirq lock. */
		sched_set_fifo(waiter->task);
		KUNIT_EXPECT_LT(test, priority(waiter), own);
		KUNIT_EXPECT_EQ_MSG(test, priority(writer), priority(waiter), "access %d", access);
		party_leave(test, writer);
		KUNIT_EXPECT_TRUE(test, eventually(priority(writer) == own));
		party_await(test, waiter, PARTY_LEFT);
	}
}

static void holders_keep_the_right_ones_out(struct kunit *test)
{
	struct guarded *guarded = test->priv;

	for_each_access(held, guarded) {
		struct party *holder = party_holding(test, held);

		for_each_access(tried, guarded) {
			bool take_turns = has_both_kinds(guarded) &&
					  held != READ_P && tried != READ_P;

			KUNIT_EXPECT_EQ_MSG(test, can_take(guarded, tried),
					    held != WRITER && tried != WRITER && !take_turns,
					    "access %d beside access %d", tried, held);
		}
		party_leave(test, holder);
		KUNIT_EXPECT_TRUE(test, can_take(guarded, WRITER));
	}
}

static void atomic_readers_pass_a_writer_behind_a_sleeper(struct kunit *test)
{
	struct guarded *guarded = test->priv;
	struct party *sleeper, *writer;

	if (!has_both_kinds(guarded))
		kunit_skip(test, "not for this map");
	sleeper = party_holding(test, READ_P);
	writer = party_waiting(test, WRITER, WAIT_BLOCK);
	for_each_access(access, guarded)
		if (access != READ_P && access != WRITER)
			party_leave(test, party_holding(test, access));
	KUNIT_EXPECT_FALSE(test, can_take(guarded, READ_P));
	party_leave(test, sleeper);
	party_await(test, writer, PARTY_IN);
}

/* The inner unlock must end the inner read, and leave the outer one to keep writers out. */
static void reads_nest_under_a_preemptible_one(struct kunit *test)
{
	struct guarded *guarded = test->priv;
	struct party *writer;

	if (!has_both_kinds(guarded))
		kunit_skip(test, "not for this map");
	guarded_acquire(guarded, READ_P, WAIT_BLOCK);
	writer = party_start(test, WRITER, WAIT_BLOCK);
	KUNIT_EXPECT_TRUE(test, eventually(__psrwlock_is_contended(base(guarded))));
	guarded_acquire(guarded, READ_NP, WAIT_BLOCK);
	guarded_acquire(guarded, READ_BH, WAIT_BLOCK);
	guarded_release(guarded, READ_BH);
	guarded_release(guarded, READ_NP);
	msleep(20);
	KUNIT_EXPECT_EQ(test, READ_ONCE(writer->state), PARTY_WAITING);
	guarded_release(guarded, READ_P);
	party_await(test, writer, PARTY_IN);
}

static void a_downgrade_lets_no_writer_in(struct kunit *test)
{
	struct guarded *guarded = test->priv;

	for_each_access(access, guarded) {
		struct party *first, *second;

		if (!guarded->ops->access[access].downgrade)
			continue;
		first = party_holding(test, WRITER);
		second = party_waiting(test, WRITER, WAIT_BLOCK);
		/* It then preempts the first at once, if there is a gap. */
		sched_set_fifo_low(second->task);
		WRITE_ONCE(second->leave, true);
		WRITE_ONCE(first->holding, access);
		KUNIT_ASSERT_TRUE(test, eventually(READ_ONCE(first->downgraded)));
		party_is_blocked(test, second);
		party_leave(test, first);
		party_await(test, second, PARTY_LEFT);
	}
}

static void signal_ends(struct kunit *test, enum lock_access access, enum lock_wait wait, int sig)
{
	struct party *waiter = party_waiting(test, access, wait);

	send_sig(sig, waiter->task, 1);
	party_await(test, waiter, PARTY_GAVE_UP);
}

static void a_signal_ends_a_wait_that_may_be_long(struct kunit *test)
{
	struct guarded *guarded = test->priv;
	struct party *holder;

	if (!lock_offers(guarded->ops, READ_P))
		kunit_skip(test, "not for this map");
	holder = party_holding(test, READ_P);
	signal_ends(test, WRITER, WAIT_KILLABLE, SIGKILL);
	KUNIT_EXPECT_TRUE(test, can_take(guarded, READ_P));
	party_leave(test, holder);

	party_holding(test, WRITER);
	signal_ends(test, READ_P, WAIT_INTERRUPTIBLE, SIGUSR1);
	signal_ends(test, READ_P, WAIT_KILLABLE, SIGKILL);
	signal_ends(test, WRITER, WAIT_KILLABLE, SIGKILL);
}

/*
 * Where softirqs are disabled with a per-CPU lock, a writer on the holder's CPU
 * would wait for that lock instead, and one on ours would stop our timers.
 */
static int spare_cpu(void)
{
	return cpumask_nth(1, cpu_online_mask);
}

static void the_lock_tells_who_holds_and_waits(struct kunit *test)
{
	struct guarded *guarded = test->priv;
	struct psrwlock *lock = base(guarded);

	for_each_access(access, guarded) {
		struct party *holder, *waiter;

		KUNIT_EXPECT_FALSE(test, __psrwlock_is_locked(lock));
		guarded_acquire(guarded, access, WAIT_BLOCK);
		KUNIT_EXPECT_TRUE(test, lockdep_is_held_type(lock, access != WRITER));
		KUNIT_EXPECT_FALSE(test, lockdep_is_held_type(lock, access == WRITER));
		KUNIT_EXPECT_TRUE(test, preemptible());
		guarded_release(guarded, access);
		KUNIT_EXPECT_FALSE(test, lockdep_is_held(lock));

		holder = party_holding(test, access);
		KUNIT_EXPECT_TRUE(test, __psrwlock_is_locked(lock));
		KUNIT_EXPECT_FALSE(test, __psrwlock_is_contended(lock));
		waiter = party_start_on(test, spare_cpu(), WRITER, WAIT_BLOCK);
		KUNIT_EXPECT_TRUE(test, eventually(__psrwlock_is_contended(lock)));
		party_leave(test, holder);
		party_leave(test, waiter);
	}
}

struct softirq_probe {
	struct work_struct work;
	struct task_struct *writer;
	bool landed;
};

/* Another task may run the softirq. That one would wait for the writer, like any reader. */
static void note_landing(struct work_struct *work)
{
	struct softirq_probe *probe = container_of(work, struct softirq_probe, work);

	probe->landed = READ_ONCE(probe->writer) == current;
}

/* Entered with softirqs off and the lock held for writing. Undoes both, in that order. */
static void softirq_waits_for_unlock(struct kunit *test)
{
	struct softirq_probe probe = { .writer = current };

	INIT_WORK_ONSTACK(&probe.work, note_landing);
	queue_work(system_bh_wq, &probe.work);
	local_bh_enable();
	WRITE_ONCE(probe.writer, NULL);
	guarded_release(test->priv, WRITER);
	flush_work(&probe.work);
	destroy_work_on_stack(&probe.work);
	KUNIT_EXPECT_FALSE(test, probe.landed);
}

static void a_softirq_never_lands_on_the_writer(struct kunit *test)
{
	struct guarded *guarded = test->priv;

	if (!lock_offers(guarded->ops, READ_BH))
		kunit_skip(test, "not for this map");

	/* As when the Rust guard of another lock is dropped before this one's. */
	local_bh_disable();
	KUNIT_ASSERT_TRUE(test, guarded_acquire(guarded, WRITER, WAIT_TRY));
	softirq_waits_for_unlock(test);

	/* A writer that masks interrupts elsewhere may not enable softirqs. */
	if (lock_offers(guarded->ops, READ_IRQ))
		return;
	guarded_acquire(guarded, WRITER, WAIT_BLOCK);
	local_bh_disable();
	softirq_waits_for_unlock(test);
}

struct hardirq_probe {
	struct irq_work work;
	struct guarded *guarded;
	bool in_hardirq, got_in;
};

static void hardirq_try(struct irq_work *work)
{
	struct hardirq_probe *probe = container_of(work, struct hardirq_probe, work);

	probe->in_hardirq = in_hardirq();
	for_each_access(access, probe->guarded)
		probe->got_in |= can_take(probe->guarded, access);
}

static void a_trylock_fails_in_a_true_hardirq(struct kunit *test)
{
	struct hardirq_probe probe = { IRQ_WORK_INIT_HARD(hardirq_try), test->priv };

	irq_work_queue(&probe.work);
	irq_work_sync(&probe.work);
	KUNIT_EXPECT_TRUE(test, probe.in_hardirq);
	KUNIT_EXPECT_FALSE(test, probe.got_in);
}

/* The last reader to leave before a writer would turn interrupts on. */
static void no_reader_enters_with_interrupts_off(struct kunit *test)
{
	struct guarded *guarded = test->priv;

	for_each_access(access, guarded) {
		bool got_in;

		if (access == WRITER)
			continue;
		scoped_guard(irqsave)
			got_in = can_take(guarded, access);
		KUNIT_EXPECT_FALSE_MSG(test, got_in, "access %d", access);
	}
}

#define STORM_THREADS	6
#define STORM_ROUNDS	1500
#define STORM_SECONDS	100

struct storm {
	struct guarded *guarded;
	atomic_t torn;
	atomic_t threads;
};

/* One round by a random call. False if the words disagreed, or changed in a downgrade. */
static bool storm_round(struct guarded *guarded)
{
	const struct lock_access_ops *calls = guarded->ops->access;
	enum lock_access access = get_random_u32_below(NR_ACCESSES);
	enum lock_access next = get_random_u32_below(NR_ACCESSES);
	enum lock_wait wait = get_random_u32_below(NR_WAITS);
	bool whole;

	if (!calls[access].acquire[wait] || !guarded_acquire(guarded, access, wait))
		return true;
	whole = access == WRITER ? guarded_write(guarded, 20000) : guarded_read(guarded, 20000);
	if (access == WRITER && calls[next].downgrade) {
		unsigned long written = guarded->words[0];

		access = next;
		calls[access].downgrade(guarded->lock);
		whole &= guarded_agrees(guarded, written);
	}
	guarded_release(guarded, access);
	return whole;
}

static int storm_thread(void *arg)
{
	struct storm *storm = arg;

	for (int i = 0; i < STORM_ROUNDS; i++)
		if (!storm_round(storm->guarded))
			atomic_inc(&storm->torn);
	atomic_dec(&storm->threads);
	return 0;
}

static void a_storm_tears_nothing(struct kunit *test)
{
	struct storm storm = { test->priv, .threads = ATOMIC_INIT(STORM_THREADS) };
	struct task_struct *tasks[STORM_THREADS];

	for (int i = 0; i < STORM_THREADS; i++) {
		tasks[i] = kthread_create(storm_thread, &storm, "psrw_storm/%d", i);
		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, tasks[i]);
	}
	for (int i = 0; i < STORM_THREADS; i++)
		wake_up_process(get_task_struct(tasks[i]));
	KUNIT_EXPECT_TRUE(test, within(STORM_SECONDS, !atomic_read(&storm.threads)));
	for (int i = 0; i < STORM_THREADS; i++)
		kthread_stop_put(tasks[i]);
	KUNIT_EXPECT_EQ(test, atomic_read(&storm.torn), 0);
	KUNIT_EXPECT_GT(test, storm.guarded->words[0], 0);
}

/* This is a misuse, so it has a suite of its own. The host looks for lockdep's report. */
static void a_second_read_of_a_rwlock_is_reported(struct kunit *test)
{
	static DEFINE_PSRWLOCK(victim, PSRW_PRIO_NP, PSR_NPTHREAD | PSR_IRQ);

	psread_lock_any(&victim);
	KUNIT_EXPECT_TRUE(test, debug_locks);
	psread_lock_irq(&victim);
	KUNIT_EXPECT_FALSE(test, debug_locks);
	psread_unlock(&victim);
	psread_unlock_any(&victim);
}

static void describe_map(const struct lock_ops *const *map, char *text)
{
	strscpy(text, (*map)->name, KUNIT_PARAM_DESC_SIZE);
}

KUNIT_ARRAY_PARAM(map, rt_maps, describe_map);

static int create_lock(struct kunit *test)
{
	if (num_online_cpus() < 3 ||
	    set_cpus_allowed_ptr(current, cpumask_of(cpumask_first(cpu_online_mask))))
		return -ENODEV;
	test->priv = guarded_create(*(const struct lock_ops *const *)test->param_value);
	return PTR_ERR_OR_ZERO(test->priv);
}

static void destroy_lock(struct kunit *test)
{
	parties_dismiss();
	if (!IS_ERR_OR_NULL(test->priv))
		KUNIT_EXPECT_FALSE(test, __psrwlock_is_locked(base(test->priv)));
	guarded_destroy(test->priv);
}

#define ON_EACH_MAP(name)	KUNIT_CASE_PARAM(name, map_gen_params)

static struct kunit_case rt_cases[] = {
	ON_EACH_MAP(holders_keep_the_right_ones_out),
	ON_EACH_MAP(a_waiter_lends_the_writer_its_priority),
	ON_EACH_MAP(atomic_readers_pass_a_writer_behind_a_sleeper),
	ON_EACH_MAP(reads_nest_under_a_preemptible_one),
	ON_EACH_MAP(a_downgrade_lets_no_writer_in),
	ON_EACH_MAP(a_signal_ends_a_wait_that_may_be_long),
	ON_EACH_MAP(the_lock_tells_who_holds_and_waits),
	ON_EACH_MAP(a_softirq_never_lands_on_the_writer),
	ON_EACH_MAP(a_trylock_fails_in_a_true_hardirq),
	ON_EACH_MAP(no_reader_enters_with_interrupts_off),
	ON_EACH_MAP(a_storm_tears_nothing),
	{}
};

static struct kunit_suite rt_suite = {
	.name = "psrwlock_rt",
	.init = create_lock,
	.exit = destroy_lock,
	.test_cases = rt_cases,
};

static struct kunit_case misuse_cases[] = {
	KUNIT_CASE(a_second_read_of_a_rwlock_is_reported),
	{}
};

static struct kunit_suite misuse_suite = {
	.name = "psrwlock_rt_misuse",
	.test_cases = misuse_cases,
};

kunit_test_suites(&rt_suite, &misuse_suite);

MODULE_DESCRIPTION("Tests psrwlock on PREEMPT_RT");
MODULE_LICENSE("GPL");
