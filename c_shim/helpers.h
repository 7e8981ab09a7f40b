/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the lock's Rust half sees of C: bindgen reads this file. The functions
 * declared here wrap kernel macros and inline functions, which Rust cannot call.
 */
#ifndef _PSRWLOCK_HELPERS_H
#define _PSRWLOCK_HELPERS_H

#include <linux/psrwlock/calls.h>
#include <linux/psrwlock/lockdep.h>
#include <linux/psrwlock/percpu_calls.h>
#include <linux/psrwlock/series.h>
#include <linux/qrcu_types.h>
#include <linux/rbtree_types.h>
#ifdef CONFIG_PREEMPT_RT
#include <linux/psrwlock/rt.h>
#endif

/* Exports a Rust function whose real type C cannot spell. */
#define EXPORT_RUST_FN(name)	void name(void); EXPORT_SYMBOL_GPL(name)

void __psrw_helper_preempt_disable(void);
void __psrw_helper_preempt_enable(void);
void __psrw_helper_preempt_schedule(void);
void __psrw_helper_bh_disable(void);
void __psrw_helper_bh_enable(void);
unsigned long __psrw_helper_irq_save(void);
void __psrw_helper_irq_restore(unsigned long flags);
void __psrw_helper_irq_disable_counted(void);
void __psrw_helper_irq_enable_counted(void);
void __psrw_helper_might_sleep(void);
void __psrw_helper_clear_low_byte_release(atomic_t *word);
u32 __psrw_helper_arrive_any(struct psrwlock *lock, unsigned int map, unsigned int subclass);
bool __psrw_helper_depart_any(struct psrwlock *lock);

void __psrw_helper_or(atomic_t *word, u32 bits);
void __psrw_helper_and(atomic_t *word, u32 bits);
void __psrw_helper_mb_before_atomic(void);
void __psrw_helper_queue_lock(atomic_t *word);
void __psrw_helper_queue_unlock(atomic_t *word);
unsigned int __psrw_helper_caller_context(void);
bool __psrw_helper_in_handler(void);
struct psrwlock_notes *__psrw_helper_notes(void);
void __psrw_helper_cpu_relax(void);
bool __psrw_helper_need_resched(void);
void __psrw_helper_cond_resched(void);
bool __psrw_helper_preempts(void);
bool __psrw_helper_is_realtime(void);
size_t __psrw_helper_preemptions(void);
bool __psrw_helper_is_guest(void);
unsigned int __psrw_helper_cpus(void);
u64 __psrw_helper_clock(void);
bool __psrw_helper_readers_spin(void);

void __psrw_helper_mb(void);
void __psrw_helper_mb_after_atomic(void);
void *__psrw_helper_load_pointer(void **slot);
void *__psrw_helper_exchange_pointer(void **slot, void *value);
void __psrw_helper_call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head));
void __psrw_helper_this_cpu_add(unsigned long __percpu *counters, long delta);
unsigned long __psrw_helper_per_cpu_sum(unsigned long __percpu *counters);

/**
 * struct psrw_bucket - the tasks that sleep on some of the keys
 * @sleepers: a tree of them, which rust/linux/sleep.rs orders
 * @arrivals: how many have come to it
 */
struct psrw_bucket {
	struct rb_root_cached sleepers;
	u64 arrivals;
};

#define PSRW_BUCKET_BITS	6

/* In sleep.c. */
unsigned int psrw_bucket_of(size_t key);
struct psrw_bucket *psrw_bucket_lock(unsigned int index, unsigned long *flags);
void psrw_bucket_unlock(struct psrw_bucket *bucket, unsigned long flags);
void psrw_bucket_add(struct psrw_bucket *bucket, struct rb_node *node, struct rb_node *parent,
		     struct rb_node **link, unsigned int state);
void psrw_bucket_remove(struct psrw_bucket *bucket, struct rb_node *node);
bool psrw_schedule(bool must, unsigned int state, u64 until);
bool __psrw_helper_is_signalled(unsigned int state);

/* In rust/linux/sleep.rs. */
size_t psrw_awaited_owner(struct task_struct *task);

/* In owner.c. */
bool __psrw_helper_is_running(struct task_struct *task);

/* In hung_task.c, and so only where this is true. */
#define PSRW_REPORTS_HANGS \
	(IS_ENABLED(CONFIG_DETECT_HUNG_TASK) && IS_ENABLED(CONFIG_TRACEPOINTS))
void psrw_hung_task_init(void);
void psrw_hung_task_exit(void);

/* In contention.c, and so not on PREEMPT_RT. */
void __psrw_helper_contention_begin(void *lock, bool write, bool spin);
void __psrw_helper_contention_end(void *lock, int err);

/* In softirq.c, and so not on PREEMPT_RT. */
void psrw_softirq_exit(void);

/* In events.c, and so only with CONFIG_LOCK_EVENT_COUNTS. */
void __psrw_helper_count(enum psrwlock_event event);
void psrw_events_init(void);
void psrw_events_exit(void);

#endif /* _PSRWLOCK_HELPERS_H */
