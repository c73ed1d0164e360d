/* Reads and writes that have ended, and their part of a result. A zeroed tally is empty. */
#pragma once

#include <jansson.h>

#include "emul/core/gauge.h"
#include "emul/core/histogram.h"

/* `AUTO_JSON json_t *result = ...` loses its reference when it leaves its scope. */
#define AUTO_JSON __attribute__((cleanup(json_decrefp)))

/* The version of the result's JSON. */
enum { RESULT_FORMAT = 1 };

/* Results hold exact counts; nine digits are ample for the rest. */
#define RESULT_DUMP_FLAGS (JSON_INDENT(2) | JSON_REAL_PRECISION(9))

struct tally {
    struct tally_side {
        uint64_t bytes;
        struct histogram latency;
    } read, write;
};

static inline void tally_add(struct tally *tally, bool is_write, uint64_t bytes, int64_t latency_ns)
{
    struct tally_side *side = is_write ? &tally->write : &tally->read;

    side->bytes += bytes;
    histogram_add(&side->latency, latency_ns);
}

static inline uint64_t tally_ops(const struct tally *tally)
{
    return tally->read.latency.count + tally->write.latency.count;
}

/* Sets "all", "read" and "write" in `object`, each { ops, bytes, iops, latency_ms }. */
void tally_report(const struct tally *tally, int64_t elapsed_ns, json_t *object);
void tally_clear(struct tally *tally);

/* { mean, p50, p95, p99, max }, in the given unit. */
json_t *histogram_json(const struct histogram *histogram, int64_t unit_ns);

/* { mean, max }. */
json_t *gauge_json(const struct gauge *gauge, int64_t now_ns);

/* The value under a path of keys such as "all.latency_ms.mean", or NULL; the number there, or 0. */
json_t *json_at(const json_t *object, const char *path);
double json_number_at(const json_t *object, const char *path);

/* Adds a sentence to the result's "warnings": why its figures may mislead. */
PRINTF(2) void result_warn(json_t *result, const char *format, ...);
