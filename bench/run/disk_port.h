/* A port whose requests go through the kernel to a mount's disks, by asynchronous direct I/O.
 * Its timeline follows the host's clock, slowed by the scenario's time_scale.
 */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/stack/request.h"
#include "emul/text/result.h"

/* It adds what each VM's requests took, as seen from here, to that VM's entry of `tallies`. It
 * lasts until the process ends, so that nothing waits for the requests in flight. */
struct port *disk_port_open(const struct scenario *scenario, const char *mount,
                            struct tally *tallies, struct error *error);

/* Fires what is due and ends what has been answered, waiting for either until the timeline reaches
 * `limit_ns`. The first call starts the clock. */
bool disk_port_turn(struct port *port, int64_t limit_ns, struct error *error);
