#include "emul/scenario/shipped.h"

#include <dirent.h>
#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <unistd.h>

#include "config.h"
#include "emul/text/files.h"

static char data_folder[PATH_MAX];

/* At load time, since the library's path may be relative to a working folder that changes later. */
__attribute__((constructor)) static void find_data_folder(void)
{
    struct link_map *object = NULL;
    bool is_library =
        dladdr1(data_folder, &(Dl_info){ 0 }, (void **)&object, RTLD_DL_LINKMAP) && *object->l_name;
    AUTO_FREE char *file = realpath(is_library ? object->l_name : "/proc/self/exe", NULL);
    AUTO_FREE char *beside =
        path_beside(file ? file : "/", is_library ? DATA_FROM_LIBDIR : DATA_FROM_BINDIR);

    snprintf(data_folder, sizeof(data_folder), "%s",
             is_folder(beside)                    ? beside
             : is_folder(SOURCE_DIR "/scenarios") ? SOURCE_DIR "/scenarios"
                                                  : PREFIX "/share/diskbed");
}

char *shipped_folder(enum shipped_kind kind)
{
    return xasprintf("%s%s", data_folder, kind == SHIPPED_DRIVE ? "/drives" : "");
}

void shipped_each(enum shipped_kind kind, shipped_visitor *visit, void *context)
{
    AUTO_FREE char *folder = shipped_folder(kind);
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, alphasort);

    for (int i = 0; i < count; i++) {
        AUTO_FREE char *path = xasprintf("%s/%s", folder, entries[i]->d_name);
        char *extension = strrchr(entries[i]->d_name, '.');

        if (extension && same_text(extension, ".yaml")) {
            *extension = '\0';
            visit(entries[i]->d_name, path, context);
        }
        free(entries[i]);
    }
    free(entries);
}

static void offer_name(const char *name, UNUSED const char *path, void *suggestion)
{
    suggestion_offer(suggestion, name);
}

static bool is_file(const char *path)
{
    return access(path, F_OK) == 0 && !is_folder(path);
}

char *shipped_resolve(enum shipped_kind kind, const char *name, const char *beside,
                      struct error *error)
{
    AUTO_FREE char *own = path_beside(beside, name);
    AUTO_FREE char *folder = shipped_folder(kind);
    AUTO_FREE char *shipped = xasprintf("%s/%s.yaml", folder, name);
    struct suggestion suggestion = { .typed = name };

    if (is_file(own))
        return xstrdup(own);
    if (!strchr(name, '/') && is_file(shipped))
        return xstrdup(shipped);
    shipped_each(kind, offer_name, &suggestion);
    return null_bad_input(error, "\"%s\" is neither a file nor a shipped %s; %s", own,
                          kind == SHIPPED_DRIVE ? "drive" : "scenario",
                          suggestion_text(&suggestion));
}
