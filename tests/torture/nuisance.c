// SPDX-License-Identifier: GPL-2.0
/* Two threads that disturb the players: one sends signals, one unplugs CPUs. */
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/random.h>
#include <linux/sched/signal.h>

#include "torture.h"

static int signaller(void *arg)
{
	struct nuisance *nuisance = arg;

	while (!kthread_should_stop()) {
		send_sig(get_random_u32_below(2) ? SIGUSR1 : SIGKILL,
			 nuisance->victims[get_random_u32_below(nuisance->nr_victims)], 1);
		usleep_range(1000, 3000);
	}
	return 0;
}

#ifdef CONFIG_HOTPLUG_CPU
static void nap_up_to(unsigned int ms)
{
	schedule_timeout_interruptible(msecs_to_jiffies(get_random_u32_below(ms)) + 1);
}

static int unplugger(void *arg)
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
	return 0;
}
#else
static int unplugger(void *arg)
{
	return 0;
}
#endif

static int spawn(struct task_struct **slot, int (*fn)(void *), struct nuisance *nuisance,
		 const char *name)
{
	struct task_struct *task = kthread_create(fn, nuisance, "psrw_%s", name);

	if (IS_ERR(task))
		return PTR_ERR(task);
	*slot = get_task_struct(task);
	wake_up_process(task);
	return 0;
}

/* Call nuisance_stop() even if this fails. */
int nuisance_start(struct nuisance *nuisance)
{
	int err = 0;

	if (params.signals)
		err = spawn(&nuisance->signaller, signaller, nuisance, "signaller");
	if (!err && params.hotplug && IS_ENABLED(CONFIG_HOTPLUG_CPU) && num_online_cpus() > 1)
		err = spawn(&nuisance->unplugger, unplugger, nuisance, "unplugger");
	return err;
}

/* Returns how many times a CPU went and came back. */
unsigned int nuisance_stop(struct nuisance *nuisance)
{
	if (nuisance->signaller)
		kthread_stop_put(nuisance->signaller);
	if (nuisance->unplugger)
		kthread_stop_put(nuisance->unplugger);
	return nuisance->hotplugs;
}
