/* A load that replays a block trace, reading it as it goes.
 *
 * Open, each request is sent at its time, whatever the latency. Closed, a request keeps its
 * distance from the answer that came last before it in the trace, so the load slows down when the
 * disk does and never has more requests out than the trace had.
 */
#pragma once

#include "bench/load/load.h"

/* The trace of a VM's replay or stream, or NULL. Both read it twice, so it must be no pipe. */
struct trace *open_vm_trace(const struct vm_config *vm, struct error *error);

/* Starts the VM's trace workload at the timeline's present. It reads the whole trace first, so
 * that a fault in it is found before anything is sent. */
bool replay_start(struct load_generators *generators, unsigned vm, struct error *error);
