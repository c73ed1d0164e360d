/* The runs that a sweep has finished, kept beside its table as TABLE.partial until the table is
 * whole. It is a line of JSON that says which sweep it is, and then one for each run:
 *
 *   { "run", "rows": the run's lines of the table, "warnings": [...] }
 *
 * A line that an interruption cut short is dropped.
 */
#pragma once

#include "emul/core/error.h"
#include "emul/text/result.h"

struct journal {
    char *path; /* NULL where the table goes to a pipe or a device */
    int file;   /* locked while it is open */
    size_t run_count;
    json_t **runs; /* by run - 1; NULL until it has finished */
};

/* Takes up what an earlier sweep with this fingerprint left, and refuses what another left. The
 * caller closes the journal in any case. */
bool journal_open(struct journal *journal, const char *table_path, uint64_t fingerprint,
                  size_t run_count, struct error *error);

/* Threads may each add another run at once. */
bool journal_add(struct journal *journal, json_t *run, struct error *error);

/* The file goes if the table is whole, or if there is nothing in it to resume. */
void journal_close(struct journal *journal, bool table_is_whole);
