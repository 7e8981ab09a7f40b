/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Scripted schedules, for any lock that has a struct lock_ops.
 *
 * A scene is one schedule on one new lock. The director, who runs the script on
 * CPU 0, gives cues to actors: threads, softirqs and hardirqs on CPUs 1 to 3.
 * An actor keeps its locks and masks from one cue to the next.
 *
 * Every wait has a deadline. After the first failure the rest of the script does
 * nothing, so a script needs no error paths. Whatever the script says, a scene
 * also fails if exclusion is broken, if a lock and unlock pair changes a mask,
 * if the kernel warns, or if the lock is not idle once everybody has left.
 */
#ifndef PSRWLOCK_TESTS_SCENE_H
#define PSRWLOCK_TESTS_SCENE_H

#include <linux/sched.h>
#include <linux/wait.h>

#include "../deadline.h"
#include "../interrupt.h"
#include "../masks.h"

#define SCENE_CPUS		4
#define THREADS_PER_CPU		(PSRW_MAX_NOTES + 3)
#define SCENE_DEADLINE_MS	10000
/* How long rwlock_t gets to show that it is stuck. */
#define CONTROL_MS		200

/* A mask, a lock, or a lock under a mask, that an actor will have to undo. */
struct hold {
	enum lock_access mask;		/* READ_P for none */
	void *lock;
	enum lock_access access;
	int preempt_count;		/* before the lock call */
	bool irqs_off;
};

/**
 * struct actor - a thread, a softirq or a hardirq that follows cues
 * @cpu: where it runs
 * @task: its thread; NULL for an interrupt
 * @lock: what its next lock call takes; the scene's lock unless changed
 * @access: how that call takes it
 * @wait: and how it waits
 * @restless: stay on the CPU between cues, even if preemptible
 * @arrived: it has begun to run
 * @got: its last lock call succeeded
 * @seen: the write sections that had ended, as read under that lock
 * @waits: the contention_begin events of that call
 * @wait_flags: the flags of the last of those
 * @waits_ended: the contention_end events of that call
 * @wait_result: the result in the last of those
 */
struct actor {
	unsigned int cpu;
	struct task_struct *task;
	/* private: */
	bool in_scene;
	wait_queue_head_t cued;
	struct interrupt irq;
	/* public: the rest is zeroed for each scene */
	void *lock;
	enum lock_access access;
	enum lock_wait wait;
	bool restless, arrived, got;
	unsigned int seen;
	unsigned int waits, wait_flags, waits_ended;
	int wait_result;
	/* private: */
	void (*cue)(struct actor *self);
	bool dismissed;
	unsigned int depth;
	struct hold holds[THREADS_PER_CPU + 1];
};

extern const char *const access_names[NR_ACCESSES];
extern const char *const wait_names[NR_WAITS];

/* cast.c: the actors */

int cast_hire(void);
void cast_dismiss(void);
void cast_leave_all(void);
bool cast_has_left(void);
void cast_show_stuck(void);

/* Each of these brings a new actor into the scene, and does not wait for it. */
struct actor *thread_on(unsigned int cpu);
struct actor *interrupt_on(unsigned int cpu, enum lock_access context);

void start(struct actor *actor, void (*cue)(struct actor *self));
void start_leaving(struct actor *actor);
bool is_busy(struct actor *actor);
bool is_asleep(struct actor *actor);
bool has_left(struct actor *actor);

/* scene.c: beginning, end, deadlines and failure */

__printf(2, 3) void scene_begin(const struct lock_ops *ops, const char *title, ...);
void control_begin(void);
const char *scene_end(void);
const struct lock_ops *scene_ops(void);
void *scene_lock(void);
void scene_free_lock(void);
bool scene_is_over(void);
bool scene_is_wedged(void);
bool scene_check(bool ok, const char *what, const char *file, int line);
bool scene_check_wait(bool ok, const char *what, const char *file, int line);
bool scene_nap_until(struct deadline *deadline);
unsigned int scene_enter(bool write);
void scene_exit(bool write);

/* Fails the scene unless @cond holds. For the director or an actor. */
#define expect(cond)	scene_check(cond, #cond, __FILE__, __LINE__)

/* Whether @cond comes true within @ms. For the director. */
#define within(ms, cond) ({						\
	struct deadline __deadline = deadline_in(ms);			\
	bool __true, __in_time = true;					\
									\
	while (!(__true = (cond)) && __in_time)				\
		__in_time = scene_nap_until(&__deadline);		\
	__true;								\
})

/* Fails the scene unless @cond comes true. For the director. */
#define await(cond) \
	scene_check_wait(within(SCENE_DEADLINE_MS, cond), "in time: " #cond, __FILE__, __LINE__)

#define finish(actor)	await(!is_busy(actor))

/* cues.c: what actors do with locks */

/* Cues, also for use within other cues. */
void do_lock(struct actor *self);
void do_undo(struct actor *self);
void do_pass(struct actor *self);

/* A start_*() returns at once. The others return when the actor is done. */
void start_lock(struct actor *actor, enum lock_access access, enum lock_wait wait);
void start_pass(struct actor *actor, enum lock_access access);
void call(struct actor *actor, void (*cue)(struct actor *self));
void mask(struct actor *actor, enum lock_access context);
bool try_take(struct actor *actor, enum lock_access access, enum lock_wait wait);
void take(struct actor *actor, enum lock_access access);
void downgrade(struct actor *actor, enum lock_access access);
void undo(struct actor *actor);
void leave(struct actor *actor);

void block(struct actor *actor, enum lock_access access, enum lock_wait wait);
void settle(struct actor *actor);
void send_signal_to(struct actor *actor);

enum lock_access first_stage(const struct lock_ops *ops);
enum lock_access last_stage(const struct lock_ops *ops);
bool is_shut(enum lock_access access);

/* stages.c and cross_call.c: a writer that sifts, which PREEMPT_RT does not have */

bool has_long_waiters(void);
s64 lease_end_ns(void);
bool is_sifting(void);
struct actor *stall(struct actor *writer, enum lock_access stage);
bool cross_call_finishes(enum lock_access stage, unsigned int patience_ms);

#endif
