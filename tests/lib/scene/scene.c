// SPDX-License-Identifier: GPL-2.0
/* The beginning and the end of a scene, its deadlines, and its first failure. */
#include <linux/debug_locks.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/panic.h>
#include <linux/spinlock.h>
#include <linux/vmalloc.h>

#include "scene.h"

/* What a writer adds to the count of holders. */
#define WRITER_INSIDE	0x10000

static struct {
	const struct lock_ops *ops;
	void *lock;
	char title[128];
	char failure[384];
	atomic_t failed;
	bool over, ending;
	bool was_warned, had_lockdep;
	atomic_t holders;
	unsigned int writes;	/* guarded by the lock under test */
} scene;

/* An actor is stuck for good, so no further scene can be played. */
static bool wedged;

const struct lock_ops *scene_ops(void)
{
	return scene.ops;
}

void *scene_lock(void)
{
	return scene.lock;
}

/* A cue that spins must stop when this comes true. */
bool scene_is_over(void)
{
	return READ_ONCE(scene.over);
}

bool scene_is_wedged(void)
{
	return wedged;
}

bool scene_check(bool ok, const char *what, const char *file, int line)
{
	if (ok)
		return true;
	if (!atomic_xchg(&scene.failed, 1))
		snprintf(scene.failure, sizeof(scene.failure), "%s, %s: %s:%d: expected %s",
			 scene.ops->name, scene.title, kbasename(file), line, what);
	WRITE_ONCE(scene.over, true);
	return false;
}

/* The same for a wait. If its timeout is the first failure, this shows where the actors are. */
bool scene_check_wait(bool ok, const char *what, const char *file, int line)
{
	if (!ok && !scene_is_over())
		cast_show_stuck();
	return scene_check(ok, what, file, line);
}

/* Sleeps a little. Returns false if there is no point in waiting any longer. */
bool scene_nap_until(struct deadline *deadline)
{
	if (scene_is_over() && !scene.ending)
		return false;
	usleep_range(200, 300);
	return !deadline_passed(deadline);
}

/* For an actor that has taken the lock. Returns the write sections so far. */
unsigned int scene_enter(bool write)
{
	int others = atomic_fetch_add_relaxed(write ? WRITER_INSIDE : 1, &scene.holders);

	expect(write ? !others : others < WRITER_INSIDE);
	return scene.writes;
}

/* For one that is about to release it. */
void scene_exit(bool write)
{
	if (write)
		scene.writes++;
	atomic_sub(write ? WRITER_INSIDE : 1, &scene.holders);
}

/* Makes the caller the director, on CPU 0. The lock has a page to itself. */
void scene_begin(const struct lock_ops *ops, const char *title, ...)
{
	va_list args;

	/* A wedged scene stays over, and its failure stands for all later ones. */
	if (wedged)
		return;

	memset(&scene, 0, sizeof(scene));
	scene.ops = ops;
	scene.was_warned = test_taint(TAINT_WARN);
	scene.had_lockdep = debug_locks;
	va_start(args, title);
	vsnprintf(scene.title, sizeof(scene.title), title, args);
	va_end(args);

	expect(!set_cpus_allowed_ptr(current, cpumask_of(0)));
	scene.lock = __vmalloc(ops->size, GFP_KERNEL | __GFP_ZERO | __GFP_NOFAIL);
	expect(!ops->init(scene.lock));
}

/* Begins a scene on a rwlock_t. It is meant to deadlock, so lockdep must not check it. */
void control_begin(void)
{
	scene_begin(lock_find(lock_table, "rwlock"), "as the control");
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	/* A subclass, since the class itself has the wait type of a device's mutex. */
	if (!scene_is_over())
		lockdep_init_map(&((rwlock_t *)scene_lock())->dep_map, "control",
				 &__lockdep_no_validate__, MAX_LOCKDEP_SUBCLASSES - 1);
#endif
}

/* Unmaps the lock, as its last user may. */
void scene_free_lock(void)
{
	if (scene.lock && scene.ops->exit)
		scene.ops->exit(scene.lock);
	vfree(scene.lock);
	scene.lock = NULL;
}

/* Has every actor finish and leave. Returns the first failure, or NULL. */
const char *scene_end(void)
{
	bool everybody_left;

	if (wedged)
		return scene.failure;

	scene.ending = true;
	WRITE_ONCE(scene.over, true);
	cast_leave_all();
	everybody_left = await(cast_has_left());
	scene.ending = false;
	if (!everybody_left) {
		cast_show_stuck();
		if (scene.lock)
			print_hex_dump(KERN_ERR, "lock: ", DUMP_PREFIX_OFFSET, 16, 4, scene.lock,
				       round_down(scene.ops->size, 4), false);
		wedged = true;
		__module_get(THIS_MODULE);
		return scene.failure;
	}

	if (scene.lock) {
		expect(!scene.ops->is_locked || !scene.ops->is_locked(scene.lock));
		expect(!scene.ops->access[WRITER].acquire[WAIT_TRY] || !is_shut(WRITER));
	}
	expect(scene.was_warned || !test_taint(TAINT_WARN));
	expect(!scene.had_lockdep || debug_locks);
	scene_free_lock();
	return atomic_read(&scene.failed) ? scene.failure : NULL;
}
