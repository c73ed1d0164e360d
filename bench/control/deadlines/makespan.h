/* The deadlines of a stream's requests (Jain 2015, equations 4.1 and 4.2):
 *
 *   makespan = size / ((MaxBW - BWloss) / N);   deadline = makespan × (1 + δ)
 *
 * MaxBW - BWloss is what N VMs get together. N counts the VMs of the datastore that have a workload
 * or a job.
 */
#pragma once

#include "emul/stack/jobs.h"

/* (MaxBW - BWloss) / N for the datastore's reads or writes. It is measured in virtual time with a
 * sequential stream on each of the N VMs, and always under cfq, so that the deadlines are the same
 * whichever scheduler is then held to them. INFINITY where requests take no time. */
double fair_bytes_per_s(const struct scenario *scenario, unsigned datastore, enum io_op op);

/* The VM's job, or those of its stream. NULL after a fault; the caller frees them. */
struct job_order *job_orders_of(const struct scenario *scenario, const struct vm_config *vm,
                                size_t *count, struct error *error);
