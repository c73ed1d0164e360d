/* result_of_traces: plays the traces together through the counters that a stack keeps. */
#include <dirent.h>

#include "bench/formats/trace/fields.h"
#include "emul/text/csv.h"
#include "emul/stack/curves.h"
#include "emul/text/files.h"
#include "emul/core/pool.h"
#include "emul/scenario/scenario.h"
#include "tools/report/input.h"

enum { TIME, OP, BYTES, LATENCY, FIRST_PLACE };

static const struct csv_column columns[] = {
    { "time_ns" },
    { "op" },
    { "bytes" },
    { "latency_ns" },
    { "vmm_ns", .optional = true },
    { "link_ns", .optional = true },
    { "cache_ns", .optional = true },
    { "drives_ns", .optional = true },
    { 0 },
};

struct traced_request {
    struct event event;
    struct traced_vm *vm;
    enum io_op op;
    uint64_t bytes, latency_ns;
};

struct traced_vm {
    struct playback *playback;
    char *name;
    struct csv *csv;
    struct tally tally;
    struct gauge outstanding;
    double spent_ns[PLACE_COUNT];
};

/* Each VM has the arrival of its next row on the timeline. */
struct playback {
    struct events events;
    struct curves curves;
    struct pool requests;
    struct traced_vm *vms;
    unsigned count;
    struct error *error;
};

static bool read_amount(struct csv *csv, unsigned column, uint64_t *amount, struct error *error)
{
    uint64_t limit = column == BYTES ? TiB : TRACE_OFFSET_LIMIT / 2;

    return csv_whole(csv, column, amount, error) &&
           (*amount < limit || csv_error(csv, error, "%s is out of range; mend or remove the row",
                                         columns[column].name));
}

static bool read_row(struct traced_vm *vm, struct traced_request *request, uint64_t *time_ns,
                     struct error *error)
{
    if (!field_op(csv_cell(vm->csv, OP), &request->op, error)) {
        text_locate(csv_text(vm->csv), error);
        return false;
    }
    if (!read_amount(vm->csv, TIME, time_ns, error) ||
        !read_amount(vm->csv, BYTES, &request->bytes, error) ||
        !read_amount(vm->csv, LATENCY, &request->latency_ns, error))
        return false;
    if ((int64_t)*time_ns < vm->playback->events.now_ns)
        return csv_error(vm->csv, error, "the time goes back; sort the rows by time_ns");
    for (unsigned place = 0; moves_data(request->op) && place < PLACE_COUNT; place++) {
        uint64_t spent_ns = 0;

        if (csv_has(vm->csv, FIRST_PLACE + place) &&
            !read_amount(vm->csv, FIRST_PLACE + place, &spent_ns, error))
            return false;
        vm->spent_ns[place] += (double)spent_ns;
    }
    return true;
}

static void note_change(struct traced_vm *vm, int change)
{
    curves_pass(&vm->playback->curves, vm->playback->events.now_ns);
    gauge_add(&vm->outstanding, vm->playback->events.now_ns, change);
}

static void end(struct event *event)
{
    struct traced_request *request = container_of(event, struct traced_request, event);
    struct traced_vm *vm = request->vm;

    note_change(vm, -1);
    tally_add(&vm->tally, request->op == IO_WRITE, request->bytes, (int64_t)request->latency_ns);
    pool_give(&vm->playback->requests, request);
}

static void arrive(struct event *event);

static void schedule_next(struct traced_vm *vm)
{
    struct playback *playback = vm->playback;
    struct traced_request row = { .vm = vm };
    uint64_t time_ns;

    while (csv_next(vm->csv, playback->error) && read_row(vm, &row, &time_ns, playback->error)) {
        if (moves_data(row.op)) {
            struct traced_request *request = pool_take(&playback->requests);

            *request = row;
            events_at(&playback->events, &request->event, (int64_t)time_ns, arrive);
            return;
        }
    }
}

static void arrive(struct event *event)
{
    struct traced_request *request = container_of(event, struct traced_request, event);

    note_change(request->vm, 1);
    events_after(&request->vm->playback->events, event, (int64_t)request->latency_ns, end);
    schedule_next(request->vm);
}

static bool add_vm(struct playback *playback, const char *path, struct error *error)
{
    struct traced_vm *vm = &playback->vms[playback->count++];
    const char *file = basename(path);
    const char *extension = strstr(file, ".csv");

    vm->playback = playback;
    vm->name =
        xasprintf("%.*s", (int)(extension ? (size_t)(extension - file) : strlen(file)), file);

    AUTO_JSON json_t *name = json_string(vm->name);

    if (!name)
        return bad_input(error, "%s: the name is not UTF-8; rename the file", path);
    for (const struct traced_vm *other = playback->vms; other < vm; other++) {
        if (same_text(other->name, vm->name))
            return bad_input(error, "%s is a second trace of %s; move one away", path, vm->name);
    }
    if (!(vm->csv = csv_open(path, columns, error)))
        return false;
    curves_watch(&playback->curves, vm->name, &vm->tally, &vm->outstanding);
    schedule_next(vm);
    return error->kind == ERROR_NONE;
}

static int is_trace(const struct dirent *entry)
{
    const char *extension = strstr(entry->d_name, ".csv");

    return entry->d_name[0] != '.' && extension &&
           (same_text(extension, ".csv") || same_text(extension, ".csv.gz"));
}

static bool add_folder(struct playback *playback, const char *folder, struct error *error)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_trace, versionsort);
    bool done = true;

    if (count < 0)
        return bad_input(error, "cannot read %s: %m", folder);
    if (count == 0 || count > VM_LIMIT)
        done = bad_input(error,
                         "%s holds %d files VM.csv; give a folder that --trace-out filled, "
                         "or of a sweep the folder of one run",
                         folder, count);
    for (int i = 0; i < count; i++) {
        AUTO_FREE char *path = xasprintf("%s/%s", folder, entries[i]->d_name);

        done = done && add_vm(playback, path, error);
        free(entries[i]);
    }
    free(entries);
    return done;
}

static json_t *report_vm(const struct traced_vm *vm, int64_t start_ns, int64_t end_ns)
{
    json_t *report = json_pack("{so}", "outstanding", gauge_json(&vm->outstanding, end_ns));
    double scale = 1 / (double)MAX(tally_ops(&vm->tally), 1) / NS_PER_MS;

    tally_report(&vm->tally, end_ns - start_ns, report);
    if (csv_has(vm->csv, FIRST_PLACE))
        json_object_set_new(report, "time_ms",
                            json_pack("{sf sf sf sf}", "vmm", vm->spent_ns[PLACE_VMM] * scale,
                                      "link", vm->spent_ns[PLACE_LINK] * scale, "cache",
                                      vm->spent_ns[PLACE_CACHE] * scale, "drives",
                                      vm->spent_ns[PLACE_DRIVES] * scale));
    return report;
}

static json_t *play(struct playback *playback, const char *path, struct error *error)
{
    int64_t start_ns = events_next_ns(&playback->events);

    if (start_ns == NEVER_NS) {
        error_set(error, ERROR_BAD_INPUT, "%s holds no read or write; record a longer run", path);
        return NULL;
    }
    curves_reset(&playback->curves, start_ns);
    for (unsigned i = 0; i < playback->count; i++)
        gauge_reset(&playback->vms[i].outstanding, start_ns);
    while (error->kind == ERROR_NONE && events_step(&playback->events, NEVER_NS - 1))
        continue;
    if (error->kind != ERROR_NONE)
        return NULL;

    int64_t end_ns = playback->events.now_ns;
    json_t *result =
        json_pack("{sf s{}}", "duration_s", (double)(end_ns - start_ns) / NS_PER_S, "vms");

    for (const struct traced_vm *vm = playback->vms; vm < playback->vms + playback->count; vm++)
        json_object_set_new(json_at(result, "vms"), vm->name, report_vm(vm, start_ns, end_ns));
    curves_report(&playback->curves, 0, end_ns, result);
    return result;
}

json_t *result_of_traces(const char *path, struct error *error)
{
    AUTO_FREE struct traced_vm *vms = xcalloc(VM_LIMIT, sizeof(*vms));
    struct playback playback = { .requests = POOL_OF(struct traced_request),
                                 .vms = vms,
                                 .error = error };
    bool opened =
        is_folder(path) ? add_folder(&playback, path, error) : add_vm(&playback, path, error);
    json_t *result = opened ? play(&playback, path, error) : NULL;

    for (struct traced_vm *vm = vms; vm < vms + playback.count; vm++) {
        csv_close(vm->csv);
        tally_clear(&vm->tally);
        free(vm->name);
    }
    curves_destroy(&playback.curves);
    events_destroy(&playback.events);
    pool_destroy(&playback.requests);
    return result;
}
