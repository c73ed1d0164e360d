#include "emul/array/streams.h"

#include "emul/core/map.h"

/* Two commands in a row happen by chance where the span is small. */
enum { PROVEN_LENGTH = 3 };

static uint64_t key_of(enum io_op op, uint64_t offset)
{
    return offset * 2 + (op == IO_WRITE);
}

static struct stream take_note(struct streams *streams, uint64_t key)
{
    struct stream *set = streams->notes[hash64(key) % STREAM_SETS];
    struct stream found = { 0 };

    for (unsigned way = 0; way < STREAM_WAYS; way++) {
        if (set[way].key == key && set[way].used_order) {
            found = set[way];
            set[way].used_order = 0;
            break;
        }
    }
    return found;
}

/* A proven stream outlives many random commands, so a slow reader beside a busy VM keeps its own.
 */
static uint64_t worth(const struct stream *note)
{
    bool proven = note->used_order && note->length >= PROVEN_LENGTH;

    return note->used_order + (proven ? 64 * STREAM_SETS * STREAM_WAYS : 0);
}

struct stream *streams_observe(struct streams *streams, const struct io *io)
{
    struct stream stream = take_note(streams, key_of(io->op, io->offset));

    stream.key = key_of(io->op, io_end_offset(io));
    stream.used_order = ++streams->uses;
    stream.length = MIN(stream.length + 1, PROVEN_LENGTH);

    struct stream *set = streams->notes[hash64(stream.key) % STREAM_SETS];
    struct stream *place = set;

    for (unsigned way = 1; way < STREAM_WAYS; way++) {
        if (worth(&set[way]) < worth(place))
            place = &set[way];
    }
    *place = stream;
    return stream.length == PROVEN_LENGTH ? place : NULL;
}

struct byte_range stream_read_ahead(struct stream *stream, const struct io *io, enum read_fate fate,
                                    const struct window_limits *limits)
{
    uint64_t position = io_end_offset(io);
    uint64_t window = stream->window_bytes;

    if (fate == READ_MISSED && position <= stream->fetched_until) {
        window /= 2;
        stream->fetched_until = position;
    } else if (fate != READ_HIT) {
        window += MAX(io->bytes, limits->min_bytes);
    }
    stream->window_bytes = CLAMP(window, limits->min_bytes, limits->max_bytes);
    if (stream->fetched_until >= position + stream->window_bytes)
        return (struct byte_range){ 0 };

    struct byte_range range = { .start = MAX(stream->fetched_until, position) };

    range.end = round_up(range.start + stream->window_bytes, limits->piece_bytes);
    stream->fetched_until = range.end;
    return range;
}
