#include "emul/stack/series.h"

/* A request is sequential if it starts where one of the last few ended. Several are kept, since
 * a VM's streams interleave. */
enum { RECENT_ENDS = 64 };

struct interval {
    int64_t number;
    unsigned datastore;
    uint64_t ops, reads, sequential, bytes;
    double latency_ns, read_device_ns; /* sums */
};

/* Interval i of all that the VM has had lies at ring[i % limit]. */
struct vm_series {
    uint64_t recent_ends[RECENT_ENDS];
    uint64_t arrivals;
    struct interval *ring;
    uint64_t count, capacity;
};

struct series {
    const struct scenario *scenario;
    const struct events *events;
    int64_t start_ns, interval_ns;
    uint64_t limit;
    struct vm_series vms[];
};

struct series *series_create(const struct scenario *scenario, const struct events *events,
                             int64_t interval_ns)
{
    struct series *series =
        xcalloc(1, sizeof(*series) + scenario->vms.count * sizeof(struct vm_series));

    *series = (struct series){ scenario, events, events->now_ns, interval_ns,
                               scenario->interval_ns > 0 ? SERIES_LIMIT : UNASKED_SERIES_LIMIT };
    return series;
}

void series_destroy(struct series *series)
{
    for (unsigned i = 0; series && i < series->scenario->vms.count; i++)
        free(series->vms[i].ring);
    free(series);
}

void series_reset(struct series *series)
{
    series->start_ns = series->events->now_ns;
    for (unsigned i = 0; i < series->scenario->vms.count; i++)
        series->vms[i].count = 0;
}

void series_arrived(struct series *series, struct request *request)
{
    struct vm_series *vm = &series->vms[request->vm];
    bool follows = false;

    for (unsigned i = 0; i < RECENT_ENDS; i++)
        follows |= vm->recent_ends[i] == request->offset;
    request->sequential = follows;
    vm->recent_ends[vm->arrivals++ % RECENT_ENDS] = request->offset + request->bytes;
}

static int64_t present_number(const struct series *series)
{
    return (series->events->now_ns - series->start_ns) / series->interval_ns;
}

static struct interval *interval_numbered(struct vm_series *vm, int64_t number, uint64_t limit)
{
    assert(limit > 0);
    if (vm->count > 0 && vm->ring[(vm->count - 1) % limit].number == number)
        return &vm->ring[(vm->count - 1) % limit];
    if (vm->count == vm->capacity && vm->capacity < limit) {
        vm->capacity = MAX(16, 2 * vm->capacity);
        vm->ring = xreallocarray(vm->ring, vm->capacity, sizeof(*vm->ring));
    }

    struct interval *interval = &vm->ring[vm->count++ % limit];

    *interval = (struct interval){ .number = number };
    return interval;
}

void series_ended(struct series *series, const struct request *request, unsigned datastore)
{
    struct interval *interval =
        interval_numbered(&series->vms[request->vm], present_number(series), series->limit);
    int64_t latency_ns = series->events->now_ns - request->arrival_ns;

    interval->datastore = datastore;
    interval->ops++;
    interval->sequential += request->sequential;
    interval->bytes += request->bytes;
    interval->latency_ns += (double)latency_ns;
    if (request->op == IO_READ) {
        interval->reads++;
        interval->read_device_ns += (double)(latency_ns - request->spent_ns[PLACE_VMM]);
    }
}

/* What is outstanding follows from Little's law. */
static json_t *interval_json(const struct series *series, const struct interval *interval)
{
    double length_ns = (double)series->interval_ns;
    double ops = (double)interval->ops;
    double reads = (double)interval->reads;

    return json_pack("{sf ss sf sf sf sf sf sf sf sf}", "time_s",
                     (double)interval->number * length_ns / NS_PER_S, "datastore",
                     series->scenario->datastores.items[interval->datastore].name, "iops",
                     ops * NS_PER_S / length_ns, "size_bytes", (double)interval->bytes / ops,
                     "read_pct", 100 * reads / ops, "random_pct",
                     100 * (1 - (double)interval->sequential / ops), "latency_ms",
                     interval->latency_ns / ops / NS_PER_MS, "outstanding",
                     interval->latency_ns / length_ns, "read_latency_ms",
                     interval->read_device_ns / MAX(reads, 1) / NS_PER_MS, "read_outstanding",
                     interval->read_device_ns / length_ns);
}

json_t *series_report(const struct series *series, unsigned vm, int64_t span_ns)
{
    const struct vm_series *own = &series->vms[vm];
    int64_t end = present_number(series);
    int64_t first = end - span_ns / series->interval_ns;
    json_t *list = json_array();

    for (uint64_t i = own->count - MIN(own->count, series->limit); i < own->count; i++) {
        const struct interval *interval = &own->ring[i % series->limit];

        if (interval->number >= first && interval->number < end)
            json_array_append_new(list, interval_json(series, interval));
    }
    return list;
}
