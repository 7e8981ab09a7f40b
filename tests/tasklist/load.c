// SPDX-License-Identifier: GPL-2.0
/*
 * A load on tasklist_lock, for a guest.
 *
 *   load crowd N			leave N more processes behind, asleep
 *   load fork MS CPU [SCAN_CPU]	fork and reap for MS ms on CPU, while
 *					SCAN_CPU walks all processes over and over
 *   load trace MS CPU [SCAN_CPU]	the same, as the only thing that the
 *					current latency tracer sees
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define TRACING		"/sys/kernel/tracing/"
#define SLEEPER_STACK	2048
#define NO_SCAN		-1

/* What the forking process and the scanning one both see. */
struct scan {
	atomic_long count;
	atomic_bool stop;
};

static long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000L + now.tv_nsec;
}

static void *map(size_t size, int sharing)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(1, "mmap");
	return memory;
}

static void pin(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	if (sched_setaffinity(0, sizeof(set), &set))
		err(1, "cannot run on CPU %d", cpu);
}

static void put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);

	if (fd < 0 || write(fd, text, strlen(text)) < 0 || close(fd))
		err(1, "%s", path);
}

static pid_t must_fork(void)
{
	pid_t pid = fork();

	if (pid < 0)
		err(1, "fork");
	return pid;
}

static void reap(pid_t pid)
{
	int status;

	if (waitpid(pid, &status, 0) != pid)
		err(1, "waitpid");
	if (status)
		errx(1, "process %d ended with status %#x", pid, status);
}

static int sleeper(void *started)
{
	atomic_fetch_add((atomic_int *)started, 1);
	return pause();
}

/* The sleepers share one address space, which makes them quick to start. */
static void crowd(int count)
{
	char *stacks = map((size_t)count * SLEEPER_STACK, MAP_PRIVATE);
	static atomic_int started;

	for (long i = 1; i <= count; i++)
		if (clone(sleeper, stacks + i * SLEEPER_STACK,
			  CLONE_VM | CLONE_FS | CLONE_FILES | SIGCHLD, &started) < 0)
			err(1, "cannot start process %ld of %d", i, count);
	while (started < count)
		usleep(1000);
}

static pid_t start_scanner(struct scan *scan, int cpu)
{
	pid_t pid = must_fork();

	if (!pid) {
		pin(cpu);
		for (; !scan->stop; scan->count++)
			if (kill(-1, 0))
				err(1, "kill");
		_exit(0);
	}
	while (!scan->count) {
		if (waitpid(pid, NULL, WNOHANG))
			errx(1, "the scan did not start");
		usleep(1000);
	}
	return pid;
}

static void fork_and_reap(int ms, int cpu, int scan_cpu, bool trace)
{
	struct scan *scan = map(sizeof(*scan), MAP_SHARED);
	long start, now, scans, forks = 0, fork_sum = 0, fork_max = 0;
	pid_t scanner = 0;

	pin(cpu);
	if (scan_cpu != NO_SCAN)
		scanner = start_scanner(scan, scan_cpu);
	if (trace)
		put(TRACING "tracing_max_latency", "0");

	scans = scan->count;
	start = now_ns();
	for (now = start; now - start < ms * 1000000L; now = now_ns()) {
		pid_t child = must_fork();
		long took;

		if (!child)
			_exit(0);
		took = now_ns() - now;
		reap(child);

		forks++;
		fork_sum += took;
		if (took > fork_max)
			fork_max = took;
	}
	scans = scan->count - scans;

	if (trace)
		put(TRACING "tracing_on", "0");
	scan->stop = true;
	if (scanner)
		reap(scanner);
	printf("load: forks=%ld scans=%ld cycle_ns=%ld fork_mean_ns=%ld fork_max_ns=%ld\n",
	       forks, scans, (now - start) / forks, fork_sum / forks, fork_max);
}

static int number(const char *text, int least)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (end == text || *end || value < least || value > INT_MAX)
		errx(2, "\"%s\" is not an integer from %d up", text, least);
	return value;
}

int main(int argc, char **argv)
{
	const char *mode = argc > 1 ? argv[1] : "";
	bool trace = !strcmp(mode, "trace");

	if (argc == 3 && !strcmp(mode, "crowd"))
		crowd(number(argv[2], 1));
	else if ((argc == 4 || argc == 5) && (trace || !strcmp(mode, "fork")))
		fork_and_reap(number(argv[2], 1), number(argv[3], 0),
			      argc == 5 ? number(argv[4], 0) : NO_SCAN, trace);
	else
		errx(2, "usage: load crowd N | load fork|trace MS CPU [SCAN_CPU]");
	return 0;
}
