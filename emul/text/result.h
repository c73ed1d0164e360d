/* The parts that every result's JSON is made of. */
#pragma once

#include "emul/core/gauge.h"
#include "emul/core/tally.h"
#include "emul/text/json.h"

/* The version of the result's JSON. */
enum { RESULT_FORMAT = 1 };

/* Results hold exact counts; nine digits are ample for the rest. */
#define RESULT_DUMP_FLAGS (JSON_INDENT(2) | JSON_REAL_PRECISION(9))

/* Sets "all", "read" and "write" in `object`, each { ops, bytes, iops, latency_ms }. */
void tally_report(const struct tally *tally, int64_t elapsed_ns, json_t *object);

/* Likewise, with the IOPS of "all", "read" and "write" as a benchmark has measured them. */
void tally_report_iops(const struct tally *tally, const double iops[3], json_t *object);

/* { mean, p50, p95, p99, max }, in the given unit. */
json_t *histogram_json(const struct histogram *histogram, int64_t unit_ns);

/* { mean, max }. */
json_t *gauge_json(const struct gauge *gauge, int64_t now_ns);

static inline json_t *result_vm(const json_t *result, const char *name)
{
    return json_object_get(json_at(result, "vms"), name);
}

/* Adds a sentence to the result's "warnings": why its figures may mislead. */
PRINTF(2) void result_warn(json_t *result, const char *format, ...);

/* Adds those warnings of `notes` that the result does not have yet. */
void warnings_merge(json_t *result, const json_t *notes);

/* Keeps the first of each set of equal warnings. */
void warnings_drop_repeats(json_t *result);
