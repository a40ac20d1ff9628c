/* The narrow sketch of a new index. */
#ifndef SNN_INDEX_BUILD_PIVOTS_H
#define SNN_INDEX_BUILD_PIVOTS_H

#include "index/build/state.h"

/* Checks the options, and loads the set that they name; its width is 0 if they name none. */
extern SnnPivotSet snn_build_named_pivots(SnnBuild *build);

/* The set to train if the options ask for one; else of width 0. */
extern SnnPivotSet snn_build_train_pivots(SnnBuild *build, SnnSpool *spool);
extern void snn_build_store_pivots(SnnBuild *build, const SnnPivotSet *set);

#endif
