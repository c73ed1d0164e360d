/* The volatile cache: which pages of which lines it holds.
 *
 * Lines stand in two lists in the order of their use, one for random and one for sequential
 * access. Room is taken from the sequential list until that is down to a sixteenth of the cache,
 * so a scan does not flush the random working set.
 */
#pragma once

#include "emul/core/base.h"

typedef uint16_t page_mask; /* a bit for each page of a line */

#define VC_LINE_LIMIT_BYTES (64 * KiB)

struct vc;

struct vc *vc_create(uint32_t lines);
void vc_destroy(struct vc *vc);

/* The valid pages of a line. vc_use also marks it as just used; vc_peek leaves it alone. */
page_mask vc_use(struct vc *vc, uint64_t line, bool sequential);
page_mask vc_peek(const struct vc *vc, uint64_t line);

/* Makes pages valid. A line that is new takes a whole line's room, and may evict another. */
void vc_fill(struct vc *vc, uint64_t line, page_mask pages, bool sequential);
