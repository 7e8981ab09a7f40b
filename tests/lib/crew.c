// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>
#include <linux/sprintf.h>
#include <linux/string.h>

#include "crew.h"
#include "deadline.h"

#define POLL_MS	10

struct member {
	struct crew *crew;
	void (*fn)(void *arg, unsigned int index);
	void *arg;
	unsigned int index;
	struct task_struct *task;
};

static int member_thread(void *arg)
{
	struct member *member = arg;
	struct crew *crew = member->crew;

	member->fn(member->arg, member->index);
	/* Fully ordered. Pairs with the acquire in has_returned(). */
	if (atomic_dec_and_test(&crew->running))
		wake_up(&crew->all_returned);

	for (;;) {
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			break;
		schedule();
	}
	__set_current_state(TASK_RUNNING);
	return 0;
}

void crew_init(struct crew *crew)
{
	*crew = (struct crew){ };
	xa_init(&crew->members);
	init_waitqueue_head(&crew->all_returned);
}

static int add_member(const struct member *new, const char *name)
{
	struct member *member = kmemdup(new, sizeof(*new), GFP_KERNEL);
	struct xarray *members = &new->crew->members;
	int err = member ? xa_insert(members, new->index, member, GFP_KERNEL) : -ENOMEM;

	if (!err) {
		member->task = kthread_create(member_thread, member, "%s", name);
		err = PTR_ERR_OR_ZERO(member->task);
	}
	if (err) {
		xa_erase(members, new->index);
		kfree(member);
	}
	return err;
}

/*
 * Adds a thread on @cpu, or on ANY_CPU, which will call @fn with the number of
 * threads that were added before it. Returns NULL if the crew has an error.
 */
struct task_struct *crew_add(struct crew *crew, int cpu, void (*fn)(void *arg, unsigned int index),
			     void *arg, const char *name, ...)
{
	struct member member = { crew, fn, arg, crew->size };
	struct task_struct *task;
	char full_name[48];
	va_list args;

	va_start(args, name);
	vsnprintf(full_name, sizeof(full_name), name, args);
	va_end(args);
	crew->err = crew->err ?: add_member(&member, full_name);
	if (crew->err)
		return NULL;

	task = crew_task(crew, crew->size++);
	if (cpu != ANY_CPU)
		kthread_bind(task, cpu);
	atomic_inc(&crew->not_arrived);
	return task;
}

struct task_struct *crew_task(struct crew *crew, unsigned int index)
{
	struct member *member = xa_load(&crew->members, index);

	return member->task;
}

/* Starts the threads that have been added since the last call. Returns the crew's error. */
int crew_start(struct crew *crew)
{
	if (crew->err)
		return crew->err;
	atomic_add(crew->size - crew->started, &crew->running);
	while (crew->started < crew->size)
		wake_up_process(crew_task(crew, crew->started++));
	return 0;
}

static bool has_returned(struct crew *crew)
{
	/* Pairs with the decrement in member_thread(). */
	return !atomic_read_acquire(&crew->running);
}

/* Waits until all that were started have returned from their functions. */
void crew_wait(struct crew *crew)
{
	wait_event(crew->all_returned, has_returned(crew));
}

/* The same, but gives up after @ms. */
bool crew_returns_within(struct crew *crew, unsigned int ms)
{
	struct deadline deadline = deadline_in(ms);

	while (!wait_event_timeout(crew->all_returned, has_returned(crew),
				   msecs_to_jiffies(POLL_MS)))
		if (deadline_passed(&deadline))
			return false;
	return true;
}

/*
 * Ends and frees every thread, and leaves the crew empty. One that is still in its
 * function is woken, sees kthread_should_stop(), and is waited for.
 */
void crew_stop(struct crew *crew)
{
	while (crew->size) {
		struct member *member = xa_erase(&crew->members, --crew->size);

		kthread_stop(member->task);
		kfree(member);
	}
	crew_init(crew);
}

/* Starts the threads, waits for their functions and stops them. Returns the crew's error. */
int crew_run(struct crew *crew)
{
	int err = crew_start(crew);

	crew_wait(crew);
	crew_stop(crew);
	return err;
}

/* Counts the caller as ready. Returns whether it is the last. */
bool crew_arrive(struct crew *crew)
{
	return atomic_dec_and_test(&crew->not_arrived);
}

/* The same, but then waits for the others. It stays runnable, so that all set off at once. */
bool crew_line_up(struct crew *crew)
{
	bool last = crew_arrive(crew);

	while (atomic_read(&crew->not_arrived))
		schedule();
	return last;
}
