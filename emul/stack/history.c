#include "emul/stack/history.h"

#include <stdarg.h>

#include "emul/text/result.h"

void history_init(struct action_history *history, const struct events *events)
{
    *history = (struct action_history){ .events = events, .entries = json_array() };
}

void history_destroy(struct action_history *history)
{
    json_decref(history->entries);
}

void history_add(struct action_history *history, const char *refusal, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_array_append_new(history->entries,
                          json_pack("{sI so ss*}", "time_ns", (json_int_t)history->events->now_ns,
                                    "what", json_vsprintf(format, arguments), "refused", refusal));
    va_end(arguments);
    if (json_array_size(history->entries) > HISTORY_LIMIT)
        json_array_remove(history->entries, 0);
}

void history_report(const struct action_history *history, json_t *result)
{
    AUTO_JSON json_t *list = json_array();

    json_for_each (entry, history->entries) {
        double time_s = (json_number_at(entry, "time_ns") - (double)history->origin_ns) / NS_PER_S;
        const char *what = json_string_value(json_at(entry, "what"));
        const char *refusal = json_string_value(json_at(entry, "refused"));

        json_array_append_new(
            list, json_pack("{sf ss ss*}", "time_s", time_s, "what", what, "refused", refusal));
        if (refusal)
            result_warn(result, "the event \"%s\" at %g s was refused: %s", what, time_s, refusal);
    }
    if (json_array_size(list) > 0)
        json_object_set(result, "events", list);
}
