/* Writes the items of a build's rows. */
#ifndef SNN_INDEX_BUILD_ROWS_H
#define SNN_INDEX_BUILD_ROWS_H

#include "index/build/state.h"

/* In this order, and without their marks, unless they were written ahead.  Returns their locators.
 */
extern SnnLocator *snn_build_write_rows(const SnnBuild *build, SnnRow *rows, size_t count);

#endif
