// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kstrtox.h>
#include <linux/module.h>
#include <linux/printk.h>
#include <linux/sprintf.h>

#include "param.h"

static int range_param_set(const char *text, const struct kernel_param *kp)
{
	struct range_param *range = kp->arg;
	unsigned int value;

	if (!text || kstrtouint(text, 10, &value) || value < range->min || value > range->max) {
		pr_err("bad parameter %s=%.32s: must be from %u to %u\n",
		       kp->name, text ?: "", range->min, range->max);
		return -EINVAL;
	}
	*range->value = value;
	range->given = true;
	return 0;
}

const struct kernel_param_ops range_param_ops = {
	/* A name without a value gets the same message. */
	.flags = KERNEL_PARAM_OPS_FL_NOARG,
	.set = range_param_set,
};

/* Hands every RANGE_PARAM() of this module to @print, in lines of " name=value ...". */
void range_params_list(void (*print)(const char *words))
{
	char line[128];
	int len = 0;

	for (unsigned int i = 0; i < THIS_MODULE->num_kp; i++) {
		const struct kernel_param *kp = &THIS_MODULE->kp[i];
		const struct range_param *range = kp->arg;

		if (kp->ops != &range_param_ops)
			continue;
		if (len > sizeof(line) / 2) {
			print(line);
			len = 0;
		}
		len += scnprintf(line + len, sizeof(line) - len, " %s=%u", kp->name, *range->value);
	}
	if (len)
		print(line);
}

static void print_params(const char *words)
{
	pr_info("params%s\n", words);
}

void range_params_print(void)
{
	range_params_list(print_params);
}

/* Says that @value names no row of lock_table[], nor any of @others. */
void lock_param_refuse(const char *value, const char *others)
{
	char names[160];
	int len = 0;

	for (const struct lock_ops *const *row = lock_table; *row; row++)
		len += scnprintf(names + len, sizeof(names) - len, "%s%s",
				 len ? ", " : "", (*row)->name);
	pr_err("bad parameter lock=%.32s: must be one of %s%s\n", value, names, others);
}
