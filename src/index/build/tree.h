/* Builds the tree of splits. */
#ifndef SNN_INDEX_BUILD_TREE_H
#define SNN_INDEX_BUILD_TREE_H

#include "index/build/state.h"

/* Writes all rows and the tree over them, and destroys the spool. */
extern void snn_build_tree(SnnBuild *build, SnnSpool *spool);

#endif
