/* One file of CPU 0 and device 8,0, in the order of time. A request is queued, given a slot,
 * inserted and issued in one instant, since btt follows it through all of these.
 */
#include <linux/blktrace_api.h>

#include "bench/formats/trace/blktrace.h"
#include "emul/core/pool.h"

enum { DEVICE = 8 << 20, PID = 1 };

struct blktrace_output {
    uint32_t sequence;
    struct heap completions; /* of `struct blk_io_trace`, by time */
    struct pool pool;
};

static void emit(struct trace_sink *sink, struct blk_io_trace event, uint32_t action)
{
    struct blktrace_output *writer = sink->state;

    event.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION;
    event.sequence = action == BLK_TN_PROCESS ? 0 : ++writer->sequence;
    event.action |= action;
    event.pid = PID;
    event.device = DEVICE;
    fwrite(&event, sizeof(event), 1, sink->stream);
}

static void complete_until(struct trace_sink *sink, int64_t time_ns)
{
    struct blktrace_output *writer = sink->state;

    while (writer->completions.count > 0 && heap_top(&writer->completions)->key <= time_ns) {
        struct blk_io_trace *event = heap_pop(&writer->completions);

        emit(sink, *event, BLK_TA_COMPLETE);
        pool_give(&writer->pool, event);
    }
}

static bool begin(struct trace_sink *sink, UNUSED struct error *error)
{
    static const char process[16] = "diskbed";
    struct blktrace_output *writer = sink->state;

    writer->pool = POOL_OF(struct blk_io_trace);
    emit(sink, (struct blk_io_trace){ .pdu_len = sizeof(process) }, BLK_TN_PROCESS);
    fwrite(process, sizeof(process), 1, sink->stream);
    return true;
}

static bool write_request(struct trace_sink *sink, const struct trace_record *record,
                          struct error *error)
{
    static const uint32_t steps[] = { BLK_TA_QUEUE, BLK_TA_GETRQ, BLK_TA_INSERT, BLK_TA_ISSUE };
    static const uint32_t categories[] = { [IO_READ] = BLK_TC_READ,
                                           [IO_WRITE] = BLK_TC_WRITE,
                                           [IO_FLUSH] = BLK_TC_WRITE | BLK_TC_FLUSH,
                                           [IO_DISCARD] = BLK_TC_WRITE | BLK_TC_DISCARD };
    struct blktrace_output *writer = sink->state;
    struct blk_io_trace event = { .time = record->time_ns,
                                  .sector = record->offset / SECTOR_BYTES,
                                  .bytes = record->bytes,
                                  .action = BLK_TC_ACT(categories[record->op] | BLK_TC_FS) };

    if (record->bytes > UINT32_MAX || (record->offset | record->bytes) % SECTOR_BYTES != 0)
        return bad_input(error, "blktrace holds requests of whole sectors below 4GiB, and this is "
                                "none; convert to csv");
    complete_until(sink, record->time_ns);
    for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
        emit(sink, event, steps[i]);
    if (record->latency_ns != LATENCY_UNKNOWN) {
        struct blk_io_trace *completion = pool_take(&writer->pool);

        *completion = event;
        completion->time += record->latency_ns;
        heap_push(&writer->completions, (int64_t)completion->time, completion);
    }
    return true;
}

static void end(struct trace_sink *sink)
{
    struct blktrace_output *writer = sink->state;

    complete_until(sink, NEVER_NS);
    heap_destroy(&writer->completions);
    pool_destroy(&writer->pool);
}

const struct trace_writer blktrace_writer = {
    .binary = true,
    .state_bytes = sizeof(struct blktrace_output),
    .begin = begin,
    .write = write_request,
    .end = end,
};
