/* SPDX-License-Identifier: GPL-2.0 */
/* The slow paths, which the inline fast paths call. They are in rust/ffi/. */
#ifndef _LINUX_PSRWLOCK_CALLS_H
#define _LINUX_PSRWLOCK_CALLS_H

#include <linux/psrwlock_types.h>

__cold int __psread_lock_slow(struct psrwlock *lock, unsigned int map,
			      unsigned int ctx, unsigned int wait, u32 seen);
__cold void __psread_unlock_slow(struct psrwlock *lock);
__cold void __psread_unlock_noted(struct psrwlock *lock);
__cold int __pswrite_lock_slow(struct psrwlock *lock, unsigned int map,
			       unsigned int wait);
__cold void __pswrite_unlock_slow(struct psrwlock *lock, unsigned int map);
void __pswrite_downgrade(struct psrwlock *lock, unsigned int map);

/* rust/backend/plain/slow.rs */
bool __psrwlock_is_contended(const struct psrwlock *lock);

#endif /* _LINUX_PSRWLOCK_CALLS_H */
