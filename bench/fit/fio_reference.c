/* fio results as reference data: synthetic clients run each point's workload, and mean latencies
 * are compared. Under a queue, so is their scatter, which tells one order of service from another.
 */
#include <math.h>

#include "bench/fit/reference.h"
#include "bench/formats/fio/measured_point.h"
#include "bench/load/synthetic.h"
#include "bench/load/warm.h"
#include "emul/core/vector.h"

enum {
    POINT_LIMIT = 256,
    SEARCH_REQUESTS = 15000, /* over all points; a disk's mean is then good to about 1% */
    LEAST_REQUESTS = 500,
    REPORT_REQUESTS = 20000,
    FILL_REQUEST_LIMIT = 200000,
};

/* Larger requests cost more to simulate and scatter less, so fewer are run. */
#define LARGE_REQUEST_BYTES (128 * KiB)

#define TOLERANCE 0.03        /* of a mean */
#define SCATTER_TOLERANCE 0.1 /* of a coefficient of variation */
#define SCATTER_WEIGHT 1.0
#define POINT_WEIGHT 2.0
#define DISTURBED_WEIGHT 0.1

struct fio_reference {
    struct reference_data reference;
    struct fio_points points;
    bool held_out[POINT_LIMIT];
    uint64_t disk_bytes;
    uint64_t buffer_bytes; /* what writes fill before they meet their lasting rate */
};

struct point_result {
    double iops, latency_ms, deviation_ms;
    uint64_t events; /* 0 if the datastore is not valid */
};

/* Sums over the requests that have ended. */
struct moments {
    struct observer observer;
    double count, sum_ms, squares;
};

static bool differ_only_in_clients(const struct fio_point *a, const struct fio_point *b)
{
    return a->size_bytes == b->size_bytes && fabs(a->read_share - b->read_share) < 0.03 &&
           fabs(a->random_share - b->random_share) < 0.03;
}

/* More clients cannot shorten random requests. Since a disturbance only ever slows a run, the
 * slower of such a pair is the suspect one. Gives the other, or NULL. */
static const struct fio_point *contradiction_of(const struct fio_reference *fio, size_t index)
{
    const struct fio_point *point = &fio->points.items[index];

    for (size_t i = 0; i < fio->points.count && point->random_share == 1; i++) {
        const struct fio_point *other = &fio->points.items[i];

        if (!fio->held_out[i] && differ_only_in_clients(point, other) &&
            other->span_bytes >= point->span_bytes && other->clients > point->clients &&
            other->latency_ms < 0.9 * point->latency_ms)
            return other;
    }
    return NULL;
}

/* By Little's law, the time that fio's clients spent with no request out is their think time. */
static struct synthetic_config workload_of(const struct fio_point *point)
{
    double think_ms = fmin(point->clients * 1000 / point->iops - point->latency_ms, 1e6);

    return (struct synthetic_config){ .clients = point->clients,
                                      .mix = { 1, { { point->size_bytes, 1 } } },
                                      .read_share = point->read_share,
                                      .random_share = point->random_share,
                                      .span_bytes = point->span_bytes,
                                      .think_ns = llround(fmax(think_ms, 0) * NS_PER_MS),
                                      .streams = 1 };
}

static void note_arrival(UNUSED struct observer *observer, UNUSED struct request *request)
{
}

static void note_end(struct observer *observer, UNUSED const struct request *request,
                     int64_t latency_ns)
{
    struct moments *moments = container_of(observer, struct moments, observer);
    double latency_ms = (double)MAX(latency_ns, 1) / NS_PER_MS;

    moments->count++;
    moments->sum_ms += latency_ms;
    moments->squares += latency_ms * latency_ms;
}

static struct point_result run_for(struct stack *stack, uint64_t requests)
{
    struct moments moments = { .observer = { note_arrival, note_end } };
    int64_t start_ns = stack->events.now_ns;

    stack->observer = &moments.observer;
    while (moments.count < (double)requests)
        events_step(&stack->events, NEVER_NS);
    stack->observer = NULL;

    double mean_ms = moments.sum_ms / moments.count;

    return (struct point_result){
        .iops = moments.count * NS_PER_S / (double)MAX(stack->events.now_ns - start_ns, 1),
        .latency_ms = mean_ms,
        .deviation_ms = sqrt(fmax(moments.squares / moments.count - mean_ms * mean_ms, 0)),
        .events = reference_events(stack),
    };
}

static struct point_result run_point(const struct fio_reference *fio, const struct fio_point *point,
                                     const struct node *datastore, uint64_t requests)
{
    struct scenario *scenario = reference_scenario(datastore, fio->disk_bytes);
    struct point_result outcome = { 0 };
    struct error error;
    struct load_generators generators;

    if (!scenario)
        return outcome;

    struct workload_config *workload = &scenario->vms.items->workload;
    struct stack *stack = stack_create(scenario);
    uint64_t fill_requests = point->read_share < 1 ? 2 * fio->buffer_bytes / point->size_bytes : 0;

    if (point->size_bytes > LARGE_REQUEST_BYTES)
        requests = div_up(requests * LARGE_REQUEST_BYTES, point->size_bytes);
    workload->kind = WORKLOAD_SYNTHETIC;
    workload->synthetic = workload_of(point);
    generators_init(&generators, scenario, &stack->port);
    if (warm_caches(stack, &error)) {
        synthetic_start(&generators, 0, &workload->synthetic, 0);
        run_for(stack, requests / 5 + 4 * (uint64_t)point->clients +
                           MIN(fill_requests, FILL_REQUEST_LIMIT));
        outcome = run_for(stack, MAX(requests, 10 * (uint64_t)point->clients));
    }
    generators_destroy(&generators);
    stack_destroy(stack);
    scenario_free(scenario);
    return outcome;
}

static uint64_t residuals(const struct reference_data *reference, const struct node *datastore,
                          struct residual *out)
{
    const struct fio_reference *fio = container_of(reference, struct fio_reference, reference);
    uint64_t requests =
        MAX(SEARCH_REQUESTS / MAX(reference->residual_count / 2, 6), LEAST_REQUESTS);
    uint64_t events = 0;

    for (size_t i = 0; i < fio->points.count; i++) {
        const struct fio_point *point = &fio->points.items[i];

        if (fio->held_out[i])
            continue;

        struct point_result outcome = run_point(fio, point, datastore, requests);

        if (outcome.events == 0)
            return 0;
        events += outcome.events;
        *out++ = (struct residual){ log(outcome.latency_ms / point->latency_ms) / TOLERANCE,
                                    contradiction_of(fio, i) ? DISTURBED_WEIGHT : POINT_WEIGHT };
        *out++ = (struct residual){ (outcome.deviation_ms / outcome.latency_ms -
                                     point->deviation_ms / point->latency_ms) /
                                        SCATTER_TOLERANCE,
                                    point->clients > 1 ? SCATTER_WEIGHT : 0 };
    }
    return events;
}

static json_t *name_of(const struct fio_point *point)
{
    AUTO_FREE char *mix = xasprintf("%.0f%% read", 100 * point->read_share);

    return json_sprintf("%s %s %s, depth %u", SIZE_TEXT(point->size_bytes),
                        point->random_share >= 0.5 ? "random" : "sequential",
                        point->read_share == 1   ? "read"
                        : point->read_share == 0 ? "write"
                                                 : mix,
                        point->clients);
}

static struct fit_comparison compare(const struct reference_data *reference,
                                     const struct node *datastore, bool held_out)
{
    const struct fio_reference *fio = container_of(reference, struct fio_reference, reference);
    json_t *rows = json_array();
    double total_pct = 0;

    for (size_t i = 0; i < fio->points.count; i++) {
        const struct fio_point *point = &fio->points.items[i];

        if (fio->held_out[i] != held_out)
            continue;

        struct point_result outcome = run_point(fio, point, datastore, REPORT_REQUESTS);
        double error_pct = 100 * (outcome.iops / point->iops - 1);

        total_pct += fabs(error_pct);
        json_array_append_new(
            rows, json_pack("{so si sf s{sf sf} s{sf sf} sf}", "name", name_of(point), "clients",
                            point->clients, "read_pct", 100 * point->read_share, "measured", "iops",
                            point->iops, "mean_ms", point->latency_ms, "modelled", "iops",
                            outcome.iops, "mean_ms", outcome.latency_ms, "error_pct", error_pct));
    }
    return (struct fit_comparison){ total_pct / (double)json_array_size(rows), rows };
}

static void summarise_points(struct fio_reference *fio)
{
    struct reference_data *reference = &fio->reference;

    *reference =
        (struct reference_data){ reference->ops, reference->error_name, .typical_ns = INFINITY };
    for (size_t i = 0; i < fio->points.count; i++) {
        const struct fio_point *point = &fio->points.items[i];

        reference->holds_out |= fio->held_out[i];
        if (fio->held_out[i])
            continue;
        reference->residual_count += 2;
        reference->most_clients = MAX(reference->most_clients, point->clients);
        reference->shows |= (point->read_share > 0 ? SHOWS_READS : 0) |
                            (point->read_share < 1 ? SHOWS_WRITES : 0) |
                            (point->clients > 1 ? SHOWS_QUEUES : 0) |
                            (point->random_share < 1 ? SHOWS_LOCALITY | SHOWS_TRANSFER : 0);
        if (point->size_bytes != fio->points.items->size_bytes || point->size_bytes >= 32 * KiB)
            reference->shows |= SHOWS_TRANSFER;
        reference->typical_ns = fmin(reference->typical_ns, fmax(point->latency_ms * NS_PER_MS, 1));
        reference->typical_bytes = fmax(reference->typical_bytes, (double)point->size_bytes);
    }
}

static void include_held_out(struct reference_data *reference)
{
    struct fio_reference *fio = container_of(reference, struct fio_reference, reference);

    memset(fio->held_out, 0, sizeof(fio->held_out));
    summarise_points(fio);
}

static void warn(const struct reference_data *reference, json_t *document)
{
    const struct fio_reference *fio = container_of(reference, struct fio_reference, reference);

    for (size_t i = 0; i < fio->points.count; i++) {
        const struct fio_point *point = &fio->points.items[i];
        const struct fio_point *other = fio->held_out[i] ? NULL : contradiction_of(fio, i);

        if (other)
            result_warn(document,
                        "%s: %.3g ms at depth %u is slower than %.3g ms at depth %u, so the run "
                        "looks disturbed and counts little; measure it again",
                        point->path, point->latency_ms, point->clients, other->latency_ms,
                        other->clients);
        if (point->guessed)
            result_warn(document, "%s: this fio reports no options; job \"%s\" was taken as %s",
                        point->path, point->job, point->random_share > 0 ? "random" : "sequential");
        if (point->blended)
            result_warn(document,
                        "%s: job \"%s\" reports requests that its options do not send; if "
                        "group_reporting summed unlike jobs, run each by itself",
                        point->path, point->job);
        if (point->buffered)
            result_warn(document,
                        "%s: job \"%s\" went through the page cache, which is not modelled; "
                        "run it with direct=1",
                        point->path, point->job);
    }
}

static void destroy(struct reference_data *reference)
{
    struct fio_reference *fio = container_of(reference, struct fio_reference, reference);

    free(fio->points.items);
    free(fio);
}

/* Every second depth of each workload, but never the deepest. Failing that, every fourth point. */
static void hold_out_by_default(struct fio_reference *fio)
{
    const struct fio_point *points = fio->points.items;
    bool any = false;

    for (size_t i = 0; i < fio->points.count; i++) {
        unsigned shallower = 0;
        unsigned deeper = 0;

        for (size_t j = 0; j < fio->points.count; j++) {
            bool is_like = differ_only_in_clients(&points[i], &points[j]);

            shallower += is_like && points[j].clients < points[i].clients;
            deeper += is_like && points[j].clients > points[i].clients;
        }
        any |= fio->held_out[i] = shallower % 2 == 1 && deeper > 0;
    }
    for (size_t i = 2; !any && i < fio->points.count; i += 4)
        fio->held_out[i] = true;
}

static bool hold_out_depths(struct fio_reference *fio, const char *depths, struct error *error)
{
    static const struct key key = { .type = KEY_COUNT, .max = CLIENT_LIMIT };
    AUTO_FREE char *copy = xstrdup(depths);

    for (char *rest = copy; rest;) {
        struct node value = { .text = strsep(&rest, ","), .file = (char *)"--hold-out" };
        unsigned depth;
        bool found = false;

        if (!key_parse(&key, &value, &depth, error))
            return false;
        for (size_t i = 0; i < fio->points.count; i++) {
            found |= fio->points.items[i].clients == depth;
            fio->held_out[i] |= fio->points.items[i].clients == depth;
        }
        if (!found && depth > 0)
            return bad_input(error, "--hold-out: no job ran at depth %u; name one such as %u",
                             depth, fio->points.items->clients);
    }
    return memchr(fio->held_out, false, fio->points.count) ||
           bad_input(error, "--hold-out: that leaves nothing to fit; name fewer depths");
}

/* A job without a size used the whole device. */
static bool load_points(struct fio_reference *fio, const char *const *paths, struct error *error)
{
    for (; *paths; paths++) {
        if (!fio_points_load(&fio->points, *paths, error))
            return false;
    }
    if (fio->points.count > POINT_LIMIT)
        return bad_input(error, "%zu fio runs are too many; give at most %d", fio->points.count,
                         POINT_LIMIT);
    for_each (point, fio->points.items, fio->points.count) {
        if (point->place > 0)
            return bad_input(error,
                             "%s: the unlike jobs \"%s\" and \"%s\" ran side by side, and a fit "
                             "takes one workload at a time; put stonewall between them",
                             point->path, point[-1].job, point->job);
        if (MAX(point->span_bytes, point->size_bytes) > fio->disk_bytes)
            return bad_input(error,
                             "%s: job \"%s\" spans %s, but the datastore holds %s; raise the "
                             "drive's capacity to that of the measured device",
                             point->path, point->job,
                             SIZE_TEXT(MAX(point->span_bytes, point->size_bytes)),
                             SIZE_TEXT(fio->disk_bytes));
        point->span_bytes =
            point->span_bytes ? MAX(point->span_bytes, point->size_bytes) : fio->disk_bytes;
    }
    return true;
}

struct reference_data *fio_reference(const char *const *paths, const char *hold_out,
                                     const struct datastore_config *datastore, struct error *error)
{
    static const struct reference_ops ops = { include_held_out, residuals, compare, warn, destroy };
    struct fio_reference *fio = xcalloc(1, sizeof(*fio));
    const struct drive_config *drive = &datastore->drive;

    fio->reference = (struct reference_data){ &ops, "mean error in IOPS" };
    fio->disk_bytes = reference_disk_limit(datastore);
    fio->buffer_bytes = datastore->cache.warm ? 0 : datastore->cache.nonvolatile_bytes;
    if (drive->model == &ssd_model)
        fio->buffer_bytes +=
            datastore_geometry(datastore).drives * ssd_buffer_bytes(drive->settings);
    if (!load_points(fio, paths, error) || (hold_out && !hold_out_depths(fio, hold_out, error))) {
        destroy(&fio->reference);
        return NULL;
    }
    if (!hold_out)
        hold_out_by_default(fio);
    summarise_points(fio);
    return &fio->reference;
}
