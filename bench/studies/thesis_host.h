/* What the studies of PriDyn and PCOS share: the host and the traces of Jain (2015). */
#pragma once

#include "bench/studies/study.h"

/* The document of kvm-sata with this scheduler, no VM, no warm-up and no duration. It and the
 * functions that add VMs fail as scenario_set does. */
struct node *host_scenario(const struct study_options *options, const char *scheduler,
                           struct error *error);

/* A VM that writes or reads one large file. */
void add_job_vm(struct node **root, const char *name, bool reads, uint64_t bytes, double deadline_s,
                struct error *error);

/* `trace` is "web", "research" or "media". The first two are the public traces where
 * DISKBED_REFERENCE_DATA holds them, and else the synthetic ones that are shipped. */
void add_stream_vm(struct node **root, const char *name, const char *trace, double tolerance,
                   unsigned requests, bool repeats, struct error *error);

/* Adds a table that says which files those are. */
void add_trace_table(json_t *findings);

/* The delay tolerances of the thesis, 0.2 to 1.0, in tenths. */
enum { FIRST_TENTH = 2, LAST_TENTH = 10 };

/* Of the streams that the thesis calls sensitive and tolerant. */
#define SENSITIVE 0.3
#define TOLERANT 20.0
