/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The numbers that the C and Rust halves of psrwlock agree on.
 *
 * bindgen reads this file, for the kernel and for the model checker, so it
 * includes nothing and uses plain C types.
 */
#ifndef _LINUX_PSRWLOCK_BITS_H
#define _LINUX_PSRWLOCK_BITS_H

/* Contexts, lowest first. A context masks itself and all those below it. */
#define PSRW_PRIO_P		0	/* preemptible thread */
#define PSRW_PRIO_NP		1	/* preemption off */
#define PSRW_PRIO_BH		2	/* in a softirq, or softirqs off */
#define PSRW_PRIO_IRQ		3	/* in a hardirq, or interrupts off */
#define PSRW_NR_PRIO		4

/* In place of a context: whichever one the caller turns out to be in. */
#define PSRW_PRIO_ANY		PSRW_NR_PRIO

/* Sets of reader contexts: bit n stands for context n. */
#define PSR_PTHREAD		0x1
#define PSR_NPTHREAD		0x2
#define PSR_BH			0x4
#define PSR_IRQ			0x8
#define PSR_ALL			((1 << PSRW_NR_PRIO) - 1)

/* A map is the set of reader contexts, with the writer's context above it. */
#define PSRW_MAP_WRITER_SHIFT	PSRW_NR_PRIO

/* The uncontended word. rust/algorithm/uc.rs says who changes each bit. */
#define PSRW_UC_WRITER		0x001
#define PSRW_UC_MOVING		0x002
#define PSRW_UC_SIFTING		0x004
#define PSRW_UC_SLOW		0x008
#define PSRW_UC_ASLEEP		0x0f0
#define PSRW_UC_CONTENDED	0x100
#define PSRW_UC_READER		0x200
#define PSRW_UC_CROWDED		0x80000000	/* the count's top bit */

/* The bits that send an arriving reader to the slow path. */
#define PSRW_UC_READ_SLOW \
	(PSRW_UC_WRITER | PSRW_UC_SIFTING | PSRW_UC_CONTENDED | PSRW_UC_CROWDED)

/* The gate's members, and when their lease ends. rust/algorithm/gate.rs has its other bits. */
#define PSRW_GATE_MEMBERS	0x3fff
#define PSRW_GATE_UNTIL_SHIFT	43
#define PSRW_GATE_TICK_NS	4096

/* What may end a wait before the lock is taken. */
#define PSRW_WAIT_NEVER		0	/* a trylock */
#define PSRW_WAIT_FOREVER	1
#define PSRW_WAIT_INTERRUPTIBLE	2
#define PSRW_WAIT_KILLABLE	3
#define PSRW_WAIT_FREEZABLE	4	/* for ever, but the freezer may stop it */

/* The two counters of a QRCU domain. */
#define PSRW_QRCU_SLEEPING	1
#define PSRW_QRCU_READER	2

#define PSRW_MAX_NOTES		15

/**
 * struct psrwlock_notes - the locks that one CPU holds as a late reader
 * @count: the notes in use; all that the inline unlock looks at
 * @lock: the address of each lock, which need not be aligned
 * @context: the context in which it is read
 * @stalled: the address of the last lock whose writers have waited for a reader here
 */
struct psrwlock_notes {
	unsigned long count;
	unsigned long lock[PSRW_MAX_NOTES];
	unsigned char context[PSRW_MAX_NOTES];
	unsigned long stalled;
};

/* What the event counters count. Documentation/debugging.rst describes each. */
enum psrwlock_event {
	/* One for each context, in the order of the contexts. */
	PSRW_EVENT_READ_SLOW,
	PSRW_EVENT_WRITE_SLOW = PSRW_EVENT_READ_SLOW + PSRW_NR_PRIO,
	PSRW_EVENT_STAGE_WAIT = PSRW_EVENT_WRITE_SLOW + PSRW_NR_PRIO,

	PSRW_EVENT_READ_LATE = PSRW_EVENT_STAGE_WAIT + PSRW_NR_PRIO,
	PSRW_EVENT_READ_PARKED,
	PSRW_EVENT_WRITE_QUEUED,
	PSRW_EVENT_SPIN_WON,
	PSRW_EVENT_SPIN_LOST,
	PSRW_EVENT_SLEEP,
	PSRW_EVENT_WAKEUP,
	PSRW_EVENT_GATE_WAIT,
	PSRW_EVENT_LEASE_EXPIRED,
	PSRW_NR_EVENTS
};

#endif /* _LINUX_PSRWLOCK_BITS_H */
