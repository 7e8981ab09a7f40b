/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A second thread, for a test that makes lock calls itself and so cannot direct a
 * scene. There is one at a time.
 */
#ifndef PSRWLOCK_TESTS_PARTNER_H
#define PSRWLOCK_TESTS_PARTNER_H

#include <linux/types.h>

/* Moves the caller to CPU 0, and calls @fn on another CPU. Returns false if it cannot. */
bool partner_start(void (*fn)(void *arg), void *arg);

/* Whether that function has still not returned several grace periods later. */
bool partner_blocks(void);

/* Whether it is asleep in that function. */
bool partner_sleeps(void);

/* Sends it SIGKILL if @fatal, and otherwise SIGUSR1. */
void partner_signal(bool fatal);

/* Ends the thread if its function returns in good time. If not, the module stays for good. */
bool partner_returns(void);

#endif
