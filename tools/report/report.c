#include "tools/report/report.h"

#include "emul/core/vector.h"
#include "emul/text/files.h"

static void write_warnings(struct page *page, const struct input *input, bool named)
{
    json_for_each (warning, json_at(input->document, "warnings"))
        page_say(page, TONE_WARNING, "Warning%s%s: %s.", named ? " of " : "",
                 named ? input->name : "", text_of(warning));
}

/* The first result, so that a prediction is always held against a measurement. */
static const struct input *find_base(const struct input *inputs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (inputs[i].kind == &result_kind)
            return &inputs[i];
    }
    return inputs;
}

static void write_inputs(struct page *page, const struct input *inputs, size_t count)
{
    const struct input *base = find_base(inputs, count);
    bool compared = false;

    for_each (input, inputs, count) {
        if (count > 1 && result_flaw(input->document))
            page_say(page, TONE_ALARM, "%s is not reliable: %s.", input->name,
                     result_flaw(input->document));
    }
    for_each (input, inputs, count) {
        if (can_compare(base, input)) {
            say_comparison(page, base, input);
            compared = true;
        }
    }
    if (!compared)
        inputs->kind->say_finding(page, inputs);
    for_each (input, inputs, count)
        write_warnings(page, input, count > 1);
    for_each (input, inputs, count) {
        if (can_compare(base, input))
            write_comparison(page, base, input);
    }
    for_each (input, inputs, count) {
        if (count > 1)
            page_part(page, "%s", input->name);
        if (compared || input > inputs)
            input->kind->say_finding(page, input);
        input->kind->write_details(page, input);
    }
}

bool report_write(const struct input *inputs, size_t count, const struct report_options *options,
                  json_t *summary, struct error *error)
{
    struct page page;

    page_open(&page, options->title, options->chart);
    write_inputs(&page, inputs, count);

    AUTO_FREE char *content = page_close(&page, error);

    if (page.chart_fault.kind != ERROR_NONE)
        result_warn(summary, "the report lacks charts: %s", page.chart_fault.message);
    return content && write_file(options->path, content, error);
}
