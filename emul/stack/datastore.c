#include "emul/stack/datastore.h"

#include "emul/core/rng.h"

enum { STAGES_ABOVE_DRIVES = 4 };

static struct stage *add_stage(struct datastore *datastore, struct stage *stage)
{
    return datastore->stages[datastore->stage_count++] = stage;
}

void datastore_init(struct datastore *datastore, const struct datastore_config *config,
                    struct events *events, uint64_t seed,
                    void (*finished)(struct request *request, void *context), void *context)
{
    const struct drive_config *drive = &config->drive;
    unsigned drives = datastore_geometry(config).drives;

    *datastore = (struct datastore){ .config = config };
    datastore->stages = xcalloc(drives + STAGES_ABOVE_DRIVES, sizeof(struct stage *));
    for (unsigned i = 0; i < drives; i++)
        add_stage(datastore,
                  drive->model->create(drive->settings, events, seed_for(seed, config->name, i)));

    struct stage *top = datastore->stages[0];

    if (config->raid.drives > 0)
        top = add_stage(datastore, raid_create(&config->raid, datastore->stages));
    if (cache_is_present(&config->cache))
        top = datastore->cache = add_stage(datastore, cache_create(&config->cache, top));
    if (controller_is_present(&config->controller))
        top = add_stage(datastore, controller_create(&config->controller, top));
    if (link_is_present(&config->link))
        top = add_stage(datastore, link_create(&config->link, top));
    datastore->vmm = vmm_create(&config->vmm, top, finished, context);
}

void datastore_destroy(struct datastore *datastore)
{
    vmm_destroy(datastore->vmm);
    for (unsigned i = datastore->stage_count; i-- > 0;)
        datastore->stages[i]->ops->destroy(datastore->stages[i]);
    free(datastore->stages);
}

json_t *datastore_report(const struct datastore *datastore)
{
    json_t *report = json_object();

    vmm_report(datastore->vmm, report);
    json_object_update_new(report, json_pack("{s{sf si si} s[]}", "cache", "read_hit_ratio", 0.0,
                                             "prefetched_bytes", 0, "destaged_bytes", 0, "drives"));
    for (unsigned i = 0; i < datastore->stage_count; i++) {
        if (datastore->stages[i]->ops->report)
            datastore->stages[i]->ops->report(datastore->stages[i], report);
    }
    return report;
}

void datastore_reset(struct datastore *datastore)
{
    vmm_reset(datastore->vmm);
    for (unsigned i = 0; i < datastore->stage_count; i++) {
        if (datastore->stages[i]->ops->reset)
            datastore->stages[i]->ops->reset(datastore->stages[i]);
    }
}
