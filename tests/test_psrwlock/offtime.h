/* SPDX-License-Identifier: GPL-2.0 */
/* How long each CPU had interrupts, softirqs and preemption off. */
#ifndef TEST_PSRWLOCK_OFFTIME_H
#define TEST_PSRWLOCK_OFFTIME_H

int offtime_init(void);
void offtime_exit(void);

void offtime_start(void);
void offtime_stop(void);
void offtime_report(const char *phase);

#endif
