/* A validation study compares the emulator or a predictor with measurements or a publication.
 * It is one `struct study`, and one row in study.c. What it finds is a document:
 *
 *   { "study", "clock",
 *     "scores": [ { "name", "cases", "value", "published", "unit" } ],   the headline figures
 *     "tables": [ { "title", "columns": [...], "rows": [ [...] ] } ],    the detail behind them
 *     "warnings": [...] }
 *
 * A score that was measured on another clock than the study's has a "clock" of its own.
 */
#pragma once

#include "bench/run/scenario_edit.h"
#include "bench/sweep/measure.h"

struct study_options {
    enum run_clock clock;
    bool quick; /* a sample of the design */
    uint64_t seed;
    struct progress *progress;
};

struct study {
    const char *name, *summary;
    bool (*run)(const struct study_options *options, json_t *findings, struct error *error);
};

extern const struct study *const studies[]; /* ends with NULL */

/* The findings, or NULL. */
json_t *study_run(const struct study *study, const struct study_options *options,
                  struct error *error);

/* The document of a shipped scenario with this seed, or NULL. */
struct node *study_scenario(const char *name, uint64_t seed, struct error *error);

/* Measures the scenarios that `make` gives for 0 to count - 1, in virtual time, and adds their rows
 * to the table in that order. */
bool study_measure(const struct study_options *options, size_t count,
                   struct node *(*make)(const struct study_options *options, size_t index,
                                        struct error *error),
                   struct measurements *table, struct error *error);

/* `published` is NAN where there is no such figure. `unit` says what the two are, as "% error". */
PRINTF(6)
json_t *study_score(json_t *findings, size_t cases, double value, double published,
                    const char *unit, const char *name, ...);

/* Adds a table, whose `columns` are separated by tabs, and gives it for study_row. */
json_t *study_table(json_t *findings, const char *title, const char *columns);

/* `cells` has a letter for each argument: s for a string, i for an int, f for a double, which may
 * be NAN for a cell without a value. */
void study_row(json_t *table, const char *cells, ...);
