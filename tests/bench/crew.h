/* SPDX-License-Identifier: GPL-2.0 */
/* The one set of threads that every load and scene of the benchmark runs on. */
#ifndef BENCH_PSRWLOCK_CREW_H
#define BENCH_PSRWLOCK_CREW_H

int crew_run(void (*work)(void *data, unsigned int index), void *data);

#endif
