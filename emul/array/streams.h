/* Finds sequential streams in a mix of commands, and says how far to read ahead of each.
 *
 * Every command is entered in a set-associative table, under the offset at which a successor would
 * start, so streams may interleave freely. The oldest entry of a set is replaced.
 */
#pragma once

#include "emul/stack/stage.h"

struct detected_stream {
    uint64_t key;           /* direction and next offset */
    uint64_t used_order;    /* for replacement; 0 in an empty entry */
    uint64_t fetched_until; /* the offset up to which prefetch has been started */
    uint32_t window_bytes;
    uint32_t length; /* in commands, up to the length that confirms a stream */
};

enum { STREAM_SETS = 1024, STREAM_WAYS = 4 };

/* A zeroed table is empty. */
struct streams {
    uint64_t uses;
    struct detected_stream entries[STREAM_SETS][STREAM_WAYS];
};

/* The stream that a read or write continues, or NULL if it looks random. The pointer lasts until
 * the next call. */
struct detected_stream *streams_observe(struct streams *streams, const struct io *io);

struct prefetch_range {
    uint64_t start, end;
};

/* READ_WAITED: its missing lines were all being staged already. */
enum read_outcome { READ_HIT, READ_WAITED, READ_MISSED };

struct window_limits {
    uint64_t min_bytes, max_bytes;
    uint64_t piece_bytes; /* read-ahead ends on a multiple of this */
};

/* What to prefetch after the stream's read `io`: another window once the reader is within one of
 * the end, and otherwise nothing. As in AMP (Gill and Bathen, FAST 2007), the window grows only
 * while the reader has to wait, so short runs waste little. It halves when the reader misses a line
 * that had been fetched ahead, since then the cache cannot hold so much. */
struct prefetch_range stream_read_ahead(struct detected_stream *stream, const struct io *io,
                                        enum read_outcome outcome,
                                        const struct window_limits *limits);
