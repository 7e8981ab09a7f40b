// SPDX-License-Identifier: GPL-2.0
#include <linux/completion.h>
#include <linux/module.h>
#include <linux/sched/signal.h>

#include "../crew.h"
#include "partner.h"

#define BLOCKED_MS	150
#define DEADLINE_MS	10000

static struct crew crew;
static void (*partner_fn)(void *arg);
static DECLARE_COMPLETION(started);

static void partner_thread(void *arg, unsigned int index)
{
	allow_signal(SIGUSR1);
	allow_signal(SIGKILL);
	complete(&started);
	partner_fn(arg);
}

bool partner_start(void (*fn)(void *arg), void *arg)
{
	unsigned int cpu = cpumask_next(0, cpu_online_mask);

	if (crew.size || cpu >= nr_cpu_ids || set_cpus_allowed_ptr(current, cpumask_of(0)))
		return false;
	partner_fn = fn;
	crew_init(&crew);
	crew_add(&crew, cpu, partner_thread, arg, "psrw_partner");
	if (crew_start(&crew))
		return false;
	wait_for_completion(&started);
	return true;
}

bool partner_blocks(void)
{
	return crew.size && !crew_returns_within(&crew, BLOCKED_MS);
}

bool partner_sleeps(void)
{
	return task_is_blocked(crew_task(&crew, 0));
}

void partner_signal(bool fatal)
{
	send_sig(fatal ? SIGKILL : SIGUSR1, crew_task(&crew, 0), 1);
}

bool partner_returns(void)
{
	if (!crew.size)
		return false;
	if (!crew_returns_within(&crew, DEADLINE_MS)) {
		__module_get(THIS_MODULE);
		return false;
	}
	crew_stop(&crew);
	return true;
}
