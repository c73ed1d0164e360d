#include "models/pcos/database.h"

#include <math.h>

#include "emul/text/result.h"
#include "emul/text/text.h"

enum { DATABASE_LIMIT_BYTES = 16 << 20, RUNNING_LIMIT = 1 << 20 };

/* An entry shorter than a slice is not used. One below RELIABLE_S may show little but a buffer
 * filling up, and is blended with its neighbours. Beyond MEMORY_S old measurements lose weight, so
 * that the database follows a datastore that changes. */
#define LEAST_S 0.1
#define RELIABLE_S 10.0
#define MEMORY_S 300.0

/* Of kinds: as far as requests of eight times the size. */
#define LIKE_DISTANCE 3.0

static double kind_distance(const struct work_kind *a, const struct work_kind *b)
{
    return 2 * !same_text(a->file, b->file) + fabs(log2(a->request_bytes / b->request_bytes)) +
           fabs(log2(a->clients / b->clients)) / 2 + 2 * fabs(a->read_share - b->read_share) +
           4 * fabs(a->random_share - b->random_share);
}

/* The kind of work counts more than the other applications, whose effect device_share predicts. */
static double distance(const struct situation *a, const struct situation *b)
{
    double sum = 8 * kind_distance(&a->kind, &b->kind) + (a->priority != b->priority) / 4.0 +
                 4 * fabs((double)a->writers / a->running[a->priority] -
                          (double)b->writers / b->running[b->priority]);

    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
        sum += fabs((double)a->running[priority] - b->running[priority]);
    return same_text(a->datastore, b->datastore) ? sum : INFINITY;
}

/* If all are busy. */
static double device_share(const struct situation *situation)
{
    for (enum priority higher = 0; higher < situation->priority; higher++) {
        if (situation->running[higher] > 0)
            return 0;
    }
    return 1.0 / situation->running[situation->priority];
}

static bool is_same(const struct situation *a, const struct situation *b)
{
    return a->priority == b->priority && a->writers == b->writers &&
           memcmp(a->running, b->running, sizeof(a->running)) == 0 &&
           distance(a, b) < 1e-6; /* a file keeps nine digits */
}

static struct database_entry *add_entry(struct priority_database *database,
                                        const struct situation *situation)
{
    struct database_entry *entry = APPEND(database->entries, database->count);

    entry->situation = *situation;
    entry->situation.datastore = xstrdup(situation->datastore);
    entry->situation.kind.file = xstrdup(situation->kind.file);
    return entry;
}

void database_learn(struct priority_database *database, const struct situation *situation,
                    double bytes, double seconds)
{
    size_t i = 0;

    while (i < database->count && !is_same(&database->entries[i].situation, situation))
        i++;

    struct database_entry *entry =
        i < database->count ? &database->entries[i] : add_entry(database, situation);
    double kept = fmin(1, MEMORY_S / (entry->seconds + seconds));

    entry->bytes = (entry->bytes + bytes) * kept;
    entry->seconds = (entry->seconds + seconds) * kept;
}

/* An entry of a starved application gives no information about other situations. */
static bool is_usable(const struct database_entry *entry)
{
    return entry->seconds >= LEAST_S && device_share(&entry->situation) > 0;
}

double database_bytes_per_s(const struct priority_database *database,
                            const struct situation *situation)
{
    if (database->count == 0)
        return NAN;

    double nearest = INFINITY;
    double bytes = 0;
    double held_s = 0;

    for_each (entry, database->entries, database->count) {
        if (entry->seconds >= RELIABLE_S && is_same(&entry->situation, situation))
            return entry->bytes / entry->seconds;
        if (is_usable(entry))
            nearest = fmin(nearest, distance(&entry->situation, situation));
    }
    if (isinf(nearest))
        return NAN;
    for_each (entry, database->entries, database->count) {
        double weight =
            is_usable(entry) ? exp2(nearest - distance(&entry->situation, situation)) : 0;

        bytes += weight * entry->bytes;
        held_s += weight * entry->seconds * device_share(&entry->situation);
    }
    return bytes / held_s * device_share(situation);
}

bool database_knows(const struct priority_database *database, const char *datastore,
                    const struct work_kind *kind)
{
    for (size_t i = 0; i < database->count; i++) {
        const struct situation *known = &database->entries[i].situation;

        if (is_usable(&database->entries[i]) && same_text(known->datastore, datastore) &&
            kind_distance(&known->kind, kind) <= LIKE_DISTANCE)
            return true;
    }
    return false;
}

json_t *database_json(const struct priority_database *database)
{
    json_t *entries = json_array();

    for_each (entry, database->entries, database->count) {
        const struct situation *situation = &entry->situation;
        const struct work_kind *kind = &situation->kind;
        const unsigned *running = situation->running;

        json_array_append_new(
            entries,
            json_pack("{ss ss sf sf sf sf ss s[iii] si sf sf}", "datastore", situation->datastore,
                      "file", kind->file, "request_bytes", kind->request_bytes, "clients",
                      kind->clients, "read_share", kind->read_share, "random_share",
                      kind->random_share, "priority", priority_names[situation->priority],
                      "running", running[0], running[1], running[2], "writers", situation->writers,
                      "bytes_per_s", entry->bytes / entry->seconds, "seconds", entry->seconds));
    }
    return json_pack("{si so}", "format", DATABASE_FORMAT, "entries", entries);
}

static bool is_within(double value, double low, double high)
{
    return value >= low && value <= high;
}

static bool is_sound(const struct situation *situation, double bytes_per_s, double seconds)
{
    const struct work_kind *kind = &situation->kind;
    bool sound = situation->priority < PRIORITY_COUNT &&
                 situation->running[situation->priority] >= MAX(situation->writers, 1);

    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
        sound &= situation->running[priority] <= RUNNING_LIMIT;
    return sound && is_within(kind->request_bytes, 1, 1e18) && is_within(kind->clients, 1, 1e9) &&
           is_within(kind->read_share, 0, 1) && is_within(kind->random_share, 0, 1) &&
           is_within(bytes_per_s, 0, 1e21) && is_within(seconds, 1e-10, 1e9);
}

static bool read_entry(struct priority_database *database, json_t *object, struct error *error)
{
    struct situation situation = { 0 };
    struct work_kind *kind = &situation.kind;
    const char *priority;
    double bytes_per_s;
    double seconds;
    json_error_t fault;

    if (json_unpack_ex(object, &fault, 0, "{ss ss sF sF sF sF ss s[iii!] si sF sF}", "datastore",
                       &situation.datastore, "file", &kind->file, "request_bytes",
                       &kind->request_bytes, "clients", &kind->clients, "read_share",
                       &kind->read_share, "random_share", &kind->random_share, "priority",
                       &priority, "running", &situation.running[0], &situation.running[1],
                       &situation.running[2], "writers", &situation.writers, "bytes_per_s",
                       &bytes_per_s, "seconds", &seconds) != 0)
        return bad_input(error, "%s", fault.text);
    while (situation.priority < PRIORITY_COUNT &&
           !same_text(priority_names[situation.priority], priority))
        situation.priority++;
    if (!is_sound(&situation, bytes_per_s, seconds))
        return bad_input(error, "its priority or one of its figures is out of range");

    struct database_entry *entry = add_entry(database, &situation);

    entry->bytes = bytes_per_s * seconds;
    entry->seconds = seconds;
    return true;
}

bool database_read(struct priority_database *database, const json_t *document, struct error *error)
{
    const json_t *entries = json_at(document, "entries");
    double format = json_number_or(document, "format", 0);

    if (format > DATABASE_FORMAT)
        return bad_input(error, "this has format %g, which takes a newer diskbed", format);
    if (format != DATABASE_FORMAT || !json_is_array(entries))
        return bad_input(error, "this is no priority database; name a file that `diskbed admit` "
                                "wrote, or a new one");
    for (size_t i = 0; i < json_array_size(entries); i++) {
        if (!read_entry(database, json_array_get(entries, i), error)) {
            error_prefix(error, "mend or remove entry %zu: ", i + 1);
            return false;
        }
    }
    return true;
}

bool database_load(struct priority_database *database, const char *path, struct error *error)
{
    AUTO_FREE char *text = text_read_all(path, DATABASE_LIMIT_BYTES, error);
    json_error_t fault;

    if (!text)
        return false;
    if (!*trim(text)) /* as mktemp leaves it */
        return true;

    AUTO_JSON json_t *document = json_loads(text, 0, &fault);

    if (!document)
        return bad_input(error, "%s:%d: %s; name a file that `diskbed admit` wrote, or a new one",
                         path, fault.line, fault.text);
    if (database_read(database, document, error))
        return true;
    error_prefix(error, "%s: ", path);
    return false;
}

void database_destroy(struct priority_database *database)
{
    for (size_t i = 0; i < database->count; i++) {
        free((char *)database->entries[i].situation.datastore);
        free((char *)database->entries[i].situation.kind.file);
    }
    free(database->entries);
    *database = (struct priority_database){ 0 };
}
