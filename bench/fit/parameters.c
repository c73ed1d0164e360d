#include "bench/fit/parameters.h"

#include <math.h>

#include "emul/scenario/override.h"

/* No parameter goes further from its start than this many spreads. */
#define POSITION_LIMIT 8.0

/* No measurement supports more digits. */
enum { FITTED_DIGITS = 3, STATED_DIGITS = 5 };

struct parameter_row {
    const struct drive_model *model; /* NULL above the drive */
    const char *path;
    double spread;  /* the factor by which the scenario's value may well be off */
    unsigned needs; /* enum shows */
    const char *leader;
};

/* What a data sheet states exactly is not here: rpm, capacity, heads, RAID and cache sizes. */
static const struct parameter_row rows[] = {
    { &hdd_model, "drive.write_cache", 0, SHOWS_WRITES },
    { &hdd_model, "drive.read_ahead", 0, SHOWS_READS | SHOWS_LOCALITY },
    { &hdd_model, "drive.whole_track", 0, SHOWS_READS | SHOWS_LOCALITY | SHOWS_SPREAD },
    { &hdd_model, "drive.overlap", 0, SHOWS_TRANSFER | SHOWS_SPREAD },
    { &hdd_model, "drive.order", 0, SHOWS_QUEUES },
    { &hdd_model, "drive.seek.average", 1.15 },
    { &hdd_model, "drive.seek.track", 1.5, 0, "drive.seek.average" },
    { &hdd_model, "drive.seek.full", 1.1, SHOWS_SPREAD, "drive.seek.average" },
    { &hdd_model, "drive.seek.write_settle", 2.5, SHOWS_WRITES },
    { &hdd_model, "drive.head_switch", 1.5, SHOWS_TRANSFER, "drive.seek.track" },
    { &hdd_model, "drive.transfer_rate", 1.4, SHOWS_TRANSFER },
    { &hdd_model, "drive.overhead", 2.5, SHOWS_LOCALITY },
    { &hdd_model, "drive.write_overhead", 2.5, SHOWS_WRITES },
    { &hdd_model, "drive.access_overhead", 3 },
    { &hdd_model, "drive.retries", 2.5, SHOWS_SPREAD },
    { &hdd_model, "drive.bandwidth", 3, SHOWS_TRANSFER },
    { &hdd_model, "drive.segments", 2.5 },
    { &hdd_model, "drive.queue_depth", 3, SHOWS_QUEUES },
    { &hdd_model, "drive.plan_ahead", 3, SHOWS_QUEUES },
    { &hdd_model, "drive.ageing", 3, SHOWS_QUEUES },
    { &ssd_model, "drive.latency", 2.5 },
    { &ssd_model, "drive.overhead", 2.5 },
    { &ssd_model, "drive.write_overhead", 2.5, SHOWS_WRITES },
    { &ssd_model, "drive.coalesce", 8, SHOWS_QUEUES },
    { &ssd_model, "drive.read", 1.5, SHOWS_READS },
    { &ssd_model, "drive.program", 1.5, SHOWS_WRITES },
    { &ssd_model, "drive.dies", 1.5, SHOWS_QUEUES },
    { &ssd_model, "drive.bandwidth", 1.5, SHOWS_TRANSFER },
    { &fixed_model, "drive.distribution", 0, SHOWS_SPREAD },
    { &fixed_model, "drive.latency", 3 },
    { &fixed_model, "drive.parallel", 3, SHOWS_QUEUES },
    { &fixed_model, "drive.bandwidth", 3, SHOWS_TRANSFER },
    { NULL, "cache.latency", 2.5 },
    { NULL, "cache.destage_depth", 2, SHOWS_WRITES },
    { NULL, "controller.per_request", 2.5 },
    { NULL, "controller.per_write", 2, SHOWS_WRITES, "controller.per_request" },
    { NULL, "controller.bandwidth", 2, SHOWS_TRANSFER },
    { NULL, "link.latency", 2.5 },
    { NULL, "link.bandwidth", 1.2, SHOWS_TRANSFER },
};

/* The key at a path and its value in the datastore, or NULL if that stage is not there. */
static const struct key *find_key(const struct datastore_config *datastore, const char *path,
                                  const char **field)
{
    const struct {
        const char *name;
        bool is_present;
        const struct key *keys;
        const void *config;
    } stages[] = {
        { "drive", true, datastore->drive.model->keys, datastore->drive.settings },
        { "cache", cache_is_present(&datastore->cache), cache_keys, &datastore->cache },
        { "controller", controller_is_present(&datastore->controller), controller_keys,
          &datastore->controller },
        { "link", link_is_present(&datastore->link), link_keys, &datastore->link },
    };
    AUTO_FREE char *copy = xstrdup(path);
    char *rest = copy;
    const char *name = strsep(&rest, ".");
    const struct key *key = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(stages); i++) {
        if (!same_text(stages[i].name, name) || !stages[i].is_present)
            continue;
        *field = stages[i].config;
        for (const struct key *keys = stages[i].keys; rest; keys = key->keys) {
            key = keys_find(keys, strsep(&rest, "."));
            *field += key->offset;
        }
    }
    return key;
}

/* A parameter's amount is its value, but for a bandwidth the inverse, so that "no limit" is 0. */
static double amount_of(const struct key *key, double value)
{
    return key->type == KEY_BANDWIDTH && value > 0 ? 1 / value : value;
}

static double value_in(const struct key *key, const void *field)
{
    switch (key->type) {
    case KEY_BOOL:
        return *(const bool *)field;
    case KEY_COUNT:
    case KEY_CHOICE:
        return *(const unsigned *)field;
    case KEY_TIME:
        return (double)*(const int64_t *)field;
    default:
        return *(const double *)field;
    }
}

/* An amount that would just be noticed. */
static double offset_for(const struct key *key, const struct reference_data *reference)
{
    switch (key->type) {
    case KEY_TIME:
        return reference->typical_ns / 20;
    case KEY_BANDWIDTH:
        return reference->typical_ns / 20 / NS_PER_S / reference->typical_bytes;
    case KEY_COUNT:
        return 1 - key->min;
    default:
        return 0.01;
    }
}

static double position_of(const struct fit_parameter *parameter, double amount)
{
    double position = log((amount + parameter->offset) / (parameter->start + parameter->offset)) /
                      log(parameter->row->spread);

    return CLAMP(position, -POSITION_LIMIT, POSITION_LIMIT);
}

static void set_scale(struct fit_parameters *parameters, struct fit_parameter *parameter,
                      const struct reference_data *reference)
{
    const struct key *key = parameter->key;

    for (const struct fit_parameter *other = parameters->items;
         other < parameter && parameter->row->leader; other++) {
        if (same_text(other->row->path, parameter->row->leader))
            parameter->leader = (int)(other - parameters->items);
    }
    /* A key that cannot be 0 was left out: it is its leader, or sets no limit. */
    if (parameter->start == 0 && key->min > 0 && parameter->leader >= 0)
        parameter->start = parameters->items[parameter->leader].start;
    if (parameter->start == 0 && key->min > 0 && key->type == KEY_COUNT)
        parameter->start = reference->most_clients;
    parameter->offset = offset_for(key, reference);

    double ends[] = { position_of(parameter, amount_of(key, key->min)),
                      position_of(parameter, amount_of(key, key_max(key))) };

    parameter->lowest = fmin(fmin(ends[0], ends[1]), 0);
    parameter->highest = fmax(fmax(ends[0], ends[1]), 0);
}

static bool applies(const struct parameter_row *row, const struct datastore_config *datastore,
                    const struct node *drive, const struct reference_data *reference)
{
    if (same_text(row->path, "drive.transfer_rate") && node_get(drive, "sectors_per_track"))
        return false;
    return (!row->model || row->model == datastore->drive.model) &&
           (row->needs & ~reference->shows) == 0;
}

void parameters_init(struct fit_parameters *parameters, const struct datastore_config *datastore,
                     const struct reference_data *reference)
{
    struct node *drive = node_copy(datastore->drive.map);

    *parameters = (struct fit_parameters){ .datastore = node_copy(datastore->node) };
    node_put(parameters->datastore, "drive", drive);
    for (const struct parameter_row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
        const char *field = NULL;
        const struct key *key = applies(row, datastore, drive, reference)
                                    ? find_key(datastore, row->path, &field)
                                    : NULL;

        if (!key)
            continue;

        struct fit_parameter *parameter = &parameters->items[parameters->count++];

        *parameter =
            (struct fit_parameter){ .row = row,
                                    .key = key,
                                    .is_switch = key->type == KEY_BOOL || key->type == KEY_CHOICE,
                                    .leader = -1,
                                    .start = amount_of(key, value_in(key, field)) };
        if (!parameter->is_switch)
            set_scale(parameters, parameter, reference);
    }
}

static double amount_at(const struct fit_parameters *parameters, const double *positions, int index)
{
    const struct fit_parameter *parameter = &parameters->items[index];
    double start = parameter->start;

    if (parameter->is_switch)
        return positions[index] != 0 ? 1 - start : start;
    if (parameter->leader >= 0 && parameters->items[parameter->leader].start > 0)
        start *= amount_at(parameters, positions, parameter->leader) /
                 parameters->items[parameter->leader].start;
    if (positions[index] == 0)
        return start;
    return fmax((start + parameter->offset) * pow(parameter->row->spread, positions[index]) -
                    parameter->offset,
                0);
}

static struct quantity_text amount_text(const struct key *key, double amount, int digits)
{
    struct quantity_text out;
    enum quantity quantity;

    if (!key_quantity(key, &quantity)) {
        snprintf(out.text, sizeof(out.text), "%s",
                 key->choices ? key->choices[lround(amount)]
                 : amount > 0 ? "true"
                              : "false");
        return out;
    }
    if (key->type == KEY_BANDWIDTH)
        amount = 1 / fmax(amount, 1 / key_max(key));
    if (key->type == KEY_COUNT)
        amount = round(amount);
    snprintf(out.text, sizeof(out.text), "%.*g", digits, amount < 1e-9 ? 0 : amount);
    return quantity_format(quantity, fmin(fmax(strtod(out.text, NULL), key->min), key_max(key)));
}

/* Whether the parameter's value differs from the scenario's, and what it is. */
static bool has_changed(const struct fit_parameters *parameters, const double *positions,
                        unsigned index, struct quantity_text *value)
{
    const struct fit_parameter *parameter = &parameters->items[index];

    *value =
        amount_text(parameter->key, amount_at(parameters, positions, (int)index), FITTED_DIGITS);
    return !same_text(value->text,
                      amount_text(parameter->key, parameter->start, FITTED_DIGITS).text);
}

struct node *parameters_apply(const struct fit_parameters *parameters, const double *positions)
{
    struct node *datastore = node_copy(parameters->datastore);
    struct quantity_text value;
    struct error error;

    for (unsigned i = 0; i < parameters->count; i++) {
        if (has_changed(parameters, positions, i, &value)) {
            AUTO_FREE char *assignment =
                xasprintf("%s=%s", parameters->items[i].row->path, value.text);

            override_apply(datastore, assignment, &error); /* a row's path is always valid */
        }
    }
    return datastore;
}

double parameter_least_move(const struct fit_parameter *parameter, double position)
{
    double shifted = (parameter->start + parameter->offset) * pow(parameter->row->spread, position);

    return parameter->key->type == KEY_COUNT ? log(1 + 1 / shifted) / log(parameter->row->spread)
                                             : 0;
}

json_t *parameters_report(const struct fit_parameters *parameters, const double *positions)
{
    json_t *report = json_array();
    struct quantity_text value;

    for (unsigned i = 0; i < parameters->count; i++) {
        const struct fit_parameter *parameter = &parameters->items[i];
        bool was_unlimited = parameter->key->type == KEY_BANDWIDTH && parameter->start == 0;

        if (has_changed(parameters, positions, i, &value))
            json_array_append_new(
                report,
                json_pack("{ss ss ss}", "key", parameter->row->path, "before",
                          was_unlimited
                              ? "no limit"
                              : amount_text(parameter->key, parameter->start, STATED_DIGITS).text,
                          "after", value.text));
    }
    return report;
}
