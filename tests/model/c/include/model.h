/* SPDX-License-Identifier: GPL-2.0 */
/*
 * As much of the kernel as <linux/psrwlock/fast.h> uses. Whatever touches a
 * shared word or the CPU is a call into the model, at src/standin/c.rs.
 */
#ifndef _MODEL_H
#define _MODEL_H

#include <stdbool.h>

typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef struct { int counter; } atomic_t;
typedef struct { long long counter; } atomic64_t;
struct lock_class_key { };
struct rcu_head { void *words[2]; };

#define NULL			((void *)0)
#define __always_inline		inline
#define __cold
#define __must_check
#define __percpu
#define barrier()		((void)0)
#define DEFINE_LOCK_GUARD_1(...)
#define likely(x)		(x)
#define unlikely(x)		(x)
#define IS_ENABLED(CONFIG_NAME)	(!__builtin_strcmp(#CONFIG_NAME, "CONFIG_DEBUG_ATOMIC_SLEEP"))

enum model_order { MODEL_RELAXED, MODEL_ACQUIRE, MODEL_RELEASE };

u32 model_load(const void *word);
void model_store(void *word, unsigned long value);
u32 model_fetch_add(atomic_t *word, u32 value, enum model_order order);
bool model_try_cmpxchg(atomic_t *word, int *old, u32 new, enum model_order order);
void model_store_low_byte(u8 *word, u8 value, enum model_order order);
struct psrwlock_notes *model_notes(void);
struct task_struct *model_current(void);
unsigned long model_irq_save(void);
void model_fence(void);
void model_cpu_add(void *counters, long delta);
void model_wait_ends(void);

#define MODEL_ATOMICS(suffix, order)					\
static inline u32 atomic_fetch_add_##suffix(u32 value, atomic_t *word)	\
{									\
	return model_fetch_add(word, value, order);			\
}									\
static inline u32 atomic_fetch_sub_##suffix(u32 value, atomic_t *word)	\
{									\
	return model_fetch_add(word, -value, order);			\
}									\
static inline bool atomic_try_cmpxchg_##suffix(atomic_t *word, int *old, u32 new) \
{									\
	return model_try_cmpxchg(word, old, new, order);		\
}									\
static inline void smp_store_##suffix(u8 *word, u8 value)		\
{									\
	model_store_low_byte(word, value, order);			\
}

MODEL_ATOMICS(relaxed, MODEL_RELAXED)
MODEL_ATOMICS(acquire, MODEL_ACQUIRE)
MODEL_ATOMICS(release, MODEL_RELEASE)

#define atomic_read(word)		model_load(word)
#define atomic_add(value, word)		atomic_fetch_add_relaxed(value, word)
/* A full barrier on every architecture. */
#define smp_mb__after_atomic()		model_fence()
#define this_cpu_add(counter, delta)	model_cpu_add(&(counter), delta)
#define READ_ONCE(word)			model_load(&(word))
#define WRITE_ONCE(word, value)		model_store(&(word), (unsigned long)(value))
#define DECLARE_PER_CPU(type, ...)	type
#define __psrw_notes			(*model_notes())
#define raw_cpu_read(variable)		(variable)
#define current				model_current()
#define local_irq_save(flags)		((flags) = model_irq_save())

void local_irq_restore(unsigned long flags);
void local_bh_disable(void);
void local_bh_enable(void);
void preempt_disable(void);
void preempt_enable(void);
bool irqs_disabled(void);
bool in_hardirq(void);
void might_sleep(void);

#endif /* _MODEL_H */
