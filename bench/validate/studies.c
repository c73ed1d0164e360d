#include "bench/validate/study.h"

extern const struct study testbeds_study, queueing_study, qpn_study, consolidation_study,
    basil_study, pridyn_study, pcos_study;

const struct study *const studies[] = {
#if __has_include("bench/validate/testbeds.c")
    &testbeds_study,
#endif
#if __has_include("bench/validate/queueing.c")
    &queueing_study,
#endif
#if __has_include("bench/validate/qpn.c")
    &qpn_study,
#endif
#if __has_include("bench/validate/consolidation.c")
    &consolidation_study,
#endif
#if __has_include("bench/validate/basil.c")
    &basil_study,
#endif
#if __has_include("bench/validate/pridyn.c")
    &pridyn_study,
#endif
#if __has_include("bench/validate/pcos.c")
    &pcos_study,
#endif
    NULL,
};
