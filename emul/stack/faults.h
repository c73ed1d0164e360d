/* Rules by which reads and writes of a VM or a datastore fail. A zeroed set has none. */
#pragma once

#include "emul/core/error.h"
#include "emul/core/rng.h"
#include "emul/stack/stage.h"

enum { FAULT_RULE_LIMIT = 64 };

enum fault_ops { FAULT_READS, FAULT_WRITES, FAULT_BOTH };

/* A share of the requests that touch the range fails. */
struct fault_rule {
    double share;
    uint64_t offset, bytes;
    enum fault_ops ops;
};

struct faults {
    unsigned count;
    struct fault_rule *rules;
};

/* Replaces the rule with the same range and operations. A share of 0 just removes that. */
bool faults_add(struct faults *faults, struct fault_rule rule, struct error *error);

/* Removes all rules, and frees their memory. */
void faults_clear(struct faults *faults);

bool faults_match(const struct faults *faults, enum io_op op, uint64_t offset, uint64_t bytes,
                  struct rng *rng);
