/* What a request does. */
#pragma once

#include "emul/core/base.h"

/* A flush ends when all writes that ended before it are durable. A discard moves no data. */
enum io_op { IO_READ, IO_WRITE, IO_FLUSH, IO_DISCARD };

static inline bool moves_data(enum io_op op)
{
    return op == IO_READ || op == IO_WRITE;
}
