/* The non-volatile cache: which pages are dirty, gathered by stripe, in the order of an elevator.
 */
#pragma once

#include "emul/core/heap.h"
#include "emul/core/map.h"
#include "emul/core/pool.h"

struct dirty_stripe {
    uint64_t number;
    uint64_t dirty_pages;
    uint64_t bits[]; /* one for each page */
};

/* Invariants:
 * - A stripe in the map has a dirty page, and its dirty_pages is the number of its set bits.
 * - It is in one heap: `ahead` if its number is at least `sweep_at`, else `behind`.
 * - used_pages counts the pages of those stripes, and of the stripes taken and not yet released.
 *   So a page that is written again during its destage counts twice.
 */
struct nvc {
    uint64_t stripe_pages;
    uint64_t used_pages;
    uint64_t sweep_at;
    struct map stripes;
    struct heap ahead, behind;
    struct pool pool;
};

void nvc_init(struct nvc *nvc, uint64_t stripe_pages);
void nvc_destroy(struct nvc *nvc);

/* Of the pages from `first` up to `end`. */
uint64_t nvc_count_clean(const struct nvc *nvc, uint64_t first, uint64_t end);
void nvc_mark_dirty(struct nvc *nvc, uint64_t first, uint64_t end);

/* The next stripe of the sweep, or NULL if nothing is dirty. Its pages keep their room until it is
 * released. */
struct dirty_stripe *nvc_take_next(struct nvc *nvc);
void nvc_release(struct nvc *nvc, struct dirty_stripe *stripe);

/* The first page of the stripe, from `page` on, that is dirty or clean as asked; stripe_pages if
 * there is none. */
uint64_t nvc_find(const struct nvc *nvc, const struct dirty_stripe *stripe, uint64_t page,
                  bool dirty);

#ifndef NDEBUG
/* Asserts the invariants. `is_destaging` says whether any stripe is taken and not yet released. */
void nvc_check(const struct nvc *nvc, bool is_destaging);
#endif
