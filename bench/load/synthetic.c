#include "bench/load/synthetic.h"

#include "bench/load/pattern.h"
#include "emul/text/result.h"

struct client {
    struct request request;
    struct synthetic *synthetic;
    struct pattern_client own;
    unsigned unflushed_writes;
    struct event wake;
    struct client *next, *next_idle;
};

/* Invariants: busy counts the clients that think or have a request out; an arrival waits only while
 * no more clients can be had. */
struct synthetic {
    struct load load;
    struct port *port;
    bool stopped;
    struct event deadline;
    unsigned busy, client_count;
    uint64_t sent_bytes;
    struct pattern pattern;
    struct synthetic_config config;
    struct client *clients, *idle;
    int64_t start_ns;

    struct rng arrival_rng;
    struct event arrival;
    double arrival_on_ns; /* the time of the next arrival, not counting the pauses of bursts */
    bool arrival_waits;   /* those behind it are drawn only when it has a client */
    bool overrun;
};

static bool has_more(const struct synthetic *synthetic)
{
    uint64_t data_bytes = synthetic->config.data_bytes;

    return !synthetic->stopped && (data_bytes == 0 || synthetic->sent_bytes < data_bytes);
}

static void finish_if_done(struct synthetic *synthetic)
{
    if (synthetic->busy > 0 || has_more(synthetic))
        return;
    event_cancel(&synthetic->deadline);
    load_finish(&synthetic->load);
}

static void expired(struct event *event)
{
    struct synthetic *synthetic = container_of(event, struct synthetic, deadline);

    synthetic->stopped = true;
    finish_if_done(synthetic);
}

static void make_idle(struct client *client)
{
    struct synthetic *synthetic = client->synthetic;

    client->next_idle = synthetic->idle;
    synthetic->idle = client;
    synthetic->busy--;
    finish_if_done(synthetic);
}

static void send(struct client *client)
{
    struct synthetic *synthetic = client->synthetic;

    if (!has_more(synthetic)) {
        make_idle(client);
        return;
    }
    pattern_next(&synthetic->pattern, &client->own, &client->request);
    synthetic->sent_bytes += client->request.bytes;
    synthetic->port->submit(synthetic->port, &client->request);
}

static void woke(struct event *event)
{
    send(container_of(event, struct client, wake));
}

/* The first moment from `ns` on that lies within a burst. */
static int64_t within_burst(const struct synthetic *synthetic, int64_t ns)
{
    const struct burst_pattern *burst = &synthetic->config.burst;

    if (burst->off_ns == 0)
        return ns;

    int64_t phase_ns = (ns - synthetic->start_ns) % (burst->on_ns + burst->off_ns);

    return phase_ns < burst->on_ns ? ns : ns - phase_ns + burst->on_ns + burst->off_ns;
}

static bool owes_flush(struct client *client)
{
    const struct file_visit *visit = &client->own.visit;
    unsigned flush_every = client->synthetic->config.flush_every;

    if (visit->op)
        return visit->op->syncs && visit->left_bytes == 0;
    return flush_every > 0 && ++client->unflushed_writes >= flush_every;
}

/* Sends a flush if one is due after the client's answer, and tells whether it did. */
static bool flush_if_due(struct client *client)
{
    struct synthetic *synthetic = client->synthetic;
    struct request *request = &client->request;

    if (request->op != IO_WRITE || synthetic->stopped || !owes_flush(client))
        return false;
    client->unflushed_writes = 0;
    request->op = IO_FLUSH;
    request->offset = request->bytes = 0;
    synthetic->port->submit(synthetic->port, request);
    return true;
}

static void answered_closed(struct request *request)
{
    struct client *client = container_of(request, struct client, request);
    struct synthetic *synthetic = client->synthetic;
    struct events *events = synthetic->port->events;
    int64_t pause_ns = client->own.visit.left_bytes > 0 ? 0 : synthetic->config.think_ns;
    int64_t next_ns = within_burst(synthetic, events->now_ns + pause_ns);

    if (flush_if_due(client))
        return;
    if (next_ns > events->now_ns && has_more(synthetic))
        events_at(events, &client->wake, next_ns, woke);
    else
        send(client);
}

static void plan_arrival(struct synthetic *synthetic);

static void answered_open(struct request *request)
{
    struct client *client = container_of(request, struct client, request);

    if (flush_if_due(client))
        return;
    if (!client->synthetic->arrival_waits) {
        make_idle(client);
        return;
    }
    client->synthetic->arrival_waits = false;
    if (has_more(client->synthetic))
        plan_arrival(client->synthetic);
    send(client);
}

static struct client *take_client(struct synthetic *synthetic)
{
    const struct synthetic_config *config = &synthetic->config;
    struct client *client = synthetic->idle;

    if (client) {
        synthetic->idle = client->next_idle;
    } else if (synthetic->client_count < (config->clients ? config->clients : CLIENT_LIMIT)) {
        client = xcalloc(1, sizeof(*client));
        client->request.vm = synthetic->load.vm;
        client->request.ended = config->rate > 0 ? answered_open : answered_closed;
        client->synthetic = synthetic;
        client->own.stream = synthetic->client_count++ % config->streams;
        client->next = synthetic->clients;
        synthetic->clients = client;
    }
    synthetic->busy += client != NULL;
    return client;
}

static void arrived(struct event *event);

static void plan_arrival(struct synthetic *synthetic)
{
    const struct burst_pattern *burst = &synthetic->config.burst;
    double gap_ns = NS_PER_S / synthetic->config.rate;
    double on_ns = synthetic->arrival_on_ns +=
        synthetic->config.even_arrivals ? gap_ns : rng_exponential(&synthetic->arrival_rng, gap_ns);
    double paused_ns =
        burst->on_ns ? floor(on_ns / (double)burst->on_ns) * (double)burst->off_ns : 0;
    int64_t due_ns = synthetic->start_ns + (int64_t)fmin(on_ns + paused_ns, 0x1p62);
    struct events *events = synthetic->port->events;

    events_at(events, &synthetic->arrival, MAX(due_ns, events->now_ns), arrived);
}

static void note_overrun(struct synthetic *synthetic)
{
    struct load_generators *generators = synthetic->load.generators;

    if (synthetic->overrun || synthetic->config.clients > 0)
        return;
    synthetic->overrun = true;
    result_warn(generators->notes,
                "%s had %d requests out, the limit: its rate is more than the datastore serves, so "
                "its latency has no steady value",
                generators->scenario->vms.items[synthetic->load.vm].name, CLIENT_LIMIT);
}

static void arrived(struct event *event)
{
    struct synthetic *synthetic = container_of(event, struct synthetic, arrival);

    if (!has_more(synthetic))
        return;

    struct client *client = take_client(synthetic);

    if (client) {
        send(client);
        plan_arrival(synthetic);
    } else {
        synthetic->arrival_waits = true;
        note_overrun(synthetic);
    }
}

static void synthetic_stop(struct load *load)
{
    struct synthetic *synthetic = container_of(load, struct synthetic, load);

    synthetic->stopped = true;
    event_cancel(&synthetic->arrival);
    event_cancel(&synthetic->deadline);
    for (struct client *client = synthetic->clients; client; client = client->next)
        event_cancel(&client->wake);
}

static void synthetic_destroy(struct load *load)
{
    struct synthetic *synthetic = container_of(load, struct synthetic, load);

    for (struct client *client = synthetic->clients, *next; client; client = next) {
        next = client->next;
        free(client);
    }
    pattern_destroy(&synthetic->pattern);
    free(synthetic);
}

struct load *synthetic_start(struct load_generators *generators, unsigned vm,
                             const struct synthetic_config *config, unsigned group)
{
    static const struct load_ops ops = { synthetic_stop, synthetic_destroy };
    struct synthetic *synthetic = xcalloc(1, sizeof(*synthetic));
    uint64_t seed = seed_for(generators->seed, generators->scenario->vms.items[vm].name, group);

    load_join(&synthetic->load, &ops, generators, vm, synthetic_is_endless(config));
    synthetic->port = generators->port;
    synthetic->config = *config;
    synthetic->start_ns = generators->port->events->now_ns + config->delay_ns;
    synthetic->arrival_rng = rng_from(seed_for(seed, "arrivals", 0));
    pattern_init(&synthetic->pattern, &synthetic->config, seed_for(seed, "pattern", 0));
    if (config->limit_ns > 0)
        events_at(generators->port->events, &synthetic->deadline,
                  synthetic->start_ns + config->limit_ns, expired);
    if (config->rate > 0)
        plan_arrival(synthetic);
    for (unsigned i = 0; config->rate == 0 && i < config->clients; i++)
        events_at(generators->port->events, &take_client(synthetic)->wake, synthetic->start_ns,
                  woke);
    return &synthetic->load;
}
