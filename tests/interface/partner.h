/* SPDX-License-Identifier: GPL-2.0 */
/* A second thread for a test, on a CPU of its own. There is one at a time. */
#ifndef PSRWLOCK_TESTS_PARTNER_H
#define PSRWLOCK_TESTS_PARTNER_H

#include <linux/types.h>

/* Moves the caller to CPU 0, and calls @fn on CPU 1. Returns false if it cannot. */
bool partner_start(void (*fn)(void *arg), void *arg);

/* Whether the partner is asleep inside its function. */
bool partner_sleeps(void);

/* Sends it SIGKILL if @fatal, and otherwise SIGUSR1. */
void partner_signal(bool fatal);

/* Waits until it has ended. */
void partner_join(void);

#endif
