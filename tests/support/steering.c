#include "tests/support/steering.h"

void steer(struct rig *rig, const char *line)
{
    struct error error;

    assert_ok(action_run(rig->stack, line, &error), error);
}

void expect_refusal(struct rig *rig, const char *line, const char *message)
{
    struct error error;

    check(!action_run(rig->stack, line, &error), "\"%s\" was taken", line);
    assert_int_equal(error.kind, ERROR_BAD_INPUT);
    assert_contains(error.message, message);
}

int error_of(struct rig *rig, unsigned vm, enum io_op op, uint64_t offset)
{
    const struct probe *probe = rig_send(rig, vm, op, offset, 4 * KiB);

    rig_finish(rig);
    return probe->request.error;
}

double interval_figure(const json_t *result, const char *vm, size_t index, const char *name)
{
    return figure(json_array_get(json_at(result, keep(xasprintf("vms.%s.intervals", vm))), index),
                  name);
}
