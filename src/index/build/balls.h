/* Builds the balls. */
#ifndef SNN_INDEX_BUILD_BALLS_H
#define SNN_INDEX_BUILD_BALLS_H

#include "index/build/state.h"

/* Writes all rows and the balls over them, and destroys the spool. */
extern void snn_build_balls(SnnBuild *build, SnnSpool *spool);

#endif
