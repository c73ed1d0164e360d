#include "bench/load/replay.h"

#include <math.h>

#include "bench/formats/trace/format.h"
#include "emul/core/pool.h"
#include "emul/core/units.h"
#include "emul/text/files.h"
#include "emul/text/result.h"

/* When the next request is sent. */
enum pacing {
    PACE_OPEN,    /* at its time */
    PACE_ANSWERS, /* as long after an answer as in the trace */
    PACE_CLIENTS, /* as soon as fewer than `limit` are out */
};

struct sent {
    struct request request;
    struct replay *replay;
};

/* Under PACE_ANSWERS, a request that followed the k-th answer of the trace follows the k-th answer
 * of the replay, whichever request that belongs to: a trace does not say who waited for what.
 *
 * Invariants: out <= limit; while has_next, either `timer` is pending or an answer is awaited.
 */
struct replay {
    struct load load;
    const struct vm_config *vm;
    struct trace *trace;
    enum pacing pacing;
    unsigned limit, out;
    bool has_next, overrun;
    struct trace_record next;
    struct event timer;
    struct pool pool;

    /* The next request is due its distance in the trace from anchor_traced_ns after anchor_ns. */
    int64_t anchor_ns, anchor_traced_ns;
    struct heap traced_answers; /* the times of those that the next request did not follow */
    struct heap answers;        /* the times of the replay's that none has followed yet */
    unsigned awaited;           /* how many more the next request follows */
};

/* What a first reading of the trace finds. */
struct trace_totals {
    uint64_t requests, answered;
    int64_t last_ns;
    bool closed;
};

struct trace *open_vm_trace(const struct vm_config *vm, struct error *error)
{
    const struct workload_config *workload = &vm->workload;
    struct trace_options options = { workload->replay.device, workload->replay.format };

    if (!is_pipe(workload->path))
        return trace_open(workload->path, &options, error);
    (void)node_error(node_near(workload->node, "trace"), error,
                     "a %s reads its trace twice, which a pipe forbids; give a file",
                     is_stream(&vm->job) ? "stream" : "replay");
    return NULL;
}

/* Moves the record onto the VM's disk, in whole sectors as a disk demands. */
static bool place_on_disk(const struct vm_config *vm, const struct trace *trace,
                          struct trace_record *record, struct error *error)
{
    uint64_t start = round_down(record->offset, SECTOR_BYTES);
    uint64_t bytes = round_up(record->offset + record->bytes, SECTOR_BYTES) - start;

    if (start + bytes > vm->size_bytes && !vm->workload.replay.wrap)
        return trace_error(trace, record, error,
                           "the request ends at %s, past the end of %s's disk of %s; raise its "
                           "size, or add wrap: true to its workload to fold offsets onto the disk",
                           SIZE_TEXT(start + bytes), vm->name, SIZE_TEXT(vm->size_bytes));
    if (moves_data(record->op) && bytes > MIN(vm->size_bytes, REQUEST_LIMIT_BYTES))
        return trace_error(trace, record, error,
                           "%s is more than one request to %s can move, which is %s; split it",
                           SIZE_TEXT(bytes), vm->name,
                           SIZE_TEXT(MIN(vm->size_bytes, REQUEST_LIMIT_BYTES)));
    record->bytes = MIN(bytes, vm->size_bytes);
    record->offset = MIN(start % vm->size_bytes, vm->size_bytes - record->bytes);
    return true;
}

static bool check_pacing(const struct vm_config *vm, const struct trace_totals *totals,
                         struct error *error)
{
    const struct replay_config *config = &vm->workload.replay;

    if (config->loop == REPLAY_OPEN && config->clients > 0)
        return node_error(node_near(vm->workload.node, "clients"), error,
                          "clients wait for answers; remove clients or loop: open");
    if (config->loop == REPLAY_OPEN && totals->last_ns == 0 && totals->requests > 1)
        return node_error(node_near(vm->workload.node, "loop"), error,
                          "the trace has no times to keep; remove loop: open");
    if ((double)totals->last_ns / config->speed > (double)TRACE_TIME_LIMIT_NS)
        return node_error(node_near(vm->workload.node, "speed"), error,
                          "the replay would take decades; raise the speed");
    return true;
}

static bool scan_trace(const struct vm_config *vm, struct trace_totals *totals, json_t *notes,
                       struct error *error)
{
    struct trace *trace = open_vm_trace(vm, error);
    struct trace_record record;

    if (!trace)
        return false;
    *totals = (struct trace_totals){ .closed = trace_info(trace)->format->closed };
    while (trace_next(trace, &record, error) && place_on_disk(vm, trace, &record, error)) {
        totals->requests++;
        totals->answered += record.latency_ns != LATENCY_UNKNOWN;
        totals->last_ns = record.time_ns;
    }
    trace_warn(trace, notes);
    trace_close(trace);
    return error->kind == ERROR_NONE && check_pacing(vm, totals, error);
}

/* Notes the answers that the trace had before its next request, and reads that. */
static void fetch(struct replay *replay)
{
    struct error error;

    replay->has_next = trace_next(replay->trace, &replay->next, &error) &&
                       place_on_disk(replay->vm, replay->trace, &replay->next, &error);
    if (error.kind != ERROR_NONE)
        replay->load.generators->error = error;
    for (const struct heap_entry *answer; replay->has_next &&
                                          (answer = heap_top(&replay->traced_answers)) &&
                                          answer->key <= replay->next.time_ns;) {
        replay->anchor_traced_ns = MAX(replay->anchor_traced_ns, answer->key);
        replay->awaited++;
        heap_pop(&replay->traced_answers);
    }
}

/* NEVER_NS while the next request waits for an answer. */
static int64_t due_ns(struct replay *replay)
{
    for (; replay->awaited > 0 && replay->answers.count > 0; replay->awaited--) {
        replay->anchor_ns = MAX(replay->anchor_ns, heap_top(&replay->answers)->key);
        heap_pop(&replay->answers);
    }
    if (replay->awaited > 0 || replay->out == replay->limit)
        return NEVER_NS;
    if (replay->pacing == PACE_CLIENTS)
        return 0;
    return replay->anchor_ns + llround((double)(replay->next.time_ns - replay->anchor_traced_ns) /
                                       replay->vm->workload.replay.speed);
}

static void answered(struct request *request);

static void send(struct replay *replay)
{
    const struct trace_record *record = &replay->next;
    struct port *port = replay->load.generators->port;
    struct sent *sent = pool_take(&replay->pool);

    *sent = (struct sent){ { .vm = replay->load.vm,
                             .op = record->op,
                             .offset = record->offset,
                             .bytes = record->bytes,
                             .ended = answered },
                           replay };
    if (replay->pacing == PACE_ANSWERS) {
        heap_push(&replay->traced_answers, record->time_ns + MAX(record->latency_ns, 0), NULL);
        replay->anchor_ns = port->events->now_ns;
        replay->anchor_traced_ns = record->time_ns;
    }
    replay->out++;
    port->submit(port, &sent->request);
}

static void note_overrun(struct replay *replay)
{
    if (replay->pacing != PACE_OPEN || replay->out < replay->limit || replay->overrun)
        return;
    replay->overrun = true;
    result_warn(replay->load.generators->notes,
                "%s had %d requests out, the limit, and sent the next ones late: its trace asks "
                "for more than the datastore serves; lower its speed, or set loop: closed",
                replay->vm->name, CLIENT_LIMIT);
}

static void woke(struct event *event);

/* Sends all that is due. */
static void advance(struct replay *replay)
{
    struct events *events = replay->load.generators->port->events;

    while (replay->has_next) {
        int64_t at_ns = due_ns(replay);

        if (at_ns > events->now_ns) {
            if (at_ns != NEVER_NS)
                events_at(events, &replay->timer, at_ns, woke);
            note_overrun(replay);
            return;
        }
        send(replay);
        fetch(replay);
    }
    if (replay->out == 0)
        load_finish(&replay->load);
}

static void woke(struct event *event)
{
    advance(container_of(event, struct replay, timer));
}

static void answered(struct request *request)
{
    struct sent *sent = container_of(request, struct sent, request);
    struct replay *replay = sent->replay;

    pool_give(&replay->pool, sent);
    replay->out--;
    if (replay->pacing == PACE_ANSWERS)
        heap_push(&replay->answers, replay->load.generators->port->events->now_ns, NULL);
    if (!event_is_pending(&replay->timer))
        advance(replay);
}

static void replay_stop(struct load *load)
{
    struct replay *replay = container_of(load, struct replay, load);

    replay->has_next = false;
    event_cancel(&replay->timer);
}

static void replay_destroy(struct load *load)
{
    struct replay *replay = container_of(load, struct replay, load);

    trace_close(replay->trace);
    heap_destroy(&replay->traced_answers);
    heap_destroy(&replay->answers);
    pool_destroy(&replay->pool);
    free(replay);
}

static enum pacing pacing_for(const struct replay_config *config, const struct trace_totals *totals)
{
    if (config->clients > 0)
        return PACE_CLIENTS;
    if (config->loop != REPLAY_AUTO)
        return config->loop == REPLAY_OPEN ? PACE_OPEN : PACE_ANSWERS;
    return totals->closed || (totals->last_ns == 0 && totals->answered == 0) ? PACE_ANSWERS
                                                                             : PACE_OPEN;
}

bool replay_start(struct load_generators *generators, unsigned vm, struct error *error)
{
    static const struct load_ops ops = { replay_stop, replay_destroy };
    const struct vm_config *config = &generators->scenario->vms.items[vm];
    struct trace_totals totals;
    struct trace *trace;

    if (!scan_trace(config, &totals, generators->notes, error) ||
        !(trace = open_vm_trace(config, error)))
        return false;

    struct replay *replay = xcalloc(1, sizeof(*replay));

    load_join(&replay->load, &ops, generators, vm, false);
    replay->vm = config;
    replay->trace = trace;
    replay->pacing = pacing_for(&config->workload.replay, &totals);
    replay->limit = replay->pacing == PACE_CLIENTS ? config->workload.replay.clients : CLIENT_LIMIT;
    replay->pool = POOL_OF(struct sent);
    replay->anchor_ns = generators->port->events->now_ns;
    fetch(replay);
    events_after(generators->port->events, &replay->timer, 0, woke);
    return true;
}
