#include "models/consolidate/together.h"

#include <math.h>

#include "emul/core/events.h"
#include "emul/core/pool.h"
#include "models/consolidate/start_tags.h"

/* A hypervisor cannot know a request's work, so it charges for its size and a fixed amount. */
#define REQUEST_COST_BYTES (64 * KiB)

/* A closed loop whose requests had no work would never let the clock move. */
#define LEAST_WORK_NS 1.0

/* All that is still out then ends, so that no time overflows. */
#define END_OF_TIME_NS (INT64_C(1) << 61)

struct player {
    struct run *run;
    const struct script *script;
    struct experience *experience;
    unsigned vm;
    size_t next;
    uint64_t sent, answered;
    int64_t sent_ns;     /* when the last was */
    int64_t *answers_ns; /* a ring of the latest */
    uint64_t ring_mask;
    double presence; /* its part of the latest requests to the drives */
    struct event timer;
};

struct played {
    struct job job;
    struct player *player;
    const struct recorded *recorded;
    int64_t arrival_ns;
    struct event answer;
};

/* Invariants: while a request waits, `depth` are at the datastore; their work is as of worked_ns;
 * first_end_ns is when the first of them will have none left. */
struct run {
    const struct sharing *sharing;
    int64_t horizon_ns, worked_ns;
    struct events events;
    struct start_tags queue;
    struct job *jobs[DEPTH_LIMIT];
    unsigned job_count;
    unsigned player_count;
    int64_t first_end_ns;
    struct pool pool;
    struct player players[TENANT_LIMIT];
};

static void send(struct event *event);

/* The first moment from `time_ns` on at which the VM is at work. */
static int64_t within_burst(const struct script *script, int64_t time_ns)
{
    const struct bursts *bursts = &script->pacing->bursts;

    if (bursts->period_ns == 0)
        return time_ns;

    int64_t since_ns = time_ns - script->cue.delay_ns +
                       script->recording->requests[script->cue.first].arrival_ns - bursts->start_ns;
    int64_t phase_ns = (since_ns % bursts->period_ns + bursts->period_ns) % bursts->period_ns;

    return phase_ns <= bursts->on_ns ? time_ns : time_ns + bursts->period_ns - phase_ns;
}

/* Sets the timer, unless the next request still waits for an answer. The first requests of a run
 * have none to wait for, and keep their distances. */
static void plan_request(struct player *player)
{
    struct events *events = &player->run->events;
    const struct pace *pace = &player->script->pacing->paces[player->next];
    double due_ns = (double)player->sent_ns + pace->pause_ns;

    if (player->sent > pace->allowed_out) {
        uint64_t awaited = player->sent - pace->allowed_out;

        if (player->answered < awaited)
            return;
        due_ns = (double)player->answers_ns[awaited & player->ring_mask] + pace->pause_ns;
    } else if (pace->allowed_out != WAITS_FOR_NONE) {
        const struct recorded *request = &player->script->recording->requests[player->next];

        due_ns = (double)(player->sent_ns +
                          (player->next > 0 ? request->arrival_ns - request[-1].arrival_ns : 0));
    }

    int64_t at_ns = within_burst(player->script, MAX((int64_t)due_ns, events->now_ns));

    if (at_ns < player->run->horizon_ns)
        events_at(events, &player->timer, at_ns, send);
}

static void answer(struct event *event)
{
    struct played *played = container_of(event, struct played, answer);
    struct player *player = played->player;
    struct run *run = player->run;
    int64_t latency_ns = run->events.now_ns - played->arrival_ns;
    struct batch *batch =
        &player->experience->batches[played->arrival_ns / (run->horizon_ns / BATCHES + 1)];

    tally_add(&player->experience->tally, played->recorded->write, played->recorded->bytes,
              latency_ns);
    batch->requests++;
    batch->latency_ns += (double)latency_ns;
    pool_give(&run->pool, played);
    player->answers_ns[++player->answered & player->ring_mask] = run->events.now_ns;
    if (!event_is_pending(&player->timer))
        plan_request(player);
}

/* Brings the datastore up to the present: ends the jobs that are done, and admits others. */
static void settle(struct run *run)
{
    double elapsed_ns = (double)(run->events.now_ns - run->worked_ns);
    double first_end_ns = (double)END_OF_TIME_NS;
    unsigned kept = 0;

    run->worked_ns = run->events.now_ns;
    for (unsigned i = 0; i < run->job_count; i++) {
        struct job *job = run->jobs[i];

        job->work_ns -= job->rate * elapsed_ns;
        if (job->work_ns > job->rate / 2 && run->worked_ns < END_OF_TIME_NS)
            run->jobs[kept++] = job;
        else
            events_after(&run->events, &container_of(job, struct played, job)->answer,
                         (int64_t)run->sharing->delays_ns[job->vm][job->lane], answer);
    }
    for (run->job_count = kept;
         run->job_count < run->sharing->depth && start_tags_peek(&run->queue);)
        run->jobs[run->job_count++] = start_tags_take(&run->queue);
    run->first_end_ns = NEVER_NS;
    if (run->job_count == 0)
        return;
    run->sharing->set_rates(run->sharing, run->jobs, run->job_count);
    for (unsigned i = 0; i < run->job_count; i++) {
        if (run->jobs[i]->work_ns < run->jobs[i]->rate * first_end_ns)
            first_end_ns = run->jobs[i]->work_ns / run->jobs[i]->rate;
    }
    run->first_end_ns = run->worked_ns + (int64_t)fmax(1, first_end_ns + 0.5);
}

/* Takes a request to the drives, and gives the part by which its work grows. The heads come to it
 * from one of the latest requests: as many as there are drives, or as there are to choose from. So
 * two lone clients on one arm cross over every time, and a VM whose neighbours rest never does. */
static double visit_drives(struct run *run, struct player *player)
{
    const struct crossing *crossing = &run->sharing->crossings[player->vm];
    double added = run->sharing->added_work[player->vm] - crossing->mean +
                   crossing->each * (1 - player->presence);
    double weight = 1 / fmax(crossing->drives, MAX(run->job_count, 1));

    for (struct player *other = run->players; other < run->players + run->player_count; other++)
        other->presence += weight * ((other == player) - other->presence);
    return added;
}

static void send(struct event *event)
{
    struct player *player = container_of(event, struct player, timer);
    const struct script *script = player->script;
    struct run *run = player->run;
    struct played *played = pool_take(&run->pool);

    *played = (struct played){ script->jobs[player->next], player,
                               &script->recording->requests[player->next], run->events.now_ns };
    if (played->job.lane == LANE_DRIVES)
        played->job.work_ns *= 1 + visit_drives(run, player);
    played->job.work_ns = fmax(played->job.work_ns, LEAST_WORK_NS);
    start_tags_put(&run->queue, player->vm,
                   (double)(REQUEST_COST_BYTES + played->recorded->bytes) / script->weight,
                   &played->job);
    player->sent++;
    player->sent_ns = run->events.now_ns;
    player->next = (player->next + 1) % script->recording->count;
    if (run->job_count < run->sharing->depth)
        settle(run);
    plan_request(player);
}

static void start_player(struct run *run, unsigned vm, const struct script *script,
                         struct experience *experience)
{
    struct player *player = &run->players[vm];

    *player = (struct player){ run, script, experience, vm, script->cue.first };
    for (size_t i = 0; i < script->recording->count; i++) {
        while (script->pacing->paces[i].allowed_out != WAITS_FOR_NONE &&
               script->pacing->paces[i].allowed_out > player->ring_mask)
            player->ring_mask = 2 * player->ring_mask + 1;
    }
    player->answers_ns = xcalloc(player->ring_mask + 1, sizeof(*player->answers_ns));
    experience->elapsed_ns += (double)run->horizon_ns;
    events_at(&run->events, &player->timer, MIN(script->cue.delay_ns, run->horizon_ns - 1), send);
}

void play_together(const struct sharing *sharing, const struct script *scripts, unsigned count,
                   double horizon_ns, struct experience *experiences)
{
    struct run run = { .sharing = sharing,
                       .horizon_ns = (int64_t)horizon_ns + 1,
                       .player_count = count,
                       .first_end_ns = NEVER_NS,
                       .pool = POOL_OF(struct played) };

    for (unsigned vm = 0; vm < count; vm++)
        start_player(&run, vm, &scripts[vm], &experiences[vm]);
    while (run.job_count > 0 || events_next_ns(&run.events) != NEVER_NS) {
        if (!events_step(&run.events, run.first_end_ns - 1)) {
            run.events.now_ns = run.first_end_ns;
            settle(&run);
        }
    }
    for (unsigned vm = 0; vm < count; vm++)
        free(run.players[vm].answers_ns);
    events_destroy(&run.events);
    heap_destroy(&run.queue.waiting);
    pool_destroy(&run.pool);
}
