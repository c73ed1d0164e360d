/* Three ways to a measurement table. Each writes it by rename, and gives a summary or NULL:
 *
 *   { "format", "table", "runs", "resumed", "warnings": [...] }
 */
#pragma once

#include "bench/run/run.h"
#include "bench/sweep/design.h"

struct sweep_options {
    const char *table_path;
    const char *trace_folder; /* gets RUN/VM.csv; may be NULL */
    enum run_clock clock;
    unsigned shard, shard_count; /* runs shard, shard + shard_count and so on, from 1 */
    struct progress *progress;
};

/* Measures a design, going on from where an interrupted call stopped. */
json_t *sweep_measure(const struct design *design, const struct sweep_options *options,
                      struct error *error);

/* Puts the tables of shards together. The lists end with NULL. */
json_t *sweep_join(const char *const *parts, const char *table_path, struct error *error);

/* Reads fio's JSON reports, given as files or as folders of *.json. */
json_t *sweep_import(const char *const *sources, const char *table_path, struct error *error);

static inline json_t *sweep_summary(const char *table_path, size_t runs, size_t resumed)
{
    return json_pack("{si so? sI sI s[]}", "format", RESULT_FORMAT, "table",
                     json_string(table_path), "runs", (json_int_t)runs, "resumed",
                     (json_int_t)resumed, "warnings");
}
