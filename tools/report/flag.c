#include "tools/report/flag.h"

#include "tools/report/report.h"

bool report_flag_check(const struct call *call, struct error *error)
{
    const char *path = call_report_path(call);

    if (!path)
        return true;
    for (const struct flag *flag = call->command->flags; flag->name; flag++) {
        if (flag->value && !same_text(flag->name, "report") &&
            !report_spares(path, call_values(call, flag->name), error))
            return false;
    }
    return report_spares(path, call->arguments, error) && report_can_write(path, error);
}

bool report_flag_write(const struct call *call, struct error *error)
{
    if (!call_report_path(call))
        return true;

    AUTO_FREE char *title = call_text(call);
    AUTO_JSON json_t *summary = json_object();
    struct report_options options = { call_report_path(call), title };
    struct input input;
    bool done = input_adopt(&input, "the result", call->printed, error) &&
                report_write(&input, 1, &options, summary, error);

    json_decref(input.document);
    print_warnings(summary);
    return done;
}
