/* What the studies of PriDyn and PCOS share: the thesis's host, and its traces. */
#pragma once

#include "bench/studies/study.h"

/* The document of kvm-sata with this scheduler and these VMs, which it takes, and with no warm-up.
 * A duration of 0 is left out. */
struct node *bed_document(const struct study_options *options, const char *scheduler, json_t *vms,
                          int64_t duration_ns, struct error *error);

/* Its result on the study's clock, or NULL. */
json_t *bed_run(const struct study_options *options, const char *scheduler, json_t *vms,
                struct error *error);

/* A VM that writes or reads one large file. */
json_t *bed_job(bool reads, uint64_t bytes, double deadline_s);

/* `trace` is "web", "research" or "media". The first two are the public traces where
 * DISKBED_REFERENCE_DATA holds them, and else the synthetic ones that are shipped. */
json_t *bed_stream(const char *trace, double tolerance, unsigned requests, bool repeats);

/* Adds a table that says which files those are. */
void bed_name_traces(json_t *findings);

/* The delay tolerances of the thesis, 0.2 to 1.0, in tenths. */
enum { FIRST_TENTH = 2, LAST_TENTH = 10 };

/* Of the streams that the thesis calls sensitive and tolerant. */
#define SENSITIVE 0.3
#define TOLERANT 20.0
