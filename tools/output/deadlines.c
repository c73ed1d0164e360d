/* The parts of a result that tell of jobs, streams, PriDyn and admission. */
#include "tools/output/print.h"

enum { DECISIONS_SHOWN = 12, REQUESTS_SHOWN = 40 };

static const struct column job_columns[] = {
    { "state", "job.state", .format = AS_TEXT },
    { "MB done", "job.done_bytes", 1e6 },
    { "finish s", "job.finish_s" },
    { "deadline s", "job.deadline_s" },
    { "met", "job.met" },
    { 0 },
};

static const struct column stream_columns[] = {
    { "requests", "stream.requests" },
    { "missed", "stream.missed" },
    { "share", "stream.missed_pct", .format = "%.1f%%" },
    { "mean ms", "stream.latency_ms" },
    { "mean deadline ms", "stream.deadline_ms" },
    { 0 },
};

static const struct column request_columns[] = {
    { "verdict", "verdict" },   { "datastore", "datastore" },
    { "priority", "priority" }, { "arrival s", "arrival_s" },
    { "wait s", "wait_s" },     { "foreseen s", "foreseen_s" },
    { "finish s", "finish_s" }, { "deadline s", "deadline_s" },
    { "met", "met" },           { 0 },
};

static const struct column applicant_columns[] = {
    { "accepted", "accepted" }, { "as trials", "trials" },        { "dropped", "dropped" },
    { "missed", "missed" },     { "mean wait s", "mean_wait_s" }, { 0 },
};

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
               json_text_at(decision, "vm"), json_text_at(decision, "priority"),
               json_text_at(decision, "reason"));
    }
    json_for_each_indexed (i, name, names)
        printf("%s%s%s", i == 0 ? "Cannot make it: " : ", ", json_string_value(name),
               i + 1 == json_array_size(names) ? ".\n" : "");
}

void print_deadlines(const json_t *result)
{
    table_print_members("\n", "Job", json_at(result, "vms"), "job", job_columns);
    table_print_members("\n", "Stream", json_at(result, "vms"), "stream", stream_columns);
    print_decisions(json_at(result, "pridyn"));
}

static void print_requests(const json_t *requests)
{
    struct table table = { .text_columns = 4 };

    putchar('\n');
    table_row(&table, "Job");
    table_headings(&table, request_columns);
    json_for_each (request, requests) {
        table_row(&table, "%s", json_text_at(request, "vm"));
        table_fields(&table, request, request_columns);
    }
    table_print(&table);
    json_for_each (request, requests) {
        if (json_at(request, "refusal"))
            printf("%s was refused: %s.\n", json_text_at(request, "vm"),
                   json_text_at(request, "refusal"));
    }
}

void print_admission(const json_t *result)
{
    static const struct column datastore_columns[] = { { "MB served", "bytes", 1e6 },
                                                       { "MB/s", "bytes_per_s", 1e6 },
                                                       { 0 } };
    const json_t *admission = json_at(result, "admission");
    size_t count = json_array_size(json_at(admission, "requests"));
    struct table table = { 0 };

    printf("%s s of %s time\n", FIGURE(json_number_at(result, "duration_s")),
           json_text_at(result, "clock"));
    if (count > 0 && count <= REQUESTS_SHOWN)
        print_requests(json_at(admission, "requests"));
    putchar('\n');
    table_row(&table, "Applicant");
    table_headings(&table, applicant_columns);
    json_for_each_member (name, vm, count > REQUESTS_SHOWN ? json_at(admission, "vms") : NULL) {
        table_row(&table, "%s", name);
        table_fields(&table, vm, applicant_columns);
    }
    table_row(&table, "all");
    table_fields(&table, admission, applicant_columns);
    table_print(&table);
    table_print_members("\n", "Stream", json_at(result, "vms"), "stream", stream_columns);
    table_print_members("\n", "Datastore", json_at(admission, "datastores"), NULL,
                        datastore_columns);
}
