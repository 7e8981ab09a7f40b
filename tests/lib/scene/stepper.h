/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Stops an actor between any two of its accesses to the scene's lock, with the
 * debug registers. The lock's code is the code that ships: it has no hooks.
 */
#ifndef PSRWLOCK_TESTS_STEPPER_H
#define PSRWLOCK_TESTS_STEPPER_H

#include "scene.h"

#define STEPPER_CPU	3
#define STEPPER_WORDS	4

int stepper_create(void);
void stepper_destroy(void);
void stepper_watch(const size_t offsets[STEPPER_WORDS]);
void pause_after(struct actor *actor, unsigned int steps);
bool pauses(void);
bool pauses_or_waits(void);
void resume(void);

#endif
