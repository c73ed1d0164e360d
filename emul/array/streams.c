#include "emul/array/streams.h"

#include "emul/core/map.h"

/* Two commands in a row happen by chance where the span is small. */
enum { CONFIRMED_LENGTH = 3 };

static uint64_t key_of(enum io_op op, uint64_t offset)
{
    return offset * 2 + (op == IO_WRITE);
}

static struct detected_stream take_entry(struct streams *streams, uint64_t key)
{
    struct detected_stream *set = streams->entries[hash64(key) % STREAM_SETS];
    struct detected_stream found = { 0 };

    for (unsigned way = 0; way < STREAM_WAYS; way++) {
        if (set[way].key == key && set[way].used_order) {
            found = set[way];
            set[way].used_order = 0;
            break;
        }
    }
    return found;
}

/* The entry of least rank is replaced. A confirmed stream ranks above many later random commands,
 * so that a busy VM does not evict a slow reader's entry. */
static uint64_t retention_rank(const struct detected_stream *entry)
{
    bool confirmed = entry->used_order && entry->length >= CONFIRMED_LENGTH;

    return entry->used_order + (confirmed ? 64 * STREAM_SETS * STREAM_WAYS : 0);
}

struct detected_stream *streams_observe(struct streams *streams, const struct io *io)
{
    struct detected_stream stream = take_entry(streams, key_of(io->op, io->offset));

    stream.key = key_of(io->op, io_end_offset(io));
    stream.used_order = ++streams->uses;
    stream.length = MIN(stream.length + 1, CONFIRMED_LENGTH);

    struct detected_stream *set = streams->entries[hash64(stream.key) % STREAM_SETS];
    struct detected_stream *place = set;

    for (unsigned way = 1; way < STREAM_WAYS; way++) {
        if (retention_rank(&set[way]) < retention_rank(place))
            place = &set[way];
    }
    *place = stream;
    return stream.length == CONFIRMED_LENGTH ? place : NULL;
}

struct prefetch_range stream_read_ahead(struct detected_stream *stream, const struct io *io,
                                        enum read_outcome outcome,
                                        const struct window_limits *limits)
{
    uint64_t position = io_end_offset(io);
    uint64_t window = stream->window_bytes;

    if (outcome == READ_MISSED && position <= stream->fetched_until) {
        window /= 2;
        stream->fetched_until = position;
    } else if (outcome != READ_HIT) {
        window += MAX(io->bytes, limits->min_bytes);
    }
    stream->window_bytes = CLAMP(window, limits->min_bytes, limits->max_bytes);
    if (stream->fetched_until >= position + stream->window_bytes)
        return (struct prefetch_range){ 0 };

    struct prefetch_range range = { .start = MAX(stream->fetched_until, position) };

    range.end = round_up(range.start + stream->window_bytes, limits->piece_bytes);
    stream->fetched_until = range.end;
    return range;
}
