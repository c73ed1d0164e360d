#include "tests/support/model.h"

#include "bench/run/run.h"

enum { YAML_LIMIT = 65536 };

static struct scenario *scenario_of(const char *yaml)
{
    struct error error;
    struct scenario *scenario = scenario_from(node_parse(yaml, "test.yaml", &error), &error);

    assert_ok(scenario, error);
    return scenario;
}

json_t *simulated(const char *format, ...)
{
    char yaml[YAML_LIMIT];
    struct error error;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(yaml, sizeof(yaml), format, arguments);
    va_end(arguments);

    struct scenario *scenario = scenario_of(yaml);
    json_t *result = run(scenario, VIRTUAL_CLOCK, NULL, &error);

    scenario_free(scenario);
    assert_ok(result, error);
    return keep_json(result);
}

double drives_total(const json_t *result, const char *counter)
{
    const json_t *drives = json_at(result, "datastores.lun.drives");
    double total = 0;

    for (size_t i = 0; i < json_array_size(drives); i++)
        total += figure(json_array_get(drives, i), counter);
    return total;
}

struct rig *rig_create(const char *format, ...)
{
    char datastore[YAML_LIMIT];
    struct rig *rig = xcalloc(1, sizeof(*rig));
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(datastore, sizeof(datastore), format, arguments);
    va_end(arguments);
    rig->scenario = scenario_of(keep(xasprintf(
        "datastores: { lun: { %s } }\nvms: { a: { size: 1GiB }, b: { size: 1GiB } }", datastore)));
    rig->stack = stack_create(rig->scenario);
    return rig;
}

void rig_destroy(struct rig *rig)
{
    stack_destroy(rig->stack);
    scenario_free(rig->scenario);
    free(rig);
}

static void probe_ended(struct request *request)
{
    struct probe *probe = container_of(request, struct probe, request);

    probe->ends++;
    probe->ended_ns = probe->rig->stack->events.now_ns;
}

struct probe *rig_send(struct rig *rig, unsigned vm, enum io_op op, uint64_t offset, uint64_t bytes)
{
    struct probe *probe = keep(xcalloc(1, sizeof(*probe)));

    probe->rig = rig;
    probe->request = (struct request){ vm, op, offset, bytes, probe_ended };
    stack_submit(rig->stack, &probe->request);
    check(probe->ends == 0, "a request ended within the call that submitted it");
    return probe;
}

void rig_finish(struct rig *rig)
{
    while (rig->stack->in_flight > 0)
        check(events_step(&rig->stack->events, NEVER_NS), "a request never ends");
}

int64_t rig_time_ns(struct rig *rig, enum io_op op, uint64_t offset, uint64_t bytes)
{
    const struct probe *probe = rig_send(rig, 0, op, offset, bytes);

    rig_finish(rig);
    return probe->ended_ns - probe->request.arrival_ns;
}

void rig_wait(struct rig *rig, int64_t ns)
{
    events_run_until(&rig->stack->events, rig->stack->events.now_ns + ns);
}

json_t *rig_result(const struct rig *rig)
{
    return keep_json(stack_report(rig->stack, "virtual"));
}
