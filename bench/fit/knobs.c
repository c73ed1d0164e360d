#include "bench/fit/knobs.h"

#include <math.h>

#include "emul/scenario/override.h"

/* No knob goes further from its start than this many spreads. */
#define POSITION_LIMIT 8.0

/* No measurement supports more digits. */
enum { FITTED_DIGITS = 3, STATED_DIGITS = 5 };

struct knob_row {
    const struct drive_model *model; /* NULL above the drive */
    const char *path;
    double spread;  /* the factor by which the scenario's value may well be off */
    unsigned needs; /* enum shows */
    const char *leader;
};

/* What a data sheet states exactly is not here: rpm, capacity, heads, RAID and cache sizes. */
static const struct knob_row rows[] = {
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

/* A knob's amount is its value, but for a bandwidth the inverse, so that "no limit" is 0. */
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
static double offset_for(const struct key *key, const struct evidence *evidence)
{
    switch (key->type) {
    case KEY_TIME:
        return evidence->typical_ns / 20;
    case KEY_BANDWIDTH:
        return evidence->typical_ns / 20 / NS_PER_S / evidence->typical_bytes;
    case KEY_COUNT:
        return 1 - key->min;
    default:
        return 0.01;
    }
}

static double position_of(const struct knob *knob, double amount)
{
    double position =
        log((amount + knob->offset) / (knob->start + knob->offset)) / log(knob->row->spread);

    return CLAMP(position, -POSITION_LIMIT, POSITION_LIMIT);
}

static void set_scale(struct knobs *knobs, struct knob *knob, const struct evidence *evidence)
{
    const struct key *key = knob->key;

    for (const struct knob *other = knobs->items; other < knob && knob->row->leader; other++) {
        if (same_text(other->row->path, knob->row->leader))
            knob->leader = (int)(other - knobs->items);
    }
    /* A key that cannot be 0 was left out: it is its leader, or sets no limit. */
    if (knob->start == 0 && key->min > 0 && knob->leader >= 0)
        knob->start = knobs->items[knob->leader].start;
    if (knob->start == 0 && key->min > 0 && key->type == KEY_COUNT)
        knob->start = evidence->most_clients;
    knob->offset = offset_for(key, evidence);

    double ends[] = { position_of(knob, amount_of(key, key->min)),
                      position_of(knob, amount_of(key, key_max(key))) };

    knob->lowest = fmin(fmin(ends[0], ends[1]), 0);
    knob->highest = fmax(fmax(ends[0], ends[1]), 0);
}

static bool applies(const struct knob_row *row, const struct datastore_config *datastore,
                    const struct node *drive, const struct evidence *evidence)
{
    if (same_text(row->path, "drive.transfer_rate") && node_get(drive, "sectors_per_track"))
        return false;
    return (!row->model || row->model == datastore->drive.model) &&
           (row->needs & ~evidence->shows) == 0;
}

void knobs_init(struct knobs *knobs, const struct datastore_config *datastore,
                const struct evidence *evidence)
{
    struct node *drive = node_copy(datastore->drive.map);

    *knobs = (struct knobs){ 0 };
    knobs->datastore = node_copy(datastore->node);
    node_put(knobs->datastore, "drive", drive);
    for (const struct knob_row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
        const char *field = NULL;
        const struct key *key = applies(row, datastore, drive, evidence)
                                    ? find_key(datastore, row->path, &field)
                                    : NULL;

        if (!key)
            continue;

        struct knob *knob = &knobs->items[knobs->count++];

        *knob = (struct knob){ .row = row,
                               .key = key,
                               .is_switch = key->type == KEY_BOOL || key->type == KEY_CHOICE,
                               .leader = -1,
                               .start = amount_of(key, value_in(key, field)) };
        if (!knob->is_switch)
            set_scale(knobs, knob, evidence);
    }
}

void knobs_destroy(struct knobs *knobs)
{
    node_free(knobs->datastore);
}

static double amount_at(const struct knobs *knobs, const double *positions, int index)
{
    const struct knob *knob = &knobs->items[index];
    double start = knob->start;

    if (knob->is_switch)
        return positions[index] != 0 ? 1 - start : start;
    if (knob->leader >= 0 && knobs->items[knob->leader].start > 0)
        start *= amount_at(knobs, positions, knob->leader) / knobs->items[knob->leader].start;
    if (positions[index] == 0)
        return start;
    return fmax((start + knob->offset) * pow(knob->row->spread, positions[index]) - knob->offset,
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

/* Whether the knob's value differs from the scenario's, and what it is. */
static bool has_changed(const struct knobs *knobs, const double *positions, unsigned index,
                        struct quantity_text *value)
{
    const struct knob *knob = &knobs->items[index];

    *value = amount_text(knob->key, amount_at(knobs, positions, (int)index), FITTED_DIGITS);
    return !same_text(value->text, amount_text(knob->key, knob->start, FITTED_DIGITS).text);
}

struct node *knobs_apply(const struct knobs *knobs, const double *positions)
{
    struct node *datastore = node_copy(knobs->datastore);
    struct quantity_text value;
    struct error error;

    for (unsigned i = 0; i < knobs->count; i++) {
        if (has_changed(knobs, positions, i, &value)) {
            AUTO_FREE char *assignment = xasprintf("%s=%s", knobs->items[i].row->path, value.text);

            override_apply(datastore, assignment, &error); /* a row's path is always valid */
        }
    }
    return datastore;
}

double knob_least_move(const struct knob *knob, double position)
{
    double shifted = (knob->start + knob->offset) * pow(knob->row->spread, position);

    return knob->key->type == KEY_COUNT ? log(1 + 1 / shifted) / log(knob->row->spread) : 0;
}

json_t *knobs_report(const struct knobs *knobs, const double *positions)
{
    json_t *report = json_array();
    struct quantity_text value;

    for (unsigned i = 0; i < knobs->count; i++) {
        const struct knob *knob = &knobs->items[i];
        bool was_unlimited = knob->key->type == KEY_BANDWIDTH && knob->start == 0;

        if (has_changed(knobs, positions, i, &value))
            json_array_append_new(
                report,
                json_pack("{ss ss ss}", "key", knob->row->path, "before",
                          was_unlimited ? "no limit"
                                        : amount_text(knob->key, knob->start, STATED_DIGITS).text,
                          "after", value.text));
    }
    return report;
}
