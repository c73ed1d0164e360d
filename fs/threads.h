/* What /proc tells of the threads of other programs. */
#pragma once

#include <sys/types.h>

#include "emul/core/base.h"

/* The process that the thread belongs to; 0 if it is gone. */
pid_t thread_process(pid_t thread);

/* Whether the thread is ending, or will once it leaves the kernel. One that has ended already is
 * judged by its process. */
bool thread_is_dying(pid_t thread, pid_t process);

enum inode_wait { WAITS_NOT, WAITS_TO_WRITE, WAITS_TO_SYNC };

/* Whether the thread waits for the lock of a file on a FUSE mount, and in which call. */
enum inode_wait thread_inode_wait(pid_t thread);
