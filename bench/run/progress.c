#include "bench/run/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "fs/host.h"

#define REDRAW_NS (250 * NS_PER_MS)

void progress_start(struct progress *progress, const char *label)
{
    *progress = (struct progress){ .label = label,
                                   .visible = isatty(STDERR_FILENO),
                                   .start_ns = host_now_ns() };
    progress->next_draw_ns = progress->start_ns + 2 * REDRAW_NS;
}

void progress_show(struct progress *progress, double share)
{
    if (!progress || !progress->visible || host_now_ns() < progress->next_draw_ns)
        return;

    double elapsed_s = (double)(host_now_ns() - progress->start_ns) / NS_PER_S;

    share = MIN(share, 1);
    if (share > 0)
        fprintf(stderr, "\r\033[K%s: %.0f%%, %.0f s left", progress->label, 100 * share,
                elapsed_s * (1 - share) / share);
    else
        fprintf(stderr, "\r\033[K%s: %.0f s", progress->label, elapsed_s);
    progress->drawn = true;
    progress->next_draw_ns = host_now_ns() + REDRAW_NS;
}

void progress_end(struct progress *progress)
{
    if (progress && progress->drawn) {
        fputs("\r\033[K", stderr);
        progress->drawn = false;
    }
}
