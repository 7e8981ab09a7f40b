/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the lock needs in C, and some kernels lack. Kbuild tests for each, and defines the macros.
 * c_shim/compat.c defines the functions, and rust/linux/compat.rs is the same for Rust.
 */
#ifndef _LINUX_PSRWLOCK_SERIES_H
#define _LINUX_PSRWLOCK_SERIES_H

#include <linux/types.h>

/* Sections with interrupts off that may end in any order. */
#ifdef PSRWLOCK_NO_INTERRUPT_RC
void __psrw_compat_interrupt_disable(void);
void __psrw_compat_interrupt_enable(void);
#elif !defined(__BINDGEN__)
#include <linux/interrupt_rc.h>

#define __psrw_compat_interrupt_disable()	local_interrupt_disable()
#define __psrw_compat_interrupt_enable()	local_interrupt_enable()
#endif

/* The atomics of rust/linux/compat.rs. */
#ifdef PSRWLOCK_NO_ATOMIC
enum psrw_order { PSRW_RELAXED, PSRW_ACQUIRE, PSRW_RELEASE, PSRW_FULL };

u32 __psrw_compat_load_u32(u32 *word, enum psrw_order order);
void __psrw_compat_store_u32(u32 *word, u32 value, enum psrw_order order);
unsigned long __psrw_compat_load_long(unsigned long *word, enum psrw_order order);
void __psrw_compat_store_long(unsigned long *word, unsigned long value, enum psrw_order order);
u32 __psrw_compat_fetch_add(atomic_t *word, u32 value, enum psrw_order order);
u32 __psrw_compat_cmpxchg(atomic_t *word, u32 old, u32 value, enum psrw_order order);
u64 __psrw_compat_load_u64(atomic64_t *word, enum psrw_order order);
void __psrw_compat_store_u64(atomic64_t *word, u64 value, enum psrw_order order);
u64 __psrw_compat_fetch_add_u64(atomic64_t *word, u64 value, enum psrw_order order);
u64 __psrw_compat_cmpxchg_u64(atomic64_t *word, u64 old, u64 value, enum psrw_order order);
#endif

#endif /* _LINUX_PSRWLOCK_SERIES_H */
