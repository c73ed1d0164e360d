#include "bench/control/place/statistics_source.h"

struct table_source {
    struct statistics_source source;
    const char *path;
};

static bool measure(struct statistics_source *source, struct pod *pod, json_t *notes,
                    struct error *error)
{
    return pod_read_csv(pod, container_of(source, struct table_source, source)->path, notes, error);
}

struct statistics_source *table_source(const char *path)
{
    static const struct statistics_source_ops ops = { .measure = measure };
    struct table_source *source = xcalloc(1, sizeof(*source));

    *source = (struct table_source){ { &ops }, path };
    return &source->source;
}
