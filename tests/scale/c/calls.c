// SPDX-License-Identifier: GPL-2.0
/* The kernel's inline fast paths, as functions that Rust can call. */
#include <scale.h>

static_assert(sizeof(arch_spinlock_t) == 4 && sizeof(arch_rwlock_t) == 8,
	      "src/locks/kernel.rs has these sizes");

void scale_spin_lock(arch_spinlock_t *lock)
{
	arch_spin_lock(lock);
}

void scale_spin_unlock(arch_spinlock_t *lock)
{
	arch_spin_unlock(lock);
}

void scale_read_lock(arch_rwlock_t *lock)
{
	arch_read_lock(lock);
}

void scale_read_unlock(arch_rwlock_t *lock)
{
	arch_read_unlock(lock);
}

void scale_write_lock(arch_rwlock_t *lock)
{
	arch_write_lock(lock);
}

void scale_write_unlock(arch_rwlock_t *lock)
{
	arch_write_unlock(lock);
}
