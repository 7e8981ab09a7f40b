/* SPDX-License-Identifier: GPL-2.0 */
/*
 * As much of an x86 kernel as qrwlock.c and qspinlock.c use. Each access first
 * calls the simulator, at src/locks/kernel.rs, which returns when this CPU has
 * the line. No other CPU runs until the next such call.
 */
#ifndef _SCALE_H
#define _SCALE_H

#include <assert.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef struct { int counter; } atomic_t;
struct file;

void scale_load(const void *word);
void scale_store(const void *word);
void scale_rmw(const void *word);
void scale_slow_path(void);
void scale_await_change(void);
void *scale_cpu_line(int cpu);
int scale_cpu(void);
void scale_relax(void);

#define CONFIG_NR_CPUS		256
#define IS_ENABLED(CONFIG_NAME)	0
#define __LITTLE_ENDIAN		1234

#undef __always_inline
#define __always_inline		inline
#define __lockfunc
#define __percpu
#define __pure
#define __user
#define loff_t			long
#define ssize_t			long
#define likely(x)		(x)
#define unlikely(x)		(x)
#define BUILD_BUG_ON(wrong)	static_assert(!(wrong), #wrong)
#define EXPORT_SYMBOL(name)

#define DECLARE_TRACEPOINT(name)
#define tracepoint_enabled(name)		false
#define trace_contention_begin(lock, flags)	scale_slow_path()
#define trace_contention_end(lock, err)		((void)0)

#define barrier()		((void)0)
#define smp_wmb()		((void)0) /* Stores are in order. */
#define cpu_relax()		scale_relax()
#define in_interrupt()		false
#define smp_processor_id()	scale_cpu()
/* The owner of the node spins on it, and so takes the line straight back. */
#define prefetchw(node)		((void)0)

#define READ_ONCE(word)		({ scale_load(&(word)); (word); })
#define WRITE_ONCE(word, value)	({ scale_store(&(word)); (word) = (value); })
#define SCALE_RMW(word, op, value) ({					\
	scale_rmw(&(word));						\
	typeof(word) __old = (word);					\
	(word) op(value);						\
	__old;								\
})

#define smp_cond_load_relaxed(word, done) ({				\
	typeof(*(word)) VAL;						\
	while (VAL = READ_ONCE(*(word)), !(done))			\
		scale_await_change();					\
	VAL;								\
})

#define smp_cond_load_acquire(word, done)	smp_cond_load_relaxed(word, done)
#define smp_store_release(word, value)		WRITE_ONCE(*(word), value) /* As above. */
#define xchg(word, value)			SCALE_RMW(*(word), =, value)
#define xchg_relaxed(word, value)		xchg(word, value)
#define cmpxchg_release(word, old, new)	\
	SCALE_RMW(*(word), =, *(word) == (old) ? (new) : *(word))

#define atomic_read(v)				READ_ONCE((v)->counter)
#define atomic_add(n, v)			SCALE_RMW((v)->counter, +=, n)
#define atomic_sub(n, v)			SCALE_RMW((v)->counter, -=, n)
#define atomic_or(bits, v)			SCALE_RMW((v)->counter, |=, bits)
#define atomic_add_return_acquire(n, v)		(atomic_add(n, v) + (n))
#define atomic_sub_return_release(n, v)		(atomic_sub(n, v) - (n))
#define atomic_cond_read_relaxed(v, done)	smp_cond_load_relaxed(&(v)->counter, done)
#define atomic_cond_read_acquire(v, done)	atomic_cond_read_relaxed(v, done)
#define atomic_try_cmpxchg_acquire(v, old, new)	atomic_try_cmpxchg_relaxed(v, old, new)
#define atomic_try_cmpxchg_relaxed(v, old, new) ({			\
	int __expected = *(old);					\
	*(old) = cmpxchg_release(&(v)->counter, __expected, new);	\
	*(old) == __expected;						\
})

/*
 * The MCS nodes are the only per-CPU variable, and fill one line. Their owner
 * writes them with plain stores, so taking their address counts as one.
 */
#define SCALE_LINE			64
#define DEFINE_PER_CPU_ALIGNED(type, name) alignas(SCALE_LINE) type name
#define per_cpu_ptr(ptr, cpu) \
	((typeof(ptr))(scale_cpu_line(cpu) + (size_t)(ptr) % SCALE_LINE))
#define this_cpu_ptr(ptr) \
	({ scale_store(scale_cpu_line(scale_cpu())); per_cpu_ptr(ptr, scale_cpu()); })
#define __this_cpu_dec(variable)	(--*this_cpu_ptr(&(variable)))

/* x86 waits out a handover to the pending CPU, where the generic code soon queues. */
#define _Q_PENDING_LOOPS			512
#define atomic_fetch_or_acquire(bits, v)	atomic_or(bits, v)

#include <asm-generic/qspinlock.h>
#include <asm-generic/qrwlock.h>

#endif /* _SCALE_H */
