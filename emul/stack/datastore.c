#include "emul/stack/datastore.h"

#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/stack/slow_drive.h"

static struct stage *add_stage(struct datastore *datastore, struct stage *stage)
{
    return *APPEND(datastore->stages, datastore->stage_count) = stage;
}

/* Adds the controller and the link, where the config asks for one that is not there, and gives the
 * top stage. A controller added live gets a new link above it; the old link only
 * finishes the commands that it has. */
static struct stage *add_controller_and_link(struct datastore *datastore)
{
    const struct datastore_config *config = datastore->config;
    struct stage *top = datastore->cache  ? datastore->cache
                        : datastore->raid ? datastore->raid
                                          : datastore->drives[0];

    if (!datastore->controller && controller_is_present(&config->controller)) {
        datastore->controller = add_stage(datastore, controller_create(&config->controller, top));
        datastore->link = NULL;
    }
    if (datastore->controller)
        top = datastore->controller;
    if (!datastore->link && link_is_present(&config->link))
        datastore->link = add_stage(datastore, link_create(&config->link, top));
    return datastore->link ? datastore->link : top;
}

static struct datastore_config *copy_config(const struct datastore_config *config)
{
    struct datastore_config *copy = xcalloc(1, sizeof(*copy));
    size_t settings_bytes = config->drive.model->settings_bytes;

    *copy = *config;
    copy->drive.settings =
        memcpy(xcalloc(1, settings_bytes), config->drive.settings, settings_bytes);
    return copy;
}

void datastore_init(struct datastore *datastore, const struct datastore_config *config,
                    struct events *events, struct action_history *history, uint64_t seed,
                    void (*finished)(struct request *request, void *context), void *context)
{
    unsigned drives = datastore_geometry(config).drives;

    *datastore = (struct datastore){
        .config = copy_config(config), .history = history, .seed = seed, .drive_count = drives
    };
    config = datastore->config;
    datastore->drives = xcalloc(drives, sizeof(struct stage *));
    datastore->slow_drives = xcalloc(drives, sizeof(struct slow_drive *));
    for (unsigned i = 0; i < drives; i++)
        datastore->drives[i] =
            add_stage(datastore, config->drive.model->create(config->drive.settings, events,
                                                             seed_for(seed, config->name, i)));

    struct stage *top = datastore->drives[0];

    if (config->raid.drives > 0)
        top = datastore->raid = add_stage(datastore, raid_create(&config->raid, datastore->drives));
    if (cache_is_present(&config->cache))
        datastore->cache = add_stage(datastore, cache_create(&config->cache, top));
    datastore->vmm = vmm_create(&config->vmm, add_controller_and_link(datastore),
                                seed_for(seed, config->name, UINT64_MAX), finished, context);
    vm_queue_init(&datastore->copies, datastore->vmm, NULL, 0, 1);
}

void datastore_destroy(struct datastore *datastore)
{
    vmm_destroy(datastore->vmm);
    for (unsigned i = datastore->stage_count; i-- > 0;)
        datastore->stages[i]->ops->destroy(datastore->stages[i]);
    faults_clear(&datastore->faults);
    free(datastore->stages);
    free(datastore->drives);
    free(datastore->slow_drives);
    free(datastore->config->drive.settings);
    free(datastore->config);
}

void datastore_retune(struct datastore *datastore)
{
    vmm_retune(datastore->vmm, add_controller_and_link(datastore));
}

void datastore_slow_drive(struct datastore *datastore, unsigned drive, double factor)
{
    const struct datastore_config *config = datastore->config;

    if (!datastore->slow_drives[drive])
        datastore->slow_drives[drive] =
            slow_drive_wrap(datastore->drives[drive], &config->drive,
                            seed_for(datastore->seed, config->name, drive));
    slow_drive_set(datastore->slow_drives[drive], factor);
}

void datastore_fail_drive(struct datastore *datastore, unsigned drive)
{
    datastore->lost = !datastore->raid || !raid_fail(datastore->raid, drive);
}

static void note_rebuilt(unsigned drive, void *context)
{
    struct datastore *datastore = context;

    history_add(datastore->history, NULL, "drive %u of %s is rebuilt", drive,
                datastore->config->name);
}

bool datastore_rebuild(struct datastore *datastore, unsigned drive, bool whole, double bytes_per_s,
                       struct error *error)
{
    const char *name = datastore->config->name;
    struct rebuild_order order = { whole ? UNLIMITED_BYTES : datastore->config->used_bytes,
                                   bytes_per_s, note_rebuilt, datastore };
    bool started = false;

    if (datastore->lost)
        return bad_input(error, "%s has too few drives left to rebuild from; write: heal %s", name,
                         name);
    for (unsigned i = 0; datastore->raid && i < datastore->drive_count; i++) {
        if (drive == ALL_DRIVES || drive == i)
            started |= raid_rebuild(datastore->raid, i, &order);
    }
    if (started)
        return true;
    if (drive == ALL_DRIVES)
        return bad_input(error, "no drive of %s awaits a rebuild; fail one first", name);
    return bad_input(error, "drive %u of %s awaits no rebuild; fail it first", drive, name);
}

void datastore_heal(struct datastore *datastore)
{
    faults_clear(&datastore->faults);
    for (unsigned i = 0; i < datastore->drive_count; i++) {
        if (datastore->slow_drives[i])
            slow_drive_set(datastore->slow_drives[i], 1);
    }
    if (datastore->raid)
        raid_heal(datastore->raid);
    datastore->lost = false;
}

json_t *datastore_report(const struct datastore *datastore)
{
    json_t *report = json_pack("{ss}", "state", "healthy");

    vmm_report(datastore->vmm, report);
    json_object_update_new(report, json_pack("{s{sf si si} s[]}", "cache", "read_hit_ratio", 0.0,
                                             "prefetched_bytes", 0, "destaged_bytes", 0, "drives"));
    for (unsigned i = 0; i < datastore->stage_count; i++) {
        if (datastore->stages[i]->ops->report)
            datastore->stages[i]->ops->report(datastore->stages[i], report);
    }
    if (datastore->lost)
        json_object_set_new(report, "state", json_string("failed"));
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
