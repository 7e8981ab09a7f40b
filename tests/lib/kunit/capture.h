/* SPDX-License-Identifier: GPL-2.0 */
/* Catches what the kernel says about a misuse, and readies lockdep for the next. */
#ifndef PSRWLOCK_TESTS_CAPTURE_H
#define PSRWLOCK_TESTS_CAPTURE_H

int capture_begin(void);
const char *captured(void);
void capture_end(void);

#endif
