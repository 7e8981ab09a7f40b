// SPDX-License-Identifier: GPL-2.0
/*
 * Probes on the preemptirq tracepoints time every section on every CPU, the
 * lock's or not, so that all locks are measured alike and from outside.
 *
 * The levels nest: a CPU with interrupts off also runs no softirq, and one that
 * runs no softirq is not preempted. The idle task counts as having all on.
 *
 * Masking softirqs has no tracepoint of its own. With preemption on it fires
 * preempt_disable. With preemption already off it shows only at the CPU's next
 * event, so for softirqs the report adds an upper bound, in which such a
 * section began at the event before.
 */
#include <linux/percpu.h>
#include <linux/sched.h>
#include <linux/string.h>
#include <linux/tracepoint.h>

#include "clock.h"
#include "log.h"
#include "offtime.h"
#include "params.h"
#include "stats.h"

#if defined(CONFIG_TRACE_IRQFLAGS) && defined(CONFIG_PREEMPTIRQ_TRACEPOINTS)

enum level { LEVEL_IRQ, LEVEL_SOFTIRQ, LEVEL_PREEMPT, NR_LEVELS };

static const char *const level_names[NR_LEVELS] = { "IRQ", "SoftIRQ", "Preemption" };

struct section {
	bool open;
	u64 start;
	u64 unseen;	/* how much earlier it may have begun */
	u64 bound;	/* the greatest length plus unseen */
	struct stats lengths;
};

struct cpu_offtime {
	bool irqs_off;
	bool preempt_off;
	u64 last_event;
	struct section sections[NR_LEVELS];
};

struct edge {
	const char *name;
	enum level level;
	bool off;
	struct tracepoint *tracepoint;
};

static struct edge edges[] = {
	{ "irq_enable", LEVEL_IRQ, false },
	{ "irq_disable", LEVEL_IRQ, true },
#ifdef CONFIG_TRACE_PREEMPT_TOGGLE
	{ "preempt_enable", LEVEL_PREEMPT, false },
	{ "preempt_disable", LEVEL_PREEMPT, true },
#endif
};

/* The other two levels cannot be told without the preempt events. */
#define NR_MEASURED	(IS_ENABLED(CONFIG_TRACE_PREEMPT_TOGGLE) ? NR_LEVELS : LEVEL_IRQ + 1)

static struct cpu_offtime __percpu *offtimes;
static bool measuring;

static void section_update(struct section *section, bool off, u64 now, u64 unseen)
{
	if (off == section->open)
		return;
	section->open = off;
	if (off) {
		section->start = now;
		section->unseen = unseen;
	} else {
		u64 length = clock_delay(section->start, now);

		stats_add(&section->lengths, length);
		section->bound = max(section->bound, length + section->unseen);
	}
}

static void record_edge(struct cpu_offtime *cpu, const struct edge *edge)
{
	bool busy = !is_idle_task(current);
	bool masked = softirq_count();
	u64 now = clock_now();
	u64 unseen = masked && cpu->preempt_off ? now - cpu->last_event : 0;

	if (edge->level == LEVEL_IRQ) {
		cpu->irqs_off = edge->off;
	} else {
		cpu->preempt_off = edge->off;
		/* preempt_enable fires before the count drops. */
		masked &= edge->off;
	}
	cpu->last_event = now;

	masked |= cpu->irqs_off;
	section_update(&cpu->sections[LEVEL_IRQ], busy && cpu->irqs_off, now, 0);
	section_update(&cpu->sections[LEVEL_SOFTIRQ], busy && masked, now, unseen);
	/* On PREEMPT_RT a task with softirqs off can still be preempted. */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		masked = cpu->irqs_off;
	section_update(&cpu->sections[LEVEL_PREEMPT], busy && (masked || cpu->preempt_off), now, 0);
}

/* Only raw operations here: the others would fire these very tracepoints. */
static void probe(void *edge, unsigned long ip, unsigned long parent_ip)
{
	unsigned long flags;

	if (in_nmi())
		return;
	raw_local_irq_save(flags);
	/* Pairs with the release in offtime_start(). */
	if (smp_load_acquire(&measuring))
		record_edge(raw_cpu_ptr(offtimes), edge);
	raw_local_irq_restore(flags);
}

/* These tracepoints are not exported. */
static void attach(struct tracepoint *tracepoint, void *unused)
{
	for (struct edge *edge = edges; edge < edges + ARRAY_SIZE(edges); edge++)
		if (!strcmp(tracepoint->name, edge->name) &&
		    !tracepoint_probe_register(tracepoint, probe, edge))
			edge->tracepoint = tracepoint;
}

int offtime_init(void)
{
	if (!params.offtimes)
		return 0;

	offtimes = alloc_percpu(struct cpu_offtime);
	if (!offtimes)
		return -ENOMEM;

	for_each_kernel_tracepoint(attach, NULL);
	for (struct edge *edge = edges; edge < edges + ARRAY_SIZE(edges); edge++) {
		if (!edge->tracepoint) {
			log_line("note: off times not measured: cannot probe %s", edge->name);
			offtime_exit();
			return 0;
		}
	}
	if (NR_MEASURED < NR_LEVELS)
		log_line("note: %s",
			 "softirq and preemption off times not measured: they need CONFIG_PREEMPT_TRACER");
	return 0;
}

void offtime_exit(void)
{
	if (!offtimes)
		return;
	for (struct edge *edge = edges; edge < edges + ARRAY_SIZE(edges); edge++) {
		if (edge->tracepoint)
			tracepoint_probe_unregister(edge->tracepoint, probe, edge);
		edge->tracepoint = NULL;
	}
	tracepoint_synchronize_unregister();
	free_percpu(offtimes);
	offtimes = NULL;
}

void offtime_start(void)
{
	unsigned int cpu;

	if (!offtimes)
		return;
	for_each_possible_cpu(cpu)
		memset(per_cpu_ptr(offtimes, cpu), 0, sizeof(struct cpu_offtime));
	/* Pairs with the acquire in probe(), which must see the zeroes. */
	smp_store_release(&measuring, true);
}

void offtime_stop(void)
{
	WRITE_ONCE(measuring, false);
}

void offtime_report(const char *phase)
{
	struct stats_text text;
	unsigned int cpu;

	if (!offtimes)
		return;
	/* A probe that saw @measuring set has interrupts off until it is done. */
	kick_all_cpus_sync();

	for (enum level level = 0; level < NR_MEASURED; level++) {
		for_each_possible_cpu(cpu) {
			struct section *section = &per_cpu_ptr(offtimes, cpu)->sections[level];
			char bound[40] = "";

			if (!section->lengths.count)
				continue;
			if (level == LEVEL_SOFTIRQ)
				scnprintf(bound, sizeof(bound), ", max at most %llu",
					  section->bound);
			log_line("%s: %s latency for cpu %u disabled %llu times, %s%s",
				 phase, level_names[level], cpu, section->lengths.count,
				 stats_format(&section->lengths, &text), bound);
		}
	}
}

#else

int offtime_init(void)
{
	if (params.offtimes)
		log_line("note: %s",
			 "off times not measured: they need CONFIG_IRQSOFF_TRACER and CONFIG_PREEMPT_TRACER");
	return 0;
}

void offtime_exit(void) { }
void offtime_start(void) { }
void offtime_stop(void) { }
void offtime_report(const char *phase) { }

#endif
