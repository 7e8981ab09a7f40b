// SPDX-License-Identifier: GPL-2.0
/* What actors do with locks and masks, and the director's words for it. */
#include <linux/sched/signal.h>
#include <trace/events/lock.h>

#include "scene.h"

/* Long enough, on most runs, for a waiter to give up spinning and sleep. */
#define SETTLE_MS	20

const char *const access_names[NR_ACCESSES] = { "p", "np", "bh", "irq", "any", "write" };
const char *const wait_names[NR_WAITS] = { "lock", "trylock", "interruptible", "killable" };

static void drop_mask(struct actor *self)
{
	struct hold *hold = &self->holds[--self->depth];

	expect(preempt_count() == hold->preempt_count && irqs_disabled() == hold->irqs_off);
	unmask_here(hold->mask);
}

static struct hold *add_mask(struct actor *self, enum lock_access context)
{
	struct hold *hold = &self->holds[self->depth++];

	mask_here(context);
	*hold = (struct hold){
		.mask = context,
		.preempt_count = preempt_count(),
		.irqs_off = irqs_disabled(),
	};
	return hold;
}

static void do_mask(struct actor *self)
{
	add_mask(self, self->access);
}

/* Makes the actor's lock call, from the context that the call needs. */
void do_lock(struct actor *self)
{
	struct hold *hold = add_mask(self, mask_for(self->access));

	self->got = scene_ops()->access[self->access].acquire[self->wait](self->lock);
	if (!self->got) {
		drop_mask(self);
		return;
	}
	hold->lock = self->lock;
	hold->access = self->access;
	if (hold->lock == scene_lock())
		self->seen = scene_enter(hold->access == WRITER);
}

/* Undoes the newest lock call or mask. */
void do_undo(struct actor *self)
{
	struct hold *hold;

	if (!expect(self->depth))
		return;
	hold = &self->holds[self->depth - 1];
	if (hold->lock) {
		if (hold->lock == scene_lock())
			scene_exit(hold->access == WRITER);
		scene_ops()->access[hold->access].release(hold->lock);
	}
	drop_mask(self);
}

/* Locks and unlocks. */
void do_pass(struct actor *self)
{
	do_lock(self);
	if (self->got)
		do_undo(self);
}

static void do_downgrade(struct actor *self)
{
	struct hold *hold = &self->holds[self->depth - 1];

	scene_exit(true);
	scene_enter(false);
	scene_ops()->access[self->access].downgrade(hold->lock);
	hold->access = self->access;
}

static void start_with(struct actor *actor, void (*cue)(struct actor *self),
		       enum lock_access access, enum lock_wait wait)
{
	if (scene_is_over() || !expect(!is_busy(actor)))
		return;
	actor->access = access;
	actor->wait = wait;
	actor->waits = 0;
	actor->waits_ended = 0;
	start(actor, cue);
}

void start_lock(struct actor *actor, enum lock_access access, enum lock_wait wait)
{
	start_with(actor, do_lock, access, wait);
}

void start_pass(struct actor *actor, enum lock_access access)
{
	start_with(actor, do_pass, access, WAIT_BLOCK);
}

void call(struct actor *actor, void (*cue)(struct actor *self))
{
	start(actor, cue);
	finish(actor);
}

void mask(struct actor *actor, enum lock_access context)
{
	start_with(actor, do_mask, context, WAIT_BLOCK);
	finish(actor);
}

bool try_take(struct actor *actor, enum lock_access access, enum lock_wait wait)
{
	start_lock(actor, access, wait);
	return finish(actor) && actor->got;
}

void take(struct actor *actor, enum lock_access access)
{
	expect(try_take(actor, access, WAIT_BLOCK));
}

void downgrade(struct actor *actor, enum lock_access access)
{
	start_with(actor, do_downgrade, access, WAIT_BLOCK);
	finish(actor);
}

void undo(struct actor *actor)
{
	call(actor, do_undo);
}

void leave(struct actor *actor)
{
	start_leaving(actor);
	await(has_left(actor));
}

/* Waits until @actor is through its lock call, or is waiting in it. */
void settle(struct actor *actor)
{
	bool may_sleep;

	/* There every waiter sleeps, and the events name one of the kernel's locks. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		await(!is_busy(actor) || is_asleep(actor));
		return;
	}
	await(!is_busy(actor) || READ_ONCE(actor->waits));
	may_sleep = !(READ_ONCE(actor->wait_flags) & LCB_F_SPIN);
	within(may_sleep ? SETTLE_MS : 0, !is_busy(actor) || is_asleep(actor));
}

/* Starts a lock call that has to wait, and returns once it does. */
void block(struct actor *actor, enum lock_access access, enum lock_wait wait)
{
	start_lock(actor, access, wait);
	settle(actor);
	expect(is_busy(actor));
}

/* Sends the signal that ends the kind of wait in @actor's last lock call. */
void send_signal_to(struct actor *actor)
{
	if (!scene_is_over())
		expect(!send_sig(actor->wait == WAIT_KILLABLE ? SIGKILL : SIGUSR1, actor->task, 1));
}

enum lock_access first_stage(const struct lock_ops *ops)
{
	enum lock_access stage = READ_P;

	while (!lock_offers(ops, stage))
		stage++;
	return stage;
}

enum lock_access last_stage(const struct lock_ops *ops)
{
	enum lock_access stage = READ_IRQ;

	while (!lock_offers(ops, stage))
		stage--;
	return stage;
}

/* Whether a trylock fails on the director's CPU. */
bool is_shut(enum lock_access access)
{
	const struct lock_access_ops *calls = &scene_ops()->access[access];
	enum lock_access context = mask_for(access);
	bool got;

	/* The lock is then that of an earlier scene, and may not have these calls. */
	if (scene_is_wedged())
		return true;

	mask_here(context);
	got = calls->acquire[WAIT_TRY](scene_lock());
	if (got)
		calls->release(scene_lock());
	unmask_here(context);
	return !got;
}
