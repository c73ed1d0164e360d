#include "emul/library/plugins.h"

#include <dlfcn.h>
#include <sys/stat.h>

#include "emul/core/rng.h"
#include "emul/library/call.h"

static uint64_t fingerprint;

/* A plugin stays loaded, since the registries point into it. */
static bool load(const char *path, struct error *error)
{
    /* Without a slash, dlopen would search the library path. */
    AUTO_FREE char *explicit = xasprintf("%s%s", strchr(path, '/') ? "" : "./", path);
    struct stat file;

    if (stat(explicit, &file) != 0)
        return bad_input(error, "%m");

    void *handle = S_ISREG(file.st_mode) ? dlopen(explicit, RTLD_NOW | RTLD_LOCAL) : NULL;

    if (!handle)
        return bad_input(error,
                         "%s; build a plugin with cc -shared -fPIC FILE.c $(pkg-config --cflags "
                         "--libs diskbed)",
                         S_ISREG(file.st_mode) ? dlerror() : "this is no file");

    int (*init)(void) = (int (*)(void))dlsym(handle, "diskbed_plugin_init");

    if (!init)
        return bad_input(error, "this is no plugin; define int diskbed_plugin_init(void) in it");
    *last_error() = (struct error){ 0 };

    int status = init();

    if (last_error()->kind != ERROR_NONE) /* even where the plugin has ignored it */
        return bad_input(error, "%s", diskbed_last_error());
    if (status != 0)
        return bad_input(error, "diskbed_plugin_init returned %d; it returns 0 on success", status);
    fingerprint = seed_for(fingerprint + file.st_size, "", file.st_mtime ^ file.st_mtim.tv_nsec);
    return true;
}

bool plugin_load(const char *path, struct error *error)
{
    if (load(path, error))
        return true;
    error_prefix(error, "--plugin %s: ", path);
    return false;
}

uint64_t plugins_fingerprint(void)
{
    return fingerprint;
}
