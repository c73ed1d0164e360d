#include "emul/core/vector.h"

void *vector_grow(void *items, size_t count, size_t item_bytes)
{
    if ((count & (count - 1)) == 0)
        items = xreallocarray(items, 2 * count, item_bytes);
    memset((char *)items + count * item_bytes, 0, item_bytes);
    return items;
}

struct sort_member {
    size_t offset;
    enum sort_type type;
};

static int compare_members(const void *a, const void *b, void *context)
{
    const struct sort_member *member = context;
    const void *first = (const char *)a + member->offset;
    const void *second = (const char *)b + member->offset;

    if (member->type == SORT_DOUBLE)
        return COMPARE(*(const double *)first, *(const double *)second);
    if (member->type == SORT_INT64)
        return COMPARE(*(const int64_t *)first, *(const int64_t *)second);
    return COMPARE(*(const uint64_t *)first, *(const uint64_t *)second);
}

void vector_sort(void *items, size_t count, size_t item_bytes, size_t offset, enum sort_type type)
{
    if (count > 1)
        qsort_r(items, count, item_bytes, compare_members, &(struct sort_member){ offset, type });
}
