/* SPDX-License-Identifier: GPL-2.0 */
/* Runs a function beside the test, for the tests in C and those in Rust. */
#ifndef PSRWLOCK_TESTS_ELSEWHERE_H
#define PSRWLOCK_TESTS_ELSEWHERE_H

#include <linux/types.h>

/* Starts @fn in another thread. Returns whether it is still running a while later. */
bool elsewhere_blocks(void (*fn)(void));

/* Whether that function returns in good time. If not, the module stays for good. */
bool elsewhere_returns(void);

/* Calls @fn in a hardirq of this CPU. */
void elsewhere_in_hardirq(void (*fn)(void));

#endif
