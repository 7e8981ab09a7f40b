// SPDX-License-Identifier: GPL-2.0
/*
 * Lockdep turns itself off at its first report, and misses whatever happens to
 * locks from then on. It can be turned back on if it has missed nothing but the
 * doings of one task, whose record is put back. So there must be one CPU, and
 * that task must keep it: it runs at real-time priority and may not sleep.
 */
#include <linux/cpumask.h>
#include <linux/debug_locks.h>
#include <linux/sched.h>
#include <linux/seq_buf.h>
#include <linux/sizes.h>
#include <trace/events/printk.h>

#include "capture.h"

static char text[SZ_32K];
static struct seq_buf log;
static int lockdep_depth;
static u64 chain_key;

/* printk() calls this with interrupts off. */
static void on_message(void *unused, const char *message, size_t size)
{
	seq_buf_printf(&log, "%.*s ", (int)size, message);
}

/* Returns 0 or an error number. */
int capture_begin(void)
{
	int err;

	if (num_online_cpus() != 1 || !debug_locks)
		return -EBUSY;
	seq_buf_init(&log, text, sizeof(text));
	err = register_trace_console(on_message, NULL);
	if (err)
		return err;
	sched_set_fifo(current);
	lockdep_depth = current->lockdep_depth;
	chain_key = current->curr_chain_key;
	return 0;
}

/* What has been logged since capture_begin(). */
const char *captured(void)
{
	return seq_buf_str(&log);
}

/* The caller has nothing masked. */
void capture_end(void)
{
	local_irq_disable();
	current->lockdep_depth = lockdep_depth;
	current->curr_chain_key = chain_key;
	current->softirqs_enabled = 1;
	this_cpu_write(hardirqs_enabled, 0);
	debug_locks = 1;
	local_irq_enable();

	sched_set_normal(current, 0);
	unregister_trace_console(on_message, NULL);
}
