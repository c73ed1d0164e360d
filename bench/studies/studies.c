#include "bench/studies/study.h"

extern const struct study testbeds_study, queueing_study, qpn_study, consolidation_study,
    basil_study, pridyn_study, pcos_study;

const struct study *const studies[] = {
    &testbeds_study, &queueing_study, &qpn_study,  &consolidation_study,
    &basil_study,    &pridyn_study,   &pcos_study, NULL,
};
