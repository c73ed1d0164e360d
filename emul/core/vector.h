/* Plain C arrays: growing them at the end, visiting them, and sorting them by one member. */
#pragma once

#include "emul/core/base.h"

/* Makes room for items[count]. The capacity is implied by the count, as the next power of two, so
 * the array must have started as NULL and grown only through this. It may shrink at will. */
ALLOCATES void *vector_grow(void *items, size_t count, size_t item_bytes);

/* Appends a zeroed item and gives its address: `*APPEND(list->items, list->count) = item`. Both
 * arguments are evaluated more than once, and the value assigned must not read either. */
#define APPEND(items, count)                                                                       \
    ((items) = vector_grow(items, count, sizeof(__typeof__(*(items)))), &(items)[(count)++])

/* Declares `item`, and points it at each of the first `count` items in turn. */
#define for_each(item, items, count)                                                               \
    for (__typeof__(*(items)) *item = (items); item < (items) + (count); item++)

/* -1, 0 or 1, for a qsort comparator. It evaluates its arguments twice. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Sorts structs in rising order of a member that is a double, an int64_t or a uint64_t. */
#define SORT_BY(items, count, member)                                                              \
    vector_sort(items, count, sizeof(*(items)), offsetof(__typeof__(*(items)), member),            \
                SORT_TYPE_OF((items)->member))

/* clang-format off */
#define SORT_TYPE_OF(value) \
    _Generic(value, double: SORT_DOUBLE, int64_t: SORT_INT64, uint64_t: SORT_UINT64)
/* clang-format on */

enum sort_type { SORT_DOUBLE, SORT_INT64, SORT_UINT64 };

void vector_sort(void *items, size_t count, size_t item_bytes, size_t offset, enum sort_type type);
