# SPDX-License-Identifier: GPL-2.0
#
# Generated from the programs' options, so that make knows them without cargo.
# Do not edit it: 'make test ONLY=structure' says how to bring it up to date.

kbuild-variables := LLVM CC LD RUSTC BINDGEN

tool-targets += demo run report bench scale tasklist torture mutants docs kernel shell
demo run report bench scale tasklist torture mutants docs kernel shell: package := psrwlock-tool
demo-variables := KDIR LLVM CC LD RUSTC BINDGEN
run-variables := MODULE ARGS ARGS_% CMD CPUS KERNEL KDIR LLVM CC LD RUSTC BINDGEN INSTRUMENT WAIT TIMEOUT
report-variables := LOG
bench-variables := ONLY BUSY CASES
scale-variables := CPUS WRITES HOLD PAUSES ARGS
tasklist-variables := KDIR ONLY
torture-variables := MINUTES
mutants-variables := ONLY
docs-variables :=
kernel-variables := KERNEL
shell-variables := ARGS

tool-targets += test test-all lint
test test-all lint: package := psrwlock-suites
test-variables := ONLY
test-all-variables := ONLY
lint-variables := ONLY

define tool-help
make demo           Show what the lock does to interrupt latency, beside rwlock_t
    KDIR=                      The build tree of a kernel of your own
    LLVM|CC|LD|RUSTC|BINDGEN=  For kbuild in that tree, as when you built it
make run            Build your module against psrwlock, load it, and print its dmesg
    MODULE=                    The module's folder
    ARGS=                      The parameters of every module
    ARGS_<module>=             More parameters for one module
    CMD=                       A shell command to run in the guest while the modules are loaded
    CPUS=2                     The number of CPUs
    KERNEL=                    The kernel to boot, unless KDIR names it; debug by default
    KDIR=                      The build tree of a kernel of your own
    LLVM|CC|LD|RUSTC|BINDGEN=  For kbuild in that tree, as when you built it
    INSTRUMENT=parallel        How to run the CPUs: parallel or counted
    WAIT=0                     How many seconds to wait before unloading the module
    TIMEOUT=120                How many seconds the guest may take beyond WAIT
make report         Print tables and draw charts from saved kernel logs
    LOG=                       The saved kernel logs: files, folders or patterns, or - for standard input
make bench          Time the lock beside the kernel's own; run nothing else meanwhile
    ONLY=                      The parts to run; all by default
    BUSY=                      Some loads of the part busy, to print for one map and nothing else
    CASES=                     The cases of the part `sleeping` to play; all by default
make scale          Simulate 2 to 256 CPUs, beside rwlock_t
    CPUS=                      A list of numbers of CPUs
    WRITES=                    A list of shares of writes, in percent
    HOLD=                      A list of lengths of a section, in nanoseconds
    PAUSES=                    Whether CPUs pause between sections: yes or no
    ARGS=                      More options for the simulator, which --help lists
make tasklist       Compare a stock kernel with one whose tasklist_lock is a psrwlock
    KDIR=                      A kernel source tree of your own
    ONLY=                      The parts to run
make torture        Torture the lock on 1 to 8 CPUs
    MINUTES=10                 How long the storms last, all together
make mutants        Break the lock in one place at a time, and see the model checks fail
    ONLY=                      A list of parts of mutants' names, such as gate.rs,weaken
make docs           Build the manual and the Rust reference into out/docs/
make kernel         Build a kernel, and print its directory
    KERNEL=debug               The kernel's name
make shell          Run a command inside the toolchain
    ARGS=bash                  The command
make test           Run the quick tests
    ONLY=                      A list of SUITE or SUITE/PART-OF-A-NAME
make test-all       Run every test
    ONLY=                      A list of SUITE or SUITE/PART-OF-A-NAME
make lint           Run the linters
    ONLY=                      A list of LINTER or LINTER/PART-OF-A-PATH
endef
