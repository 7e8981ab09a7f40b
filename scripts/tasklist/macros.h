/* SPDX-License-Identifier: GPL-2.0 */
/*
 * For Coccinelle's parser, which gives up on a whole function when it meets a
 * statement among a macro's arguments.
 */
#define scoped_cond_guard(name, fail, lock)	if (1)
