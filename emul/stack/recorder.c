#include "emul/stack/recorder.h"

#include "emul/core/vector.h"
#include "emul/text/files.h"

static_assert((int)PLACE_COUNT == TRACE_PART_COUNT, "a trace has a column for each place");

struct pending_row {
    enum { ROW_OPEN, ROW_KEPT, ROW_DROPPED } state;
    struct trace_row fields;
};

/* Requests end out of order, so rows wait in a ring until all before them have ended.
 * Invariants: first <= end <= first + capacity; row `first`, if there is one, is open. */
struct vm_trace {
    struct output output;
    struct pending_row *ring;
    uint64_t first, end, capacity;
};

struct recorder {
    struct observer observer;
    struct trace_listener *listener; /* may be NULL */
    int64_t start_ns;
    bool on;
    unsigned count;
    struct vm_trace traces[];
};

static struct pending_row *row_at(const struct vm_trace *trace, uint64_t number)
{
    return &trace->ring[number & (trace->capacity - 1)];
}

static void grow(struct vm_trace *trace)
{
    struct vm_trace old = *trace;

    trace->capacity = MAX(16, 2 * old.capacity);
    trace->ring = xcalloc(trace->capacity, sizeof(*trace->ring));
    for (uint64_t number = old.first; number < old.end; number++)
        *row_at(trace, number) = *row_at(&old, number);
    free(old.ring);
}

static void write_first_row(const struct recorder *recorder, struct vm_trace *trace)
{
    const struct pending_row *row = row_at(trace, trace->first++);

    if (row->state == ROW_KEPT && trace->output.stream)
        trace_csv_write(trace->output.stream, &row->fields, true);
    if (row->state == ROW_KEPT && recorder->listener)
        recorder->listener->on_row(recorder->listener, (unsigned)(trace - recorder->traces),
                                   &row->fields);
}

static void arrived(struct observer *observer, struct request *request)
{
    struct recorder *recorder = container_of(observer, struct recorder, observer);
    struct vm_trace *trace = &recorder->traces[request->vm];

    if (trace->end - trace->first == trace->capacity)
        grow(trace);
    request->trace_row = trace->end++;
    *row_at(trace, request->trace_row) =
        (struct pending_row){ ROW_OPEN,
                              { request->arrival_ns - recorder->start_ns, 0, request->op,
                                request->offset, request->bytes } };
}

static void ended(struct observer *observer, const struct request *request, int64_t latency_ns)
{
    struct recorder *recorder = container_of(observer, struct recorder, observer);
    struct vm_trace *trace = &recorder->traces[request->vm];
    struct pending_row *row = row_at(trace, request->trace_row);

    row->state = recorder->on && !request->error ? ROW_KEPT : ROW_DROPPED;
    row->fields.latency_ns = latency_ns;
    memcpy(row->fields.parts_ns, request->spent_ns, sizeof(row->fields.parts_ns));
    while (trace->first < trace->end && row_at(trace, trace->first)->state != ROW_OPEN)
        write_first_row(recorder, trace);
}

static bool check_not_replayed(const struct scenario *scenario, const char *path,
                               struct error *error)
{
    for_each (vm, scenario->vms.items, scenario->vms.count) {
        if (vm->workload.path && is_same_file(path, vm->workload.path))
            return bad_input(error, "%s is what %s replays; choose another --trace-out", path,
                             vm->name);
    }
    return true;
}

struct recorder *recorder_open(const struct scenario *scenario, const char *folder,
                               struct error *error)
{
    if (folder && !make_folders(folder, error))
        return NULL;

    struct recorder *recorder =
        xcalloc(1, sizeof(*recorder) + scenario->vms.count * sizeof(struct vm_trace));

    recorder->observer = (struct observer){ arrived, ended };
    recorder->count = scenario->vms.count;
    for (unsigned i = 0; folder && i < recorder->count; i++) {
        AUTO_FREE char *path = xasprintf("%s/%s.csv", folder, scenario->vms.items[i].name);
        struct output *output = &recorder->traces[i].output;

        if (!check_not_replayed(scenario, path, error) || !output_open(output, path, error)) {
            recorder_discard(recorder);
            return NULL;
        }
        trace_csv_write_header(output->stream, true);
    }
    return recorder;
}

void recorder_listen(struct recorder *recorder, struct trace_listener *listener)
{
    recorder->listener = listener;
}

void recorder_attach(struct recorder *recorder, struct stack *stack)
{
    assert(stack->in_flight == 0);
    recorder->start_ns = stack->events.now_ns;
    stack->observer = &recorder->observer;
}

void recorder_switch(struct recorder *recorder, bool on)
{
    if (recorder)
        recorder->on = on;
}

bool recorder_close(struct recorder *recorder, struct error *error)
{
    bool whole = true;

    for (unsigned i = 0; recorder && i < recorder->count; i++) {
        struct vm_trace *trace = &recorder->traces[i];

        while (trace->first < trace->end)
            write_first_row(recorder, trace);
        whole &= !trace->output.stream || output_commit(&trace->output, error);
    }
    recorder_discard(recorder);
    return whole;
}

void recorder_discard(struct recorder *recorder)
{
    for (unsigned i = 0; recorder && i < recorder->count; i++) {
        output_discard(&recorder->traces[i].output);
        free(recorder->traces[i].ring);
    }
    free(recorder);
}
