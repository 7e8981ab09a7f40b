/* SPDX-License-Identifier: GPL-2.0 */
/* How late a timer and a real-time thread run. This needs nothing of the kernel's tracing. */
#ifndef TEST_PSRWLOCK_PROBE_H
#define TEST_PSRWLOCK_PROBE_H

#include <linux/types.h>

struct result;

int probes_init(void);
void probes_add_thread(int cpu);
void probes_exit(void);

int probes_start(void);
void probes_stop(void);
void probes_report(const char *phase, struct result *result);

#endif
