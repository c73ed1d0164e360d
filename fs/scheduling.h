/* How the daemon's threads ask the kernel for a core, on a host that has other work too. */
#pragma once

#include "emul/core/base.h"

enum thread_role {
    THREAD_PROMPT,     /* short work that a reply waits for */
    THREAD_BULK,       /* long work: it has a fair share, but gives way to whatever wakes */
    THREAD_RECEIVER,   /* reads the kernel's requests */
    THREAD_TIMEKEEPER, /* must run the moment it wakes */
};

enum scheduling { SCHEDULING_NORMAL, SCHEDULING_SHORT_SLICE, SCHEDULING_REAL_TIME };

/* Gives the calling thread the best that is permitted for its role. Its children start as usual. */
enum scheduling scheduling_request(enum thread_role role);

/* Takes the calling thread out of real-time scheduling, until its next request. */
void scheduling_step_down(void);

/* Moves the calling thread to that core, without binding it there. */
void scheduling_move_to(int core);

const char *scheduling_name(enum scheduling scheduling);

/* Tells whether more threads want to run than there are cores for this process. */
struct run_queues {
    int load_fd;
    unsigned cores;
    bool were_crowded;
    int64_t next_look_ns;
};

void run_queues_open(struct run_queues *queues);
void run_queues_close(struct run_queues *queues);
bool run_queues_are_crowded(struct run_queues *queues, int64_t now_ns);
