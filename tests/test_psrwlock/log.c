// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/printk.h>
#include <linux/sprintf.h>
#include <linux/utsname.h>

#include "log.h"
#include "params.h"

/* Raise this when a line changes or is added, and teach scripts/src/report/ the new format. */
#define LOG_FORMAT	2

static unsigned int lines;
static u32 sum;

/*
 * FNV-1a, since a kernel need not have a CRC. It leaves out the spaces, which a
 * mailer may change.
 */
static u32 hash(const char *text)
{
	u32 hash = 0x811c9dc5;

	for (; *text; text++)
		if (*text != ' ')
			hash = (hash ^ *text) * 0x01000193;
	return hash;
}

/* @fmt has no newline. */
void log_line(const char *fmt, ...)
{
	char text[256];
	va_list args;

	va_start(args, fmt);
	vscnprintf(text, sizeof(text), fmt, args);
	va_end(args);

	lines++;
	sum += hash(text);
	pr_info("%s\n", text);
}

void log_begin(void)
{
	lines = 0;
	sum = 0;
	log_line("begin format=%d lock=%s cpus=%u kernel=%s", LOG_FORMAT, params.lock->name,
		 num_online_cpus(), init_utsname()->release);
}

/* @err is 0, -EIO if the lock failed, or what cut the run short. */
void log_end(int err)
{
	if (err && err != -EIO)
		pr_err("FAIL: the run was cut short: %pe\n", ERR_PTR(err));
	pr_info("check lines=%u sum=%u\n", lines, sum);
	pr_info("verdict: %s\n", err ? "FAIL" : "PASS");
}
