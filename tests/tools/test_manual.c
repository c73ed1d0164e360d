/* The manual's commands work as typed, and its links lead somewhere. */
#include "config.h"
#include "tests/support/shell.h"

/* Runs the sh blocks under a heading of a page, and gives what they print. */
static const char *follow(const char *page, const char *heading)
{
    need_fuse();
    shell_ok("awk -v heading='%s' '/^```/ { code = !code && $0 == \"```sh\"; next }"
             "  /^#+ / && !code { inside = $0 == heading } inside && code' '%s/%s' >guide.sh; test "
             "-s guide.sh",
             heading, SOURCE_DIR, page);
    return shell_ok("bash -e guide.sh");
}

TEST(a_program_on_a_slow_disk)
{
    assert_contains(follow("docs/guides.md", "## Test a program on a slow disk"), "as expected");
}

TEST(a_noisy_neighbour)
{
    assert_contains(follow("docs/guides.md", "## Study a noisy neighbour"), "run,vm,clients");
    shell_ok("grep -q depth-4 neighbour.html");
}

TEST(cloning_a_device)
{
    assert_contains(follow("docs/guides.md", "## Clone your own device"), "of virtual time");
}

TEST(a_consolidation)
{
    assert_contains(follow("docs/guides.md", "## Predict a consolidation"), "noisy");
}

TEST(balancing_datastores)
{
    assert_contains(follow("docs/guides.md", "## Balance datastores"), "Expected");
}

TEST(a_first_mount)
{
    assert_contains(follow("docs/mounts.md", "# Mounts"), "of real time");
}

TEST(each_link_leads_to_a_file)
{
    assert_string_equal(
        shell_ok("cd '%s'; for page in README.md docs/*.md; do"
                 "  for link in $(grep -oP '\\]\\(\\K(?!http)[^)#]+' $page || true); do"
                 "    test -e $(dirname $page)/$link || echo $page: $link; done; done",
                 SOURCE_DIR),
        "");
}

TESTS(CASE(a_program_on_a_slow_disk), CASE(a_noisy_neighbour), CASE(cloning_a_device),
      CASE(a_consolidation), CASE(balancing_datastores), CASE(a_first_mount),
      CASE(each_link_leads_to_a_file))
