#include "emul/array/nvc.h"

enum { WORD_BITS = 64 };

void nvc_init(struct nvc *nvc, uint64_t stripe_pages)
{
    *nvc = (struct nvc){ .stripe_pages = stripe_pages };
    nvc->pool.object_bytes =
        sizeof(struct dirty_stripe) + div_up(stripe_pages, WORD_BITS) * sizeof(uint64_t);
}

void nvc_destroy(struct nvc *nvc)
{
    map_destroy(&nvc->stripes);
    heap_destroy(&nvc->ahead);
    heap_destroy(&nvc->behind);
    pool_destroy(&nvc->pool);
}

/* A run of pages that lies within one word of one stripe's bitmap. */
struct page_run {
    uint64_t stripe, word, mask, pages;
};

static struct page_run run_from(const struct nvc *nvc, uint64_t page, uint64_t end)
{
    uint64_t within = page % nvc->stripe_pages;
    uint64_t pages =
        MIN(end - page, MIN(nvc->stripe_pages - within, WORD_BITS - within % WORD_BITS));

    return (struct page_run){ .stripe = page / nvc->stripe_pages,
                              .word = within / WORD_BITS,
                              .mask = UINT64_MAX >> (WORD_BITS - pages) << within % WORD_BITS,
                              .pages = pages };
}

uint64_t nvc_count_clean(const struct nvc *nvc, uint64_t first, uint64_t end)
{
    uint64_t clean = end - first;

    while (first < end && nvc->stripes.count > 0) {
        struct page_run run = run_from(nvc, first, end);
        const struct dirty_stripe *stripe = map_get(&nvc->stripes, run.stripe);

        if (stripe)
            clean -= __builtin_popcountll(stripe->bits[run.word] & run.mask);
        first += run.pages;
    }
    return clean;
}

static struct dirty_stripe *find_or_add(struct nvc *nvc, uint64_t number)
{
    struct dirty_stripe *stripe = map_get(&nvc->stripes, number);

    if (!stripe) {
        stripe = pool_take(&nvc->pool);
        memset(stripe, 0, nvc->pool.object_bytes);
        stripe->number = number;
        map_put(&nvc->stripes, number, stripe);
        heap_push(number >= nvc->sweep_at ? &nvc->ahead : &nvc->behind, (int64_t)number, stripe);
    }
    return stripe;
}

void nvc_mark_dirty(struct nvc *nvc, uint64_t first, uint64_t end)
{
    while (first < end) {
        struct page_run run = run_from(nvc, first, end);
        struct dirty_stripe *stripe = find_or_add(nvc, run.stripe);
        uint64_t fresh = __builtin_popcountll(~stripe->bits[run.word] & run.mask);

        stripe->bits[run.word] |= run.mask;
        stripe->dirty_pages += fresh;
        nvc->used_pages += fresh;
        first += run.pages;
    }
}

struct dirty_stripe *nvc_take_next(struct nvc *nvc)
{
    if (nvc->stripes.count == 0)
        return NULL;
    if (nvc->ahead.count == 0) {
        struct heap empty = nvc->ahead;

        nvc->ahead = nvc->behind;
        nvc->behind = empty;
    } else {
        assert((uint64_t)heap_top(&nvc->ahead)->key >= nvc->sweep_at);
    }

    struct dirty_stripe *stripe = heap_pop(&nvc->ahead);

    nvc->sweep_at = stripe->number + 1;
    map_take(&nvc->stripes, stripe->number);
    return stripe;
}

void nvc_release(struct nvc *nvc, struct dirty_stripe *stripe)
{
    assert(nvc->used_pages >= stripe->dirty_pages);
    nvc->used_pages -= stripe->dirty_pages;
    pool_give(&nvc->pool, stripe);
}

uint64_t nvc_find(const struct nvc *nvc, const struct dirty_stripe *stripe, uint64_t page,
                  bool dirty)
{
    for (; page < nvc->stripe_pages; page = round_down(page, WORD_BITS) + WORD_BITS) {
        uint64_t word = stripe->bits[page / WORD_BITS];
        uint64_t matches = (dirty ? word : ~word) >> page % WORD_BITS;

        if (matches)
            return MIN(page + __builtin_ctzll(matches), nvc->stripe_pages);
    }
    return nvc->stripe_pages;
}

#ifndef NDEBUG
void nvc_check(const struct nvc *nvc, bool is_destaging)
{
    uint64_t dirty_pages = 0;
    size_t ahead = 0;

    map_for_each (slot, &nvc->stripes) {
        const struct dirty_stripe *stripe = slot->value;
        uint64_t first = stripe->number * nvc->stripe_pages;
        uint64_t clean = nvc_count_clean(nvc, first, first + nvc->stripe_pages);

        assert(stripe->dirty_pages > 0 && stripe->dirty_pages + clean == nvc->stripe_pages);
        dirty_pages += stripe->dirty_pages;
        ahead += stripe->number >= nvc->sweep_at;
    }
    assert(nvc->ahead.count == ahead && nvc->behind.count == nvc->stripes.count - ahead);
    assert(is_destaging ? nvc->used_pages > dirty_pages : nvc->used_pages == dirty_pages);
}
#endif
