#include "bench/control/place/site.h"

struct table_site {
    struct site site;
    const char *path;
};

static bool measure(struct site *site, struct pod *pod, json_t *notes, struct error *error)
{
    return pod_read_csv(pod, container_of(site, struct table_site, site)->path, notes, error);
}

struct site *table_site(const char *path)
{
    static const struct site_ops ops = { .measure = measure };
    struct table_site *site = xcalloc(1, sizeof(*site));

    *site = (struct table_site){ { &ops }, path };
    return &site->site;
}
