#include "models/basil/outlook.h"

#include <math.h>

enum {
    KNOT_LIMIT = 16, /* one for each doubling of the pressure */
    FIT_PASSES = 6,
};

/* Knots nearer than this ratio would give a slope that is mostly noise. */
static const double least_knot_ratio = 1.3;

/* Of a datastore that has not shown its own. Too much tempts a move to it, and the next measurement
 * puts the guess right; too little would leave it unused for good. */
static const double assumed_parallelism = 8;

/* Factors within this ratio of each other are taken for those of one kind of workload. */
static const double alike_ratio = 2;

/* Straight between its knots, which rise in pressure. */
struct curve {
    unsigned count;
    struct knot {
        double pressure, latency_ms;
        double weight;
    } knots[KNOT_LIMIT + 1];
    double last_slope;
};

/* A disk's outstanding requests, summed over samples. Its factor is the ratio of the two. */
struct evidence {
    double measured, by_curves;
};

/* A disk, or the probes. */
struct tenant {
    double pressure, outstanding; /* means */
    double factor;                /* over all datastores */
    struct evidence *evidence;    /* by datastore; NULL for the probes, which are the yardstick */
};

struct outlook {
    const struct pod *pod;
    const struct equation *equation;
    struct curve *curves;
    double *usual_factors; /* by datastore: of the requests that have been outstanding there */
    struct tenant tenants[PROBE + 1];
};

static bool are_alike(double factor, double other)
{
    return factor <= alike_ratio * other && other <= alike_ratio * factor;
}

/* On a datastore where it has been measured. One factor for all of them ties their curves together,
 * so it holds unless this datastore has plainly shown another. */
static double measured_factor(const struct tenant *tenant, unsigned datastore)
{
    if (!tenant->evidence || tenant->evidence[datastore].measured == 0)
        return tenant->factor;

    double here = tenant->evidence[datastore].measured / tenant->evidence[datastore].by_curves;

    return are_alike(here, tenant->factor) ? tenant->factor : here;
}

static double pressure_of(const struct outlook *outlook, const struct sample *sample)
{
    return sample->outstanding *
           equation_factor(outlook->equation, TRAIT_SIZE_KIB, sample->size_bytes / KiB) /
           equation_factor(outlook->equation, TRAIT_SIZE_KIB, 8);
}

/* One datastore in one period. Its weight is 0 if it was idle. */
static struct knot point_of(const struct outlook *outlook, const struct sample *samples,
                            size_t count)
{
    struct knot point = { 0 };
    double outstanding = 0;
    double scaled_iops = 0;

    for (const struct sample *sample = samples; sample < samples + count; sample++) {
        point.pressure += pressure_of(outlook, sample);
        outstanding += sample->outstanding;
        scaled_iops +=
            sample->iops * measured_factor(&outlook->tenants[sample->disk], sample->datastore);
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
    into->pressure += (point->pressure - into->pressure) * point->weight / into->weight;
    into->latency_ms += (point->latency_ms - into->latency_ms) * point->weight / into->weight;
}

static double slope_between(const struct knot *low, const struct knot *high)
{
    return (high->latency_ms - low->latency_ms) / (high->pressure - low->pressure);
}

/* Closes the gaps between the knots, and joins those that lie too near. Beyond the last knot,
 * neither latency nor throughput falls. */
static void finish_curve(struct curve *curve)
{
    struct knot *knots = curve->knots;

    for (unsigned i = 0; i < KNOT_LIMIT; i++) {
        if (knots[i].weight == 0)
            continue;
        if (curve->count > 0 &&
            knots[i].pressure < least_knot_ratio * knots[curve->count - 1].pressure)
            merge_knot(&knots[curve->count - 1], &knots[i]);
        else
            knots[curve->count++] = knots[i];
    }
    if (curve->count == 0)
        return;

    const struct knot *last = &knots[curve->count - 1];

    curve->last_slope = last->latency_ms / last->pressure;
    if (curve->count > 1)
        curve->last_slope = CLAMP(slope_between(last - 1, last), 0, curve->last_slope);
}

/* A guess at the latency of a lone request on the quickest datastore: it is taken to serve several
 * at once, but to spend at least half of the least latency seen on the request itself. */
static double guess_idle_latency_ms(const struct outlook *outlook)
{
    double least_ms = INFINITY;

    for (unsigned i = 0; i < outlook->pod->datastore_count; i++) {
        const struct knot *first = outlook->curves[i].knots;
        double waiting = CLAMP((first->pressure - 1) / assumed_parallelism, 0, 1);

        if (outlook->curves[i].count > 0)
            least_ms = fmin(least_ms, first->latency_ms / (1 + waiting));
    }
    return least_ms;
}

/* Leads the curve down to a lone request. Seen under one load only, it is a line from there. */
static void complete_curve(struct curve *curve, double idle_latency_ms)
{
    struct knot *first = curve->knots;
    struct knot idle = { 1, idle_latency_ms };

    if (first->pressure < least_knot_ratio) {
        if (curve->count == 1)
            curve->last_slope = first->latency_ms / assumed_parallelism;
        return;
    }
    if (curve->count == 1)
        curve->last_slope = fmin(curve->last_slope, slope_between(&idle, first));
    else
        idle.latency_ms =
            fmax(idle_latency_ms, first->latency_ms - fmax(slope_between(first, first + 1), 0) *
                                                          (first->pressure - 1));
    memmove(first + 1, first, curve->count++ * sizeof(*first));
    *first = idle;
}

static double latency_at(const struct curve *curve, double pressure)
{
    const struct knot *knot = curve->knots + curve->count - 1;
    double slope = curve->last_slope;

    for (; knot > curve->knots && knot->pressure > pressure; knot--)
        slope = slope_between(knot - 1, knot);
    return knot->latency_ms + slope * fmax(pressure - knot->pressure, 0);
}

static void fit_curves(struct outlook *outlook)
{
    const struct pod *pod = outlook->pod;

    memset(outlook->curves, 0, pod->datastore_count * sizeof(*outlook->curves));
    for (size_t first = 0, length; first < pod->sample_count; first += length) {
        length = pod_run_length(pod, first);

        struct knot point = point_of(outlook, &pod->samples[first], length);
        struct curve *curve = &outlook->curves[pod->samples[first].datastore];

        if (point.weight > 0)
            merge_knot(&curve->knots[CLAMP(lround(log2(point.pressure)), 0, KNOT_LIMIT - 1)],
                       &point);
    }
    for (unsigned i = 0; i < pod->datastore_count; i++)
        finish_curve(&outlook->curves[i]);

    double idle_latency_ms = guess_idle_latency_ms(outlook);

    for (unsigned i = 0; i < pod->datastore_count; i++) {
        if (outlook->curves[i].count > 0)
            complete_curve(&outlook->curves[i], idle_latency_ms);
    }
}

/* For each sample, the requests that its IOPS would keep outstanding at the curve's latency. */
static void apply_curves(const struct outlook *outlook, double *by_curves)
{
    const struct pod *pod = outlook->pod;

    for (size_t first = 0, length; first < pod->sample_count; first += length) {
        const struct sample *samples = &pod->samples[first];

        length = pod_run_length(pod, first);

        struct knot point = point_of(outlook, samples, length);

        for (size_t i = 0; point.weight > 0 && i < length; i++)
            by_curves[first + i] =
                samples[i].iops * latency_at(&outlook->curves[samples->datastore], point.pressure) /
                1000;
    }
}

static void add_evidence(struct evidence *sum, double measured, double by_curves)
{
    sum->measured += measured;
    sum->by_curves += by_curves;
}

/* Each factor becomes the disk's measured latency over what the curves give for it. */
static void fit_factors(struct outlook *outlook)
{
    const struct pod *pod = outlook->pod;
    AUTO_FREE double *by_curves = xcalloc(pod->sample_count + 1, sizeof(*by_curves));
    AUTO_FREE struct evidence *totals = xcalloc(PROBE + 1, sizeof(*totals));

    apply_curves(outlook, by_curves);
    for (unsigned disk = 0; disk < pod->disk_count; disk++)
        memset(outlook->tenants[disk].evidence, 0, pod->datastore_count * sizeof(struct evidence));
    for (size_t i = 0; i < pod->sample_count; i++) {
        const struct sample *sample = &pod->samples[i];

        add_evidence(&totals[sample->disk], sample->outstanding, by_curves[i]);
        if (sample->disk != PROBE)
            add_evidence(&outlook->tenants[sample->disk].evidence[sample->datastore],
                         sample->outstanding, by_curves[i]);
    }
    for (unsigned disk = 0; disk <= PROBE; disk++) {
        if (totals[disk].measured > 0)
            outlook->tenants[disk].factor = totals[disk].measured / totals[disk].by_curves;
    }
}

/* A geometric mean, since factors are ratios. */
static void find_usual_factors(struct outlook *outlook)
{
    const struct pod *pod = outlook->pod;
    double weights[POD_DATASTORE_LIMIT] = { 0 };
    double logs[POD_DATASTORE_LIMIT] = { 0 };

    for (const struct sample *sample = pod->samples; sample < pod->samples + pod->sample_count;
         sample++) {
        weights[sample->datastore] += sample->outstanding;
        logs[sample->datastore] +=
            sample->outstanding *
            log(measured_factor(&outlook->tenants[sample->disk], sample->datastore));
    }
    for (unsigned i = 0; i < pod->datastore_count; i++)
        outlook->usual_factors[i] = weights[i] > 0 ? exp(logs[i] / weights[i]) : 1;
}

static void find_means(struct outlook *outlook)
{
    const struct pod *pod = outlook->pod;
    AUTO_FREE double *periods = xcalloc(PROBE + 1, sizeof(*periods));

    for (size_t i = 0; i < pod->sample_count; i++)
        periods[pod->samples[i].disk]++;
    for (const struct sample *sample = pod->samples; sample < pod->samples + pod->sample_count;
         sample++) {
        struct tenant *tenant = &outlook->tenants[sample->disk];

        tenant->pressure += pressure_of(outlook, sample) / periods[sample->disk];
        tenant->outstanding += sample->outstanding / periods[sample->disk];
    }
}

static void guess_new_disks(struct outlook *outlook)
{
    const struct pod *pod = outlook->pod;
    struct appetite total = { 0 };
    double active = 0;

    for (struct tenant *own = outlook->tenants; own < outlook->tenants + pod->disk_count; own++) {
        total.pressure += own->pressure;
        total.demand += own->outstanding / own->factor;
        total.outstanding += own->outstanding;
        active += own->outstanding > 0;
    }
    if (active == 0)
        total = (struct appetite){ 1, 1, 1 };
    for (unsigned disk = 0; disk < pod->disk_count; disk++) {
        struct tenant *own = &outlook->tenants[disk];

        if (pod->disks[disk].datastore == NOWHERE)
            *own = (struct tenant){ total.pressure / fmax(active, 1),
                                    total.outstanding / fmax(active, 1),
                                    total.outstanding / total.demand, own->evidence };
    }
}

/* Curves and factors depend on each other, so they are fitted in turns. */
struct outlook *outlook_create(const struct pod *pod, const struct equation *equation)
{
    struct outlook *outlook = xcalloc(1, sizeof(*outlook));

    outlook->pod = pod;
    outlook->equation = equation;
    outlook->curves = xcalloc(pod->datastore_count, sizeof(*outlook->curves));
    outlook->usual_factors = xcalloc(pod->datastore_count, sizeof(*outlook->usual_factors));
    for (unsigned disk = 0; disk <= PROBE; disk++)
        outlook->tenants[disk].factor = 1;
    for (unsigned disk = 0; disk < pod->disk_count; disk++)
        outlook->tenants[disk].evidence = xcalloc(pod->datastore_count, sizeof(struct evidence));
    for (unsigned pass = 0; pass < FIT_PASSES; pass++) {
        fit_curves(outlook);
        fit_factors(outlook);
    }
    find_usual_factors(outlook);
    find_means(outlook);
    guess_new_disks(outlook);
    return outlook;
}

void outlook_destroy(struct outlook *outlook)
{
    for (unsigned disk = 0; disk < outlook->pod->disk_count; disk++)
        free(outlook->tenants[disk].evidence);
    free(outlook->curves);
    free(outlook->usual_factors);
    free(outlook);
}

bool outlook_knows(const struct outlook *outlook, unsigned datastore)
{
    return outlook->curves[datastore].count > 0;
}

bool outlook_has_seen(const struct outlook *outlook, unsigned datastore, const struct appetite *sum)
{
    const struct curve *curve = &outlook->curves[datastore];

    return sum->outstanding < 1e-9 ||
           (curve->count > 0 && sum->strangers == 0 &&
            sum->pressure <= 2 * curve->knots[curve->count - 1].pressure);
}

double outlook_outstanding(const struct outlook *outlook, unsigned disk)
{
    return outlook->tenants[disk].outstanding;
}

/* A stranger is taken to fare as the datastore's usual requests do. */
void outlook_add(const struct outlook *outlook, struct appetite *sum, unsigned disk,
                 unsigned datastore, double sign)
{
    const struct tenant *tenant = &outlook->tenants[disk];
    double usual = outlook->usual_factors[datastore];
    bool is_stranger = tenant->outstanding > 0 && tenant->evidence[datastore].measured == 0 &&
                       !are_alike(tenant->factor, usual);

    sum->pressure += sign * tenant->pressure;
    sum->demand +=
        sign * tenant->outstanding / (is_stranger ? usual : measured_factor(tenant, datastore));
    sum->outstanding += sign * tenant->outstanding;
    sum->strangers += sign * is_stranger;
}

double outlook_iops(const struct outlook *outlook, unsigned datastore, const struct appetite *sum)
{
    if (sum->outstanding < 1e-9)
        return 0;
    if (!outlook_knows(outlook, datastore))
        return NAN;
    return 1000 * sum->demand / latency_at(&outlook->curves[datastore], sum->pressure);
}
