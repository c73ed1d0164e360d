/* result_of_traces: plays the traces together through the counters that a stack keeps. */

#include "emul/core/pool.h"
#include "emul/core/vector.h"
#include "emul/stack/stack.h"
#include "emul/text/files.h"
#include "emul/text/trace_csv.h"
#include "tools/report/input.h"
#include "tools/trace_input.h"

struct traced_request {
    struct event event;
    struct traced_vm *vm;
    struct trace_row row;
};

struct traced_vm {
    struct playback *playback;
    char *name;
    struct trace_csv trace;
    struct tally tally;
    struct gauge outstanding;
    struct vm_series series;
    double spent_ns[PLACE_COUNT];
};

/* Each VM has the arrival of its next row on the timeline. */
struct playback {
    struct events events;
    struct pool requests;
    struct traced_vm *vms;
    unsigned count;
    struct error *error;
};

static bool check_row(const struct traced_vm *vm, const struct trace_row *row, struct error *error)
{
    if (row->bytes >= TiB || (uint64_t)MAX(row->time_ns, row->latency_ns) >= TRACE_OFFSET_LIMIT / 2)
        return csv_error(vm->trace.csv, error,
                         "a size or a time is out of range; mend or remove the row");
    return row->time_ns >= vm->playback->events.now_ns ||
           csv_error(vm->trace.csv, error, "the time goes back; sort the rows by time_ns");
}

static void note_change(struct traced_vm *vm, int change)
{
    series_advance(&vm->series, vm->playback->events.now_ns);
    gauge_add(&vm->outstanding, vm->playback->events.now_ns, change);
}

static void end(struct event *event)
{
    struct traced_request *request = container_of(event, struct traced_request, event);
    struct traced_vm *vm = request->vm;

    note_change(vm, -1);
    tally_add(&vm->tally, request->row.op == IO_WRITE, request->row.bytes, request->row.latency_ns);
    for (enum place place = 0; place < PLACE_COUNT; place++)
        vm->spent_ns[place] += (double)request->row.parts_ns[place];
    pool_give(&vm->playback->requests, request);
}

static void arrive(struct event *event);

static void schedule_next(struct traced_vm *vm)
{
    struct playback *playback = vm->playback;
    struct trace_row row;

    while (trace_csv_next(&vm->trace, &row, playback->error) &&
           check_row(vm, &row, playback->error)) {
        if (moves_data(row.op)) {
            struct traced_request *request = pool_take(&playback->requests);

            *request = (struct traced_request){ .vm = vm, .row = row };
            events_at(&playback->events, &request->event, row.time_ns, arrive);
            return;
        }
    }
}

static void arrive(struct event *event)
{
    struct traced_request *request = container_of(event, struct traced_request, event);

    note_change(request->vm, 1);
    events_after(&request->vm->playback->events, event, request->row.latency_ns, end);
    schedule_next(request->vm);
}

static bool add_vm(struct playback *playback, const char *path, struct error *error)
{
    struct traced_vm *vm = &playback->vms[playback->count++];
    const char *file = basename(path);
    size_t length = traced_vm_name_length(file);

    vm->playback = playback;
    vm->name = xasprintf("%.*s", (int)(length ? length : strlen(file)), file);

    AUTO_JSON json_t *name = json_string(vm->name);

    if (!name)
        return bad_input(error, "%s: the name is not UTF-8; rename the file", path);
    for (const struct traced_vm *other = playback->vms; other < vm; other++) {
        if (same_text(other->name, vm->name))
            return bad_input(error, "%s is a second trace of %s; move one away", path, vm->name);
    }
    if (!trace_csv_open(&vm->trace, path, TRACE_TIME | TRACE_OP | TRACE_BYTES | TRACE_LATENCY,
                        TRACE_PARTS, error))
        return false;
    series_init(&vm->series, vm->name, &vm->tally, &vm->outstanding);
    schedule_next(vm);
    return error->kind == ERROR_NONE;
}

static bool add_folder(struct playback *playback, const char *folder, struct error *error)
{
    struct path_list traces;
    bool done = list_folder(&traces, folder, is_traced_vm, error);

    if (done && (traces.count == 0 || traces.count > VM_LIMIT))
        done = bad_input(error,
                         "%s holds %zu files VM.csv; give a folder that --trace-out filled, or of "
                         "a sweep the folder of one run",
                         folder, traces.count);
    for (size_t i = 0; done && i < traces.count; i++)
        done = add_vm(playback, traces.paths[i], error);
    path_list_destroy(&traces);
    return done;
}

static json_t *report_vm(const struct traced_vm *vm, int64_t start_ns, int64_t end_ns)
{
    json_t *report = json_pack("{so}", "outstanding", gauge_json(&vm->outstanding, end_ns));

    tally_report(&vm->tally, end_ns - start_ns, report);
    if (vm->trace.present & TRACE_PARTS)
        json_object_set_new(report, "time_ms", places_json(vm->spent_ns, &vm->tally));
    return report;
}

static json_t *play(struct playback *playback, const char *path, struct error *error)
{
    int64_t start_ns = events_next_ns(&playback->events);

    if (start_ns == NEVER_NS)
        return null_bad_input(error, "%s holds no read or write; record a longer run", path);

    AUTO_FREE const struct vm_series **series =
        xcalloc(playback->count, sizeof(struct vm_series *));

    for (unsigned i = 0; i < playback->count; i++) {
        gauge_reset(&playback->vms[i].outstanding, start_ns);
        series_reset(&playback->vms[i].series, start_ns);
        series[i] = &playback->vms[i].series;
    }
    while (error->kind == ERROR_NONE && events_step(&playback->events, NEVER_NS - 1))
        continue;
    if (error->kind != ERROR_NONE)
        return NULL;

    int64_t end_ns = playback->events.now_ns;
    json_t *result =
        json_pack("{sf s{}}", "duration_s", (double)(end_ns - start_ns) / NS_PER_S, "vms");

    for_each (vm, playback->vms, playback->count)
        json_object_set_new(json_at(result, "vms"), vm->name, report_vm(vm, start_ns, end_ns));
    json_object_set_new(result, "curves", series_curves_json(series, playback->count, 0, end_ns));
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

    for_each (vm, vms, playback.count) {
        csv_close(vm->trace.csv);
        tally_clear(&vm->tally);
        series_destroy(&vm->series);
        free(vm->name);
    }
    events_destroy(&playback.events);
    pool_destroy(&playback.requests);
    return result;
}
