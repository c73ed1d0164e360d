#include "bench/formats/equivalent.h"

#include "emul/guest/space.h"

bool twins_of(const struct scenario *scenario, const struct vm_config *vm, struct twins *twins,
              struct error *error)
{
    *twins = (struct twins){ .notes = json_object() };
    return (vm->workload.kind == WORKLOAD_FIO ? fio_twins : ffsb_twins)(scenario, vm, twins, error);
}

void twins_destroy(struct twins *twins)
{
    for (unsigned i = 0; i < twins->count; i++)
        free((void *)twins->items[i].config.work);
    free(twins->items);
    json_decref(twins->notes);
}

uint64_t tree_start_offset(const struct vm_config *vm)
{
    return journal_blocks_of(vm->size_bytes) * BLOCK_BYTES;
}
