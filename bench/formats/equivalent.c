#include "bench/formats/equivalent.h"

#include "emul/guest/space.h"

bool equivalents_of(const struct scenario *scenario, const struct vm_config *vm,
                    struct synthetic_equivalents *equivalents, struct error *error)
{
    *equivalents = (struct synthetic_equivalents){ .notes = json_object() };
    return (vm->workload.kind == WORKLOAD_FIO ? fio_equivalents
                                              : ffsb_equivalents)(scenario, vm, equivalents, error);
}

void equivalents_destroy(struct synthetic_equivalents *equivalents)
{
    for (unsigned i = 0; i < equivalents->count; i++)
        free((void *)equivalents->items[i].config.work);
    free(equivalents->items);
    json_decref(equivalents->notes);
}

uint64_t tree_start_offset(const struct vm_config *vm)
{
    return journal_blocks_of(vm->size_bytes) * BLOCK_BYTES;
}
