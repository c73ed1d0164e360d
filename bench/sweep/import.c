#include <fnmatch.h>

#include "bench/formats/fio/measured_point.h"
#include "bench/sweep/sweep.h"
#include "emul/text/csv.h"
#include "emul/text/files.h"
#include "models/measurements.h"

struct import {
    FILE *stream;
    size_t runs, buffered, guessed, blended;
    json_t *notes;
};

/* fio lets unlike jobs share a name, and the VMs of a run cannot. The caller frees it. */
static char *vm_name_of(const struct fio_point *point)
{
    const char *name = point->job[0] ? point->job : "fio";

    for (const struct fio_point *other = point - point->place; other < point; other++) {
        if (same_text(other->job, point->job))
            return xasprintf("%s #%u", name, point->place + 1);
    }
    return xstrdup(name);
}

static void write_point(struct import *import, const struct fio_point *point)
{
    import->runs += point->place == 0;

    AUTO_FREE char *run = xasprintf("%zu", import->runs);
    AUTO_FREE char *vm = vm_name_of(point);
    struct measurement row = { .run = run,
                               .demand = { .vm = vm,
                                           .clients = point->clients,
                                           .size_bytes = (double)point->size_bytes,
                                           .read_share = point->read_share,
                                           .random_share = point->random_share,
                                           .span_bytes = (double)point->span_bytes },
                               .iops = point->iops,
                               .latency_ms = point->latency_ms,
                               .stddev_ms = point->deviation_ms,
                               .is_unreliable = point->blended };

    measurement_write(import->stream, &row);
    putc(',', import->stream);
    csv_write_cell(import->stream, point->path);
    putc('\n', import->stream);
    import->buffered += point->buffered;
    import->guessed += point->guessed;
    import->blended += point->blended;
}

static bool import_file(struct import *import, const char *path, struct error *error)
{
    struct fio_points points = { 0 };
    bool loaded = fio_points_load(&points, path, error);

    for (size_t i = 0; loaded && i < points.count; i++)
        write_point(import, &points.items[i]);
    free(points.items);
    return loaded;
}

static bool is_report(const char *name)
{
    return fnmatch("*.json", name, FNM_CASEFOLD | FNM_PERIOD) == 0 ||
           fnmatch("*.json.gz", name, FNM_CASEFOLD | FNM_PERIOD) == 0;
}

/* A bad report is left out with a warning, so that the folder's others are still imported. */
static bool import_folder(struct import *import, const char *folder, struct error *error)
{
    struct path_list reports;
    size_t runs_before = import->runs;
    struct error fault = { 0 };

    if (!list_folder(&reports, folder, is_report, error))
        return false;
    for (size_t i = 0; i < reports.count; i++) {
        if (!import_file(import, reports.paths[i], &fault))
            result_warn(import->notes, "left out %s", fault.message);
    }
    path_list_destroy(&reports);
    if (reports.count == 0)
        return bad_input(error, "%s has no *.json; name the folder of fio's --output-format=json",
                         folder);
    return import->runs > runs_before || bad_input(error, "%s", fault.message);
}

json_t *sweep_import(const char *const *sources, const char *table_path, struct error *error)
{
    AUTO_JSON json_t *notes = json_object();
    struct output output;

    if (!output_open(&output, table_path, error))
        return NULL;

    struct import import = { .stream = output.stream, .notes = notes };

    measurement_write_header(output.stream);
    fputs(",source\n", output.stream);
    for (; *sources; sources++) {
        if (!(is_folder(*sources) ? import_folder : import_file)(&import, *sources, error)) {
            output_discard(&output);
            return NULL;
        }
    }

    AUTO_JSON json_t *summary = sweep_summary(table_path, import.runs, 0);

    json_object_update(summary, notes);
    if (import.buffered)
        result_warn(summary, "%zu rows lack direct=1, so they measured the page cache too",
                    import.buffered);
    if (import.guessed)
        result_warn(summary, "%zu reports name no options; check their random_pct and clients",
                    import.guessed);
    if (import.blended)
        result_warn(summary,
                    "%zu rows have requests that their job's options do not send; if "
                    "group_reporting summed unlike jobs, run fio without it",
                    import.blended);
    return output_commit(&output, error) ? json_incref(summary) : NULL;
}
