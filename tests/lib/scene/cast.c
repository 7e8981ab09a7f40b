// SPDX-License-Identifier: GPL-2.0
/*
 * The actors, and how cues reach them. The threads are made once, beforehand:
 * during a scene a new thread might land on a CPU that nobody gives up.
 */
#include <linux/random.h>
#include <linux/sched/debug.h>
#include <linux/sched/signal.h>
#include <linux/vmalloc.h>
#include <trace/events/lock.h>

#include "../crew.h"
#include "scene.h"

enum { SOFTIRQ_ACTOR = THREADS_PER_CPU, HARDIRQ_ACTOR, ACTORS_PER_CPU };

/* CPU 0 is the director's, and has none. */
static struct actor cast[(SCENE_CPUS - 1) * ACTORS_PER_CPU];
static struct crew crew;

static struct actor *actors_on(unsigned int cpu)
{
	return &cast[(cpu - 1) * ACTORS_PER_CPU];
}

static bool must_leave(struct actor *self)
{
	/* Pairs with the release in start_leaving(): an earlier cue is not missed. */
	return smp_load_acquire(&self->dismissed) || scene_is_over();
}

static void wait_for_cue(struct actor *self)
{
	/* A director that is stuck behind one of our masks cannot time out by itself. */
	struct deadline deadline = deadline_in(2 * SCENE_DEADLINE_MS);

	/* On PREEMPT_RT, a lock that forbids sleep leaves preemption on and enters RCU. */
	if (preemptible() && !rcu_preempt_depth() && !READ_ONCE(self->restless))
		wait_event_idle(self->cued, is_busy(self) || must_leave(self));
	while (!is_busy(self) && !must_leave(self) && expect(!deadline_passed(&deadline)))
		cpu_relax();
}

static void perform(void *arg)
{
	struct actor *self = arg;

	WRITE_ONCE(self->arrived, true);
	for (;;) {
		wait_for_cue(self);
		if (!is_busy(self))
			break;
		self->cue(self);
		/* Pairs with the acquire in is_busy(). */
		smp_store_release(&self->cue, NULL);
	}

	while (self->depth)
		do_undo(self);
	if (self->task) {
		flush_signals(current);
		if (current->policy != SCHED_NORMAL)
			sched_set_normal(current, 0);
	}
	/* Pairs with the acquire in has_left(). */
	smp_store_release(&self->in_scene, false);
}

static void perform_in_thread(void *self, unsigned int index)
{
	struct actor *actor = self;

	allow_signal(SIGUSR1);
	allow_signal(SIGKILL);
	for (;;) {
		wait_event_idle(actor->cued, !has_left(actor) || kthread_should_stop());
		if (has_left(actor))
			return;
		perform(actor);
	}
}

/* Returns false, and leaves @actor alone, if the scene is over. */
static bool bring_in(struct actor *actor)
{
	if (!expect(has_left(actor)) || scene_is_over())
		return false;
	memset_startat(actor, 0, lock);
	actor->lock = scene_lock();
	/* Pairs with the acquire in has_left(). */
	smp_store_release(&actor->in_scene, true);
	return true;
}

struct actor *thread_on(unsigned int cpu)
{
	struct actor *actor = actors_on(cpu), *last = actor + THREADS_PER_CPU - 1;

	while (actor < last && !has_left(actor))
		actor++;
	if (bring_in(actor))
		wake_up(&actor->cued);
	return actor;
}

/* @context is READ_BH or READ_IRQ. The handler runs until the actor leaves. */
struct actor *interrupt_on(unsigned int cpu, enum lock_access context)
{
	struct actor *actor = actors_on(cpu) + (context == READ_BH ? SOFTIRQ_ACTOR : HARDIRQ_ACTOR);

	if (bring_in(actor))
		expect(interrupt_raise(&actor->irq));
	return actor;
}

/* Has @actor call @cue. */
void start(struct actor *actor, void (*cue)(struct actor *self))
{
	if (scene_is_over() || !expect(!has_left(actor) && !is_busy(actor)))
		return;
	/* Pairs with the acquire in is_busy(). */
	smp_store_release(&actor->cue, cue);
	wake_up(&actor->cued);
}

/*
 * Has @actor finish its cue and undo all that it holds. This wakes no task that
 * sleeps on the lock, so it cannot make up for a lost wakeup.
 */
void start_leaving(struct actor *actor)
{
	/* Pairs with the acquire in must_leave(). */
	smp_store_release(&actor->dismissed, true);
	wake_up(&actor->cued);
}

bool is_busy(struct actor *actor)
{
	/* Pairs with the releases in start() and perform(). */
	return smp_load_acquire(&actor->cue);
}

/* Whether @actor sleeps in a cue, rather than between two. */
bool is_asleep(struct actor *actor)
{
	return actor->task && task_is_blocked(actor->task);
}

bool has_left(struct actor *actor)
{
	/* Pairs with the releases in bring_in() and perform(). */
	return !smp_load_acquire(&actor->in_scene);
}

void cast_leave_all(void)
{
	for (struct actor *actor = cast; actor < cast + ARRAY_SIZE(cast); actor++)
		if (!has_left(actor))
			start_leaving(actor);
}

bool cast_has_left(void)
{
	for (struct actor *actor = cast; actor < cast + ARRAY_SIZE(cast); actor++)
		if (!has_left(actor))
			return false;
	return true;
}

void cast_show_stuck(void)
{
	for (struct actor *actor = cast; actor < cast + ARRAY_SIZE(cast); actor++) {
		if (has_left(actor))
			continue;
		pr_err("stuck on CPU %u: %s %s in %ps\n", actor->cpu, access_names[actor->access],
		       wait_names[actor->wait], READ_ONCE(actor->cue));
		if (actor->task)
			sched_show_task(actor->task);
	}
}

/* The actor that is running here, if it is in a call on @lock. */
static struct actor *caller_of(void *lock)
{
	unsigned int cpu = raw_smp_processor_id();
	struct actor *actor;

	if (!cpu || cpu >= SCENE_CPUS)
		return NULL;
	actor = actors_on(cpu);
	if (in_task()) {
		while (actor->task && actor->task != current)
			actor++;
		if (!actor->task)
			return NULL;
	} else {
		actor += in_hardirq() ? HARDIRQ_ACTOR : SOFTIRQ_ACTOR;
	}
	return actor->lock == lock ? actor : NULL;
}

static void on_contention_begin(void *unused, void *lock, unsigned int flags)
{
	struct actor *actor = caller_of(lock);

	if (actor) {
		actor->wait_flags = flags;
		WRITE_ONCE(actor->waits, actor->waits + 1);
	}
}

static void on_contention_end(void *unused, void *lock, int result)
{
	struct actor *actor = caller_of(lock);

	if (actor) {
		actor->wait_result = result;
		WRITE_ONCE(actor->waits_ended, actor->waits_ended + 1);
	}
}

static void hire(unsigned int cpu, unsigned int part)
{
	struct actor *actor = actors_on(cpu) + part;

	actor->cpu = cpu;
	init_waitqueue_head(&actor->cued);
	if (part < THREADS_PER_CPU)
		actor->task = crew_add(&crew, cpu, perform_in_thread, actor, "actor/%u", cpu);
	else
		interrupt_init(&actor->irq, part == SOFTIRQ_ACTOR ? READ_BH : READ_IRQ, cpu,
			       perform, actor);
}

static int watch_contention(void)
{
	int err = register_trace_contention_begin(on_contention_begin, NULL);

	if (err)
		return err;
	err = register_trace_contention_end(on_contention_end, NULL);
	if (err) {
		unregister_trace_contention_begin(on_contention_begin, NULL);
		tracepoint_synchronize_unregister();
	}
	return err;
}

/* Call this before the first scene. Returns 0 or an error number. */
int cast_hire(void)
{
	int err;

	/* The last cast is still there. */
	if (scene_is_wedged())
		return 0;
	for (unsigned int cpu = 0; cpu < SCENE_CPUS; cpu++) {
		if (!cpu_online(cpu)) {
			pr_err("%s: needs CPUs 0 to %d online\n", KBUILD_MODNAME, SCENE_CPUS - 1);
			return -ENODEV;
		}
	}
	if (!IS_ENABLED(CONFIG_TRACEPOINTS)) {
		pr_err("%s: needs CONFIG_TRACEPOINTS, to see who waits\n", KBUILD_MODNAME);
		return -EOPNOTSUPP;
	}

	/* Two chores that wait for every CPU, and so must not come up in a scene. */
	vm_unmap_aliases();
	err = wait_for_random_bytes() ?: watch_contention();
	if (err)
		return err;

	crew_init(&crew);
	for (unsigned int cpu = 1; cpu < SCENE_CPUS; cpu++)
		for (unsigned int part = 0; part < ACTORS_PER_CPU; part++)
			hire(cpu, part);
	err = crew_start(&crew);
	if (err)
		cast_dismiss();
	return err;
}

void cast_dismiss(void)
{
	if (scene_is_wedged())
		return;
	unregister_trace_contention_begin(on_contention_begin, NULL);
	unregister_trace_contention_end(on_contention_end, NULL);
	crew_stop(&crew);
	for (unsigned int cpu = 1; cpu < SCENE_CPUS; cpu++)
		interrupt_flush(&actors_on(cpu)[SOFTIRQ_ACTOR].irq);
	/* This also sees the last interrupt actor out of the module's text. */
	tracepoint_synchronize_unregister();
}
