/* SPDX-License-Identifier: GPL-2.0 */
/* Module parameters that know their range, and say it when they refuse a value. */
#ifndef PSRWLOCK_TESTS_PARAM_H
#define PSRWLOCK_TESTS_PARAM_H

#include <linux/moduleparam.h>

#include "locks/lock_ops.h"

struct range_param {
	unsigned int *value;
	unsigned int min;
	unsigned int max;
	bool given;
};

extern const struct kernel_param_ops range_param_ops;

/* A parameter @name, kept in the unsigned int @var, from @low to @high inclusive. */
#define RANGE_PARAM(name, var, low, high, help)					\
	static struct range_param name##_range = { &(var), low, high };		\
	module_param_cb(name, &range_param_ops, &name##_range, 0);		\
	MODULE_PARM_DESC(name, help " (" #low " to " #high ")")

/* Changes the default of a parameter, after the parameters have been read. */
static inline void range_param_prefer(const struct range_param *range, unsigned int value)
{
	if (!range->given)
		*range->value = value;
}

void range_params_list(void (*print)(const char *words));
void range_params_print(void);
void lock_param_refuse(const char *value, const char *others);

#endif
