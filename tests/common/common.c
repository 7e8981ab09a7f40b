// SPDX-License-Identifier: GPL-2.0
/*
 * All of this folder as one unit. Kbuild does not let two modules share an
 * object, and test_psrwlock.ko should need nothing but psrwlock.ko, so each
 * module compiles its own copy by including this file.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include "guarded.c"
#include "interrupter.c"
#include "lock_table.c"
#include "param.c"
