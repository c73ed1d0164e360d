#include "emul/stack/faults.h"

#include "emul/core/vector.h"

static bool have_same_scope(const struct fault_rule *a, const struct fault_rule *b)
{
    return a->offset == b->offset && a->bytes == b->bytes && a->ops == b->ops;
}

bool faults_add(struct faults *faults, struct fault_rule rule, struct error *error)
{
    for (unsigned i = 0; i < faults->count; i++) {
        if (have_same_scope(&faults->rules[i], &rule))
            faults->rules[i] = faults->rules[--faults->count];
    }
    if (rule.share == 0)
        return true;
    if (faults->count == FAULT_RULE_LIMIT)
        return bad_input(error, "there are %d rules already; remove them with heal",
                         FAULT_RULE_LIMIT);
    *APPEND(faults->rules, faults->count) = rule;
    return true;
}

void faults_clear(struct faults *faults)
{
    free(faults->rules);
    *faults = (struct faults){ 0 };
}

static bool covers(const struct fault_rule *rule, enum io_op op, uint64_t offset, uint64_t bytes)
{
    return moves_data(op) && rule->ops != (op == IO_READ ? FAULT_WRITES : FAULT_READS) &&
           offset < rule->offset + rule->bytes && rule->offset < offset + bytes;
}

bool faults_match(const struct faults *faults, enum io_op op, uint64_t offset, uint64_t bytes,
                  struct rng *rng)
{
    for (unsigned i = 0; i < faults->count; i++) {
        if (covers(&faults->rules[i], op, offset, bytes) && rng_chance(rng, faults->rules[i].share))
            return true;
    }
    return false;
}
