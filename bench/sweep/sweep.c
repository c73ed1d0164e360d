#include "bench/sweep/sweep.h"

#include <ctype.h>

#include "bench/sweep/journal.h"
#include "bench/sweep/measure.h"
#include "emul/core/rng.h"
#include "emul/text/csv.h"
#include "emul/text/files.h"

enum { WARNING_LIMIT = 10 }; /* kinds */

struct sweep {
    const struct design *design;
    const struct sweep_options *options;
    char *trace_folder; /* absolute, or NULL */
    char *table_folder; /* likewise */
    struct journal journal;
    size_t *pending; /* points */
};

/* The columns that every table has already say these. */
static bool needs_column(const struct axis *axis)
{
    static const char *const covered[] = { "clients", "size",  "read", "random",
                                           "span",    "think", "rate" };

    for (size_t i = 0; i < ARRAY_SIZE(covered); i++) {
        if (same_text(axis->key, covered[i]))
            return false;
    }
    return !same_text(axis->key, "trace");
}

/* A trace below the table's folder is named from there, so that the two can move together. */
static const char *as_seen_from_table(const struct sweep *sweep, const char *trace)
{
    if (trace && is_within(trace, sweep->table_folder) && !same_text(sweep->table_folder, "/"))
        return trace + strlen(sweep->table_folder) + 1;
    return trace;
}

static char *rows_text(const struct sweep *sweep, size_t point, const struct measurements *rows)
{
    const struct design *design = sweep->design;
    char *text = NULL;
    size_t length;
    FILE *stream = open_memstream(&text, &length);

    for (size_t i = 0; i < rows->count; i++) {
        struct measurement row = rows->rows[i];

        row.trace = as_seen_from_table(sweep, row.trace);
        measurement_write(stream, &row);
        for (unsigned axis = 0; axis < design->axis_count; axis++) {
            AUTO_FREE char *value = design_value(design, point, axis);

            if (!needs_column(&design->axes[axis]))
                continue;
            putc(',', stream);
            csv_write_cell(stream, value);
        }
        putc('\n', stream);
    }
    fclose(stream);
    return text;
}

static bool measure_point(void *context, size_t index, struct error *error)
{
    struct sweep *sweep = context;
    size_t point = sweep->pending[index];
    AUTO_FREE char *name = xasprintf("%zu", point + 1);
    AUTO_FREE char *folder =
        sweep->trace_folder ? xasprintf("%s/%s", sweep->trace_folder, name) : NULL;
    AUTO_JSON json_t *run = json_pack("{sI}", "run", (json_int_t)point + 1);
    struct measure_options options = { sweep->options->clock, name, folder };
    struct measurements rows = { 0 };
    bool done =
        measure_scenario(design_document(sweep->design, point, error), &options, &rows, run, error);
    AUTO_FREE char *text = rows_text(sweep, point, &rows);

    json_object_set_new(run, "rows", json_string(text));
    measurements_destroy(&rows);
    if (!done)
        error_prefix(error, "run %s: ", name);
    return done && journal_add(&sweep->journal, run, error);
}

/* Warnings of one kind differ only in their figures. The caller frees it. */
static char *kind_of(const char *warning)
{
    char *kind = xstrdup(warning);
    char *end = kind;

    for (const char *next = warning; *next; next++) {
        if (!isdigit((unsigned char)*next) && !strchr(".,", *next))
            *end++ = *next;
    }
    *end = '\0';
    return kind;
}

/* By kind, the list of the runs' warnings. */
static json_t *sort_warnings(const struct journal *journal)
{
    json_t *kinds = json_object();

    for (size_t point = 0; point < journal->run_count; point++) {
        json_for_each (warning, json_at(journal->runs[point], "warnings")) {
            if (!json_is_string(warning))
                continue;

            AUTO_FREE char *kind = kind_of(json_string_value(warning));

            json_append_under(kinds, kind, warning);
        }
    }
    return kinds;
}

/* One of each kind, so that a warning of every run does not crowd out a rare one. */
static void pass_warnings_on(const struct journal *journal, json_t *summary)
{
    AUTO_JSON json_t *kinds = sort_warnings(journal);
    size_t unshown = 0;

    json_for_each_member (kind, alike, kinds) {
        const char *first = json_string_value(json_array_get(alike, 0));

        if (json_array_size(json_at(summary, "warnings")) >= WARNING_LIMIT)
            unshown += json_array_size(alike);
        else if (json_array_size(alike) > 1)
            result_warn(summary, "%s (and %zu more like it)", first, json_array_size(alike) - 1);
        else
            result_warn(summary, "%s", first);
    }
    if (unshown)
        result_warn(summary, "the runs gave %zu other warnings", unshown);
}

static bool write_table(const struct sweep *sweep, json_t *summary, struct error *error)
{
    const struct design *design = sweep->design;
    struct output output;

    if (!output_open(&output, sweep->options->table_path, error))
        return false;
    measurement_write_header(output.stream);
    for (unsigned axis = 0; axis < design->axis_count; axis++) {
        if (!needs_column(&design->axes[axis]))
            continue;
        putc(',', output.stream);
        csv_write_cell(output.stream, design->axes[axis].key);
    }
    putc('\n', output.stream);
    for (size_t point = 0; point < sweep->journal.run_count; point++) {
        const json_t *run = sweep->journal.runs[point];

        if (run)
            fputs(json_text_at(run, "rows"), output.stream);
    }
    pass_warnings_on(&sweep->journal, summary);
    return output_commit(&output, error);
}

static json_t *finish_runs(struct sweep *sweep, struct error *error)
{
    const struct sweep_options *options = sweep->options;
    size_t count = sweep->journal.run_count;
    AUTO_FREE size_t *pending = xcalloc(count, sizeof(*pending));
    size_t runs = 0;
    size_t left = 0;

    for (size_t point = options->shard - 1; point < count; point += options->shard_count, runs++) {
        if (!sweep->journal.runs[point])
            pending[left++] = point;
    }
    sweep->pending = pending;

    AUTO_JSON json_t *summary = sweep_summary(options->table_path, runs, runs - left);

    if (run_each(options->clock, left, measure_point, sweep, options->progress, error) &&
        write_table(sweep, summary, error))
        return json_incref(summary);
    return NULL;
}

/* Finds a bad path now, and not after hours. */
static bool prepare_paths(struct sweep *sweep, struct error *error)
{
    const struct sweep_options *options = sweep->options;
    AUTO_FREE char *table_folder = path_beside(options->table_path, ".");

    if (is_folder(options->table_path))
        return bad_input(error, "%s is a folder; name the table's file", options->table_path);
    if (!options->trace_folder)
        return true;
    if (!make_folders(options->trace_folder, error))
        return false;
    sweep->table_folder = resolve_path(table_folder);
    sweep->trace_folder = resolve_path(options->trace_folder);
    return true;
}

json_t *sweep_measure(const struct design *design, const struct sweep_options *options,
                      struct error *error)
{
    struct sweep sweep = { .design = design, .options = options, .journal.file = -1 };
    AUTO_FREE char *mode =
        xasprintf("%d %u/%u %s", options->clock, options->shard, options->shard_count,
                  options->trace_folder ? options->trace_folder : "");
    uint64_t fingerprint;
    json_t *summary = NULL;

    if (design_fingerprint(design, &fingerprint, error) && prepare_paths(&sweep, error) &&
        journal_open(&sweep.journal, options->table_path, seed_for(fingerprint, mode, 0),
                     design_point_count(design), error))
        summary = finish_runs(&sweep, error);
    journal_close(&sweep.journal, summary != NULL);
    free(sweep.trace_folder);
    free(sweep.table_folder);
    return summary;
}
