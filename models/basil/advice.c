#include "models/basil/advice.h"

#include <math.h>

#include "models/basil/balance.h"
#include "models/basil/throughput.h"

const char *const placement_method_names[] = { "basil", "throughput", NULL };

struct disk_rate {
    double iops, outstanding;
    double periods;
};

static const char *datastore_name(const struct cluster *cluster, unsigned datastore)
{
    return datastore == NOWHERE ? NULL : cluster->datastores[datastore].name;
}

/* Not finite without I/O. json_real gives NULL for that, which "o?" packs as null. */
static double latency_ms_of(double iops, double outstanding)
{
    return 1000 * outstanding / iops;
}

static json_t *describe_disk(const struct cluster *cluster, unsigned disk,
                             const struct workload_model *model, struct disk_rate rate)
{
    const double *traits = model->traits.values;

    return json_pack("{ss? sf so? sf sf sf sf sf}", "datastore",
                     datastore_name(cluster, cluster->disks[disk].datastore), "iops", rate.iops,
                     "latency_ms", json_real(latency_ms_of(rate.iops, rate.outstanding)),
                     "outstanding", traits[TRAIT_OUTSTANDING], "size_bytes",
                     traits[TRAIT_SIZE_KIB] * KiB, "read_pct", 100 * traits[TRAIT_READ],
                     "random_pct", 100 * traits[TRAIT_RANDOM], "load", model->load);
}

/* Each disk's mean over the latest measurement, as far as it lay where it does now. */
static json_t *describe_disks(const struct move_plan *plan, struct disk_rate *total)
{
    const struct cluster *cluster = plan->cluster;
    AUTO_FREE struct disk_rate *rates = xcalloc(cluster->disk_count, sizeof(*rates));
    json_t *disks = json_object();

    for_each (sample, cluster->samples, cluster->sample_count) {
        if (sample->disk == PROBE || sample->period < cluster->latest_from ||
            sample->datastore != cluster->disks[sample->disk].datastore)
            continue;
        rates[sample->disk].iops += sample->iops;
        rates[sample->disk].outstanding += sample->iops * sample->latency_ms / 1000;
        rates[sample->disk].periods++;
    }
    for (unsigned disk = 0; disk < cluster->disk_count; disk++) {
        double periods = fmax(rates[disk].periods, 1);
        struct disk_rate mean = { rates[disk].iops / periods, rates[disk].outstanding / periods };

        total->iops += mean.iops;
        total->outstanding += mean.outstanding;
        json_object_set_new(disks, cluster->disks[disk].name,
                            describe_disk(cluster, disk, &plan->workloads[disk], mean));
    }
    return disks;
}

/* NULL unless every datastore has a model, since the imbalance of a subset would mislead. A
 * datastore that is closed and unused does not count. */
static json_t *whole_imbalance(const struct move_plan *plan)
{
    for (unsigned i = 0; i < plan->cluster->datastore_count; i++) {
        if (plan->devices[i].fit == FIT_NONE &&
            (!plan->cluster->datastores[i].closed || plan_has_load_on(plan, i)))
            return NULL;
    }
    return json_real(imbalance_of(plan));
}

static json_t *describe_present(const struct move_plan *plan)
{
    static const char *const fit_names[] = { "none", "origin", "slope" };
    const struct cluster *cluster = plan->cluster;
    struct disk_rate total = { 0 };
    json_t *disks = describe_disks(plan, &total);
    json_t *datastores = json_object();

    for (unsigned i = 0; i < cluster->datastore_count; i++) {
        const struct device_model *device = &plan->devices[i];
        bool known = device->fit != FIT_NONE;

        json_object_set_new(datastores, cluster->datastores[i].name,
                            json_pack("{so? ss ss? so?}", "performance",
                                      known ? json_real(device->performance) : NULL, "fit",
                                      fit_names[device->fit], "no_model",
                                      known ? NULL : device->lack, "normalized_load",
                                      known ? json_real(normalized_load(plan, i)) : NULL));
    }
    return json_pack("{sf so? so? so so}", "iops", total.iops, "latency_ms",
                     json_real(latency_ms_of(total.iops, total.outstanding)), "imbalance",
                     whole_imbalance(plan), "vms", disks, "datastores", datastores);
}

/* Adds or removes a disk, and gives the change in that datastore's IOPS. */
static double shift(const struct throughput_model *model, struct offered_load *sums, unsigned disk,
                    unsigned datastore, double sign)
{
    if (datastore == NOWHERE)
        return 0;

    double before = throughput_iops(model, datastore, &sums[datastore]);

    throughput_add(model, &sums[datastore], disk, datastore, sign);
    return throughput_iops(model, datastore, &sums[datastore]) - before;
}

/* The expected totals are the measured ones plus the model's changes. */
static void describe_moves(const struct move_plan *plan, const struct throughput_model *model,
                           json_t *round)
{
    const struct cluster *cluster = plan->cluster;
    struct offered_load sums[CLUSTER_DATASTORE_LIMIT] = { 0 };
    double iops = json_number_at(round, "iops");
    double outstanding = iops * json_number_or(round, "latency_ms", 0) / 1000;
    json_t *moves = json_array();
    bool is_guess = false;

    for (unsigned disk = 0; disk < cluster->disk_count; disk++)
        shift(model, sums, disk, cluster->disks[disk].datastore, 1);
    for_each (unit, plan->units, plan->unit_count) {
        unit_for_each_disk (disk, plan, unit) {
            const struct cluster_disk *own = &cluster->disks[disk];

            if (plan->where[disk] == own->datastore)
                continue;

            double gain_iops = shift(model, sums, disk, own->datastore, -1) +
                               shift(model, sums, disk, plan->where[disk], 1);

            iops += gain_iops;
            if (own->datastore == NOWHERE)
                outstanding += throughput_outstanding(model, disk);
            json_array_append_new(moves,
                                  json_pack("{ss ss? ss sI ss so?}", "vm", own->name, "from",
                                            datastore_name(cluster, own->datastore), "to",
                                            datastore_name(cluster, plan->where[disk]), "bytes",
                                            (json_int_t)own->size_bytes, "reason", unit->reason,
                                            "expected_gain_iops", json_real(gain_iops)));
        }
    }
    for (unsigned i = 0; i < cluster->datastore_count; i++)
        is_guess |= !throughput_in_range(model, i, &sums[i]);
    json_object_set_new(round, "moves", moves);
    json_object_set_new(round, "expected",
                        json_pack("{sb so? so? so?}", "extrapolated", is_guess, "iops",
                                  json_real(iops), "latency_ms",
                                  json_real(latency_ms_of(iops, outstanding)), "imbalance",
                                  whole_imbalance(plan)));
}

json_t *advise(struct cluster *cluster, const struct advice_options *options, json_t *notes,
               struct error *error)
{
    cluster_sort_samples(cluster);

    AUTO_FREE struct move_plan *plan = plan_create(cluster, options->equation);
    AUTO_FREE struct throughput_model *model = throughput_model_create(cluster, options->equation);
    AUTO_JSON json_t *round = describe_present(plan);
    bool planned = options->method == METHOD_BASIL
                       ? plan_by_balance(plan, options->threshold, notes, error)
                       : plan_by_throughput(plan, model, notes, error);

    if (!planned)
        return NULL;
    describe_moves(plan, model, round);
    return json_incref(round);
}
