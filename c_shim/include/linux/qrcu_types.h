/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The type of a QRCU domain and its initialisers. Light enough for any header
 * that embeds one; the calls are in <linux/qrcu.h>.
 */
#ifndef _LINUX_QRCU_TYPES_H
#define _LINUX_QRCU_TYPES_H

#include <linux/psrwlock_types.h>

/* The words of rust/algorithm/qrcu.rs, all zero in a new domain. */
struct qrcu_state {
	atomic_t counters[2];
	unsigned int flips;
};

/* Read sections nest, so the context analysis must let a domain be taken twice. */
#ifdef WARN_CONTEXT_ANALYSIS
context_lock_struct(qrcu_struct, __reentrant_ctx_lock);
#endif

/* A domain: its updaters wait for its own readers, and for no others. */
struct qrcu_struct {
	struct qrcu_state state;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __QRCU_DEP_INIT(str)	.dep_map = { .name = str },
#else
#define __QRCU_DEP_INIT(str)
#endif

/**
 * __QRCU_INITIALIZER - the initialiser of a domain in static storage
 * @name: the domain's name, for lockdep
 */
#define __QRCU_INITIALIZER(name)	{ __QRCU_DEP_INIT(#name) }

/**
 * DEFINE_QRCU - define and initialise a domain in static storage
 * @name: the variable's name
 */
#define DEFINE_QRCU(name)	struct qrcu_struct name = __QRCU_INITIALIZER(name)

#endif /* _LINUX_QRCU_TYPES_H */
