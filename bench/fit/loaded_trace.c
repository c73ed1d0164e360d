#include "bench/fit/loaded_trace.h"

#include "bench/load/warm.h"

struct trace_replay {
    const struct loaded_trace *loaded;
    struct stack *stack;
    struct event timer;
    struct replayed_request {
        struct request request;
        struct trace_replay *replay;
    } * requests;
    size_t count, sent, answered;
    int64_t last_sent_ns;
    int64_t *answers_ns; /* in their order, from 1 */
    double *latencies_ns;
};

static void find_dependencies(struct loaded_trace *loaded)
{
    struct heap answers = { 0 };
    size_t answered = 0;

    loaded->dependencies = xcalloc(loaded->count, sizeof(*loaded->dependencies));
    for (size_t i = 0; i < loaded->count; i++) {
        const struct trace_record *record = &loaded->records[i];
        int64_t since_ns = i > 0 ? record[-1].time_ns : record->time_ns;

        for (; answers.count > 0 && heap_top(&answers)->key <= record->time_ns; answered++) {
            since_ns = MAX(since_ns, heap_top(&answers)->key);
            heap_pop(&answers);
        }
        loaded->dependencies[i] = (struct dependency){ answered, record->time_ns - since_ns };
        heap_push(&answers, record->time_ns + record->latency_ns, NULL);
        loaded->most_out = MAX(loaded->most_out, answers.count);
    }
    heap_destroy(&answers);
}

bool loaded_trace_read(struct loaded_trace *loaded, struct trace *trace, size_t limit,
                       uint64_t disk_bytes, struct error *error)
{
    struct trace_record record;

    *loaded = (struct loaded_trace){ .records = xcalloc(limit, sizeof(*loaded->records)) };
    while (loaded->count < limit && trace_next(trace, &record, error)) {
        uint64_t end = round_up(record.offset + record.bytes, SECTOR_BYTES);

        if (!moves_data(record.op) || record.latency_ns == LATENCY_UNKNOWN)
            continue;
        if (end > disk_bytes)
            return trace_error(trace, &record, error,
                               "the request ends at %s, but the datastore holds %s; raise the "
                               "drive's capacity to that of the traced device",
                               SIZE_TEXT(end), SIZE_TEXT(disk_bytes));
        if (record.bytes > REQUEST_LIMIT_BYTES)
            return trace_error(trace, &record, error, "%s is more than a request moves; split it",
                               SIZE_TEXT(record.bytes));
        record.offset = round_down(record.offset, SECTOR_BYTES);
        record.bytes = end - record.offset;
        loaded->disk_bytes = MAX(loaded->disk_bytes, end);
        loaded->records[loaded->count++] = record;
    }
    find_dependencies(loaded);
    return loaded->count == limit || error->kind == ERROR_NONE;
}

void loaded_trace_destroy(struct loaded_trace *loaded)
{
    free(loaded->records);
    free(loaded->dependencies);
}

static void send_next(struct event *event);

static void schedule_next(struct trace_replay *replay)
{
    const struct dependency *dependency = &replay->loaded->dependencies[replay->sent];

    if (replay->sent < replay->count && dependency->answers <= replay->answered &&
        !event_is_pending(&replay->timer))
        events_at(&replay->stack->events, &replay->timer,
                  MAX(replay->last_sent_ns, replay->answers_ns[dependency->answers]) +
                      dependency->pause_ns,
                  send_next);
}

static void answered(struct request *request)
{
    struct replayed_request *replayed = container_of(request, struct replayed_request, request);
    struct trace_replay *replay = replayed->replay;
    int64_t now_ns = replay->stack->events.now_ns;

    replay->latencies_ns[replayed - replay->requests] = (double)(now_ns - request->arrival_ns);
    replay->answers_ns[++replay->answered] = now_ns;
    schedule_next(replay);
}

static void send_next(struct event *event)
{
    struct trace_replay *replay = container_of(event, struct trace_replay, timer);
    const struct trace_record *record = &replay->loaded->records[replay->sent];
    struct replayed_request *replayed = &replay->requests[replay->sent++];

    *replayed = (struct replayed_request){
        { .op = record->op, .offset = record->offset, .bytes = record->bytes, .ended = answered },
        replay
    };
    replay->last_sent_ns = replay->stack->events.now_ns;
    stack_submit(replay->stack, &replayed->request);
    schedule_next(replay);
}

uint64_t loaded_trace_replay(const struct loaded_trace *loaded, size_t count,
                             const struct node *datastore, double *latencies_ns)
{
    struct scenario *scenario = reference_scenario(datastore, loaded->disk_bytes);
    struct error error;

    if (!scenario)
        return 0;

    AUTO_FREE struct replayed_request *requests = xcalloc(count, sizeof(*requests));
    AUTO_FREE int64_t *answers_ns = xcalloc(count + 1, sizeof(*answers_ns));
    struct trace_replay replay = { .loaded = loaded,
                                   .stack = stack_create(scenario),
                                   .requests = requests,
                                   .count = count,
                                   .answers_ns = answers_ns };
    uint64_t events = 0;

    replay.latencies_ns = latencies_ns;
    if (warm_caches(replay.stack, &error)) {
        replay.last_sent_ns = replay.stack->events.now_ns;
        schedule_next(&replay);
        while (replay.answered < count)
            events_step(&replay.stack->events, NEVER_NS);
        events = reference_events(replay.stack);
    }
    stack_destroy(replay.stack);
    scenario_free(scenario);
    return events;
}
