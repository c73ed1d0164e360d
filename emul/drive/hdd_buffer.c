#include "emul/drive/hdd_buffer.h"

void hdd_buffer_init(struct hdd_buffer *buffer, const struct hdd_settings *settings)
{
    *buffer = (struct hdd_buffer){
        .count = settings->segments,
        .segment_sectors = settings->buffer_bytes / SECTOR_BYTES / settings->segments,
    };
}

/* In one comparison: below `first`, the difference wraps round. */
static bool reaches(struct sectors run, uint64_t sector)
{
    return sector - run.first <= run.end - run.first;
}

bool hdd_buffer_holds(struct hdd_buffer *buffer, struct sectors wanted)
{
    for (struct segment *segment = buffer->segments; segment < buffer->segments + buffer->count;
         segment++) {
        if (reaches(segment->held, wanted.first) && wanted.end <= segment->held.end) {
            segment->used_order = ++buffer->uses;
            return true;
        }
    }
    return false;
}

void hdd_buffer_store(struct hdd_buffer *buffer, struct sectors stored)
{
    struct segment *chosen = buffer->segments;

    for (struct segment *segment = buffer->segments; segment < buffer->segments + buffer->count;
         segment++) {
        if (reaches(segment->held, stored.first)) {
            stored = (struct sectors){ segment->held.first, MAX(segment->held.end, stored.end) };
            chosen = segment;
            break;
        }
        chosen = segment->used_order < chosen->used_order ? segment : chosen;
    }
    if (stored.end - stored.first > buffer->segment_sectors)
        stored.first = stored.end - buffer->segment_sectors;
    *chosen = (struct segment){ stored, ++buffer->uses };
}
