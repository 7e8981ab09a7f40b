// SPDX-License-Identifier: GPL-2.0
/// Take tasklist_lock through the calls of <linux/tasklist_lock.h>.
///
/// Each call is matched by itself, since a lock and its unlock need not be in
/// one function. Forms that have no rule here, such as a write that leaves
/// interrupts alone, need thought: `convert` refuses a tree that has one.

@calls@
@@
(
- read_lock(&tasklist_lock)
+ tasklist_read_lock()
|
- read_trylock(&tasklist_lock)
+ tasklist_read_trylock()
|
- read_unlock(&tasklist_lock)
+ tasklist_read_unlock()
|
- write_lock_irq(&tasklist_lock)
+ tasklist_write_lock_irq()
|
- write_unlock_irq(&tasklist_lock)
+ tasklist_write_unlock_irq()
)

@guards@
@@
(
- guard(read_lock)(&tasklist_lock)
+ guard(tasklist_read_lock)()
|
- guard(write_lock_irq)(&tasklist_lock)
+ guard(tasklist_write_lock_irq)()
)

@scoped_read@
iterator name scoped_guard;
statement S;
@@
  scoped_guard(
-	read_lock, &tasklist_lock
+	tasklist_read_lock
  ) S

@scoped_write@
statement S;
@@
  scoped_guard(
-	write_lock_irq, &tasklist_lock
+	tasklist_write_lock_irq
  ) S
