// SPDX-License-Identifier: GPL-2.0
/* One map for each way in which c_shim/rt.c puts the kernel's locks together. */
#include "party.h"

#define ROW		sem_row
#define ROW_NAME	"p:p"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_PTHREAD
#include "../common/psrwlock_row.h"

#define ROW		rwlock_irq_row
#define ROW_NAME	"np:np+bh+irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		rwlock_bh_row
#define ROW_NAME	"p:np+bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

#define ROW		both_irq_row
#define ROW_NAME	"p:p+np+bh+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_ALL
#include "../common/psrwlock_row.h"

#define ROW		both_bh_row
#define ROW_NAME	"p:p+np+bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

const struct lock_ops *const rt_maps[NR_RT_MAPS] = {
	&sem_row, &rwlock_irq_row, &rwlock_bh_row, &both_irq_row, &both_bh_row,
};
