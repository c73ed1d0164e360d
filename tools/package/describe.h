/* What the build generates from the tables of commands and keys, so that it cannot go stale. */
#pragma once

#include "tools/command.h"

/* diskbed.1, and a page for each command. */
bool write_command_pages(const char *folder, struct error *error);

/* diskbed-scenario.5. */
bool write_scenario_page(const char *folder, struct error *error);

/* diskbed: the script at `template_path`, followed by the tables that it reads. */
bool write_completion(const char *template_path, const char *folder, struct error *error);

/* What the command's list_choices prints: a blank line, a title, and an indented line for each
 * choice, which may go on in lines that are indented further. "" without one. The caller frees it.
 */
char *choices_text(const struct subcommand *command);
