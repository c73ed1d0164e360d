#include "bench/control/place/statistics_source.h"

struct table_source {
    struct statistics_source source;
    const char *path;
};

static bool measure(struct statistics_source *source, struct cluster *cluster, json_t *notes,
                    struct error *error)
{
    return cluster_read_csv(cluster, container_of(source, struct table_source, source)->path, notes,
                            error);
}

struct statistics_source *table_source(const char *path)
{
    struct table_source *source = xcalloc(1, sizeof(*source));

    *source = (struct table_source){ { .measure = measure }, path };
    return &source->source;
}
