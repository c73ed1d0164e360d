#include "emul/steer/timed_events.h"

#include "emul/core/vector.h"
#include "emul/steer/action.h"

#define KEYS_OF struct timed_action
const struct key timed_action_keys[] = {
    { KEY("at", KEY_TIME, at_ns), .required = true,
      .help = "The time from the start of the workloads, warm-up included" },
    { KEY("do", KEY_TEXT, line), .required = true, .help = "An action, such as `stall db 5s`" },
    { 0 },
};

static int compare_times(const void *a, const void *b)
{
    const struct timed_action *first = a;
    const struct timed_action *second = b;

    return COMPARE(first->at_ns, second->at_ns) ?: COMPARE(first->position, second->position);
}

bool timed_events_parse(struct node *list, void *field, struct error *error)
{
    static const char example[] = "{ at: 5s, do: stall db 2s }";
    struct timed_action_list *events = field;

    if (list->kind != NODE_LIST && !node_is_null(list))
        return node_error(list, error, "this takes a list; write [ %s ]", example);
    events->items = xcalloc(list->count + 1, sizeof(*events->items));
    for (; events->count < list->count; events->count++) {
        struct node *node = list->children[events->count];

        events->items[events->count].position = events->count;
        if (node->kind != NODE_MAP)
            return node_error(node, error, "an event has a time and an action; write %s", example);
        if (!keys_parse(timed_action_keys, node, &events->items[events->count], error))
            return false;
    }
    qsort(events->items, events->count, sizeof(*events->items), compare_times);
    return true;
}

bool timed_events_check(const struct scenario *scenario, struct error *error)
{
    const struct node *list = node_get(scenario->root, "events");

    for (unsigned i = 0; i < scenario->events.count; i++) {
        const struct node *line = node_get(list->children[i], "do");

        if (!action_check(scenario, line->text, error))
            return node_locate(line, error);
    }
    return true;
}

static void run_due(struct event *timer)
{
    struct stack *stack = container_of(timer, struct stack, timed_events.timer);
    const struct timed_action_list *events = &stack->scenario->events;

    for (; stack->timed_events.next < events->count; stack->timed_events.next++) {
        const struct timed_action *event = &events->items[stack->timed_events.next];
        int64_t due_ns = stack->history.origin_ns + event->at_ns;
        struct error error;

        if (due_ns > stack->events.now_ns) {
            events_at(&stack->events, timer, due_ns, run_due);
            return;
        }
        if (!action_run(stack, event->line, &error))
            history_add(&stack->history, error.message, "%s", event->line);
    }
}

void timed_events_start(struct stack *stack)
{
    if (stack->timed_events.started)
        return;
    stack->timed_events.started = true;
    stack->history.origin_ns = stack->events.now_ns;
    run_due(&stack->timed_events.timer);
}

void timed_events_warn_of_unreached(const struct stack *stack, json_t *result)
{
    const struct timed_action_list *events = &stack->scenario->events;

    if (stack->timed_events.next < events->count)
        result_warn(result, "the run ended before the event \"%s\" at %s; lengthen the duration",
                    events->items[stack->timed_events.next].line,
                    TIME_TEXT(events->items[stack->timed_events.next].at_ns));
}
