/* A user's own statistics: a row for each disk in each period, oldest first. A row without a VM
 * names an empty datastore, and one without a datastore a disk that is yet to be placed.
 */
#include <math.h>

#include "emul/text/csv.h"
#include "models/basil/cluster.h"

enum { ROW_LIMIT = 5000000 };

enum column {
    VM,
    DATASTORE,
    IOPS,
    LATENCY,
    SIZE,
    READ,
    RANDOM,
    OUTSTANDING,
    READ_LATENCY,
    DISK_BYTES,
    CAPACITY,
    TIME,
    AFFINITY,
    ANTI_AFFINITY,
    ALLOWED,
    COLUMN_COUNT
};

static const struct csv_column columns[COLUMN_COUNT + 1] = {
    [VM] = { "vm" },
    [DATASTORE] = { "datastore" },
    [IOPS] = { "iops" },
    [LATENCY] = { "latency_ms" },
    [SIZE] = { "size_bytes" },
    [READ] = { "read_pct" },
    [RANDOM] = { "random_pct" },
    [OUTSTANDING] = { "outstanding", .optional = true },
    [READ_LATENCY] = { "read_latency_ms", .optional = true },
    [DISK_BYTES] = { "disk_bytes", .optional = true },
    [CAPACITY] = { "capacity_bytes", .optional = true },
    [TIME] = { "time", .optional = true },
    [AFFINITY] = { "affinity", .optional = true },
    [ANTI_AFFINITY] = { "anti_affinity", .optional = true },
    [ALLOWED] = { "datastores", .optional = true },
};

struct table_reader {
    struct cluster *cluster;
    struct csv *csv;
    json_t *periods; /* by the text of their time */
    struct disk_progress {
        uint64_t rows, last_period;
    } disks[CLUSTER_DISK_LIMIT];
    uint64_t implausible_rows;
};

static bool read_bytes(struct csv *csv, enum column column, uint64_t *bytes, struct error *error)
{
    double value = (double)*bytes;
    bool read = csv_number_within(csv, column, MiB, 1024 * TiB, &value, error);

    *bytes = read ? (uint64_t)value : 0;
    return read;
}

static bool read_figures(struct table_reader *reader, struct disk_sample *sample,
                         struct error *error)
{
    struct csv *csv = reader->csv;

    if (!csv_number_within(csv, IOPS, 0, 1e9, &sample->iops, error))
        return false;
    if (sample->iops < 1e-6) {
        sample->iops = 0;
        return true;
    }
    if (!csv_number_within(csv, LATENCY, 1e-6, 1e9, &sample->latency_ms, error) ||
        !csv_number_within(csv, SIZE, 256, 1e12, &sample->size_bytes, error) ||
        !csv_number_within(csv, READ, 0, 100, &sample->read_share, error) ||
        !csv_number_within(csv, RANDOM, 0, 100, &sample->random_share, error))
        return false;

    double by_little = sample->iops * sample->latency_ms / 1000;
    double read_latency_ms = sample->latency_ms;

    sample->read_share /= 100;
    sample->random_share /= 100;
    sample->outstanding = by_little;
    if (!csv_number_within(csv, OUTSTANDING, 0, 1e7, &sample->outstanding, error) ||
        !csv_number_within(csv, READ_LATENCY, 0, 1e9, &read_latency_ms, error))
        return false;
    if (sample->outstanding == 0) /* monitors round it */
        sample->outstanding = by_little;
    reader->implausible_rows += fabs(log(sample->outstanding / by_little)) > log(10);
    sample->read_outstanding = sample->iops * sample->read_share * read_latency_ms / 1000;
    return true;
}

/* Without a time, the n-th rows of all disks belong together. */
static bool read_period(struct table_reader *reader, struct disk_sample *sample,
                        struct error *error)
{
    struct disk_progress *disk = &reader->disks[sample->disk];
    const char *time = csv_cell(reader->csv, TIME);

    sample->period =
        csv_has(reader->csv, TIME) ? name_number(&reader->periods, time, SIZE_MAX) : disk->rows;
    if (disk->rows++ > 0 && disk->last_period == sample->period)
        return csv_error(reader->csv, error,
                         "%s has a second row for this time; give each disk a name of its own",
                         csv_cell(reader->csv, VM));
    disk->last_period = sample->period;
    return true;
}

static void read_rules(struct cluster *cluster, const struct csv *csv, struct cluster_disk *disk)
{
    AUTO_FREE char *names = xstrdup(csv_cell(csv, ALLOWED));

    if (*csv_cell(csv, AFFINITY))
        disk->affinity = cluster_group(cluster, csv_cell(csv, AFFINITY));
    if (*csv_cell(csv, ANTI_AFFINITY))
        disk->anti_affinity = cluster_group(cluster, csv_cell(csv, ANTI_AFFINITY));
    if (!*names)
        return;
    json_decref(disk->allowed);
    disk->allowed = json_array();
    for (char *rest = names; rest;)
        json_array_append_new(disk->allowed, json_string(trim(strsep(&rest, "+"))));
}

static bool read_row(struct table_reader *reader, struct error *error)
{
    struct cluster *cluster = reader->cluster;
    struct csv *csv = reader->csv;
    bool has_disk = *csv_cell(csv, VM);
    bool has_datastore = *csv_cell(csv, DATASTORE);
    struct cluster_disk *disk = has_disk ? cluster_disk(cluster, csv_cell(csv, VM)) : NULL;
    struct cluster_datastore *datastore =
        has_datastore ? cluster_datastore(cluster, csv_cell(csv, DATASTORE)) : NULL;

    if ((has_disk && !disk) || (has_datastore && !datastore) || cluster->sample_count == ROW_LIMIT)
        return csv_error(csv, error,
                         "a table has at most %d disks, %d datastores and %d rows; split it",
                         CLUSTER_DISK_LIMIT, CLUSTER_DATASTORE_LIMIT, ROW_LIMIT);
    if ((!disk || !datastore) && *csv_cell(csv, IOPS) && !same_text(csv_cell(csv, IOPS), "0"))
        return csv_error(csv, error, "this row has IOPS but no %s; fill that in, or remove the row",
                         disk ? "datastore" : "vm");
    if ((datastore && !read_bytes(csv, CAPACITY, &datastore->capacity_bytes, error)) ||
        (disk && !read_bytes(csv, DISK_BYTES, &disk->size_bytes, error)))
        return false;
    if (disk)
        read_rules(cluster, csv, disk);
    if (!disk || !datastore)
        return true;

    struct disk_sample sample = { .disk = (unsigned)(disk - cluster->disks),
                                  .datastore = (unsigned)(datastore - cluster->datastores) };

    if (!read_period(reader, &sample, error) || !read_figures(reader, &sample, error))
        return false;
    disk->datastore = sample.datastore;
    cluster_add_sample(cluster, &sample);
    return true;
}

/* A disk that has gone, or whose name is spelt in two ways, would count as still at work. */
static void warn_of_stale_disks(const struct table_reader *reader, json_t *notes)
{
    const struct cluster *cluster = reader->cluster;
    const char *first = NULL;
    unsigned count = 0;

    for (unsigned i = 0; i < cluster->disk_count; i++) {
        if (reader->disks[i].rows > 0 && reader->disks[i].last_period + 1 < cluster->periods &&
            !count++)
            first = cluster->disks[i].name;
    }
    if (first)
        result_warn(notes,
                    "%u of the disks, such as \"%s\", lack a row for the last time, but still "
                    "count; check their names, or remove their rows",
                    count, first);
}

static bool check_whole(const struct table_reader *reader, const char *path, json_t *notes,
                        struct error *error)
{
    const struct cluster *cluster = reader->cluster;
    bool has_capacity = false;

    if (cluster->disk_count == 0 || cluster->datastore_count == 0)
        return bad_input(error, "%s: the table is empty; add a row for each disk", path);
    for (size_t i = 0; i < cluster->datastore_count; i++)
        has_capacity |= cluster->datastores[i].capacity_bytes > 0;
    for_each (disk, cluster->disks, cluster->disk_count) {
        if (has_capacity && disk->size_bytes == 0)
            return bad_input(error, "%s: %s has no disk_bytes; give it, or drop capacity_bytes",
                             path, disk->name);
        json_for_each (name, disk->allowed) {
            if (!json_object_get(cluster->datastore_numbers, json_string_value(name)))
                return bad_input(
                    error,
                    "%s: %s may lie on \"%s\", which no row names; write a list as lun0+lun1", path,
                    disk->name, json_string_value(name));
        }
    }
    if (cluster->disk_count > cluster->datastore_count &&
        cluster->periods == cluster->sample_count && cluster->periods > cluster->disk_count)
        return bad_input(error,
                         "%s: no two rows have the same time; give the disks that were "
                         "measured together one time, or drop the column",
                         path);
    warn_of_stale_disks(reader, notes);
    if (reader->implausible_rows > cluster->sample_count / 2)
        result_warn(notes, "outstanding is far from IOPS times latency; check that latency_ms is "
                           "in milliseconds");
    return true;
}

bool cluster_read_csv(struct cluster *cluster, const char *path, json_t *notes, struct error *error)
{
    AUTO_FREE struct table_reader *reader = xcalloc(1, sizeof(*reader));
    AUTO_JSON json_t *periods = json_object();

    reader->cluster = cluster;
    reader->periods = periods;
    reader->csv = csv_open(path, columns, error);
    while (reader->csv && csv_next(reader->csv, error) && read_row(reader, error))
        continue;
    csv_close(reader->csv);
    return error->kind == ERROR_NONE && check_whole(reader, path, notes, error);
}
