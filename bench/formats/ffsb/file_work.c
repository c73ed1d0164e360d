#include "bench/formats/ffsb/file_work.h"

/* An offset that leaves `bytes` of the file. */
static uint64_t draw_offset(const struct file_work *work, const struct file_place *file,
                            uint64_t bytes, struct rng *rng)
{
    return rng_below(rng, (file->bytes - bytes) / work->align_bytes) * work->align_bytes;
}

static void begin_visit(const struct file_work *work, struct file_visit *visit, struct rng *rng)
{
    const struct file_op *op = work->ops;
    struct file_place file = work->files[rng_below(rng, work->file_count)];
    double left = rng_unit(rng) * work->total_weight;

    for (; op + 1 < work->ops + work->op_count && left >= op->weight; op++)
        left -= op->weight;

    /* Only an append is longer than its file; it runs on into the next. */
    uint64_t bytes = op->bytes ? MIN(op->bytes, work->span_bytes) : file.bytes;

    file.bytes = MAX(file.bytes, bytes);
    file.offset = MIN(file.offset, work->span_bytes - file.bytes);
    *visit =
        (struct file_visit){ op, file, op->skip_bytes ? 0 : draw_offset(work, &file, bytes, rng),
                             op->is_random ? round_down(bytes, op->block_bytes) : bytes };
}

void file_work_next(const struct file_work *work, struct file_visit *visit, struct rng *rng,
                    struct request *request)
{
    while (visit->left_bytes == 0)
        begin_visit(work, visit, rng);

    uint64_t bytes = MIN(visit->op->block_bytes, visit->left_bytes);

    if (visit->op->is_random)
        visit->cursor = draw_offset(work, &visit->file, bytes, rng);
    else if (visit->cursor + bytes > visit->file.bytes)
        visit->cursor = 0;
    request->op = visit->op->op;
    request->bytes = bytes;
    request->offset = visit->file.offset + visit->cursor;
    visit->cursor += bytes + visit->op->skip_bytes;
    visit->left_bytes -= bytes;
}
