#include "models/consolidate/kraft_simulation.h"

#include "emul/core/pool.h"
#include "models/consolidate/start_tags.h"

/* A request, until its pieces are joined again. */
struct kraft_request {
    const struct recorded *recorded;
    double arrival_ns, responses_ns;
    uint64_t pieces, pieces_left;
};

struct kraft_piece {
    struct kraft_request *whole;
    unsigned vm;
    double service_ns;
};

struct kraft_stream {
    unsigned vm;
    const struct recording *recording;
    size_t next;
    double origin_ns; /* when this round of the recording began */
    struct markovian_walk service_ns;
    struct summary latency_ns;
};

/* Invariant: while a piece waits, every server is busy. */
struct kraft_state {
    const struct kraft_model *model;
    struct omega_trial *trial;
    struct rng merge_rng;
    struct kraft_stream streams[TENANT_LIMIT];
    struct heap arrivals; /* of streams */
    struct heap servers;  /* the times at which the busy ones end */
    struct start_tags queue;
    struct pool wholes, pieces;
    double piece_ns; /* spent in the system, summed */
};

static double arrival_ns(const struct kraft_stream *stream)
{
    return stream->origin_ns + (double)stream->recording->requests[stream->next].arrival_ns;
}

/* Equations 3 to 5. A piece's size has no bearing on its service time. */
static void arrive(struct kraft_state *simulation, struct kraft_stream *stream, double now_ns)
{
    const struct kraft_model *model = simulation->model;
    const struct recorded *recorded = &stream->recording->requests[stream->next];
    uint64_t pieces = div_up(recorded->bytes, model->consolidation->split_bytes);
    struct kraft_request *whole = pool_take(&simulation->wholes);

    *whole = (struct kraft_request){ recorded, now_ns, 0, pieces, pieces };
    for (uint64_t i = 0; i < pieces; i++) {
        struct kraft_piece *piece = pool_take(&simulation->pieces);

        *piece = (struct kraft_piece){ whole, stream->vm, markovian_draw(&stream->service_ns) };
        start_tags_put(&simulation->queue, stream->vm,
                       piece->service_ns / model->consolidation->tenants[stream->vm].weight, piece);
    }
    if (++stream->next == stream->recording->count) {
        stream->next = 0;
        stream->origin_ns += recording_period_ns(stream->recording);
    }
    if (arrival_ns(stream) < model->horizon_ns)
        heap_push(&simulation->arrivals, heap_key_of(arrival_ns(stream)), stream);
}

/* Equation 6: a request's response time is the mean of its pieces'. */
static void join(struct kraft_state *simulation, struct kraft_piece *piece, double end_ns)
{
    struct kraft_request *whole = piece->whole;

    simulation->piece_ns += end_ns - whole->arrival_ns;
    whole->responses_ns += end_ns - whole->arrival_ns;
    if (--whole->pieces_left == 0) {
        double latency_ns = whole->responses_ns / (double)whole->pieces;

        summary_add(&simulation->streams[piece->vm].latency_ns, latency_ns);
        tally_add(&simulation->trial->tallies[piece->vm], whole->recorded->write,
                  whole->recorded->bytes, (int64_t)fmin(latency_ns, 0x1p62));
        pool_give(&simulation->wholes, whole);
    }
    pool_give(&simulation->pieces, piece);
}

/* Algorithm 1, for one idle server. The group takes the mean of its members' service times. */
static void serve_group(struct kraft_state *simulation, double now_ns)
{
    double omega = simulation->trial->omega;
    unsigned most = (unsigned)omega + rng_chance(&simulation->merge_rng, omega - floor(omega));
    struct kraft_piece *group[OMEGA_LIMIT + 1] = { start_tags_take(&simulation->queue) };
    double service_ns = group[0]->service_ns;
    unsigned count = 1;

    for (const struct kraft_piece *next; count < most &&
                                         (next = start_tags_peek(&simulation->queue)) &&
                                         next->vm == group[0]->vm;) {
        service_ns += next->service_ns;
        group[count++] = start_tags_take(&simulation->queue);
    }

    double end_ns = now_ns + service_ns / count;

    heap_push(&simulation->servers, heap_key_of(end_ns), NULL);
    for (unsigned i = 0; i < count; i++)
        join(simulation, group[i], end_ns);
}

static void start_streams(struct kraft_state *simulation, unsigned replication)
{
    const struct consolidation *consolidation = simulation->model->consolidation;
    uint64_t seed = seed_for(consolidation->seed, "kraft", replication);
    struct start_point starts[TENANT_LIMIT];

    choose_start_points(consolidation, replication, starts);
    simulation->merge_rng = rng_from(seed);
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        struct kraft_stream *stream = &simulation->streams[vm];

        *stream = (struct kraft_stream){
            .vm = vm,
            .recording = &consolidation->tenants[vm].recordings[starts[vm].recording],
            .next = starts[vm].first,
            .service_ns =
                markovian_start(&simulation->model->service_ns[vm], seed_for(seed, "service", vm)),
        };
        stream->origin_ns =
            (double)(starts[vm].delay_ns - stream->recording->requests[stream->next].arrival_ns);
        heap_push(&simulation->arrivals, heap_key_of(arrival_ns(stream)), stream);
    }
}

void kraft_simulate(const struct kraft_model *model, unsigned replication,
                    struct omega_trial *trial)
{
    struct kraft_state simulation = { model, trial, .wholes = POOL_OF(struct kraft_request),
                                      .pieces = POOL_OF(struct kraft_piece) };

    start_streams(&simulation, replication);
    while (simulation.arrivals.count + simulation.servers.count > 0) {
        double now_ns = fmin(heap_least(&simulation.arrivals), heap_least(&simulation.servers));

        if (now_ns == heap_least(&simulation.servers))
            heap_pop(&simulation.servers);
        else
            arrive(&simulation, heap_pop(&simulation.arrivals), now_ns);
        while (simulation.servers.count < model->consolidation->depth &&
               start_tags_peek(&simulation.queue))
            serve_group(&simulation, now_ns);
    }
    summary_add(&trial->pieces, simulation.piece_ns / model->horizon_ns);
    for (unsigned vm = 0; vm < model->consolidation->count; vm++)
        summary_add(&trial->latency_ns[vm], simulation.streams[vm].latency_ns.mean);
    heap_destroy(&simulation.arrivals);
    heap_destroy(&simulation.servers);
    heap_destroy(&simulation.queue.waiting);
    pool_destroy(&simulation.wholes);
    pool_destroy(&simulation.pieces);
}
