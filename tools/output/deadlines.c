#include "tools/output/deadlines.h"

#include <stdio.h>

#include "emul/text/result.h"
#include "tools/output/table.h"

enum { DECISIONS_SHOWN = 12, REQUESTS_SHOWN = 40 };

static const char *text_or_dash(const json_t *object, const char *path)
{
    return json_is_string(json_at(object, path)) ? json_string_value(json_at(object, path)) : "-";
}

static void add_figure(struct table *table, const json_t *object, const char *path)
{
    table_cell(table, "%s",
               json_is_number(json_at(object, path)) ? FIGURE(json_number_at(object, path)) : "-");
}

static void add_met(struct table *table, const json_t *object)
{
    const json_t *met = json_at(object, "met");

    table_cell(table, "%s", json_is_true(met) ? "yes" : json_is_false(met) ? "NO" : "-");
}

/* Called before each row, so that a table without rows has no header either. */
static void head_once(struct table *table, const char *header)
{
    if (table->count > 0)
        return;
    putchar('\n');
    table_row(table, "%s", header);
}

static void print_jobs(const json_t *result)
{
    struct table table = { .text_columns = 2 };
    const char *name;
    const json_t *vm;

    json_object_foreach (json_at(result, "vms"), name, vm) {
        const json_t *job = json_at(vm, "job");

        if (!job)
            continue;
        head_once(&table, "Job\tstate\tMB done\tfinish s\tdeadline s\tmet");
        table_row(&table, "%s\t%s\t%s", name, text_or_dash(job, "state"),
                  FIGURE(json_number_at(job, "done_bytes") / 1e6));
        add_figure(&table, job, "finish_s");
        add_figure(&table, job, "deadline_s");
        add_met(&table, job);
    }
    table_print(&table);
}

static void print_streams(const json_t *result)
{
    struct table table = { 0 };
    const char *name;
    const json_t *vm;

    json_object_foreach (json_at(result, "vms"), name, vm) {
        const json_t *stream = json_at(vm, "stream");

        if (!stream)
            continue;
        head_once(&table, "Stream\trequests\tmissed\tshare\tmean ms\tmean deadline ms");
        table_row(&table, "%s\t%.0f\t%.0f\t%.1f%%", name, json_number_at(stream, "requests"),
                  json_number_at(stream, "missed"), json_number_at(stream, "missed_pct"));
        add_figure(&table, stream, "latency_ms");
        add_figure(&table, stream, "deadline_ms");
    }
    table_print(&table);
}

static void print_decisions(const json_t *pridyn)
{
    const json_t *decisions = json_at(pridyn, "decisions");
    const json_t *names = json_at(pridyn, "cannot_make_it");
    size_t count = json_array_size(decisions);

    if (count > DECISIONS_SHOWN)
        printf("\nThe last of PriDyn's %.0f decisions\n", json_number_at(pridyn, "decision_count"));
    else if (pridyn)
        puts(count > 0 ? "\nPriDyn's decisions" : "\nPriDyn changed no priority.");
    for (size_t i = count - MIN(count, DECISIONS_SHOWN); i < count; i++) {
        const json_t *decision = json_array_get(decisions, i);

        printf("%10.3f s  %s to %s: %s\n", json_number_at(decision, "time_s"),
               text_or_dash(decision, "vm"), text_or_dash(decision, "priority"),
               text_or_dash(decision, "reason"));
    }
    for (size_t i = 0; i < json_array_size(names); i++)
        printf("%s%s%s", i == 0 ? "Cannot make it: " : ", ",
               json_string_value(json_array_get(names, i)),
               i + 1 == json_array_size(names) ? ".\n" : "");
}

void print_deadlines(const json_t *result)
{
    print_jobs(result);
    print_streams(result);
    print_decisions(json_at(result, "pridyn"));
}

static void print_requests(const json_t *requests)
{
    static const char *const columns[] = { "arrival_s", "wait_s", "foreseen_s", "finish_s",
                                           "deadline_s" };
    struct table table = { .text_columns = 4 };
    size_t i;
    const json_t *request;

    json_array_foreach (requests, i, request) {
        head_once(&table, "Job\tverdict\tdatastore\tpriority\tarrival s\twait s\tforeseen "
                          "s\tfinish s\tdeadline s\tmet");
        table_row(&table, "%s\t%s\t%s\t%s", text_or_dash(request, "vm"),
                  text_or_dash(request, "verdict"), text_or_dash(request, "datastore"),
                  text_or_dash(request, "priority"));
        for (size_t column = 0; column < ARRAY_SIZE(columns); column++)
            add_figure(&table, request, columns[column]);
        add_met(&table, request);
    }
    table_print(&table);
    json_array_foreach (requests, i, request) {
        if (json_at(request, "refusal"))
            printf("%s was refused: %s.\n", text_or_dash(request, "vm"),
                   text_or_dash(request, "refusal"));
    }
}

static void add_tally(struct table *table, const char *name, const json_t *tally)
{
    head_once(table, "Applicant\taccepted\tas trials\tdropped\tmissed\tmean wait s");
    table_row(table, "%s\t%.0f\t%.0f\t%.0f\t%.0f", name, json_number_at(tally, "accepted"),
              json_number_at(tally, "trials"), json_number_at(tally, "dropped"),
              json_number_at(tally, "missed"));
    add_figure(table, tally, "mean_wait_s");
}

void print_admission(const json_t *result)
{
    const json_t *admission = json_at(result, "admission");
    bool is_brief = json_array_size(json_at(admission, "requests")) <= REQUESTS_SHOWN;
    struct table table = { 0 };
    const char *name;
    const json_t *member;

    printf("%s s of %s time\n", FIGURE(json_number_at(result, "duration_s")),
           text_or_dash(result, "clock"));
    if (is_brief)
        print_requests(json_at(admission, "requests"));
    json_object_foreach (is_brief ? NULL : json_at(admission, "vms"), name, member)
        add_tally(&table, name, member);
    add_tally(&table, "all", admission);
    table_print(&table);
    print_streams(result);
    json_object_foreach (json_at(admission, "datastores"), name, member) {
        head_once(&table, "Datastore\tMB served\tMB/s");
        table_row(&table, "%s\t%s\t%s", name, FIGURE(json_number_at(member, "bytes") / 1e6),
                  FIGURE(json_number_at(member, "bytes_per_s") / 1e6));
    }
    table_print(&table);
}
