/* SPDX-License-Identifier: GPL-2.0 */
/* Files of procfs and debugfs, as a user would read and write them. */
#ifndef PSRWLOCK_TESTS_KERNEL_FILE_H
#define PSRWLOCK_TESTS_KERNEL_FILE_H

#include <kunit/test.h>

char *read_kernel_file(struct kunit *test, const char *fs, const char *path);
void write_kernel_file(struct kunit *test, const char *fs, const char *path, const char *text);

#endif
