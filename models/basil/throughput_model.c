#include "models/basil/throughput_model.h"

#include <math.h>

enum {
    KNOT_LIMIT = 16, /* one for each doubling of the depth */
    FIT_PASSES = 6,
};

/* Knots nearer than this ratio would give a slope that is mostly noise. */
static const double least_knot_ratio = 1.3;

/* For a datastore whose own has not been measured. Too high a value causes a move to it, which the
 * next measurement corrects; too low a value would leave it unused for good. */
static const double assumed_parallelism = 8;

/* Factors within this ratio of each other are taken for those of one kind of workload. */
static const double alike_ratio = 2;

/* Linear between its knots, which rise in depth. */
struct latency_curve {
    unsigned count;
    struct knot {
        double depth, latency_ms;
        double weight;
    } knots[KNOT_LIMIT + 1];
    double last_slope;
};

/* A disk's outstanding requests, summed over samples. Its factor is the ratio of the two. */
struct factor_sums {
    double measured, by_curves;
};

/* A disk, or the probes. */
struct disk_model {
    double depth, outstanding; /* means */
    double factor;             /* over all datastores */
    struct factor_sums *sums;  /* by datastore; NULL for the probes, which are the reference */
};

struct throughput_model {
    const struct cluster *cluster;
    const struct equation *equation;
    struct latency_curve curves[CLUSTER_DATASTORE_LIMIT];
    double usual_factors[CLUSTER_DATASTORE_LIMIT]; /* of the requests outstanding there */
    struct disk_model disks[PROBE + 1];
    struct factor_sums sums[]; /* by disk and datastore */
};

static bool are_alike(double factor, double other)
{
    return factor <= alike_ratio * other && other <= alike_ratio * factor;
}

/* On a datastore where the disk has been measured. A common factor for all datastores makes their
 * curves comparable, so it is used unless the factor here differs clearly. */
static double measured_factor(const struct disk_model *own, unsigned datastore)
{
    if (!own->sums || own->sums[datastore].measured == 0)
        return own->factor;

    double here = own->sums[datastore].measured / own->sums[datastore].by_curves;

    return are_alike(here, own->factor) ? own->factor : here;
}

static double weighted_depth(const struct throughput_model *model, const struct disk_sample *sample)
{
    return sample->outstanding *
           equation_factor(model->equation, TRAIT_SIZE_KIB, sample->size_bytes / KiB) /
           equation_factor(model->equation, TRAIT_SIZE_KIB, 8);
}

/* One datastore in one period. Its weight is 0 if it was idle. */
static struct knot point_of(const struct throughput_model *model, const struct disk_sample *samples,
                            size_t count)
{
    struct knot point = { 0 };
    double outstanding = 0;
    double scaled_iops = 0;

    for_each (sample, samples, count) {
        point.depth += weighted_depth(model, sample);
        outstanding += sample->outstanding;
        scaled_iops +=
            sample->iops * measured_factor(&model->disks[sample->disk], sample->datastore);
    }
    if (outstanding > 0) {
        point.latency_ms = 1000 * outstanding / scaled_iops;
        point.weight = 1;
    }
    return point;
}

static void merge_knot(struct knot *into, const struct knot *point)
{
    into->weight += point->weight;
    into->depth += (point->depth - into->depth) * point->weight / into->weight;
    into->latency_ms += (point->latency_ms - into->latency_ms) * point->weight / into->weight;
}

static double slope_between(const struct knot *low, const struct knot *high)
{
    return (high->latency_ms - low->latency_ms) / (high->depth - low->depth);
}

/* Closes the gaps between the knots, and joins those that lie too near. Beyond the last knot,
 * neither latency nor throughput falls. */
static void finish_curve(struct latency_curve *curve)
{
    struct knot *knots = curve->knots;

    for (unsigned i = 0; i < KNOT_LIMIT; i++) {
        if (knots[i].weight == 0)
            continue;
        if (curve->count > 0 && knots[i].depth < least_knot_ratio * knots[curve->count - 1].depth)
            merge_knot(&knots[curve->count - 1], &knots[i]);
        else
            knots[curve->count++] = knots[i];
    }
    if (curve->count == 0)
        return;

    const struct knot *last = &knots[curve->count - 1];

    curve->last_slope = last->latency_ms / last->depth;
    if (curve->count > 1)
        curve->last_slope = CLAMP(slope_between(last - 1, last), 0, curve->last_slope);
}

/* A guess at the latency of a lone request on the quickest datastore: it is taken to serve several
 * at once, but to spend at least half of the least latency seen on the request itself. */
static double guess_idle_latency_ms(const struct throughput_model *model)
{
    double least_ms = INFINITY;

    for (unsigned i = 0; i < model->cluster->datastore_count; i++) {
        const struct knot *first = model->curves[i].knots;
        double waiting = CLAMP((first->depth - 1) / assumed_parallelism, 0, 1);

        if (model->curves[i].count > 0)
            least_ms = fmin(least_ms, first->latency_ms / (1 + waiting));
    }
    return least_ms;
}

/* Extends the curve down to a single request. A curve measured at one load only becomes a line from
 * there. */
static void complete_curve(struct latency_curve *curve, double idle_latency_ms)
{
    struct knot *first = curve->knots;
    struct knot idle = { 1, idle_latency_ms };

    if (first->depth < least_knot_ratio) {
        if (curve->count == 1)
            curve->last_slope = first->latency_ms / assumed_parallelism;
        return;
    }
    if (curve->count == 1)
        curve->last_slope = fmin(curve->last_slope, slope_between(&idle, first));
    else
        idle.latency_ms =
            fmax(idle_latency_ms,
                 first->latency_ms - fmax(slope_between(first, first + 1), 0) * (first->depth - 1));
    memmove(first + 1, first, curve->count++ * sizeof(*first));
    *first = idle;
}

static double latency_at(const struct latency_curve *curve, double depth)
{
    const struct knot *knot = curve->knots + curve->count - 1;
    double slope = curve->last_slope;

    for (; knot > curve->knots && knot->depth > depth; knot--)
        slope = slope_between(knot - 1, knot);
    return knot->latency_ms + slope * fmax(depth - knot->depth, 0);
}

static void fit_curves(struct throughput_model *model)
{
    const struct cluster *cluster = model->cluster;

    memset(model->curves, 0, cluster->datastore_count * sizeof(*model->curves));
    for (size_t first = 0, length; first < cluster->sample_count; first += length) {
        length = cluster_run_length(cluster, first);

        struct knot point = point_of(model, &cluster->samples[first], length);
        struct latency_curve *curve = &model->curves[cluster->samples[first].datastore];

        if (point.weight > 0)
            merge_knot(&curve->knots[CLAMP(lround(log2(point.depth)), 0, KNOT_LIMIT - 1)], &point);
    }
    for (unsigned i = 0; i < cluster->datastore_count; i++)
        finish_curve(&model->curves[i]);

    double idle_latency_ms = guess_idle_latency_ms(model);

    for (unsigned i = 0; i < cluster->datastore_count; i++) {
        if (model->curves[i].count > 0)
            complete_curve(&model->curves[i], idle_latency_ms);
    }
}

/* For each sample, the requests that its IOPS would keep outstanding at the curve's latency. */
static void apply_curves(const struct throughput_model *model, double *by_curves)
{
    const struct cluster *cluster = model->cluster;

    for (size_t first = 0, length; first < cluster->sample_count; first += length) {
        const struct disk_sample *samples = &cluster->samples[first];

        length = cluster_run_length(cluster, first);

        struct knot point = point_of(model, samples, length);

        for (size_t i = 0; point.weight > 0 && i < length; i++)
            by_curves[first + i] = samples[i].iops *
                                   latency_at(&model->curves[samples->datastore], point.depth) /
                                   1000;
    }
}

static size_t sums_bytes(const struct cluster *cluster)
{
    return sizeof(struct factor_sums) * cluster->disk_count * cluster->datastore_count;
}

static void add_to_sums(struct factor_sums *sum, double measured, double by_curves)
{
    sum->measured += measured;
    sum->by_curves += by_curves;
}

/* Each factor becomes the disk's measured latency over what the curves give for it. */
static void fit_factors(struct throughput_model *model)
{
    const struct cluster *cluster = model->cluster;
    AUTO_FREE double *by_curves = xcalloc(cluster->sample_count + 1, sizeof(*by_curves));
    AUTO_FREE struct factor_sums *totals = xcalloc(PROBE + 1, sizeof(*totals));

    apply_curves(model, by_curves);
    memset(model->sums, 0, sums_bytes(cluster));
    for (size_t i = 0; i < cluster->sample_count; i++) {
        const struct disk_sample *sample = &cluster->samples[i];

        add_to_sums(&totals[sample->disk], sample->outstanding, by_curves[i]);
        if (sample->disk != PROBE)
            add_to_sums(&model->disks[sample->disk].sums[sample->datastore], sample->outstanding,
                        by_curves[i]);
    }
    for (unsigned disk = 0; disk <= PROBE; disk++) {
        if (totals[disk].measured > 0)
            model->disks[disk].factor = totals[disk].measured / totals[disk].by_curves;
    }
}

/* A geometric mean, since factors are ratios. */
static void find_usual_factors(struct throughput_model *model)
{
    const struct cluster *cluster = model->cluster;
    double weights[CLUSTER_DATASTORE_LIMIT] = { 0 };
    double logs[CLUSTER_DATASTORE_LIMIT] = { 0 };

    for_each (sample, cluster->samples, cluster->sample_count) {
        weights[sample->datastore] += sample->outstanding;
        logs[sample->datastore] +=
            sample->outstanding *
            log(measured_factor(&model->disks[sample->disk], sample->datastore));
    }
    for (unsigned i = 0; i < cluster->datastore_count; i++)
        model->usual_factors[i] = weights[i] > 0 ? exp(logs[i] / weights[i]) : 1;
}

static void find_means(struct throughput_model *model)
{
    const struct cluster *cluster = model->cluster;
    AUTO_FREE double *periods = xcalloc(PROBE + 1, sizeof(*periods));

    for (size_t i = 0; i < cluster->sample_count; i++)
        periods[cluster->samples[i].disk]++;
    for_each (sample, cluster->samples, cluster->sample_count) {
        struct disk_model *own = &model->disks[sample->disk];

        own->depth += weighted_depth(model, sample) / periods[sample->disk];
        own->outstanding += sample->outstanding / periods[sample->disk];
    }
}

static void guess_new_disks(struct throughput_model *model)
{
    const struct cluster *cluster = model->cluster;
    struct offered_load total = { 0 };
    double active = 0;

    for_each (own, model->disks, cluster->disk_count) {
        total.depth += own->depth;
        total.demand += own->outstanding / own->factor;
        total.outstanding += own->outstanding;
        active += own->outstanding > 0;
    }
    if (active == 0)
        total = (struct offered_load){ 1, 1, 1 };
    for (unsigned disk = 0; disk < cluster->disk_count; disk++) {
        struct disk_model *own = &model->disks[disk];

        if (cluster->disks[disk].datastore == NOWHERE)
            *own = (struct disk_model){ total.depth / fmax(active, 1),
                                        total.outstanding / fmax(active, 1),
                                        total.outstanding / total.demand, own->sums };
    }
}

/* Curves and factors depend on each other, so they are fitted in turns. */
struct throughput_model *throughput_model_create(const struct cluster *cluster,
                                                 const struct equation *equation)
{
    struct throughput_model *model = xcalloc(1, sizeof(*model) + sums_bytes(cluster));

    model->cluster = cluster;
    model->equation = equation;
    for (unsigned disk = 0; disk <= PROBE; disk++)
        model->disks[disk].factor = 1;
    for (unsigned disk = 0; disk < cluster->disk_count; disk++)
        model->disks[disk].sums = &model->sums[(size_t)disk * cluster->datastore_count];
    for (unsigned pass = 0; pass < FIT_PASSES; pass++) {
        fit_curves(model);
        fit_factors(model);
    }
    find_usual_factors(model);
    find_means(model);
    guess_new_disks(model);
    return model;
}

bool throughput_knows(const struct throughput_model *model, unsigned datastore)
{
    return model->curves[datastore].count > 0;
}

bool throughput_in_range(const struct throughput_model *model, unsigned datastore,
                         const struct offered_load *sum)
{
    const struct latency_curve *curve = &model->curves[datastore];

    return sum->outstanding < 1e-9 || (curve->count > 0 && sum->unlike_disks == 0 &&
                                       sum->depth <= 2 * curve->knots[curve->count - 1].depth);
}

double throughput_outstanding(const struct throughput_model *model, unsigned disk)
{
    return model->disks[disk].outstanding;
}

/* A disk unlike those measured on the datastore gets the datastore's usual factor. */
void throughput_add(const struct throughput_model *model, struct offered_load *sum, unsigned disk,
                    unsigned datastore, double sign)
{
    const struct disk_model *own = &model->disks[disk];
    double usual = model->usual_factors[datastore];
    bool is_unlike = own->outstanding > 0 && own->sums[datastore].measured == 0 &&
                     !are_alike(own->factor, usual);

    sum->depth += sign * own->depth;
    sum->demand += sign * own->outstanding / (is_unlike ? usual : measured_factor(own, datastore));
    sum->outstanding += sign * own->outstanding;
    sum->unlike_disks += sign * is_unlike;
}

double throughput_iops(const struct throughput_model *model, unsigned datastore,
                       const struct offered_load *sum)
{
    if (sum->outstanding < 1e-9)
        return 0;
    if (!throughput_knows(model, datastore))
        return NAN;
    return 1000 * sum->demand / latency_at(&model->curves[datastore], sum->depth);
}
