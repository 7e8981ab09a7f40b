// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/sched/signal.h>

#include "party.h"

/* Those of the running test. KUnit runs one at a time. */
static LIST_HEAD(parties);

static void hold(struct party *party)
{
	struct guarded *guarded = party->guarded;
	enum lock_access access = party->access;

	WRITE_ONCE(party->state, PARTY_IN);
	while (!READ_ONCE(party->leave)) {
		if (READ_ONCE(party->holding) != access) {
			access = READ_ONCE(party->holding);
			guarded->ops->access[access].downgrade(guarded->lock);
			WRITE_ONCE(party->downgraded, true);
		}
		if (access == READ_P)
			usleep_range(200, 400);
		else
			cpu_relax();
	}
	guarded_release(guarded, access);
	WRITE_ONCE(party->state, PARTY_LEFT);
}

static int party_thread(void *arg)
{
	struct party *party = arg;

	allow_signal(SIGUSR1);
	allow_signal(SIGKILL);
	if (guarded_acquire(party->guarded, party->access, party->wait))
		hold(party);
	else
		WRITE_ONCE(party->state, PARTY_GAVE_UP);
	return 0;
}

struct party *party_start_on(struct kunit *test, int cpu, enum lock_access access,
			     enum lock_wait wait)
{
	struct party *party = kunit_kzalloc(test, sizeof(*party), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, party);
	*party = (struct party){ test->priv, access, wait, access };
	party->task = kthread_create(party_thread, party, "psrw_party");
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, party->task);
	get_task_struct(party->task);
	list_add(&party->link, &parties);
	kthread_bind(party->task, cpu);
	party->sleeps = party->task->nvcsw;
	wake_up_process(party->task);
	return party;
}

/*
 * Most parties keep to the last CPU. One that holds the lock at a real-time
 * priority then leaves the test a CPU to run on.
 */
struct party *party_start(struct kunit *test, enum lock_access access, enum lock_wait wait)
{
	return party_start_on(test, cpumask_last(cpu_online_mask), access, wait);
}

void party_await(struct kunit *test, struct party *party, enum party_state state)
{
	KUNIT_ASSERT_TRUE_MSG(test, eventually(READ_ONCE(party->state) == state),
			      "access %d is in state %d, not %d",
			      party->access, party->state, state);
}

struct party *party_holding(struct kunit *test, enum lock_access access)
{
	struct party *party = party_start(test, access, WAIT_BLOCK);

	party_await(test, party, PARTY_IN);
	return party;
}

/* The task's state alone is not enough: it changes before the task has joined the waiters. */
static bool is_asleep(struct party *party)
{
	return READ_ONCE(party->task->nvcsw) != party->sleeps && !task_is_running(party->task);
}

/* Requires that @party is asleep in its lock call, or soon will be. */
void party_is_blocked(struct kunit *test, struct party *party)
{
	KUNIT_ASSERT_TRUE_MSG(test, eventually(is_asleep(party)),
			      "access %d does not sleep", party->access);
	KUNIT_ASSERT_EQ(test, READ_ONCE(party->state), PARTY_WAITING);
}

struct party *party_waiting(struct kunit *test, enum lock_access access, enum lock_wait wait)
{
	struct party *party = party_start(test, access, wait);

	party_is_blocked(test, party);
	return party;
}

void party_leave(struct kunit *test, struct party *party)
{
	WRITE_ONCE(party->leave, true);
	party_await(test, party, PARTY_LEFT);
}

void parties_dismiss(void)
{
	struct party *party;

	list_for_each_entry(party, &parties, link)
		WRITE_ONCE(party->leave, true);
	list_for_each_entry(party, &parties, link)
		kthread_stop_put(party->task);
	INIT_LIST_HEAD(&parties);
}
