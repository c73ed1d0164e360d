/* A `struct diskbed_drive_model` as one of the drive models. */
#include "emul/drive/drive.h"

#include "emul/core/pool.h"
#include "emul/library/host.h"
#include "emul/library/registration.h"

struct plugin_drive_model {
    struct drive_model model;
    struct diskbed_drive_model ops;
};

struct plugin_settings {
    const struct diskbed_drive_model *ops;
    uint64_t capacity_bytes;
    max_align_t own[];
};

/* Invariant: the drive is busy exactly while held > 0. */
struct plugin_drive {
    struct drive drive;
    const struct diskbed_drive_model *ops;
    struct diskbed_host host;
    struct pool commands;
    uint64_t held;
    max_align_t state[];
};

struct held_command {
    struct diskbed_command command;
    struct io *io;
    struct event end;
};

static void count_held(struct plugin_drive *drive, int change)
{
    drive->held += change;
    gauge_set(&drive->drive.busy, stage_now_ns(&drive->drive.stage), drive->held > 0);
}

static void command_ended(struct event *event)
{
    struct held_command *held = container_of(event, struct held_command, end);
    struct io *io = held->io;
    struct plugin_drive *drive = io->holder;

    count_held(drive, -1);
    if (drive->ops->ended)
        drive->ops->ended(drive->state, &held->command);
    pool_give(&drive->commands, held);
    io_end(io);
}

int diskbed_command_finish(struct diskbed_command *command, int64_t delay_ns)
{
    if (!command)
        return refuse_null("command");

    struct held_command *held = container_of(command, struct held_command, command);

    if (held->end.fire)
        return refuse(EALREADY, "the command has been finished already");
    return host_schedule(&((struct plugin_drive *)held->io->holder)->host, &held->end, delay_ns,
                         command_ended);
}

static void plugin_submit(struct stage *stage, struct io *io)
{
    struct plugin_drive *drive = container_of(stage, struct plugin_drive, drive.stage);
    struct held_command *held = pool_take(&drive->commands);

    drive_receive(&drive->drive, io);
    count_held(drive, 1);
    *held = (struct held_command){
        { (enum diskbed_op)io->op, io->offset, io->bytes, stage_now_ns(stage) }, io
    };
    drive->ops->submit(drive->state, &held->command);
}

static void timer_fired(struct event *timer)
{
    struct plugin_drive *drive = container_of(timer, struct plugin_drive, host.timer);

    if (drive->ops->timer)
        drive->ops->timer(drive->state);
}

static void plugin_destroy(struct stage *stage)
{
    struct plugin_drive *drive = container_of(stage, struct plugin_drive, drive.stage);

    if (drive->ops->destroy)
        drive->ops->destroy(drive->state);
    pool_destroy(&drive->commands);
    free(drive);
}

static bool plugin_complete(struct drive_config *config, struct error *error)
{
    struct plugin_settings *settings = config->settings;

    settings->ops = &container_of(config->model, struct plugin_drive_model, model)->ops;
    if (!check_settings(settings->ops->check, settings->own, config->map, error))
        return false;

    uint64_t bytes = settings->ops->capacity ? settings->ops->capacity(settings->own) : 0;

    config->capacity_bytes = settings->capacity_bytes =
        round_down(bytes > 0 ? MIN(bytes, UNLIMITED_BYTES) : UNLIMITED_BYTES, SECTOR_BYTES);
    return config->capacity_bytes >= MiB ||
           node_error(config->map, error, "the drive holds %s; give it at least 1MiB",
                      SIZE_TEXT(bytes));
}

static struct stage *plugin_create(const void *untyped, struct events *events, uint64_t seed)
{
    static const struct stage_ops ops = { plugin_submit, drive_report, drive_reset,
                                          plugin_destroy };
    const struct plugin_settings *settings = untyped;
    struct plugin_drive *drive = xcalloc(1, sizeof(*drive) + settings->ops->state_size);

    drive_init(&drive->drive, &ops, events, settings->capacity_bytes, 1);
    drive->ops = settings->ops;
    drive->host = (struct diskbed_host){ events, rng_from(seed), timer_fired };
    drive->commands = POOL_OF(struct held_command);
    if (drive->ops->init)
        drive->ops->init(drive->state, &drive->host, settings->own);
    return &drive->drive.stage;
}

static int check_ops(const struct diskbed_drive_model *ops)
{
    if (!ops->name || !ops->submit)
        return refuse(EINVAL, "a drive model needs `name` and `submit`");
    for (const struct drive_model *const *model = drive_models; *model; model++) {
        if (same_text((*model)->name, ops->name))
            return refuse(EEXIST, "a drive model \"%s\" is already registered; choose another name",
                          ops->name);
    }
    return 0;
}

static void add_model(const struct drive_model *model)
{
    static const struct drive_model **owned;
    size_t count = 0;

    while (drive_models[count])
        count++;

    const struct drive_model **longer = xcalloc(count + 2, sizeof(*longer));

    memcpy(longer, drive_models, count * sizeof(*longer));
    longer[count] = model;
    free(owned);
    drive_models = owned = longer;
}

int diskbed_register_drive_model(const struct diskbed_drive_model *model)
{
    static const char *const reserved_keys[] = { "model", "profile", NULL };
    struct key *keys;
    int status;

    if (!model)
        return refuse_null("model");
    if ((status = check_abi_version("drive model", model->abi_version)) ||
        (status = check_ops(model)))
        return status;

    struct registration registration = { "drive model",
                                         model->name,
                                         model->keys,
                                         reserved_keys,
                                         model->settings_size,
                                         model->state_size,
                                         offsetof(struct plugin_settings, own) };

    if ((status = registration_prepare(&registration, &keys)))
        return status;

    struct plugin_drive_model *plugin = xcalloc(1, sizeof(*plugin));

    plugin->ops = *model;
    plugin->model = (struct drive_model){
        .name = model->name,
        .help = model->help,
        .keys = keys,
        .settings_bytes = sizeof(struct plugin_settings) + model->settings_size,
        .complete = plugin_complete,
        .create = plugin_create,
    };
    add_model(&plugin->model);
    return 0;
}
