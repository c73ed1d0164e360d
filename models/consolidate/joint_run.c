#include "models/consolidate/joint_run.h"

#include <math.h>

#include "emul/core/events.h"
#include "emul/core/pool.h"
#include "models/consolidate/start_tags.h"

/* A hypervisor cannot know a request's work, so it charges for its size and a fixed amount. */
#define REQUEST_COST_BYTES (64 * KiB)

/* A closed loop whose requests had no work would never let the clock move. */
#define LEAST_WORK_NS 1.0

/* Requests still outstanding at this time end, so that no time overflows. */
#define END_OF_TIME_NS (INT64_C(1) << 61)

struct joint_vm {
    struct joint_run *run;
    const struct joint_input *input;
    struct joint_result *outcome;
    unsigned vm;
    size_t next;
    uint64_t sent, answered;
    int64_t sent_ns;     /* when the last was */
    int64_t *answers_ns; /* a ring of the latest */
    uint64_t ring_mask;
    double recent_share; /* its part of the latest requests to the drives */
    struct event timer;
};

struct joint_request {
    struct work_item job;
    struct joint_vm *player;
    const struct recorded *recorded;
    int64_t arrival_ns;
    struct event answer;
};

/* Invariants: while a request waits, `depth` are at the datastore; their work is as of worked_ns;
 * first_end_ns is when the first of them will have none left. */
struct joint_run {
    const struct sharing *sharing;
    int64_t horizon_ns, worked_ns;
    struct events events;
    struct start_tags queue;
    struct work_item *jobs[DEPTH_LIMIT];
    unsigned job_count;
    unsigned player_count;
    int64_t first_end_ns;
    struct pool pool;
    struct joint_vm players[TENANT_LIMIT];
};

static void send(struct event *event);

/* The first time from `time_ns` on that lies within one of the VM's bursts. */
static int64_t within_burst(const struct joint_input *input, int64_t time_ns)
{
    const struct bursts *bursts = &input->pacing->bursts;

    if (bursts->period_ns == 0)
        return time_ns;

    int64_t since_ns = time_ns - input->start.delay_ns +
                       input->recording->requests[input->start.first].arrival_ns - bursts->start_ns;
    int64_t phase_ns = (since_ns % bursts->period_ns + bursts->period_ns) % bursts->period_ns;

    return phase_ns <= bursts->on_ns ? time_ns : time_ns + bursts->period_ns - phase_ns;
}

/* Sets the timer, unless the next request still waits for an answer. The first requests of a run
 * have none to wait for, and keep their distances. */
static void plan_request(struct joint_vm *player)
{
    struct events *events = &player->run->events;
    const struct pace *pace = &player->input->pacing->paces[player->next];
    double due_ns = (double)player->sent_ns + pace->pause_ns;

    if (player->sent > pace->allowed_out) {
        uint64_t awaited = player->sent - pace->allowed_out;

        if (player->answered < awaited)
            return;
        due_ns = (double)player->answers_ns[awaited & player->ring_mask] + pace->pause_ns;
    } else if (pace->allowed_out != WAITS_FOR_NONE) {
        const struct recorded *request = &player->input->recording->requests[player->next];

        due_ns = (double)(player->sent_ns +
                          (player->next > 0 ? request->arrival_ns - request[-1].arrival_ns : 0));
    }

    int64_t at_ns = within_burst(player->input, MAX((int64_t)due_ns, events->now_ns));

    if (at_ns < player->run->horizon_ns)
        events_at(events, &player->timer, at_ns, send);
}

static void answer(struct event *event)
{
    struct joint_request *played = container_of(event, struct joint_request, answer);
    struct joint_vm *player = played->player;
    struct joint_run *run = player->run;
    int64_t latency_ns = run->events.now_ns - played->arrival_ns;
    struct batch *batch =
        &player->outcome->batches[played->arrival_ns / (run->horizon_ns / BATCHES + 1)];

    tally_add(&player->outcome->tally, played->recorded->write, played->recorded->bytes,
              latency_ns);
    batch->requests++;
    batch->latency_ns += (double)latency_ns;
    pool_give(&run->pool, played);
    player->answers_ns[++player->answered & player->ring_mask] = run->events.now_ns;
    if (!event_is_pending(&player->timer))
        plan_request(player);
}

/* Brings the datastore up to the present: ends the jobs that are done, and admits others. */
static void settle(struct joint_run *run)
{
    double elapsed_ns = (double)(run->events.now_ns - run->worked_ns);
    double first_end_ns = (double)END_OF_TIME_NS;
    unsigned kept = 0;

    run->worked_ns = run->events.now_ns;
    for (unsigned i = 0; i < run->job_count; i++) {
        struct work_item *job = run->jobs[i];

        job->work_ns -= job->rate * elapsed_ns;
        if (job->work_ns > job->rate / 2 && run->worked_ns < END_OF_TIME_NS)
            run->jobs[kept++] = job;
        else
            events_after(&run->events, &container_of(job, struct joint_request, job)->answer,
                         (int64_t)run->sharing->delays_ns[job->vm][job->station], answer);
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

/* Accounts for a request at the drives, and gives the share by which its work grows. Its seek
 * starts from one of the latest requests: as many as there are drives, or as are outstanding. So
 * two single clients on one disk pay the longer seek every time, and a VM whose neighbours are idle
 * never does. */
static double visit_drives(struct joint_run *run, struct joint_vm *player)
{
    const struct cross_seek *cross_seek = &run->sharing->cross_seeks[player->vm];
    double added = run->sharing->added_work[player->vm] - cross_seek->mean +
                   cross_seek->each * (1 - player->recent_share);
    double weight = 1 / fmax(cross_seek->drives, MAX(run->job_count, 1));

    for_each (other, run->players, run->player_count)
        other->recent_share += weight * ((other == player) - other->recent_share);
    return added;
}

static void send(struct event *event)
{
    struct joint_vm *player = container_of(event, struct joint_vm, timer);
    const struct joint_input *input = player->input;
    struct joint_run *run = player->run;
    struct joint_request *played = pool_take(&run->pool);

    *played =
        (struct joint_request){ input->jobs[player->next], player,
                                &input->recording->requests[player->next], run->events.now_ns };
    if (played->job.station == AT_DRIVES)
        played->job.work_ns *= 1 + visit_drives(run, player);
    played->job.work_ns = fmax(played->job.work_ns, LEAST_WORK_NS);
    start_tags_put(&run->queue, player->vm,
                   (double)(REQUEST_COST_BYTES + played->recorded->bytes) / input->weight,
                   &played->job);
    player->sent++;
    player->sent_ns = run->events.now_ns;
    player->next = (player->next + 1) % input->recording->count;
    if (run->job_count < run->sharing->depth)
        settle(run);
    plan_request(player);
}

static void start_player(struct joint_run *run, unsigned vm, const struct joint_input *input,
                         struct joint_result *outcome)
{
    struct joint_vm *player = &run->players[vm];

    *player = (struct joint_vm){ run, input, outcome, vm, input->start.first };
    for (size_t i = 0; i < input->recording->count; i++) {
        while (input->pacing->paces[i].allowed_out != WAITS_FOR_NONE &&
               input->pacing->paces[i].allowed_out > player->ring_mask)
            player->ring_mask = 2 * player->ring_mask + 1;
    }
    player->answers_ns = xcalloc(player->ring_mask + 1, sizeof(*player->answers_ns));
    outcome->elapsed_ns += (double)run->horizon_ns;
    events_at(&run->events, &player->timer, MIN(input->start.delay_ns, run->horizon_ns - 1), send);
}

void joint_run_play(const struct sharing *sharing, const struct joint_input *inputs, unsigned count,
                    double horizon_ns, struct joint_result *outcomes)
{
    struct joint_run run = { .sharing = sharing,
                             .horizon_ns = (int64_t)horizon_ns + 1,
                             .player_count = count,
                             .first_end_ns = NEVER_NS,
                             .pool = POOL_OF(struct joint_request) };

    for (unsigned vm = 0; vm < count; vm++)
        start_player(&run, vm, &inputs[vm], &outcomes[vm]);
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
