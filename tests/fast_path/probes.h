/* SPDX-License-Identifier: GPL-2.0 */
/* A template: probes for every call that the map MAP, of WCTX and RCTX, allows. */

extern psrwlock_t(WCTX, RCTX) MAP;

PROBE(atomic, pswrite_lock)
PROBE_IF(pswrite_trylock, true)
PROBE(atomic, psread_unlock)

#if WCTX == PSRW_PRIO_P
PROBE_IF(pswrite_lock_interruptible, 0)
PROBE_IF(pswrite_lock_killable, 0)
PROBE(atomic, pswrite_unlock)
#else
PROBE(store, pswrite_unlock)
#endif

#if RCTX & PSR_PTHREAD
PROBE(atomic, psread_lock)
PROBE_IF(psread_trylock, true)
PROBE_IF(psread_lock_interruptible, 0)
PROBE_IF(psread_lock_killable, 0)
#endif

#if RCTX & PSR_NPTHREAD
PROBE(atomic, psread_lock_inatomic)
PROBE_IF(psread_trylock_inatomic, true)
PROBE(atomic, psread_lock_any)
PROBE_IF(psread_trylock_any, true)
PROBE(atomic, psread_unlock_any)
#endif

#if RCTX & PSR_BH
PROBE(atomic, psread_lock_bh)
PROBE_IF(psread_trylock_bh, true)
#endif

#if RCTX & PSR_IRQ
PROBE(atomic, psread_lock_irq)
PROBE_IF(psread_trylock_irq, true)
#endif

#undef MAP
#undef WCTX
#undef RCTX
