// SPDX-License-Identifier: GPL-2.0
/*
 * A thread scans a long table over and over, while another changes it. The
 * module measures how long the writer waits: first behind whole scans, and then
 * behind a scan that steps aside.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/psrwlock.h>
#include <linux/random.h>
#include <linux/sort.h>

#define ENTRIES		1000
#define ENTRY_US	5
#define WRITES		51

static DEFINE_PSRWLOCK(table_lock, PSRW_PRIO_NP, PSR_NPTHREAD | PSR_BH | PSR_IRQ);
static unsigned int table[ENTRIES];
/* The entries that all scans have visited. */
static unsigned int visited;

static void visit(unsigned int entry)
{
	udelay(ENTRY_US);
	WRITE_ONCE(visited, visited + 1);
}

static void scan(bool steps_aside)
{
	psread_lock_any(&table_lock);
	for (int i = 0; i < ENTRIES; i++) {
		visit(table[i]);
		/*
		 * If this returns true, the table may have changed. An index is
		 * still good then, but a pointer into a list would not be.
		 */
		if (steps_aside)
			cond_resched_psrwlock_read_any(&table_lock);
	}
	psread_unlock_any(&table_lock);
}

static int keep_scanning(void *steps_aside)
{
	while (!kthread_should_stop()) {
		scan(*(bool *)steps_aside);
		cond_resched();
	}
	return 0;
}

static int compare(const void *a, const void *b)
{
	unsigned int first = *(const unsigned int *)a, second = *(const unsigned int *)b;

	return (first > second) - (first < second);
}

static int measure(bool steps_aside)
{
	struct task_struct *scanner = kthread_run_on_cpu(keep_scanning, &steps_aside, 1, "scan/%u");
	unsigned int us[WRITES], entries[WRITES];

	if (IS_ERR(scanner))
		return PTR_ERR(scanner);

	for (int i = 0; i < WRITES; i++) {
		ktime_t start;

		fsleep(1000 + get_random_u32_below(ENTRIES * ENTRY_US));
		start = ktime_get();
		entries[i] = READ_ONCE(visited);
		scoped_guard(pswrite, &table_lock) {
			us[i] = ktime_us_delta(ktime_get(), start);
			entries[i] = visited - entries[i];
			table[i]++;
		}
	}
	kthread_stop(scanner);

	sort(us, WRITES, sizeof(*us), compare, NULL);
	sort(entries, WRITES, sizeof(*entries), compare, NULL);
	pr_info("%s: median_entries=%u median_us=%u worst_us=%u\n",
		steps_aside ? "stepping aside" : "whole scans",
		entries[WRITES / 2], us[WRITES / 2], us[WRITES - 1]);
	return 0;
}

static long measure_both(void *unused)
{
	return measure(false) ?: measure(true);
}

static int __init scan_init(void)
{
	if (!cpu_online(0) || nr_cpu_ids < 2 || !cpu_online(1)) {
		pr_err("needs CPUs 0 and 1, for the writer and for the scan\n");
		return -ENODEV;
	}
	return work_on_cpu(0, measure_both, NULL);
}
module_init(scan_init);

static void __exit scan_exit(void)
{
}
module_exit(scan_exit);

MODULE_DESCRIPTION("psrwlock example: a long scan that steps aside for writers");
MODULE_LICENSE("GPL");
