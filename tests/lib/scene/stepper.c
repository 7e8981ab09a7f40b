// SPDX-License-Identifier: GPL-2.0
/*
 * An x86 watchpoint traps just after the access. Each trap is one step, except
 * that the polls of a spin loop count once, and the handler spins to pause.
 */
#include <linux/hw_breakpoint.h>
#include <linux/perf_event.h>

#include "stepper.h"

/* A spin loop makes no more accesses than this. */
#define RECENT		12
/* After this many polls, a waiter is not going to sleep. */
#define MANY_POLLS	100

struct step {
	unsigned long ip, sp, word, task_state;
};

static struct perf_event *watchpoints[STEPPER_WORDS];

static struct {
	struct actor *actor;
	void *lock;
	unsigned int steps, pause_at, polls;
	struct step recent[RECENT];
	bool paused;
} stepper;

static bool is_poll(const struct step *step)
{
	for (int i = 0; i < RECENT; i++)
		if (!memcmp(step, &stepper.recent[i], sizeof(*step)))
			return true;
	return false;
}

static void on_access(struct perf_event *event, struct perf_sample_data *data,
		      struct pt_regs *regs)
{
	struct actor *actor = READ_ONCE(stepper.actor);
	struct step step = {
		instruction_pointer(regs), kernel_stack_pointer(regs),
		event->attr.bp_addr, READ_ONCE(current->__state),
	};

	if (!actor || actor->task != current || stepper.steps == stepper.pause_at)
		return;
	if (is_poll(&step)) {
		WRITE_ONCE(stepper.polls, stepper.polls + 1);
		return;
	}
	WRITE_ONCE(stepper.polls, 0);
	stepper.recent[stepper.steps++ % RECENT] = step;
	if (stepper.steps < stepper.pause_at)
		return;

	WRITE_ONCE(stepper.paused, true);
	/* Pairs with the release in resume(). */
	while (smp_load_acquire(&stepper.paused) && !scene_is_over())
		cpu_relax();
	/* The lock may have been unmapped, and no IPI could reach us here. */
	asm volatile("invlpg %0" : : "m" (*(char *)stepper.lock) : "memory");
}

static struct perf_event_attr watching(void *word)
{
	struct perf_event_attr attr;

	hw_breakpoint_init(&attr);
	attr.bp_addr = (unsigned long)word;
	attr.bp_len = HW_BREAKPOINT_LEN_8;
	attr.bp_type = HW_BREAKPOINT_RW;
	return attr;
}

/* Returns 0 or an error number. */
int stepper_create(void)
{
	static u64 nothing;
	struct perf_event_attr attr = watching(&nothing);

	for (int i = 0; i < STEPPER_WORDS; i++) {
		struct perf_event *event;

		event = perf_event_create_kernel_counter(&attr, STEPPER_CPU, NULL, on_access, NULL);
		if (IS_ERR(event)) {
			stepper_destroy();
			return PTR_ERR(event);
		}
		watchpoints[i] = event;
	}
	return 0;
}

void stepper_destroy(void)
{
	for (int i = 0; i < STEPPER_WORDS; i++) {
		unregister_hw_breakpoint(watchpoints[i]);
		watchpoints[i] = NULL;
	}
}

/* Watches the 64-bit words at @offsets in the lock. Call it before any actor enters. */
void stepper_watch(const size_t offsets[STEPPER_WORDS])
{
	if (scene_is_over())
		return;
	memset(&stepper, 0, sizeof(stepper));
	stepper.lock = scene_lock();
	for (int i = 0; i < STEPPER_WORDS; i++) {
		struct perf_event_attr attr = watching(stepper.lock + offsets[i]);

		expect(!modify_user_hw_breakpoint(watchpoints[i], &attr));
	}
}

/* Has @actor, a thread on STEPPER_CPU between two cues, pause after @steps more steps. */
void pause_after(struct actor *actor, unsigned int steps)
{
	expect(actor->cpu == STEPPER_CPU);
	stepper.pause_at = steps;
	WRITE_ONCE(stepper.actor, actor);
}

static bool has_stopped(void)
{
	return scene_is_over() || READ_ONCE(stepper.paused) || !is_busy(stepper.actor);
}

/* Waits until the actor pauses or ends its cue. Returns whether it is paused. */
bool pauses(void)
{
	await(has_stopped());
	return !scene_is_over() && READ_ONCE(stepper.paused);
}

/* The same, but also returns once the actor is waiting for the lock. */
bool pauses_or_waits(void)
{
	await(has_stopped() || is_asleep(stepper.actor) || READ_ONCE(stepper.polls) > MANY_POLLS);
	return !scene_is_over() && READ_ONCE(stepper.paused);
}

void resume(void)
{
	/* Pairs with the acquire in on_access(). */
	smp_store_release(&stepper.paused, false);
}
