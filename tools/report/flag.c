#include "tools/report/flag.h"

#include "emul/text/files.h"
#include "tools/report/report.h"

bool report_flag_check(const struct call *call, struct error *error)
{
    return !call_report_path(call) || check_writable(call_report_path(call), error);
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

    input_destroy(&input);
    print_warnings(summary);
    return done;
}
