// SPDX-License-Identifier: GPL-2.0
/* Two threads that disturb the players: one sends signals, one unplugs CPUs. */
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/random.h>
#include <linux/sched/signal.h>

#include "torture.h"

static void signaller(void *arg, unsigned int index)
{
	struct crew *victims = arg;

	while (!kthread_should_stop()) {
		send_sig(get_random_u32_below(2) ? SIGUSR1 : SIGKILL,
			 crew_task(victims, get_random_u32_below(victims->size)), 1);
		usleep_range(1000, 3000);
	}
}

#ifdef CONFIG_HOTPLUG_CPU
static void nap_up_to(unsigned int ms)
{
	schedule_timeout_interruptible(msecs_to_jiffies(get_random_u32_below(ms)) + 1);
}

static void unplugger(void *arg, unsigned int index)
{
	struct nuisance *nuisance = arg;

	while (!kthread_should_stop()) {
		/* Not the first CPU, which often cannot go. */
		unsigned int nth = get_random_u32_inclusive(1, max(num_online_cpus(), 2U) - 1);
		unsigned int cpu = cpumask_nth(nth, cpu_online_mask);

		/* Somebody else may be taking CPUs offline too. */
		if (cpu < nr_cpu_ids && !remove_cpu(cpu)) {
			nap_up_to(100);
			if (add_cpu(cpu)) {
				torture_fail("CPU %u did not come back online", cpu);
				break;
			}
			nuisance->hotplugs++;
		}
		nap_up_to(2000);
	}
}
#endif

/* Stop the nuisance's crew before @victims, even if this fails. */
int nuisance_start(struct nuisance *nuisance, struct crew *victims)
{
	crew_init(&nuisance->crew);
	if (params.signals)
		crew_add(&nuisance->crew, ANY_CPU, signaller, victims, "psrw_signaller");
#ifdef CONFIG_HOTPLUG_CPU
	if (params.hotplug && num_online_cpus() > 1)
		crew_add(&nuisance->crew, ANY_CPU, unplugger, nuisance, "psrw_unplugger");
#endif
	return crew_start(&nuisance->crew);
}
