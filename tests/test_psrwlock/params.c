// SPDX-License-Identifier: GPL-2.0
/* The module's parameters. All are checked before anything starts. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bitops.h>
#include <linux/cpumask.h>
#include <linux/module.h>
#include <linux/string.h>

#include "../lib/param.h"
#include "log.h"
#include "params.h"
#include "phase.h"

/* A timer with a shorter period could leave a CPU no time for anything else. */
#define MIN_PROBE_US	20

struct params params = {
	.duration_ms = 2000,
	.solo_ms = 200,
	.grace_ms = 10000,
	.writers = 2,
	.trylock_writers = 1,
	.preaders = 2,
	.npreaders = 2,
	.trylock_readers = 1,
	.irq_readers = 1,
	.trylock_irq_readers = 1,
	.softirq_readers = 1,
	.writer_delay_us = 100,
	.trylock_writer_delay_us = 1000,
	.irq_delay_us = 10000,
	.trylock_tries = 100,
	.offtimes = 1,
};

static char *lock_name;
module_param_named(lock, lock_name, charp, 0);
MODULE_PARM_DESC(lock, "The lock to test: psrwlock or rwlock");

#define PHASE_CHOICES \
	"all, or some of calibration,writer,trylock_writer,preader,npreader,readers,contention"

static char *phase_names;
module_param_named(phases, phase_names, charp, 0);
MODULE_PARM_DESC(phases, PHASE_CHOICES);

#define PARAM(name, low, high, help)	RANGE_PARAM(name, params.name, low, high, help)

PARAM(duration_ms, 1, 3600000, "Length of the contention phase");
PARAM(solo_ms, 1, 3600000, "Length of each other phase");
PARAM(grace_ms, 1, 3600000, "Overtime before a role that has not had the lock is starved");
PARAM(writers, 0, 1024, "Writer threads");
PARAM(trylock_writers, 0, 1024, "Trylock writer threads");
PARAM(preaders, 0, 1024, "Preemptible reader threads");
PARAM(npreaders, 0, 1024, "Non-preemptible reader threads");
PARAM(trylock_readers, 0, 1024, "Trylock reader threads");
PARAM(irq_readers, 0, 1, "An IPI reader on every CPU");
PARAM(trylock_irq_readers, 0, 1, "An IPI trylock reader on every CPU");
PARAM(softirq_readers, 0, 1, "A softirq reader on every CPU");
PARAM(writer_delay_us, 0, 1000000, "A writer's sleep between writes");
PARAM(trylock_writer_delay_us, 0, 1000000, "A trylock writer's sleep between rounds");
PARAM(reader_delay_us, 0, 1000000, "A thread reader's sleep between reads");
PARAM(irq_delay_us, 100, 1000000, "The period of each IPI and softirq reader");
PARAM(trylock_tries, 1, 10000, "Tries after which a trylock thread gives up a round");
PARAM(hold_us, 0, 1000000, "How long a thread reader holds the lock");
PARAM(floor, 0, 1, "Give each writer a lock of its own, so that nobody waits");
PARAM(pin, 0, 1, "Bind readers to the first half of the CPUs, writers to the second");
PARAM(offtimes, 0, 1, "Measure how long interrupts, softirqs and preemption are off");
PARAM(trace, 0, 1, "Have ftrace on only while a load runs, and leave it off");
PARAM(probe_us, 0, 1000000, "The period of a timer and a thread whose lateness is measured");
PARAM(compare, 0, 1, "Run one load on rwlock_t and on the lock, and show both side by side");

/* The load of a comparison: a writer waits on one CPU for a slow reader on another. */
static void prefer_comparison(void)
{
	range_param_prefer(&duration_ms_range, 500);
	range_param_prefer(&writers_range, 1);
	range_param_prefer(&trylock_writers_range, 0);
	range_param_prefer(&preaders_range, 1);
	range_param_prefer(&npreaders_range, 0);
	range_param_prefer(&trylock_readers_range, 0);
	range_param_prefer(&hold_us_range, 10000);
	range_param_prefer(&pin_range, 1);
	range_param_prefer(&offtimes_range, 0);
	/* A prime, so that the probes do not fall into step with the load. */
	range_param_prefer(&probe_us_range, 97);
}

/* What a comparison needs and does not have, or NULL. */
static const char *comparison_lacks(void)
{
	if (!(params.phases & BIT(PHASE_CONTENTION)))
		return "the contention phase";
	if (!params.writers)
		return "writers above 0";
	if (!params.probe_us)
		return "probe_us above 0";
	if (num_online_cpus() < 2)
		return "2 CPUs or more, so that a writer can wait for a reader";
	return NULL;
}

static bool is_word(const char *word, const char *text, size_t len)
{
	return strlen(word) == len && !strncmp(word, text, len);
}

static bool select_phase(const char *name, size_t len)
{
	bool all = is_word("all", name, len);
	bool known = is_word("calibration", name, len);	/* it always runs */

	for (int i = 0; i < NR_PHASES; i++) {
		if (all || is_word(phases[i].name, name, len)) {
			params.phases |= BIT(i);
			known = true;
		}
	}
	return known;
}

static const char *chosen_phases(void)
{
	return phase_names ?: params.compare ? "contention" : "all";
}

static int select_phases(void)
{
	const char *name = chosen_phases(), *end;

	do {
		end = strchrnul(name, ',');
		if (!select_phase(name, end - name)) {
			pr_err("bad parameter phases=%.64s: must be %s\n", phase_names,
			       PHASE_CHOICES);
			return -EINVAL;
		}
		name = end + 1;
	} while (*end);
	return 0;
}

int params_check(void)
{
	int i;

	if (params.compare)
		prefer_comparison();
	if (params.probe_us && params.probe_us < MIN_PROBE_US) {
		pr_err("bad parameter probe_us=%u: must be 0, or at least %u\n", params.probe_us,
		       MIN_PROBE_US);
		return -EINVAL;
	}
	/* A comparison takes the map that replaces rwlock_t. */
	if (!lock_name)
		lock_name = params.compare ? "tasklist-map" : "psrwlock";
	params.lock = lock_find(lock_table, lock_name);
	if (!params.lock) {
		lock_param_refuse(lock_name, "");
		return -EINVAL;
	}
	if (select_phases())
		return -EINVAL;
	for_each_set_bit(i, &params.phases, NR_PHASES) {
		if (!phase_actors(&phases[i])) {
			pr_err("bad parameter phases=%.64s: %s needs at least 1 of %s\n",
			       chosen_phases(), phases[i].name, phases[i].needs);
			return -EINVAL;
		}
	}
	if (params.compare && comparison_lacks()) {
		pr_err("bad parameter compare=1: needs %s\n", comparison_lacks());
		return -EINVAL;
	}
	return 0;
}

static void print_params(const char *words)
{
	log_line("params%s", words);
}

void params_print(void)
{
	log_line("params phases=%s", chosen_phases());
	range_params_list(print_params);
}
