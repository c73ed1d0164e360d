/* The deadlines of a stream's requests (Jain 2015, equations 4.1 and 4.2):
 *
 *   makespan = size / ((MaxBW - BWloss) / N);   deadline = makespan × (1 + δ)
 *
 * MaxBW - BWloss is what N VMs get together. N counts the VMs of the datastore that have a workload
 * or a job.
 */
#pragma once

#include "emul/stack/jobs.h"

/* The VM's job, or those of its stream. NULL after a fault; the caller frees them. */
struct job_order *job_orders_of(const struct scenario *scenario, const struct vm_config *vm,
                                size_t *count, struct error *error);
