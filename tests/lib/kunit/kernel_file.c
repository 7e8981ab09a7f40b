// SPDX-License-Identifier: GPL-2.0
/* These files take only user addresses, so the test's thread is given some. */
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/mman.h>
#include <linux/mount.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>

#include "kernel_file.h"

#define MAX_SIZE	SZ_1M

KUNIT_DEFINE_ACTION_WRAPPER(unmount, mntput, struct vfsmount *);
KUNIT_DEFINE_ACTION_WRAPPER(close_file, __fput_sync, struct file *);
KUNIT_DEFINE_ACTION_WRAPPER(free_text, kvfree, char *);

static struct file *open_file(struct kunit *test, const char *fs, const char *path, int flags)
{
	struct vfsmount *mount = vfs_kern_mount(get_fs_type(fs), 0, fs, NULL);
	struct file *file;

	KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG(test, mount, "cannot mount %s", fs);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, unmount, mount), 0);
	file = file_open_root_mnt(mount, path, flags, 0);
	KUNIT_ASSERT_NOT_ERR_OR_NULL_MSG(test, file, "cannot open %s in %s", path, fs);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, close_file, file), 0);
	return file;
}

/* One buffer for each test, kept in its private pointer. */
static char __user *user_buffer(struct kunit *test)
{
	if (!test->priv)
		test->priv = (void *)kunit_vm_mmap(test, NULL, 0, MAX_SIZE, PROT_READ | PROT_WRITE,
						   MAP_ANONYMOUS | MAP_PRIVATE, 0);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, test->priv);
	return (__force char __user *)test->priv;
}

/* The result lasts until the end of the test. */
char *read_kernel_file(struct kunit *test, const char *fs, const char *path)
{
	struct file *file = open_file(test, fs, path, O_RDONLY);
	char __user *buffer = user_buffer(test);
	size_t size = 0;
	ssize_t got;
	char *text;

	while ((got = file->f_op->read(file, buffer + size, MAX_SIZE - size, &file->f_pos)) > 0)
		size += got;
	KUNIT_ASSERT_EQ(test, got, 0);
	KUNIT_ASSERT_LT(test, size, MAX_SIZE);

	text = kvzalloc(size + 1, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, text);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, free_text, text), 0);
	KUNIT_ASSERT_EQ(test, copy_from_user(text, buffer, size), 0);
	return text;
}

void write_kernel_file(struct kunit *test, const char *fs, const char *path, const char *text)
{
	struct file *file = open_file(test, fs, path, O_WRONLY);
	char __user *buffer = user_buffer(test);
	ssize_t size = strlen(text);

	KUNIT_ASSERT_EQ(test, copy_to_user(buffer, text, size), 0);
	KUNIT_ASSERT_EQ(test, file->f_op->write(file, buffer, size, &file->f_pos), size);
}
