/* The access method's callbacks for a build. */
#ifndef SNN_INDEX_BUILD_BUILD_H
#define SNN_INDEX_BUILD_BUILD_H

#include "access/genam.h"
#include "nodes/execnodes.h"

extern IndexBuildResult *snn_build(Relation heap, Relation relation, IndexInfo *info);
extern void snn_build_empty(Relation relation);
extern char *snn_build_phase_name(int64 phase);

#endif
