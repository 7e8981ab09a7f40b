// SPDX-License-Identifier: GPL-2.0
/*
 * A load on tasklist_lock, for a guest.
 *
 *   load crowd N
 *	Leave N more processes behind, asleep.
 *
 *   load [-t] [-s SCAN_CPU [-r REST_MS]] [-c TASKS] CYCLE MS CPU...
 *	Repeat a cycle for MS ms on each CPU, where "any" is a task that may roam:
 *
 *	fork	start a process, and reap it
 *	group	the same, with a process that calls setpgid()
 *	storm	start and join a thread, and then fork
 *
 *	With -s, SCAN_CPU walks all processes over and over meanwhile, and with -r it
 *	rests after each walk. With -c, so many more tasks roam and compute. With -t,
 *	the load is the only thing that the current latency tracer sees.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define TRACING		"/sys/kernel/tracing/"
#define SLEEPER_STACK	2048
#define NO_SCAN		-1
#define ANY_CPU		-1
#define MOST_CPUS	64
#define WORK_STEPS	1000

struct cycle {
	const char *name;
	/* Returns the time in fork(). */
	long (*run)(void);
};

struct load {
	const struct cycle *cycle;
	int ms, scan_cpu, rest_ms, workers, cpu_count, cpus[MOST_CPUS];
	bool trace;
};

/* What one forking CPU has done. */
struct tally {
	long cycles, ns, fork_sum, fork_max, scans, work;
};

/* What all the processes of a load see. */
struct shared {
	struct tally tallies[MOST_CPUS];
	pthread_barrier_t ready;
	atomic_long scans, work;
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
	for (int i = 0; i < CPU_SETSIZE; i++)
		if (cpu == i || cpu == ANY_CPU)
			CPU_SET(i, &set);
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

static void nothing(void)
{
}

/* This writes tasklist_lock inside rcu_read_lock(). */
static void lead_a_group(void)
{
	if (setpgid(0, 0))
		err(1, "setpgid");
}

/* Runs @work in a new process. Returns the time in fork(). */
static long process(void (*work)(void))
{
	long start = now_ns(), took;
	pid_t child = must_fork();

	if (!child) {
		work();
		_exit(0);
	}
	took = now_ns() - start;
	reap(child);
	return took;
}

static void *idle_thread(void *unused)
{
	return unused;
}

static long fork_cycle(void)
{
	return process(nothing);
}

static long group_cycle(void)
{
	return process(lead_a_group);
}

static long storm_cycle(void)
{
	pthread_t thread;

	errno = pthread_create(&thread, NULL, idle_thread, NULL) ?: pthread_join(thread, NULL);
	if (errno)
		err(1, "thread");
	return process(nothing);
}

static const struct cycle cycles[] = {
	{ "fork", fork_cycle },
	{ "group", group_cycle },
	{ "storm", storm_cycle },
};

static pid_t start_scanner(const struct load *load, struct shared *shared)
{
	pid_t pid = must_fork();

	if (!pid) {
		pin(load->scan_cpu);
		for (; !shared->stop; shared->scans++) {
			if (kill(-1, 0))
				err(1, "kill");
			if (load->rest_ms)
				usleep(load->rest_ms * 1000);
		}
		_exit(0);
	}
	while (!shared->scans) {
		if (waitpid(pid, NULL, WNOHANG))
			errx(1, "the scan did not start");
		usleep(1000);
	}
	return pid;
}

static pid_t start_worker(struct shared *shared)
{
	pid_t pid = must_fork();

	if (!pid) {
		pin(ANY_CPU);
		for (; !shared->stop; shared->work++)
			for (int i = 0; i < WORK_STEPS; i++)
				atomic_signal_fence(memory_order_seq_cst);
		_exit(0);
	}
	return pid;
}

/* Repeats the cycle on the CPU of this @index, from when all the CPUs are ready. */
static void run_cycles(const struct load *load, struct shared *shared, int index)
{
	struct tally tally = {};
	long start, scans, work;

	pin(load->cpus[index]);
	pthread_barrier_wait(&shared->ready);
	if (load->trace && !index)
		put(TRACING "tracing_max_latency", "0");

	scans = shared->scans;
	work = shared->work;
	for (start = now_ns(); tally.ns < load->ms * 1000000L; tally.ns = now_ns() - start) {
		long took = load->cycle->run();

		tally.cycles++;
		tally.fork_sum += took;
		tally.fork_max = MAX(tally.fork_max, took);
	}
	tally.scans = shared->scans - scans;
	tally.work = (shared->work - work) * 1000000L * load->ms / tally.ns;
	shared->tallies[index] = tally;

	if (load->trace && !index)
		put(TRACING "tracing_on", "0");
}

static void print(const struct tally *tallies, int count)
{
	struct tally all = { .scans = tallies[0].scans, .work = tallies[0].work };

	for (const struct tally *it = tallies; it < tallies + count; it++) {
		all.cycles += it->cycles;
		all.ns += it->ns;
		all.fork_sum += it->fork_sum;
		all.fork_max = MAX(all.fork_max, it->fork_max);
	}
	printf("load: forks=%ld scans=%ld work=%ld cycle_ns=%ld fork_mean_ns=%ld fork_max_ns=%ld\n",
	       all.cycles, all.scans, all.work, all.ns / all.cycles, all.fork_sum / all.cycles,
	       all.fork_max);
}

static void run(const struct load *load)
{
	struct shared *shared = map(sizeof(*shared), MAP_SHARED);
	pid_t scanner = 0, forkers[MOST_CPUS], workers[MOST_CPUS];
	pthread_barrierattr_t attr;

	pthread_barrierattr_init(&attr);
	pthread_barrierattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_barrier_init(&shared->ready, &attr, load->cpu_count);

	/* A CPU that does not exist is found here, before any process waits for another. */
	for (int i = load->cpu_count - 1; i >= 0; i--)
		pin(load->cpus[i]);
	if (load->scan_cpu != NO_SCAN)
		scanner = start_scanner(load, shared);
	for (int i = 0; i < load->workers; i++)
		workers[i] = start_worker(shared);
	for (int i = 1; i < load->cpu_count; i++) {
		forkers[i] = must_fork();
		if (!forkers[i]) {
			run_cycles(load, shared, i);
			_exit(0);
		}
	}
	run_cycles(load, shared, 0);
	for (int i = 1; i < load->cpu_count; i++)
		reap(forkers[i]);

	shared->stop = true;
	if (scanner)
		reap(scanner);
	for (int i = 0; i < load->workers; i++)
		reap(workers[i]);
	print(shared->tallies, load->cpu_count);
}

static int number(const char *text, int least)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (end == text || *end || value < least || value > INT_MAX)
		errx(2, "\"%s\" is not an integer from %d up", text, least);
	return value;
}

static void refuse(void)
{
	errx(2, "usage: load crowd N | load [-t] [-s CPU [-r MS]] [-c N] CYCLE MS CPU...");
}

static struct load parse(int argc, char **argv)
{
	struct load load = { .scan_cpu = NO_SCAN };
	int option;

	while ((option = getopt(argc, argv, "ts:r:c:")) != -1) {
		if (option == 't')
			load.trace = true;
		else if (option == 's')
			load.scan_cpu = number(optarg, 0);
		else if (option == 'r')
			load.rest_ms = number(optarg, 0);
		else if (option == 'c')
			load.workers = number(optarg, 0);
		else
			refuse();
	}
	argv += optind;
	load.cpu_count = argc - optind - 2;
	if (load.cpu_count < 1 || load.cpu_count > MOST_CPUS || load.workers > MOST_CPUS)
		refuse();

	for (size_t i = 0; i < sizeof(cycles) / sizeof(*cycles); i++)
		if (!strcmp(argv[0], cycles[i].name))
			load.cycle = &cycles[i];
	if (!load.cycle)
		refuse();
	load.ms = number(argv[1], 1);
	for (int i = 0; i < load.cpu_count; i++)
		load.cpus[i] = strcmp(argv[2 + i], "any") ? number(argv[2 + i], 0) : ANY_CPU;
	return load;
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "crowd")) {
		crowd(number(argv[2], 1));
	} else {
		struct load load = parse(argc, argv);

		run(&load);
	}
	return 0;
}
