#include "emul/stack/copier.h"

#include "emul/core/units.h"
#include "emul/core/vector.h"

static void begin_when_due(struct event *event)
{
    struct copy_step *step = container_of(event, struct copy_step, timer);

    if (copy_step_is_current(step))
        step->copier->ops->begin(step);
    else
        copy_step_end(step);
}

static void assign(struct copier *copier, struct copy_step *step)
{
    if (copier->next_offset == copier->plan.bytes)
        return;

    int64_t start_ns = MAX(copier->next_start_ns, copier->events->now_ns);

    step->busy = true;
    step->round = copier->round;
    step->offset = copier->next_offset;
    step->bytes = MIN(copier->plan.step_bytes, copier->plan.bytes - step->offset);
    copier->next_offset += step->bytes;
    copier->next_start_ns = start_ns + transfer_ns(step->bytes, copier->plan.bytes_per_s);
    events_at(copier->events, &step->timer, start_ns, begin_when_due);
}

void copier_init(struct copier *copier, const struct copier_ops *ops, struct events *events)
{
    *copier = (struct copier){ .ops = ops, .events = events };
    for (unsigned i = 0; i < COPIER_DEPTH; i++)
        copier->steps[i].copier = copier;
}

void copier_start(struct copier *copier, struct copy_plan plan)
{
    assert(plan.bytes > 0 && plan.step_bytes > 0);
    copier->plan = plan;
    copier->running = true;
    copier->round++;
    copier->next_offset = 0;
    copier->next_start_ns = copier->events->now_ns;
    for_each (step, copier->steps, COPIER_DEPTH) {
        if (!step->busy || event_is_pending(&step->timer)) {
            event_cancel(&step->timer);
            step->busy = false;
            assign(copier, step);
        }
    }
}

uint64_t copier_done_bytes(const struct copier *copier)
{
    uint64_t bytes = copier->next_offset;

    for_each (step, copier->steps, COPIER_DEPTH) {
        if (step->busy && step->round == copier->round)
            bytes = MIN(bytes, step->offset);
    }
    return bytes;
}

void copy_step_end(struct copy_step *step)
{
    struct copier *copier = step->copier;

    assert(step->busy && copier->next_offset <= copier->plan.bytes);
    assert(step->round != copier->round || step->offset + step->bytes <= copier->next_offset);
    step->busy = false;
    if (!copier->running)
        return;
    if (copier_done_bytes(copier) < copier->plan.bytes) {
        assign(copier, step);
        return;
    }
    copier_stop(copier);
    copier->ops->finished(copier);
}
