/* SPDX-License-Identifier: GPL-2.0 */
/* The lines of a run. Their count and checksum let a reader tell that it has them all. */
#ifndef TEST_PSRWLOCK_LOG_H
#define TEST_PSRWLOCK_LOG_H

#include <linux/compiler.h>

void log_begin(void);
__printf(1, 2) void log_line(const char *fmt, ...);
void log_end(int err);

#endif
