// SPDX-License-Identifier: GPL-2.0
/* A row for every valid context map, named for its writer and its readers. */
#include "torture.h"

#define ROW		p_to_p_np_bh_irq_row
#define ROW_NAME	"p:p+np+bh+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_np_bh_irq_row
#define ROW_NAME	"p:np+bh+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_bh_irq_row
#define ROW_NAME	"p:p+bh+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_bh_irq_row
#define ROW_NAME	"p:bh+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_np_irq_row
#define ROW_NAME	"p:p+np+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_np_irq_row
#define ROW_NAME	"p:np+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_NPTHREAD | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_irq_row
#define ROW_NAME	"p:p+irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		p_to_irq_row
#define ROW_NAME	"p:irq"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_IRQ
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_np_bh_row
#define ROW_NAME	"p:p+np+bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_NPTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

#define ROW		p_to_np_bh_row
#define ROW_NAME	"p:np+bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_bh_row
#define ROW_NAME	"p:p+bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

#define ROW		p_to_bh_row
#define ROW_NAME	"p:bh"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_BH
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_np_row
#define ROW_NAME	"p:p+np"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	(PSR_PTHREAD | PSR_NPTHREAD)
#include "../common/psrwlock_row.h"

#define ROW		p_to_np_row
#define ROW_NAME	"p:np"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_NPTHREAD
#include "../common/psrwlock_row.h"

#define ROW		p_to_p_row
#define ROW_NAME	"p:p"
#define ROW_WCTX	PSRW_PRIO_P
#define ROW_RCTX	PSR_PTHREAD
#include "../common/psrwlock_row.h"

#define ROW		np_to_np_bh_irq_row
#define ROW_NAME	"np:np+bh+irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		np_to_bh_irq_row
#define ROW_NAME	"np:bh+irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		np_to_np_irq_row
#define ROW_NAME	"np:np+irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_NPTHREAD | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		np_to_irq_row
#define ROW_NAME	"np:irq"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	PSR_IRQ
#include "../common/psrwlock_row.h"

#define ROW		np_to_np_bh_row
#define ROW_NAME	"np:np+bh"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	(PSR_NPTHREAD | PSR_BH)
#include "../common/psrwlock_row.h"

#define ROW		np_to_bh_row
#define ROW_NAME	"np:bh"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	PSR_BH
#include "../common/psrwlock_row.h"

#define ROW		np_to_np_row
#define ROW_NAME	"np:np"
#define ROW_WCTX	PSRW_PRIO_NP
#define ROW_RCTX	PSR_NPTHREAD
#include "../common/psrwlock_row.h"

#define ROW		bh_to_bh_irq_row
#define ROW_NAME	"bh:bh+irq"
#define ROW_WCTX	PSRW_PRIO_BH
#define ROW_RCTX	(PSR_BH | PSR_IRQ)
#include "../common/psrwlock_row.h"

#define ROW		bh_to_irq_row
#define ROW_NAME	"bh:irq"
#define ROW_WCTX	PSRW_PRIO_BH
#define ROW_RCTX	PSR_IRQ
#include "../common/psrwlock_row.h"

#define ROW		bh_to_bh_row
#define ROW_NAME	"bh:bh"
#define ROW_WCTX	PSRW_PRIO_BH
#define ROW_RCTX	PSR_BH
#include "../common/psrwlock_row.h"

#define ROW		irq_to_irq_row
#define ROW_NAME	"irq:irq"
#define ROW_WCTX	PSRW_PRIO_IRQ
#define ROW_RCTX	PSR_IRQ
#include "../common/psrwlock_row.h"

const struct lock_ops *const torture_table[] = {
	&p_to_p_np_bh_irq_row,
	&p_to_np_bh_irq_row,
	&p_to_p_bh_irq_row,
	&p_to_bh_irq_row,
	&p_to_p_np_irq_row,
	&p_to_np_irq_row,
	&p_to_p_irq_row,
	&p_to_irq_row,
	&p_to_p_np_bh_row,
	&p_to_np_bh_row,
	&p_to_p_bh_row,
	&p_to_bh_row,
	&p_to_p_np_row,
	&p_to_np_row,
	&p_to_p_row,
	&np_to_np_bh_irq_row,
	&np_to_bh_irq_row,
	&np_to_np_irq_row,
	&np_to_irq_row,
	&np_to_np_bh_row,
	&np_to_bh_row,
	&np_to_np_row,
	&bh_to_bh_irq_row,
	&bh_to_irq_row,
	&bh_to_bh_row,
	&irq_to_irq_row,
	NULL
};
