// SPDX-License-Identifier: GPL-2.0
/* A row for every valid context map, named for its writer and its readers. */
#include "maps.h"
#include "psrwlock_row.h"

#define ALL_MAPS(MAP) \
	MAP(p_to_p_np_bh_irq, "p:p+np+bh+irq", P, PSR_ALL) \
	MAP(p_to_np_bh_irq, "p:np+bh+irq", P, PSR_NPTHREAD | PSR_BH | PSR_IRQ) \
	MAP(p_to_p_bh_irq, "p:p+bh+irq", P, PSR_PTHREAD | PSR_BH | PSR_IRQ) \
	MAP(p_to_bh_irq, "p:bh+irq", P, PSR_BH | PSR_IRQ) \
	MAP(p_to_p_np_irq, "p:p+np+irq", P, PSR_PTHREAD | PSR_NPTHREAD | PSR_IRQ) \
	MAP(p_to_np_irq, "p:np+irq", P, PSR_NPTHREAD | PSR_IRQ) \
	MAP(p_to_p_irq, "p:p+irq", P, PSR_PTHREAD | PSR_IRQ) \
	MAP(p_to_irq, "p:irq", P, PSR_IRQ) \
	MAP(p_to_p_np_bh, "p:p+np+bh", P, PSR_PTHREAD | PSR_NPTHREAD | PSR_BH) \
	MAP(p_to_np_bh, "p:np+bh", P, PSR_NPTHREAD | PSR_BH) \
	MAP(p_to_p_bh, "p:p+bh", P, PSR_PTHREAD | PSR_BH) \
	MAP(p_to_bh, "p:bh", P, PSR_BH) \
	MAP(p_to_p_np, "p:p+np", P, PSR_PTHREAD | PSR_NPTHREAD) \
	MAP(p_to_np, "p:np", P, PSR_NPTHREAD) \
	MAP(p_to_p, "p:p", P, PSR_PTHREAD) \
	MAP(np_to_np_bh_irq, "np:np+bh+irq", NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ) \
	MAP(np_to_bh_irq, "np:bh+irq", NP, PSR_BH | PSR_IRQ) \
	MAP(np_to_np_irq, "np:np+irq", NP, PSR_NPTHREAD | PSR_IRQ) \
	MAP(np_to_irq, "np:irq", NP, PSR_IRQ) \
	MAP(np_to_np_bh, "np:np+bh", NP, PSR_NPTHREAD | PSR_BH) \
	MAP(np_to_bh, "np:bh", NP, PSR_BH) \
	MAP(np_to_np, "np:np", NP, PSR_NPTHREAD) \
	MAP(bh_to_bh_irq, "bh:bh+irq", BH, PSR_BH | PSR_IRQ) \
	MAP(bh_to_irq, "bh:irq", BH, PSR_IRQ) \
	MAP(bh_to_bh, "bh:bh", BH, PSR_BH) \
	MAP(irq_to_irq, "irq:irq", IRQ, PSR_IRQ)

#define DEFINE_MAP(id, name, writer, readers)	PSRWLOCK_ROW(id, name, PSRW_PRIO_##writer, readers)
#define LIST_MAP(id, name, writer, readers)	&(id),

ALL_MAPS(DEFINE_MAP)

const struct lock_ops *const all_maps[] = { ALL_MAPS(LIST_MAP) NULL };
