/* The model on the virtual clock: whole scenarios, or single requests by hand. */
#pragma once

#include "emul/stack/stack.h"
#include "tests/support/test.h"

/* The result of a scenario given as YAML. It lasts until the test ends. */
PRINTF(1) json_t *simulated(const char *format, ...);

/* A counter such as "reads", summed over the drives of the datastore "lun". */
double drives_total(const json_t *result, const char *counter);

/* A stack whose only datastore is "lun", with the VMs "a" and "b" of 1 GiB each. */
struct rig {
    struct scenario *scenario;
    struct stack *stack;
};

struct probe {
    struct request request;
    struct rig *rig;
    unsigned ends;
    int64_t ended_ns;
};

/* `format` is the inside of the datastore's map. */
PRINTF(1) struct rig *rig_create(const char *format, ...);
void rig_destroy(struct rig *rig);

/* Submits a request at the present. The probe lasts until the test ends. */
struct probe *rig_send(struct rig *rig, unsigned vm, enum io_op op, uint64_t offset,
                       uint64_t bytes);

/* Runs until no request is in flight. */
void rig_finish(struct rig *rig);

/* Sends one request of VM "a", waits for it, and gives its latency. */
int64_t rig_time_ns(struct rig *rig, enum io_op op, uint64_t offset, uint64_t bytes);

void rig_wait(struct rig *rig, int64_t ns);
json_t *rig_result(const struct rig *rig);
