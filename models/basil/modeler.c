#include "models/basil/modeler.h"

#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <math.h>

#include "models/stats/summary.h"

static const double percentile = 0.9;

/* Under a steady load the points form one cluster, whose slope is noise. A slope is used once the
 * outstanding reads vary by this share of their mean. */
static const double least_variation = 0.15;

static double percentile_of(double *values, size_t count)
{
    gsl_sort(values, 1, count);
    return count ? gsl_stats_quantile_from_sorted_data(values, 1, count, percentile) : 0;
}

static struct traits traits_in(const struct disk_sample *sample)
{
    return (struct traits){ { sample->outstanding, sample->size_bytes / KiB, sample->read_share,
                              sample->random_share } };
}

/* An idle period says nothing of sizes and shares. */
static struct workload_model model_workload(const struct disk_sample *const *samples, size_t count,
                                            double most_outstanding,
                                            const struct equation *equation)
{
    struct workload_model model = { 0 };
    AUTO_FREE double *values = xcalloc(count + 1, sizeof(*values));

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        size_t used = 0;

        for (size_t i = 0; i < count; i++) {
            if (samples[i]->iops > 0 || trait == TRAIT_OUTSTANDING)
                values[used++] = traits_in(samples[i]).values[trait];
        }
        model.traits.values[trait] = percentile_of(values, used);
    }

    /* A sample counts a request's whole time in the period where it ends, and so can overshoot. */
    if (most_outstanding > 0)
        model.traits.values[TRAIT_OUTSTANDING] =
            fmin(model.traits.values[TRAIT_OUTSTANDING], most_outstanding);

    /* Equation 1 does not cover less than one outstanding request, and would charge K1 in full. */
    struct traits busy = model.traits;
    double outstanding = busy.values[TRAIT_OUTSTANDING];

    busy.values[TRAIT_OUTSTANDING] = fmax(outstanding, 1);
    model.load = fmin(outstanding, 1) * equation_load(equation, &busy);
    return model;
}

static int compare_disks(const void *a, const void *b)
{
    return (int)(*(const struct disk_sample *const *)a)->disk -
           (int)(*(const struct disk_sample *const *)b)->disk;
}

void model_workloads(const struct cluster *cluster, const struct equation *equation,
                     struct workload_model *models)
{
    AUTO_FREE const struct disk_sample **by_disk =
        xcalloc(cluster->sample_count + 1, sizeof(const struct disk_sample *));
    struct summary loads = { 0 };
    size_t end = 0;

    for (size_t i = 0; i < cluster->sample_count; i++)
        by_disk[i] = &cluster->samples[i];
    qsort(by_disk, cluster->sample_count, sizeof(const struct disk_sample *), compare_disks);
    for (unsigned disk = 0; disk < cluster->disk_count; disk++) {
        size_t first = end;

        while (end < cluster->sample_count && by_disk[end]->disk == disk)
            end++;
        models[disk] = model_workload(by_disk + first, end - first,
                                      cluster->disks[disk].most_outstanding, equation);
        if (models[disk].load > 0)
            summary_add(&loads, models[disk].load);
    }
    for (unsigned disk = 0; disk < cluster->disk_count; disk++) {
        if (cluster->disks[disk].datastore == NOWHERE)
            models[disk].load = loads.count > 0 ? loads.mean : 1;
    }
}

/* BASIL's filter: why such a load gives no point, or NULL. */
static const char *rejection_of(const struct traits *traits)
{
    if (traits->values[TRAIT_READ] == 0)
        return "it has no reads";
    if (traits->values[TRAIT_SIZE_KIB] > 32.001)
        return "the requests of all its disks together average more than 32 KiB";
    if (traits->values[TRAIT_RANDOM] < 0.1)
        return "the requests of all its disks together are more than 90% sequential";
    return NULL;
}

bool suits_device_model(const struct traits *traits)
{
    return !rejection_of(traits);
}

/* A straight line by least squares, from running sums. */
struct line_fit {
    struct summary outstanding, latency_ms;
    double products;       /* of the distances from the means */
    const char *rejection; /* of the latest period with I/O */
};

/* The disks of one datastore in one period make one point. */
static void add_point(struct line_fit *fit, const struct disk_sample *samples, size_t count)
{
    struct traits mean = { 0 };
    double iops = 0;
    double read_outstanding = 0;

    for_each (sample, samples, count) {
        for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
            mean.values[trait] += sample->iops * traits_in(sample).values[trait];
        iops += sample->iops;
        read_outstanding += sample->read_outstanding;
    }
    if (iops == 0)
        return;
    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
        mean.values[trait] /= iops;
    fit->rejection = rejection_of(&mean);
    if (fit->rejection || read_outstanding == 0)
        return;

    double latency_ms = 1000 * read_outstanding / (iops * mean.values[TRAIT_READ]);
    double distance = read_outstanding - fit->outstanding.mean;

    summary_add(&fit->outstanding, read_outstanding);
    summary_add(&fit->latency_ms, latency_ms);
    fit->products += distance * (latency_ms - fit->latency_ms.mean);
}

static struct device_model model_device(const struct line_fit *fit)
{
    if (fit->outstanding.count == 0)
        return (struct device_model){ FIT_NONE,
                                      .lack = fit->rejection
                                                  ? fit->rejection
                                                  : "no disk has been seen reading from it" };
    if (fit->products > 0 &&
        summary_deviation(&fit->outstanding) >= least_variation * fit->outstanding.mean)
        return (struct device_model){ FIT_SLOPE, fit->outstanding.squares / fit->products };
    return (struct device_model){ FIT_ORIGIN, fit->outstanding.mean / fit->latency_ms.mean };
}

void model_devices(const struct cluster *cluster, struct device_model *models)
{
    struct line_fit fits[CLUSTER_DATASTORE_LIMIT] = { 0 };

    for (size_t first = 0, length; first < cluster->sample_count; first += length) {
        const struct disk_sample *samples = &cluster->samples[first];

        length = cluster_run_length(cluster, first);
        if (samples->disk != PROBE)
            add_point(&fits[samples->datastore], samples, length);
    }
    for (unsigned i = 0; i < cluster->datastore_count; i++)
        models[i] = model_device(&fits[i]);
}
