#include "bench/fit/script.h"

#include "bench/load/warm.h"

struct player {
    const struct script *script;
    struct stack *stack;
    struct event timer;
    struct played {
        struct request request;
        struct player *player;
    } * requests;
    size_t count, sent, answered;
    int64_t last_sent_ns;
    int64_t *answers_ns; /* in their order, from 1 */
    double *latencies_ns;
};

static void set_cues(struct script *script)
{
    struct heap answers = { 0 };
    size_t answered = 0;

    script->cues = xcalloc(script->count, sizeof(*script->cues));
    for (size_t i = 0; i < script->count; i++) {
        const struct trace_record *record = &script->records[i];
        int64_t since_ns = i > 0 ? record[-1].time_ns : record->time_ns;

        for (; answers.count > 0 && heap_top(&answers)->key <= record->time_ns; answered++) {
            since_ns = MAX(since_ns, heap_top(&answers)->key);
            heap_pop(&answers);
        }
        script->cues[i] = (struct cue){ answered, record->time_ns - since_ns };
        heap_push(&answers, record->time_ns + record->latency_ns, NULL);
        script->most_out = MAX(script->most_out, answers.count);
    }
    heap_destroy(&answers);
}

bool script_load(struct script *script, struct trace *trace, size_t limit, uint64_t disk_bytes,
                 struct error *error)
{
    struct trace_record record;

    *script = (struct script){ .records = xcalloc(limit, sizeof(*script->records)) };
    while (script->count < limit && trace_next(trace, &record, error)) {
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
        script->disk_bytes = MAX(script->disk_bytes, end);
        script->records[script->count++] = record;
    }
    set_cues(script);
    return script->count == limit || error->kind == ERROR_NONE;
}

void script_destroy(struct script *script)
{
    free(script->records);
    free(script->cues);
}

static void send_next(struct event *event);

static void await_cue(struct player *player)
{
    const struct cue *cue = &player->script->cues[player->sent];

    if (player->sent < player->count && cue->answers <= player->answered &&
        !event_is_pending(&player->timer))
        events_at(&player->stack->events, &player->timer,
                  MAX(player->last_sent_ns, player->answers_ns[cue->answers]) + cue->pause_ns,
                  send_next);
}

static void answered(struct request *request)
{
    struct played *played = container_of(request, struct played, request);
    struct player *player = played->player;
    int64_t now_ns = player->stack->events.now_ns;

    player->latencies_ns[played - player->requests] = (double)(now_ns - request->arrival_ns);
    player->answers_ns[++player->answered] = now_ns;
    await_cue(player);
}

static void send_next(struct event *event)
{
    struct player *player = container_of(event, struct player, timer);
    const struct trace_record *record = &player->script->records[player->sent];
    struct played *played = &player->requests[player->sent++];

    *played = (struct played){
        { .op = record->op, .offset = record->offset, .bytes = record->bytes, .ended = answered },
        player
    };
    player->last_sent_ns = player->stack->events.now_ns;
    stack_submit(player->stack, &played->request);
    await_cue(player);
}

uint64_t script_play(const struct script *script, size_t count, const struct node *datastore,
                     double *latencies_ns)
{
    struct scenario *scenario = evidence_scenario(datastore, script->disk_bytes);
    struct error error;

    if (!scenario)
        return 0;

    AUTO_FREE struct played *requests = xcalloc(count, sizeof(*requests));
    AUTO_FREE int64_t *answers_ns = xcalloc(count + 1, sizeof(*answers_ns));
    struct player player = { .script = script,
                             .stack = stack_create(scenario),
                             .requests = requests,
                             .count = count,
                             .answers_ns = answers_ns };
    uint64_t events = 0;

    player.latencies_ns = latencies_ns;
    if (warm_caches(player.stack, &error)) {
        player.last_sent_ns = player.stack->events.now_ns;
        await_cue(&player);
        while (player.answered < count)
            events_step(&player.stack->events, NEVER_NS);
        events = evidence_events(player.stack);
    }
    stack_destroy(player.stack);
    scenario_free(scenario);
    return events;
}
