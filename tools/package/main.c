/* Runs at build time, and is not installed. */
#include "emul/text/files.h"
#include "tools/package/describe.h"

/* Pages of commands that are gone must not stay. */
static bool renew_folder(const char *folder, struct error *error)
{
    remove_tree(folder);
    return make_folders(folder, error);
}

int main(int argc, char **argv)
{
    struct error error = { 0 };

    if (argc != 5) {
        fputs("usage: describe TEMPLATE MAN1_FOLDER MAN5_FOLDER COMPLETIONS_FOLDER\n", stderr);
        return ERROR_BAD_INPUT;
    }
    if (renew_folder(argv[2], &error) && write_command_pages(argv[2], &error) &&
        renew_folder(argv[3], &error) && write_scenario_page(argv[3], &error) &&
        renew_folder(argv[4], &error) && write_completion(argv[1], argv[4], &error))
        return 0;
    fprintf(stderr, "%s\n", error.message);
    return ERROR_FAILED;
}
